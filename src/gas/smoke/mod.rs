//! Smoke: scalar fields that the flow carries and that push back on it.

mod conserve;
mod fire;

use std::ops::Range;

use self::conserve::{conserve, outflow};
pub(crate) use self::fire::Fire;
use crate::fluid::{Advection, Expansion, Region, Streamlines, is_on};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Ghost, Grid, Scratch, Site};
use crate::solids::{Chambers, PerChamber};

/// A share of a step that counts as no time at all.
const INSTANT: f64 = 1e-3;

/// Declares a scalar field, which is then advected, saved, estimated and written.
#[derive(Clone, Debug)]
pub(crate) struct ScalarSpec {
    /// What checkpoints and outputs call it.
    pub name: &'static str,
    /// The upward acceleration that a unit of it gives, in m/s².
    pub lift: f64,
    /// The rate at which it decays, per second.
    pub decay: f64,
    /// The value that each source sets.
    pub at_sources: Vec<f64>,
}

pub(crate) struct ScalarField {
    pub spec: ScalarSpec,
    pub values: Field,
    pub budget: Budget,
}

/// What has become of a scalar since time 0, with a cell's volume as the unit.
#[derive(Clone, Copy, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Budget {
    pub emitted: f64,
    pub exited: f64,
    pub dissipated: f64,
    /// What advection lost or gained by itself, and was put right.
    pub repaired: f64,
}

/// Cells that are set to each scalar's own value while the source is on.
pub(crate) struct SmokeSource {
    pub cells: Region,
    /// Cells that a moving source covers in part, which it raises to that share of its values.
    pub fringe: Vec<(usize, f32)>,
    /// The gas that it adds: the divergence times the cell size, in m/s.
    pub expansion: f32,
    /// In seconds.
    pub active: Range<f64>,
}

impl SmokeSource {
    /// Whether it sets its cells at a step's end. One that stops as the step begins, as a puff does,
    /// has done so already.
    fn emits(&self, step: &Range<f64>) -> bool {
        let is_spent = self.active.start <= step.start
            && self.active.end - step.start < INSTANT * (step.end - step.start);
        is_on(&self.active, step) && !is_spent
    }

    fn shares(&self) -> impl Iterator<Item = (usize, f32)> {
        self.cells.indices().map(|cell| (cell, 1.0)).chain(self.fringe.iter().copied())
    }
}

/// A gas without smoke has no scalars.
pub(crate) struct Smoke {
    /// The density comes first.
    pub scalars: Vec<ScalarField>,
    pub sources: Vec<SmokeSource>,
    pub fire: Option<Fire>,
    /// The axis along which lift acts.
    up: usize,
    /// Scalars are advected in pairs, which share their paths. This is the partner of an odd one.
    zeros: Field,
    /// Working space of the advection.
    feet: [Field; 3],
}

impl Smoke {
    pub fn new<const D: usize>(
        grid: &Grid<D>,
        specs: Vec<ScalarSpec>,
        sources: Vec<SmokeSource>,
        up: usize,
    ) -> Self {
        let field = |spec| ScalarField { spec, values: grid.field(), budget: Budget::default() };
        Self {
            scalars: specs.into_iter().map(field).collect(),
            sources,
            fire: None,
            up,
            zeros: grid.field(),
            feet: std::array::from_fn(|_| grid.sparse_field()),
        }
    }

    /// Carries the scalars along for a step, as they decay, and keeps each chamber's amount of each.
    /// The chambers are those at the step's start and at its end.
    pub fn advect<const D: usize>(
        &mut self,
        advection: &Advection<D>,
        [before, after]: [&Chambers<D>; 2],
        (velocity, streamlines): (&Faces<D>, Option<Streamlines<D>>),
        (step, expansion): (&Range<f64>, Option<&Expansion>),
        scratch: &mut Scratch,
    ) {
        let (grid, dt) = (&after.solids.grid, (step.end - step.start) as f32);
        for pair in self.scalars.chunks_mut(2) {
            let mut factors = [1.0; 2];
            let mut amounts = [(PerChamber::default(), PerChamber::default()); 2];
            for (n, ScalarField { spec, values, .. }) in pair.iter_mut().enumerate() {
                let present = after.inherit(before, values);
                if let Some(Expansion { flux, .. }) = expansion {
                    // The same amount is spread through more gas.
                    values.combine(flux, |value, flux| value / (1.0 + flux * advection.dt_over_h));
                }
                // What enters the domain is clean.
                grid.fill_ghosts(Site::Cell, values, |axis, end| {
                    if grid.sides[axis][end].is_wall() { Ghost::Even } else { Ghost::Constant(0.0) }
                });
                factors[n] = (-spec.decay as f32 * dt).exp();
                let leaving = outflow(after, velocity, advection.dt_over_h, values);
                amounts[n] = (present, leaving);
            }

            // A source emits what it takes to set its cells again. At first order that is the flux
            // through it, but a correction would sharpen its upstream edge, and hide up to half of that.
            let sources = self.sources.iter().filter(|source| source.emits(step));
            let mut first_order = sources.flat_map(|source| source.cells.indices());
            let (first, rest) = pair.split_first_mut().expect("chunks are not empty");
            let second = rest.first_mut().map_or(&mut self.zeros, |scalar| &mut scalar.values);
            advection.scalars(
                (velocity, streamlines),
                &mut self.feet,
                [&mut first.values, second],
                factors,
                &mut first_order,
                scratch,
            );

            for (n, ScalarField { values, budget, .. }) in pair.iter_mut().enumerate() {
                let ((present, leaving), factor) = (amounts[n], f64::from(factors[n]));
                let target = PerChamber::from_fn(|n| (present.0[n] - leaving.0[n]) * factor);
                let repair =
                    conserve(after, velocity, advection.dt_over_h, &target, values, scratch);
                // The outflow is an estimate. What a vented chamber has no room for has left too.
                let vented = (0..after.count).filter(|&chamber| after.vented[chamber]);
                let overflow: f64 = vented.map(|chamber| repair.missing.0[chamber]).sum();
                budget.exited += leaving.sum() + overflow;
                budget.dissipated += (present.sum() - leaving.sum()) * (1.0 - factor);
                budget.repaired += repair.moved;
            }
        }
    }

