//! All of a gas's scalar fields, and what happens to them in a step.

use std::ops::Range;

use super::scalar::Budget;
use super::transport::{Carrier, Reconstruction, Transport};
use super::{DENSITY, FUEL, Fire, FireSettings, ScalarField, ScalarSpec, SmokeSource, TEMPERATURE};
use crate::fluid::{Source, VelocitySource};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Grid, Lattice, Scratch, Site};
use crate::solids::Chambers;
use crate::state::{Archive, Regrid};

/// A gas without smoke has one of these too, with no scalars.
pub(crate) struct Smoke<const D: usize> {
    scalars: Vec<ScalarField>,
    sources: Vec<SmokeSource<D>>,
    fire: Option<Fire>,
    /// The axis along which buoyancy acts.
    up: usize,
    transport: Transport<D>,
}

/// The part of a [`Smoke`] that changes during a run.
pub(crate) struct SmokeState {
    scalars: Vec<ScalarField>,
    fire: Option<Fire>,
}

impl<const D: usize> Smoke<D> {
    pub fn new(
        grid: &Grid<D>,
        specs: Vec<ScalarSpec>,
        sources: Vec<SmokeSource<D>>,
        fire: Option<FireSettings>,
        reconstruction: Reconstruction,
        up: usize,
    ) -> Self {
        let empty = |spec| ScalarField { spec, values: grid.field(), budget: Budget::default() };
        Self {
            transport: Transport::new(grid, reconstruction, up),
            scalars: specs.into_iter().map(empty).collect(),
            sources,
            fire: fire.map(|settings| Fire::new(grid, settings)),
            up,
        }
    }

    pub fn scalars(&self) -> &[ScalarField] {
        &self.scalars
    }

    pub fn scalar(&self, name: &str) -> Option<&ScalarField> {
        self.scalars.iter().find(|scalar| scalar.spec.name == name)
    }

    #[cfg(test)]
    pub fn add_scalar(&mut self, scalar: ScalarField) {
        self.scalars.push(scalar);
    }

    pub fn fire(&self) -> Option<&Fire> {
        self.fire.as_ref()
    }

    /// Whether the fire or any source adds gas.
    pub fn adds_gas(&self) -> bool {
        self.sources.iter().any(|source| source.expansion() > 0.0)
            || self.fire.as_ref().is_some_and(|fire| fire.settings().expansion > 0.0)
    }

    /// The faces that sources set during a span.
    pub fn jets(&self, span: &Range<f64>) -> impl Iterator<Item = &VelocitySource<D>> {
        self.sources.iter().filter_map(|source| source.jet(span))
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.sources.iter().map(SmokeSource::source)
    }

    /// The top speed that the sources set during a span.
    pub fn max_outflow(&self, span: &Range<f64>) -> f32 {
        self.sources.iter().map(|source| source.max_outflow(span)).fold(0.0, f32::max)
    }

    pub fn move_sources(&mut self, grid: &Grid<D>, lattice: &Lattice, step: &Range<f64>) {
        for source in &mut self.sources {
            source.sweep(grid, lattice, step);
        }
    }

    /// Carries the scalars along for a step, and lets them decay.
    pub fn advect(&mut self, carrier: &Carrier<D>, scratch: &mut Scratch) {
        self.transport.advance(&mut self.scalars, carrier, scratch);
    }

    /// Lets the sources set their cells, and any fire burn for a step.
    pub fn emit_and_burn(
        &mut self,
        chambers: &Chambers<D>,
        step: &Range<f64>,
        cell_size: f64,
        scratch: &mut Scratch,
    ) {
        if let Some(mut fire) = self.fire.take() {
            // A source replaces its fuel as that burns. It gives beforehand what the step will need.
            let dt = step.end - step.start;
            self.emit(chambers, step, |source| fire.refill_factor(source.time_on(step), dt));
            fire.burn(chambers, &mut self.scalars, dt, cell_size, scratch);
            self.fire = Some(fire);
        }
        self.emit(chambers, step, |_| 1.0);
    }

    /// Lets the sources set their cells. Each source's fuel is multiplied by its `fuel_factor`.
    fn emit(
        &mut self,
        chambers: &Chambers<D>,
        step: &Range<f64>,
        fuel_factor: impl Fn(&SmokeSource<D>) -> f64,
    ) {
        for ScalarField { spec, values, budget } in &mut self.scalars {
            for (source, &source_value) in self.sources.iter().zip(&spec.at_sources) {
                // A source without fuel, such as an igniter, leaves the fuel in its cells alone.
                let is_fuel = spec.name == FUEL;
                if !source.emits(step) || (is_fuel && source_value == 0.0) {
                    continue;
                }
                let factor = if is_fuel { fuel_factor(source) as f32 } else { 1.0 };
                for (cell, fraction) in source.coverage() {
                    if !chambers.solids().holds_fluid(cell) {
                        continue;
                    }
                    let is_covered = fraction == 1.0;
                    let wanted = source_value as f32 * if is_covered { factor } else { fraction };
                    let change = wanted - values[cell];
                    // A cell that is only grazed never loses what it has.
                    if is_covered || change * wanted > 0.0 {
                        budget.emitted += f64::from(change * chambers.volume(cell));
                        values[cell] = wanted;
                    }
                }
            }
        }
    }

