//! Chooses the writers for a scene, and estimates the disk space that they need.

use super::writer::{FrameSize, FrameWriter};
use super::{npz, ply, png, usd, vdb, vtk};
use crate::particles::ATTRIBUTES;
use crate::scene::{Format, Scene};
use crate::simulation::Estimate;

/// The writers that a scene asks for, followed by those that every run has.
pub(in crate::output) fn writers(scene: &Scene) -> Vec<Box<dyn FrameWriter>> {
    let mut writers = Vec::new();
    // USD refers to the VDB files, so those are written first.
    if scene.writes_vdb() {
        writers.push(writer_for(Format::Vdb, scene));
    }
    for &format in &scene.output.formats {
        if format != Format::Vdb {
            writers.push(writer_for(format, scene));
        }
    }
    writers.push(Box::new(ply::Meshes));
    writers.push(Box::new(png::Animation::new(scene)));
    writers
}

fn writer_for(format: Format, scene: &Scene) -> Box<dyn FrameWriter> {
    match format {
        Format::Vtk => Box::new(vtk::Vtk::new(Some(scene.output.clone()))),
        Format::Ply => Box::new(ply::Particles),
        Format::Png => Box::new(png::Pictures::new(scene)),
        Format::Vdb => Box::new(vdb::Vdb::new(scene)),
        Format::Usd => Box::new(usd::Usd::new(scene)),
        Format::Npz => Box::new(npz::Npz::new(scene)),
    }
}

/// The writers of a trace, which has no grids of its own.
pub(crate) fn particle_writers() -> Vec<Box<dyn FrameWriter>> {
    vec![Box::new(vtk::Vtk::new(None)), Box::new(ply::Particles), Box::new(ply::Meshes)]
}

/// An approximate upper bound on the bytes that a scene's run leaves on the disk.
pub(crate) fn disk_estimate(scene: &Scene) -> f64 {
    const SCENE_BYTES: f64 = 1e4;
    let size = frame_size(scene);
    let frame_bytes: f64 = writers(scene).iter().map(|writer| writer.bytes(&size)).sum();
    let written_frames = scene.time.frames / scene.output.every + 1;
    let stats_line_bytes = 1100 + 250 * (scene.tracers.len() + scene.obstacles.len());
    let text_bytes = SCENE_BYTES + (scene.time.frames + 1) as f64 * stats_line_bytes as f64;
    written_frames as f64 * frame_bytes + Estimate::new(scene).checkpoint + text_bytes
}

fn frame_size(scene: &Scene) -> FrameSize {
    let lattice = scene.lattice();
    let particles = scene.particle_estimate();
    let mut scalars = scene.scalar_field_count() + scene.extra_field_components();
    if scene.fire().is_some() {
        // A fire adds the field `flame`.
        scalars += 1;
    }
    let mut attributes = ATTRIBUTES.len();
    if scene.whitewater().is_some() {
        // Whitewater adds the attribute `kind`.
        attributes += 1;
    }
    FrameSize {
        cells: lattice.cells.iter().map(|&cells| cells as f64).product(),
        occupied: scene.rows_with_fluid(),
        axes: lattice.dimension as f64,
        scalars: scalars as f64,
        level_sets: f64::from(scene.liquid.is_some()),
        particles: (particles.tracers + particles.fluid) as f64,
        attributes: attributes as f64,
    }
}
