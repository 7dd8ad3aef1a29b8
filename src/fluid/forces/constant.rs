//! A constant acceleration, such as gravity.

use std::ops::Range;

use super::force::Force;
use crate::fluid::Region;
use crate::grid::chunk::for_chunks;
use crate::grid::{Faces, Grid, Scratch, Site, length};

pub(crate) struct Constant<const D: usize> {
    /// In m/s².
    pub acceleration: [f32; D],
    /// The faces that the force acts on, or `None` for all faces.
    pub region: Option<[Region; D]>,
}

impl<const D: usize> Force<D> for Constant<D> {
    fn apply(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        step: &Range<f64>,
        _: &mut Scratch,
    ) {
        let dt = (step.end - step.start) as f32;
        for (axis, faces) in velocity.iter_mut().enumerate() {
            let change = self.acceleration[axis] * dt;
            if change == 0.0 {
                continue;
            }
            match &self.region {
                Some(region) => region[axis].map(faces, |old| old + change),
                None => for_chunks!(
                    grid,
                    faces.active(grid.extent(Site::Face(axis))),
                    [out = faces],
                    |at| {
                        at.write(out, at.read(out) + change);
                    }
                ),
            }
        }
    }

    fn magnitude(&self) -> f32 {
        length(&self.acceleration)
    }

    fn uniform(&self) -> [f32; D] {
        if self.region.is_none() { self.acceleration } else { [0.0; D] }
    }
}
