//! A bounding volume hierarchy over triangles, for closest points and winding numbers.

use std::f64::consts::PI;
use std::ops::Range;

use glam::{DVec3, Vec3};

use super::{Mesh, triangle};
use crate::geometry::Bounds;
use crate::grid::parallel::{each_chunk, join};

const MAX_LEAF_TRIANGLES: usize = 4;
const CLUSTERS_PER_TASK: usize = 32;
const ROOT: usize = 1;

/// A cluster is approximated by a dipole at points that are over this many of its radii away.
const FAR_FIELD: f64 = 2.0;

/// The point of a mesh nearest to a query.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Closest {
    /// An index into the mesh's triangles.
    pub triangle: usize,
    pub point: DVec3,
    /// The weights of the triangle's vertices: one is exactly 0 on an edge, two at a vertex.
    pub barycentric: [f64; 3],
    pub distance: f64,
}

impl Mesh {
    /// The point of one triangle that is nearest to a query.
    pub fn closest_on(&self, number: usize, point: DVec3) -> Closest {
        let nearest = triangle::closest(&self.corners_of(number), point);
        let distance = nearest.position.distance(point);
        Closest {
            triangle: number,
            point: nearest.position,
            barycentric: nearest.barycentric,
            distance,
        }
    }
}

/// A complete binary tree over a mesh's triangles.
#[derive(Clone, Debug)]
pub(crate) struct Bvh {
    /// Node `n`, counted from 1, is at `n - 1`. Its children are `2n` and `2n + 1`.
    clusters: Vec<Cluster>,
    /// The triangles in the tree's order.
    corners: Vec<[DVec3; 3]>,
    /// The index in the mesh of each entry of `corners`.
    mesh_indices: Vec<u32>,
}

impl Bvh {
    /// Builds the tree, in parallel.
    pub fn new(mesh: &Mesh) -> Self {
        let count = mesh.triangles.len();
        let leaves = count.div_ceil(MAX_LEAF_TRIANGLES).next_power_of_two();

        let centroids = mesh.all_corners().map(|corners| triangle::centroid(corners).as_vec3());
        let mut order: Vec<_> = centroids.zip(0..).collect();
        partition(&mut order, ROOT, leaves, count);
        let mesh_indices: Vec<u32> = order.into_iter().map(|(_, index)| index).collect();
        let corners: Vec<_> =
            mesh_indices.iter().map(|&index| mesh.corners_of(index as usize)).collect();

        let mut clusters = vec![Cluster::new(&[]); 2 * leaves - 1];
        each_chunk(&mut clusters, CLUSTERS_PER_TASK, &|task, chunk| {
            let first_node = ROOT + task * CLUSTERS_PER_TASK;
            for (offset, cluster) in chunk.iter_mut().enumerate() {
                *cluster = Cluster::new(&corners[triangles_under(first_node + offset, count)]);
            }
        });
        Self { clusters, corners, mesh_indices }
    }

    /// The nearest point of the mesh, unless it is farther away than `within`.
    pub fn closest(&self, point: DVec3, within: f64) -> Option<Closest> {
        let mut search = Search { point, radius_squared: within * within, best: None };
        if self.cluster(ROOT).min_distance_squared(point) <= search.radius_squared {
            self.search_node(ROOT, &mut search);
        }
        search.best
    }

    fn search_node(&self, node: usize, search: &mut Search) {
        if self.is_leaf(node) {
            self.search_leaf(node, search);
            return;
        }
        let left = 2 * node;
        let right = 2 * node + 1;
        let to_left = self.cluster(left).min_distance_squared(search.point);
        let to_right = self.cluster(right).min_distance_squared(search.point);
        // Searching the nearer child first often rules out the other child.
        let children = if to_left <= to_right {
            [(left, to_left), (right, to_right)]
        } else {
            [(right, to_right), (left, to_left)]
        };
        for (child, min_distance_squared) in children {
            if min_distance_squared <= search.radius_squared {
                self.search_node(child, search);
            }
        }
    }

    #[inline]
    fn search_leaf(&self, node: usize, search: &mut Search) {
        for slot in triangles_under(node, self.corners.len()) {
            let nearest = triangle::closest(&self.corners[slot], search.point);
            let distance_squared = nearest.position.distance_squared(search.point);
            if distance_squared <= search.radius_squared {
                search.radius_squared = distance_squared;
                search.best = Some(Closest {
                    triangle: self.mesh_indices[slot] as usize,
                    point: nearest.position,
                    barycentric: nearest.barycentric,
                    distance: distance_squared.sqrt(),
                });
            }
        }
    }

    /// Each triangle that is at most `radius` from a point, with its distance.
    pub fn triangles_within(&self, point: DVec3, radius: f64) -> Vec<(usize, f64)> {
        let mut found = Vec::new();
        let mut pending = vec![ROOT];
        while let Some(node) = pending.pop() {
            if self.cluster(node).min_distance_squared(point) > radius * radius {
                continue;
            }
            if !self.is_leaf(node) {
                pending.extend([2 * node, 2 * node + 1]);
                continue;
            }
            for slot in triangles_under(node, self.corners.len()) {
                let distance =
                    triangle::closest(&self.corners[slot], point).position.distance(point);
                if distance <= radius {
                    found.push((self.mesh_indices[slot] as usize, distance));
                }
            }
        }
        found
    }

