//! Runs a law's scene, and holds its measurements to limits.

use curlflow::simulation::Stats;

use crate::support::*;

/// Whether a law held. The error says what broke it.
pub type Verdict = Result<(), String>;

/// Runs a scene to its end, and gives `check` the statistics of every frame from frame 0.
/// A failure includes the scene, so that it can be run again.
pub fn run_and_check(scene: &Value, check: impl FnOnce(&[Stats], &mut Run) -> Verdict) -> Verdict {
    let with_scene = |violation: String| format!("{violation}\n{scene}");
    let mut run = Run::try_new(scene).map_err(|error| with_scene(error.to_string()))?;
    let mut stats = vec![run.stats()];
    for _ in 0..scene["time"]["frames"].as_u64().unwrap() {
        run.try_advance().map_err(|error| with_scene(error.to_string()))?;
        stats.push(run.stats());
    }
    check(&stats, &mut run).map_err(with_scene)
}

/// Fails if a quantity is over its limit, or is NaN.
pub fn at_most(quantity: &str, value: f64, limit: f64) -> Verdict {
    if value <= limit {
        Ok(())
    } else {
        Err(format!("{quantity} is {value:.3e}, over {limit:.3e}"))
    }
}
