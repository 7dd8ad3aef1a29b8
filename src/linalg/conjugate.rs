//! The conjugate residual method, for small or irregular symmetric systems.

use crate::grid::simd::vectorize;

/// An iteration has stalled if a run of them leaves this share of the residual's square: 0.9².
const STALLED: f32 = 0.81;

/// A sibling of conjugate gradients whose residual never grows, so it is safe on a singular system
/// whose right-hand side is slightly inconsistent. Scale the system to a unit diagonal first.
#[derive(Clone, Debug, Default)]
pub(crate) struct ConjugateResidual {
    direction: Vec<f32>,
    applied_residual: Vec<f32>,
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
        let (mut previous, mut milestone) = (f32::INFINITY, f32::INFINITY);
        vectorize!(|_simd| for iteration in 0.. {
            let largest = reduce(
                residual,
                residual,
                |most, r, _| if r.abs() > most { r.abs() } else { most },
            );
            if largest.iter().all(|&entry| entry <= target) {
                return;
            }
            if iteration % patience == 0 {
                let square = dot(residual, residual);
                if square >= STALLED * milestone {
                    return;
                }
                milestone = square;
            }
            apply(residual, applied_residual);
            let rho = dot(residual, applied_residual);
            let beta = rho / previous;
            previous = rho;
            combine(direction, residual, |old, new| new + beta * old);
            combine(applied_direction, applied_residual, |old, new| new + beta * old);
            let alpha = rho / dot(applied_direction, applied_direction);
            if !(alpha > 0.0 && alpha.is_finite()) {
                return;
            }
            combine(solution, direction, |x, p| x + alpha * p);
            combine(residual, applied_direction, |r, p| r - alpha * p);
        })
    }
}

#[inline(always)]
fn combine(into: &mut [f32], from: &[f32], value: impl Fn(f32, f32) -> f32) {
    into.iter_mut().zip(from).for_each(|(a, &b)| *a = value(*a, b));
}

#[inline(always)]
fn dot(a: &[f32], b: &[f32]) -> f32 {
    reduce(a, b, |sum, a, b| sum + a * b).iter().sum()
}

/// Folds two vectors in several interleaved strands, which the compiler can vectorise.
#[inline(always)]
fn reduce(a: &[f32], b: &[f32], fold: impl Fn(f32, f32, f32) -> f32) -> [f32; 32] {
    let mut strands = [0.0; 32];
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<32>(), b.as_chunks::<32>());
    for (a, b) in a.iter().zip(b) {
        for n in 0..32 {
            strands[n] = fold(strands[n], a[n], b[n]);
        }
    }
    for (n, (&a, &b)) in a_rest.iter().zip(b_rest).enumerate() {
        strands[n] = fold(strands[n], a, b);
    }
    strands
}