    /// Lets the sources set their cells.
    pub fn emit<const D: usize>(&mut self, chambers: &Chambers<D>, step: &Range<f64>) {
        for ScalarField { spec, values, budget } in &mut self.scalars {
            let sources = self.sources.iter().zip(&spec.at_sources);
            for (source, &value) in sources.filter(|(source, _)| source.emits(step)) {
                for (cell, share) in source.shares() {
                    let wanted = share * value as f32;
                    if share == 1.0 || (wanted - values[cell]) * wanted > 0.0 {
                        budget.emitted +=
                            f64::from((wanted - values[cell]) * chambers.volume(cell));
                        values[cell] = wanted;
                    }
                }
            }
        }
    }

    /// Lets any fire burn for a step, and sets what it and the sources add of gas.
    pub fn react<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        step: &Range<f64>,
        cell_size: f64,
        expansion: Option<&mut Expansion>,
    ) {
        let dt = step.end - step.start;
        if let Some(fire) = &mut self.fire {
            fire.burn(chambers, &mut self.scalars, dt);
        }
        let Some(Expansion { flux, .. }) = expansion else { return };
        match &self.fire {
            Some(fire) => {
                let factor = fire.expansion * (fire.mean_rate(dt) * cell_size) as f32;
                flux.combine(&fire.flame, |_, flame| factor * flame);
            }
            None => flux.clear(),
        }
        for source in self.sources.iter().filter(|source| source.emits(step)) {
            source.shares().for_each(|(cell, share)| flux[cell] += share * source.expansion);
        }
    }

    /// The cells that sources set in a step.
    pub fn source_cells(&self, step: &Range<f64>) -> impl Iterator<Item = usize> {
        let sources = self.sources.iter().filter(|source| source.emits(step));
        sources.flat_map(SmokeSource::shares).map(|(cell, _)| cell)
    }

    /// Lets `change` rewrite each scalar, and then gives each chamber back the amount that it had.
    pub fn rewrite<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        (velocity, dt_over_h): (&Faces<D>, f32),
        scratch: &mut Scratch,
        mut change: impl FnMut(usize, &mut ScalarField, &mut Scratch),
    ) {
        for (number, scalar) in self.scalars.iter_mut().enumerate() {
            let target = chambers.integrate(&scalar.values);
            change(number, scalar, scratch);
            let repair =
                conserve(chambers, velocity, dt_over_h, &target, &mut scalar.values, scratch);
            scalar.budget.repaired += repair.moved;
        }
    }

    /// Adds `dt` seconds of the scalars' lift.
    pub fn add_buoyancy<const D: usize>(
        &mut self,
        grid: &Grid<D>,
        velocity: &mut Faces<D>,
        dt: f32,
    ) {
        for ScalarField { spec, values, .. } in &mut self.scalars {
            if spec.lift != 0.0 {
                grid.mirror_along(Site::Cell, values, self.up);
                let half_gain = 0.5 * spec.lift as f32 * dt;
                for_chunks!(
                    grid,
                    grid.extent(Site::Face(self.up)),
                    [out = &mut velocity[self.up]],
                    |at| {
                        let sum = at.load(values) + at.below(values, grid.stride(self.up));
                        at.write(out, sum.mul_add(at.splat(half_gain), at.read(out)));
                    }
                );
            }
        }
    }

    /// The largest acceleration that the smoke can give, in m/s².
    pub fn strongest_lift(&self) -> f32 {
        let lift = |source: usize| {
            let specs = self.scalars.iter().map(|scalar| &scalar.spec);
            let given = specs
                .map(|spec| spec.at_sources[source] as f32 * spec.lift as f32)
                .sum::<f32>()
                .abs();
            let gained = |fire: &Fire| {
                let [density, temperature, fuel] =
                    [0, 1, 2].map(|number| &self.scalars[number].spec);
                (fire.soot * density.lift as f32 + fire.heat * temperature.lift as f32)
                    * fuel.at_sources[source] as f32
            };
            given + self.fire.as_ref().map_or(0.0, gained).abs()
        };
        (0..self.sources.len()).map(lift).fold(0.0, f32::max)
    }
}
