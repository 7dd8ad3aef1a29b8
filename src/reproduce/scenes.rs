//! Loads, runs and paints the scenes of `scenes/paper`, which are built into the program.

use std::path::Path;

use super::error::Result;
use super::findings::Image;
use crate::output::preview::Painter;
use crate::scene::{Override, Scene};
use crate::simulation::{Estimate, Frame, Run, SimulationError};

macro_rules! scenes {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../scenes/paper/", $name, ".json")))),*]
    };
}

/// The name and the JSON text of each scene.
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

pub(super) fn load(name: &str) -> Result<Scene> {
    load_with(name, &[])
}

pub(super) fn load_with(name: &str, overrides: &[Override]) -> Result<Scene> {
    let (_, text) = SCENES.iter().find(|(known, _)| *known == name).expect("the scene is built in");
    Ok(Scene::parse(text, name, Path::new(""), overrides)?)
}

/// Runs a scene to its end, and calls `on_frame(number, run)` at every frame, from frame 0 on.
pub(super) fn simulate<const D: usize>(
    scene: &Scene,
    mut on_frame: impl FnMut(usize, &Run<D>) + Send,
) -> Result<Run<D>> {
    Estimate::new(scene).check()?;
    // On one of the pool's own threads, a parallel loop starts without waking another thread.
    rayon::scope(|_| {
        let mut run = Run::new(scene)?;
        on_frame(0, &run);
        for frame in 1..=scene.time.frames {
            run.advance().map_err(SimulationError::from)?;
            on_frame(frame, &run);
        }
        Ok(run)
    })
}

/// Runs a scene, and returns the solver at its last frame.
pub(super) fn run_to_end<const D: usize>(scene: &Scene) -> Result<Run<D>> {
    simulate(scene, |_, _| ())
}

/// Paints a frame with the scene's preview settings.
pub(super) fn paint(scene: &Scene, frame: &Frame) -> Image {
    Painter::new(scene.output.preview.clone()).paint(frame).into()
}

/// Paints one picture for each of a frame's particle sets, with the other sets left out.
pub(super) fn paint_each_set(scene: &Scene, mut frame: Frame) -> Vec<Image> {
    let mut images = Vec::new();
    for set in std::mem::take(&mut frame.particles) {
        frame.particles = vec![set];
        images.push(paint(scene, &frame));
    }
    images
}
