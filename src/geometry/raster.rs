//! The signed distance and the velocity of an animated mesh on a box of nodes.
//!
//! This is done in every step, and a search from each node would take longer than the step. So each
//! triangle measures the nodes beside it, the others take over their neighbours' nearest points,
//! and the sign comes from counting crossings along each row.

use std::cell::OnceCell;

use glam::{DVec2, DVec3, Vec3, Vec3Swizzles};

use super::mesh_solid::INSIDE_WINDING;
use super::{Bounds, Bvh, Mesh, triangle};
use crate::grid::parallel::{each_chunk, map_all};

/// Nodes up to this many cells from a triangle get their exact distance.
const EXACT: f64 = 1.5;

/// Moves the rows off any edge that lies in a grid plane.
const NUDGE: DVec2 = DVec2::new(3.7e-7, 6.1e-7);

/// A mesh in cells from the box's first node.
pub(super) struct Skin {
    pub mesh: Mesh,
    /// For each vertex, its velocity and how far the solid reaches beyond it.
    pub vertices: Vec<(Vec3, f32)>,
    pub interior: Interior,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Interior {
    Closed,
    /// The mesh has holes, and is solid behind them.
    Plugged,
    Hollow,
}

/// What one node knows of a solid.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    /// In cells.
    pub distance: f32,
    pub velocity: Vec3,
}

/// The nearest point of the mesh that a node has found.
#[derive(Clone, Copy)]
struct Foot {
    point: Vec3,
    square: f32,
    velocity: Vec3,
    growth: f32,
}

impl Foot {
    const NONE: Self =
        Self { point: Vec3::splat(1e9), square: 1e18, velocity: Vec3::ZERO, growth: 0.0 };

    /// Takes a neighbour's foot if that is nearer to `node`.
    #[inline(always)]
    fn learn(&mut self, other: &Self, node: Vec3) {
        let square = other.point.distance_squared(node);
        if square < self.square {
            *self = Self { square, ..*other };
        }
    }
}

impl Skin {
    /// The samples of a box of nodes, x fastest. Parts of the mesh that lie over a cell outside it are not seen.
    pub fn rasterise(&self, counts: [usize; 3]) -> Vec<Sample> {
        let [nx, ny, nz] = counts;
        let bounds =
            map_all(&self.mesh.triangles, 1 << 12, |&t| Bounds::around(self.mesh.corners(t)));
        let mut slabs = vec![Vec::new(); nz];
        for (number, bounds) in bounds.iter().enumerate() {
            between(bounds.min.z - EXACT, bounds.max.z + EXACT, nz)
                .for_each(|k| slabs[k].push(number));
        }
        let mut feet = vec![Foot::NONE; nx * ny * nz];
        each_chunk(&mut feet, nx * ny, &|k, feet| {
            slabs[k].iter().for_each(|&number| self.measure(number, bounds[number], k, nx, feet));
            sweep_slab(feet, nx, k);
        });
        sweep_across_slabs(&mut feet, [nx, ny]);
        // A foot is lost on its way where another is nearer. It then arrives round a corner.
        each_chunk(&mut feet, nx * ny, &|k, feet| sweep_slab(feet, nx, k));
        sweep_across_slabs(&mut feet, [nx, ny]);

        let tree = (self.interior == Interior::Plugged).then(|| Bvh::new(&self.mesh));
        let mut samples = vec![Sample { distance: 0.0, velocity: Vec3::ZERO }; feet.len()];
        each_chunk(&mut samples, nx * ny, &|k, samples| {
            let (windings, late_tree) = (self.windings(&slabs[k], k, [nx, ny]), OnceCell::new());
            let tree =
                || tree.as_ref().unwrap_or_else(|| late_tree.get_or_init(|| Bvh::new(&self.mesh)));
            for (j, (row, windings)) in
                samples.chunks_mut(nx).zip(windings.chunks(nx + 1)).enumerate()
            {
                // A row that does not end outside has passed through a hole or a crack.
                let is_sure = self.interior != Interior::Plugged && windings[nx] == 0;
                for (i, (sample, foot)) in
                    row.iter_mut().zip(&feet[(k * ny + j) * nx..]).enumerate()
                {
                    let node = DVec3::new(i as f64, j as f64, k as f64);
                    let is_inside = if is_sure {
                        windings[i] != 0
                    } else {
                        tree().winding_number(node).abs() > INSIDE_WINDING
                    };
                    let distance = if is_inside { -foot.square.sqrt() } else { foot.square.sqrt() };
                    *sample = Sample { distance: distance - foot.growth, velocity: foot.velocity };
                }
            }
        });
        samples
    }

