//! Spray, foam and bubbles, after Ihmsen et al. (2012). They follow the liquid, and never change it.
//!
//! They are born in fast cells of the surface where streams run into each other, which traps air, and where a
//! crest moves outwards. What a particle is then depends on where it is.

use std::array::from_fn;

use glam::DVec3;

use super::advect_spray;
use crate::grid::simd::Scalar;
use crate::grid::spline::{Corners, Jet};
use crate::grid::{Faces, Field, Site, from_dvec3, offsets, to_dvec3};
use crate::particles::{Particles, Rules, Sampler, State, trace};
use crate::solids::Solids;

/// The values of the attribute `kind`.
const SPRAY: f32 = 0.0;
const FOAM: f32 = 1.0;
const BUBBLE: f32 = 2.0;

/// The places of the kind, and of the seconds left, after a drop's velocity among a particle's arrays.
const KIND: usize = 3;
const LIFE: usize = 4;

/// Foam is within this many cells of the surface.
const SKIN: f64 = 0.6;

/// The speed at which bubbles of a few millimetres rise through water, in m/s. Foam settles as fast.
const RISE: f64 = 0.25;

/// A bubble that is caught under a solid goes after this many lifetimes.
const LONGEST_LIFE: f32 = 4.0;

/// The ranges over which births grow from none to all: of the speed, and of the speed at which
/// neighbours close in, both over [`Births::speed`]; and of the share of air round a cell, ½ if it is flat.
const FAST: [f64; 2] = [1.0, 2.5];
const CLOSING: [f64; 2] = [0.8, 3.0];
const EXPOSED: [f64; 2] = [0.55, 0.75];

/// A crest breaks if the cosine between its velocity and its normal is above this.
const OUTWARDS: f64 = 0.6;

/// A newborn's velocity differs from its cell's by up to this share.
const SCATTER: f64 = 0.15;

pub(crate) struct Births {
    /// A cell's births in a second, at most, for each of the two causes.
    pub rate: f64,
    /// The least speed at which there are any, in m/s.
    pub speed: f64,
    /// They slow down as the count nears this.
    pub most: usize,
    pub seed: u64,
}

pub(crate) struct Whitewater<const D: usize> {
    pub particles: Particles<D>,
    births: Births,
    /// The mean seconds for which a particle lasts outside the liquid.
    lifetime: f32,
}

/// The liquid at the end of a step.
#[derive(Clone, Copy)]
pub(crate) struct Water<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    pub phi: &'a Field,
    pub velocity: &'a Faces<D>,
    /// In m/s², and in metres.
    pub gravity: [f32; D],
    pub cell_size: f64,
}

impl<const D: usize> Whitewater<D> {
    pub fn new(births: Births, lifetime: f32) -> Self {
        Self { particles: Particles::new(LIFE + 1), births, lifetime }
    }

    /// Lets spray fly, and the liquid carry the rest, for `dt` seconds.
    pub fn advect(&mut self, sampler: &Sampler<D>, cell_size: f64, dt: f64) {
        let rules = Rules { lifetime: LONGEST_LIFE * self.lifetime, ..Rules::plain(cell_size) };
        trace(&mut self.particles, sampler, rules, dt as f32);
        advect_spray(&mut self.particles, sampler, cell_size, dt);
    }

    /// Adds the births of step `number`, and lets each particle become what its place makes it.
    pub fn update(&mut self, water: Water<D>, number: u64, dt: f64) {
        self.give_birth(water, number, dt);
        let (grid, solids) = (&water.solids.grid, water.solids);
        let rise = (RISE * dt / water.cell_size).min(SKIN);
        let up = -to_dvec3(water.gravity.map(f64::from)).normalize_or_zero();
        self.particles.blocks(|block, carried: [&mut [f32]; LIFE + 1]| {
            for (n, state) in block.state.iter_mut().enumerate().filter(|(_, state)| state.moves())
            {
                let x: [Scalar; D] = from_fn(|axis| Scalar(block.position[axis][n].into()));
                let Jet { value: Scalar(height), gradient } =
                    Corners::new(Site::Cell, x).jet(grid, water.phi);
                let (kind, shift) = match height {
                    _ if height > SKIN => (SPRAY, DVec3::ZERO),
                    _ if height < -SKIN => (BUBBLE, rise * up),
                    _ => (
                        FOAM,
                        -height.clamp(-rise, rise)
                            * to_dvec3(Scalar::unwrap(gradient)).normalize_or_zero(),
                    ),
                };
                if kind == SPRAY {
                    let launched =
                        (*state != State::Spray).then(|| grid.interpolate(water.velocity, x));
                    for axis in 0..D {
                        let velocity =
                            launched.map_or(carried[axis][n], |velocity| velocity[axis].0 as f32);
                        carried[axis][n] = velocity + water.gravity[axis] * dt as f32;
                    }
                }
                let moved: [Scalar; D] =
                    grid.confine(from_fn(|axis| x[axis] + Scalar(shift[axis])));
                let clearance =
                    |x: [Scalar; D]| if solids.any { solids.distance_at(x).value.0 } else { 1.0 };
                if water.is_clear(Scalar::unwrap(moved)) {
                    (0..D).for_each(|axis| block.position[axis][n] = moved[axis].0 as f32);
                } else if clearance(x) < -SKIN {
                    // A solid has run over it.
                    carried[LIFE][n] = 0.0;
                }
                carried[KIND][n] = kind;
                carried[LIFE][n] -= if kind == BUBBLE { 0.0 } else { dt as f32 };
                *state = match kind {
                    _ if carried[LIFE][n] <= 0.0 => State::Gone,
                    SPRAY => State::Spray,
                    _ => State::Moving,
                };
            }
        });
    }

