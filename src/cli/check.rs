//! `curlflow check`.

use indicatif::{HumanBytes, HumanCount};

use super::scene_file::SceneFile;
use super::{CommandResult, print};
use crate::geometry::Shape;
use crate::output::disk_estimate;
use crate::scene::ShapeSpec;
use crate::simulation::Estimate;
use crate::text::figures;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneFile,
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let scene = arguments.scene.load()?;
    let lattice = scene.lattice();
    let particles = scene.particle_estimate();
    let estimate = Estimate::new(&scene);
    let cells = &lattice.cells[..lattice.dimension];
    let sides = cells.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    let count = HumanCount(cells.iter().product::<usize>() as u64);
    let cell_size = figures(lattice.cell_size, 4);
    let duration = figures(scene.time.duration(), 4);
    print(|out| {
        writeln!(out, "grid       {sides} = {count} cells of {cell_size} m")?;
        writeln!(out, "time       {} frames, {duration} s", scene.time.frames)?;
        writeln!(out, "particles  up to {}", HumanCount(particles.tracers + particles.fluid))?;
        writeln!(out, "memory     up to {}", HumanBytes(estimate.memory as u64))?;
        writeln!(out, "disk       up to {}", HumanBytes(disk_estimate(&scene) as u64))
    })?;
    for (key, spec) in scene.meshes() {
        let ShapeSpec::Mesh { path, .. } = spec else { continue };
        // Building frame 0 tells why a mesh does not load.
        let Ok(Shape::Mesh(solid)) = spec.build(lattice.dimension, scene.time.fps) else {
            continue;
        };
        let first = solid.animation().map(|animation| animation.pose(0.0).topology);
        let mesh = first.as_ref().map_or(solid.mesh(), |first| first.solid.mesh());
        let open_edges = mesh.open_edges().len();
        let bounds = mesh.bounds().describe(3);
        let about = if solid.is_closed() { "" } else { "about " };
        let volume = figures(mesh.volume().abs(), 4);
        print(|out| {
            writeln!(out, "mesh       {key}: {}", path.display())?;
            writeln!(
                out,
                "           {} triangles, {open_edges} open edges",
                mesh.triangles.len()
            )?;
            writeln!(out, "           bounds {bounds} m, volume {about}{volume} m³")?;
            solid.animation().iter().try_for_each(|animation| {
                writeln!(out, "           animated for {} s", figures(animation.duration(), 4))
            })
        })?;
    }
    // Building frame 0 finds the other faults: shapes that the grid misses, trapped inflows.
    arguments.scene.start(&scene).map(drop)
}
