//! The boundary of the region where values on a grid's nodes are at most 0, in index coordinates.

use glam::{DVec2, DVec3};
use ndarray::ArrayView3;
use rayon::prelude::*;

use super::squares::{self, Mark};
use super::{Mesh, triangle};
use crate::grid::parallel::{each_chunk, map_all};

/// Marching cubes. Normals point out of the region, and the surface is open only where the region
/// meets the array's border.
pub(crate) fn contour(values: ArrayView3<f32>) -> Mesh {
    with_nodes(values, |nodes| nodes.mesh(nodes.surface()))
}

/// [`contour`] with flat caps on the array's border, so that the surface is closed.
pub(crate) fn contour_closed(values: ArrayView3<f32>) -> Mesh {
    with_nodes(values, |nodes| {
        let mut triangles = nodes.surface();
        for axis in 0..3 {
            triangles.extend(nodes.cap(axis, 0));
            triangles.extend(nodes.cap(axis, 1));
        }
        nodes.mesh(triangles)
    })
}

/// Marching squares on an array one entry deep: segments with the region on their left.
pub(crate) fn outline(values: ArrayView3<f32>) -> Vec<[DVec2; 2]> {
    with_nodes(values, |nodes| {
        let segments = nodes.border_squares(2, 1).flat_map(|square| {
            let sides = squares::segments(square.map(|node| nodes.values[node]));
            sides.map(move |ends| ends.map(|side| nodes.mark(square, Mark::Crossing(side))))
        });
        let proper = segments.filter(|[from, to]| from != to);
        proper.map(|ends| ends.map(|end| nodes.position(end).truncate())).collect()
    })
}

/// Triangles in z = 0, facing +z, that cover the region of an array one entry deep.
pub(crate) fn fill(values: ArrayView3<f32>) -> Mesh {
    with_nodes(values, |nodes| nodes.mesh(nodes.cap(2, 1)))
}

fn with_nodes<T: Default>(values: ArrayView3<f32>, job: impl FnOnce(&Nodes) -> T) -> T {
    let counts: [usize; 3] = values.dim().into();
    let strides = [1, counts[0], counts[0] * counts[1]];
    let reversed = values.reversed_axes();
    match reversed.as_standard_layout().as_slice() {
        Some(values) if !values.is_empty() => job(&Nodes { values, counts, strides }),
        _ => T::default(),
    }
}

/// Names a vertex: four times a node's index, plus the axis of the edge that leads up from the node
/// to the vertex, or plus [`AT_NODE`].
type Vertex = usize;

const AT_NODE: usize = 3;

/// The corners of a cube's face, anticlockwise from outside. Bit `a` of a corner is its offset
/// along axis `a`, and `end` is 0 for the lower face and 1 for the upper.
const fn face_corners(axis: usize, end: usize) -> [usize; 4] {
    let (u, v) = (1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3));
    let w = 1 << axis;
    if end == 1 { [w, w + u, w + u + v, w + v] } else { [0, v, u + v, u] }
}

/// A cube's edge, as the set of its two corners.
type Edge = u8;

/// Whether two edges of a cube lie in one face.
fn share_face(a: Edge, b: Edge) -> bool {
    let lower_faces = [0b0101_0101, 0b0011_0011, 0b0000_1111];
    lower_faces.iter().any(|face| (a | b) & face == 0 || (a | b) & !face == 0)
}

/// The pieces of outline on a cube's faces, directed as the surface's boundary runs.
fn face_segments(values: [f32; 8], segments: &mut Vec<[Edge; 2]>) {
    for face in 0..6 {
        let corners = face_corners(face / 2, face % 2);
        let edge = |side: usize| (1 << corners[side]) | (1 << corners[(side + 1) % 4]);
        for [exit, entry] in squares::segments(corners.map(|corner| values[corner])) {
            segments.push([edge(entry), edge(exit)]);
        }
    }
}

/// Moves one loop of segments into `ring`, if any is left.
fn take_ring(segments: &mut Vec<[Edge; 2]>, ring: &mut Vec<Edge>) -> bool {
    ring.clear();
    let mut next = segments.pop();
    while let Some([from, to]) = next {
        ring.push(from);
        let following = segments.iter().position(|segment| segment[0] == to);
        next = following.map(|index| segments.swap_remove(index));
    }
    !ring.is_empty()
}

/// Where to start a fan so that it has the fewest diagonals in the cube's faces, where the
/// neighbouring cube might lay them too.
fn fan_apex(ring: &[Edge]) -> usize {
    let count = ring.len();
    let in_faces = |&apex: &usize| {
        (2..count - 1).filter(|step| share_face(ring[apex], ring[(apex + step) % count])).count()
    };
    (0..count).min_by_key(in_faces).unwrap_or(0)
}

/// Values with the first index fastest.
struct Nodes<'a> {
    values: &'a [f32],
    counts: [usize; 3],
    strides: [usize; 3],
}

