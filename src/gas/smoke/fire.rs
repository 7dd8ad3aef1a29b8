//! Fuel that burns where it is hot enough.
//!
//! With `F` the fuel and `T` the temperature, `dF/dt = -rate · lit(T) · F`. The flame is `lit(T) · F`, and
//! each unit that burns gives some heat, soot and gas.

use super::ScalarField;
use crate::fluid::flush;
use crate::grid::Field;
use crate::grid::chunk::sum_chunks;
use crate::grid::simd::Real;
use crate::solids::Chambers;

/// `lit` rises from 0 to 1 over this range of temperature, so that a flame's edge does not show the cells.
const KINDLING: f32 = 0.1;

pub(crate) struct Fire {
    /// The temperature above which fuel burns.
    pub ignition: f32,
    /// Per second.
    pub rate: f64,
    /// What a unit of fuel adds to the temperature and to the density, and the volumes of gas that it gives.
    pub heat: f32,
    pub soot: f32,
    pub expansion: f32,
    pub flame: Field,
    /// The fuel that has burnt since time 0, with a cell's volume as the unit.
    pub burnt: f64,
}

impl Fire {
    /// Burns for `dt` seconds. The scalars are the density, the temperature and the fuel.
    pub fn burn<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        scalars: &mut [ScalarField],
        dt: f64,
    ) {
        let [density, temperature, fuel, ..] = scalars else {
            unreachable!("a fire has its scalars")
        };
        let Self { ignition, heat, soot, .. } = *self;
        let (grid, share) = (&chambers.solids.grid, (self.mean_rate(dt) * dt) as f32);
        let burnt = sum_chunks!(
            grid,
            grid.cells,
            [
                density = &mut density.values,
                temperature = &mut temperature.values,
                fuel = &mut fuel.values,
                flame = &mut self.flame
            ],
            |at| {
                let lit = ((at.read(temperature) - ignition) * KINDLING.recip()).clamp(0.0, 1.0);
                let burning = flush(lit * at.read(fuel));
                let burnt = burning * share;
                at.write(flame, burning);
                at.write(fuel, at.read(fuel) - burnt);
                at.write(temperature, at.read(temperature) + burnt * heat);
                at.write(density, at.read(density) + burnt * soot);
                burnt * (1.0 - at.load(chambers.solid_shares()))
            }
        );
        self.burnt += burnt;
        density.budget.emitted += burnt * f64::from(soot);
        temperature.budget.emitted += burnt * f64::from(heat);
    }

    /// The share of the flame that burns in a second, on average over a step.
    pub fn mean_rate(&self, dt: f64) -> f64 {
        if dt > 0.0 { -(-self.rate * dt).exp_m1() / dt } else { self.rate }
    }
}
