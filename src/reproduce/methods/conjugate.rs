//! Conjugate gradients as the paper uses them: in double precision, with a diagonal preconditioner.

use rayon::prelude::*;

use crate::reproduce::{ReproduceError, Result};

/// The entries that one task takes.
pub(super) const CHUNK: usize = 1 << 11;
const MAX_ITERATIONS: usize = 20_000;

/// Solves `A x = b` until the residual's L2 norm has shrunk to `tolerance` of that of `b`.
/// `apply(x, y)` sets `y = A x`. Entries whose `diagonal` is zero are no unknowns, and stay zero.
pub(super) fn solve(
    mut apply: impl FnMut(&[f64], &mut [f64]),
    diagonal: &[f32],
    mut residual: Vec<f64>,
    tolerance: f64,
) -> Result<Vec<f64>> {
    let inverse: Vec<f32> =
        diagonal.iter().map(|&d| if d > 0.0 { d.recip() } else { 0.0 }).collect();
    residual.iter_mut().zip(diagonal).filter(|(_, d)| **d == 0.0).for_each(|(r, _)| *r = 0.0);
    let [mut solution, mut direction, mut applied] = [(); 3].map(|()| vec![0.0; residual.len()]);
    let (mut step, mut energy, mut target) = (0.0, f64::INFINITY, None);
    for _ in 0..MAX_ITERATIONS {
        let rows = residual.par_chunks_mut(CHUNK).zip(applied.par_chunks(CHUNK));
        let [square, weighted] =
            total(rows.zip(inverse.par_chunks(CHUNK)).map(|((r, q), inverse)| {
                let mut sums = [0.0; 2];
                for ((r, q), &inverse) in r.iter_mut().zip(q).zip(inverse) {
                    *r -= if inverse > 0.0 { step * q } else { 0.0 };
                    sums = [sums[0] + *r * *r, sums[1] + *r * *r * f64::from(inverse)];
                }
                sums
            }));
        // With M the diagonal, the energy is r·M⁻¹r, and the next direction is M⁻¹r + β p.
        let beta = weighted / energy;
        energy = weighted;
        let rows = solution.par_chunks_mut(CHUNK).zip(direction.par_chunks_mut(CHUNK));
        let inputs = residual.par_chunks(CHUNK).zip(inverse.par_chunks(CHUNK));
        rows.zip(inputs).for_each(|((x, p), (r, inverse))| {
            for ((x, p), (r, &inverse)) in x.iter_mut().zip(p).zip(r.iter().zip(inverse)) {
                *x += step * *p;
                *p = r * f64::from(inverse) + beta * *p;
            }
        });
        if square <= *target.get_or_insert(square * tolerance * tolerance) {
            return Ok(solution);
        }
        apply(&direction, &mut applied);
        let rows = direction.par_chunks(CHUNK).zip(applied.par_chunks(CHUNK));
        step = energy / total(rows.map(|(p, q)| [p.iter().zip(q).map(|(p, q)| p * q).sum()]))[0];
    }
    Err(ReproduceError::Stalled(MAX_ITERATIONS))
}

/// Adds up in the same order for any number of threads.
fn total<const N: usize>(parts: impl IndexedParallelIterator<Item = [f64; N]>) -> [f64; N] {
    let parts: Vec<_> = parts.with_min_len(8).collect();
    std::array::from_fn(|n| parts.iter().map(|part| part[n]).sum())
}
