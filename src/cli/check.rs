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
    let (lattice, particles, estimate) =
        (scene.lattice(), scene.particle_estimate(), Estimate::new(&scene));
    let cells = &lattice.cells[..lattice.dimension];
    let sides = cells.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    print(|out| {
        writeln!(
            out,
            "grid       {sides} = {} cells of {} m",
            HumanCount(cells.iter().product::<usize>() as u64),
            figures(lattice.cell_size, 4)
        )?;
        writeln!(
            out,
            "time       {} frames, {} s",
            scene.time.frames,
            figures(scene.time.duration(), 4)
        )?;
        writeln!(out, "particles  up to {}", HumanCount(particles.tracers + particles.fluid))?;
        writeln!(out, "memory     up to {}", HumanBytes(estimate.memory as u64))?;
        writeln!(out, "disk       up to {}", HumanBytes(disk_estimate(&scene) as u64))
    })?;
    for (key, spec) in scene.meshes() {
        // Building frame 0 tells why a mesh does not load.
        if let (ShapeSpec::Mesh { path, .. }, Ok(Shape::Mesh(solid))) =
            (spec, spec.build(lattice.dimension))
        {
            let (mesh, about) = (solid.mesh(), if solid.is_closed() { "" } else { "about " });
            print(|out| {
                writeln!(out, "mesh       {key}: {}", path.display())?;
                writeln!(
                    out,
                    "           {} triangles, {} open edges",
                    mesh.triangles.len(),
                    mesh.open_edges().len()
                )?;
                writeln!(
                    out,
                    "           bounds {} m, volume {about}{} m³",
                    mesh.bounds().describe(3),
                    figures(mesh.volume().abs(), 4)
                )
            })?;
        }
    }
    // Frame 0 brings out the rest: shapes that the grid misses, trapped inflows.
    arguments.scene.start(&scene).map(drop)
}
