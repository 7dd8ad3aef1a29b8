//! The experiments, and their names.

use super::experiments::{
    convergence, distribution, interpolants, membrane, ramps, reconstruction, scaling, smoke,
    steady, tunnel_2d, tunnel_3d,
};
use super::findings::Findings;
use super::{Lab, ReproduceError, Result};

pub(crate) struct Experiment {
    /// The paper's figures and tables that it stands for.
    pub numbers: &'static [&'static str],
    /// Their labels in the paper's source. The first names the experiment's folder.
    pub labels: &'static [&'static str],
    pub title: &'static str,
    /// Whether a user's mesh replaces its obstacle.
    pub takes_mesh: bool,
    pub(super) run: fn(&Lab) -> Result<Findings>,
}

impl Experiment {
    pub(super) const fn new(
        numbers: &'static [&'static str],
        labels: &'static [&'static str],
        title: &'static str,
        run: fn(&Lab) -> Result<Findings>,
    ) -> Self {
        Self { numbers, labels, title, takes_mesh: false, run }
    }

    const fn with_mesh(self) -> Self {
        Self { takes_mesh: true, ..self }
    }

    pub fn name(&self) -> &'static str {
        self.labels[0]
    }

    /// `Figure 3` also answers to `fig3`, `fig. 3` and `3`, and `Table 1` to `tab1`.
    fn answers_to(&self, name: &str) -> bool {
        let name: String =
            name.to_lowercase().matches(|c: char| c.is_alphanumeric() || c == '_').collect();
        let is_number = |number: &&str| {
            let (kind, digits) = number.split_once(' ').expect("it is a word and a number");
            name.strip_suffix(digits).is_some_and(|word| {
                kind.to_lowercase().starts_with(word) && (kind == "Figure" || !word.is_empty())
            })
        };
        self.numbers.iter().any(is_number)
            || self.labels.iter().any(|label| label.eq_ignore_ascii_case(&name))
    }
}

pub(crate) const EXPERIMENTS: &[Experiment] = &[
    Experiment::new(
        &["Figure 2"],
        &["divComparison"],
        "Pointwise divergence",
        interpolants::divergence,
    ),
    Experiment::new(
        &["Figure 3"],
        &["particleDistribution"],
        "A steady 2D flow",
        distribution::steady_2d,
    ),
    Experiment::new(
        &["Figure 4"],
        &["CVI"],
        "Direct incompressible interpolation",
        interpolants::conservative,
    ),
    Experiment::new(
        &["Figure 1"],
        &["particleDistribution3D"],
        "A steady 3D flow",
        distribution::steady_3d,
    ),
    Experiment::new(
        &["Figure 25"],
        &["velocityConvergence"],
        "The order of convergence",
        convergence::run,
    ),
    Experiment::new(
        &["Figure 7", "Figure 8"],
        &["ramp_mulzero", "rampComparison"],
        "Ramps to the boundary",
        ramps::run,
    ),
    Experiment::new(&["Figure 9"], &["staticDiskTrajectories"], "Paths past a disk", steady::disk),
    Experiment::new(
        &["Figure 16"],
        &["particleSweep3D"],
        "A layer sweeps past a sphere",
        steady::sphere,
    ),
    Experiment::new(
        &["Figure 17", "Figure 18"],
        &["particleDistribution_dynamic", "particleDensityChart"],
        "A stirred 2D flow",
        distribution::stirred,
    ),
    Experiment::new(&["Figure 19"], &["solid2D"], "2D wind tunnels", tunnel_2d::run),
    Experiment::new(
        &["Figure 20", "Table 1"],
        &["solid3D", "didacticTiming"],
        "3D wind tunnels",
        tunnel_3d::run,
    ),
    Experiment::new(
        &["Figure 21", "Table 2"],
        &["calf", "smokeSimulationTiming"],
        "Smoke round a calf",
        smoke::calf,
    )
    .with_mesh(),
    Experiment::new(
        &["Figure 22", "Table 2"],
        &["dragon", "smokeSimulationTiming"],
        "Smoke round a toy",
        smoke::toy,
    )
    .with_mesh(),
    Experiment::new(&["Table 3"], &["discreteFieldsTiming"], "Costs by grid size", scaling::run)
        .with_mesh(),
    Experiment::new(
        &["Figure 23", "Table 4"],
        &["AndoSilberman"],
        "Five ways to the potential",
        reconstruction::run,
    ),
    Experiment::new(&["Figure 24", "Table 5"], &["Bao"], "An elastic membrane", membrane::run),
];

/// The experiments that have these numbers or labels, each once, or all for none.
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
