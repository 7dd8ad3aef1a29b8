//! Adds particles during a run: in a volume at a rate, or with the fluid that an inflow brings.
//!
//! Births are spread over the step, at times that are fixed in advance. The only state is `Emitter::next`.

use std::ops::Range;

use super::seed::spread;
use super::{Particles, Volume};
use crate::grid::{Grid, Side};

/// Points to try for one particle. More fail only while a moving solid covers the whole volume.
const TRIES: usize = 1 << 20;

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
}

impl Emitter {
    /// Adds the particles that are born during `step`.
    pub fn emit<const D: usize>(
        &mut self,
        volume: Volume<D>,
        step: Range<f64>,
        particles: &mut Particles<D>,
    ) {
        let [low, high] = volume.bounds();
        let span =
            step.start - self.active.start..step.end.min(self.active.end) - self.active.start;
        for (_, wait) in births(self.rate, span) {
            let mut candidates = std::iter::repeat_with(|| {
                self.next = self.next.wrapping_add(1);
                spread(self.next, low, high).map(|x| x as f32)
            });
            let Some(x) =
                candidates.by_ref().take(TRIES).find(|x| volume.contains(x.map(f64::from)))
            else {
                return;
            };
            particles.push(x, -wait as f32, &[]);
        }
    }
}

/// Emits on a side through which fluid enters.
pub(crate) struct Inlet {
    axis: usize,
    end: usize,
    /// Particles a second, were the whole side in the volume.
    rate: f64,
    pub velocity: [f32; 3],
}

impl Inlet {
    /// The inlets that keep up `per_cell` particles in a cell.
    pub fn all<const D: usize>(grid: &Grid<D>, cell_size: f64, per_cell: f64) -> Vec<Inlet> {
        let inlet = |(axis, end, side)| {
            let Side::Inflow(velocity) = side else { return None };
            let inwards = f64::from(velocity[axis]) * (1.0 - 2.0 * end as f64) / cell_size;
            let area = (grid.cells.iter().product::<usize>() / grid.cells[axis]) as f64;
            (inwards > 0.0).then_some(Inlet {
                axis,
                end,
                rate: per_cell * area * inwards,
                velocity,
            })
        };
        grid.each_side().filter_map(inlet).collect()
    }

    /// Adds the particles that enter the volume during `step`, carrying the inflow's velocity.
    pub fn emit<const D: usize>(
        &self,
        volume: Volume<D>,
        step: Range<f64>,
        particles: &mut Particles<D>,
    ) {
        const INSIDE: f64 = 1e-3;
        let size = volume.solids.grid.cells.map(|cells| cells as f64);
        for (n, wait) in births(self.rate, step) {
            // Time is one coordinate of an even set of points, and the side has the others.
            let across = match D {
                2 => [(n as f64 * 0.618_033_988_749_894_9 + 0.5).fract(), 0.0],
                _ => spread(n, [0.0; 2], [1.0; 2]),
            };
            let mut x = [INSIDE + self.end as f64 * (size[self.axis] - 2.0 * INSIDE); D];
            for step in 1..D {
                let axis = (self.axis + step) % D;
                x[axis] = across[step - 1] * size[axis];
            }
            if volume.contains(x) {
                particles.push(x.map(|x| x as f32), -wait as f32, &self.velocity[..D]);
            }
        }
    }
}
