//! Finds where the vertices of one mesh of a sequence are in the next.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use crate::geometry::mesh::position_key;
use crate::geometry::{Bvh, Mesh};
use crate::grid::parallel::map_all;

const TRIANGLES_PER_TASK: usize = 1 << 9;

/// Two triangulations of the same polygons share the polygons' sides. However large the polygons are,
/// those are over a third of the triangles' sides.
const MIN_SHARED_SIDES: f64 = 1.0 / 3.0;

/// The fraction by which the area of polygons that are not flat may depend on their triangulation.
const AREA_TOLERANCE: f64 = 0.1;

/// Whether two meshes are poses of the same surface, vertex for vertex.
pub(super) fn vertices_correspond(from: &Mesh, to: &Mesh) -> bool {
    if from.vertices.len() != to.vertices.len() || from.triangles.len() != to.triangles.len() {
        return false;
    }
    if from.triangles != to.triangles {
        return triangulate_the_same_polygons(from, to);
    }
    let is_triangle_soup = from.vertices.len() == 3 * from.triangles.len();
    !is_triangle_soup || keeps_corners_together(from, to)
}

/// Polygons are triangulated by their shape, whether by us or by the exporter, so their triangles may
/// change from pose to pose. Either set of triangles then gives the same surface.
fn triangulate_the_same_polygons(from: &Mesh, to: &Mesh) -> bool {
    let sides_of_next: HashSet<_> = sides(to).collect();
    let shared = sides(from).filter(|side| sides_of_next.contains(side)).count();
    let with_old_triangles =
        Mesh { vertices: to.vertices.clone(), triangles: from.triangles.clone() };
    shared as f64 > MIN_SHARED_SIDES * 3.0 * from.triangles.len() as f64
        && (with_old_triangles.area() - to.area()).abs() <= AREA_TOLERANCE * to.area()
}

fn sides(mesh: &Mesh) -> impl Iterator<Item = [u32; 2]> {
    mesh.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]])
}

/// STL gives each corner a vertex of its own, so any two files with equally many triangles have the
/// same indices. The triangles may still be in a different order, and neighbours would then fly apart
/// between the frames. So vertices that coincide in `from` must coincide in `to`.
fn keeps_corners_together(from: &Mesh, to: &Mesh) -> bool {
    let mut destination_of = HashMap::new();
    let mut paths = from.vertices.iter().zip(&to.vertices);
    paths.all(|(&start, &end)| *destination_of.entry(position_key(start)).or_insert(end) == end)
}

/// Where the vertices of `from` are in `to`, for meshes whose vertices do not correspond. The surface
/// is translated with the centre of the bounding box, and then projected to the nearest point of `to`.
pub(super) fn nearest_destinations(from: &Mesh, to: &Mesh) -> Vec<DVec3> {
    let midpoint_displacements = edge_midpoint_displacements(from, to);

    // A vertex moves by the mean displacement of the edge midpoints of the triangles around it.
    let mut totals = HashMap::<_, (DVec3, f64)>::new();
    for (corners, displacements) in from.all_corners().zip(midpoint_displacements) {
        for corner in corners {
            let (sum, count) = totals.entry(position_key(corner)).or_default();
            *sum += displacements.iter().sum::<DVec3>();
            *count += 3.0;
        }
    }
    let destination = |&vertex: &DVec3| match totals.get(&position_key(vertex)) {
        Some(&(sum, count)) => vertex + sum / count,
        None => vertex,
    };
    from.vertices.iter().map(destination).collect()
}

/// For each triangle of `from`, the displacements that take the midpoints of its edges onto `to`.
///
/// Midpoints are projected because the vertices of a curved surface stick out beyond its facets.
fn edge_midpoint_displacements(from: &Mesh, to: &Mesh) -> Vec<[DVec3; 3]> {
    let bvh = Bvh::new(to);
    let shift = to.bounds().center() - from.bounds().center();
    map_all(&from.triangles, TRIANGLES_PER_TASK, |&indices| {
        let [a, b, c] = from.corners(indices);
        let midpoints = [a.midpoint(b), b.midpoint(c), c.midpoint(a)];
        midpoints.map(|midpoint| match bvh.closest(midpoint + shift, f64::INFINITY) {
            Some(closest) => closest.point - midpoint,
            None => shift,
        })
    })
}
