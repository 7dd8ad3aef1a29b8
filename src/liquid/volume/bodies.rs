//! Gives each connected body of liquid the volume of the particles in it.
//!
//! A body's surface is moved along its normal by the same small distance everywhere. That leaves a
//! flat surface flat, and takes nothing from one vessel to make up for a loss in another.

use std::ops::Range;

use super::EXTRA_VOLUME;
use super::census::group_by_label;
use crate::fluid::Flip;
use crate::grid::parallel::{each_run, over_range};
use crate::grid::simd::{Flags, LANES, Lanes, Real, vectorize};
use crate::grid::{Field, Grid, Site};
use crate::liquid::surface::{BAND, liquid_fraction};
use crate::particles::Particles;
use crate::solids::{Chambers, label_runs};

/// A body takes in the cells whose level set is below this, and so all cells that its liquid touches.
/// The particles in other cells are spray or thin films.
pub(crate) const BODY_REACH: f32 = 1.0;

/// The farthest that one step moves a surface, in cells.
const MAX_SHIFT: f64 = 0.5;

/// The volume is piecewise linear in the shift, so Newton's method needs few iterations.
const NEWTON_ITERATIONS: usize = 4;

const RUNS_PER_TASK: usize = 1 << 7;

/// The label of a cell that is in no body.
const NO_BODY: f32 = -1.0;

/// The connected bodies of liquid.
pub(crate) struct Bodies {
    /// The number of each cell's body, with ghosts.
    labels: Field,
    bodies: Vec<Body>,
}

#[derive(Clone, Default)]
struct Body {
    /// Its cells, as runs of consecutive indices.
    runs: Vec<Range<usize>>,
    /// That of its particles and of any core, in cells.
    volume: f64,
    particle_count: usize,
}

