//! The default of `max-memory`, from what Linux lets this process have.

use std::fs;
use std::path::Path;

use super::units::Size;

/// The rest is for the daemon's other work, and for its host's.
const USED_QUARTERS: u64 = 3;
/// A limit on the address space also counts the program and its threads' stacks.
const UNUSED_ADDRESSES: u64 = 160 << 20;

/// Whatever cannot be read sets no limit. A crash from a lack of memory is then counted instead.
pub(crate) fn usable_memory() -> Size {
    let read = |path: &Path| fs::read_to_string(path).ok();
    Size(least_limit(read) / 4 * USED_QUARTERS)
}

fn least_limit(read: impl Fn(&Path) -> Option<String>) -> u64 {
    let text = |path: &str| read(Path::new(path)).unwrap_or_default();
    let limits = text("/proc/self/limits");
    let mut found = vec![
        number_after(&text("/proc/meminfo"), "MemTotal:").map(|kibibytes| kibibytes << 10),
        number_after(&limits, "Max address space").map(|it| it.saturating_sub(UNUSED_ADDRESSES)),
        number_after(&limits, "Max data size").map(|it| it.saturating_sub(UNUSED_ADDRESSES)),
    ];
    // A line is `NUMBER:CONTROLLERS:GROUP`. Version 2 of control groups lists no controllers.
    for line in text("/proc/self/cgroup").lines() {
        let (root, file, group) = match Vec::from_iter(line.splitn(3, ':'))[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let limit = read(&Path::new(root).join(group).join(file));
            found.push(limit.and_then(|limit| limit.trim().parse().ok()));
        }
    }
    found.into_iter().flatten().min().unwrap_or(u64::MAX)
}

/// The first word after `label` on its line, if that is a number.
fn number_after(text: &str, label: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_with(files: &[(&str, &str)]) -> u64 {
        let host = (
            "/proc/meminfo",
            "MemTotal:        4194304 kB\nMemFree: 1 kB\n",
        );
        let all = [files, &[host]].concat();
        least_limit(|path| Some(all.iter().find(|it| Path::new(it.0) == path)?.1.to_owned()))
    }

    #[test]
    fn the_least_of_the_hosts_the_groups_and_the_processs_limits_holds() {
        let unlimited = "Max data size  unlimited  unlimited  bytes\n";
        assert_eq!(limit_with(&[("/proc/self/limits", unlimited)]), 4 << 30);

        let limited = "Max address space  1073741824  unlimited  bytes\n";
        assert_eq!(limit_with(&[("/proc/self/limits", limited)]), 864 << 20);

        let version_2 = [
            ("/proc/self/cgroup", "0::/system.slice/uflink.service\n"),
            (
                "/sys/fs/cgroup/system.slice/uflink.service/memory.max",
                "max\n",
            ),
            ("/sys/fs/cgroup/system.slice/memory.max", "5000\n"),
        ];
        assert_eq!(limit_with(&version_2), 5000);

        let version_1 = [
            ("/proc/self/cgroup", "5:cpu,cpuacct:/\n4:memory:/a\n"),
            ("/sys/fs/cgroup/memory/a/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(limit_with(&version_1), 7000);
    }
}
