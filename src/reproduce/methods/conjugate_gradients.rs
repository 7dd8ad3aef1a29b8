//! Conjugate gradients as the paper uses them: in double precision, with a Jacobi preconditioner.
//!
//! With `M = diag(A)`, an iteration is
//!
//! ```text
//! r ← r - α A p        ρ = r · M⁻¹r        β = ρ / ρ_previous
//! x ← x + α p          p ← M⁻¹r + β p      α = ρ / (p · A p)
//! ```
//!
//! The first iteration has `α = β = 0`, so it only sets `p = M⁻¹b`.

use rayon::prelude::*;

use crate::reproduce::error::{ReproduceError, Result};

/// The number of entries in one parallel task.
pub(super) const CHUNK: usize = 1 << 11;

const MAX_ITERATIONS: usize = 20_000;

/// Solves `A x = b` until `‖r‖ ≤ tolerance · ‖b‖` in the L2 norm. `apply(x, y)` must set `y = A x`.
///
/// An entry whose `diagonal` is zero is not an unknown, and stays zero.
pub(super) fn solve(
    mut apply: impl FnMut(&[f64], &mut [f64]),
    diagonal: &[f32],
    right_side: Vec<f64>,
    tolerance: f64,
) -> Result<Vec<f64>> {
    let mut vectors = Vectors::new(diagonal, right_side);
    let mut alpha = 0.0;
    let mut rho = f64::INFINITY;
    let mut target_squared = 0.0;
    for iteration in 0..MAX_ITERATIONS {
        let norms = vectors.update_residual(alpha);
        if iteration == 0 {
            target_squared = norms.squared * tolerance * tolerance;
        }
        let beta = norms.preconditioned / rho;
        rho = norms.preconditioned;
        vectors.update_solution_and_direction(alpha, beta);
        if norms.squared <= target_squared {
            return Ok(vectors.solution);
        }
        apply(&vectors.direction, &mut vectors.product);
        alpha = rho / dot(&vectors.direction, &vectors.product);
    }
    Err(ReproduceError::Stalled(MAX_ITERATIONS))
}

struct Vectors {
    /// `M⁻¹`, which is zero for the entries that are not unknowns.
    inverse_diagonal: Vec<f32>,
    /// `x`.
    solution: Vec<f64>,
    /// `r`.
    residual: Vec<f64>,
    /// `p`.
    direction: Vec<f64>,
    /// `A p`.
    product: Vec<f64>,
}

#[derive(Default)]
struct ResidualNorms {
    /// `r · r`.
    squared: f64,
    /// `r · M⁻¹r`.
    preconditioned: f64,
}

impl Vectors {
    fn new(diagonal: &[f32], right_side: Vec<f64>) -> Self {
        let inverse_diagonal =
            diagonal.iter().map(|&entry| if entry > 0.0 { entry.recip() } else { 0.0 }).collect();
        let mut residual = right_side;
        for (r, &entry) in residual.iter_mut().zip(diagonal) {
            if entry == 0.0 {
                *r = 0.0;
            }
        }
        let len = residual.len();
        Self {
            inverse_diagonal,
            solution: vec![0.0; len],
            residual,
            direction: vec![0.0; len],
            product: vec![0.0; len],
        }
    }

    /// Sets `r ← r - α A p`, and measures the new residual in the same pass.
    fn update_residual(&mut self, alpha: f64) -> ResidualNorms {
        let chunks = (self.residual.par_chunks_mut(CHUNK))
            .zip(self.product.par_chunks(CHUNK))
            .zip(self.inverse_diagonal.par_chunks(CHUNK));
        let parts = collect_in_order(chunks.map(|((residual, product), inverse_diagonal)| {
            let mut norms = ResidualNorms::default();
            for ((r, ap), &inverse) in residual.iter_mut().zip(product).zip(inverse_diagonal) {
                *r -= if inverse > 0.0 { alpha * ap } else { 0.0 };
                norms.squared += *r * *r;
                norms.preconditioned += *r * *r * f64::from(inverse);
            }
            norms
        }));
        ResidualNorms {
            squared: parts.iter().map(|part| part.squared).sum(),
            preconditioned: parts.iter().map(|part| part.preconditioned).sum(),
        }
    }

    /// Sets `x ← x + α p` and then `p ← M⁻¹r + β p`, in one pass.
    fn update_solution_and_direction(&mut self, alpha: f64, beta: f64) {
        let outputs = self.solution.par_chunks_mut(CHUNK).zip(self.direction.par_chunks_mut(CHUNK));
        let inputs = self.residual.par_chunks(CHUNK).zip(self.inverse_diagonal.par_chunks(CHUNK));
        outputs.zip(inputs).for_each(|((solution, direction), (residual, inverse_diagonal))| {
            let outputs = solution.iter_mut().zip(direction);
            let inputs = residual.iter().zip(inverse_diagonal);
            for ((x, p), (r, &inverse)) in outputs.zip(inputs) {
                *x += alpha * *p;
                *p = r * f64::from(inverse) + beta * *p;
            }
        });
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let chunks = a.par_chunks(CHUNK).zip(b.par_chunks(CHUNK));
    let parts: Vec<f64> =
        collect_in_order(chunks.map(|(a, b)| a.iter().zip(b).map(|(a, b)| a * b).sum()));
    parts.iter().sum()
}

/// Collects the chunks' partial sums, so that they are added in the same order on any number of
/// threads.
fn collect_in_order<T: Send>(parts: impl IndexedParallelIterator<Item = T>) -> Vec<T> {
    parts.with_min_len(8).collect()
}
