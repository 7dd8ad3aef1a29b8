//! The formats that frames are written in. Each has a file here, and a line in [`writers`].

mod binary;
#[cfg(test)]
mod large;
pub(super) mod npz;
pub(super) mod ply;
mod png;
mod usd;
pub(super) mod vdb;
pub(super) mod vtk;

use super::error::Result;
use super::folder::RunFolder;
use crate::particles::ATTRIBUTES;
use crate::scene::{Format, Scene};
use crate::simulation::{Estimate, Frame};

/// Writes a run's frames in one format.
pub(crate) trait FrameWriter: Send {
    /// Writes a frame that is later than all before it.
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result;

    /// About the most bytes that a frame takes.
    fn bytes(&self, size: &FrameSize) -> f64;

    /// Brings files that list the frames up to date. It is called before each checkpoint.
    fn flush(&mut self, _: &RunFolder) -> Result {
        Ok(())
    }

    /// Is called when the run ends.
    fn finish(&mut self, folder: &RunFolder) -> Result {
        self.flush(folder)
    }
}

/// What a frame holds, at most.
pub(crate) struct FrameSize {
    pub cells: f64,
    pub axes: f64,
    pub scalars: f64,
    /// 1 if there is a liquid's distance, else 0.
    pub liquid: f64,
    pub particles: f64,
    pub attributes: f64,
}

/// The writers that a scene asks for.
pub(super) fn writers(scene: &Scene) -> Vec<Box<dyn FrameWriter>> {
    let writer = |format: &Format| -> Box<dyn FrameWriter> {
        match format {
            Format::Vtk => Box::new(vtk::Vtk::new(Some(scene.output.clone()))),
            Format::Ply => Box::new(ply::Particles),
            Format::Png => Box::new(png::Pictures::new(scene)),
            Format::Vdb => Box::new(vdb::Vdb(scene.output.clone())),
            Format::Usd => Box::new(usd::Usd::new(scene)),
            Format::Npz => Box::new(npz::Npz::new(scene)),
        }
    };
    let always: [Box<dyn FrameWriter>; 2] =
        [Box::new(ply::Meshes), Box::new(png::Animation::new(scene))];
    // USD refers to the VDB files, so they come first.
    let others = scene.output.formats.iter().filter(|&&format| format != Format::Vdb);
    scene
        .writes_vdb()
        .then_some(&Format::Vdb)
        .into_iter()
        .chain(others)
        .map(writer)
        .chain(always)
        .collect()
}

/// The writers of a trace, which has no grids of its own.
pub(crate) fn particle_writers() -> Vec<Box<dyn FrameWriter>> {
    vec![Box::new(vtk::Vtk::new(None)), Box::new(ply::Particles), Box::new(ply::Meshes)]
}

/// About the most bytes that a scene's run leaves on the disk.
pub(crate) fn disk_estimate(scene: &Scene) -> f64 {
    let (lattice, particles) = (scene.lattice(), scene.particle_estimate());
    let size = FrameSize {
        cells: lattice.cells.iter().map(|&cells| cells as f64).product(),
        axes: lattice.dimension as f64,
        scalars: (scene.scalars().len()
            + usize::from(scene.fire().is_some())
            + scene.further_components()) as f64,
        liquid: f64::from(scene.liquid.is_some()),
        particles: (particles.tracers + particles.fluid) as f64,
        attributes: (ATTRIBUTES.len() + usize::from(scene.whitewater().is_some())) as f64,
    };
    let frame: f64 = writers(scene).iter().map(|writer| writer.bytes(&size)).sum();
    // The scene, and a line of statistics a frame.
    let text = 1e4
        + (scene.time.frames + 1) as f64
            * (1100 + 250 * (scene.tracers.len() + scene.obstacles.len())) as f64;
    (scene.time.frames / scene.output.every + 1) as f64 * frame
        + Estimate::new(scene).checkpoint
        + text
}
