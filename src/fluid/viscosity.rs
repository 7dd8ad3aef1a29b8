//! Implicit viscosity in variational form (Batty and Bridson 2008).
//!
//! The new velocity minimises `Σ m (u - u*)² + ν Δt Σ V |∇u + ∇uᵀ|² / 2`, where `m` and `V` are the
//! shares of fluid around each sample. Where `V` falls to zero the stress does too, which is the
//! right condition at a free surface and along anything slippery. Rigid motions cost nothing.

use fearless_simd::Simd;

use super::VelocitySource;
use crate::curl_flow::edges::{Edges, components};
use crate::geometry::Solids;
use crate::grid::chunk::{Chunk, for_chunks, sum_chunks};
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Faces, Field, Ghost, Grid, Side, Site};

/// Conjugate gradients, scaled by the diagonal, end when the residual is this small beside the
/// velocity, which is the limit of single precision, or when it has shrunk by this factor.
const ROUNDING: f64 = 1e-6;
const TOLERANCE: f64 = 1e-5;
const MOST_ITERATIONS: usize = 5000;

/// The most that shear is steepened beside a no-slip surface, which keeps the matrix well scaled.
const STEEPEST: f32 = 10.0;

/// A face with less fluid round it takes no part.
const LEAST_MASS: f32 = 0.01;

pub(crate) struct Viscosity<const D: usize> {
    /// `ν / h²`, per second.
    pub rate: f32,
    system: System<D>,
    residual: Faces<D>,
    direction: Faces<D>,
    product: Faces<D>,
}

/// What bounds the viscous fluid.
#[derive(Clone, Copy)]
pub(crate) struct ViscousBoundaries<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    /// Positive on the nodes beside no-slip solids.
    pub no_slip: Option<&'a Field>,
    /// A liquid's level set.
    pub phi: Option<&'a Field>,
    /// Those that are on.
    pub sources: &'a [&'a VelocitySource<D>],
}

struct System<const D: usize> {
    /// `m`, and one over the matrix's diagonal, or 0 where the velocity is fixed.
    mass: Faces<D>,
    inverse: Faces<D>,
    /// `V ν Δt / h²` for stretching along each axis, on cells, and for shear, on edges.
    stretch: [Field; D],
    shear: Edges,
}

impl<const D: usize> Viscosity<D> {
    /// `rate` is the kinematic viscosity over a cell's side squared.
    pub fn new(grid: &Grid<D>, rate: f32) -> Self {
        let system = System {
            mass: grid.faces(),
            inverse: grid.faces(),
            stretch: grid.faces(),
            shear: grid.edges(),
        };
        Self {
            rate,
            system,
            residual: grid.faces(),
            direction: grid.faces(),
            product: grid.faces(),
        }
    }