impl Bodies {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { labels: grid.field_of(NO_BODY), bodies: Vec::new() }
    }

    /// Finds the bodies and their particles, which must be sorted. A patch of the level set that
    /// comes near zero, but has no liquid cell, is no body.
    /// It is erased, and its particles count as spray.
    pub fn find<const D: usize>(
        &mut self,
        chambers: &Chambers<D>,
        phi: &mut Field,
        flip: &Flip<D>,
    ) {
        self.bodies.clear();
        self.labels.confine(phi.support());
        self.labels.clear();
        let cells = &phi[..];
        for (run, label) in
            label_runs(chambers.solids(), phi.support(), |cell| cells[cell] < BODY_REACH)
        {
            self.bodies.resize_with(self.bodies.len().max(label + 1), Body::default);
            self.bodies[label].runs.push(run);
        }
        for (label, body) in self.bodies.iter_mut().enumerate() {
            let has_liquid_cell = body.runs.iter().cloned().flatten().any(|cell| phi[cell] < 0.0);
            if has_liquid_cell {
                each_run(&mut self.labels, &body.runs, &|labels| labels.fill(label as f32));
            } else {
                for run in body.runs.drain(..) {
                    phi[run].fill(BAND);
                }
            }
        }
        let grid = chambers.grid();
        grid.mirror(Site::Cell, &mut self.labels);
        for group in group_by_label(grid, &self.labels, flip) {
            if group.label != NO_BODY {
                let body = &mut self.bodies[group.label as usize];
                body.particle_count += group.count;
                body.volume +=
                    group.count as f64 * flip.pattern().particle_volume() + group.extra_volume;
            }
        }
    }

    /// Moves each body's surface to enclose its volume. Returns the volume that this adds
    /// or removes, in cells, summed without sign.
    pub fn fit_surfaces<const D: usize>(&self, chambers: &Chambers<D>, phi: &mut Field) -> f64 {
        let mut corrected = 0.0;
        for body in &self.bodies {
            let (before, mut area) = body.volume_and_area(chambers, phi, 0.0);
            let mut volume = before;
            let mut shift = 0.0;
            for _ in 0..NEWTON_ITERATIONS {
                let change = (volume - body.volume) / area;
                if area == 0.0 || change.abs() < f32::EPSILON.into() {
                    break;
                }
                shift = (shift + change).clamp(-MAX_SHIFT, MAX_SHIFT);
                (volume, area) = body.volume_and_area(chambers, phi, shift);
            }
            // The cells stay in the body, or their particles would be counted again as spray.
            each_run(phi, &body.runs, &|values| {
                for value in values {
                    let shifted = (*value + shift as f32).min(BODY_REACH.next_down());
                    *value = if *value > -BAND { shifted } else { *value };
                }
            });
            corrected += (volume - before).abs();
        }
        corrected
    }

    /// The converse of [`Self::fit_surfaces`]: gives each body's particles what its surface encloses
    /// beyond its volume.
    pub fn fit_particles<const D: usize>(
        &self,
        chambers: &Chambers<D>,
        phi: &Field,
        particles: &mut Particles<D>,
    ) {
        let missing = (0..self.count()).map(|body| self.missing_volume(body, chambers, phi));
        self.share_among_particles(chambers.grid(), &missing.collect::<Vec<_>>(), particles);
    }

    /// Divides a volume for each body, in cells, equally among that body's particles.
    pub fn share_among_particles<const D: usize>(
        &self,
        grid: &Grid<D>,
        volumes: &[f64],
        particles: &mut Particles<D>,
    ) {
        if volumes.iter().all(|&volume| volume == 0.0) {
            return;
        }
        let bodies: Vec<_> =
            (0..particles.len()).map(|n| self.of(grid.cell_at(particles.at(n)))).collect();
        for (extra, body) in particles.attribute_mut(EXTRA_VOLUME).iter_mut().zip(bodies) {
            if let Some(body) = body {
                *extra += (volumes[body] / self.bodies[body].particle_count.max(1) as f64) as f32;
            }
        }
    }

    /// Bodies are numbered from the largest down.
    pub fn count(&self) -> usize {
        self.bodies.len()
    }

    /// The body that a cell is in.
    #[inline]
    pub fn of(&self, cell: usize) -> Option<usize> {
        (self.labels[cell] != NO_BODY).then_some(self.labels[cell] as usize)
    }

    /// A body's cells, as runs of consecutive indices.
    pub fn runs(&self, body: usize) -> &[Range<usize>] {
        &self.bodies[body].runs
    }

    /// The body and the length of each piece of a run of cells that lies in a body.
    pub fn pieces(&self, run: Range<usize>) -> impl Iterator<Item = (usize, usize)> {
        let pieces = self.labels[run].chunk_by(|a, b| a == b);
        pieces.filter(|piece| piece[0] != NO_BODY).map(|piece| (piece[0] as usize, piece.len()))
    }

    /// Adds a volume that no particle stands for to a body, in cells.
    pub fn add_volume(&mut self, body: usize, volume: f64) {
        self.bodies[body].volume += volume;
    }

    /// What a body's surface encloses beyond its volume, in cells.
    pub fn missing_volume<const D: usize>(
        &self,
        body: usize,
        chambers: &Chambers<D>,
        phi: &Field,
    ) -> f64 {
        let body = &self.bodies[body];
        body.volume_and_area(chambers, phi, 0.0).0 - body.volume
    }
}

impl Body {
    /// The volume that the surface would enclose if `shift` were added to the level set, and the
    /// rate at which that volume falls as the shift grows.
    fn volume_and_area<const D: usize>(
        &self,
        chambers: &Chambers<D>,
        phi: &[f32],
        shift: f64,
    ) -> (f64, f64) {
        let solid_fractions = chambers.solid_fractions();
        over_range(0..self.runs.len(), RUNS_PER_TASK, &|numbers| {
            let mut volume = 0.0;
            let mut area = 0.0;
            vectorize!(|simd| for run in &self.runs[numbers] {
                for start in run.clone().step_by(LANES) {
                    let in_run = Flags::first(simd, LANES.min(run.end - start));
                    let open =
                        Lanes::load_some(simd, &solid_fractions[start..]).complement().keep(in_run);
                    let shifted = Lanes::load_some(simd, &phi[start..]) + shift as f32;
                    volume += f64::from((open * liquid_fraction(shifted)).sum());
                    area += f64::from(open.keep(!shifted.lt(-0.5) & shifted.lt(0.5)).sum());
                }
            });
            (volume, area)
        })
    }
}
