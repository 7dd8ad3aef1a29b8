//! How much memory a grid takes, and how much this process may use.

use std::path::Path;

use super::GHOSTS;
use super::simd::LANES;

/// The most entries that a field may have, because kernels index it with 32-bit integers.
pub(crate) const MAX_ENTRIES: f64 = 2e9;

/// The entries of one field, padding included. Any number of cells can be asked about.
pub(crate) fn field_entries(cells: &[usize]) -> f64 {
    let padded = |&cells: &usize| cells as f64 + 2.0 * GHOSTS as f64;
    let row = (padded(&cells[0]) / LANES as f64).ceil() * LANES as f64;
    row * cells[1..].iter().map(padded).product::<f64>()
}

/// In bytes, where the system tells: Linux does, with the limits of a container, a batch job or
/// `ulimit -v`. `root` is the folder that holds `proc` and `sys`.
pub(crate) fn available_memory(root: &Path) -> Option<f64> {
    let read = |path: &Path| std::fs::read_to_string(root.join(path)).ok();
    let number = |path: &Path, label: &str| -> Option<f64> {
        read(path)?
            .lines()
            .find_map(|line| line.strip_prefix(label))?
            .split_whitespace()
            .next()?
            .parse()
            .ok()
    };
    let mut limits = vec![1024.0 * number("proc/meminfo".as_ref(), "MemTotal:")?];
    limits.extend(number("proc/self/limits".as_ref(), "Max address space"));
    // Each line is `number:controllers:group`. Version 2 of cgroups names no controllers.
    for line in read("proc/self/cgroup".as_ref()).unwrap_or_default().lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let file = match controllers {
            "" => "memory.max",
            _ if controllers.split(',').any(|name| name == "memory") => "memory.limit_in_bytes",
            _ => continue,
        };
        let mount = Path::new("sys/fs/cgroup").join(controllers);
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        limits.extend(groups.filter_map(|group| number(&mount.join(group).join(file), "")));
    }
    limits.into_iter().reduce(f64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_of_either_version_of_cgroups_holds() {
        for (groups, folder, file, unlimited) in [
            ("0::/slurm/job/step", "", "memory.max", "max"),
            (
                "5:cpu,cpuacct:/\n4:memory:/slurm/job/step\n0::/",
                "memory",
                "memory.limit_in_bytes",
                "9223372036854771712",
            ),
        ] {
            let root = tempfile::tempdir().unwrap();
            let write = |path: &str, text: &str| {
                let path = root.path().join(path);
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(path, text).unwrap();
            };
            write("proc/meminfo", "MemTotal:  1000 kB\n");
            write("proc/self/cgroup", groups);
            write(&format!("sys/fs/cgroup/{folder}/slurm/job/step/{file}"), unlimited);
            assert_eq!(available_memory(root.path()), Some(1_024_000.0));
            write(&format!("sys/fs/cgroup/{folder}/slurm/job/{file}"), "4096\n");
            assert_eq!(available_memory(root.path()), Some(4096.0));
        }
    }
}
