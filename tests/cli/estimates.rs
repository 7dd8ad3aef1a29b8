//! `curlflow check`, against what runs really take.

use crate::support::scenes;
use crate::support::workspace::Workspace;

#[test]
fn check_describes_the_scene_and_writes_nothing() {
    let here = Workspace::with(&scenes::stream());
    let report = here.run("check scene.json").out;
    assert!(report.contains("16 × 8 = 128 cells of 0.125 m") && report.contains("up to 50\n"));
    assert_eq!(here.files(".").len(), 1);
}

#[test]
fn a_scene_past_the_limits_is_refused() {
    let here = Workspace::with(&scenes::smoke());
    here.refuses("simulate scene.json --resolution 4000", &["domain.resolution", "cells"]);
    here.refuses("simulate scene.json --set tracers=[{count:1e11}]", &["tracers"]);
    here.write("deep.json", "[".repeat(100_000));
    here.refuses("simulate deep.json", &["128"]);
    assert!(!here.path("output").exists());
}

#[cfg(target_os = "linux")]
mod measured {
    use std::process::Command;

    use super::{Workspace, scenes};
    use crate::support::workspace::BINARY;

    /// The number of bytes that a report gives in a line such as `memory     up to 1.5 MiB`.
    fn estimated_bytes(report: &str, name: &str) -> f64 {
        let line = report.lines().find(|line| line.starts_with(name)).unwrap();
        let words: Vec<&str> = line.split(' ').collect();
        let [.., number, unit] = words[..] else { panic!("{line}") };
        let power = ["B", "KiB", "MiB", "GiB"].iter().position(|&known| known == unit).unwrap();
        number.parse::<f64>().unwrap() * 1024f64.powi(power as i32)
    }

    /// The peak resident memory of a process in bytes, or `None` once the process has ended.
    fn peak_memory(id: u32) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
        let line = |key| status.lines().find_map(|line| line.strip_prefix(key));
        let kilobytes = line("VmHWM:").or(line("VmRSS:"))?.split_whitespace().next()?;
        Some(1024.0 * kilobytes.parse::<f64>().ok()?)
    }

    #[test]
    fn the_estimates_are_above_the_truth_but_near_it() {
        let mut crowded = scenes::tracers();
        crowded["tracers"][0]["count"] = 200_000.into();
        for scene in [scenes::smoke(), crowded, scenes::liquid()] {
            let here = Workspace::with(&scene);
            let options = "scene.json --threads 2 --frames 3 --set time.fps=300 --resolution 64";
            let report = here.run(&format!("check {options}")).out;
            let mut process = here.start(&format!("simulate {options} -o run"));
            let id = process.id();
            let mut memory = 0f64;
            // The condition never holds, so the memory is polled until the process ends.
            process.wait_until(|| {
                memory = memory.max(peak_memory(id).unwrap_or(0.0));
                false
            });
            assert!(process.wait().status.success());
            let disk = here.files("run").values().map(Vec::len).sum::<usize>() as f64;
            for (name, truth) in [("memory", memory), ("disk", disk)] {
                let ratio = estimated_bytes(&report, name) / truth;
                assert!((1.0..2.5).contains(&ratio), "{name} is {truth}:\n{report}");
            }
        }
    }

    #[test]
    fn a_scene_too_large_for_the_machine_is_refused_before_it_allocates() {
        let here = Workspace::with(&scenes::viscous());
        let scene = "scene.json --threads 1 --resolution 32000 --set solver.particles_per_cell=1";
        let mut limited = Command::new("sh");
        limited.args(["-c", r#"ulimit -v 1000000; exec "$0" simulate "$@""#, BINARY]);
        let outcome = here.spawn(limited.args(scene.split(' '))).wait();
        outcome.assert_error(2, &["GiB of memory", "domain.resolution"]);
    }
}