    /// Diffuses the velocity for `dt` seconds, and returns whether the solve converged.
    /// It must be the solids' own on closed faces.
    pub fn apply(
        &mut self,
        boundaries: ViscousBoundaries<D>,
        velocity: &mut Faces<D>,
        dt: f32,
    ) -> bool {
        let Self { system, residual, direction, product, .. } = self;
        let grid = &boundaries.solids.grid;
        system.assemble(boundaries, self.rate * dt, velocity, product);
        let extent = |axis| grid.distinct(Site::Face(axis));
        let sum = |term: &mut dyn FnMut(usize) -> f64| (0..D).map(term).sum::<f64>();

        fill_ghosts(grid, velocity, 1.0);
        let size = sum(&mut |axis| {
            sum_chunks!(grid, extent(axis), [out = &mut residual[axis]], |at| {
                at.write(out, system.force(at, grid, velocity, axis));
                at.load(&velocity[axis]) * at.load(&velocity[axis]) * at.load(&system.mass[axis])
            })
        });
        let (mut previous, mut target) = (f64::INFINITY, 0.0);
        for iteration in 0..MOST_ITERATIONS {
            let rho = sum(&mut |axis| {
                sum_chunks!(grid, extent(axis), [], |at| {
                    let r = at.load(&residual[axis]);
                    r * r * at.load(&system.inverse[axis])
                })
            });
            if iteration == 0 {
                // The error can exceed the residual's norm by the root of the diagonal.
                let floor = ROUNDING.powi(2) * size / f64::from(1.0 + self.rate * dt);
                target = floor.max(TOLERANCE.powi(2) * rho);
            }
            if rho <= target {
                return true;
            }
            let beta = (rho / previous) as f32;
            previous = rho;
            for axis in 0..D {
                for_chunks!(grid, extent(axis), [out = &mut direction[axis]], |at| {
                    let kept = if beta == 0.0 { at.splat(0.0) } else { at.read(out) * beta };
                    let r = at.load(&residual[axis]);
                    at.write(out, r.mul_add(at.load(&system.inverse[axis]), kept));
                });
            }
            fill_ghosts(grid, direction, 0.0);
            let p_dot_ap = sum(&mut |axis| {
                sum_chunks!(grid, extent(axis), [out = &mut product[axis]], |at| {
                    if !at.load(&system.inverse[axis]).gt(0.0).any() {
                        continue;
                    }
                    let own = at.load(&direction[axis]);
                    let applied =
                        own * at.load(&system.mass[axis]) - system.force(at, grid, direction, axis);
                    at.write(out, applied);
                    applied * own
                })
            });
            let alpha = (rho / p_dot_ap) as f32;
            if !alpha.is_finite() {
                break;
            }
            for axis in 0..D {
                let (u, r) = (&mut velocity[axis], &mut residual[axis]);
                for_chunks!(grid, extent(axis), [u = u, r = r], |at| {
                    if at.load(&system.inverse[axis]).gt(0.0).any() {
                        at.write(u, at.load(&direction[axis]).mul_add(at.splat(alpha), at.read(u)));
                        at.write(r, at.load(&product[axis]).mul_add(at.splat(-alpha), at.read(r)));
                    }
                });
            }
        }
        false
    }
}

/// The velocity along a side that the fluid sticks to.
fn no_slip_velocity(side: Side) -> Option<[f32; 3]> {
    match side {
        Side::NoSlip(velocity) | Side::Inflow(velocity) => Some(velocity),
        _ => None,
    }
}

/// The distance to the solids at a face's centre.
fn face_distance<const D: usize>(solids: &Solids<D>, normal: usize, face: usize) -> f32 {
    let [a, b] =
        [1, 2].map(|step| if step < D { solids.grid.strides[(normal + step) % D] } else { 0 });
    0.25 * [0, a, b, a + b].map(|offset| solids.distance[face + offset]).iter().sum::<f32>()
}

/// Gives the sides that the fluid sticks to their own velocity times `scale`.
fn fill_ghosts<const D: usize>(grid: &Grid<D>, velocity: &mut Faces<D>, scale: f32) {
    for (component, field) in velocity.iter_mut().enumerate() {
        grid.fill_ghosts(Site::Face(component), field, |axis, end| {
            match no_slip_velocity(grid.sides[axis][end]) {
                Some(own) if axis != component => Ghost::Pinned(own[component] * scale),
                _ => Ghost::Even,
            }
        });
    }
}

