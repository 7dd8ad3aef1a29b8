//! Fuel that burns where it is hot enough.
//!
//! With `F` the fuel and `T` the temperature, `dF/dt = -rate · lit(T) · F`. The flame is
//! `lit(T) · F`, and each unit of fuel that burns gives some heat, soot and gas.
//!
//! Heat is not conducted, so a flame would never enter cold fuel. It is spread separately: fuel beside
//! a lit cell burns at the rate that lights it in the time that the flame takes to cross a cell.

use super::{DENSITY, FUEL, ScalarField, TEMPERATURE};
use crate::fluid::advection::flush_to_zero;
use crate::grid::chunk::{for_chunks, sum_chunks};
use crate::grid::simd::{Mask, Real};
use crate::grid::{Field, Grid, Scratch, Site};
use crate::solids::Chambers;
use crate::state::{Archive, Regrid};

/// `lit` rises from 0 to 1 over this range of temperature, so that a flame's edge does not show the cells.
const IGNITION_RANGE: f32 = 0.1;

/// A step is at most this many times `1 / rate`, or the flow would lag behind the gas that the fire makes.
const MAX_BURN_PER_STEP: f64 = 0.15;

/// A flame that is nowhere stronger than this has gone out, and no longer limits the step.
const MIN_FLAME: f32 = 0.01;

/// The cells that a flame spreads over in one pass.
const MAX_SPREAD_PER_PASS: f64 = 0.34;

/// Enough passes for 50 cells a step, beyond which a run means little.
const MAX_SPREAD_PASSES: f64 = 150.0;

#[derive(Clone, Copy)]
pub(crate) struct FireSettings {
    /// The temperature above which fuel burns.
    pub ignition: f32,
    /// Per second.
    pub rate: f64,
    /// What a unit of fuel adds to the temperature.
    pub heat: f32,
    /// What a unit of fuel adds to the density.
    pub soot: f32,
    /// The volumes of gas that a unit of fuel gives.
    pub expansion: f32,
    /// The speed at which a flame advances into unlit fuel, in m/s.
    pub spread: f64,
}

impl FireSettings {
    /// `lit(T)`.
    #[inline(always)]
    fn lit<R: Real>(self, temperature: R) -> R {
        ((temperature - self.ignition) * IGNITION_RANGE.recip()).clamp(0.0, 1.0)
    }
}

pub(crate) struct Fire {
    settings: FireSettings,
    flame: Field,
    burnt: f64,
}

impl Fire {
    pub(super) fn new<const D: usize>(grid: &Grid<D>, settings: FireSettings) -> Self {
        Self { settings, flame: grid.field(), burnt: 0.0 }
    }

    pub fn settings(&self) -> FireSettings {
        self.settings
    }

    /// On cells, as of the last step.
    pub fn flame(&self) -> &Field {
        &self.flame
    }

    /// The fuel that has burnt since time 0, with a cell's volume as the unit.
    pub fn burnt(&self) -> f64 {
        self.burnt
    }

