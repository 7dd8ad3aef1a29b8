//! The edges of a mesh, and the holes that its open edges surround.

use std::collections::BTreeMap;

use glam::DVec3;
use rayon::prelude::*;

use super::Mesh;

/// An edge, as one of its triangles runs along it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HalfEdge {
    /// The edge's two vertices, the lower index first.
    pub edge: [u32; 2],
    pub triangle: u32,
    /// Whether the triangle runs along the edge from the lower index to the higher.
    pub ascends: bool,
}

/// The half-edges of a mesh, sorted so that those of one edge are adjacent.
pub(super) struct HalfEdges(Vec<HalfEdge>);

impl HalfEdges {
    pub fn new(mesh: &Mesh) -> Self {
        let mut half_edges = Vec::with_capacity(3 * mesh.triangles.len());
        for (triangle, &[a, b, c]) in mesh.triangles.iter().enumerate() {
            for (from, to) in [(a, b), (b, c), (c, a)] {
                let edge = [from.min(to), from.max(to)];
                half_edges.push(HalfEdge { edge, triangle: triangle as u32, ascends: from < to });
            }
        }
        half_edges.par_sort_unstable();
        Self(half_edges)
    }

    /// The half-edges of each edge in turn.
    pub fn by_edge(&self) -> impl Iterator<Item = &[HalfEdge]> {
        self.0.chunk_by(|a, b| a.edge == b.edge)
    }
}

impl Mesh {
    /// The edges that an odd number of triangles share. An edge starts at its lower vertex index if
    /// any of its triangles runs in that direction.
    pub fn open_edges(&self) -> Vec<[u32; 2]> {
        let mut open = Vec::new();
        for halves in HalfEdges::new(self).by_edge() {
            if halves.len() % 2 == 1 {
                let [low, high] = halves[0].edge;
                let ascends = halves.iter().any(|half| half.ascends);
                open.push(if ascends { [low, high] } else { [high, low] });
            }
        }
        open
    }

    /// The area that the largest loop of open edges spans, in a consistently wound mesh.
    pub fn largest_opening(&self) -> f64 {
        let mut successors = BTreeMap::<u32, Vec<u32>>::new();
        for [from, to] in self.open_edges() {
            successors.entry(from).or_default().push(to);
        }
        let mut largest = 0.0_f64;
        while let Some((&start, _)) = successors.first_key_value() {
            // A loop's vector area is ½ Σ p × q over its edges (p, q), measured from any origin.
            let origin = self.vertices[start as usize];
            let mut vector_area = DVec3::ZERO;
            let mut pending = vec![start];
            while let Some(from) = pending.pop() {
                for to in successors.remove(&from).unwrap_or_default() {
                    let p = self.vertices[from as usize] - origin;
                    let q = self.vertices[to as usize] - origin;
                    vector_area += 0.5 * p.cross(q);
                    pending.push(to);
                }
            }
            largest = largest.max(vector_area.length());
        }
        largest
    }
}
