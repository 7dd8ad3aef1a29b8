//! Adds particles during a run: in a volume at a rate, or with the fluid that an inflow brings.
//!
//! Births are spread over the step, at times that are fixed in advance. The only state is `Emitter::next`.

use std::ops::Range;

use super::seed::quasi_random_point;
use super::{Particles, State, Volume};
use crate::grid::{Direction, to_dvec3};

/// How far inside the domain an inlet's particles are born, in cells.
const INSET: f64 = 1e-3;

const INVERSE_GOLDEN_RATIO: f64 = 0.618_033_988_749_894_9;

/// Particle `n` is born at the time `(n + ½) / rate`. Yields each `n` that is born within `span`,
/// with its delay from the span's start.
fn births(rate: f64, span: Range<f64>) -> impl Iterator<Item = (u64, f64)> {
    let born_before = |time: f64| (time * rate - 0.5).ceil().max(0.0) as u64;
    (born_before(span.start)..born_before(span.end))
        .map(move |n| (n, (n as f64 + 0.5) / rate - span.start))
}

/// Emits into a volume.
pub(crate) struct Emitter {
    /// Particles a second.
    pub rate: f64,
    /// When the emitter is on, in seconds.
    pub active: Range<f64>,
    /// The position in the sequence of candidate points.
    pub next: u64,
    /// The limit on the candidates for one particle. They all fail only while a solid covers the volume.
    pub tries: usize,
}

impl Emitter {
    /// Adds the particles that are born during a `piece` of the step that starts at `start`.
    pub fn emit<const D: usize>(
        &mut self,
        volume: Volume<D>,
        start: f64,
        piece: Range<f64>,
        particles: &mut Particles<D>,
    ) {
        let [low, high] = volume.bounds();
        if (0..D).any(|axis| low[axis] >= high[axis]) {
            return;
        }
        let span =
            piece.start - self.active.start..piece.end.min(self.active.end) - self.active.start;
        for (_, delay) in births(self.rate, span) {
            let Some(x) = self.next_position(&volume, low, high) else { return };
            let age = -(delay + (piece.start - start));
            particles.spawn(x, age as f32, &[], State::Moving);
        }
    }

    /// The next candidate, in the box from `low` to `high`, that lies in the volume.
    fn next_position<const D: usize>(
        &mut self,
        volume: &Volume<D>,
        low: [f64; D],
        high: [f64; D],
    ) -> Option<[f32; D]> {
        for _ in 0..self.tries {
            self.next = self.next.wrapping_add(1);
            let x = quasi_random_point(self.next, low, high).map(|x| x as f32);
            if volume.contains(x.map(f64::from)) {
                return Some(x);
            }
        }
        None
    }
}

/// A side through which fluid enters, during one step.
pub(crate) struct Inlet<'a, const D: usize> {
    side: Direction,
    /// The top speed inwards, in m/s.
    speed: f32,
    /// The velocity at a position in cells, if it is not the same everywhere.
    profile: Option<&'a dyn Fn([f64; D]) -> [f32; D]>,
    velocity: [f32; D],
}

impl<'a, const D: usize> Inlet<'a, D> {
    /// An inlet with the same velocity everywhere, in m/s.
    pub fn uniform(side: Direction, velocity: [f32; D]) -> Self {
        let inward_speed = velocity[side.axis()] * f32::from(side.inward_sign());
        let speed = inward_speed.max(0.0);
        Self { side, speed, profile: None, velocity }
    }

    /// An inlet whose velocity in m/s depends on the position in cells. `max_speed` bounds the
    /// velocity's inward component.
    pub fn with_profile(
        side: Direction,
        max_speed: f32,
        profile: &'a dyn Fn([f64; D]) -> [f32; D],
    ) -> Self {
        let profile = Some(profile);
        Self { side, speed: max_speed, profile, velocity: [0.0; D] }
    }

    /// Adds `per_cell` particles for each cell of fluid that enters, with the inflow's velocity.
    pub fn emit(
        &self,
        volume: Volume<D>,
        per_cell: f64,
        step: Range<f64>,
        particles: &mut Particles<D>,
    ) {
        let side = self.side;
        let size = volume.solids.grid().cells().map(|cells| cells as f64);
        let area = size.iter().product::<f64>() / size[side.axis()];
        let rate = per_cell * area * (f64::from(self.speed) / volume.lattice.cell_size);
        let mut plane = INSET;
        if side.is_upper() {
            plane += size[side.axis()] - 2.0 * INSET;
        }
        for (n, delay) in births(rate, step) {
            let sample = self.sample(n);
            let mut x = [plane; D];
            for tangent in 0..D - 1 {
                let axis = (side.axis() + 1 + tangent) % D;
                x[axis] = sample[tangent] * size[axis];
            }
            let velocity = match self.profile {
                Some(profile) => profile(x),
                None => self.velocity,
            };
            // Rejection sampling makes the rate proportional to the local speed.
            let inward_speed = velocity[side.axis()] * f32::from(side.inward_sign());
            let threshold = sample[D - 1] as f32 * self.speed;
            if inward_speed > threshold && volume.contains(x) {
                particles.spawn(x.map(|x| x as f32), -delay as f32, &velocity, State::Moving);
            }
        }
    }

    /// Numbers between 0 and 1 for particle `n`, which with its time of birth form a low-discrepancy
    /// set. The first `D - 1` numbers place the particle on the side. The next is the threshold for
    /// rejection, and is 0 if there is no profile.
    fn sample(&self, n: u64) -> [f64; 3] {
        let dimensions = if self.profile.is_some() { D } else { D - 1 };
        match dimensions {
            1 => [(n as f64 * INVERSE_GOLDEN_RATIO + 0.5).fract(), 0.0, 0.0],
            2 => to_dvec3(quasi_random_point(n, [0.0; 2], [1.0; 2])).to_array(),
            _ => quasi_random_point(n, [0.0; 3], [1.0; 3]),
        }
    }
}
