//! What happens to a step that runs into a solid. Such steps are rare, so they are resolved one
//! particle at a time, in double precision.

use super::integrator::Integrator;
use super::{Sampler, State};
use crate::grid::simd::{Mask, Real, Scalar, advance, axes, dot};

/// The rounding error of a position, in cells. A particle that is no deeper in a solid has
/// not hit it, and is put back this far outside.
pub(super) const ROUNDING: f32 = 5e-5;

/// How often a step is halved before it counts as blocked.
const MAX_HALVINGS: usize = 6;

/// How far from the surface, in cells, a collision leaves a pushed particle.
const PUSH_GAP: f64 = 0.01;

/// A chord of a path round a curved surface dips into it by less than this, in cells.
const MAX_CHORD_DEPTH: f32 = 0.05;

/// This many bisections find a hit to 1/4000 of a step.
const BISECTIONS: usize = 12;

/// The limit on the iterations of [`push_out`].
const MAX_NEWTON_STEPS: usize = 12;

/// A blocked particle restarts from this fraction of its path to the hit.
const BACK_OFF: f32 = 0.9;

/// A chord is probed often enough to find any wall that the grid can hold.
const PROBES_PER_CELL: f64 = 4.0;

/// The longest chord of a step, in cells. Steps are planned to be about a cell long. But in a gap that
/// is closing the velocity has no bound, and a later stage of the step could throw a particle anywhere.
pub(super) const MAX_CHORD: f64 = 4.0;

/// The limit on the probes of one chord, which is far more than any needs.
const MAX_PROBES: f64 = 64.0;

/// A floor for `|∇φ|²`, which vanishes on a ridge of the distance.
const MIN_GRADIENT_SQUARED: f32 = 0.05;

type Point<const D: usize> = [Scalar; D];

pub(super) struct Resolution<const D: usize> {
    pub position: Point<D>,
    /// Whether the step was redone in parts.
    pub retried: bool,
    /// Whether anything but the velocity moved the particle.
    pub shifted: bool,
    /// Whether the step was still blocked after backing off.
    pub collided: bool,
}

/// Takes a step of `span` seconds. If it is blocked, it is redone in halves. If those are blocked
/// too, the particle backs off from the hit by a tenth of its path and tries the remaining time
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
    if step_in_halves(integrator, &mut resolution, time, span, MAX_HALVINGS) {
        return resolution;
    }
    resolution.shifted = true;
    let blocked = step(integrator, from, time, span);
    let fraction = first_hit(sampler, from, blocked, time, span).unwrap_or(Scalar(1.0)) * BACK_OFF;
    let from = between(from, blocked, fraction);
    let time = time + span * fraction;
    let span = span - span * fraction;

    let end = step(integrator, from, time, span);
    let end_time = time + span;
    let Some(fraction) = first_hit(sampler, from, end, time, span) else {
        return Resolution { position: lift(sampler, end, end_time), ..resolution };
    };
    let hit = between(from, end, fraction);
    if on_collision == State::Frozen {
        return Resolution { position: hit, collided: true, ..resolution };
    }
    // The rest of the step slides along the surface, unless that would come out on the far side.
    let position = match push_out(sampler, end, end_time, PUSH_GAP) {
        Some(pushed) if !passes_through(sampler, from, pushed, end_time) => pushed,
        _ => push_out(sampler, hit, end_time, PUSH_GAP).unwrap_or(from),
    };
    Resolution { position, collided: true, ..resolution }
}

/// The end of one Runge-Kutta step that ignores the solids, cut short at [`MAX_CHORD`].
fn step<const D: usize>(
    integrator: &Integrator<D>,
    from: Point<D>,
    time: Scalar,
    span: Scalar,
) -> Point<D> {
    let end = integrator.step(from, integrator.sampler.velocity(from, time), time, span).end;
    let length = chord_length(from, end);
    if length <= MAX_CHORD {
        end
    } else if length.is_finite() {
        between(from, end, Scalar(MAX_CHORD / length))
    } else {
        from
    }
}

fn chord_length<const D: usize>(from: Point<D>, to: Point<D>) -> f64 {
    let displacement = axes!(|axis| to[axis] - from[axis]);
    dot::<_, D>(displacement, displacement).0.sqrt()
}

