//! What happens to a step that runs into a solid. This is rare, so it goes one particle at a time,
//! in double precision.

use super::trace::Tracer;
use super::{Sampler, State};
use crate::grid::simd::{Real, Scalar, advance, axes, dot};

/// The blur of a single-precision position, in cells. A particle that is no deeper in a solid has
/// not hit it, and is put back this far outside.
pub(super) const ROUNDING: f32 = 5e-5;

/// How often a step is halved before it counts as blocked.
const HALVINGS: usize = 6;

/// How far from the surface, in cells, a collision leaves a pushed particle.
const PUSH: f64 = 0.01;

type Point<const D: usize> = [Scalar; D];

pub(super) struct Outcome<const D: usize> {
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
    tracer: &Tracer<D>,
    from: Point<D>,
    time: Scalar,
    span: Scalar,
) -> Outcome<D> {
    let sampler = tracer.sampler;
    let mut outcome = Outcome { position: from, retried: false, shifted: false, collided: false };
    if in_halves(tracer, &mut outcome, time, span, HALVINGS) {
        return outcome;
    }
    outcome.shifted = true;
    let blocked = step(tracer, from, time, span);
    let share = first_hit(sampler, from, blocked, time, span).unwrap_or(Scalar(1.0)) * 0.9;
    let (from, time, span) =
        (between(from, blocked, share), time + span * share, span - span * share);
    let end = step(tracer, from, time, span);
    let Some(share) = first_hit(sampler, from, end, time, span) else {
        return Outcome { position: lift(sampler, end, time + span), ..outcome };
    };
    let hit = between(from, end, share);
    if tracer.rules.on_collision == State::Frozen {
        return Outcome { position: hit, collided: true, ..outcome };
    }
    // The rest of the step slides along the surface, unless that would come out on the far side.
    let pushed = push_out(sampler, end, time + span, PUSH)
        .filter(|&pushed| !passes_through(sampler, from, pushed, time + span));
    Outcome {
        position: pushed.or_else(|| push_out(sampler, hit, time + span, PUSH)).unwrap_or(from),
        collided: true,
        ..outcome
    }
}

fn step<const D: usize>(
    tracer: &Tracer<D>,
    from: Point<D>,
    time: Scalar,
    span: Scalar,
) -> Point<D> {
    tracer.runge_kutta(from, tracer.sampler.velocity(from, time), time, span).0
}

/// Moves the `outcome` on, and returns whether it got to the end of the span.
fn in_halves<const D: usize>(
    tracer: &Tracer<D>,
    outcome: &mut Outcome<D>,
    time: Scalar,
    span: Scalar,
    halvings: usize,
) -> bool {
    let end = step(tracer, outcome.position, time, span);
    if !is_inside(tracer.sampler, end, time + span)
        && !passes_through(tracer.sampler, outcome.position, end, time + span * 0.5)
    {
        outcome.position = lift(tracer.sampler, end, time + span);
        outcome.shifted |= outcome.position != end;
        return true;
    }
    outcome.retried = true;
    let half = span * 0.5;
    halvings > 0
        && in_halves(tracer, outcome, time, half, halvings - 1)
        && in_halves(tracer, outcome, time + half, half, halvings - 1)
}

fn lift<const D: usize>(sampler: &Sampler<D>, x: Point<D>, time: Scalar) -> Point<D> {
    push_out(sampler, x, time, 2.0 * f64::from(ROUNDING)).unwrap_or(x)
}

fn between<const D: usize>(from: Point<D>, to: Point<D>, share: Scalar) -> Point<D> {
    axes!(|axis| from[axis].lerp(to[axis], share))
}

fn is_inside<const D: usize>(sampler: &Sampler<D>, x: Point<D>, time: Scalar) -> bool {
    sampler.distance(x, time).value.below(-ROUNDING).any()
}

/// The first point of a chord, as a share of its length, that is well inside a solid. A chord of a
/// path round a curved surface dips in a little, which does not count.
fn first_inside<const D: usize>(
    sampler: &Sampler<D>,
    from: Point<D>,
    to: Point<D>,
    time: Scalar,
) -> Option<Scalar> {
    let way = axes!(|axis| to[axis] - from[axis]);
    let length = dot::<_, D>(way, way).0.sqrt();
    let pieces = (4.0 * length).ceil().min(64.0);
    let mut shares = (1..pieces as usize).map(|piece| Scalar(piece as f64 / pieces));
    shares.find(|&share| sampler.distance(between(from, to, share), time).value.below(-0.05).any())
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
    for _ in 0..12 {
        let middle = (outside + inside) * 0.5;
        let entered =
            sampler.distance(between(from, to, middle), time + span * middle).value.0 < 0.0;
        *(if entered { &mut inside } else { &mut outside }) = middle;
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
    for _ in 0..12 {
        let distance = sampler.distance(x, time);
        if distance.value.0 >= 0.5 * gap {
            return Some(x);
        }
        let slope = dot(distance.gradient, distance.gradient).at_least(0.05);
        x = sampler.grid().confine(advance(
            x,
            distance.gradient,
            (Scalar(gap) - distance.value) / slope,
        ));
    }
    None
}
