//! ParaView's files: the grid as `.vti` and particles as `.vtu`, each series with a `.pvd`.

mod cells;
pub(in crate::output) mod pvd;
pub(in crate::output) mod vti;
pub(in crate::output) mod vtu;

use std::collections::btree_map::{BTreeMap, Entry};

use self::pvd::Collection;
use super::writer::{FrameSize, FrameWriter};
use crate::output::error::Result;
use crate::output::storage::folder::RunFolder;
use crate::scene::{Encoding, Output};
use crate::simulation::Frame;

pub(super) struct Vtk {
    /// The settings for grid files, or `None` to write only particles.
    grids: Option<Output>,
    collections: BTreeMap<String, Collection>,
}

impl Vtk {
    pub fn new(grids: Option<Output>) -> Self {
        Self { grids, collections: BTreeMap::new() }
    }

    /// Adds a written file to the `.pvd` of its series.
    fn list(&mut self, folder: &RunFolder, series: &str, time: f64, file: String) -> Result {
        let collection = match self.collections.entry(series.to_owned()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Collection::open(folder, series)?),
        };
        collection.push(folder, time, file)
    }
}

impl FrameWriter for Vtk {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        if let Some(settings) = &self.grids {
            let file = folder.frame_file("grid", frame.index, "vti");
            folder.write(&file, |out| vti::write(frame, settings, out))?;
            self.list(folder, "grid", frame.time, file)?;
        }
        for set in &frame.particles {
            let file = folder.frame_file(&set.name, frame.index, "vtu");
            folder.write(&file, |out| vtu::write(set, out))?;
            self.list(folder, &set.name, frame.time, file)?;
        }
        Ok(())
    }

    /// A cell has a velocity and a solid fraction besides its scalars. Particles are in base64,
    /// which takes 4 bytes for every 3.
    fn bytes(&self, size: &FrameSize) -> f64 {
        let particle = 4.0 / 3.0 * (38.0 + 4.0 * size.attributes);
        let is_text = self.grids.as_ref().is_some_and(|grids| grids.encoding == Encoding::Base64);
        let float = if is_text { 16.0 / 3.0 } else { 4.0 };
        float * size.cells * (4.0 + size.scalars + size.level_sets) + particle * size.particles
    }

    fn flush(&mut self, folder: &RunFolder) -> Result {
        for collection in self.collections.values_mut() {
            collection.save(folder)?;
        }
        Ok(())
    }
}
