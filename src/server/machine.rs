//! The memory and file descriptors that the operating system allows this process.

use std::path::Path;

/// Assumed where the memory cannot be found out. It leaves 8 GiB for solves.
const UNKNOWN_MEMORY: u64 = (32 << 30) / 3;

/// The smallest of the machine's memory, its control groups' limits and the process's rlimits.
pub(super) fn memory_bytes() -> u64 {
    let read = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
    let number_after = |path: &str, label: &str| {
        read(path.as_ref()).split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let mut limits = vec![
        number_after("/proc/meminfo", "MemTotal:").map(|kib| kib << 10),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/proc/self/limits", "Max data size"),
    ];
    let groups = read("/proc/self/cgroup".as_ref());
    for (kind, group) in groups.lines().filter_map(|line| line.split_once(":/")) {
        let (root, file) = if kind.ends_with(":memory") {
            ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
        } else {
            ("/sys/fs/cgroup", "memory.max")
        };
        for level in Path::new(group).ancestors() {
            limits.push(read(&Path::new(root).join(level).join(file)).trim().parse().ok());
        }
    }
    limits.into_iter().flatten().min().unwrap_or(UNKNOWN_MEMORY)
}

/// The most connections that still leave file descriptors for the database and everything else.
pub(super) fn connections() -> u64 {
    const RESERVED: u64 = 64;
    #[cfg(unix)]
    let descriptors = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let descriptors = None;
    descriptors.map_or(u64::MAX, |limit: u64| limit - RESERVED.min(limit * 3 / 4))
}
