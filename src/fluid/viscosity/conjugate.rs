//! Conjugate gradients for the viscous system, preconditioned by its diagonal.
//!
//! The matrix is `A p = m p - F(p)`, and `M` is its diagonal. The loops run over the nodes' extent,
//! which covers the faces of every axis, so that one pass can serve all components. `M⁻¹` is zero on
//! the faces that are not unknowns.

use std::array::from_fn;

use super::bodies::BodyIteration;
use super::boundaries::fill_ghosts;
use super::system::System;
use crate::grid::chunk::{for_chunks, sum_chunks};
use crate::grid::simd::{Real, axes};
use crate::grid::{Faces, Field, Grid, Site, components, components_mut};

/// The solve ends when the residual's norm has shrunk by this factor.
const TOLERANCE: f64 = 1e-5;

const MAX_ITERATIONS: usize = 5000;

/// The vectors of the iteration. In 2D their third components are unused.
pub(super) struct ConjugateGradients<const D: usize> {
    /// `r`.
    residual: [Field; 3],
    /// The search direction `p`.
    direction: [Field; 3],
    /// `A p`.
    product: [Field; 3],
    /// `δ`.
    solution: [Field; 3],
}

impl<const D: usize> ConjugateGradients<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self {
            residual: from_fn(|_| grid.field()),
            direction: from_fn(|_| grid.field()),
            product: from_fn(|_| grid.field()),
            solution: from_fn(|_| grid.field()),
        }
    }

    /// A staggered field that is free for other work between solves.
    pub fn spare(&mut self) -> &mut Faces<D> {
        components_mut(&mut self.product)
    }

    /// The change in velocity that the last solve found.
    pub fn solution(&self) -> &Faces<D> {
        components(&self.solution)
    }

    /// `F(velocity)`, between [`Self::start`] and [`Self::solve`].
    pub fn initial_residual(&self) -> &Faces<D> {
        components(&self.residual)
    }

    /// Solves `A δ = F(velocity)`, given the `ρ = r · M⁻¹ r` from [`Self::start`], and returns whether
    /// it converged. The iteration also ends when `ρ` falls to `rounding_floor`.
    pub fn solve(
        &mut self,
        grid: &Grid<D>,
        system: &System<D>,
        bodies: &mut [BodyIteration],
        fluid_rho: f64,
        rounding_floor: f64,
    ) -> bool {
        let mut rho = fluid_rho + bodies.iter().map(BodyIteration::rho).sum::<f64>();
        let target = rounding_floor.max(TOLERANCE.powi(2) * rho);
        // Infinity makes the first `β` zero.
        let mut previous_rho = f64::INFINITY;
        for _ in 0..MAX_ITERATIONS {
            if rho <= target || !rho.is_finite() {
                break;
            }
            let beta = (rho / previous_rho) as f32;
            self.update_direction(grid, system, beta);
            for body in &mut *bodies {
                body.update_direction(beta, &mut self.direction);
            }
            fill_ghosts(grid, components_mut(&mut self.direction), 0.0);
            let mut p_dot_ap = self.multiply(grid, system);
            for body in &mut *bodies {
                p_dot_ap += body.multiply(&self.product);
            }
            let alpha = (rho / p_dot_ap) as f32;
            previous_rho = rho;
            rho = self.advance(grid, system, alpha);
            for body in &mut *bodies {
                body.advance(alpha);
                rho += body.rho();
            }
        }
        rho <= target
    }

    /// Sets `δ = 0`, `p = 0` and `r = F(velocity)`. Returns `ρ`. The velocity's ghosts must be set.
    pub fn start(&mut self, grid: &Grid<D>, system: &System<D>, velocity: &Faces<D>) -> f64 {
        let mut rho = 0.0;
        for axis in 0..D {
            self.direction[axis].clear();
            self.solution[axis].clear();
            let residual = &mut self.residual[axis];
            rho += sum_chunks!(
                grid,
                system.support().active(grid.extent(Site::Node)),
                [out = residual],
                |at| {
                    if !system.has_unknowns(at) {
                        continue;
                    }
                    let force = system.force(at, grid, velocity, axis);
                    at.write(out, force);
                    force * force * at.load(&system.inverse_diagonal()[axis])
                }
            );
        }
        rho
    }

    /// Sets `p = M⁻¹ r + β p`.
    fn update_direction(&mut self, grid: &Grid<D>, system: &System<D>, beta: f32) {
        let residual = &self.residual;
        let [x, y, z] = &mut self.direction;
        for_chunks!(
            grid,
            system.support().active(grid.extent(Site::Node)),
            [x = x, y = y, z = z],
            |at| {
                if !system.has_unknowns(at) {
                    continue;
                }
                for (axis, out) in [&mut *x, y, z].into_iter().enumerate().take(D) {
                    let preconditioned =
                        at.load(&residual[axis]) * at.load(&system.inverse_diagonal()[axis]);
                    at.write(out, at.read(out).mul_add(at.splat(beta), preconditioned));
                }
            }
        );
    }

    /// Computes `A p`, and returns `p · A p`.
    fn multiply(&mut self, grid: &Grid<D>, system: &System<D>) -> f64 {
        let direction = components::<D>(&self.direction);
        let [x, y, z] = &mut self.product;
        sum_chunks!(
            grid,
            system.support().active(grid.extent(Site::Node)),
            [x = x, y = y, z = z],
            |at| {
                if !system.has_unknowns(at) {
                    continue;
                }
                let product: [_; D] = axes!(|axis| {
                    let inertia = at.load(&direction[axis]) * at.load(&system.mass()[axis]);
                    inertia - system.force(at, grid, direction, axis)
                });
                let mut sum = at.splat(0.0);
                for (axis, out) in [&mut *x, y, z].into_iter().enumerate().take(D) {
                    at.write(out, product[axis]);
                    // Past the last unknown of a row, `p` holds ghosts, which must not be counted.
                    let is_unknown = at.load(&system.inverse_diagonal()[axis]).gt(0.0);
                    sum = product[axis].mul_add(at.load(&direction[axis]).keep(is_unknown), sum);
                }
                sum
            }
        )
    }

    /// Sets `δ += α p` and `r -= α A p`. Returns the new `ρ`.
    fn advance(&mut self, grid: &Grid<D>, system: &System<D>, alpha: f32) -> f64 {
        let direction = &self.direction;
        let product = &self.product;
        let nodes = system.support().active(grid.extent(Site::Node));
        let [x, y, z] = &mut self.residual;
        let [u, v, w] = &mut self.solution;
        sum_chunks!(grid, nodes, [x = x, y = y, z = z, u = u, v = v, w = w], |at| {
            if !system.has_unknowns(at) {
                continue;
            }
            let mut sum = at.splat(0.0);
            let outputs = [(&mut *x, &mut *u), (y, v), (z, w)];
            for (axis, (residual, solution)) in outputs.into_iter().enumerate().take(D) {
                let delta = at.load(&direction[axis]).mul_add(at.splat(alpha), at.read(solution));
                at.write(solution, delta);
                let r = at.load(&product[axis]).mul_add(at.splat(-alpha), at.read(residual));
                at.write(residual, r);
                sum = (r * r).mul_add(at.load(&system.inverse_diagonal()[axis]), sum);
            }
            sum
        })
    }
}
