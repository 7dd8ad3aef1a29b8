//! Moves particles along an interpolant's streamlines.

use super::collide::{ROUNDING, Resolution, resolve};
use super::integrator::Integrator;
use super::sampler::{batches, load};
use super::storage::Block;
use super::{Events, Particles, Sampler, State};
use crate::grid::Grid;
use crate::grid::parallel::Total;
use crate::grid::simd::{Flags, LANES, Lanes, Mask, Real, Simd, axes, dot, vectorize};

/// More substeps than this in one step mean that the velocity has blown up.
const MAX_SUBSTEPS: usize = 10_000;

/// A particle that collides this often in a step is caught between two surfaces, where the velocity
/// means nothing. It waits for the step's end.
const MAX_COLLISIONS: u8 = 4;

/// A substep is halved if `|Δu| Δt > TURN · length + SLACK`, in cells: its velocity turns too much.
const TURN: f32 = 0.25;
const SLACK: f32 = 0.02;

/// A step may have tunnelled if it began this far, in cells, behind the tangent plane at its end.
const BEHIND: f32 = 0.1;

/// What becomes of a set's particles.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rules {
    /// In metres.
    pub cell_size: f32,
    /// [`State::Frozen`] to halt a particle that hits a solid, or [`State::Moving`] to push it out.
    pub on_collision: State,
    /// [`State::Parked`] or [`State::Gone`].
    pub on_exit: State,
    /// The age at which a particle is removed, unless an obstacle has frozen it.
    pub lifetime: f32,
}

impl Rules {
    /// Particles are pushed out of solids, are gone when they leave, and never expire.
    pub fn plain(cell_size: f64) -> Self {
        Self {
            cell_size: cell_size as f32,
            on_collision: State::Moving,
            on_exit: State::Gone,
            lifetime: f32::INFINITY,
        }
    }
}

/// Moves and ages the particles by `dt` seconds, in substeps of at most a cell each.
pub(crate) fn trace<const D: usize>(
    particles: &mut Particles<D>,
    sampler: &Sampler<D>,
    rules: Rules,
    dt: f32,
) {
    let tracer = Tracer { sampler, rules, dt };
    let events = particles.blocks(|mut block, []| {
        let events = vectorize!(|simd| tracer.trace_block(simd, &mut block));
        for (age, state) in block.age.iter_mut().zip(block.state) {
            *age += dt;
            let expires = *age > rules.lifetime && *state != State::Frozen;
            *state = if expires { State::Gone } else { *state };
        }
        events
    });
    particles.events = particles.events.merge(events);
}

struct Tracer<'a, const D: usize> {
    sampler: &'a Sampler<'a, D>,
    rules: Rules,
    dt: f32,
}