    /// Offers a triangle to the nodes of slab `k` that are near it.
    fn measure(&self, number: usize, bounds: Bounds, k: usize, nx: usize, feet: &mut [Foot]) {
        let indices = self.mesh.triangles[number];
        let corners = self.mesh.corners(indices);
        let normal = triangle::vector_area(corners).normalize_or_zero();
        for j in between(bounds.min.y - EXACT, bounds.max.y + EXACT, feet.len() / nx) {
            for i in between(bounds.min.x - EXACT, bounds.max.x + EXACT, nx) {
                let (node, foot) =
                    (DVec3::new(i as f64, j as f64, k as f64), &mut feet[j * nx + i]);
                let to_box = node.distance_squared(node.max(bounds.min).min(bounds.max));
                if to_box.max(normal.dot(node - corners[0]).powi(2))
                    >= f64::from(foot.square).min(EXACT * EXACT)
                {
                    continue;
                }
                let (point, weights) = triangle::closest(&corners, node);
                let square = point.distance_squared(node) as f32;
                if square < foot.square {
                    *foot =
                        Foot { point: point.as_vec3(), square, velocity: Vec3::ZERO, growth: 0.0 };
                    for (index, weight) in indices.into_iter().zip(weights) {
                        let (velocity, growth) = self.vertices[index as usize];
                        foot.velocity += velocity * weight as f32;
                        foot.growth += growth * weight as f32;
                    }
                }
            }
        }
    }

    /// How often the mesh winds round each node of slab `k`. Each row has one more entry, for its far end.
    fn windings(&self, triangles: &[usize], k: usize, [nx, ny]: [usize; 2]) -> Vec<i32> {
        let mut windings = vec![0; (nx + 1) * ny];
        for &number in triangles.iter().filter(|_| self.interior == Interior::Closed) {
            let corners = self.mesh.corners(self.mesh.triangles[number]);
            let bounds = Bounds::around(corners);
            for j in between(bounds.min.y - NUDGE.x, bounds.max.y, ny) {
                let [a, b, c] =
                    corners.map(|corner| corner.yz() - DVec2::new(j as f64, k as f64) - NUDGE);
                let weights = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
                if weights.min_element() > 0.0 || weights.max_element() < 0.0 {
                    let x = weights.dot(DVec3::from(corners.map(|corner| corner.x)))
                        / weights.element_sum();
                    windings[j * (nx + 1) + (x.ceil() as usize).min(nx)] +=
                        weights.x.signum() as i32;
                }
            }
        }
        for row in windings.chunks_mut(nx + 1) {
            (1..=nx).for_each(|i| row[i] += row[i - 1]);
        }
        windings
    }
}

/// The whole numbers from `low` to `high` that are among the first `count`.
fn between(low: f64, high: f64, count: usize) -> std::ops::Range<usize> {
    low.ceil() as usize..((high + 1.0) as usize).min(count)
}

/// Hands feet along the rows of slab `k`, and then from row to row.
fn sweep_slab(feet: &mut [Foot], nx: usize, k: usize) {
    let node = |j: usize, i: usize| Vec3::new(i as f32, j as f32, k as f32);
    let mut rows: Vec<_> = feet.chunks_mut(nx).collect();
    for (j, row) in rows.iter_mut().enumerate() {
        for (from, to) in there_and_back(nx) {
            let other = row[from];
            row[to].learn(&other, node(j, to));
        }
    }
    sweep(&mut rows, node);
}

fn sweep_across_slabs(feet: &mut [Foot], [nx, ny]: [usize; 2]) {
    let mut stacks: Vec<Vec<_>> = (0..ny).map(|_| Vec::new()).collect();
    feet.chunks_mut(nx).enumerate().for_each(|(number, row)| stacks[number % ny].push(row));
    each_chunk(&mut stacks, 1, &|j, stack| {
        sweep(&mut stack[0], |k, i| Vec3::new(i as f32, j as f32, k as f32));
    });
}

/// Hands feet up and then down a stack of rows. `node` takes a row and a place in it.
fn sweep(rows: &mut [&mut [Foot]], node: impl Fn(usize, usize) -> Vec3) {
    for (from, to) in there_and_back(rows.len()) {
        let [theirs, ours] = rows.get_disjoint_mut([from, to]).expect("they are neighbours");
        for (place, (foot, other)) in ours.iter_mut().zip(theirs.iter()).enumerate() {
            foot.learn(other, node(to, place));
        }
    }
}

/// The steps from each of `count` places to the next, and then those back.
fn there_and_back(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..count).map(|n| (n - 1, n)).chain((1..count).rev().map(|n| (n, n - 1)))
}
