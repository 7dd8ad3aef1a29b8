//! The paper's ramp: within a cell of the marching-cubes surface, the potential is blended towards
//! values that let no flux through any triangle.
//!
//! `ψ'(x) = ψ(x) + (1 - α) (ψ_g(p) - ψ(p))`, where `p` is the closest point of the surface and `α`
//! the smoothstep of the distance to `p`. `ψ_g` is the target potential on the surface.
//!
//! The paper ramps the tangential part only. Ramping the whole vector is as exact on the surface,
//! and is well defined beside an edge.

mod candidates;
mod constraints;
mod surface;

use glam::DVec3;

use self::constraints::Constraints;
use self::surface::area_normal;
pub(crate) use self::surface::{ClosestPoint, Surface};
use super::edges::{add_curl, components};
use super::potential::Potential;
use crate::grid::parallel::map_all;
use crate::grid::simd::Scalar;
use crate::grid::spline::Jet;
use crate::grid::{Faces, from_dvec3, to_dvec3};
use crate::solids::Solids;

pub(crate) struct MeshRamp<const D: usize> {
    potential: Potential<D>,
    surface: Surface,
    targets: Targets,
    /// `ψ_g` on the vertices.
    values: Vec<DVec3>,
}

/// Where `ψ_g` comes from.
enum Targets {
    /// In 2D, the stream function at the solid node next to each vertex.
    Nodes(Vec<usize>),
    /// In 3D, the interpolated potential, changed as little as possible.
    Constrained(Box<Constraints>),
}

impl<const D: usize> MeshRamp<D> {
    pub fn new(solids: &Solids<D>) -> Self {
        let surface = Surface::new(solids);
        let targets = if D == 2 || surface.mesh().triangles.is_empty() {
            let vertices = surface.mesh().vertices.iter();
            Targets::Nodes(vertices.map(|&vertex| solid_node_beside(solids, vertex)).collect())
        } else {
            Targets::Constrained(Box::new(Constraints::new(surface.mesh())))
        };
        let values = vec![DVec3::ZERO; surface.mesh().vertices.len()];
        Self { potential: Potential::new(solids.grid()), surface, targets, values }
    }

    #[inline(always)]
    pub fn potential(&self) -> &Potential<D> {
        &self.potential
    }

    #[inline(always)]
    pub fn surface(&self) -> &Surface {
        &self.surface
    }

    /// Follows a new flux.
    pub fn update(&mut self, flux: &Faces<D>) {
        self.update_potential(flux);
        self.update_surface();
    }

    /// The first half of an update: finds `ψ` on the grid.
    pub fn update_potential(&mut self, flux: &Faces<D>) {
        self.potential.recover(flux);
    }

    /// The second half of an update: finds `ψ_g` for the current potential.
    pub fn update_surface(&mut self) {
        match &self.targets {
            Targets::Nodes(nodes) => {
                for (value, &node) in self.values.iter_mut().zip(nodes) {
                    value.z = self.potential.edges()[2][node].into();
                }
            }
            Targets::Constrained(constraints) => {
                self.values = map_all(&self.surface.mesh().vertices, 1 << 10, |&vertex| {
                    self.potential.at(from_dvec3(vertex)).map(|jet| jet.value.0).into()
                });
                constraints.enforce(&mut self.values);
            }
        }
    }

    /// `ψ_g` at a point of the surface.
    pub fn target(&self, closest: &ClosestPoint) -> DVec3 {
        (0..3).map(|n| closest.barycentric[n] * self.values[closest.triangle[n] as usize]).sum()
    }

    /// What the ramp adds to the velocity: `curl((1 - α) (ψ_g(p) - ψ(p)))`.
    pub fn correction(&self, x: [f64; D]) -> [f64; D] {
        let Some(closest) = self.surface.closest_point(to_dvec3(x), 1.0) else { return [0.0; D] };
        // 1 - α, with α = 3 d² - 2 d³.
        let d = closest.distance.max(0.0);
        let weight = jet(1.0 - d * d * (3.0 - 2.0 * d), closest.normal * -6.0 * d * (1.0 - d));

        let barycentric_gradients = barycentric_gradients(self.surface.corners(closest.triangle));
        let target = self.target(&closest);
        let ambient = self.potential.at(from_dvec3(closest.point));
        let mut velocity = [Scalar(0.0); D];
        for c in components::<D>() {
            let rise = |n: usize| self.values[closest.triangle[n] as usize][c] - target[c];
            let target_gradient: DVec3 = (0..3).map(|n| rise(n) * barycentric_gradients[n]).sum();
            let ambient_gradient = to_dvec3(Scalar::unwrap(ambient[c].gradient));
            // The chain rule through p(x).
            let gradient = closest.jacobian * (target_gradient - ambient_gradient);
            let difference = jet(target[c] - ambient[c].value.0, gradient);
            add_curl(&mut velocity, c, weight * difference);
        }
        Scalar::unwrap(velocity)
    }
}

/// The solid end of the grid edge on which a vertex of the surface lies.
fn solid_node_beside<const D: usize>(solids: &Solids<D>, vertex: DVec3) -> usize {
    let index = |node: DVec3| solids.grid().index(from_dvec3(node).map(|x| x as usize));
    let lower = index(vertex.floor());
    let upper = index(vertex.ceil());
    if solids.distance()[lower] < solids.distance()[upper] { lower } else { upper }
}

/// The gradient of each barycentric coordinate in a triangle's plane.
fn barycentric_gradients(corners: [DVec3; 3]) -> [DVec3; 3] {
    let normal = area_normal(corners);
    let scaled_normal = normal / normal.length_squared().max(1e-300);
    [0, 1, 2].map(|n| scaled_normal.cross(corners[(n + 2) % 3] - corners[(n + 1) % 3]))
}

fn jet<const D: usize>(value: f64, gradient: DVec3) -> Jet<Scalar, D> {
    Jet { value: Scalar(value), gradient: Scalar::point(from_dvec3(gradient)) }
}
