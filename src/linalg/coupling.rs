//! Rigid bodies in the pressure solve, after Batty, Bertails and Bridson (2007).
//!
//! With `J` the flux that a body's six velocities draw out of each cell, a pressure `p` changes those
//! velocities by `M⁻¹ Jᵀ p`. So the matrix gains `J M⁻¹ Jᵀ`, which has rank 6. However light the body,
//! it and the fluid then agree at the end of the solve.

use std::array::from_fn;

/// A velocity and a spin, or a force and a torque.
pub(crate) type Six = [f64; 6];

pub(crate) struct CoupledBody {
    /// The rows of `J` that are not zero, each with its cell.
    pub rows: Vec<(usize, Six)>,
    /// `M⁻¹`, with the mass of a cell of fluid as the unit.
    pub inverse_mass: [Six; 6],
}

impl CoupledBody {
    /// `M⁻¹ Jᵀ p`.
    pub fn response(&self, pressure: &[f32]) -> Six {
        let mut push = [0.0; 6];
        for (cell, row) in &self.rows {
            (0..6).for_each(|n| push[n] += row[n] * f64::from(pressure[*cell]));
        }
        from_fn(|n| dot(&self.inverse_mass[n], &push))
    }

    /// Each cell with its entry of `J velocity`.
    pub fn fluxes(&self, velocity: Six) -> impl Iterator<Item = (usize, f32)> {
        self.rows.iter().map(move |(cell, row)| (*cell, dot(row, &velocity) as f32))
    }
}

fn dot(a: &Six, b: &Six) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
