//! Adds particles during a run: in a volume at a rate, or with the fluid that an inflow brings.
//!
//! Births are spread over the step, at times that are fixed in advance. The only state is `Emitter::next`.

use std::ops::Range;

use super::seed::spread;
use super::{Particles, Volume};
use crate::grid::{Direction, to_dvec3};

/// The numbers `n` for which the time `(n + ½) / rate` is within `span`, each with its wait from
/// the span's start.
fn births(rate: f64, span: Range<f64>) -> impl Iterator<Item = (u64, f64)> {
    let due = |time: f64| (time * rate - 0.5).ceil().max(0.0) as u64;
    (due(span.start)..due(span.end)).map(move |n| (n, (n as f64 + 0.5) / rate - span.start))
}

/// Emits into a volume.
pub(crate) struct Emitter {
    /// Particles a second.
    pub rate: f64,
    /// When it is on, in seconds.
    pub active: Range<f64>,
    /// The next point of the sequence.
    pub next: u64,
    /// The points to try for one particle. All fail only while a solid covers the volume.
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
        for (_, wait) in births(self.rate, span) {
            let mut candidates = std::iter::repeat_with(|| {
                self.next = self.next.wrapping_add(1);
                spread(self.next, low, high).map(|x| x as f32)
            });
            let Some(x) =
                candidates.by_ref().take(self.tries).find(|x| volume.contains(x.map(f64::from)))
            else {
                return;
            };
            particles.push(x, -(wait + (piece.start - start)) as f32, &[]);
        }
    }
}

/// A side through which fluid enters, during one step.
pub(crate) struct Inlet<'a, const D: usize> {
    #[deprecated(note = "use Inlet::uniform or Inlet::with_profile")]
    pub axis: usize,
    #[deprecated(note = "use Inlet::uniform or Inlet::with_profile")]
    pub end: usize,
    /// The top speed inwards, in m/s.
    #[deprecated(note = "use Inlet::uniform or Inlet::with_profile")]
    pub speed: f32,
    /// The velocity at a position in cells, if it is not the same everywhere.
    #[deprecated(note = "use Inlet::uniform or Inlet::with_profile")]
    pub profile: Option<&'a dyn Fn([f64; D]) -> [f32; D]>,
    #[deprecated(note = "use Inlet::uniform or Inlet::with_profile")]
    pub velocity: [f32; D],
}

impl<'a, const D: usize> Inlet<'a, D> {
    /// An inlet with the same velocity everywhere, in m/s.
    pub fn uniform(side: Direction, velocity: [f32; D]) -> Self {
        let inward_speed = velocity[side.axis()] * f32::from(side.inward_sign());
        let speed = inward_speed.max(0.0);
        Self { axis: side.axis(), end: side.end(), speed, profile: None, velocity }
    }

    /// An inlet whose velocity in m/s depends on the position in cells. `max_speed` bounds the
    /// velocity's inward component.
    pub fn with_profile(
        side: Direction,
        max_speed: f32,
        profile: &'a dyn Fn([f64; D]) -> [f32; D],
    ) -> Self {
        let profile = Some(profile);
        Self { axis: side.axis(), end: side.end(), speed: max_speed, profile, velocity: [0.0; D] }
    }

    /// Adds the particles that keep up `per_cell` in the volume, carrying the inflow's velocity.
    pub fn emit(
        &self,
        volume: Volume<D>,
        per_cell: f64,
        step: Range<f64>,
        particles: &mut Particles<D>,
    ) {
        const INSIDE: f64 = 1e-3;
        let size = volume.solids.grid.cells.map(|cells| cells as f64);
        let area = size.iter().product::<f64>() / size[self.axis];
        let rate = per_cell * area * (f64::from(self.speed) / volume.lattice.cell_size);
        for (n, wait) in births(rate, step) {
            // Time is one coordinate of an even set of points, and the side has the others. With a
            // profile, one more is the speed that the fluid must have for the point to be kept.
            let draw: [f64; 3] = match D - 1 + usize::from(self.profile.is_some()) {
                1 => [(n as f64 * 0.618_033_988_749_894_9 + 0.5).fract(), 0.0, 0.0],
                2 => to_dvec3(spread(n, [0.0; 2], [1.0; 2])).to_array(),
                _ => spread(n, [0.0; 3], [1.0; 3]),
            };
            let mut x = [INSIDE + self.end as f64 * (size[self.axis] - 2.0 * INSIDE); D];
            for step in 1..D {
                let axis = (self.axis + step) % D;
                x[axis] = draw[step - 1] * size[axis];
            }
            let velocity = self.profile.map_or(self.velocity, |profile| profile(x));
            let inwards = velocity[self.axis] * (1.0 - 2.0 * self.end as f32);
            if inwards > draw[D - 1] as f32 * self.speed && volume.contains(x) {
                particles.push(x.map(|x| x as f32), -wait as f32, &velocity);
            }
        }
    }
}