impl<const D: usize> Tracer<'_, D> {
    #[inline(always)]
    fn trace_block<S: Simd>(&self, simd: S, block: &mut Block<D>) -> Events {
        let mut events = Events::default();
        for (simd, start, states) in batches(simd, block.state) {
            let moving = Flags::matching(simd, states, State::Moving);
            if moving.any() {
                let time = (-Lanes::load_some(simd, &block.age[start..])).at_least(0.0);
                let x = self.trace_batch(
                    load(simd, &block.position, start),
                    time,
                    moving,
                    states,
                    &mut events,
                );
                for axis in 0..D {
                    x[axis].store_some(&mut block.position[axis][start..]);
                }
            }
        }
        events
    }

    #[inline(always)]
    fn trace_batch<S: Simd>(
        &self,
        mut x: [Lanes<S>; D],
        mut time: Lanes<S>,
        mut moving: Flags<S>,
        states: &mut [State],
        events: &mut Events,
    ) -> [Lanes<S>; D] {
        let (sampler, per_cell) = (self.sampler, self.rules.cell_size.recip());
        let integrator = Integrator { sampler, cell_size: self.rules.cell_size };
        let unlimited = time.splat(2.0 * self.dt);
        let (mut longest, mut collisions) = (unlimited, [0; LANES]);
        for _ in 0..MAX_SUBSTEPS {
            let velocity = sampler.velocity(x, time);
            let speed = dot(velocity, velocity).sqrt() * per_cell;
            let remaining = time.splat(self.dt) - time;
            let travel = speed * remaining;
            let substeps = travel.max(remaining / longest).ceil().at_least(1.0);
            let span = remaining / substeps;
            let (mut end, change) = integrator.step(x, velocity, time, span);
            // Beside a stagnation point or a vortex's core, even a short way can bend too much.
            let rejected = (speed * span * TURN + SLACK).less(change);
            longest = Lanes::select(rejected, span * 0.5, (longest * 2.0).min(unlimited));
            let stepping = moving & !rejected;

            for lane in (self.suspects(x, end, time + span) & stepping).lanes() {
                let from = axes!(|axis| x[axis].scalar(lane));
                let Resolution { position, retried, shifted, collided } = resolve(
                    &integrator,
                    self.rules.on_collision,
                    from,
                    time.scalar(lane),
                    span.scalar(lane),
                );
                (0..D).for_each(|axis| end[axis].set_lane(lane, position[axis].0));
                events.retried += u64::from(retried);
                events.shifted += u64::from(shifted);
                if collided {
                    events.collisions += 1;
                    states[lane] = self.rules.on_collision;
                    collisions[lane] += 1;
                    if collisions[lane] == MAX_COLLISIONS {
                        moving = moving & !time.mask(1 << lane);
                    }
                }
            }
            let Crossing { position: end, left, reflected } = cross_sides(sampler.grid(), end);
            events.shifted += u64::from((reflected & stepping).bits().count_ones());
            for lane in (left & stepping).lanes() {
                events.exited += 1;
                states[lane] = self.rules.on_exit;
            }
            x = axes!(|axis| Lanes::select(stepping, end[axis], x[axis]));
            time = time + span.keep(stepping);
            moving = moving & (rejected | substeps.gt(1.0));
            if moving.any() {
                moving = moving & Flags::matching(time.simd(), states, State::Moving);
            }
            if !moving.any() {
                break;
            }
        }
        x
    }

    /// The steps that end in a solid, or come out of one: seen from their end, they began inside.
    #[inline(always)]
    fn suspects<R: Real>(&self, from: [R; D], to: [R; D], time: R) -> R::Mask {
        let near = self.sampler.near_solid(self.sampler.grid().confine(to));
        if !near.any() {
            return near;
        }
        let distance = self.sampler.distance(to, time);
        let behind = distance.value + dot(distance.gradient, axes!(|axis| from[axis] - to[axis]));
        near & (distance.value.lt(ROUNDING) | behind.lt(-BEHIND))
    }
}

/// Points that were brought back into the domain.
pub(crate) struct Crossing<R: Real, const D: usize> {
    pub position: [R; D],
    /// The lanes that went out through a side that lets them.
    pub left: R::Mask,
    pub reflected: R::Mask,
}

/// Brings a step's end back into the domain. Walls reflect, because a particle that was put on a
/// wall would never leave it.
#[inline(always)]
pub(crate) fn cross_sides<R: Real, const D: usize>(
    grid: &Grid<D>,
    mut x: [R; D],
) -> Crossing<R, D> {
    let (mut left, mut reflected) = (x[0].no_lanes(), x[0].no_lanes());
    for axis in 0..D {
        let length = grid.length(axis);
        let beyond = [x[axis].lt(0.0), x[axis].gt(length)];
        if (beyond[0] | beyond[1]).any() && !grid.periodic(axis) {
            for end in 0..2 {
                if grid.inflow_if_closed(axis, end).is_some() {
                    x[axis] = R::select(beyond[end], -x[axis] + 2.0 * end as f32 * length, x[axis]);
                    reflected = reflected | beyond[end];
                } else {
                    left = left | beyond[end];
                }
            }
        }
    }
    Crossing { position: grid.confine(x), left, reflected }
}
