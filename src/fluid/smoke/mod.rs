//! Smoke: a density and a temperature that the flow carries and that push back on it.

mod conserve;

use std::ops::Range;

use self::conserve::{conserve, outflow};
use super::{Advection, Region, is_on};
use crate::geometry::{Chambers, PerChamber};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Ghost, Grid, Site};
use crate::linalg::Scratch;

pub(crate) struct Smoke {
    pub density: Field,
    pub temperature: Field,
    pub sources: Vec<SmokeSource>,
    /// Upward m/s² per unit of density and of temperature.
    pub lift: [f32; 2],
    /// The decay rates of density and of temperature, per second.
    pub decay: [f32; 2],
    pub budget: Budget,
}

/// What has become of the density since time 0, with a cell's volume as the unit.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Budget {
    pub emitted: f64,
    pub exited: f64,
    pub dissipated: f64,
    /// What advection lost or gained by itself, and was put right.
    pub repaired: f64,
}

/// Holds its cells at a density and a temperature.
pub(crate) struct SmokeSource {
    pub cells: Region,
    pub values: [f32; 2],
    /// In seconds.
    pub active: Range<f64>,
}

impl Smoke {
    /// Carries the smoke along for a step, as it fades and cools. The chambers are those at
    /// the step's start and at its end.
    pub fn advect<const D: usize>(
        &mut self,
        advection: &Advection<D>,
        [before, after]: [&Chambers<D>; 2],
        velocity: &Faces<D>,
        span: &Range<f64>,
        scratch: &mut Scratch,
    ) {
        let (grid, step) = (&after.solids.grid, advection.step);
        let factors = self.decay.map(|rate| (-rate * (span.end - span.start) as f32).exp());
        let mut fields = [&mut self.density, &mut self.temperature];
        let amounts = fields.each_mut().map(|field| {
            // What enters the domain is clean.
            grid.fill_ghosts(Site::Cell, field, |axis, end| {
                if grid.sides[axis][end].is_wall() { Ghost::Even } else { Ghost::Constant(0.0) }
            });
            (after.inherit(before, field), outflow(after, velocity, step, field))
        });
        // A source emits what it takes to set its cells again. At first order that is the flux through
        // it, but a correction would sharpen its upstream edge, and hide up to half of that flux.
        let sources = self.sources.iter().filter(|source| is_on(&source.active, span));
        let held = sources.flat_map(|source| source.cells.indices());
        advection.scalars(
            velocity,
            fields.each_mut().map(|field| &mut **field),
            factors,
            held,
            scratch,
        );
        for (n, (field, (held, left))) in fields.into_iter().zip(amounts).enumerate() {
            let factor = f64::from(factors[n]);
            let target =
                PerChamber::from_fn(|chamber| (held.0[chamber] - left.0[chamber]) * factor);
            let repair = conserve(after, velocity, step, &target, field, &mut scratch[0]);
            if n == 0 {
                // The outflow is an estimate. What a vented chamber has no room for has left too.
                let vented = (0..after.count).filter(|&chamber| after.vented[chamber]);
                self.budget.exited +=
                    left.sum() + vented.map(|chamber| repair.missing.0[chamber]).sum::<f64>();
                self.budget.dissipated += (held.sum() - left.sum()) * (1.0 - factor);
                self.budget.repaired += repair.moved;
            }
        }
    }

    /// Lets the sources set their cells.
    pub fn emit<const D: usize>(&mut self, chambers: &Chambers<D>, step: &Range<f64>) {
        for source in self.sources.iter().filter(|source| is_on(&source.active, step)) {
            let [density, temperature] = source.values;
            for cell in source.cells.indices() {
                self.budget.emitted +=
                    f64::from((density - self.density[cell]) * chambers.volume(cell));
                self.density[cell] = density;
                self.temperature[cell] = temperature;
            }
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
