//! Spreads particles evenly through a volume, as blue noise.

use std::array::from_fn;

use glam::{DQuat, DVec3};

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

/// The nearest node is within √3 / 2 of a point, and the surfaces differ by less than half a cell.
const UNSURE: f32 = 1.4;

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
        let size = to_dvec3(self.solids.grid.cells.map(|cells| cells as f64));
        let corners = self.shape.map_or([DVec3::ZERO, size], |shape| {
            let bounds = shape.bounds();
            [bounds.min, bounds.max]
                .map(|corner| self.lattice.to_cells(corner).clamp(DVec3::ZERO, size))
        });
        [corners[0], corners[1].max(corners[0])].map(from_dvec3)
    }

    /// The signed distance to the shape, in cells.
    fn depth(&self, x: [f64; D]) -> f64 {
        let distance = |shape: &Shape| {
            shape.distance(self.lattice.to_scene(to_dvec3(x))) / self.lattice.cell_size
        };
        self.shape.map_or(f64::NEG_INFINITY, distance)
    }

    /// Whether a point is in the domain and outside the solids.
    pub fn is_fluid(&self, x: [f64; D]) -> bool {
        let grid = &self.solids.grid;
        if !(0..D).all(|axis| x[axis] > 0.0 && x[axis] < grid.cells[axis] as f64) {
            return false;
        }
        let nearest =
            self.solids.distance[grid.index(std::array::from_fn(|axis| (x[axis] + 0.5) as usize))];
        nearest > UNSURE || (nearest > -UNSURE && (self.clearance)(Scalar::point(x)) > CLEARANCE)
    }

    pub fn contains(&self, x: [f64; D]) -> bool {
        self.is_fluid(x) && self.depth(x) < 0.0
    }

    /// The volume in cells, by quasi-random sampling.
    pub fn measure(&self) -> f64 {
        let [low, high] = self.bounds();
        let inside = over_range(0..SAMPLES as usize, 1 << 10, &|range| {
            range.filter(|&n| self.contains(spread(n as u64, low, high))).count() as u64
        });
        inside as f64 / SAMPLES as f64 * (0..D).map(|axis| high[axis] - low[axis]).product::<f64>()
    }

    /// Some point of the domain that is in the shape, whether or not it is in a solid.
    pub fn point_with_solids(&self) -> Option<[f64; D]> {
        let [low, high] = self.bounds();
        (0..SAMPLES).map(|n| spread(n, low, high)).find(|&x| self.depth(x) < 0.0)
    }
}

/// Point `n` of a sequence that fills a box evenly however early it is cut off: the multiples of
/// the generalised golden ratio's inverse powers.
pub(super) fn spread<const D: usize>(n: u64, low: [f64; D], high: [f64; D]) -> [f64; D] {
    let steps: &[f64] = match D {
        2 => &[0.754_877_666_246_692_7, 0.569_840_290_998_053_2],
        _ => &[0.819_172_513_396_164_5, 0.671_043_606_703_789_3, 0.549_700_477_901_970_3],
    };
    from_fn(|axis| {
        let share = n.wrapping_mul((steps[axis] * 2f64.powi(64)) as u64).wrapping_add(1 << 63)
            as f64
            / 2f64.powi(64);
        low[axis] + share * (high[axis] - low[axis])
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
        let mut found = lay_tiles(volume, &tile, period);
        if found.len() >= count {
            let mut ranks = [0; TILE_POINTS];
            found.iter().for_each(|&(rank, _)| ranks[rank as usize] += 1);
            // Each rank keeps what the earlier ones leave of the count.
            let mut left = count;
            for allowed in &mut ranks {
                *allowed = left.min(*allowed);
                left -= *allowed;
            }
            found.retain(|&(rank, _)| {
                let keep = ranks[rank as usize] > 0;
                ranks[rank as usize] -= usize::from(keep);
                keep
            });
            return found.into_iter().map(|(_, x)| x).collect();
        }
        wanted *= 1.25;
    }
}

/// The tiles' points in the volume, each with its rank in its tile.
fn lay_tiles<const D: usize>(
    volume: Volume<D>,
    tile: &[[f64; D]],
    period: f64,
) -> Vec<(u32, [f32; D])> {
    // Any angles will do that are far from those of the axes and diagonals.
    let turn = if D == 2 {
        DQuat::from_rotation_z(0.55)
    } else {
        DQuat::from_scaled_axis(DVec3::new(0.45, 0.7, 0.3))
    };
    let turn = glam::DMat3::from_quat(turn);
    let [low, high] = volume.bounds().map(to_dvec3);
    let reach = turn.transpose().abs() * (high - low) / (2.0 * period);
    let half: [f64; D] = from_dvec3(reach.ceil());
    let radius = 0.5 * period * (D as f64).sqrt();
    let tiles: Vec<_> = points(half.map(|half| 2 * half as usize)).collect();
    let fill = |corner: [usize; D]| {
        let place = move |share: [f64; D]| {
            let turned =
                to_dvec3::<D>(from_fn(|axis| corner[axis] as f64 - half[axis] + share[axis]));
            0.5 * (low + high) + turn * turned * period
        };
        let centre = place([0.5; D]);
        let near = centre.distance(centre.clamp(low, high)) < radius;
        let depth = if near { volume.depth(from_dvec3(centre)) } else { f64::INFINITY };
        let points = if depth < radius { tile } else { &[] };
        points.iter().zip(0..).filter_map(move |(&share, rank)| {
            let x = from_dvec3(place(share)).map(|x| x as f32);
            let exact = x.map(f64::from);
            (volume.is_fluid(exact) && (depth < -radius || volume.depth(exact) < 0.0))
                .then_some((rank, x))
        })
    };
    map_all(&tiles, 1, |&corner| fill(corner).collect::<Vec<_>>()).concat()
}

/// Points of the periodic unit cube, each the farthest of some candidates from those before it
/// (Mitchell 1991).
fn best_candidates<const D: usize>(seed: u64) -> Vec<[f64; D]> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut tile: Vec<[f64; D]> = Vec::with_capacity(TILE_POINTS);
    while tile.len() < TILE_POINTS {
        let mut best = (-1.0, [0.0; D]);
        for _ in 0..CANDIDATES {
            let candidate = from_fn(|_| random.f64());
            let mut gap = f64::INFINITY;
            for point in &tile {
                let apart = |axis: usize| 0.5 - ((point[axis] - candidate[axis]).abs() - 0.5).abs();
                gap = gap.min((0..D).map(|axis| apart(axis).powi(2)).sum());
                if gap <= best.0 {
                    break;
                }
            }
            if gap > best.0 {
                best = (gap, candidate);
            }
        }
        tile.push(best.1);
    }
    tile
}
