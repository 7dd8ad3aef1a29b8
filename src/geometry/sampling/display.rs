//! Triangles that show a shape as the scene gives it, and not as the grid has it.

use glam::{DAffine3, DVec3};

use super::sample::{BAND_WIDTH, Samples};
use super::thin::ThinParts;
use crate::geometry::{Bounds, Mesh, Shape, contour_closed};

/// The fewest and the most samples across a shape that is contoured.
const SAMPLES_ACROSS: [f64; 2] = [48.0, 200.0];

/// The corners of each side of a box. Bit `n` of a corner's number says which end of axis `n` it is at.
const BOX_SIDES: [[u32; 4]; 6] =
    [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];

impl Shape {
    /// The surface of a 3D shape. Meshes and boxes are exact. Other shapes are contoured within a
    /// region, if possible at half of `cell_size` or finer.
    pub fn display_mesh(&self, region: Bounds, cell_size: f64) -> Mesh {
        match self {
            Self::Mesh(solid) => solid.mesh().clone(),
            Self::Invert(inner) if matches!(**inner, Self::Mesh(_)) => {
                inner.display_mesh(region, cell_size)
            }
            &Self::Box { min, max } => box_mesh(min, max),
            Self::Union(parts) => {
                Mesh::joined(parts.iter().map(|part| part.display_mesh(region, cell_size)))
            }
            &Self::Transform { ref shape, scale, rotation, translation }
                if shape.bounds().size().is_finite() =>
            {
                let scales = DVec3::splat(scale);
                let map = DAffine3::from_scale_rotation_translation(scales, rotation, translation);
                let mut mesh = shape.display_mesh(region.mapped(map.inverse()), cell_size / scale);
                for vertex in &mut mesh.vertices {
                    *vertex = map.transform_point3(*vertex);
                }
                mesh
            }
            _ => self.contoured(region, cell_size),
        }
    }

    fn contoured(&self, region: Bounds, cell_size: f64) -> Mesh {
        let bounds = self.bounds().intersection(region);
        if bounds.is_empty() {
            return Mesh::default();
        }
        let [coarsest, finest] = SAMPLES_ACROSS.map(|count| bounds.size().max_element() / count);
        let spacing = (0.5 * cell_size).clamp(finest, coarsest);
        let bounds = bounds.grown(DVec3::splat(2.0 * spacing));
        let counts = (bounds.size() / spacing).to_array().map(|cells| cells.ceil() as usize + 1);

        let distance = self.sample(bounds.min, spacing, counts, BAND_WIDTH.into());
        let mut samples = Samples { origin: bounds.min, spacing, distance };
        ThinParts::find(self, &samples, spacing, bounds).grow(&mut samples, BAND_WIDTH);
        let mut mesh = contour_closed(samples.distance.view());
        for vertex in &mut mesh.vertices {
            *vertex = bounds.min + *vertex * spacing;
        }
        mesh
    }
}

fn box_mesh(min: DVec3, max: DVec3) -> Mesh {
    let corner = |number: usize| {
        DVec3::from(std::array::from_fn(|axis| [min, max][number >> axis & 1][axis]))
    };
    Mesh {
        vertices: (0..8).map(corner).collect(),
        triangles: BOX_SIDES.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
    }
}
