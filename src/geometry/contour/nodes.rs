//! Marches over all the cubes of an array, or over all the squares on one of its sides.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::cubes::{Edge, Loops, face_corners};
use super::fractions::zero_crossing;
use super::squares::{self, BorderPoint, Segment};
use crate::geometry::mesh::{Mesh, triangle};
use crate::grid::parallel::{each_chunk, map_all};
use crate::grid::{Direction, Support};

const TRIANGLES_PER_TASK: usize = 1 << 12;

/// Identifies a vertex of the contour, so that all cubes that meet at the vertex agree on it.
///
/// A vertex on an edge has the key `4 * node + axis`, where `node` is the edge's lower end. A vertex
/// exactly at a node has the key `4 * node + AT_NODE`.
pub(super) type VertexKey = usize;

const AT_NODE: usize = 3;

fn vertex_at_node(node: usize) -> VertexKey {
    4 * node + AT_NODE
}

/// The values on a box of nodes.
pub(super) struct Nodes<'a> {
    values: &'a [f32],
    counts: [usize; 3],
    strides: [usize; 3],
    /// It holds the lowest node of every cube that has a node in the region.
    support: Support,
}

impl<'a> Nodes<'a> {
    /// `values` has x fastest, and must not be empty.
    pub fn new(values: &'a [f32], counts: [usize; 3], support: Support) -> Self {
        Self { values, counts, support, strides: [1, counts[0], counts[0] * counts[1]] }
    }

    /// The triangles of marching cubes.
    pub fn surface(&self) -> Vec<[VertexKey; 3]> {
        let mut layers = vec![Vec::new(); self.counts[2] - 1];
        each_chunk(&mut layers, 1, &|k, chunk| chunk[0] = self.layer(k));
        layers.concat()
    }

    /// Triangles that cover the region on one side of the array.
    pub fn cap(&self, side: Direction) -> Vec<[VertexKey; 3]> {
        let mut triangles = Vec::new();
        for square in self.squares_on(side) {
            squares::cover(square.map(|node| self.values[node]), |points| {
                triangles.push(points.map(|point| self.border_vertex(square, point)));
            });
        }
        triangles
    }

    /// The x and y of the region's outline on one side of the array.
    pub fn outline(&self, side: Direction) -> Vec<[DVec2; 2]> {
        let mut outline = Vec::new();
        for square in self.squares_on(side) {
            let values = square.map(|node| self.values[node]);
            for Segment { from_side, to_side } in squares::segments(values) {
                let from = self.border_vertex(square, BorderPoint::Crossing(from_side));
                let to = self.border_vertex(square, BorderPoint::Crossing(to_side));
                if from != to {
                    outline.push([self.position(from).truncate(), self.position(to).truncate()]);
                }
            }
        }
        outline
    }

    /// Drops collapsed triangles, and numbers the vertices of the rest in the order of their keys.
    pub fn mesh(&self, mut triangles: Vec<[VertexKey; 3]>) -> Mesh {
        triangles.retain(triangle::has_distinct_vertices);
        let mut keys = triangles.as_flattened().to_vec();
        keys.par_sort_unstable();
        keys.dedup();
        let index_of = |key| keys.partition_point(|&other| other < key) as u32;
        Mesh {
            vertices: keys.iter().map(|&key| self.position(key)).collect(),
            triangles: map_all(&triangles, TRIANGLES_PER_TASK, |triangle| triangle.map(index_of)),
        }
    }

    /// The triangles in layer `k` of the cubes.
    fn layer(&self, k: usize) -> Vec<[VertexKey; 3]> {
        let mut triangles = Vec::new();
        let mut loops = Loops::default();
        let mut inside_per_face = vec![0; self.counts[0]];
        let rows = self.support.rows(k);
        for j in rows.start..rows.end.min(self.counts[1] - 1) {
            for columns in self.support.columns(j, k) {
                let first = columns.start + j * self.strides[1] + k * self.strides[2];
                let faces =
                    &mut inside_per_face[columns.start..self.counts[0].min(columns.end + 1)];
                self.count_inside(first, faces);
                for (i, &[lower_face, upper_face]) in faces.array_windows().enumerate() {
                    let corners_inside = lower_face + upper_face;
                    if corners_inside != 0 && corners_inside != 8 {
                        self.march_cube(first + i, &mut loops, &mut triangles);
                    }
                }
            }
        }
        triangles
    }