/// Advances `resolution.position` by `span`, halving a blocked step up to `halvings` times. Returns
/// whether the particle reached the end of the span.
fn step_in_halves<const D: usize>(
    integrator: &Integrator<D>,
    resolution: &mut Resolution<D>,
    time: Scalar,
    span: Scalar,
    halvings: usize,
) -> bool {
    let end = step(integrator, resolution.position, time, span);
    let sampler = integrator.sampler;
    let is_blocked = is_inside(sampler, end, time + span)
        || passes_through(sampler, resolution.position, end, time + span * 0.5);
    if !is_blocked {
        resolution.position = lift(sampler, end, time + span);
        resolution.shifted |= resolution.position != end;
        return true;
    }
    resolution.retried = true;
    let half = span * 0.5;
    halvings > 0
        && step_in_halves(integrator, resolution, time, half, halvings - 1)
        && step_in_halves(integrator, resolution, time + half, half, halvings - 1)
}

/// Moves a point that is within rounding error of a surface to just outside.
fn lift<const D: usize>(sampler: &Sampler<D>, x: Point<D>, time: Scalar) -> Point<D> {
    push_out(sampler, x, time, 2.0 * f64::from(ROUNDING)).unwrap_or(x)
}

fn between<const D: usize>(from: Point<D>, to: Point<D>, fraction: Scalar) -> Point<D> {
    axes!(|axis| from[axis].lerp(to[axis], fraction))
}

fn is_inside<const D: usize>(sampler: &Sampler<D>, x: Point<D>, time: Scalar) -> bool {
    sampler.distance(x, time).value.lt(-ROUNDING).any()
}

/// The first point of a chord, as a fraction of its length, that is well inside a solid.
fn first_inside<const D: usize>(
    sampler: &Sampler<D>,
    from: Point<D>,
    to: Point<D>,
    time: Scalar,
) -> Option<Scalar> {
    let pieces = (PROBES_PER_CELL * chord_length(from, to)).ceil().min(MAX_PROBES);
    let mut fractions = (1..pieces as usize).map(|piece| Scalar(piece as f64 / pieces));
    fractions.find(|&fraction| {
        sampler.distance(between(from, to, fraction), time).value.lt(-MAX_CHORD_DEPTH).any()
    })
}

fn passes_through<const D: usize>(
    sampler: &Sampler<D>,
    from: Point<D>,
    to: Point<D>,
    time: Scalar,
) -> bool {
    first_inside(sampler, from, to, time).is_some()
}

/// The fraction of a step's chord that comes before it enters a solid, if it does.
fn first_hit<const D: usize>(
    sampler: &Sampler<D>,
    from: Point<D>,
    to: Point<D>,
    time: Scalar,
    span: Scalar,
) -> Option<Scalar> {
    let mut outside = Scalar(0.0);
    let mut inside = match first_inside(sampler, from, to, time + span * 0.5) {
        Some(fraction) => fraction,
        None if is_inside(sampler, to, time + span) => Scalar(1.0),
        None => return None,
    };
    for _ in 0..BISECTIONS {
        let middle = (outside + inside) * 0.5;
        let entered =
            sampler.distance(between(from, to, middle), time + span * middle).value.0 < 0.0;
        if entered { inside = middle } else { outside = middle }
    }
    Some(outside)
}

/// Moves a point up the distance's gradient until it is about `gap` from the solids, if it is nearer.
/// Returns `None` if Newton's method does not get the point there.
pub(crate) fn push_out<const D: usize>(
    sampler: &Sampler<D>,
    mut x: Point<D>,
    time: Scalar,
    gap: f64,
) -> Option<Point<D>> {
    for _ in 0..MAX_NEWTON_STEPS {
        let distance = sampler.distance(x, time);
        if distance.value.0 >= 0.5 * gap {
            return Some(x);
        }
        let gradient = distance.gradient;
        let gradient_squared = dot(gradient, gradient).at_least(MIN_GRADIENT_SQUARED);
        let step = (Scalar(gap) - distance.value) / gradient_squared;
        x = sampler.grid().confine(advance(x, gradient, step));
    }
    None
}
