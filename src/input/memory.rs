//! How much memory this process may use.

use std::fs::read_to_string;
use std::path::Path;

/// Returns the memory that this process may use (bytes), if the system reports it. That is the
/// least of the machine's memory, the caps on its control groups, and what `ulimit` leaves.
pub(crate) fn machine_memory() -> Option<f64> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let installed = Some(system.total_memory()).filter(|&bytes| bytes > 0);
    let read = |name| read_to_string(Path::new("/proc/self").join(name)).unwrap_or_default();
    let (limits, status) = (read("limits"), read("status"));
    let left = |limit, used| {
        let used_bytes = 1024 * number_after(&status, used).unwrap_or(0);
        Some(number_after(&limits, limit)?.saturating_sub(used_bytes))
    };
    let caps = [
        installed,
        cgroup_cap(&read("cgroup"), "/sys/fs/cgroup".as_ref()),
        left("Max address space", "VmSize:"),
        left("Max data size", "VmData:"),
    ];
    caps.into_iter().flatten().min().map(|bytes| bytes as f64)
}

/// The first word after a line's label, if it is a number.
fn number_after(text: &str, label: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The lowest cap on the groups that `membership` lists, and on those above them. A batch system
/// caps the job's group, and not the machine's.
fn cgroup_cap(membership: &str, mount: &Path) -> Option<u64> {
    let cap_of = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            "memory" => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let cap =
            |group: &Path| read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(cap).min()
    };
    membership.lines().filter_map(cap_of).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cap_of_a_job_holds_for_its_tasks_in_both_versions_of_control_groups() {
        let mount = tempfile::tempdir().unwrap();
        for (file, cap) in [
            ("job/task/memory.max", "max\n"),
            ("job/memory.max", "2000\n"),
            ("other/memory.max", "10\n"),
            ("memory/job/memory.limit_in_bytes", "3000\n"),
            ("memory/memory.limit_in_bytes", "9223372036854771712\n"),
        ] {
            let path = mount.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, cap).unwrap();
        }
        assert_eq!(cgroup_cap("0::/job/task\n", mount.path()), Some(2000));
        assert_eq!(cgroup_cap("5:cpu:/other\n4:memory:/job/task\n", mount.path()), Some(3000));
        assert_eq!(cgroup_cap("0::/\n", mount.path()), None);
    }
}
