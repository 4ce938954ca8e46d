/*
 * Runs a program whose file-system calls a test may fail.
 *
 * Usage: failing_disk SOCKET FOLDER PROGRAM [ARGUMENT...]
 *
 * This process becomes the program. A child stops each call on a path below FOLDER, and writes
 * "CALL PATH\n" to SOCKET. The test answers with one byte: an error number, or zero to let the
 * call go ahead. Calls are stopped by seccomp, so those that bypass the C library are seen too.
 */
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <unistd.h>

enum { NONE = -1 };

struct call {
    int number;
    const char *name;
    /* Which arguments hold a descriptor and a path. For a rename, they are the target's. */
    int descriptor;
    int path;
};

static const struct call CALLS[] = {
    {SYS_openat, "open", 0, 1},         {SYS_statx, "stat", 0, 1},
    {SYS_newfstatat, "stat", 0, 1},     {SYS_fstat, "stat", 0, NONE},
    {SYS_getdents64, "list", 0, NONE},  {SYS_read, "read", 0, NONE},
    {SYS_pread64, "read", 0, NONE},     {SYS_write, "write", 0, NONE},
    {SYS_pwrite64, "write", 0, NONE},   {SYS_fsync, "sync", 0, NONE},
    {SYS_fdatasync, "sync", 0, NONE},   {SYS_mkdirat, "mkdir", 0, 1},
    {SYS_unlinkat, "remove", 0, 1},     {SYS_renameat, "rename", 2, 3},
    {SYS_renameat2, "rename", 2, 3},    {SYS_linkat, "link", 2, 3},
    {SYS_readlinkat, "readlink", 0, 1}, {SYS_utimensat, "set-time", 0, 1},
    {SYS_flock, "lock", 0, NONE},       {SYS_inotify_add_watch, "watch", NONE, 1},
#ifdef __x86_64__
    {SYS_open, "open", NONE, 0},        {SYS_mkdir, "mkdir", NONE, 0},
    {SYS_unlink, "remove", NONE, 0},    {SYS_rmdir, "remove", NONE, 0},
    {SYS_rename, "rename", NONE, 1},    {SYS_readlink, "readlink", NONE, 0},
#endif
};
enum { CALL_COUNT = sizeof CALLS / sizeof CALLS[0] };

/* Returns the descriptor on which the stopped calls arrive. */
static int stop_calls(void) {
    struct sock_filter steps[CALL_COUNT + 3];
    steps[0] = (struct sock_filter)BPF_STMT(BPF_LD | BPF_W | BPF_ABS,
                                            offsetof(struct seccomp_data, nr));
    for (int i = 0; i < CALL_COUNT; i++) {
        steps[1 + i] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, CALLS[i].number,
                                                    CALL_COUNT - i, 0);
    }
    steps[CALL_COUNT + 1] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    steps[CALL_COUNT + 2] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_USER_NOTIF);
    struct sock_fprog filter = {CALL_COUNT + 3, steps};
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    return syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_NEW_LISTENER, &filter);
}

/* Writes the absolute path that a stopped call is about. */
static void find_path(const struct seccomp_notif *stopped, const struct call *call, char *path) {
    const __u64 *arguments = stopped->data.args;
    char given[PATH_MAX] = "";
    if (call->path != NONE) {
        struct iovec here = {given, sizeof given - 1};
        struct iovec there = {(void *)arguments[call->path], sizeof given - 1};
        process_vm_readv(stopped->pid, &here, 1, &there, 1, 0);
    }
    char base[PATH_MAX] = "";
    if (given[0] != '/') {
        int descriptor = call->descriptor == NONE ? AT_FDCWD : (int)arguments[call->descriptor];
        char link[64];
        if (descriptor == AT_FDCWD) {
            sprintf(link, "/proc/%d/cwd", stopped->pid);
        } else {
            sprintf(link, "/proc/%d/fd/%d", stopped->pid, descriptor);
        }
        if (readlink(link, base, sizeof base - 1) < 0) {
            base[0] = '\0';
        }
    }
    sprintf(path, "%s%s%s", base, base[0] && given[0] ? "/" : "", given);
}

/* Returns when the program has ended. */
static void supervise(int calls, int test, const char *folder) {
    struct pollfd waiting = {calls, POLLIN, 0};
    while (poll(&waiting, 1, -1) > 0 && !(waiting.revents & POLLHUP)) {
        struct seccomp_notif stopped = {0};
        if (ioctl(calls, SECCOMP_IOCTL_NOTIF_RECV, &stopped) < 0) {
            continue;
        }
        const struct call *call = CALLS;
        while (call->number != stopped.data.nr) {
            call++;
        }
        char path[2 * PATH_MAX + 1];
        find_path(&stopped, call, path);

        unsigned char error = 0;
        if (strncmp(path, folder, strlen(folder)) == 0) {
            dprintf(test, "%s %s\n", call->name, path);
            if (read(test, &error, 1) != 1) {
                return;
            }
        }
        struct seccomp_notif_resp answer = {stopped.id, 0, -error, 0};
        if (error == 0) {
            answer.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
        }
        ioctl(calls, SECCOMP_IOCTL_NOTIF_SEND, &answer);
    }
}

static int connect_to(const char *path) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    strncpy(address.sun_path, path, sizeof address.sun_path - 1);
    int test = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (connect(test, (struct sockaddr *)&address, sizeof address) < 0) {
        err(1, "cannot connect to %s", path);
    }
    return test;
}

int main(int count, char **arguments) {
    int pair[2];
    if (count < 4 || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) < 0) {
        errx(1, "usage: failing_disk SOCKET FOLDER PROGRAM [ARGUMENT...]");
    }
    int test = connect_to(arguments[1]);
    int program = syscall(SYS_pidfd_open, getpid(), 0);
    int calls;
    char done = 0;
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY, 0, 0, 0);

    if (fork() == 0) {
        close(pair[0]);
        /* The test reads the log until its last writer has closed it. */
        close(STDERR_FILENO);
        recv(pair[1], &calls, sizeof calls, 0);
        calls = syscall(SYS_pidfd_getfd, program, calls, 0);
        if (calls >= 0 && send(pair[1], &done, 1, 0) == 1) {
            supervise(calls, test, arguments[2]);
        }
        return 0;
    }

    close(pair[1]);
    calls = stop_calls();
    send(pair[0], &calls, sizeof calls, 0);
    if (recv(pair[0], &done, 1, 0) != 1) {
        close(calls);
        errx(1, "this kernel cannot stop system calls for another process");
    }
    execv(arguments[3], arguments + 3);
    err(1, "cannot start %s", arguments[3]);
}