    /// The longest step that resolves any fire during a span, in seconds.
    pub fn longest_step(&self, span: &Range<f64>) -> f64 {
        let Some(fire) = &self.fire else { return f64::INFINITY };
        let temperatures =
            self.scalar(TEMPERATURE).map_or(&[][..], |scalar| &scalar.spec.at_sources);
        let may_light = self.sources.iter().zip(temperatures).any(|(source, &temperature)| {
            source.source().is_on(span) && temperature as f32 > fire.settings().ignition
        });
        if may_light || fire.is_burning() { fire.longest_step() } else { f64::INFINITY }
    }

    /// Writes the divergence that the fire and the sources cause during a step, times the cell size.
    pub fn write_expansion(&self, step: &Range<f64>, cell_size: f64, rates: &mut Field) {
        match &self.fire {
            Some(fire) => fire.write_expansion(step.end - step.start, cell_size, rates),
            None => rates.clear(),
        }
        for source in self.sources.iter().filter(|source| source.emits(step)) {
            for (cell, fraction) in source.coverage() {
                rates[cell] += fraction * source.expansion();
            }
        }
    }

    /// Adds `dt` seconds of the scalars' buoyancy to the velocity.
    pub fn add_buoyancy(&mut self, grid: &Grid<D>, velocity: &mut Faces<D>, dt: f32) {
        let up = self.up;
        for ScalarField { spec, values, .. } in &mut self.scalars {
            if spec.lift == 0.0 {
                continue;
            }
            grid.mirror_along(Site::Cell, values, up);
            let half_gain = 0.5 * spec.lift as f32 * dt;
            for_chunks!(grid, grid.extent(Site::Face(up)), [out = &mut velocity[up]], |at| {
                let sum = at.load(values) + at.below(values, grid.stride(up));
                at.write(out, sum.mul_add(at.splat(half_gain), at.read(out)));
            });
        }
    }

    /// The largest acceleration that the smoke of any source can give, in m/s².
    pub fn max_buoyancy(&self) -> f32 {
        (0..self.sources.len()).map(|source| self.buoyancy_of(source)).fold(0.0, f32::max)
    }

    /// The size of the buoyancy of what a source emits, plus that of what its fuel burns to.
    fn buoyancy_of(&self, source: usize) -> f32 {
        let specs = self.scalars.iter().map(|scalar| &scalar.spec);
        let emitted: f32 =
            specs.map(|spec| spec.at_sources[source] as f32 * spec.lift as f32).sum();
        let Some(fire) = &self.fire else { return emitted.abs() };
        let lift = |name| self.scalar(name).map_or(0.0, |scalar| scalar.spec.lift as f32);
        let fuel = self.scalar(FUEL).map_or(0.0, |fuel| fuel.spec.at_sources[source] as f32);
        let FireSettings { soot, heat, .. } = fire.settings();
        let burnt = (soot * lift(DENSITY) + heat * lift(TEMPERATURE)) * fuel;
        emitted.abs() + burnt.abs()
    }

    /// Each scalar's integral, with a cell's volume as the unit.
    pub fn amounts(&self, chambers: &Chambers<D>) -> Vec<f64> {
        self.scalars.iter().map(|scalar| chambers.integrate(&scalar.values).sum()).collect()
    }

    /// Counts as exited whatever each scalar has less than its `earlier` amount.
    pub fn count_losses_as_exited(&mut self, earlier: &[f64], chambers: &Chambers<D>) {
        let present = self.amounts(chambers);
        for (number, scalar) in self.scalars.iter_mut().enumerate() {
            scalar.budget.exited += earlier[number] - present[number];
        }
    }

    /// Starts the budgets from the present amounts, as if those had just been emitted.
    pub fn restart_budgets(&mut self, chambers: &Chambers<D>) {
        let amounts = self.amounts(chambers);
        for (scalar, amount) in self.scalars.iter_mut().zip(amounts) {
            scalar.budget.emitted = amount;
        }
    }

    pub fn archive_fire(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        if let Some(fire) = &mut self.fire {
            fire.archive(archive, grid);
        }
    }

    pub fn archive_scalars(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        for ScalarField { spec, values, budget } in &mut self.scalars {
            archive.field(spec.name, grid, Site::Cell, values);
            if archive.version() >= 2 {
                archive.value(&format!("budget/{}", spec.name), budget);
            }
        }
    }

    pub fn into_state(self) -> SmokeState {
        SmokeState { scalars: self.scalars, fire: self.fire }
    }

    pub fn take_over(&mut self, old: SmokeState, regrid: &Regrid<D>) {
        for (scalar, old) in self.scalars.iter_mut().zip(&old.scalars) {
            regrid.cells(&old.values, &mut scalar.values);
            scalar.budget = old.budget;
        }
        if let (Some(fire), Some(old)) = (&mut self.fire, &old.fire) {
            fire.take_over(old, regrid);
        }
    }
}
