//! A bounding volume hierarchy over triangles, for closest points and winding numbers.

use std::f64::consts::PI;
use std::ops::Range;

use glam::{DVec3, Vec3};

use super::{Bounds, Mesh, triangle};
use crate::grid::parallel::{each_chunk, join};

const LEAF_TRIANGLES: usize = 4;
const CLUSTERS_PER_TASK: usize = 32;

/// A cluster counts as a dipole from this many of its radii away.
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

/// A complete binary tree over a mesh's triangles.
#[derive(Clone, Debug)]
pub(crate) struct Bvh {
    /// Node `n`, counted from 1, is at `n - 1`. Its children are `2n` and `2n + 1`.
    clusters: Vec<Cluster>,
    /// The triangles in the tree's order.
    corners: Vec<[DVec3; 3]>,
    /// Where each of them is in the mesh.
    indices: Vec<u32>,
}

impl Bvh {
    /// Builds the tree, in parallel.
    pub fn new(mesh: &Mesh) -> Self {
        let count = mesh.triangles.len();
        let leaves = count.div_ceil(LEAF_TRIANGLES).next_power_of_two();
        let centroid = |&t| triangle::centroid(mesh.corners(t)).as_vec3();
        let mut order: Vec<_> = mesh.triangles.iter().map(centroid).zip(0..).collect();
        partition(&mut order, 1, leaves, count);
        let indices: Vec<u32> = order.into_iter().map(|(_, index)| index).collect();
        let corners_at = |&index| mesh.corners(mesh.triangles[index as usize]);
        let corners: Vec<_> = indices.iter().map(corners_at).collect();
        let mut clusters = vec![Cluster::new(&[]); 2 * leaves - 1];
        each_chunk(&mut clusters, CLUSTERS_PER_TASK, &|task, chunk| {
            for (cluster, node) in chunk.iter_mut().zip(task * CLUSTERS_PER_TASK + 1..) {
                *cluster = Cluster::new(&corners[span(node, count)]);
            }
        });
        Self { clusters, corners, indices }
    }

    /// The nearest point of the mesh, unless it is farther away than `within`.
    pub fn closest(&self, point: DVec3, within: f64) -> Option<Closest> {
        let mut search = Search { point, squared: within * within, best: None };
        if self.cluster(1).gap_squared(point) <= search.squared {
            self.descend(1, &mut search);
        }
        search.best
    }

    fn descend(&self, node: usize, search: &mut Search) {
        if self.is_leaf(node) {
            for slot in span(node, self.corners.len()) {
                let (point, barycentric) = triangle::closest(&self.corners[slot], search.point);
                let squared = point.distance_squared(search.point);
                if squared <= search.squared {
                    let triangle = self.indices[slot] as usize;
                    let distance = squared.sqrt();
                    search.squared = squared;
                    search.best = Some(Closest { triangle, point, barycentric, distance });
                }
            }
            return;
        }
        let [left, right] = [2 * node, 2 * node + 1]
            .map(|child| (child, self.cluster(child).gap_squared(search.point)));
        let nearer_first = if left.1 <= right.1 { [left, right] } else { [right, left] };
        for (child, gap_squared) in nearer_first {
            if gap_squared <= search.squared {
                self.descend(child, search);
            }
        }
    }

    /// How many times the mesh wraps around `point`: about 1 inside and 0 outside, also when it has
    /// holes. Far clusters count as dipoles (Barill et al., 2018).
    pub(super) fn winding_number(&self, point: DVec3) -> f64 {
        self.solid_angle(1, point) / (4.0 * PI)
    }

    fn solid_angle(&self, node: usize, point: DVec3) -> f64 {
        let cluster = self.cluster(node);
        let offset = cluster.center - point;
        let squared = offset.length_squared();
        if squared > FAR_FIELD.powi(2) * (cluster.radius.powi(2) + cluster.height.powi(2)) {
            cluster.area * cluster.normal.dot(offset) / (squared * squared.sqrt())
        } else if self.is_leaf(node) {
            let triangles = self.corners[span(node, self.corners.len())].iter();
            triangles.map(|&t| triangle::solid_angle(t, point)).sum()
        } else {
            self.solid_angle(2 * node, point) + self.solid_angle(2 * node + 1, point)
        }
    }

    fn cluster(&self, node: usize) -> &Cluster {
        &self.clusters[node - 1]
    }

    fn is_leaf(&self, node: usize) -> bool {
        2 * node > self.clusters.len()
    }
}

/// The triangles under a node: each level shares all `count` of them out evenly.
fn span(node: usize, count: usize) -> Range<usize> {
    let level = node.ilog2();
    let rank = node - (1 << level);
    (rank * count) >> level..((rank + 1) * count) >> level
}

/// Orders a node's centroids so that every node below it is halved across its longest side.
fn partition(centroids: &mut [(Vec3, u32)], node: usize, leaves: usize, count: usize) {
    if node >= leaves {
        return;
    }
    let bounds = Bounds::around(centroids.iter().map(|entry| entry.0.as_dvec3()));
    let axis = bounds.size().max_position();
    let middle = span(2 * node, count).len();
    centroids.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (left, right) = centroids.split_at_mut(middle);
    join(
        || partition(left, 2 * node, leaves, count),
        || partition(right, 2 * node + 1, leaves, count),
    );
}

/// Triangles inside a box and inside a cylinder about their mean normal. On a smooth surface the
/// cylinder is nearly flat, so it rules out most of the clusters that a box alone would not.
#[derive(Clone, Debug)]
struct Cluster {
    /// The centre of area.
    center: DVec3,
    normal: DVec3,
    /// The length of the summed vector areas.
    area: f64,
    radius: f64,
    /// From the centre to either cap.
    height: f64,
    bounds: Bounds,
}

impl Cluster {
    fn new(triangles: &[[DVec3; 3]]) -> Self {
        let vertices = triangles.as_flattened();
        let (mut vector_area, mut moment, mut weight) = (DVec3::ZERO, DVec3::ZERO, 0.0);
        for &corners in triangles {
            let area = triangle::vector_area(corners);
            vector_area += area;
            moment += area.length() * triangle::centroid(corners);
            weight += area.length();
        }
        let first = vertices.first().copied().unwrap_or_default();
        let center = if weight > 0.0 { moment / weight } else { first };
        let normal = vector_area.normalize_or(DVec3::Z);
        let (mut radius_squared, mut height) = (0.0_f64, 0.0_f64);
        for &vertex in vertices {
            let offset = vertex - center;
            height = height.max(offset.dot(normal).abs());
            radius_squared = radius_squared.max(offset.cross(normal).length_squared());
        }
        let bounds = Bounds::around(vertices.iter().copied());
        let (area, radius) = (vector_area.length(), radius_squared.sqrt());
        Self { center, normal, area, radius, height, bounds }
    }

    /// A lower bound on the squared distance to the triangles.
    fn gap_squared(&self, point: DVec3) -> f64 {
        let offset = point - self.center;
        let above = (offset.dot(self.normal).abs() - self.height).max(0.0);
        let beside = (offset.cross(self.normal).length() - self.radius).max(0.0);
        let outside_box = (self.bounds.min - point).max(point - self.bounds.max);
        (above * above + beside * beside).max(outside_box.max(DVec3::ZERO).length_squared())
    }
}

/// The state of a closest-point query.
struct Search {
    point: DVec3,
    /// The squared distance to beat.
    squared: f64,
    best: Option<Closest>,
}
