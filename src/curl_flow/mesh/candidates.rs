//! Finds the nearest triangle of a surface for many points in the same cells.
//!
//! When a cell is first asked about, it lists the triangles nearest to its centre. A point then
//! measures a vector of those at a time. It can stop once the rest are further from the centre than
//! its best distance plus its own distance from the centre.

use std::array::from_fn;
use std::sync::OnceLock;

use glam::{DVec3, Vec3};

use crate::geometry::{Bvh, Mesh};
use crate::grid::simd::{LANES, Lanes, Mask, Real, Simd, axes, dot, vectorize};

/// The longest distance at which a triangle can be looked for, in cells.
pub(super) const MAX_DISTANCE: f64 = 2.0;

/// A cell lists at most this many vectors of triangles. Few points need more.
const MAX_BATCHES: usize = 4;

/// A cell lists no triangle that is this many cells further from its centre than the nearest one.
const MAX_EXTRA_DISTANCE: f64 = 1.5;

pub(super) struct Candidates {
    /// The number of cells along each axis. It is 1 along z in 2D.
    cells: [usize; 3],
    /// The centre of cell 0.
    first_centre: DVec3,
    /// A row of cells along x is made when it is first needed, and so is each cell's list.
    rows: Vec<OnceLock<Box<[OnceLock<List>]>>>,
}

/// What a search has found.
pub(super) enum Nearest {
    Triangle(usize),
    /// There is none within the distance that was asked for.
    TooFar,
    /// The cell's list is too short to tell.
    Unknown,
}

struct List {
    batches: Box<[Batch]>,
    /// The triangles that are not listed are at least this far from the cell's centre.
    reach: f32,
}

/// A vector of triangles, in coordinates from their cell's centre.
struct Batch {
    corners: [[[f32; LANES]; 3]; 3],
    /// Of the edge from each corner to the next, or 0 if it has no length.
    inverse_squared_lengths: [[f32; LANES]; 3],
    /// Unit vectors, or zero for a triangle without area.
    normals: [[f32; LANES]; 3],
    numbers: [u32; LANES],
    /// The distance from the centre to the nearest of them.
    min_distance: f32,
}

impl Candidates {
    /// In 2D the points lie in the plane z = 0.
    pub fn new<const D: usize>(cells: [usize; D]) -> Self {
        let cells: [usize; 3] = from_fn(|axis| if axis < D { cells[axis] } else { 1 });
        let first_centre = DVec3::from(from_fn(|axis| if axis < D { 0.5 } else { 0.0 }));
        let rows = (0..cells[1] * cells[2]).map(|_| OnceLock::new()).collect();
        Self { cells, first_centre, rows }
    }

    /// The triangle of `mesh` that is nearest to `x`, but for rounding to single precision.
    /// `within` is at most [`MAX_DISTANCE`].
    pub fn nearest(&self, mesh: &Mesh, bvh: &Bvh, x: DVec3, within: f64) -> Nearest {
        let cell: [usize; 3] = from_fn(|axis| (x[axis] as usize).min(self.cells[axis] - 1));
        let centre = self.first_centre + DVec3::from(cell.map(|index| index as f64));
        let row = self.rows[cell[1] + cell[2] * self.cells[1]]
            .get_or_init(|| (0..self.cells[0]).map(|_| OnceLock::new()).collect());
        let list = row[cell[0]].get_or_init(|| List::new(mesh, bvh, centre));
        list.nearest((x - centre).as_vec3(), within as f32)
    }
}

impl List {
    fn new(mesh: &Mesh, bvh: &Bvh, centre: DVec3) -> Self {
        // No point of the cell is a whole cell from its centre.
        let max_reach = MAX_DISTANCE + 1.0;
        let Some(closest) = bvh.closest(centre, max_reach) else {
            return Self { batches: Box::default(), reach: max_reach as f32 };
        };
        let mut reach = (closest.distance + MAX_EXTRA_DISTANCE).min(max_reach);
        let mut triangles = bvh.triangles_within(centre, reach);
        triangles.sort_unstable_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)));
        if let Some(&(_, distance)) = triangles.get(MAX_BATCHES * LANES) {
            reach = distance;
        }
        let batches = triangles.chunks(LANES).take(MAX_BATCHES);
        let batches = batches.map(|triangles| Batch::new(mesh, triangles, centre)).collect();
        Self { batches, reach: reach as f32 }
    }

    /// `x` is measured from the cell's centre.
    fn nearest(&self, x: Vec3, within: f32) -> Nearest {
        let offset = x.length();
        let mut best_distance = within;
        let mut best = Nearest::TooFar;
        vectorize!(|simd| {
            for batch in &self.batches {
                if batch.min_distance - offset > best_distance {
                    return best;
                }
                let squared_distances = batch.squared_distances(simd, x);
                let smallest = -(-squared_distances).largest();
                if smallest <= best_distance * best_distance {
                    best_distance = smallest.sqrt();
                    let lane = (!squared_distances.gt(smallest)).bits().trailing_zeros();
                    best = Nearest::Triangle(batch.numbers[lane as usize] as usize);
                }
            }
            if self.reach - offset > best_distance { best } else { Nearest::Unknown }
        })
    }
}

