//! Spreads particles evenly through a volume, as blue noise.

use std::array::from_fn;

use glam::{DMat3, DQuat, DVec3};

use crate::geometry::Shape;
use crate::grid::parallel::{map_all, over_range};
use crate::grid::simd::Scalar;
use crate::grid::{Lattice, from_dvec3, points, to_dvec3};
use crate::solids::Solids;

/// Points in the tile that is repeated.
const TILE_POINTS: usize = 1024;

/// Candidates from which each point of the tile is chosen.
const CANDIDATES: usize = 24;

/// Points by which a volume is measured.
const SAMPLES: u64 = 1 << 16;

/// How far from a solid, in cells, particles are seeded. The interpolants' surfaces differ a little.
const CLEARANCE: f64 = 0.01;

/// A point is on the same side of the surface as its nearest node if that node is this far from the
/// surface, in cells. The node is within √3 / 2 of the point, and the interpolants' surfaces differ
/// by less than half a cell.
const DECISIVE_DISTANCE: f32 = 1.4;

/// The fluid in a shape, or in the whole domain, in cell units.
#[derive(Clone, Copy)]
pub(crate) struct Volume<'a, const D: usize> {
    pub lattice: &'a Lattice,
    pub shape: Option<&'a Shape>,
    pub solids: &'a Solids<D>,
    /// The distance to the surfaces that particles in this volume must be outside of.
    pub clearance: &'a (dyn Fn([Scalar; D]) -> f64 + Sync),
}

impl<const D: usize> Volume<'_, D> {
    /// The lowest and highest corner of a box that holds the volume.
    pub fn bounds(&self) -> [[f64; D]; 2] {
        let size = to_dvec3(self.solids.grid().cells().map(|cells| cells as f64));
        let mut low = DVec3::ZERO;
        let mut high = size;
        if let Some(shape) = self.shape {
            let bounds = shape.bounds();
            low = self.lattice.to_cells(bounds.min).clamp(DVec3::ZERO, size);
            high = self.lattice.to_cells(bounds.max).clamp(DVec3::ZERO, size);
        }
        [from_dvec3(low), from_dvec3(high.max(low))]
    }

    /// The signed distance to the shape, in cells.
    fn shape_distance(&self, x: [f64; D]) -> f64 {
        let Some(shape) = self.shape else { return f64::NEG_INFINITY };
        shape.distance(self.lattice.to_scene(to_dvec3(x))) / self.lattice.cell_size
    }

    /// Whether a point is in the domain and outside the solids.
    pub fn is_fluid(&self, x: [f64; D]) -> bool {
        let grid = self.solids.grid();
        if !(0..D).all(|axis| x[axis] > 0.0 && x[axis] < grid.cells()[axis] as f64) {
            return false;
        }
        let nearest_node = grid.index(from_fn(|axis| (x[axis] + 0.5) as usize));
        let node_distance = self.solids.distance()[nearest_node];
        if node_distance > DECISIVE_DISTANCE {
            return true;
        }
        node_distance > -DECISIVE_DISTANCE && (self.clearance)(Scalar::point(x)) > CLEARANCE
    }

    pub fn contains(&self, x: [f64; D]) -> bool {
        self.is_fluid(x) && self.shape_distance(x) < 0.0
    }

    /// The volume in cells, by quasi-random sampling.
    pub fn measure(&self) -> f64 {
        let [low, high] = self.bounds();
        let inside = over_range(0..SAMPLES as usize, 1 << 10, &|range| {
            range.filter(|&n| self.contains(quasi_random_point(n as u64, low, high))).count() as u64
        });
        let box_volume: f64 = (0..D).map(|axis| high[axis] - low[axis]).product();
        inside as f64 / SAMPLES as f64 * box_volume
    }

    /// Some point of the domain that is in the shape, whether or not it is in a solid.
    pub fn point_with_solids(&self) -> Option<[f64; D]> {
        let [low, high] = self.bounds();
        (0..SAMPLES)
            .map(|n| quasi_random_point(n, low, high))
            .find(|&x| self.shape_distance(x) < 0.0)
    }
}

/// Point `n` of a sequence that fills a box evenly however early it is cut off: the multiples of
/// the generalised golden ratio's inverse powers.
pub(super) fn quasi_random_point<const D: usize>(
    n: u64,
    low: [f64; D],
    high: [f64; D],
) -> [f64; D] {
    let steps: &[f64] = match D {
        2 => &[0.754_877_666_246_692_7, 0.569_840_290_998_053_2],
        _ => &[0.819_172_513_396_164_5, 0.671_043_606_703_789_3, 0.549_700_477_901_970_3],
    };
    from_fn(|axis| {
        // `fract(½ + n · step)`, in 64-bit fixed point so that a large `n` loses no precision.
        let step = (steps[axis] * 2f64.powi(64)) as u64;
        let fraction = n.wrapping_mul(step).wrapping_add(1 << 63) as f64 / 2f64.powi(64);
        low[axis] + fraction * (high[axis] - low[axis])
    })
}

