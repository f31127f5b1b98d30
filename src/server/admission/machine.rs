//! What the process may count on.

/// This leaves 8 GiB for solves.
const UNKNOWN_MEMORY: u64 = (32 << 30) / 3;

/// The least that the machine, its control groups and its rlimits allow.
pub(super) fn memory_bytes() -> u64 {
    let read = |path: &std::path::Path| std::fs::read_to_string(path).unwrap_or_default();
    let number_after = |path: &str, label: &str| {
        let text = read(path.as_ref());
        text.split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let groups = read("/proc/self/cgroup".as_ref());
    let group_limits =
        groups.lines().filter_map(|line| line.split_once(":/")).flat_map(|(kind, group)| {
            let (root, file) = if kind.ends_with(":memory") {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes")
            } else {
                ("/sys/fs/cgroup", "memory.max")
            };
            let levels = std::path::Path::new(group).ancestors();
            levels.filter_map(move |level| {
                read(&std::path::Path::new(root).join(level).join(file)).trim().parse().ok()
            })
        });
    let others = [
        number_after("/proc/meminfo", "MemTotal:").map(|kib| kib << 10),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/proc/self/limits", "Max data size"),
    ];
    group_limits.chain(others.into_iter().flatten()).min().unwrap_or(UNKNOWN_MEMORY)
}

/// How many connections leave descriptors enough for the database and the rest.
pub(super) fn connections() -> u64 {
    const RESERVED: u64 = 64;
    #[cfg(unix)]
    let descriptors = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    #[cfg(not(unix))]
    let descriptors = None;
    descriptors.map_or(u64::MAX, |limit: u64| limit - RESERVED.min(limit * 3 / 4))
}
