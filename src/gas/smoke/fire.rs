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

    /// Burns for `dt` seconds. The scalars must include the density, the temperature and the fuel.
    pub(super) fn burn<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        scalars: &mut [ScalarField],
        dt: f64,
    ) {
        let [density, temperature, fuel] = fields_of_fire(scalars);
        let settings = self.settings;
        let FireSettings { heat, soot, .. } = settings;
        let grid = chambers.grid();
        let burnt_fraction = (self.mean_rate(dt) * dt) as f32;
        let total_burnt = sum_chunks!(
            grid,
            grid.cells(),
            [
                density = &mut density.values,
                temperature = &mut temperature.values,
                fuel = &mut fuel.values,
                flame = &mut self.flame
            ],
            |at| {
                let burning = flush_to_zero(settings.lit(at.read(temperature)) * at.read(fuel));
                let burnt = burning * burnt_fraction;
                at.write(flame, burning);
                at.write(fuel, at.read(fuel) - burnt);
                at.write(temperature, at.read(temperature) + burnt * heat);
                at.write(density, at.read(density) + burnt * soot);
                burnt * chambers.volumes_at(at)
            }
        );
        self.count_burnt(total_burnt, density, temperature);
    }

    /// Advances the flame into unlit fuel for `dt` seconds. This follows [`Self::burn`].
    pub(super) fn spread<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        scalars: &mut [ScalarField],
        dt: f64,
        cell_size: f64,
        scratch: &mut Scratch,
    ) {
        let [density, temperature, fuel] = fields_of_fire(scalars);
        let FireSettings { heat, soot, spread, .. } = self.settings;
        let grid = chambers.grid();
        let cells = if heat > 0.0 { spread * dt / cell_size } else { 0.0 };
        let passes = (cells / MAX_SPREAD_PER_PASS).ceil().min(MAX_SPREAD_PASSES);
        // The flame is what would burn as much at the usual rate, so that it gives the right gas.
        let flame_per_fuel = (self.mean_rate(dt) * dt).recip() as f32;
        let [kindling] = scratch.fields();
        for _ in 0..passes as usize {
            grid.mirror(Site::Cell, &mut temperature.values);
            let cells_per_pass = (cells / passes) as f32;
            self.find_kindling(
                chambers,
                &temperature.values,
                &fuel.values,
                cells_per_pass,
                kindling,
            );
            let total_burnt = sum_chunks!(
                grid,
                grid.cells(),
                [
                    density = &mut density.values,
                    temperature = &mut temperature.values,
                    fuel = &mut fuel.values,
                    flame = &mut self.flame
                ],
                |at| {
                    let burnt = at.load(kindling);
                    if !burnt.gt(0.0).any() {
                        continue;
                    }
                    at.write(flame, at.read(flame) + burnt * flame_per_fuel);
                    at.write(fuel, at.read(fuel) - burnt);
                    at.write(temperature, at.read(temperature) + burnt * heat);
                    at.write(density, at.read(density) + burnt * soot);
                    burnt * chambers.volumes_at(at)
                }
            );
            self.count_burnt(total_burnt, density, temperature);
            if total_burnt == 0.0 {
                break;
            }
        }
    }

    /// Sets `kindling` to the fuel that each cell burns while the flame advances by some `cells`.
    /// Fuel that is too thin to light itself does not burn.
    fn find_kindling<const D: usize>(
        &self,
        chambers: &Chambers<D>,
        temperature: &Field,
        fuel: &Field,
        cells: f32,
        kindling: &mut Field,
    ) {
        let settings = self.settings;
        let grid = chambers.grid();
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

    fn count_burnt(
        &mut self,
        burnt: f64,
        density: &mut ScalarField,
        temperature: &mut ScalarField,
    ) {
        self.burnt += burnt;
        density.budget.emitted += burnt * f64::from(self.settings.soot);
        temperature.budget.emitted += burnt * f64::from(self.settings.heat);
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

/// The density, the temperature and the fuel.
fn fields_of_fire(scalars: &mut [ScalarField]) -> [&mut ScalarField; 3] {
    let places = [DENSITY, TEMPERATURE, FUEL].map(|name| {
        let place = scalars.iter().position(|scalar| scalar.spec.name == name);
        place.expect("smoke with fire has this scalar")
    });
    scalars.get_disjoint_mut(places).expect("the names differ")
}