    /// Burns for `dt` seconds, and then advances the flame into unlit fuel. The scalars must include
    /// the density, the temperature and the fuel.
    pub(super) fn burn<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        scalars: &mut [ScalarField],
        dt: f64,
        cell_size: f64,
        scratch: &mut Scratch,
    ) {
        let mut fields = FireFields::of(scalars);
        let settings = self.settings;
        let grid = chambers.grid();
        let [burnt] = scratch.fields();
        let burnt_fraction = (self.mean_rate(dt) * dt) as f32;
        for_chunks!(grid, grid.cells(), [flame = &mut self.flame, out = burnt], |at| {
            let lit = settings.lit(at.load(&fields.temperature.values));
            let burning = flush_to_zero(lit * at.load(&fields.fuel.values));
            at.write(flame, burning);
            at.write(out, burning * burnt_fraction);
        });
        self.consume(chambers, &mut fields, burnt, 0.0);

        let cells = if settings.heat > 0.0 { settings.spread * dt / cell_size } else { 0.0 };
        let passes = (cells / MAX_SPREAD_PER_PASS).ceil().min(MAX_SPREAD_PASSES);
        for _ in 0..passes as usize {
            grid.mirror(Site::Cell, &mut fields.temperature.values);
            self.find_kindling(chambers, &fields, (cells / passes) as f32, burnt);
            // The flame is what would burn as much at the usual rate, so that it gives the right gas.
            if self.consume(chambers, &mut fields, burnt, burnt_fraction.recip()) == 0.0 {
                break;
            }
        }
    }

    /// Turns the fuel that is `burnt` in each cell into heat and soot, and adds `flame_per_fuel` times
    /// it to the flame. Returns its total.
    fn consume<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        fields: &mut FireFields,
        burnt: &Field,
        flame_per_fuel: f32,
    ) -> f64 {
        let FireSettings { heat, soot, .. } = self.settings;
        let grid = chambers.grid();
        let total = sum_chunks!(
            grid,
            grid.cells(),
            [
                density = &mut fields.density.values,
                temperature = &mut fields.temperature.values,
                fuel = &mut fields.fuel.values,
                flame = &mut self.flame
            ],
            |at| {
                let burnt = at.load(burnt);
                if !burnt.abs().gt(0.0).any() {
                    continue;
                }
                at.write(flame, at.read(flame) + burnt * flame_per_fuel);
                at.write(fuel, at.read(fuel) - burnt);
                at.write(temperature, at.read(temperature) + burnt * heat);
                at.write(density, at.read(density) + burnt * soot);
                burnt * chambers.volumes_at(at)
            }
        );
        self.burnt += total;
        fields.density.budget.emitted += total * f64::from(soot);
        fields.temperature.budget.emitted += total * f64::from(heat);
        total
    }

    /// Sets `kindling` to the fuel that each cell burns while the flame advances by some `cells`.
    /// Fuel that is too thin to light itself does not burn.
    fn find_kindling<const D: usize>(
        &self,
        chambers: &Chambers<D>,
        fields: &FireFields,
        cells: f32,
        kindling: &mut Field,
    ) {
        let settings = self.settings;
        let grid = chambers.grid();
        let temperature = &fields.temperature.values;
        let fuel = &fields.fuel.values;
        let lit_temperature = settings.ignition.max(0.0) + IGNITION_RANGE;
        for_chunks!(grid, grid.cells(), [out = kindling], |at| {
            let lacking = lit_temperature - at.load(temperature);
            let is_flammable = lacking.gt(0.0) & lacking.less(at.load(fuel) * settings.heat);
            let mut exposure_squared = at.splat(0.0);
            if is_flammable.any() {
                for (open, stride) in chambers.solids().open().iter().zip(grid.strides()) {
                    let lower =
                        settings.lit(at.below(temperature, stride)).keep(at.load(open).gt(0.0));
                    let upper = settings
                        .lit(at.above(temperature, stride))
                        .keep(at.above(open, stride).gt(0.0));
                    let exposure = lower.max(upper);
                    exposure_squared = exposure_squared + exposure * exposure;
                }
            }
            let heating = (exposure_squared.sqrt() * (lit_temperature * cells)).min(lacking);
            at.write(out, (heating * settings.heat.recip()).keep(is_flammable));
        });
    }

    /// The multiple of its fuel that a source must give at the start of a step of `dt` seconds, for as
    /// much to burn as if it held the fuel steady for `time_on` seconds.
    pub(super) fn refill_factor(&self, time_on: f64, dt: f64) -> f64 {
        if dt > 0.0 { self.settings.rate * time_on / (self.mean_rate(dt) * dt) } else { 1.0 }
    }

    pub(super) fn is_burning(&self) -> bool {
        self.flame.iter().any(|&flame| flame > MIN_FLAME)
    }

    /// In seconds.
    pub(super) fn longest_step(&self) -> f64 {
        MAX_BURN_PER_STEP / self.settings.rate
    }

    /// Writes the divergence that the flame causes during a step, times the cell size.
    pub(super) fn write_expansion(&self, dt: f64, cell_size: f64, rates: &mut Field) {
        let factor = self.settings.expansion * (self.mean_rate(dt) * cell_size) as f32;
        rates.combine(&self.flame, |_, flame| factor * flame);
    }

    /// `(1 - exp(-rate · dt)) / dt`: the fraction of the flame that burns in a second, on average
    /// over a step.
    fn mean_rate(&self, dt: f64) -> f64 {
        let rate = self.settings.rate;
        if dt > 0.0 { -(-rate * dt).exp_m1() / dt } else { rate }
    }

    pub(super) fn archive<const D: usize>(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        archive.field("flame", grid, Site::Cell, &mut self.flame);
        archive.value("burnt", &mut self.burnt);
    }

    pub(super) fn take_over<const D: usize>(&mut self, old: &Self, regrid: &Regrid<D>) {
        regrid.cells(&old.flame, &mut self.flame);
        self.burnt = old.burnt;
    }
}

/// The scalars that fire changes.
struct FireFields<'a> {
    density: &'a mut ScalarField,
    temperature: &'a mut ScalarField,
    fuel: &'a mut ScalarField,
}

impl<'a> FireFields<'a> {
    fn of(scalars: &'a mut [ScalarField]) -> Self {
        let places = [DENSITY, TEMPERATURE, FUEL].map(|name| {
            let place = scalars.iter().position(|scalar| scalar.spec.name == name);
            place.expect("smoke with fire has this scalar")
        });
        let [density, temperature, fuel] =
            scalars.get_disjoint_mut(places).expect("the names differ");
        Self { density, temperature, fuel }
    }
}
