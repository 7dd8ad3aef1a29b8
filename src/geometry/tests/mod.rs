//! Tests of the module as its callers use it, and their fixtures.

mod contours;
mod meshes;
mod shapes;

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

use fastrand::Rng;
use glam::{BVec3, DVec3};
use ndarray::{Array3, ArrayView3};

use super::{Mesh, MeshSolid, Shape, cube_fraction};

/// The faces of a box whose vertex `n` has bit `a` set if it is high along axis `a`.
pub(super) const QUADS: [[u32; 4]; 6] =
    [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];

pub(super) fn box_mesh(min: DVec3, max: DVec3) -> Mesh {
    let corner = |n: usize| {
        let is_high = BVec3::new(n & 1 != 0, n & 2 != 0, n & 4 != 0);
        DVec3::select(is_high, max, min)
    };
    let triangles = QUADS.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect();
    Mesh { vertices: (0..8).map(corner).collect(), triangles }
}

pub(super) fn cube_mesh(min: f64, max: f64) -> Mesh {
    box_mesh(DVec3::splat(min), DVec3::splat(max))
}

/// A torus around z with radii 1 and 0.4, of `2 * steps²` triangles.
pub(super) fn torus_mesh(steps: u32) -> Mesh {
    let mut mesh = Mesh::default();
    let index = |i: u32, j: u32| i % steps * steps + j % steps;
    let angle = |step: u32| TAU * f64::from(step) / f64::from(steps);
    for i in 0..steps {
        for j in 0..steps {
            let radius = 1.0 + 0.4 * angle(j).cos();
            let height = 0.4 * angle(j).sin();
            mesh.vertices.push(DVec3::new(
                radius * angle(i).cos(),
                radius * angle(i).sin(),
                height,
            ));
            mesh.triangles.push([index(i, j), index(i + 1, j), index(i + 1, j + 1)]);
            mesh.triangles.push([index(i, j), index(i + 1, j + 1), index(i, j + 1)]);
        }
    }
    mesh
}

pub(super) fn inside_out(mut mesh: Mesh) -> Mesh {
    for triangle in &mut mesh.triangles {
        triangle.reverse();
    }
    mesh
}

/// The meshes' triangles, each with vertices of its own.
pub(super) fn soup(meshes: &[Mesh]) -> Mesh {
    let vertices: Vec<DVec3> = meshes.iter().flat_map(Mesh::all_corners).flatten().collect();
    let triangles = (0..vertices.len() as u32).step_by(3).map(|n| [n, n + 1, n + 2]).collect();
    Mesh { vertices, triangles }
}

pub(super) fn solid(mesh: Mesh, thickness: f64) -> Shape {
    Shape::Mesh(Arc::new(MeshSolid::new(mesh, thickness)))
}

pub(super) fn block(min: [f64; 3], max: [f64; 3]) -> Shape {
    Shape::Box { min: min.into(), max: max.into() }
}

pub(super) fn random_point(rng: &mut Rng, extent: f64) -> DVec3 {
    (DVec3::new(rng.f64(), rng.f64(), rng.f64()) * 2.0 - 1.0) * extent
}

/// The volume within `±2`, sampled on `cells³` cells.
pub(super) fn sampled_volume(shape: &Shape, cells: usize) -> f64 {
    let spacing = 4.0 / cells as f64;
    let values = shape.sample(DVec3::splat(-2.0), spacing, [cells + 1; 3], 3.0);
    inside_fractions(values.view()).mapv(f64::from).sum() * spacing.powi(3)
}

/// How often each directed edge is used.
pub(super) fn edge_uses(mesh: &Mesh) -> HashMap<[u32; 2], usize> {
    let mut uses = HashMap::new();
    for edge in mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]) {
        *uses.entry(edge).or_default() += 1;
    }
    uses
}

#[track_caller]
pub(super) fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected}");
}

/// The solid fraction of each cell between the nodes. In 2D the array is one node deep.
fn inside_fractions(values: ArrayView3<f32>) -> Array3<f32> {
    let (nx, ny, nz) = values.dim();
    let z_step = if nz > 1 { 1 } else { 0 };
    Array3::from_shape_fn([nx - 1, ny - 1, nz - z_step], |(i, j, k)| {
        let corner = |n: usize| values[[i + n % 2, j + n / 2 % 2, k + n / 4 * z_step]];
        cube_fraction(std::array::from_fn(corner))
    })
}
