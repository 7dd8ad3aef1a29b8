//! Implicit viscosity in variational form (Batty and Bridson 2008).
//!
//! The new velocity minimises `Σ m (u - u*)² + ν Δt Σ V |∇u + ∇uᵀ|² / 2`, where `m` and `V` are the
//! shares of fluid around each sample. Where `V` falls to zero the stress does too, which is the
//! right condition at a free surface and along anything slippery. Rigid motions cost nothing.

#![allow(deprecated)]

mod system;

use self::system::{System, no_slip_velocity};
use super::{Inflows, VelocitySource};
use crate::grid::chunk::{for_chunks, sum_chunks};
use crate::grid::simd::{Real, axes};
use crate::grid::{Faces, Field, Ghost, Grid, Site, components, components_mut};
use crate::solids::Solids;

/// Conjugate gradients, scaled by the diagonal, end when the residual is this small beside the
/// velocity, which is the limit of single precision, or when it has shrunk by this factor.
const ROUNDING: f64 = 1e-6;
const TOLERANCE: f64 = 1e-5;
const MAX_ITERATIONS: usize = 5000;

pub(crate) struct Viscosity<const D: usize> {
    /// `ν / h²`, per second.
    #[deprecated(note = "use rate()")]
    pub rate: f32,
    system: System<D>,
    /// The vectors of conjugate gradients. In 2D their third components are unused.
    residual: [Field; 3],
    direction: [Field; 3],
    product: [Field; 3],
    change: [Field; 3],
    /// On the faces that move with a no-slip solid, the velocity that the last solve would have given a
    /// cell of fluid there. It is the momentum that the solid took.
    #[deprecated(note = "use reaction()")]
    pub reaction: Faces<D>,
}

/// What bounds the viscous fluid.
#[derive(Clone, Copy)]
pub(crate) struct ViscousBoundaries<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    pub inflows: &'a Inflows<D>,
    /// Positive on the nodes beside no-slip solids.
    pub no_slip: Option<&'a Field>,
    /// A liquid's level set.
    pub phi: Option<&'a Field>,
    /// Those that are on.
    pub sources: &'a [&'a VelocitySource<D>],
}

impl<const D: usize> Viscosity<D> {
    /// `rate` is the kinematic viscosity over a cell's side squared.
    pub fn new(grid: &Grid<D>, rate: f32) -> Self {
        let system = System::new(grid);
        let [residual, direction, product, change] =
            [(); 4].map(|()| std::array::from_fn(|_| grid.field()));
        Self { rate, system, residual, direction, product, change, reaction: grid.sparse_faces() }
    }

    pub fn rate(&self) -> f32 {
        self.rate
    }

    pub fn reaction(&self) -> &Faces<D> {
        &self.reaction
    }

