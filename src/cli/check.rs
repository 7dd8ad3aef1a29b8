//! `curlflow check`.

use indicatif::{HumanBytes, HumanCount};

use super::scene_file::SceneFile;
use super::{Outcome, print};
use crate::simulation::Estimate;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneFile,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let scene = arguments.scene.load()?;
    let (lattice, particles, estimate) =
        (scene.lattice(), scene.particle_estimate(), Estimate::new(&scene));
    let cells = &lattice.cells[..lattice.dimension];
    let sides = cells.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    print(|out| {
        writeln!(
            out,
            "grid       {sides} = {} cells of {} m",
            HumanCount(cells.iter().product::<usize>() as u64),
            lattice.cell_size as f32
        )?;
        writeln!(
            out,
            "time       {} frames, {} s",
            scene.time.frames,
            scene.time.duration() as f32
        )?;
        writeln!(out, "particles  up to {}", HumanCount(particles.tracers + particles.fluid))?;
        writeln!(out, "memory     up to {}", HumanBytes(estimate.memory as u64))?;
        writeln!(out, "disk       up to {}", HumanBytes(estimate.disk as u64))
    })?;
    // Frame 0 brings out the rest: meshes that do not load, shapes that the grid misses, trapped inflows.
    arguments.scene.start(&scene).map(drop)
}
