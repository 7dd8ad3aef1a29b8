//! Propagates closest points of a mesh from node to node by fast sweeping.
//!
//! A slab is the layer of nodes that have one index `k`. All arrays have x fastest.

use glam::Vec3;

use crate::grid::parallel::each_chunk;

/// The values that are interpolated from a mesh's vertices to a closest point.
#[derive(Clone, Copy)]
pub(super) struct VertexData {
    pub velocity: Vec3,
    /// How far the solid extends beyond the triangles, in cells.
    pub offset: f32,
}

impl VertexData {
    pub const ZERO: Self = Self { velocity: Vec3::ZERO, offset: 0.0 };
}

/// The nearest point of the mesh that one node has found so far.
#[derive(Clone, Copy)]
pub(super) struct ClosestPoint {
    pub position: Vec3,
    /// The squared distance from the node to `position`.
    pub distance_squared: f32,
    pub data: VertexData,
}

impl ClosestPoint {
    /// A placeholder that is farther from every node than any point of a mesh is.
    pub const FAR_AWAY: Self =
        Self { position: Vec3::splat(1e9), distance_squared: 1e18, data: VertexData::ZERO };

    /// Adopts a neighbour's closest point if that is nearer to `node`.
    #[inline(always)]
    fn adopt_if_nearer(&mut self, neighbour: &Self, node: Vec3) {
        let distance_squared = neighbour.position.distance_squared(node);
        if distance_squared < self.distance_squared {
            *self = Self { distance_squared, ..*neighbour };
        }
    }
}

/// Sweeps slab `k`, whose rows have `nx` nodes, forwards and backwards along x and then along y.
pub(super) fn sweep_slab(slab: &mut [ClosestPoint], nx: usize, k: usize) {
    let node = |j: usize, i: usize| Vec3::new(i as f32, j as f32, k as f32);
    let mut rows: Vec<_> = slab.chunks_mut(nx).collect();
    for (j, row) in rows.iter_mut().enumerate() {
        for (from, to) in forward_and_backward_steps(nx) {
            let neighbour = row[from];
            row[to].adopt_if_nearer(&neighbour, node(j, to));
        }
    }
    sweep_across_rows(&mut rows, node);
}

/// Sweeps all nodes forwards and backwards along z, with one task for each `j`.
pub(super) fn sweep_across_slabs(points: &mut [ClosestPoint], nx: usize, ny: usize) {
    let mut rows_by_j: Vec<Vec<_>> = (0..ny).map(|_| Vec::new()).collect();
    for (number, row) in points.chunks_mut(nx).enumerate() {
        rows_by_j[number % ny].push(row);
    }
    each_chunk(&mut rows_by_j, 1, &|j, chunk| {
        sweep_across_rows(&mut chunk[0], |k, i| Vec3::new(i as f32, j as f32, k as f32));
    });
}

/// Sweeps forwards and backwards through a stack of rows. `node(row, i)` is a node's position.
fn sweep_across_rows(rows: &mut [&mut [ClosestPoint]], node: impl Fn(usize, usize) -> Vec3) {
    for (from, to) in forward_and_backward_steps(rows.len()) {
        let [source, target] = rows.get_disjoint_mut([from, to]).expect("the rows are neighbours");
        for (i, (point, neighbour)) in target.iter_mut().zip(source.iter()).enumerate() {
            point.adopt_if_nearer(neighbour, node(to, i));
        }
    }
}

/// The steps `(from, to)` of a forward pass over `count` indices, and then of a backward pass.
fn forward_and_backward_steps(count: usize) -> impl Iterator<Item = (usize, usize)> {
    let forward = (1..count).map(|n| (n - 1, n));
    let backward = (1..count).rev().map(|n| (n, n - 1));
    forward.chain(backward)
}
