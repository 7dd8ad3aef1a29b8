//! The signed distance and the velocity of an animated mesh on a box of nodes.
//!
//! An animated mesh is rasterised in every step, and a tree search from each node would take longer
//! than the step. So each triangle gives exact distances to the nodes beside it, sweeps propagate
//! the closest points to the other nodes, and the sign comes from counting crossings along each row.
//!
//! A slab is the layer of nodes that have one index `k`.

use std::ops::Range;
use std::sync::OnceLock;

use glam::{DVec2, DVec3, Vec3, Vec3Swizzles};

use super::closest_points::{ClosestPoint, VertexData, sweep_across_slabs, sweep_slab};
use crate::geometry::Bounds;
use crate::geometry::mesh::{Bvh, INSIDE_WINDING, Interior, Mesh, triangle};
use crate::grid::parallel::{each_chunk, map_all};

/// Nodes up to this many cells from a triangle get their exact distance.
const EXACT_BAND: f64 = 1.5;

/// The offset in y and z of the ray along each row, so that no ray hits an edge in a grid plane.
const RAY_OFFSET: DVec2 = DVec2::new(3.7e-7, 6.1e-7);

const TRIANGLES_PER_TASK: usize = 1 << 12;

/// A mesh in the index coordinates of a box of nodes.
pub(super) struct RasterMesh {
    pub mesh: Mesh,
    /// One entry for each vertex.
    pub vertex_data: Vec<VertexData>,
    pub interior: Interior,
}

/// A solid's signed distance and velocity at one node.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    /// The signed distance, in cells.
    pub distance: f32,
    /// The velocity of the nearest point of the surface.
    pub velocity: Vec3,
}

impl RasterMesh {
    /// The samples on a box of nodes, x fastest. Parts of the mesh that are more than a cell outside
    /// the box may be missed.
    pub fn rasterise(&self, counts: [usize; 3]) -> Vec<Sample> {
        let rasteriser = Rasteriser::new(self, counts);
        let closest_points = rasteriser.closest_points();
        rasteriser.signed_samples(&closest_points)
    }
}

struct Rasteriser<'a> {
    mesh: &'a Mesh,
    vertex_data: &'a [VertexData],
    interior: Interior,
    counts: [usize; 3],
    triangle_bounds: Vec<Bounds>,
    /// For each slab, the triangles that are within [`EXACT_BAND`] of its plane.
    slab_triangles: Vec<Vec<usize>>,
}

impl<'a> Rasteriser<'a> {
    fn new(input: &'a RasterMesh, counts: [usize; 3]) -> Self {
        let RasterMesh { ref mesh, ref vertex_data, interior } = *input;
        let triangle_bounds = map_all(&mesh.triangles, TRIANGLES_PER_TASK, |&indices| {
            Bounds::around(mesh.corners(indices))
        });
        let nz = counts[2];
        let mut slab_triangles = vec![Vec::new(); nz];
        for (triangle, bounds) in triangle_bounds.iter().enumerate() {
            for k in indices_between(bounds.min.z - EXACT_BAND, bounds.max.z + EXACT_BAND, nz) {
                slab_triangles[k].push(triangle);
            }
        }
        Self { mesh, vertex_data, interior, counts, triangle_bounds, slab_triangles }
    }

    /// The closest point of the mesh for every node.
    fn closest_points(&self) -> Vec<ClosestPoint> {
        let [nx, ny, nz] = self.counts;
        let mut points = vec![ClosestPoint::FAR_AWAY; nx * ny * nz];
        each_chunk(&mut points, nx * ny, &|k, slab| {
            for &triangle in &self.slab_triangles[k] {
                self.seed_from_triangle(triangle, k, slab);
            }
            sweep_slab(slab, nx, k);
        });
        sweep_across_slabs(&mut points, nx, ny);

        // A point stops propagating at a node that knows a nearer one, although it may be the nearest
        // for nodes beyond. A second round lets the point reach those nodes by another path.
        each_chunk(&mut points, nx * ny, &|k, slab| sweep_slab(slab, nx, k));
        sweep_across_slabs(&mut points, nx, ny);
        points
    }

    /// Updates the closest points of the nodes of slab `k` that are near a triangle.
    fn seed_from_triangle(&self, triangle: usize, k: usize, slab: &mut [ClosestPoint]) {
        let [nx, ny, _] = self.counts;
        let Bounds { min, max } = self.triangle_bounds[triangle];
        let indices = self.mesh.triangles[triangle];
        let corners = self.mesh.corners(indices);
        let normal = triangle::vector_area(corners).normalize_or_zero();
        for j in indices_between(min.y - EXACT_BAND, max.y + EXACT_BAND, ny) {
            for i in indices_between(min.x - EXACT_BAND, max.x + EXACT_BAND, nx) {
                let node = DVec3::new(i as f64, j as f64, k as f64);
                let best = &mut slab[j * nx + i];

                // The squared distances to the triangle's box and plane are cheap lower bounds.
                let to_box = node.distance_squared(node.max(min).min(max));
                let to_plane = normal.dot(node - corners[0]).powi(2);
                let cutoff = f64::from(best.distance_squared).min(EXACT_BAND * EXACT_BAND);
                if to_box.max(to_plane) >= cutoff {
                    continue;
                }

                let closest = triangle::closest(&corners, node);
                let distance_squared = closest.position.distance_squared(node) as f32;
                if distance_squared < best.distance_squared {
                    *best = ClosestPoint {
                        position: closest.position.as_vec3(),
                        distance_squared,
                        data: self.interpolate(indices, closest.barycentric),
                    };
                }
            }
        }
    }