    /// Counts the corners in the region for each x-face of the row of cubes that starts at node `row`.
    fn count_inside(&self, row: usize, counts: &mut [u8]) {
        const LOWER_X_FACE: [usize; 4] = [0, 2, 4, 6];
        counts.fill(0);
        for corner in LOWER_X_FACE {
            let values = &self.values[self.corner_node(row, corner)..];
            for (count, &value) in counts.iter_mut().zip(values) {
                // With no branch and no overflow check, the loop is vectorised.
                *count = count.wrapping_add(u8::from(value <= 0.0));
            }
        }
    }

    /// Adds the triangles in the cube whose lowest node is `base`.
    fn march_cube(&self, base: usize, loops: &mut Loops, triangles: &mut Vec<[VertexKey; 3]>) {
        let nodes: [usize; 8] = std::array::from_fn(|corner| self.corner_node(base, corner));
        let vertex_on =
            |edge: Edge| self.crossing(nodes[edge.lower_corner()], nodes[edge.upper_corner()]);
        loops.start(nodes.map(|node| self.values[node]));
        while let Some(edges) = loops.next_loop() {
            let apex = vertex_on(edges[0]);
            for &[from, to] in edges[1..].array_windows() {
                triangles.push([apex, vertex_on(from), vertex_on(to)]);
            }
        }
    }

    /// The node at a corner of the cube whose lowest node is `base`.
    fn corner_node(&self, base: usize, corner: usize) -> usize {
        let offset: usize = (0..3).map(|axis| (corner >> axis & 1) * self.strides[axis]).sum();
        base + offset
    }

    /// The four nodes of each square on one side of the array, anticlockwise seen from outside.
    fn squares_on(&self, side: Direction) -> impl Iterator<Item = [usize; 4]> {
        let axis = side.axis();
        let level = if side.is_upper() { self.counts[axis] - 1 } else { 0 };
        let first_square = face_corners(side).map(|corner| {
            let corner_in_plane = corner & !(1 << axis);
            self.corner_node(level * self.strides[axis], corner_in_plane)
        });
        let u_axis = (axis + 1) % 3;
        let v_axis = (axis + 2) % 3;
        (0..self.counts[v_axis] - 1).flat_map(move |v| {
            let is_supported = move |&u: &usize| {
                let mut node = [level; 3];
                node[u_axis] = u;
                node[v_axis] = v;
                self.support.holds_point(node)
            };
            (0..self.counts[u_axis] - 1).filter(is_supported).map(move |u| {
                let offset = u * self.strides[u_axis] + v * self.strides[v_axis];
                first_square.map(|node| node + offset)
            })
        })
    }

    fn border_vertex(&self, square: [usize; 4], point: BorderPoint) -> VertexKey {
        match point {
            BorderPoint::Corner(corner) => vertex_at_node(square[corner]),
            BorderPoint::Crossing(side) => self.crossing(square[side], square[(side + 1) % 4]),
        }
    }

    /// The vertex between two neighbouring nodes that are on opposite sides of the surface.
    fn crossing(&self, a: usize, b: usize) -> VertexKey {
        if self.values[a] == 0.0 {
            return vertex_at_node(a);
        }
        if self.values[b] == 0.0 {
            return vertex_at_node(b);
        }
        let stride = a.abs_diff(b);
        let axis = if stride >= self.strides[2] {
            2
        } else if stride >= self.strides[1] {
            1
        } else {
            0
        };
        4 * a.min(b) + axis
    }

    /// A vertex's position in index coordinates.
    fn position(&self, key: VertexKey) -> DVec3 {
        let node = key / 4;
        let edge_axis = key % 4;
        let index = |axis: usize| (node / self.strides[axis] % self.counts[axis]) as f64;
        let mut position = DVec3::new(index(0), index(1), index(2));
        if edge_axis != AT_NODE {
            let lower = self.values[node];
            let upper = self.values[node + self.strides[edge_axis]];
            position[edge_axis] += zero_crossing(lower.into(), upper.into());
        }
        position
    }
}
