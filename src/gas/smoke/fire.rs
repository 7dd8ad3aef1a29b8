//! Fuel that burns where it is hot enough.
//!
//! With `F` the fuel and `T` the temperature, `dF/dt = -rate · lit(T) · F`. The flame is
//! `lit(T) · F`, and each unit of fuel that burns gives some heat, soot and gas.

use super::{DENSITY, FUEL, ScalarField, TEMPERATURE};
use crate::fluid::advection::flush_to_zero;
use crate::grid::chunk::sum_chunks;
use crate::grid::simd::Real;
use crate::grid::{Field, Grid, Site};
use crate::solids::Chambers;
use crate::state::{Archive, Regrid};

/// `lit` rises from 0 to 1 over this range of temperature, so that a flame's edge does not show the cells.
const IGNITION_RANGE: f32 = 0.1;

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
        let places = [DENSITY, TEMPERATURE, FUEL].map(|name| {
            let place = scalars.iter().position(|scalar| scalar.spec.name == name);
            place.expect("smoke with fire has this scalar")
        });
        let [density, temperature, fuel] =
            scalars.get_disjoint_mut(places).expect("the names differ");
        let FireSettings { ignition, heat, soot, .. } = self.settings;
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
                let above_ignition = at.read(temperature) - ignition;
                let lit = (above_ignition * IGNITION_RANGE.recip()).clamp(0.0, 1.0);
                let burning = flush_to_zero(lit * at.read(fuel));
                let burnt = burning * burnt_fraction;
                at.write(flame, burning);
                at.write(fuel, at.read(fuel) - burnt);
                at.write(temperature, at.read(temperature) + burnt * heat);
                at.write(density, at.read(density) + burnt * soot);
                burnt * (1.0 - at.load(chambers.solid_fractions()))
            }
        );
        self.burnt += total_burnt;
        density.budget.emitted += total_burnt * f64::from(soot);
        temperature.budget.emitted += total_burnt * f64::from(heat);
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