    #[inline]
    fn interpolate(&self, vertices: [u32; 3], weights: [f64; 3]) -> VertexData {
        let mut sum = VertexData::ZERO;
        for (vertex, weight) in vertices.into_iter().zip(weights) {
            let data = self.vertex_data[vertex as usize];
            sum.velocity += data.velocity * weight as f32;
            sum.offset += data.offset * weight as f32;
        }
        sum
    }

    /// Turns the closest points into samples, by telling which nodes are inside.
    fn signed_samples(&self, closest_points: &[ClosestPoint]) -> Vec<Sample> {
        let [nx, ny, _] = self.counts;
        let has_filled_holes = self.interior == Interior::FilledHoles;
        // Every row of a mesh with filled holes needs the tree. Other meshes seldom need it at all.
        let bvh =
            if has_filled_holes { OnceLock::from(Bvh::new(self.mesh)) } else { OnceLock::new() };

        let blank = Sample { distance: 0.0, velocity: Vec3::ZERO };
        let mut samples = vec![blank; closest_points.len()];
        each_chunk(&mut samples, nx * ny, &|k, slab| {
            let slab_windings = self.ray_windings(k);
            for (j, row) in slab.chunks_mut(nx).enumerate() {
                let windings = &slab_windings[j * (nx + 1)..][..nx + 1];
                let row_points = &closest_points[(k * ny + j) * nx..][..nx];
                // A ray that does not end outside the mesh has passed through a hole or a crack.
                let is_ray_reliable = !has_filled_holes && windings[nx] == 0;
                for i in 0..nx {
                    let is_inside = if is_ray_reliable {
                        windings[i] != 0
                    } else {
                        let node = DVec3::new(i as f64, j as f64, k as f64);
                        self.shared_bvh(&bvh).winding_number(node).abs() > INSIDE_WINDING
                    };
                    let ClosestPoint { distance_squared, data, .. } = row_points[i];
                    let unsigned = distance_squared.sqrt();
                    let signed = if is_inside { -unsigned } else { unsigned };
                    row[i] = Sample { distance: signed - data.offset, velocity: data.velocity };
                }
            }
        });
        samples
    }

    /// The mesh's tree, which is built when a slab first needs it and then serves all slabs.
    fn shared_bvh<'b>(&self, shared: &'b OnceLock<Bvh>) -> &'b Bvh {
        if let Some(bvh) = shared.get() {
            return bvh;
        }
        // The build is parallel, and while this thread waits for it, the thread may steal another
        // slab that needs the tree. Inside `get_or_init`, that would deadlock.
        let bvh = Bvh::new(self.mesh);
        shared.get_or_init(|| bvh)
    }

    /// The winding number at each node of slab `k`, from the signed crossings of a ray along each row.
    /// Each row has one extra entry, for the ray's far end. Only a closed mesh has crossings counted.
    fn ray_windings(&self, k: usize) -> Vec<i32> {
        let [nx, ny, _] = self.counts;
        let mut windings = vec![0; (nx + 1) * ny];
        if self.interior != Interior::Closed {
            return windings;
        }
        for &triangle in &self.slab_triangles[k] {
            let corners = self.mesh.corners_of(triangle);
            let bounds = &self.triangle_bounds[triangle];
            for j in indices_between(bounds.min.y - RAY_OFFSET.x, bounds.max.y, ny) {
                // The ray's barycentric coordinates, not normalised, in the projection along x.
                let row = DVec2::new(j as f64, k as f64);
                let [a, b, c] = corners.map(|corner| corner.yz() - row - RAY_OFFSET);
                let weights = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
                let is_hit = weights.min_element() > 0.0 || weights.max_element() < 0.0;
                if is_hit {
                    let corner_xs = DVec3::from(corners.map(|corner| corner.x));
                    let x = weights.dot(corner_xs) / weights.element_sum();
                    let first_node_beyond = (x.ceil() as usize).min(nx);
                    windings[j * (nx + 1) + first_node_beyond] += weights.x.signum() as i32;
                }
            }
        }
        for row in windings.chunks_mut(nx + 1) {
            for i in 1..=nx {
                row[i] += row[i - 1];
            }
        }
        windings
    }
}

/// The indices in `0..count` that lie between `low` and `high`, both included.
fn indices_between(low: f64, high: f64, count: usize) -> Range<usize> {
    let start = low.ceil() as usize;
    let end = (high + 1.0) as usize;
    start..end.min(count)
}
