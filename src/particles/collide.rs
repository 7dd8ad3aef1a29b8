//! What happens to a step that runs into a solid. This is rare, so it goes one particle at a time,
//! in double precision.

use super::integrator::Integrator;
use super::{Sampler, State};
use crate::grid::simd::{Mask, Real, Scalar, advance, axes, dot};

/// The blur of a single-precision position, in cells. A particle that is no deeper in a solid has
/// not hit it, and is put back this far outside.
pub(super) const ROUNDING: f32 = 5e-5;

/// How often a step is halved before it counts as blocked.
const HALVINGS: usize = 6;

/// How far from the surface, in cells, a collision leaves a pushed particle.
const PUSH: f64 = 0.01;

/// A chord of a path round a curved surface dips into it by less than this, in cells.
const DIP: f32 = 0.05;

/// Rounds of bisection or of Newton's method. As many halvings find a hit to 1/4000 of a step.
const ROUNDS: usize = 12;

/// A chord is probed often enough to find any wall that the grid can hold. Steps are about a cell long.
const PROBES_PER_CELL: f64 = 4.0;
const MAX_PROBES: f64 = 64.0;

/// A floor for `|∇φ|²`, which vanishes on a ridge of the distance.
const MIN_SLOPE: f32 = 0.05;

type Point<const D: usize> = [Scalar; D];

pub(super) struct Resolution<const D: usize> {
    pub position: Point<D>,
    /// Whether the step was redone in parts.
    pub retried: bool,
    /// Whether anything but the velocity moved the particle.
    pub shifted: bool,
    pub collided: bool,
}

/// Takes a step of `span` seconds. If it is blocked, it is redone in halves. If those are blocked
/// too, the particle backs off from the hit by a tenth of its way and tries the remaining time
/// from there, as in the paper. Only then has it collided.
#[inline(never)]
pub(super) fn resolve<const D: usize>(
    integrator: &Integrator<D>,
    on_collision: State,
    from: Point<D>,
    time: Scalar,
    span: Scalar,
) -> Resolution<D> {
    let sampler = integrator.sampler;
    let mut resolution =
        Resolution { position: from, retried: false, shifted: false, collided: false };
    if in_halves(integrator, &mut resolution, time, span, HALVINGS) {
        return resolution;
    }
    resolution.shifted = true;
    let blocked = step(integrator, from, time, span);
    let share = first_hit(sampler, from, blocked, time, span).unwrap_or(Scalar(1.0)) * 0.9;
    let (from, time, span) =
        (between(from, blocked, share), time + span * share, span - span * share);
    let end = step(integrator, from, time, span);
    let Some(share) = first_hit(sampler, from, end, time, span) else {
        return Resolution { position: lift(sampler, end, time + span), ..resolution };
    };
    let hit = between(from, end, share);
    if on_collision == State::Frozen {
        return Resolution { position: hit, collided: true, ..resolution };
    }
    // The rest of the step slides along the surface, unless that would come out on the far side.
    let pushed = push_out(sampler, end, time + span, PUSH)
        .filter(|&pushed| !passes_through(sampler, from, pushed, time + span));
    Resolution {
        position: pushed.or_else(|| push_out(sampler, hit, time + span, PUSH)).unwrap_or(from),
        collided: true,
        ..resolution
    }
}

fn step<const D: usize>(
    integrator: &Integrator<D>,
    from: Point<D>,
    time: Scalar,
    span: Scalar,
) -> Point<D> {
    integrator.step(from, integrator.sampler.velocity(from, time), time, span).0
}

/// Moves the `resolution` on, and returns whether it got to the end of the span.
fn in_halves<const D: usize>(
    integrator: &Integrator<D>,
    resolution: &mut Resolution<D>,
    time: Scalar,
    span: Scalar,
    halvings: usize,
) -> bool {
    let end = step(integrator, resolution.position, time, span);
    if !is_inside(integrator.sampler, end, time + span)
        && !passes_through(integrator.sampler, resolution.position, end, time + span * 0.5)
    {
        resolution.position = lift(integrator.sampler, end, time + span);
        resolution.shifted |= resolution.position != end;
        return true;
    }
    resolution.retried = true;
    let half = span * 0.5;
    halvings > 0
        && in_halves(integrator, resolution, time, half, halvings - 1)
        && in_halves(integrator, resolution, time + half, half, halvings - 1)
}

fn lift<const D: usize>(sampler: &Sampler<D>, x: Point<D>, time: Scalar) -> Point<D> {
    push_out(sampler, x, time, 2.0 * f64::from(ROUNDING)).unwrap_or(x)
}

fn between<const D: usize>(from: Point<D>, to: Point<D>, share: Scalar) -> Point<D> {
    axes!(|axis| from[axis].lerp(to[axis], share))
}

fn is_inside<const D: usize>(sampler: &Sampler<D>, x: Point<D>, time: Scalar) -> bool {
    sampler.distance(x, time).value.lt(-ROUNDING).any()
}

/// The first point of a chord, as a share of its length, that is well inside a solid.
fn first_inside<const D: usize>(
    sampler: &Sampler<D>,
    from: Point<D>,
    to: Point<D>,
    time: Scalar,
) -> Option<Scalar> {
    let displacement = axes!(|axis| to[axis] - from[axis]);
    let length = dot::<_, D>(displacement, displacement).0.sqrt();
    let pieces = (PROBES_PER_CELL * length).ceil().min(MAX_PROBES);
    let mut shares = (1..pieces as usize).map(|piece| Scalar(piece as f64 / pieces));
    shares.find(|&share| sampler.distance(between(from, to, share), time).value.lt(-DIP).any())
}

fn passes_through<const D: usize>(
    sampler: &Sampler<D>,
    from: Point<D>,
    to: Point<D>,
    time: Scalar,
) -> bool {
    first_inside(sampler, from, to, time).is_some()
}

/// The share of a step's chord that comes before it enters a solid, if it does.
fn first_hit<const D: usize>(
    sampler: &Sampler<D>,
    from: Point<D>,
    to: Point<D>,
    time: Scalar,
    span: Scalar,
) -> Option<Scalar> {
    let at_end = || is_inside(sampler, to, time + span).then_some(Scalar(1.0));
    let (mut outside, mut inside) =
        (Scalar(0.0), first_inside(sampler, from, to, time + span * 0.5).or_else(at_end)?);
    for _ in 0..ROUNDS {
        let middle = (outside + inside) * 0.5;
        let entered =
            sampler.distance(between(from, to, middle), time + span * middle).value.0 < 0.0;
        if entered { inside = middle } else { outside = middle }
    }
    Some(outside)
}

/// Moves a point up the distance's gradient until it is about `gap` from the solids, if it is nearer.
pub(crate) fn push_out<const D: usize>(
    sampler: &Sampler<D>,
    mut x: Point<D>,
    time: Scalar,
    gap: f64,
) -> Option<Point<D>> {
    for _ in 0..ROUNDS {
        let distance = sampler.distance(x, time);
        if distance.value.0 >= 0.5 * gap {
            return Some(x);
        }
        let slope = dot(distance.gradient, distance.gradient).at_least(MIN_SLOPE);
        x = sampler.grid().confine(advance(
            x,
            distance.gradient,
            (Scalar(gap) - distance.value) / slope,
        ));
    }
    None
}
