//! Having the C library's allocator give memory back.

/// Larger blocks are mapped one by one, and so leave the process when they are freed.
#[cfg(target_env = "gnu")]
const LARGE_BYTES: libc::c_int = 256 << 10;

/// Left to itself, glibc gives each thread a heap that keeps whatever it has once held. With a
/// thread for each step of a file's way, that adds half again to a daemon's peak.
#[cfg(target_env = "gnu")]
#[allow(unsafe_code)]
pub(super) fn keep_lean() {
    // SAFETY: these take no pointers, and the process has no other thread yet.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGE_BYTES);
    }
}

#[cfg(not(target_env = "gnu"))]
pub(super) fn keep_lean() {}
