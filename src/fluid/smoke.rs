//! Smoke: a density and a temperature that the flow carries and that push back on it.

use std::ops::Range;

use super::{Advection, Boundary, Region, is_on};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Grid, Site};
use crate::linalg::Scratch;

pub(crate) struct Smoke {
    pub density: Field,
    pub temperature: Field,
    pub sources: Vec<SmokeSource>,
    /// Upward m/s² per unit of density and of temperature.
    pub lift: [f32; 2],
    /// The decay rates of density and of temperature, per second.
    pub decay: [f32; 2],
}

/// Holds its cells at a density and a temperature.
pub(crate) struct SmokeSource {
    pub cells: Region,
    pub values: [f32; 2],
    /// In seconds.
    pub active: Range<f64>,
}

impl Smoke {
    /// Carries the smoke along for `dt` seconds, as it fades and cools.
    pub fn advect<const D: usize>(
        &mut self,
        advection: &Advection<D>,
        boundary: &Boundary<D>,
        velocity: &Faces<D>,
        dt: f32,
        scratch: &mut Scratch,
    ) {
        let mut fields = [&mut self.density, &mut self.temperature];
        fields.iter_mut().for_each(|field| boundary.extend_scalar(advection.grid, field));
        advection.scalars(velocity, fields, self.decay.map(|rate| (-rate * dt).exp()), scratch);
    }

    /// Lets the sources set their cells.
    pub fn emit(&mut self, step: &Range<f64>) {
        for source in self.sources.iter().filter(|source| is_on(&source.active, step)) {
            source.cells.map(&mut self.density, |_| source.values[0]);
            source.cells.map(&mut self.temperature, |_| source.values[1]);
        }
    }

    /// Adds buoyancy and weight for `dt` seconds.
    pub fn push<const D: usize>(&mut self, grid: &Grid<D>, velocity: &mut Faces<D>, dt: f32) {
        for (field, lift) in [&mut self.density, &mut self.temperature].into_iter().zip(self.lift) {
            if lift != 0.0 {
                grid.mirror_along(Site::Cell, field, 1);
                for_chunks!(grid, grid.extent(Site::Face(1)), [out = &mut velocity[1]], |at| {
                    let sum = at.load(field) + at.below(field, grid.strides[1]);
                    at.write(out, sum.mul_add(at.splat(0.5 * lift * dt), at.read(out)));
                });
            }
        }
    }

    /// The largest acceleration that the smoke can give.
    pub fn strongest_lift(&self) -> f32 {
        let lift = |source: &SmokeSource| {
            (source.values[0] * self.lift[0] + source.values[1] * self.lift[1]).abs()
        };
        self.sources.iter().map(lift).fold(0.0, f32::max)
    }
}
