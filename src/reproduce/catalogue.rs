//! The list of experiments, and their look-up by name.

use super::error::{ReproduceError, Result};
use super::experiments::interpolation::{convergence, interpolants, ramps};
use super::experiments::particles::{distribution, smoke, steady, tunnel_2d, tunnel_3d};
use super::experiments::potential::{membrane, reconstruction, scaling};
use super::findings::Findings;
use super::lab::Lab;

pub(crate) struct Experiment {
    /// The paper's figures and tables that the experiment reproduces, such as `Figure 3`.
    pub numbers: &'static [&'static str],
    /// The labels of those figures and tables in the paper's LaTeX source. The first label names
    /// the experiment's folder.
    pub labels: &'static [&'static str],
    pub title: &'static str,
    /// Whether a user's mesh replaces the experiment's obstacle.
    pub takes_mesh: bool,
    procedure: fn(&Lab) -> Result<Findings>,
}

impl Experiment {
    pub(super) const fn new(
        numbers: &'static [&'static str],
        labels: &'static [&'static str],
        title: &'static str,
        procedure: fn(&Lab) -> Result<Findings>,
    ) -> Self {
        Self { numbers, labels, title, takes_mesh: false, procedure }
    }

    const fn with_mesh(self) -> Self {
        Self { takes_mesh: true, ..self }
    }

    pub fn name(&self) -> &'static str {
        self.labels[0]
    }

    pub(super) fn run(&self, lab: &Lab) -> Result<Findings> {
        (self.procedure)(lab)
    }

    /// Whether `name` is one of the experiment's numbers or labels. Case, spaces and punctuation
    /// are ignored.
    fn has_name(&self, name: &str) -> bool {
        let name: String =
            name.to_lowercase().chars().filter(|&c| c.is_alphanumeric() || c == '_').collect();
        self.numbers.iter().any(|number| abbreviates(&name, number))
            || self.labels.iter().any(|label| label.eq_ignore_ascii_case(&name))
    }
}

/// Whether a name in lower case stands for a number of the paper: `fig3` and `3` for `Figure 3`,
/// and `tab1` for `Table 1`.
fn abbreviates(name: &str, number: &str) -> bool {
    let (kind, digits) = number.split_once(' ').expect("it is a word and a number");
    let Some(word) = name.strip_suffix(digits) else { return false };
    if word.is_empty() { kind == "Figure" } else { kind.to_lowercase().starts_with(word) }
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

/// The experiments that have these numbers or labels, each once and in the catalogue's order.
/// An empty list selects them all.
pub(crate) fn select(names: &[String]) -> Result<Vec<&'static Experiment>> {
    if names.is_empty() {
        return Ok(EXPERIMENTS.iter().collect());
    }
    for name in names {
        if !EXPERIMENTS.iter().any(|experiment| experiment.has_name(name)) {
            return Err(unknown_name(name));
        }
    }
    let is_chosen = |experiment: &&Experiment| names.iter().any(|name| experiment.has_name(name));
    Ok(EXPERIMENTS.iter().filter(is_chosen).collect())
}

fn unknown_name(name: &str) -> ReproduceError {
    let hint = match similar_label(name) {
        Some(label) => format!("did you mean {label}? "),
        None => String::new(),
    };
    ReproduceError::Refused(format!("there is no experiment {name:?}; {hint}--list names them all"))
}

/// The label that `name` is most likely a misspelling of.
fn similar_label(name: &str) -> Option<&'static str> {
    /// The Jaro-Winkler similarity, from 0 to 1, above which a name is taken for a misspelling.
    const MIN_SIMILARITY: f64 = 0.7;

    let name = name.to_lowercase();
    let similarity = |label: &str| strsim::jaro_winkler(&label.to_lowercase(), &name);
    let labels = EXPERIMENTS.iter().flat_map(|experiment| experiment.labels).copied();
    let best = labels.max_by(|a, b| similarity(a).total_cmp(&similarity(b)))?;
    if similarity(best) > MIN_SIMILARITY { Some(best) } else { None }
}
