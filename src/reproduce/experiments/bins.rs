//! Counts of particles in equal bins.

use ndarray::Array3;

use super::moving;
use crate::simulation::{Frame, ParticleFrame};

/// The moving particles in each bin whose cell holds no solid.
pub(super) struct Bins(Vec<u32>);

impl Bins {
    /// Cuts each cell into `parts` along each axis.
    pub fn new(frame: &Frame, set: &ParticleFrame, parts: usize) -> Self {
        Self::up_to(frame.lattice.cells[0], frame, set, parts)
    }

    /// Leaves out the last quarter, where eddies draw in fluid without particles through the exit.
    pub fn in_tunnel(frame: &Frame, set: &ParticleFrame, parts: usize) -> Self {
        Self::up_to(frame.lattice.cells[0] * 3 / 4, frame, set, parts)
    }

    fn up_to(columns: usize, frame: &Frame, set: &ParticleFrame, parts: usize) -> Self {
        let lattice = &frame.lattice;
        let shape = [0, 1, 2]
            .map(|axis| if axis < lattice.dimension { parts * lattice.cells[axis] } else { 1 });
        let mut counts = Array3::<u32>::zeros(shape);
        for x in moving(frame, set).map(|x| x * parts as f64) {
            counts[[0, 1, 2].map(|axis| (x[axis] as usize).min(shape[axis] - 1))] += 1;
        }
        let is_counted =
            |cell: [usize; 3]| cell[0] < columns && frame.obstacles.fraction[cell] == 0.0;
        let bins = counts.indexed_iter();
        let in_fluid = bins.filter(|((i, j, k), _)| is_counted([i / parts, j / parts, k / parts]));
        Self(in_fluid.map(|(_, &count)| count).collect())
    }

    /// The counts' variance over their mean: 0 for a lattice, 1 for independent random positions,
    /// and more for clumps.
    pub fn clumping(&self) -> f64 {
        let counts = self.0.iter().map(|&count| f64::from(count));
        let mean = counts.clone().sum::<f64>() / self.0.len() as f64;
        counts.map(|count| (count - mean).powi(2)).sum::<f64>() / self.0.len() as f64 / mean
    }

    /// The bins that hold this many particles.
    pub fn holding(&self, count: u32) -> f64 {
        self.0.iter().filter(|&&found| found == count).count() as f64
    }

    /// The empty bins, in per cent.
    pub fn gaps(&self) -> f64 {
        100.0 * self.holding(0) / self.0.len() as f64
    }

    pub fn fullest(&self) -> u32 {
        self.0.iter().copied().max().unwrap_or(0)
    }
}
