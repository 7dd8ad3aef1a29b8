//! An acceleration that is given by formulas.

use std::ops::Range;

use super::force::Force;
use crate::fluid::Region;
use crate::fluid::prescribed::Prescribed;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::Real;
use crate::grid::{Faces, Grid, Scratch, Site};

pub(crate) struct Formula<const D: usize> {
    acceleration: Prescribed<D>,
    /// The faces that the force acts on, or `None` for all faces.
    region: Option<[Region; D]>,
    /// The acceleration on the faces, in m/s².
    values: Faces<D>,
    /// An upper bound on the acceleration's length, or `None` until `values` has been evaluated.
    magnitude: Option<f32>,
    /// The components of the acceleration that are the same everywhere, and zero for the others.
    uniform: [f32; D],
}

impl<const D: usize> Formula<D> {
    pub fn new(grid: &Grid<D>, acceleration: Prescribed<D>, region: Option<[Region; D]>) -> Self {
        Self { acceleration, region, values: grid.faces(), magnitude: None, uniform: [0.0; D] }
    }
}

impl<const D: usize> Force<D> for Formula<D> {
    fn prepare(&mut self, grid: &Grid<D>, step: &Range<f64>) -> Result<(), String> {
        if self.magnitude.is_none() || self.acceleration.varies_in_time() {
            let time = step.start.midpoint(step.end);
            self.magnitude = Some(self.acceleration.sample(grid, time, &mut self.values)?);
        }
        for (axis, component) in self.acceleration.components.iter().enumerate() {
            if self.region.is_none() && !component.varies_in_space() {
                self.uniform[axis] = self.values[axis][grid.index([0; D])];
            }
        }
        Ok(())
    }

    fn apply(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        step: &Range<f64>,
        _: &mut Scratch,
    ) {
        let dt = (step.end - step.start) as f32;
        for (axis, (faces, values)) in velocity.iter_mut().zip(&self.values).enumerate() {
            match &self.region {
                Some(region) => {
                    for face in region[axis].indices_in(faces.support().clone()) {
                        faces[face] += values[face] * dt;
                    }
                }
                None => for_chunks!(
                    grid,
                    faces.active(grid.extent(Site::Face(axis))),
                    [out = faces],
                    |at| {
                        at.write(out, at.load(values).mul_add(at.splat(dt), at.read(out)));
                    }
                ),
            }
        }
    }

    fn magnitude(&self) -> f32 {
        self.magnitude.unwrap_or(0.0)
    }

    fn uniform(&self) -> [f32; D] {
        self.uniform
    }
}
