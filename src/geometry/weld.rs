//! Joins the corners of a mesh that are meant to be one, and finds what stays open.

use std::collections::{BTreeMap, HashMap};

use glam::{DVec3, I64Vec3};

use super::bounds::OCTANTS;
use super::{Mesh, triangle};

/// Corners of open edges that are this near, as a share of the mesh's size, are one. That covers
/// single precision and six printed digits, and is far below any cell.
const TOLERANCE: f64 = 1e-5;

impl Mesh {
    /// Merges equal vertices, then nearly equal ones on open edges. Drops the triangles that collapse.
    pub(super) fn weld(&mut self) {
        let mut known = HashMap::new();
        let mut first_equal = Vec::with_capacity(self.vertices.len());
        for (&vertex, index) in self.vertices.iter().zip(0..) {
            // Adding zero turns -0 into +0.
            let bits = (vertex + 0.0).to_array().map(f64::to_bits);
            first_equal.push(*known.entry(bits).or_insert(index));
        }
        self.merge(&first_equal);

        let mut rim = self.open_edges().into_flattened();
        rim.sort_unstable();
        rim.dedup();
        let mut targets = Vec::from_iter(0..self.vertices.len() as u32);
        let bounds = self.bounds();
        let reach = TOLERANCE * bounds.size().max_element();
        let mut bins = HashMap::<I64Vec3, Vec<u32>>::new();
        for index in rim {
            let vertex = self.vertices[index as usize];
            let bin = |corner: DVec3| ((corner - bounds.min) / (2.0 * reach)).floor().as_i64vec3();
            let around = OCTANTS.iter().filter_map(|&signs| bins.get(&bin(vertex + reach * signs)));
            let is_near = |other: u32| self.vertices[other as usize].distance(vertex) <= reach;
            match around.flatten().find(|&&other| is_near(other)) {
                Some(&other) => targets[index as usize] = other,
                None => bins.entry(bin(vertex)).or_default().push(index),
            }
        }
        self.merge(&targets);
    }

    /// Replaces each vertex by its target, which is itself or an earlier one that stays.
    fn merge(&mut self, targets: &[u32]) {
        let (mut kept, mut numbers) = (Vec::new(), Vec::with_capacity(targets.len()));
        for (index, &target) in targets.iter().enumerate() {
            if target as usize == index {
                numbers.push(kept.len() as u32);
                kept.push(self.vertices[index]);
            } else {
                numbers.push(numbers[target as usize]);
            }
        }
        self.vertices = kept;
        self.triangles.retain_mut(|triangle| {
            *triangle = triangle.map(|index| numbers[index as usize]);
            triangle::is_proper(triangle)
        });
    }

    /// The area that the largest loop of open edges spans, in a consistently wound mesh.
    pub fn largest_opening(&self) -> f64 {
        let mut onward = BTreeMap::<u32, Vec<u32>>::new();
        for [from, to] in self.open_edges() {
            onward.entry(from).or_default().push(to);
        }
        let mut largest = 0.0f64;
        while let Some((&start, _)) = onward.first_key_value() {
            let at = |index: u32| self.vertices[index as usize] - self.vertices[start as usize];
            let (mut area, mut waiting) = (DVec3::ZERO, vec![start]);
            while let Some(from) = waiting.pop() {
                for to in onward.remove(&from).unwrap_or_default() {
                    area += 0.5 * at(from).cross(at(to));
                    waiting.push(to);
                }
            }
            largest = largest.max(area.length());
        }
        largest
    }
}
