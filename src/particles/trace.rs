//! Moves particles along an interpolant's streamlines.

use super::collide::{MAX_CHORD, ROUNDING, Resolution, resolve};
use super::integrator::{Integrator, MAX_DOUBLED_BEND, Step};
use super::sampler::{batches, load};
use super::storage::Block;
use super::{Events, Particles, Sampler, State};
use crate::grid::parallel::Total;
use crate::grid::simd::{Flags, LANES, Lanes, Mask, Real, Simd, axes, dot, vectorize};
use crate::grid::{Direction, Grid};

/// More substeps than this in one step mean that the velocity has blown up.
const MAX_SUBSTEPS: usize = 10_000;

/// A particle that collides this often in a step is caught between two surfaces, where the velocity
/// means nothing. The particle waits for the step's end.
const MAX_COLLISIONS: u8 = 4;

/// A substep is halved if its velocity turns too much: `|Δu| Δt > MAX_TURN · length + TURN_SLACK`.
const MAX_TURN: f32 = 0.25;

/// The bend, in cells, that [`MAX_TURN`] allows even to a substep of no length.
const TURN_SLACK: f32 = 0.02;

/// A step may have tunnelled if it began this far, in cells, behind the tangent plane at its end.
const TUNNEL_DEPTH: f32 = 0.1;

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

/// Moves and ages the particles by `dt` seconds, in substeps of at most a cell each, or of two cells
/// where a path is nearly straight.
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
                // A particle with a negative age starts to move at its birth, during the step.
                let time = (-Lanes::load_some(simd, &block.age[start..])).at_least(0.0);
                let from = load(simd, &block.position, start);
                let x = self.trace_batch(from, time, moving, states, &mut events);
                for axis in 0..D {
                    x[axis].store_some(&mut block.position[axis][start..]);
                }
            }
        }
        events
    }

    /// Moves one vector of particles to the end of the step. Each lane has its own time and substeps.
    #[inline(always)]
    fn trace_batch<S: Simd>(
        &self,
        mut x: [Lanes<S>; D],
        mut time: Lanes<S>,
        mut moving: Flags<S>,
        states: &mut [State],
        events: &mut Events,
    ) -> [Lanes<S>; D] {
        let sampler = self.sampler;
        let cells_per_metre = self.rules.cell_size.recip();
        let integrator = Integrator { sampler, cell_size: self.rules.cell_size };
        let unlimited = time.splat(2.0 * self.dt);
        let mut max_span = unlimited;
        let mut collisions = [0; LANES];
        for _ in 0..MAX_SUBSTEPS {
            // Divide the remaining time into equal substeps, of at most a cell and at most `max_span`.
            let velocity = sampler.velocity(x, time);
            let speed = dot(velocity, velocity).sqrt() * cells_per_metre;
            let remaining = time.splat(self.dt) - time;
            let travel = speed * remaining;
            let substeps = travel.max(remaining / max_span).ceil().at_least(1.0);
            let span = remaining / substeps;

            // Try the first substep. Beside a stagnation point or a vortex's core, even a short path
            // can bend too much.
            let may_double = substeps.gt(1.0) & !max_span.less(span * 2.0);
            let (Step { mut end, bend }, is_doubled) =
                integrator.step_or_double(x, velocity, time, span, may_double);
            let substeps_left = substeps - 1.0 - time.splat(1.0).keep(is_doubled);
            let span = span + span.keep(is_doubled);
            let chord: [_; D] = axes!(|axis| end[axis] - x[axis]);
            let is_thrown = dot(chord, chord).gt(MAX_CHORD.powi(2) as f32);
            let is_too_bent = (speed * span * MAX_TURN + TURN_SLACK).less(bend)
                | (is_doubled & bend.gt(2.0 * MAX_DOUBLED_BEND));
            let rejected = is_too_bent | is_thrown;
            max_span = Lanes::select(rejected, span * 0.5, (max_span * 2.0).min(unlimited));
            let stepping = moving & !rejected;

            // Redo, one at a time, the substeps that may have met a solid.
            for lane in (self.may_have_hit(x, end, time + span) & stepping).lanes() {
                let from = axes!(|axis| x[axis].scalar(lane));
                let Resolution { position, retried, shifted, collided } = resolve(
                    &integrator,
                    self.rules.on_collision,
                    from,
                    time.scalar(lane),
                    span.scalar(lane),
                );
                for axis in 0..D {
                    end[axis].set_lane(lane, position[axis].0);
                }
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

            // Accept the substep, and stop the lanes that have finished or have been halted.
            x = axes!(|axis| Lanes::select(stepping, end[axis], x[axis]));
            time = time + span.keep(stepping);
            moving = moving & (rejected | substeps_left.gt(0.0));
            if moving.any() {
                moving = moving & Flags::matching(time.simd(), states, State::Moving);
            }
            if !moving.any() {
                break;
            }
        }
        x
    }

    /// The steps that end in a solid, or that may have passed through one because they began behind
    /// the surface's tangent plane at their end.
    #[inline(always)]
    fn may_have_hit<R: Real>(&self, from: [R; D], to: [R; D], time: R) -> R::Mask {
        let near = self.sampler.near_solid(self.sampler.grid().confine(to));
        if !near.any() {
            return near;
        }
        let distance = self.sampler.distance(to, time);
        let backwards = axes!(|axis| from[axis] - to[axis]);
        let start_height = distance.value + dot(distance.gradient, backwards);
        near & (distance.value.lt(ROUNDING) | start_height.lt(-TUNNEL_DEPTH))
    }
}

/// Points that were brought back into the domain.
pub(crate) struct Crossing<R: Real, const D: usize> {
    pub position: [R; D],
    /// The lanes that went out through a side that lets them.
    pub left: R::Mask,
    /// The lanes that a wall or an inflow turned back.
    pub reflected: R::Mask,
}

/// Brings a step's end back into the domain. Walls reflect, because a particle that was put on a
/// wall would never leave it.
#[inline(always)]
pub(crate) fn cross_sides<R: Real, const D: usize>(
    grid: &Grid<D>,
    mut x: [R; D],
) -> Crossing<R, D> {
    let mut left = x[0].no_lanes();
    let mut reflected = x[0].no_lanes();
    for axis in 0..D {
        let length = grid.length(axis);
        let below = x[axis].lt(0.0);
        let above = x[axis].gt(length);
        if !(below | above).any() || grid.periodic(axis) {
            continue;
        }
        for side in [Direction::lower(axis), Direction::upper(axis)] {
            let beyond = if side.is_upper() { above } else { below };
            if grid.closed_inflow(side).is_some() {
                let plane = if side.is_upper() { length } else { 0.0 };
                x[axis] = R::select(beyond, -x[axis] + 2.0 * plane, x[axis]);
                reflected = reflected | beyond;
            } else {
                left = left | beyond;
            }
        }
    }
    Crossing { position: grid.confine(x), left, reflected }
}
