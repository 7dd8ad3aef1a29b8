//! The conjugate residual method, for small or irregular symmetric systems.

use crate::grid::simd::vectorize;

/// The solve has stalled if the residual's squared norm stays above this fraction of its value at the
/// previous check. The fraction is 0.9².
const STALL_FRACTION: f32 = 0.81;

/// The number of interleaved partial results in a reduction.
const ACCUMULATORS: usize = 32;

/// The working vectors of a conjugate residual solver.
///
/// The method is a relative of conjugate gradients whose residual never grows. So it is safe on a
/// singular system whose right-hand side is slightly inconsistent. There is no preconditioner, so
/// scale the system to a unit diagonal first.
#[derive(Clone, Debug, Default)]
pub(crate) struct ConjugateResidual {
    /// The search direction `p`.
    direction: Vec<f32>,
    /// `A r`.
    applied_residual: Vec<f32>,
    /// `A p`.
    applied_direction: Vec<f32>,
}

impl ConjugateResidual {
    /// Adds `A⁻¹ residual` to `solution`, where `apply(x, y)` sets `y = A x`. Stops when no entry of
    /// `residual` exceeds `target`, or when `patience` iterations have not shrunk its norm by a tenth.
    pub fn solve(
        &mut self,
        mut apply: impl FnMut(&[f32], &mut [f32]),
        solution: &mut [f32],
        residual: &mut [f32],
        target: f32,
        patience: usize,
    ) {
        let Self { direction, applied_residual, applied_direction } = self;
        for vector in [&mut *direction, applied_residual, applied_direction] {
            vector.clear();
            vector.resize(residual.len(), 0.0);
        }
        let mut previous_rho = f32::INFINITY;
        let mut norm_squared_at_last_check = f32::INFINITY;
        vectorize!(|_simd| for iteration in 0.. {
            if is_within(residual, target) {
                return;
            }
            if iteration % patience == 0 {
                let norm_squared = dot(residual, residual);
                if norm_squared >= STALL_FRACTION * norm_squared_at_last_check {
                    return;
                }
                norm_squared_at_last_check = norm_squared;
            }
            // ρ = r · A r,  β = ρ / ρ_previous,  p = r + β p,  α = ρ / |A p|²
            apply(residual, applied_residual);
            let rho = dot(residual, applied_residual);
            let beta = rho / previous_rho;
            previous_rho = rho;
            combine(direction, residual, |p, r| r + beta * p);
            combine(applied_direction, applied_residual, |ap, ar| ar + beta * ap);
            let alpha = rho / dot(applied_direction, applied_direction);
            if !(alpha > 0.0 && alpha.is_finite()) {
                return;
            }
            combine(solution, direction, |x, p| x + alpha * p);
            combine(residual, applied_direction, |r, ap| r - alpha * ap);
        })
    }
}

/// Replaces each entry of `into` by `value(entry, entry of from)`.
#[inline(always)]
fn combine(into: &mut [f32], from: &[f32], value: impl Fn(f32, f32) -> f32) {
    for (entry, &other) in into.iter_mut().zip(from) {
        *entry = value(*entry, other);
    }
}

/// Whether no entry's magnitude exceeds `limit`.
#[inline(always)]
fn is_within(vector: &[f32], limit: f32) -> bool {
    let maxima =
        reduce(vector, vector, |max, entry, _| if entry.abs() > max { entry.abs() } else { max });
    maxima.iter().all(|&max| max <= limit)
}

#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    reduce(a, b, |sum, a, b| sum + a * b).iter().sum()
}

/// Folds the pairs of entries of two vectors by `fold(accumulator, a, b)`, starting from zero. Pair `i`
/// goes to accumulator `i % ACCUMULATORS`, which lets the compiler vectorise the loop.
#[inline(always)]
fn reduce(a: &[f32], b: &[f32], fold: impl Fn(f32, f32, f32) -> f32) -> [f32; ACCUMULATORS] {
    let mut accumulators = [0.0; ACCUMULATORS];
    let (a_groups, a_rest) = a.as_chunks::<ACCUMULATORS>();
    let (b_groups, b_rest) = b.as_chunks::<ACCUMULATORS>();
    for (a_group, b_group) in a_groups.iter().zip(b_groups) {
        for n in 0..ACCUMULATORS {
            accumulators[n] = fold(accumulators[n], a_group[n], b_group[n]);
        }
    }
    for (n, (&a, &b)) in a_rest.iter().zip(b_rest).enumerate() {
        accumulators[n] = fold(accumulators[n], a, b);
    }
    accumulators
}