/// Exactly `count` points of a volume whose [`Volume::measure`] is not zero.
///
/// A periodic tile of points is laid over the volume, turned so that its copies do not line up with
/// the axes. Every prefix of the tile is blue noise too, so dropping the latest points leaves the
/// count exact and the spread even.
pub(crate) fn fill_evenly<const D: usize>(
    volume: Volume<D>,
    measure: f64,
    count: usize,
    seed: u64,
) -> Vec<[f32; D]> {
    let tile = best_candidates::<D>(seed);
    // A few more than the count, so that one try is nearly always enough.
    let mut wanted = 1.03 * count as f64 + 16.0;
    loop {
        let period = (measure * TILE_POINTS as f64 / wanted).powf(1.0 / D as f64);
        let found = lay_tiles(volume, &tile, period);
        if found.len() >= count {
            return keep_lowest_ranks(found, count);
        }
        wanted *= 1.25;
    }
}

/// A point of one copy of the tile.
#[derive(Clone, Copy)]
struct TilePoint<const D: usize> {
    /// The point's index in the tile.
    rank: u32,
    position: [f32; D],
}

/// The positions of the `count` points of lowest rank, in their given order.
fn keep_lowest_ranks<const D: usize>(mut points: Vec<TilePoint<D>>, count: usize) -> Vec<[f32; D]> {
    let mut quotas = [0; TILE_POINTS];
    for point in &points {
        quotas[point.rank as usize] += 1;
    }
    // Each rank keeps what the earlier ranks leave of the count.
    let mut remaining = count;
    for quota in &mut quotas {
        *quota = remaining.min(*quota);
        remaining -= *quota;
    }
    points.retain(|point| {
        let quota = &mut quotas[point.rank as usize];
        let is_kept = *quota > 0;
        if is_kept {
            *quota -= 1;
        }
        is_kept
    });
    points.into_iter().map(|point| point.position).collect()
}

/// The points in the volume of all copies of a tile whose side is `period` cells.
fn lay_tiles<const D: usize>(
    volume: Volume<D>,
    tile: &[[f64; D]],
    period: f64,
) -> Vec<TilePoint<D>> {
    // Any angles will do that are far from those of the axes and diagonals.
    let rotation = DMat3::from_quat(if D == 2 {
        DQuat::from_rotation_z(0.55)
    } else {
        DQuat::from_scaled_axis(DVec3::new(0.45, 0.7, 0.3))
    });
    let [low, high] = volume.bounds().map(to_dvec3);
    // The copies that cover the bounds, on each side of the bounds' centre along each rotated axis.
    let half_extent = rotation.transpose().abs() * (high - low) / (2.0 * period);
    let half_copies: [f64; D] = from_dvec3(half_extent.ceil());
    let copies: Vec<_> = points(half_copies.map(|half| 2 * half as usize)).collect();
    let tile_radius = 0.5 * period * (D as f64).sqrt();

    let to_cells = |copy: [usize; D], in_tile: [f64; D]| {
        let in_periods: [f64; D] =
            from_fn(|axis| copy[axis] as f64 - half_copies[axis] + in_tile[axis]);
        0.5 * (low + high) + rotation * to_dvec3(in_periods) * period
    };
    let points_by_copy = map_all(&copies, 1, |&copy| {
        let mut found = Vec::new();
        let centre = to_cells(copy, [0.5; D]);
        let meets_bounds = centre.distance(centre.clamp(low, high)) < tile_radius;
        let centre_distance =
            if meets_bounds { volume.shape_distance(from_dvec3(centre)) } else { f64::INFINITY };
        let meets_shape = centre_distance < tile_radius;
        if !meets_shape {
            return found;
        }
        let is_wholly_inside = centre_distance < -tile_radius;
        for (&in_tile, rank) in tile.iter().zip(0..) {
            let position = from_dvec3(to_cells(copy, in_tile)).map(|x| x as f32);
            let rounded = position.map(f64::from);
            if volume.is_fluid(rounded)
                && (is_wholly_inside || volume.shape_distance(rounded) < 0.0)
            {
                found.push(TilePoint { rank, position });
            }
        }
        found
    });
    points_by_copy.concat()
}

/// Points of the periodic unit cube, each the farthest of some candidates from those before it
/// (Mitchell 1991).
fn best_candidates<const D: usize>(seed: u64) -> Vec<[f64; D]> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut tile: Vec<[f64; D]> = Vec::with_capacity(TILE_POINTS);
    while tile.len() < TILE_POINTS {
        let mut best = [0.0; D];
        let mut best_gap_squared = -1.0;
        for _ in 0..CANDIDATES {
            let candidate = from_fn(|_| random.f64());
            let mut gap_squared = f64::INFINITY;
            for point in &tile {
                gap_squared = gap_squared.min(periodic_distance_squared(point, &candidate));
                if gap_squared <= best_gap_squared {
                    break;
                }
            }
            if gap_squared > best_gap_squared {
                best = candidate;
                best_gap_squared = gap_squared;
            }
        }
        tile.push(best);
    }
    tile
}

/// The squared distance between two points of the periodic unit cube.
fn periodic_distance_squared<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    let separation = |axis: usize| 0.5 - ((a[axis] - b[axis]).abs() - 0.5).abs();
    (0..D).map(|axis| separation(axis).powi(2)).sum()
}
