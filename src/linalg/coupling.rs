//! Rigid bodies in the pressure solve, after Batty, Bertails and Bridson (2007).
//!
//! With `J` the flux that a body's six velocities draw out of each cell, a pressure `p` changes those
//! velocities by `M⁻¹ Jᵀ p`. So the matrix gains `J M⁻¹ Jᵀ`, which has rank 6. However light the body,
//! it and the fluid then agree at the end of the solve.
//!
//! In a chamber that may be squeezed, `J` has its mean over the chamber taken out, as the right-hand side has.
//! Otherwise the chamber's constant pressure would hold the bodies in one direction only, and feed them energy.

use std::array::from_fn;
use std::ops::Range;

/// A velocity and a spin, or a force and a torque.
pub(crate) type SpatialVector = [f64; 6];

pub(crate) struct CoupledBody {
    /// The rows of `J` that are not zero, each with its cell.
    pub rows: Vec<(usize, SpatialVector)>,
    /// `M⁻¹`, with the mass of a cell of fluid as the unit.
    pub inverse_mass: [SpatialVector; 6],
}

/// A chamber that may be squeezed, and whose volume the bodies change.
pub(crate) struct CompressibleChamber {
    pub runs: Vec<Range<usize>>,
    /// For each body, the mean of `J` over those cells.
    pub means: Vec<SpatialVector>,
}

#[derive(Default)]
pub(crate) struct BodyCoupling {
    pub bodies: Vec<CoupledBody>,
    pub chambers: Vec<CompressibleChamber>,
}

impl BodyCoupling {
    #[deprecated(note = "use velocity_changes")]
    pub fn responses(&self, pressure: &[f32]) -> Vec<SpatialVector> {
        self.velocity_changes(pressure)
    }

    /// `M⁻¹ Jᵀ p` for each body.
    pub fn velocity_changes(&self, pressure: &[f32]) -> Vec<SpatialVector> {
        let mut pushes = vec![[0.0; 6]; self.bodies.len()];
        for (push, body) in pushes.iter_mut().zip(&self.bodies) {
            for (cell, row) in &body.rows {
                (0..6).for_each(|n| push[n] += row[n] * f64::from(pressure[*cell]));
            }
        }
        for CompressibleChamber { runs, means } in &self.chambers {
            let sum = sum_over(runs, pressure);
            for (push, mean) in pushes.iter_mut().zip(means) {
                (0..6).for_each(|n| push[n] -= mean[n] * sum);
            }
        }
        let each = pushes.iter().zip(&self.bodies);
        each.map(|(push, body)| from_fn(|n| dot(&body.inverse_mass[n], push))).collect()
    }

    /// Adds `J M⁻¹ Jᵀ x` to `product`, and returns `x` times that.
    pub fn apply(&self, x: &[f32], product: &mut [f32]) -> f64 {
        let (responses, mut square) = (self.velocity_changes(x), 0.0);
        for (body, &response) in self.bodies.iter().zip(&responses) {
            for (cell, flux) in body.fluxes(response) {
                product[cell] += flux;
                square += f64::from(flux * x[cell]);
            }
        }
        for CompressibleChamber { runs, means } in &self.chambers {
            let flux: f64 = means.iter().zip(&responses).map(|(mean, gain)| dot(mean, gain)).sum();
            for run in runs {
                product[run.clone()].iter_mut().for_each(|product| *product -= flux as f32);
            }
            square -= flux * sum_over(runs, x);
        }
        square
    }
}

fn sum_over(runs: &[Range<usize>], field: &[f32]) -> f64 {
    runs.iter().flat_map(|run| &field[run.clone()]).map(|&value| f64::from(value)).sum()
}

impl CoupledBody {
    /// Each cell with its entry of `J velocity`.
    pub fn fluxes(&self, velocity: SpatialVector) -> impl Iterator<Item = (usize, f32)> {
        self.rows.iter().map(move |(cell, row)| (*cell, dot(row, &velocity) as f32))
    }
}

fn dot(a: &SpatialVector, b: &SpatialVector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