    /// Diffuses the velocity for `dt` seconds, and returns whether the solve converged.
    /// It must be the solids' own on closed faces.
    pub fn apply(
        &mut self,
        boundaries: ViscousBoundaries<D>,
        velocity: &mut Faces<D>,
        dt: f32,
    ) -> bool {
        let Self { system, residual, direction, product, change, reaction, .. } = self;
        let grid = &boundaries.solids.grid;
        boundaries.begin_reaction(velocity, reaction);
        system.assemble(boundaries, self.rate * dt, velocity, components_mut(product));
        // One pass serves all components. A face that is not an unknown has no `inverse`.
        let (system, nodes) = (&*system, grid.extent(Site::Node));

        fill_ghosts(grid, velocity, 1.0);
        boundaries.inflows.pin_ghosts(grid, velocity);
        let (mut size, mut rho) = (0.0, 0.0);
        for axis in 0..D {
            direction[axis].clear();
            change[axis].clear();
            size += sum_chunks!(grid, nodes, [], |at| {
                at.load(&velocity[axis]) * at.load(&velocity[axis]) * at.load(&system.mass[axis])
            });
            rho += sum_chunks!(grid, nodes, [out = &mut residual[axis]], |at| {
                if !system.has_unknowns(at) {
                    continue;
                }
                let force = system.force(at, grid, velocity, axis);
                at.write(out, force);
                force * force * at.load(&system.inverse[axis])
            });
        }
        // The error can exceed the residual's norm by the root of the diagonal.
        let floor = ROUNDING.powi(2) * size / f64::from(1.0 + self.rate * dt);
        let (target, mut previous) = (floor.max(TOLERANCE.powi(2) * rho), f64::INFINITY);
        for _ in 0..MAX_ITERATIONS {
            if rho <= target || !rho.is_finite() {
                break;
            }
            let (beta, [x, y, z]) = ((rho / previous) as f32, &mut *direction);
            for_chunks!(grid, nodes, [x = x, y = y, z = z], |at| if system.has_unknowns(at) {
                for (axis, out) in [&mut *x, y, z].into_iter().enumerate().take(D) {
                    let scaled = at.load(&residual[axis]) * at.load(&system.inverse[axis]);
                    at.write(out, at.read(out).mul_add(at.splat(beta), scaled));
                }
            });
            fill_ghosts(grid, components_mut(direction), 0.0);
            let (p, [x, y, z]) = (components::<D>(direction), &mut *product);
            let p_dot_ap = sum_chunks!(grid, nodes, [x = x, y = y, z = z], |at| {
                if !system.has_unknowns(at) {
                    continue;
                }
                let applied: [_; D] = axes!(|axis| at.load(&p[axis]) * at.load(&system.mass[axis])
                    - system.force(at, grid, p, axis));
                let mut sum = at.splat(0.0);
                for (axis, out) in [&mut *x, y, z].into_iter().enumerate().take(D) {
                    at.write(out, applied[axis]);
                    // Past the last unknown, `p` holds ghosts.
                    let own = at.load(&p[axis]).keep(at.load(&system.inverse[axis]).gt(0.0));
                    sum = applied[axis].mul_add(own, sum);
                }
                sum
            });
            let alpha = (rho / p_dot_ap) as f32;
            let ([x, y, z], [u, v, w]) = (&mut *residual, &mut *change);
            previous = rho;
            rho = sum_chunks!(grid, nodes, [x = x, y = y, z = z, u = u, v = v, w = w], |at| {
                if !system.has_unknowns(at) {
                    continue;
                }
                let mut sum = at.splat(0.0);
                let outputs = [(&mut *x, &mut *u), (y, v), (z, w)];
                for (axis, (r, u)) in outputs.into_iter().enumerate().take(D) {
                    at.write(u, at.load(&p[axis]).mul_add(at.splat(alpha), at.read(u)));
                    let left = at.load(&product[axis]).mul_add(at.splat(-alpha), at.read(r));
                    at.write(r, left);
                    sum = (left * left).mul_add(at.load(&system.inverse[axis]), sum);
                }
                sum
            });
        }
        for (axis, faces) in velocity.iter_mut().enumerate() {
            for_chunks!(grid, grid.distinct(Site::Face(axis)), [out = faces], |at| {
                at.write(out, at.read(out) + at.load(&change[axis]));
            });
        }
        if boundaries.no_slip.is_some() {
            (0..D).for_each(|axis| grid.wrap(Site::Face(axis), &mut velocity[axis]));
            system.add_reaction(boundaries, velocity, reaction);
        }
        rho <= target
    }
}

/// Gives the sides that the fluid sticks to their own velocity times `scale`, and wraps periodic
/// ones. No stress crosses the others, so their ghosts do not matter.
fn fill_ghosts<const D: usize>(grid: &Grid<D>, velocity: &mut Faces<D>, scale: f32) {
    for (component, field) in velocity.iter_mut().enumerate() {
        for axis in 0..D {
            let rules = grid.sides[axis].map(|side| match no_slip_velocity(side) {
                Some(own) if axis != component => Ghost::Pinned(own[component] * scale),
                _ => Ghost::Even,
            });
            if grid.periodic(axis) || rules != [Ghost::Even; 2] {
                grid.fill_axis(Site::Face(component), field, axis, rules);
            }
        }
    }
}
