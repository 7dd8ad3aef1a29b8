//! Gives each connected body of liquid the volume of the particles in it.
//!
//! A body's surface is moved along its normal by the same small distance everywhere. That leaves a
//! flat surface flat, and takes nothing from one vessel to make up for a loss in another.

use std::mem::replace;
use std::ops::Range;

use super::EXTRA_VOLUME;
use crate::fluid::Flip;
use crate::grid::parallel::over_range;
use crate::grid::simd::{LANES, Lanes, Mask, Real, Scalar, vectorize};
use crate::grid::{Field, Grid};
use crate::liquid::surface::{BAND, liquid_fraction};
use crate::particles::{Particles, load};
use crate::solids::{Chambers, label_runs};

/// A body takes in the cells whose level set is below this, and so all cells that its liquid touches.
/// The particles in other cells are spray or thin films.
pub(crate) const BODY_REACH: f32 = 1.0;

/// The farthest that one step moves a surface, in cells.
const MAX_SHIFT: f64 = 0.5;

/// The volume is piecewise linear in the shift, so Newton's method needs few iterations.
const NEWTON_ITERATIONS: usize = 4;

/// Particles that one task adds up.
const PARTICLES_PER_TASK: usize = 1 << 14;

/// The label of a cell that is in no body.
const NO_BODY: f32 = -1.0;

/// The connected bodies of liquid.
pub(crate) struct Bodies {
    /// The number of each cell's body. It is a field so that vectors of particles can read it.
    labels: Field,
    /// The runs of cells that have a label.
    runs: Vec<Range<usize>>,
    bodies: Vec<Body>,
}

/// Volumes are in cells.
#[derive(Clone, Default)]
struct Body {
    has_liquid_cell: bool,
    /// The volume of the cells that are too deep for a shift to change them.
    deep_volume: f64,
    /// The other cells.
    shallow_cells: Vec<usize>,
    particle_volume: f64,
    particle_count: usize,
}

