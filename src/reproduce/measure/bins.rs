//! Counts of particles in equal bins.

use std::array::from_fn;

use ndarray::Array3;

use super::samples::moving_positions;
use crate::simulation::{Frame, ParticleFrame};

pub(crate) struct Bins {
    /// The number of moving particles in each bin whose cell holds no solid.
    counts: Vec<u32>,
}

impl Bins {
    /// Counts in the whole domain. Each cell is cut into `subdivisions` bins along each axis.
    pub fn new(frame: &Frame, set: &ParticleFrame, subdivisions: usize) -> Self {
        Self::in_first_columns(frame.lattice.cells[0], frame, set, subdivisions)
    }

    /// Counts in the first three quarters of a wind tunnel. In the last quarter, eddies draw in
    /// fluid without particles through the exit.
    pub fn in_tunnel(frame: &Frame, set: &ParticleFrame, subdivisions: usize) -> Self {
        Self::in_first_columns(frame.lattice.cells[0] * 3 / 4, frame, set, subdivisions)
    }

    /// Counts in the cells whose x index is below `columns`.
    fn in_first_columns(
        columns: usize,
        frame: &Frame,
        set: &ParticleFrame,
        subdivisions: usize,
    ) -> Self {
        let lattice = &frame.lattice;
        let mut shape = [1; 3];
        for axis in 0..lattice.dimension {
            shape[axis] = subdivisions * lattice.cells[axis];
        }

        let mut all_counts = Array3::<u32>::zeros(shape);
        for position in moving_positions(frame, set) {
            let in_bins = position * subdivisions as f64;
            let bin: [usize; 3] = from_fn(|axis| (in_bins[axis] as usize).min(shape[axis] - 1));
            all_counts[bin] += 1;
        }

        let mut counts = Vec::new();
        for ((i, j, k), &count) in all_counts.indexed_iter() {
            let cell = [i, j, k].map(|index| index / subdivisions);
            if cell[0] < columns && frame.obstacles.fraction[cell] == 0.0 {
                counts.push(count);
            }
        }
        Self { counts }
    }

    /// The variance of the counts over their mean (the index of dispersion): 0 for a lattice, 1 for
    /// independent random positions, and more for clumps.
    pub fn clumping(&self) -> f64 {
        let bins = self.counts.len() as f64;
        let counts = self.counts.iter().map(|&count| f64::from(count));
        let mean = counts.clone().sum::<f64>() / bins;
        let variance = counts.map(|count| (count - mean).powi(2)).sum::<f64>() / bins;
        variance / mean
    }

    /// The number of bins that hold exactly `count` particles.
    pub fn frequency(&self, count: u32) -> f64 {
        self.counts.iter().filter(|&&found| found == count).count() as f64
    }

    pub fn percent_empty(&self) -> f64 {
        100.0 * self.frequency(0) / self.counts.len() as f64
    }

    pub fn max_count(&self) -> u32 {
        self.counts.iter().copied().max().unwrap_or(0)
    }
}
