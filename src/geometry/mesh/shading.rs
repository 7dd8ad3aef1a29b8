//! Normals with which a mesh looks smooth where it curves, and keeps its sharp edges.

use std::collections::HashMap;

use glam::DVec3;

use super::weld::position_key;
use super::{Mesh, triangle};

/// Triangles that meet at over 40° have a sharp edge between them.
const CREASE_COSINE: f64 = 0.766;

/// A corner with more triangles than this is left flat, which bounds the time.
const MAX_VALENCE: usize = 256;

impl Mesh {
    /// A unit normal for each corner of each triangle.
    pub fn corner_normals(&self) -> Vec<DVec3> {
        let areas: Vec<DVec3> = self.all_corners().map(triangle::vector_area).collect();
        let normals: Vec<DVec3> = areas.iter().map(|area| area.normalize_or(DVec3::Z)).collect();
        let mut triangles_at = HashMap::<_, Vec<usize>>::new();
        for (index, corners) in self.all_corners().enumerate() {
            for corner in corners {
                triangles_at.entry(position_key(corner)).or_default().push(index);
            }
        }

        let mut corner_normals = Vec::with_capacity(3 * normals.len());
        for (corners, &own) in self.all_corners().zip(&normals) {
            for corner in corners {
                let around = &triangles_at[&position_key(corner)];
                let mut sum = DVec3::ZERO;
                if around.len() <= MAX_VALENCE {
                    let smooth = around.iter().filter(|&&n| normals[n].dot(own) > CREASE_COSINE);
                    sum = smooth.map(|&n| areas[n]).sum();
                }
                corner_normals.push(sum.normalize_or(own));
            }
        }
        corner_normals
    }
}
