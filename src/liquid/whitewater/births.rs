//! Where whitewater is born: in fast cells of the surface where streams run into each other, which
//! traps air, and where a crest moves outwards.

use std::array::from_fn;
use std::ops::Range;

use glam::{DVec3, Vec3};

use super::Water;
use crate::grid::{Direction, Site, from_dvec3, offsets, to_dvec3};
use crate::world::Step;

/// Births grow from none to all over this range of a cell's speed, in units of [`Births::speed`].
const SPEED_RANGE: Range<f64> = 1.0..2.5;

/// Trapped air grows over this range of the speed at which neighbours close in, in the same units.
const CLOSING_RANGE: Range<f64> = 0.8..3.0;

/// A crest's drops grow over this range of the fraction of air round a cell. A flat surface has ½.
const EXPOSURE_RANGE: Range<f64> = 0.55..0.75;

/// A crest breaks if the cosine between its velocity and its normal is above this.
const MIN_BREAKING_COSINE: f64 = 0.6;

/// A new particle's velocity differs from its cell's by up to this fraction.
const VELOCITY_SCATTER: f64 = 0.15;

/// A new particle lies up to this many cells above or below its cell.
const MAX_HEIGHT: f64 = 1.5;

pub(crate) struct Births {
    /// The most births in a cell in a second, for each of the two causes.
    pub rate: f64,
    /// The lowest speed at which there are any, in m/s.
    pub speed: f64,
    /// Births slow down as the number of particles nears this.
    pub limit: usize,
    pub seed: u64,
}

pub(super) struct Birth<const D: usize> {
    pub position: [f64; D],
    pub velocity: Vec3,
    /// The particle's lifetime over the mean lifetime.
    pub longevity: f32,
}

/// The state of a fast cell of the surface.
struct Agitation {
    velocity: DVec3,
    normal: DVec3,
    /// How strongly the cell traps air, from 0 to 1.
    trapped_air: f64,
    /// How strongly the cell is a breaking crest, from 0 to 1.
    crest: f64,
}

impl Births {
    /// A step's births, if there are `alive` particles already.
    pub(super) fn draw<const D: usize>(
        &self,
        water: Water<D>,
        step: &Step,
        alive: usize,
    ) -> impl Iterator<Item = Birth<D>> + use<D> {
        let grid = water.solids.grid();
        let room = self.limit.saturating_sub(alive);
        let max_in_cell = self.rate * step.dt() * room as f64 / self.limit as f64;
        let by_cell = grid.collect(water.phi.active(grid.cells()), |point, cell| {
            let agitation = self.agitation(water, point, cell)?;
            let seed = self.seed ^ (step.number << 32) ^ cell as u64;
            let mut random = fastrand::Rng::with_seed(fastrand::Rng::with_seed(seed).u64(..));
            let expected = max_in_cell * (agitation.trapped_air + agitation.crest);
            let count = ((expected + random.f64()) as usize).min(room);
            let births = (0..count).map(|_| agitation.draw_birth(point, &mut random));
            Some(births.filter(|birth| water.is_clear(birth.position)).collect::<Vec<_>>())
        });
        by_cell.into_iter().flatten().take(room)
    }

    /// Returns `None` unless the cell is at the surface and fast enough.
    #[inline]
    fn agitation<const D: usize>(
        &self,
        water: Water<D>,
        point: [usize; D],
        cell: usize,
    ) -> Option<Agitation> {
        let grid = water.solids.grid();
        let phi = water.phi;
        let open_directions = || {
            Direction::all::<D>().filter(|&direction| {
                water.solids.open()[direction.axis()][grid.face_of(cell, direction)] > 0.0
            })
        };
        let is_air = |direction| phi[grid.next_index(cell, direction)] >= 0.0;
        if phi[cell] >= 0.0 || !open_directions().any(is_air) {
            return None;
        }
        let velocity = water.cell_velocity(cell);
        let energy = ramp(velocity.length() / self.speed, SPEED_RANGE);
        if energy <= 0.0 {
            return None;
        }

        let mut closing_speed = 0.0;
        for direction in open_directions() {
            let relative = velocity - water.cell_velocity(grid.next_index(cell, direction));
            let approach = relative[direction.axis()] * f64::from(direction.outward_sign());
            closing_speed += relative.length() + approach;
        }

        let gradient: [f64; D] = from_fn(|axis| {
            f64::from(phi[cell + grid.stride(axis)] - phi[cell - grid.stride(axis)])
        });
        let normal = to_dvec3(gradient).normalize_or_zero();
        let mut crest = 0.0;
        if normal.dot(velocity) > MIN_BREAKING_COSINE * velocity.length() {
            let mut air = 0.0;
            for offset in offsets::<D>(1) {
                let neighbour =
                    grid.ghost_index(from_fn(|axis| point[axis] as isize + offset[axis]));
                air += f64::from(0.5 + phi[neighbour]).clamp(0.0, 1.0);
            }
            crest = ramp(air / 3f64.powi(D as i32), EXPOSURE_RANGE);
        }
        Some(Agitation {
            velocity,
            normal,
            trapped_air: energy * ramp(closing_speed / self.speed, CLOSING_RANGE),
            crest: energy * crest,
        })
    }
}

impl Agitation {
    fn draw_birth<const D: usize>(&self, cell: [usize; D], random: &mut fastrand::Rng) -> Birth<D> {
        let mut jitter = || to_dvec3::<D>(from_fn(|_| random.f64() - 0.5));
        let offset = jitter();
        let scatter = jitter() * 2.0 * VELOCITY_SCATTER * self.velocity.length();
        // Trapped air starts under the surface, and a crest's drops above it.
        let is_trapped_air = random.f64() * (self.trapped_air + self.crest) < self.trapped_air;
        let max_height = if is_trapped_air { -MAX_HEIGHT } else { MAX_HEIGHT };
        let centre = to_dvec3(Site::Cell.position(cell));
        Birth {
            position: from_dvec3(centre + offset + max_height * random.f64() * self.normal),
            velocity: (self.velocity + scatter).as_vec3(),
            longevity: 0.5 + random.f32(),
        }
    }
}

/// Rises linearly from 0 to 1 over a range.
fn ramp(value: f64, range: Range<f64>) -> f64 {
    ((value - range.start) / (range.end - range.start)).clamp(0.0, 1.0)
}