    fn give_birth(&mut self, water: Water<D>, number: u64, dt: f64) {
        let (grid, Births { rate, speed, most, seed }) = (&water.solids.grid, &self.births);
        let room = most.saturating_sub(self.particles.len() - self.particles.count(State::Gone));
        let most_in_cell = rate * dt * room as f64 / *most as f64;
        let born = grid.collect(grid.cells, |point, cell| {
            let (velocity, normal, [trapped, crest]) = water.agitation(point, cell, *speed)?;
            let mut random = fastrand::Rng::with_seed(
                fastrand::Rng::with_seed(seed ^ (number << 32) ^ cell as u64).u64(..),
            );
            let count = ((most_in_cell * (trapped + crest) + random.f64()) as usize).min(room);
            let mut draw = || {
                let mut jitter = || to_dvec3::<D>(from_fn(|_| random.f64() - 0.5));
                let (place, scatter) = (jitter(), jitter() * 2.0 * SCATTER * velocity.length());
                // Trapped air starts under the surface, and a crest's drops above it.
                let side = if random.f64() * (trapped + crest) < trapped { -1.5 } else { 1.5 };
                let x = to_dvec3(Site::Cell.position(point)) + place + side * random.f64() * normal;
                (
                    from_dvec3::<D>(x),
                    (velocity + scatter).as_vec3(),
                    self.lifetime * (0.5 + random.f32()),
                )
            };
            Some(
                (0..count).map(|_| draw()).filter(|&(x, ..)| water.is_clear(x)).collect::<Vec<_>>(),
            )
        });
        for (x, velocity, life) in born.into_iter().flatten().take(room) {
            self.particles.push(
                x.map(|x| x as f32),
                0.0,
                &[velocity.x, velocity.y, velocity.z, SPRAY, life],
            );
            self.particles.state.last_mut().into_iter().for_each(|state| *state = State::Spray);
        }
    }

    /// Each particle's velocity: a drop's own, and else the liquid's.
    pub fn velocities(&self, sampler: &Sampler<D>) -> Vec<[f32; 3]> {
        let mut velocities = sampler.velocities(&self.particles.position);
        for (n, _) in
            self.particles.state.iter().enumerate().filter(|(_, state)| **state == State::Spray)
        {
            (0..D).for_each(|axis| velocities[n][axis] = self.particles.velocity[axis][n]);
        }
        velocities
    }

    /// The kinds of those that are not gone.
    pub fn kinds(&self) -> Vec<f32> {
        let all = self.particles.velocity[KIND].iter().zip(&self.particles.state);
        all.filter(|(_, state)| **state != State::Gone).map(|(&kind, _)| kind).collect()
    }
}

impl<const D: usize> Water<'_, D> {
    /// Whether a point is in the domain, and off its sides and solids.
    fn is_clear(&self, x: [f64; D]) -> bool {
        const GAP: f64 = 0.05;
        (0..D).all(|axis| (GAP..self.solids.grid.cells[axis] as f64 - GAP).contains(&x[axis]))
            && (!self.solids.any || self.solids.distance_at(Scalar::point(x)).value.0 > 4.0 * GAP)
    }

    /// For a cell of the surface that is faster than `least`: its velocity, its normal, and how far it traps air and
    /// is a breaking crest, each from 0 to 1.
    #[inline]
    fn agitation(
        &self,
        point: [usize; D],
        cell: usize,
        least: f64,
    ) -> Option<(DVec3, DVec3, [f64; 2])> {
        let (grid, phi) = (&self.solids.grid, self.phi);
        let open =
            |axis: usize, end: usize| self.solids.open[axis][cell + end * grid.stride(axis)] > 0.0;
        let next = |axis: usize, end: usize| cell + 2 * end * grid.stride(axis) - grid.stride(axis);
        if phi[cell] >= 0.0
            || !grid
                .each_side()
                .any(|(axis, end, _)| phi[next(axis, end)] >= 0.0 && open(axis, end))
        {
            return None;
        }
        let at = |cell: usize| {
            to_dvec3::<D>(from_fn(|axis| {
                0.5 * f64::from(
                    self.velocity[axis][cell] + self.velocity[axis][cell + grid.stride(axis)],
                )
            }))
        };
        let ramp =
            |value: f64, [low, high]: [f64; 2]| ((value - low) / (high - low)).clamp(0.0, 1.0);
        let velocity = at(cell);
        let energy = Some(ramp(velocity.length() / least, FAST)).filter(|&energy| energy > 0.0)?;
        let closing =
            grid.each_side().filter(|&(axis, end, _)| open(axis, end)).map(|(axis, end, _)| {
                let relative = velocity - at(next(axis, end));
                relative.length() + relative[axis] * (2.0 * end as f64 - 1.0)
            });
        let normal =
            to_dvec3::<D>(from_fn(|axis| f64::from(phi[next(axis, 1)] - phi[next(axis, 0)])))
                .normalize_or_zero();
        let air = offsets::<D>(1).map(|offset| {
            f64::from(
                0.5 + phi[grid.ghost_index(from_fn(|axis| point[axis] as isize + offset[axis]))],
            )
            .clamp(0.0, 1.0)
        });
        let breaks = normal.dot(velocity) > OUTWARDS * velocity.length();
        let crest =
            if breaks { ramp(air.sum::<f64>() / 3f64.powi(D as i32), EXPOSED) } else { 0.0 };
        Some((
            velocity,
            normal,
            [energy * ramp(closing.sum::<f64>() / least, CLOSING), energy * crest],
        ))
    }
}
