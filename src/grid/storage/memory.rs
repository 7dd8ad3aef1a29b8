//! How much memory a grid takes, and how much this process may use.

use std::path::Path;

use crate::grid::GHOSTS;
use crate::grid::simd::LANES;

/// The maximum number of entries in a field. Kernels index fields with 32-bit integers.
pub(crate) const MAX_ENTRIES: f64 = 2e9;

/// The number of entries in one field, padding included. The count is a float so that no cell
/// counts, however large, can overflow it.
pub(crate) fn field_entries(cells: &[usize]) -> f64 {
    let with_ghosts = |&count: &usize| count as f64 + 2.0 * GHOSTS as f64;
    let row_len = (with_ghosts(&cells[0]) / LANES as f64).ceil() * LANES as f64;
    let rows: f64 = cells[1..].iter().map(with_ghosts).product();
    row_len * rows
}

/// The bytes of memory that this process may use, if the system says. `root` is the folder that
/// holds Linux's `proc` and `sys`.
pub(crate) fn available_memory(root: &Path) -> Option<f64> {
    linux_memory_limit(root).or_else(installed_memory)
}

/// The bytes that `ulimit -v` allows, if it is set. Pages that are never written count too.
pub(crate) fn address_space_limit(root: &Path) -> Option<f64> {
    read_number(&root.join("proc/self/limits"), "Max address space")
}

/// The size of the machine's memory in bytes.
#[cfg(any(windows, target_os = "macos"))]
fn installed_memory() -> Option<f64> {
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory_specifics(sysinfo::MemoryRefreshKind::nothing().with_ram());
    let bytes = system.total_memory();
    if bytes == 0 { None } else { Some(bytes as f64) }
}

/// `sysinfo` is a dependency on Windows and macOS only.
#[cfg(not(any(windows, target_os = "macos")))]
fn installed_memory() -> Option<f64> {
    None
}

/// The tightest of the machine's memory, `ulimit -v` and the limits of this process's cgroups, in
/// bytes. The result is `None` on a system without `proc/meminfo`.
///
/// On Linux a run is often confined by a container or a batch scheduler, whose limit may be set on
/// any ancestor of the process's cgroup, or by `ulimit -v`. `sysinfo` does not report `ulimit -v`,
/// and cannot be pointed at a test's folder of cgroups. The files are plain text, so reading them
/// here also spares Linux builds that crate.
fn linux_memory_limit(root: &Path) -> Option<f64> {
    let installed_kib = read_number(&root.join("proc/meminfo"), "MemTotal:")?;
    let mut limit = 1024.0 * installed_kib;
    if let Some(address_space) = address_space_limit(root) {
        limit = limit.min(address_space);
    }
    let cgroups = std::fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    for line in cgroups.lines() {
        if let Some(bytes) = cgroup_limit(root, line) {
            limit = limit.min(bytes);
        }
    }
    Some(limit)
}

/// The tightest memory limit on a cgroup or on any of its ancestors. `line` is a line of
/// `/proc/self/cgroup`, of the form `number:controllers:group`.
fn cgroup_limit(root: &Path, line: &str) -> Option<f64> {
    let (_number, rest) = line.split_once(':')?;
    let (controllers, group) = rest.split_once(':')?;
    let file_name = if controllers.is_empty() {
        // Version 2 of cgroups names no controllers.
        "memory.max"
    } else if controllers.split(',').any(|name| name == "memory") {
        "memory.limit_in_bytes"
    } else {
        return None;
    };
    let mount = root.join("sys/fs/cgroup").join(controllers);
    Path::new(group.trim_start_matches('/'))
        .ancestors()
        .filter_map(|ancestor| read_number(&mount.join(ancestor).join(file_name), ""))
        .reduce(f64::min)
}

/// The number after `label`, on the first line of a file that starts with `label`. A word such as
/// `max` or `unlimited` gives `None`.
fn read_number(path: &Path, label: &str) -> Option<f64> {
    let text = std::fs::read_to_string(path).ok()?;
    let after_label = text.lines().find_map(|line| line.strip_prefix(label))?;
    let word = after_label.split_whitespace().next()?;
    word.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    struct CgroupVersion {
        /// The text of `/proc/self/cgroup`.
        groups: &'static str,
        /// The folder under `/sys/fs/cgroup` that holds the memory controller.
        folder: &'static str,
        /// The name of the file that holds a limit.
        file: &'static str,
        /// What that file holds if there is no limit.
        unlimited: &'static str,
    }

    #[test]
    fn the_tightest_limit_of_either_version_of_cgroups_holds() {
        let version_2 = CgroupVersion {
            groups: "0::/slurm/job/step",
            folder: "",
            file: "memory.max",
            unlimited: "max",
        };
        let version_1 = CgroupVersion {
            groups: "5:cpu,cpuacct:/\n4:memory:/slurm/job/step\n0::/",
            folder: "memory",
            file: "memory.limit_in_bytes",
            unlimited: "9223372036854771712",
        };
        for CgroupVersion { groups, folder, file, unlimited } in [version_2, version_1] {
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
