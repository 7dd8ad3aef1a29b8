//! The choice of an instruction set through `CURLFLOW_SIMD`.

use std::process::Command;

use crate::support::scenes;
use crate::support::workspace::{BINARY, Outcome, Workspace};

/// Simulates with no instruction set wider than `cap`, into a folder of that name.
fn simulate(here: &Workspace, cap: &str, resolution: usize) -> Outcome {
    let arguments = format!(
        "simulate scene.json -o {cap} --resolution {resolution} --set solver.tolerance=1e-6"
    );
    here.spawn(Command::new(BINARY).args(arguments.split(' ')).env("CURLFLOW_SIMD", cap)).wait()
}

#[test]
fn an_unknown_instruction_set_is_refused() {
    let here = Workspace::with(&scenes::stream());
    simulate(&here, "mmx", 16).assert_error(2, &["CURLFLOW_SIMD", "\"mmx\"; set it to"]);
}

/// Every instruction set that the machine has gives the same run, but for rounding. A build with
/// the feature `avx2-only` has no second instruction set to compare with.
#[cfg(not(feature = "avx2-only"))]
mod agreement {
    use super::simulate;
    use crate::support::workspace::Workspace;
    use crate::support::{ply, scenes};

    /// The narrowest instruction set, which the others are compared with.
    const BASELINE: &str = "sse4";

    const LAST_FRAME: usize = 4;

    #[test]
    fn smoke_tracers_and_liquid_agree_on_every_instruction_set() {
        for (scene, resolution, particle_set) in [
            (scenes::smoke(), 36, None),
            (scenes::tracers(), 40, Some("dust")),
            (scenes::liquid(), 20, Some("fluid")),
        ] {
            let here = Workspace::with(&scene);
            for cap in [BASELINE, "avx2", "avx512"] {
                let summary = simulate(&here, cap, resolution).err;
                if is_known_to_be_available(cap) {
                    assert!(summary.contains(&format!(" s, with {cap}\n")), "{summary}");
                }
                assert_statistics_agree(&here, cap);
                if let Some(set) = particle_set {
                    assert_particles_agree(&here, cap, set);
                }
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    fn is_known_to_be_available(cap: &str) -> bool {
        cap == "sse4" || (cap == "avx2" && is_x86_feature_detected!("avx2"))
    }

    #[cfg(not(target_arch = "x86_64"))]
    fn is_known_to_be_available(_cap: &str) -> bool {
        false
    }

    fn assert_statistics_agree(here: &Workspace, cap: &str) {
        let stats = here.stats(cap).pop().unwrap();
        let baseline = here.stats(BASELINE).pop().unwrap();
        for key in ["kinetic_energy", "smoke_mass", "liquid_volume", "max_speed"] {
            let found = stats[key].as_f64().unwrap();
            let expected = baseline[key].as_f64().unwrap();
            let agrees = (found - expected).abs() <= 1e-3 * expected;
            assert!(agrees, "{key} with {cap}: {found} against {expected}");
        }
    }

    fn assert_particles_agree(here: &Workspace, cap: &str, set: &str) {
        let particles = ply::particles(here, cap, set, LAST_FRAME);
        let baseline = ply::particles(here, BASELINE, set, LAST_FRAME);
        assert!(particles.keys().eq(baseline.keys()));
        let pairs = particles.values().zip(baseline.values());
        let mut distances: Vec<f32> =
            pairs.map(|(a, b)| a.position().distance(b.position())).collect();
        distances.sort_by(f32::total_cmp);
        let percentile_99 = distances[distances.len() * 99 / 100];
        assert!(percentile_99 < 1e-4, "{set} with {cap}: {percentile_99} m");
    }
}
