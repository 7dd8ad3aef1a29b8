//! Marching cubes on one cube, without a table of cases.
//!
//! Marching squares on the six faces gives segments, which join into loops. Each loop becomes a fan
//! of triangles. Bit `a` of a corner's number is the corner's offset along axis `a`.

use super::squares::{self, Segment};
use crate::grid::Direction;

/// An edge of the cube, as a set of its two corners with one bit for each corner.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Edge(u8);

impl Edge {
    fn between(corner: usize, other_corner: usize) -> Self {
        Self((1 << corner) | (1 << other_corner))
    }

    pub fn lower_corner(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    pub fn upper_corner(self) -> usize {
        self.0.ilog2() as usize
    }

    /// Whether both edges lie in one face of the cube.
    fn shares_face_with(self, other: Self) -> bool {
        /// The sets of corners of the faces x-, y- and z-.
        const LOWER_FACES: [u8; 3] = [0b0101_0101, 0b0011_0011, 0b0000_1111];
        let corners = self.0 | other.0;
        LOWER_FACES.iter().any(|lower_face| {
            let upper_face = !lower_face;
            corners & lower_face == 0 || corners & upper_face == 0
        })
    }
}

/// The corners of a face of the cube, anticlockwise seen from outside.
#[inline]
pub(super) fn face_corners(face: Direction) -> [usize; 4] {
    let u = 1 << ((face.axis() + 1) % 3);
    let v = 1 << ((face.axis() + 2) % 3);
    let w = 1 << face.axis();
    if face.is_upper() { [w, w + u, w + u + v, w + v] } else { [0, v, u + v, u] }
}

/// Finds the loops along which the surface meets a cube's faces. The buffers serve many cubes.
#[derive(Default)]
pub(super) struct Loops {
    /// The first and last edge of each segment that is in no loop yet.
    segments: Vec<[Edge; 2]>,
    current: Vec<Edge>,
}

impl Loops {
    /// Starts on a cube with these values at its corners.
    pub fn start(&mut self, values: [f32; 8]) {
        for face in Direction::all::<3>() {
            let corners = face_corners(face);
            let edge_of = |side: usize| Edge::between(corners[side], corners[(side + 1) % 4]);
            let face_values = corners.map(|corner| values[corner]);
            for Segment { from_side, to_side } in squares::segments(face_values) {
                // The surface's boundary runs against the outline of the region on the face.
                self.segments.push([edge_of(to_side), edge_of(from_side)]);
            }
        }
    }

    /// The edges that the next loop crosses, starting from the best apex for a fan.
    pub fn next_loop(&mut self) -> Option<&[Edge]> {
        let [first, mut next] = self.segments.pop()?;
        self.current.clear();
        self.current.push(first);
        while let Some(index) = self.segments.iter().position(|&[from, _]| from == next) {
            let [from, to] = self.segments.swap_remove(index);
            self.current.push(from);
            next = to;
        }
        let apex = fan_apex(&self.current);
        self.current.rotate_left(apex);
        Some(&self.current)
    }
}

/// The apex whose fan has the fewest diagonals in the cube's faces. The neighbouring cube might put
/// the same diagonal in a face, and four triangles would then share that edge.
fn fan_apex(edges: &[Edge]) -> usize {
    let count = edges.len();
    let diagonals_in_faces = |&apex: &usize| {
        let far_ends = (2..count - 1).map(|step| edges[(apex + step) % count]);
        far_ends.filter(|&far_end| edges[apex].shares_face_with(far_end)).count()
    };
    (0..count).min_by_key(diagonals_in_faces).unwrap_or(0)
}
