//! The signed distance and the velocity, on a box of nodes, of a shape that contains animated meshes.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};

use super::closest_points::VertexData;
use super::growth::GrowthCache;
use super::raster::{RasterMesh, Sample};
use crate::geometry::animation::{Animation, Pose};
use crate::geometry::{Mesh, Shape};

/// A box of nodes onto which shapes are rasterised.
pub(crate) struct RasterGrid<'a> {
    pub origin: DVec3,
    pub spacing: f64,
    pub counts: [usize; 3],
    /// How far from a surface, in spacings, distances must be accurate.
    pub reach: f64,
    /// The cache for the growth of thin parts, or `None` if thin parts are to stay as they are.
    pub growth: Option<&'a GrowthCache>,
}

impl Shape {
    /// Samples the shape, posed at `time` and moved by `transform`, on each node with x fastest.
    pub fn rasterise(&self, time: f64, transform: DAffine3, grid: &RasterGrid) -> Vec<Sample> {
        if !self.deforms() {
            return self.rasterise_at_rest(transform, grid);
        }
        let rasterise = |child: &Self| child.rasterise(time, transform, grid);
        match self {
            Self::Mesh(solid) if let Some(animation) = solid.animation() => {
                raster_mesh(animation, time, transform, grid).rasterise(grid.counts)
            }
            Self::Transform { shape, scale, rotation, translation } => {
                let scale = DVec3::splat(*scale);
                let inner =
                    DAffine3::from_scale_rotation_translation(scale, *rotation, *translation);
                shape.rasterise(time, transform * inner, grid)
            }
            Self::Invert(shape) => complement(rasterise(shape)),
            Self::Intersection(shapes) => {
                let mut samples = rasterise(&shapes[0]);
                for shape in &shapes[1..] {
                    intersect(&mut samples, &rasterise(shape));
                }
                samples
            }
            Self::Difference(shapes) => {
                let mut samples = rasterise(&shapes[0]);
                for cutter in &shapes[1..] {
                    intersect(&mut samples, &complement(rasterise(cutter)));
                }
                samples
            }
            Self::Union(shapes) => {
                let mut outside = complement(rasterise(&shapes[0]));
                for shape in &shapes[1..] {
                    intersect(&mut outside, &complement(rasterise(shape)));
                }
                complement(outside)
            }
            _ => unreachable!("primitives and meshes at rest do not deform"),
        }
    }

    fn rasterise_at_rest(&self, transform: DAffine3, grid: &RasterGrid) -> Vec<Sample> {
        let shape = self.clone().placed(transform);
        let distances = shape.sample(grid.origin, grid.spacing, grid.counts, grid.reach);
        distances.t().iter().map(|&distance| Sample { distance, velocity: Vec3::ZERO }).collect()
    }
}

fn complement(mut samples: Vec<Sample>) -> Vec<Sample> {
    for sample in &mut samples {
        sample.distance = -sample.distance;
    }
    samples
}

/// Keeps, at each node, the sample that has the larger signed distance.
fn intersect(samples: &mut [Sample], others: &[Sample]) {
    for (sample, other) in samples.iter_mut().zip(others) {
        if other.distance > sample.distance {
            *sample = *other;
        }
    }
}

/// An animation's pose at `time`, moved by `transform`, in the grid's index coordinates.
fn raster_mesh(
    animation: &Arc<Animation>,
    time: f64,
    transform: DAffine3,
    grid: &RasterGrid,
) -> RasterMesh {
    let Pose { topology, vertices, velocities } = animation.pose(time);
    // The grid's spacing in the mesh's own units.
    let cell_size = grid.spacing / transform.x_axis.length();
    let half_thickness = (topology.solid.half_thickness() / cell_size) as f32;
    let growth = grid.growth.map(|cache| cache.vertex_growth(animation, &topology, cell_size));

    let mut vertex_data = Vec::with_capacity(velocities.len());
    for (vertex, &velocity) in velocities.iter().enumerate() {
        let growth = growth.as_ref().map_or(0.0, |growth| growth[vertex]);
        vertex_data.push(VertexData {
            velocity: transform.transform_vector3(velocity).as_vec3(),
            offset: growth + half_thickness,
        });
    }
    let to_index = |vertex| (transform.transform_point3(vertex) - grid.origin) / grid.spacing;
    let mesh = Mesh {
        vertices: vertices.into_iter().map(to_index).collect(),
        triangles: topology.mesh.triangles.clone(),
    };
    RasterMesh { mesh, vertex_data, interior: topology.solid.interior() }
}
