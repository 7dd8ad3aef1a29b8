//! The experiments, and their names.

use super::experiments::{
    convergence, distribution, interpolants, membrane, ramps, reconstruction, scaling, smoke,
    steady, tunnel_2d, tunnel_3d,
};
use super::findings::Findings;
use super::{Lab, ReproduceError, Result};

pub(crate) struct Experiment {
    /// The paper's labels for its figures and tables. The first names the experiment.
    pub labels: &'static [&'static str],
    pub title: &'static str,
    /// Whether a user's mesh replaces its obstacle.
    pub takes_mesh: bool,
    pub(super) run: fn(&Lab) -> Result<Findings>,
}

impl Experiment {
    pub(super) const fn new(
        labels: &'static [&'static str],
        title: &'static str,
        run: fn(&Lab) -> Result<Findings>,
    ) -> Self {
        Self { labels, title, takes_mesh: false, run }
    }

    const fn with_mesh(self) -> Self {
        Self { takes_mesh: true, ..self }
    }

    pub fn name(&self) -> &'static str {
        self.labels[0]
    }

    fn answers_to(&self, name: &str) -> bool {
        self.labels.iter().any(|label| label.eq_ignore_ascii_case(name))
    }
}

pub(crate) const EXPERIMENTS: &[Experiment] = &[
    Experiment::new(&["divComparison"], "Pointwise divergence", interpolants::divergence),
    Experiment::new(&["particleDistribution"], "A steady 2D flow", distribution::steady_2d),
    Experiment::new(&["CVI"], "Direct incompressible interpolation", interpolants::conservative),
    Experiment::new(&["particleDistribution3D"], "A steady 3D flow", distribution::steady_3d),
    Experiment::new(&["velocityConvergence"], "The order of convergence", convergence::run),
    Experiment::new(&["ramp_mulzero", "rampComparison"], "Ramps to the boundary", ramps::run),
    Experiment::new(&["staticDiskTrajectories"], "Paths past a disk", steady::disk),
    Experiment::new(&["particleSweep3D"], "A layer sweeps past a sphere", steady::sphere),
    Experiment::new(
        &["particleDistribution_dynamic", "particleDensityChart"],
        "A stirred 2D flow",
        distribution::stirred,
    ),
    Experiment::new(&["solid2D"], "2D wind tunnels", tunnel_2d::run),
    Experiment::new(&["solid3D", "didacticTiming"], "3D wind tunnels", tunnel_3d::run),
    Experiment::new(&["calf", "smokeSimulationTiming"], "Smoke round a calf", smoke::calf)
        .with_mesh(),
    Experiment::new(&["dragon", "smokeSimulationTiming"], "Smoke round a toy", smoke::toy)
        .with_mesh(),
    Experiment::new(&["discreteFieldsTiming"], "Costs by grid size", scaling::run).with_mesh(),
    Experiment::new(&["AndoSilberman"], "Five ways to the potential", reconstruction::run),
    Experiment::new(&["Bao"], "An elastic membrane", membrane::run),
];

/// The experiments that have these labels, each once, or all for no label.
pub(crate) fn select(names: &[String]) -> Result<Vec<&'static Experiment>> {
    let is_known = |name: &str| EXPERIMENTS.iter().any(|known| known.answers_to(name));
    if let Some(name) = names.iter().find(|name| !is_known(name)) {
        let hint = nearest(name).map_or(String::new(), |label| format!("did you mean {label}? "));
        return Err(ReproduceError::Refused(format!(
            "there is no experiment {name:?}; {hint}--list names them all"
        )));
    }
    let is_chosen =
        |known: &&Experiment| names.is_empty() || names.iter().any(|name| known.answers_to(name));
    Ok(EXPERIMENTS.iter().filter(is_chosen).collect())
}

fn nearest(name: &str) -> Option<&'static str> {
    /// The Jaro-Winkler similarity, from 0 to 1, above which a name is taken for a misspelling.
    const ALIKE: f64 = 0.7;
    let score = |label: &str| strsim::jaro_winkler(&label.to_lowercase(), &name.to_lowercase());
    let labels = EXPERIMENTS.iter().flat_map(|experiment| experiment.labels).copied();
    labels.max_by(|a, b| score(a).total_cmp(&score(b))).filter(|label| score(label) > ALIKE)
}
