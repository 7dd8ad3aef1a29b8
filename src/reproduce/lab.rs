//! What all experiments share: their size, their scenes and their clock.

use std::path::Path;
use std::sync::LazyLock;
use std::time::Instant;

use serde_json::json;

use super::findings::Image;
use super::{ReproduceError, Result};
use crate::output::preview::Painter;
use crate::scene::{Override, Scene};
use crate::simulation::{Estimate, Frame, Simulation, SimulationError, Solver};

macro_rules! scenes {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../scenes/paper/", $name, ".json")))),*]
    };
}

const SCENES: &[(&str, &str)] = &scenes!(
    "calf",
    "channel",
    "plume",
    "sphere_sweep",
    "static_2d",
    "static_3d",
    "static_disk",
    "stirred_2d",
    "taylor_green",
    "toy",
    "tunnel_disk_2d",
    "tunnel_jagged_2d",
    "tunnel_jagged_3d",
    "tunnel_sphere_3d"
);

/// The settings that experiments run with.
pub(crate) struct Lab {
    pub quick: bool,
    pub(super) mesh: Option<UserMesh>,
}

pub(super) struct UserMesh {
    /// The file's name and checksum.
    pub identity: String,
    shape: Override,
}

impl Lab {
    pub fn new(quick: bool) -> Self {
        Self { quick, mesh: None }
    }

    /// Puts a mesh in the plumes' way, if it can be read and has a volume. Returns any warnings.
    pub fn use_mesh(&mut self, path: &Path) -> Result<Vec<String>> {
        let refuse =
            |why: &dyn ToString| ReproduceError::Refused(format!("--mesh: {}", why.to_string()));
        let text =
            path.to_str().ok_or_else(|| refuse(&"the path is not UTF-8; rename the file"))?;
        let fit = json!({ "center": [0.5, 0.52, 0.5], "size": 0.55 });
        let shape = json!({ "mesh": { "path": text, "fit": fit } });
        let shape: Override = format!("obstacles.0.shape={shape}").parse()?;
        let mut trial = scene_with("calf", std::slice::from_ref(&shape))?;
        trial.domain.resolution = 48;
        trial.tracers.clear();
        let mut trial = Simulation::new(&trial).map_err(|error| refuse(&error))?;
        if trial.stats().solid_volume == 0.0 {
            return Err(refuse(&format!("{text} encloses no volume; give a closed surface")));
        }
        let checksum = crc32fast::hash(&std::fs::read(path).map_err(|error| refuse(&error))?);
        let name = path.file_name().unwrap_or_default().display();
        self.mesh = Some(UserMesh { identity: format!("{name} (CRC {checksum:08x})"), shape });
        Ok(trial.take_warnings())
    }

    /// Chooses between a setting at the paper's size and one for a quick run.
    pub(super) fn size<T>(&self, paper: T, quick: T) -> T {
        if self.quick { quick } else { paper }
    }

    /// A scene of a plume round an obstacle, which is the user's mesh if there is one.
    pub(super) fn plume_round(&self, name: &str) -> Result<Scene> {
        scene_with(name, self.mesh.as_ref().map(|mesh| mesh.shape.clone()).as_slice())
    }

    /// The mean time of `work` in seconds, and its last result.
    pub(super) fn time<T>(&self, mut work: impl FnMut() -> T) -> (f64, T) {
        // The processor's clock ticks every 0.01 s, so the work is repeated for several ticks.
        let least_seconds = self.size(0.4, 0.035);
        let (start, mut rounds) = (now(), 0.0);
        loop {
            let (outcome, seconds) = (work(), now() - start);
            rounds += 1.0;
            if seconds >= least_seconds {
                return (seconds / rounds, outcome);
            }
        }
    }
}

/// What [`Lab::time`] measures.
pub(super) fn clock() -> &'static str {
    if processor_seconds().is_some() { "CPU seconds, summed over threads" } else { "wall seconds" }
}

fn now() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    processor_seconds().unwrap_or_else(|| START.elapsed().as_secs_f64())
}

/// This process's user and system time, which other programs disturb less than wall time.
fn processor_seconds() -> Option<f64> {
    const TICKS_A_SECOND: f64 = 100.0;
    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    let fields = stat.rsplit_once(')')?.1.split_whitespace();
    let ticks: Option<f64> = fields.skip(11).take(2).map(|ticks| ticks.parse::<f64>().ok()).sum();
    Some(ticks? / TICKS_A_SECOND)
}

/// A scene of `scenes/paper`.
pub(super) fn scene(name: &str) -> Result<Scene> {
    scene_with(name, &[])
}

fn scene_with(name: &str, overrides: &[Override]) -> Result<Scene> {
    let (_, text) = SCENES.iter().find(|(known, _)| *known == name).expect("the scene is built in");
    Ok(Scene::parse(text, name, Path::new(""), overrides)?)
}

/// Runs a scene to its end, and shows `watch` each frame's number and state.
pub(super) fn simulate<const D: usize>(
    scene: &Scene,
    mut watch: impl FnMut(usize, &Solver<D>) + Send,
) -> Result<Solver<D>> {
    Estimate::new(scene).check()?;
    // Within the pool, parallel loops start without waking a thread.
    rayon::scope(|_| {
        let mut solver = Solver::new(scene)?;
        watch(0, &solver);
        for frame in 1..=scene.time.frames {
            solver.advance().map_err(SimulationError::from)?;
            watch(frame, &solver);
        }
        Ok(solver)
    })
}

/// A scene's last state.
pub(super) fn finish<const D: usize>(scene: &Scene) -> Result<Solver<D>> {
    simulate(scene, |_, _| ())
}

/// A frame as the scene's preview shows it.
pub(super) fn paint(scene: &Scene, frame: &Frame) -> Image {
    Painter::new(scene.output.preview.clone()).paint(frame).into()
}

/// One picture for each set of particles.
pub(super) fn paint_each(scene: &Scene, mut frame: Frame) -> Vec<Image> {
    let mut images = Vec::new();
    for set in std::mem::take(&mut frame.particles) {
        frame.particles = vec![set];
        images.push(paint(scene, &frame));
    }
    images
}
