//! Merges the vertices of a mesh that coincide.

use std::collections::HashMap;

use glam::{DVec3, I64Vec3};

use super::{Mesh, triangle};
use crate::geometry::bounds::OCTANTS;

/// Vertices on open edges merge if they are this near, as a fraction of the mesh's size. The
/// tolerance covers single precision and six printed digits, and is far smaller than any cell.
const RELATIVE_TOLERANCE: f64 = 1e-5;

/// A hash key that is the same for equal positions.
pub(crate) fn position_key(position: DVec3) -> [u64; 3] {
    // Adding zero turns -0 into +0.
    (position + 0.0).to_array().map(f64::to_bits)
}

impl Mesh {
    /// Merges equal vertices, and then nearly equal vertices on open edges. Triangles that collapse
    /// are dropped.
    pub fn weld(&mut self) {
        self.merge(&self.first_equal_vertices());
        self.merge(&self.nearby_boundary_vertices());
    }

    /// For each vertex, the first vertex that has the same position.
    fn first_equal_vertices(&self) -> Vec<u32> {
        let mut first_at = HashMap::new();
        let mut targets = Vec::with_capacity(self.vertices.len());
        for (index, &vertex) in self.vertices.iter().enumerate() {
            let first = *first_at.entry(position_key(vertex)).or_insert(index as u32);
            targets.push(first);
        }
        targets
    }

    /// For each vertex on an open edge, an earlier such vertex within the tolerance. Every other
    /// vertex maps to itself.
    fn nearby_boundary_vertices(&self) -> Vec<u32> {
        let mut boundary = self.open_edges().into_flattened();
        boundary.sort_unstable();
        boundary.dedup();

        let bounds = self.bounds();
        let tolerance = RELATIVE_TOLERANCE * bounds.size().max_element();
        // Bins are two tolerances wide, so a vertex's neighbourhood touches at most eight of them.
        let bin_of = |point: DVec3| ((point - bounds.min) / (2.0 * tolerance)).floor().as_i64vec3();
        let mut bins = HashMap::<I64Vec3, Vec<u32>>::new();
        let mut targets = Vec::from_iter(0..self.vertices.len() as u32);
        for index in boundary {
            let vertex = self.vertices[index as usize];
            let nearby = OCTANTS
                .iter()
                .filter_map(|&signs| bins.get(&bin_of(vertex + tolerance * signs)))
                .flatten()
                .find(|&&other| self.vertices[other as usize].distance(vertex) <= tolerance);
            match nearby {
                Some(&other) => targets[index as usize] = other,
                None => bins.entry(bin_of(vertex)).or_default().push(index),
            }
        }
        targets
    }

    /// Replaces each vertex by its target, which is the vertex itself or an earlier one that stays.
    fn merge(&mut self, targets: &[u32]) {
        let mut kept = Vec::new();
        let mut new_indices = Vec::with_capacity(targets.len());
        for (index, &target) in targets.iter().enumerate() {
            if target as usize == index {
                new_indices.push(kept.len() as u32);
                kept.push(self.vertices[index]);
            } else {
                new_indices.push(new_indices[target as usize]);
            }
        }
        self.vertices = kept;
        for indices in &mut self.triangles {
            *indices = indices.map(|index| new_indices[index as usize]);
        }
        self.triangles.retain(triangle::has_distinct_vertices);
    }
}