impl Batch {
    /// Takes triangles' numbers with their distances from the centre, the nearest first. The last one
    /// fills any lanes that are left.
    fn new(mesh: &Mesh, triangles: &[(usize, f64)], centre: DVec3) -> Self {
        let numbers: [usize; LANES] = from_fn(|lane| triangles[lane.min(triangles.len() - 1)].0);
        let corners = numbers.map(|number| mesh.corners_of(number).map(|corner| corner - centre));
        let normals = corners.map(|[a, b, c]| (b - a).cross(c - a).normalize_or_zero());
        let inverse_squared_length = |corners: [DVec3; 3], edge: usize| {
            let squared = corners[edge].distance_squared(corners[(edge + 1) % 3]) as f32;
            if squared.is_normal() { squared.recip() } else { 0.0 }
        };
        Self {
            corners: from_fn(|n| from_fn(|axis| corners.map(|corners| corners[n][axis] as f32))),
            inverse_squared_lengths: from_fn(|edge| {
                corners.map(|corners| inverse_squared_length(corners, edge))
            }),
            normals: from_fn(|axis| normals.map(|normal| normal[axis] as f32)),
            numbers: numbers.map(|number| number as u32),
            min_distance: triangles[0].1 as f32,
        }
    }

    /// A point is nearest to a triangle's plane if it lies inside all three edges, and otherwise to
    /// one of those edges.
    #[inline(always)]
    fn squared_distances<S: Simd>(&self, simd: S, x: Vec3) -> Lanes<S> {
        let normal: [_; 3] = axes!(|axis| Lanes::load(simd, &self.normals[axis], 0));
        let mut to_edges = Lanes::new(simd, f32::MAX);
        let mut least_inside = to_edges;
        let mut height = to_edges;
        for n in 0..3 {
            let start: [_; 3] = axes!(|axis| Lanes::load(simd, &self.corners[n][axis], 0));
            let end: [_; 3] = axes!(|axis| Lanes::load(simd, &self.corners[(n + 1) % 3][axis], 0));
            let edge: [_; 3] = axes!(|axis| end[axis] - start[axis]);
            let offset: [_; 3] = axes!(|axis| x[axis] - start[axis]);

            let inverse = Lanes::load(simd, &self.inverse_squared_lengths[n], 0);
            let along = (dot(offset, edge) * inverse).clamp(0.0, 1.0);
            let across: [_; 3] = axes!(|axis| offset[axis] - edge[axis] * along);
            to_edges = to_edges.min(dot(across, across));

            let cross: [_; 3] = axes!(|axis| {
                let [a, b] = [(axis + 1) % 3, (axis + 2) % 3];
                edge[a] * offset[b] - edge[b] * offset[a]
            });
            least_inside = least_inside.min(dot(cross, normal));
            height = dot(offset, normal);
        }
        Lanes::select(least_inside.gt(0.0), height * height, to_edges)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::contour;
    use crate::grid::{Grid, Site};

    #[test]
    fn the_lists_find_what_the_tree_finds_for_nearly_all_points() {
        let grid = Grid::closed([12, 11, 10]);
        let bumpy_ball = grid.sample(Site::Node, |x| {
            (DVec3::from(x).distance(DVec3::splat(5.2)) - 3.0 + 0.6 * (x[0] + x[1]).sin()) as f32
        });
        let mesh = contour(grid.view(Site::Node, &bumpy_ball));
        let bvh = Bvh::new(&mesh);
        let candidates = Candidates::new(grid.cells());
        let mut random = fastrand::Rng::with_seed(6);
        let mut unknown = 0;
        for _ in 0..10_000 {
            let x = DVec3::from(grid.cells().map(|cells| random.f64() * cells as f64));
            let expected = bvh.closest(x, 1.0).map_or(1.0, |closest| closest.distance);
            match candidates.nearest(&mesh, &bvh, x, 1.0) {
                Nearest::Triangle(number) => {
                    assert!((mesh.closest_on(number, x).distance - expected).abs() < 1e-5, "{x}");
                }
                Nearest::TooFar => assert!(expected > 1.0 - 1e-5, "{x}"),
                Nearest::Unknown => unknown += 1,
            }
        }
        assert!(unknown < 500, "{unknown}");
    }
}