    /// The generalised winding number: about 1 inside the mesh and 0 outside, even if the mesh has
    /// holes. Far clusters are approximated by dipoles (Barill et al., 2018).
    pub fn winding_number(&self, point: DVec3) -> f64 {
        self.solid_angle(ROOT, point) / (4.0 * PI)
    }

    fn solid_angle(&self, node: usize, point: DVec3) -> f64 {
        let cluster = self.cluster(node);
        let offset = cluster.center - point;
        let distance_squared = offset.length_squared();
        let extent_squared = cluster.radius.powi(2) + cluster.half_height.powi(2);
        if distance_squared > FAR_FIELD.powi(2) * extent_squared {
            // The dipole's solid angle is A (n · r) / |r|³.
            cluster.area * cluster.normal.dot(offset) / (distance_squared * distance_squared.sqrt())
        } else if self.is_leaf(node) {
            let triangles = &self.corners[triangles_under(node, self.corners.len())];
            triangles.iter().map(|&corners| triangle::solid_angle(corners, point)).sum()
        } else {
            self.solid_angle(2 * node, point) + self.solid_angle(2 * node + 1, point)
        }
    }

    fn cluster(&self, node: usize) -> &Cluster {
        &self.clusters[node - ROOT]
    }

    fn is_leaf(&self, node: usize) -> bool {
        2 * node > self.clusters.len()
    }
}

/// The triangles under a node. Each level divides all `count` triangles evenly among its nodes.
fn triangles_under(node: usize, count: usize) -> Range<usize> {
    let level = node.ilog2();
    let index_in_level = node - (1 << level);
    let start = (index_in_level * count) >> level;
    let end = ((index_in_level + 1) * count) >> level;
    start..end
}

/// Orders the triangles under a node, each given as its centroid and its index in the mesh, so that
/// this node and every node below it is split at the median along its longest side.
fn partition(triangles: &mut [(Vec3, u32)], node: usize, leaves: usize, count: usize) {
    if node >= leaves {
        return;
    }
    let bounds = Bounds::around(triangles.iter().map(|(centroid, _)| centroid.as_dvec3()));
    let axis = bounds.size().max_position();
    let left_count = triangles_under(2 * node, count).len();
    triangles.select_nth_unstable_by(left_count, |(a, _), (b, _)| a[axis].total_cmp(&b[axis]));
    let (left, right) = triangles.split_at_mut(left_count);
    join(
        || partition(left, 2 * node, leaves, count),
        || partition(right, 2 * node + 1, leaves, count),
    );
}

/// The triangles under a node, bounded by a box and by a cylinder about their mean normal. On a
/// smooth surface the cylinder is nearly flat, so it rules out most of the clusters that a box
/// alone would not.
#[derive(Clone, Debug)]
struct Cluster {
    /// The triangles' centroid, weighted by area.
    center: DVec3,
    /// The unit mean normal, which is the cylinder's axis.
    normal: DVec3,
    /// The length of the summed vector areas.
    area: f64,
    /// The cylinder's radius.
    radius: f64,
    /// The distance from the centre to either cap of the cylinder.
    half_height: f64,
    bounds: Bounds,
}

impl Cluster {
    fn new(triangles: &[[DVec3; 3]]) -> Self {
        let mut vector_area = DVec3::ZERO;
        let mut moment = DVec3::ZERO;
        let mut total_area = 0.0;
        for &corners in triangles {
            let area = triangle::vector_area(corners);
            vector_area += area;
            moment += area.length() * triangle::centroid(corners);
            total_area += area.length();
        }
        let vertices = triangles.as_flattened();
        let first_vertex = vertices.first().copied().unwrap_or_default();
        let center = if total_area > 0.0 { moment / total_area } else { first_vertex };
        let normal = vector_area.normalize_or(DVec3::Z);

        let mut radius_squared = 0.0_f64;
        let mut half_height = 0.0_f64;
        for &vertex in vertices {
            let offset = vertex - center;
            half_height = half_height.max(offset.dot(normal).abs());
            radius_squared = radius_squared.max(offset.cross(normal).length_squared());
        }
        Self {
            center,
            normal,
            area: vector_area.length(),
            radius: radius_squared.sqrt(),
            half_height,
            bounds: Bounds::around(vertices.iter().copied()),
        }
    }

    /// A lower bound on the squared distance to the triangles.
    fn min_distance_squared(&self, point: DVec3) -> f64 {
        let offset = point - self.center;
        let axial = (offset.dot(self.normal).abs() - self.half_height).max(0.0);
        let radial = (offset.cross(self.normal).length() - self.radius).max(0.0);
        let to_cylinder = axial * axial + radial * radial;
        let beyond_box = (self.bounds.min - point).max(point - self.bounds.max);
        let to_box = beyond_box.max(DVec3::ZERO).length_squared();
        to_cylinder.max(to_box)
    }
}

/// The state of a closest-point query.
struct Search {
    point: DVec3,
    /// The squared radius of the ball in which a nearer point may still lie.
    radius_squared: f64,
    best: Option<Closest>,
}
