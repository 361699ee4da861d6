//! The memory that the ranks of a node may use between them.

use std::path::Path;

use super::launch;

fn number_after(file: impl AsRef<Path>, label: &str) -> Option<usize> {
    std::fs::read_to_string(file).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

/// The least of the machine's memory and swap, its control groups' limits, which Slurm sets, and `ulimit`'s for each of
/// some ranks. `GOLDENHOUR_MEMORY_MB` overrides them.
pub fn memory_limit(ranks: usize) -> Option<usize> {
    if let Some(megabytes) = launch::number("GOLDENHOUR_MEMORY_MB") {
        return Some(megabytes.saturating_mul(1_000_000));
    }
    let machine = ["MemTotal:", "SwapTotal:"].map(|label| number_after("/proc/meminfo", label));
    let mut limits = vec![machine[0].map(|memory| 1024 * (memory + machine[1].unwrap_or(0)))];
    let own = ["Max address space", "Max data size"].map(|label| number_after("/proc/self/limits", label));
    limits.extend(own.map(|limit| limit?.checked_mul(ranks)));
    for line in std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default().lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        limits.extend(groups.map(|group| number_after(Path::new(root).join(group).join(file), "")));
    }
    limits.into_iter().flatten().min()
}