impl<const D: usize> System<D> {
    /// Also gives the faces inside no-slip solids those solids' velocity.
    fn assemble(
        &mut self,
        ViscousBoundaries { solids, no_slip, phi, sources }: ViscousBoundaries<D>,
        strength: f32,
        velocity: &mut Faces<D>,
        stress_share: &mut Faces<D>,
    ) {
        let grid = &solids.grid;
        let full = |cell: usize| phi.map_or(1.0, |phi| (0.5 - phi[cell]).clamp(0.0, 1.0));
        let is_fixed = |axis: usize, face: usize| {
            no_slip.is_some_and(|no_slip| no_slip[face] > 0.0) && solids.open[axis][face] <= 0.5
        };
        for axis in 0..D {
            let (site, stride) = (Site::Face(axis), grid.strides[axis]);
            grid.update(grid.extent(site), &mut velocity[axis], |_, face, old| {
                if is_fixed(axis, face) { solids.own_velocity(axis, face) } else { old }
            });
            grid.update(grid.extent(site), &mut self.mass[axis], |_, face, _| {
                let mass = 0.5 * (full(face) + full(face - stride)) * solids.open[axis][face];
                if mass < LEAST_MASS || is_fixed(axis, face) { 0.0 } else { mass }
            });
            // How far a face passes on stress: a solid's does if the fluid sticks to it.
            let mass = &self.mass[axis];
            grid.update(grid.extent(site), &mut stress_share[axis], |_, face, _| {
                if is_fixed(axis, face) { 1.0 } else { mass[face] }
            });
            grid.mirror(site, &mut stress_share[axis]);
            let stress_share = &stress_share[axis];
            grid.update(grid.cells, &mut self.stretch[axis], |_, cell, _| {
                2.0 * strength
                    * full(cell).min(2.0 * stress_share[cell].min(stress_share[cell + stride]))
            });
            grid.fill_ghosts(Site::Cell, &mut self.stretch[axis], |_, _| Ghost::Constant(0.0));
        }
        for c in components::<D>() {
            let (a, b) = ((c + 1) % 3, (c + 2) % 3);
            grid.update(grid.extent(Site::Edge(c)), &mut self.shear[c], |point, edge, _| {
                let slips = |axis| {
                    grid.side_at(Site::Node, point, axis).is_some_and(|side| {
                        side != Side::Periodic && no_slip_velocity(side).is_none()
                    })
                };
                let least = |normal: usize, across: usize| {
                    stress_share[normal][edge]
                        .min(stress_share[normal][edge - grid.strides[across]])
                };
                // Between a free face and a fixed one, the shear acts over the way to the surface only.
                let steepness = |normal: usize, across: usize| {
                    let faces = [edge, edge - grid.strides[across]];
                    if is_fixed(normal, faces[0]) == is_fixed(normal, faces[1]) {
                        return 1.0;
                    }
                    let [near, far] = faces.map(|face| face_distance(solids, normal, face));
                    ((near - far).abs() / near.max(far).max(1e-6)).clamp(1.0, STEEPEST)
                };
                if slips(a) || slips(b) {
                    0.0
                } else {
                    strength * least(a, b).min(least(b, a)) * steepness(a, b).max(steepness(b, a))
                }
            });
        }
        let Self { mass, inverse, stretch, shear } = self;
        for axis in 0..D {
            grid.update(grid.extent(Site::Face(axis)), &mut inverse[axis], |point, face, _| {
                let prescribed = grid
                    .side_at(Site::Face(axis), point, axis)
                    .and_then(|side| side.normal_velocity(axis));
                let shears = (0..D).filter(|&other| other != axis).map(|other| {
                    let edges = &shear[3 - axis - other];
                    edges[face] + edges[face + grid.strides[other]]
                });
                let diagonal = mass[axis][face]
                    + stretch[axis][face]
                    + stretch[axis][face - grid.strides[axis]]
                    + shears.sum::<f32>();
                if mass[axis][face] > 0.0 && prescribed.is_none() { diagonal.recip() } else { 0.0 }
            });
            sources.iter().for_each(|source| source.faces[axis].map(&mut inverse[axis], |_| 0.0));
        }
        sources.iter().for_each(|source| source.impose(velocity));
    }

    /// The divergence of the stress, times the time step, on a chunk of faces normal to `axis`.
    #[inline(always)]
    fn force<S: Simd>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        velocity: &Faces<D>,
        axis: usize,
    ) -> Lanes<S> {
        let (ours, along) = (&velocity[axis][..], grid.strides[axis]);
        let here = at.load(ours);
        let mut force = (at.above(ours, along) - here) * at.load(&self.stretch[axis])
            - (here - at.below(ours, along)) * at.below(&self.stretch[axis], along);
        for other in (0..D).filter(|&other| other != axis) {
            let (theirs, across, shear) =
                (&velocity[other][..], grid.strides[other], &self.shear[3 - axis - other]);
            let lower =
                (here - at.below(ours, across)) + (at.load(theirs) - at.below(theirs, along));
            let upper = (at.above(ours, across) - here)
                + (at.above(theirs, across) - at.below(&theirs[across..], along));
            force = force + upper * at.above(shear, across) - lower * at.load(shear);
        }
        force
    }
}
