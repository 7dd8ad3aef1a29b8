//! Smoke: a density and a temperature that the flow carries and that push back on it.

use std::ops::Range;

use super::{Advection, Boundary, Region};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Grid, Site};
use crate::linalg::Scratch;

pub(crate) struct Smoke<const D: usize> {
    pub density: Field,
    pub temperature: Field,
    pub sources: Vec<SmokeSource<D>>,
    /// Upward m/s² per unit of density and of temperature.
    pub lift: [f32; 2],
    /// The decay rates of density and of temperature, per second.
    pub decay: [f32; 2],
}

/// Holds its cells at a density and a temperature, and perhaps its faces at a velocity.
pub(crate) struct SmokeSource<const D: usize> {
    pub cells: Region,
    pub values: [f32; 2],
    pub velocity: Option<([Region; D], [f32; D])>,
    /// In seconds.
    pub active: Range<f64>,
}

impl<const D: usize> Smoke<D> {
    /// Carries the smoke along for `dt` seconds, as it fades and cools.
    pub fn advect(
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

    /// The sources that are on at any time of a step, or at the instant of an empty one.
    fn sources<'a>(
        sources: &'a [SmokeSource<D>],
        step: &'a Range<f64>,
    ) -> impl Iterator<Item = &'a SmokeSource<D>> {
        sources
            .iter()
            .filter(|source| source.active.start <= step.end && step.start < source.active.end)
    }

    /// Lets the sources set their cells.
    pub fn emit(&mut self, step: &Range<f64>) {
        for source in Self::sources(&self.sources, step) {
            source.cells.map(&mut self.density, |_| source.values[0]);
            source.cells.map(&mut self.temperature, |_| source.values[1]);
        }
    }

    /// Adds buoyancy and weight, and lets the sources set their faces.
    pub fn push(&mut self, grid: &Grid<D>, velocity: &mut Faces<D>, step: &Range<f64>) {
        let dt = (step.end - step.start) as f32;
        for (field, lift) in [&mut self.density, &mut self.temperature].into_iter().zip(self.lift) {
            if lift != 0.0 {
                grid.mirror(Site::Cell, field);
                for_chunks!(grid, grid.extent(Site::Face(1)), [out = &mut velocity[1]], |at| {
                    let sum = at.load(field) + at.below(field, grid.strides[1]);
                    at.write(out, sum.mul_add(at.splat(0.5 * lift * dt), at.read(out)));
                });
            }
        }
        for (faces, value) in
            Self::sources(&self.sources, step).filter_map(|source| source.velocity.as_ref())
        {
            (0..D).for_each(|axis| faces[axis].map(&mut velocity[axis], |_| value[axis]));
        }
    }

    /// The largest speed that a source sets, and the largest acceleration that the smoke can give.
    pub fn bounds(&self) -> (f32, f32) {
        let speeds = self
            .sources
            .iter()
            .filter_map(|source| source.velocity.as_ref())
            .flat_map(|(_, value)| value);
        let lifts = self.sources.iter().map(|source| {
            (source.values[0] * self.lift[0] + source.values[1] * self.lift[1]).abs()
        });
        (speeds.fold(0.0, |most, speed| speed.abs().max(most)), lifts.fold(0.0, f32::max))
    }
}
