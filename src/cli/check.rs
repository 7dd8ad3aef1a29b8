//! `curlflow check`.

use std::io::{self, Write};
use std::path::Path;

use indicatif::{HumanBytes, HumanCount};

use super::console::print;
use super::failure::CommandResult;
use super::scene_file::SceneFile;
use crate::geometry::{MeshSolid, Shape, animations_of};
use crate::output::disk_estimate;
use crate::scene::{Scene, ShapeSpec};
use crate::simulation::Estimate;
use crate::text::figures;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneFile,
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let scene = arguments.scene.load()?;
    print(|out| describe_run(out, &scene))?;
    for (key, spec) in scene.meshes() {
        // A mesh that does not load is passed over here. Building frame 0 tells why it does not.
        if let ShapeSpec::Mesh { path, .. } = spec
            && let Ok(Shape::Mesh(solid)) = spec.build(scene.dimension(), scene.time.fps)
        {
            print(|out| describe_mesh(out, &key, path, &solid))?;
        }
    }
    // Building frame 0 finds the other faults: shapes that the grid misses, trapped inflows.
    arguments.scene.start(&scene)?;
    Ok(())
}

/// Writes the size of the grid and of the run, and the estimates of what the run needs.
fn describe_run(out: &mut dyn Write, scene: &Scene) -> io::Result<()> {
    let lattice = scene.lattice();
    let cells = &lattice.cells[..lattice.dimension];
    let sides = cells.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    let cell_count = HumanCount(cells.iter().product::<usize>() as u64);
    let cell_size = figures(lattice.cell_size, 4);
    let duration = figures(scene.time.duration(), 4);
    let particles = scene.particle_estimate();
    let estimate = Estimate::new(scene);
    writeln!(out, "grid       {sides} = {cell_count} cells of {cell_size} m")?;
    writeln!(out, "time       {} frames, {duration} s", scene.time.frames)?;
    writeln!(out, "particles  up to {}", HumanCount(particles.tracers + particles.fluid))?;
    writeln!(out, "memory     up to {}", HumanBytes(estimate.memory as u64))?;
    writeln!(out, "disk       up to {}", HumanBytes(disk_estimate(scene) as u64))?;
    if let Some(factor) = scene.narrow_band_saving() {
        writeln!(
            out,
            "hint       setting liquid.particles to \"band\" would cut the particles by a factor \
             of about {factor:.0}"
        )?;
    }
    Ok(())
}

/// Writes what was read for the mesh at the dotted path `key`. An animated mesh is described in its
/// first pose.
fn describe_mesh(out: &mut dyn Write, key: &str, file: &Path, solid: &MeshSolid) -> io::Result<()> {
    let first_pose = solid.animation().map(|animation| animation.pose(0.0).topology);
    let mesh = match &first_pose {
        Some(pose) => pose.solid.mesh(),
        None => solid.mesh(),
    };
    let open_edges = mesh.open_edges().len();
    let bounds = mesh.bounds().describe(3);
    let about = if solid.is_closed() { "" } else { "about " };
    let volume = figures(mesh.volume().abs(), 4);
    writeln!(out, "mesh       {key}: {}", file.display())?;
    writeln!(out, "           {} triangles, {open_edges} open edges", mesh.triangles.len())?;
    writeln!(out, "           bounds {bounds} m, volume {about}{volume} m³")?;
    if let Some(animation) = solid.animation() {
        writeln!(out, "           animated for {} s", figures(animation.duration(), 4))?;
    }
    for animation in animations_of(file).unwrap_or_default() {
        writeln!(out, "           animation {animation}")?;
    }
    Ok(())
}
