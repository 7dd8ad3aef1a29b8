//! Every instruction set that the machine has gives the same run, but for rounding.

use std::collections::BTreeMap;
use std::process::Command;

use crate::scenes;
use crate::workspace::{BINARY, Ending, Workspace};

fn simulate(here: &Workspace, cap: &str, resolution: usize) -> Ending {
    let arguments = format!(
        "simulate scene.json -o {cap} --resolution {resolution} --set solver.tolerance=1e-6"
    );
    here.spawn(Command::new(BINARY).args(arguments.split(' ')).env("CURLFLOW_SIMD", cap)).wait()
}

/// Each particle's position in a binary PLY file, by its id.
fn positions(file: &[u8]) -> BTreeMap<u32, [f32; 3]> {
    let start = file.windows(11).position(|word| word == b"end_header\n").unwrap() + 11;
    let particle = |record: &[u8]| {
        let (words, _) = record.as_chunks::<4>();
        (u32::from_le_bytes(words[7]), [0, 1, 2].map(|axis| f32::from_le_bytes(words[axis])))
    };
    file[start..].chunks(33).map(particle).collect()
}

#[test]
fn smoke_tracers_and_liquid_agree_on_every_instruction_set() {
    for (scene, resolution, set) in [
        (scenes::smoke(), 36, None),
        (scenes::tracers(), 40, Some("dust")),
        (scenes::liquid(), 20, Some("fluid")),
    ] {
        let here = Workspace::with(&scene);
        for cap in ["sse4", "avx2", "avx512"] {
            let summary = simulate(&here, cap, resolution).err;
            #[cfg(target_arch = "x86_64")]
            if cap == "sse4" || (cap == "avx2" && is_x86_feature_detected!("avx2")) {
                assert!(summary.contains(&format!(" s, with {cap}\n")), "{summary}");
            }
            let [ours, narrowest] = [cap, "sse4"].map(|run| here.stats(run).pop().unwrap());
            for key in ["kinetic_energy", "smoke_mass", "liquid_volume", "max_speed"] {
                let [a, b] = [&ours, &narrowest].map(|stats| stats[key].as_f64().unwrap());
                assert!((a - b).abs() <= 1e-3 * b, "{key} with {cap}: {a} against {b}");
            }
            let Some(set) = set else { continue };
            let [ours, narrowest] = [cap, "sse4"]
                .map(|run| positions(&here.files(run)[&format!("{set}/{set}_0004.ply")]));
            assert!(ours.keys().eq(narrowest.keys()));
            let mut gaps: Vec<_> = ours
                .values()
                .zip(narrowest.values())
                .map(|(a, b)| glam::Vec3::from(*a).distance((*b).into()))
                .collect();
            gaps.sort_by(f32::total_cmp);
            assert!(
                gaps[gaps.len() * 99 / 100] < 1e-4,
                "{set} with {cap}: {} m",
                gaps[gaps.len() * 99 / 100]
            );
        }
    }
}

#[test]
fn an_unknown_instruction_set_is_refused() {
    let here = Workspace::with(&scenes::stream());
    simulate(&here, "mmx", 16).assert_error(2, &["CURLFLOW_SIMD", "avx512, avx2 or sse4"]);
}