impl Bodies {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        let mut labels = grid.field();
        labels.fill(NO_BODY);
        Self { labels, runs: Vec::new(), bodies: Vec::new() }
    }

    /// Finds the bodies and their particles. A patch of the level set that comes near zero, but has no
    /// liquid cell, is no body. It is erased, and its particles count as spray.
    pub fn find<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        phi: &mut Field,
        flip: &Flip<D>,
    ) {
        for run in self.runs.drain(..) {
            self.labels[run].fill(NO_BODY);
        }
        let phi = &mut phi[..];
        let runs = label_runs(chambers.solids(), |cell| phi[cell] < BODY_REACH);
        let count = runs.iter().map(|&(_, label)| label + 1).max().unwrap_or(0);
        self.bodies = vec![Body::default(); count];
        for (run, label) in &runs {
            self.bodies[*label].add_cells(chambers, phi, run.clone());
        }
        for (run, label) in runs {
            if self.bodies[label].has_liquid_cell {
                self.labels[run.clone()].fill(label as f32);
                self.runs.push(run);
            } else {
                phi[run].fill(BAND);
                self.bodies[label] = Body::default();
            }
        }
        self.add_particles(chambers.grid(), flip);
    }

    /// Moves each body's surface to enclose its particles' volume. Returns the volume that this adds
    /// or removes, in cells, summed without sign.
    pub fn fit_surfaces<const D: usize>(&self, chambers: &Chambers<D>, phi: &mut Field) -> f64 {
        let mut corrected = 0.0;
        for body in &self.bodies {
            let (before, mut area) = body.volume_and_area(chambers, phi, 0.0);
            let mut volume = before;
            let mut shift = 0.0;
            for _ in 0..NEWTON_ITERATIONS {
                let change = (volume - body.particle_volume) / area;
                if area == 0.0 || change.abs() < f32::EPSILON.into() {
                    break;
                }
                shift = (shift + change).clamp(-MAX_SHIFT, MAX_SHIFT);
                (volume, area) = body.volume_and_area(chambers, phi, shift);
            }
            // The cells stay in the body, or their particles would be counted again as spray.
            for &cell in &body.shallow_cells {
                phi[cell] = (phi[cell] + shift as f32).min(BODY_REACH.next_down());
            }
            corrected += (volume - before).abs();
        }
        corrected
    }

    /// The converse of [`Self::fit_surfaces`]: gives each body's particles the volume that its
    /// surface encloses.
    pub fn fit_particles<const D: usize>(
        &self,
        chambers: &Chambers<D>,
        phi: &Field,
        particles: &mut Particles<D>,
    ) {
        let mut remainders = Vec::new();
        for body in &self.bodies {
            let (volume, _) = body.volume_and_area(chambers, phi, 0.0);
            remainders.push((volume - body.particle_volume) / body.particle_count.max(1) as f64);
        }
        let labels: Vec<_> = (0..particles.len())
            .map(|n| self.labels[chambers.grid().cell_at(particles.at(n))])
            .collect();
        for (extra, label) in particles.attribute_mut(EXTRA_VOLUME).iter_mut().zip(labels) {
            if label != NO_BODY {
                *extra += remainders[label as usize] as f32;
            }
        }
    }

    fn add_particles<const D: usize>(&mut self, grid: &Grid<D>, flip: &Flip<D>) {
        /// Consecutive particles that are in the same body.
        struct Group {
            label: f32,
            count: usize,
            extra_volume: f64,
        }
        let particles = flip.particles();
        let extras = particles.attribute(EXTRA_VOLUME);
        let groups = over_range(0..particles.len(), PARTICLES_PER_TASK, &|range| {
            let mut groups = Vec::new();
            let mut group = Group { label: NO_BODY, count: 0, extra_volume: 0.0 };
            vectorize!(|simd| for start in range.clone().step_by(LANES) {
                let count = LANES.min(range.end - start);
                let labels =
                    grid.read_in_cells(&self.labels, load(simd, &particles.position, start));
                let differs = (labels - group.label).abs().gt(0.0);
                if count == LANES && !differs.any() {
                    group.count += count;
                    group.extra_volume += f64::from(Lanes::load_some(simd, &extras[start..]).sum());
                    continue;
                }
                for (lane, label) in labels.to_array().into_iter().take(count).enumerate() {
                    if label != group.label {
                        groups.push(replace(
                            &mut group,
                            Group { label, count: 0, extra_volume: 0.0 },
                        ));
                    }
                    group.count += 1;
                    group.extra_volume += f64::from(extras[start + lane]);
                }
            });
            groups.push(group);
            groups
        });
        for group in groups.iter().filter(|group| group.label != NO_BODY) {
            let body = &mut self.bodies[group.label as usize];
            body.particle_count += group.count;
            body.particle_volume +=
                group.count as f64 * flip.pattern().particle_volume() + group.extra_volume;
        }
    }
}

impl Body {
    fn add_cells<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        phi: &[f32],
        run: Range<usize>,
    ) {
        for cell in run {
            self.has_liquid_cell |= phi[cell] < 0.0;
            if phi[cell] <= -BAND {
                self.deep_volume += f64::from(chambers.volume(cell));
            } else {
                self.shallow_cells.push(cell);
            }
        }
    }

    /// The volume that the surface would enclose if `shift` were added to the level set, and the
    /// rate at which that volume falls as the shift grows.
    fn volume_and_area<const D: usize>(
        &self,
        chambers: &Chambers<D>,
        phi: &[f32],
        shift: f64,
    ) -> (f64, f64) {
        let mut volume = self.deep_volume;
        let mut area = 0.0;
        for &cell in &self.shallow_cells {
            let shifted = f64::from(phi[cell]) + shift;
            let cell_volume = f64::from(chambers.volume(cell));
            volume += cell_volume * liquid_fraction(Scalar(shifted)).0;
            area += if (-0.5..0.5).contains(&shifted) { cell_volume } else { 0.0 };
        }
        (volume, area)
    }
}