impl Nodes<'_> {
    /// The node at a corner of the cube whose lowest node is `base`.
    fn corner(&self, base: usize, corner: usize) -> usize {
        base + (0..3).map(|axis| (corner >> axis & 1) * self.strides[axis]).sum::<usize>()
    }

    /// The vertex between two neighbouring nodes on either side of the surface.
    fn crossing(&self, a: usize, b: usize) -> Vertex {
        if let Some(node) = [a, b].into_iter().find(|&node| self.values[node] == 0.0) {
            return 4 * node + AT_NODE;
        }
        let axis = self.strides[1..].iter().filter(|&&stride| stride <= a.abs_diff(b)).count();
        4 * a.min(b) + axis
    }

    fn mark(&self, square: [usize; 4], mark: Mark) -> Vertex {
        match mark {
            Mark::Corner(corner) => 4 * square[corner] + AT_NODE,
            Mark::Crossing(side) => self.crossing(square[side], square[(side + 1) % 4]),
        }
    }

    fn position(&self, vertex: Vertex) -> DVec3 {
        let (node, axis) = (vertex / 4, vertex % 4);
        let mut position =
            DVec3::from([0, 1, 2].map(|a| (node / self.strides[a] % self.counts[a]) as f64));
        if axis != AT_NODE {
            let [low, high] = [node, node + self.strides[axis]].map(|n| f64::from(self.values[n]));
            position[axis] += low / (low - high);
        }
        position
    }

    fn surface(&self) -> Vec<[Vertex; 3]> {
        let mut layers = vec![Vec::new(); self.counts[2] - 1];
        each_chunk(&mut layers, 1, &|k, layer| layer[0] = self.layer(k));
        layers.concat()
    }

    /// The triangles in one layer of cubes.
    fn layer(&self, k: usize) -> Vec<[Vertex; 3]> {
        let (mut triangles, mut segments, mut ring) = (Vec::new(), Vec::new(), Vec::new());
        let mut inside = vec![0; self.counts[0]];
        for j in 0..self.counts[1] - 1 {
            let row = j * self.strides[1] + k * self.strides[2];
            self.count_inside(row, &mut inside);
            // The surface cuts a cube unless none or all 8 of its corners are inside.
            let corners_inside = inside.windows(2).map(|faces| faces[0] + faces[1]);
            for (i, _) in corners_inside.enumerate().filter(|(_, count)| !count.is_multiple_of(8)) {
                let nodes: [usize; 8] = std::array::from_fn(|corner| self.corner(row + i, corner));
                face_segments(nodes.map(|node| self.values[node]), &mut segments);
                while take_ring(&mut segments, &mut ring) {
                    self.fan(&nodes, &mut ring, &mut triangles);
                }
            }
        }
        triangles
    }

    /// How many corners are in the region, for each face across a row of cubes.
    fn count_inside(&self, row: usize, counts: &mut [u8]) {
        counts.fill(0);
        for corner in [0, 2, 4, 6] {
            for (count, &value) in counts.iter_mut().zip(&self.values[self.corner(row, corner)..]) {
                *count = count.wrapping_add(u8::from(value <= 0.0));
            }
        }
    }

    fn fan(&self, nodes: &[usize; 8], ring: &mut [Edge], triangles: &mut Vec<[Vertex; 3]>) {
        let vertex = |edge: Edge| {
            self.crossing(nodes[edge.trailing_zeros() as usize], nodes[edge.ilog2() as usize])
        };
        ring.rotate_left(fan_apex(ring));
        let apex = vertex(ring[0]);
        triangles.extend(ring[1..].windows(2).map(|pair| [apex, vertex(pair[0]), vertex(pair[1])]));
    }

    /// The nodes of the squares on one side of the array, anticlockwise from outside.
    fn border_squares(&self, axis: usize, end: usize) -> impl Iterator<Item = [usize; 4]> {
        let level = end * (self.counts[axis] - 1) * self.strides[axis];
        let corners =
            face_corners(axis, end).map(|corner| self.corner(level, corner & !(1 << axis)));
        let steps = move |along: usize| {
            (0..self.counts[along % 3] - 1).map(move |n| n * self.strides[along % 3])
        };
        steps(axis + 2)
            .flat_map(move |v| steps(axis + 1).map(move |u| corners.map(|node| node + u + v)))
    }

    /// Triangles that cover the region on one side of the array.
    fn cap(&self, axis: usize, end: usize) -> Vec<[Vertex; 3]> {
        let mut triangles = Vec::new();
        for square in self.border_squares(axis, end) {
            squares::cover(square.map(|node| self.values[node]), |marks| {
                triangles.push(marks.map(|mark| self.mark(square, mark)));
            });
        }
        triangles
    }

    /// Drops collapsed triangles and numbers the vertices of the rest.
    fn mesh(&self, mut triangles: Vec<[Vertex; 3]>) -> Mesh {
        triangles.retain(triangle::is_proper);
        let mut used = triangles.as_flattened().to_vec();
        used.par_sort_unstable();
        used.dedup();
        let number = |vertex| used.partition_point(|&other| other < vertex) as u32;
        Mesh {
            vertices: used.iter().map(|&vertex| self.position(vertex)).collect(),
            triangles: map_all(&triangles, 1 << 12, |triangle| triangle.map(number)),
        }
    }
}
