//! Rigid bodies in the pressure solve, after Batty, Bertails and Bridson (2007).
//!
//! Let `V` be a body's generalised velocity, and `J V` the flux that the body's motion draws out of
//! each cell. A pressure `p` exerts the generalised impulse `Jᵀ p` on the body, and so changes its
//! velocity by `ΔV = M⁻¹ Jᵀ p`. That change adds the flux `J ΔV`, so the pressure equation `A p = b`
//! becomes
//!
//! ```text
//! (A + Σ J M⁻¹ Jᵀ) p = b
//! ```
//!
//! `b` is each cell's net inflow, with the bodies moving as all their other forces leave them.
//!
//! The sum has one term for each body. A term is dense over the cells that the body touches, but `J` has only
//! six columns. So the term has rank at most 6, and is applied as three products and never formed.
//! Body and fluid are solved together, so their velocities agree at the end however light the body is.
//!
//! In a [`CompressibleChamber`], the mean of `J` over the chamber is subtracted from each row, just as
//! the mean of `b` is subtracted from `b`. If only `b` lost its mean, a constant pressure in the
//! chamber would still push on the bodies, although their motion no longer compresses it. That force
//! would have no reaction and would feed the bodies energy. With the mean removed from `J` too, a
//! constant pressure does no work.

use std::ops::Range;

/// A rigid body's generalised velocity (linear, then angular) or generalised force (force, then
/// torque).
pub(crate) type SpatialVector = [f64; 6];

/// The factors of one body's term `J M⁻¹ Jᵀ`.
pub(crate) struct CoupledBody {
    /// The rows of `J` that are not zero, each with the index of its cell.
    pub rows: Vec<(usize, SpatialVector)>,
    /// `M⁻¹`, with the mass of a cell of fluid as the unit.
    pub inverse_mass: [SpatialVector; 6],
}

/// A sealed chamber whose volume the bodies change, and whose fluid may be compressed to let them.
pub(crate) struct CompressibleChamber {
    /// The chamber's cells, as runs of consecutive indices.
    pub runs: Vec<Range<usize>>,
    /// For each body, the mean of the rows of `J` over the chamber's cells.
    pub means: Vec<SpatialVector>,
}

/// The low-rank terms that all bodies add to the pressure matrix.
#[derive(Default)]
pub(crate) struct BodyCoupling {
    pub bodies: Vec<CoupledBody>,
    pub chambers: Vec<CompressibleChamber>,
}

impl BodyCoupling {
    /// `ΔV = M⁻¹ Jᵀ p` for each body.
    pub fn velocity_changes(&self, pressure: &[f32]) -> Vec<SpatialVector> {
        let impulses = self.impulses(pressure);
        self.bodies
            .iter()
            .zip(&impulses)
            .map(|(body, impulse)| body.velocity_change(impulse))
            .collect()
    }

    /// `Jᵀ p` for each body.
    fn impulses(&self, pressure: &[f32]) -> Vec<SpatialVector> {
        let mut impulses = vec![[0.0; 6]; self.bodies.len()];
        for (impulse, body) in impulses.iter_mut().zip(&self.bodies) {
            for (cell, row) in &body.rows {
                for n in 0..6 {
                    impulse[n] += row[n] * f64::from(pressure[*cell]);
                }
            }
        }
        for chamber in &self.chambers {
            let pressure_sum = chamber.sum_of(pressure);
            for (impulse, mean) in impulses.iter_mut().zip(&chamber.means) {
                for n in 0..6 {
                    impulse[n] -= mean[n] * pressure_sum;
                }
            }
        }
        impulses
    }

    /// Adds `Σ J M⁻¹ Jᵀ x` to `product`, and returns the quadratic form `x · Σ J M⁻¹ Jᵀ x`.
    pub fn apply(&self, x: &[f32], product: &mut [f32]) -> f64 {
        let velocity_changes = self.velocity_changes(x);
        let mut quadratic_form = 0.0;
        for (body, &change) in self.bodies.iter().zip(&velocity_changes) {
            for (cell, flux) in body.fluxes(change) {
                product[cell] += flux;
                quadratic_form += f64::from(flux * x[cell]);
            }
        }
        for chamber in &self.chambers {
            let per_body = chamber.means.iter().zip(&velocity_changes);
            let mean_flux: f64 = per_body.map(|(mean, change)| dot(mean, change)).sum();
            for run in &chamber.runs {
                for entry in &mut product[run.clone()] {
                    *entry -= mean_flux as f32;
                }
            }
            quadratic_form -= mean_flux * chamber.sum_of(x);
        }
        quadratic_form
    }
}

impl CompressibleChamber {
    /// The sum of a field over the chamber's cells.
    fn sum_of(&self, field: &[f32]) -> f64 {
        self.runs.iter().flat_map(|run| &field[run.clone()]).map(|&value| f64::from(value)).sum()
    }
}

impl CoupledBody {
    /// The index of each cell that the body touches, with that cell's entry of `J velocity`.
    pub fn fluxes(&self, velocity: SpatialVector) -> impl Iterator<Item = (usize, f32)> {
        self.rows.iter().map(move |(cell, row)| (*cell, dot(row, &velocity) as f32))
    }

    /// `M⁻¹ impulse`.
    fn velocity_change(&self, impulse: &SpatialVector) -> SpatialVector {
        std::array::from_fn(|n| dot(&self.inverse_mass[n], impulse))
    }
}

fn dot(a: &SpatialVector, b: &SpatialVector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
