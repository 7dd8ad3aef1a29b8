//! The stages of a step that concern FLIP particles, which carry the velocity.

use std::ops::Range;

use super::solver::Solver;
use crate::fluid::{Flip, Surroundings, fly, is_on, rest};
use crate::particles::{Rules, State, trace};

impl<const D: usize> Solver<D> {
    pub(super) fn move_carriers(&mut self, step: &Range<f64>) {
        let Some(Flip { particles, .. }) = &mut self.flip else { return };
        let (medium, dt) = (&self.medium, step.end - step.start);
        let (sampler, cell_size) =
            (medium.sampler(self.settings.interpolant), medium.lattice.cell_size);
        medium.with_volume(None, sampler.interpolant, |volume| {
            self.inlets.iter().for_each(|inlet| inlet.emit(volume, step.clone(), particles));
        });
        let rules = Rules {
            cell_size: cell_size as f32,
            on_collision: State::Moving,
            on_exit: State::Gone,
            lifetime: f32::INFINITY,
        };
        trace(particles, &sampler, rules, dt as f32);
        if self.liquid.is_some() {
            fly(particles, &sampler, cell_size, dt);
        }
    }

    pub(super) fn particles_to_grid(&mut self, step: &Range<f64>) {
        let Some(flip) = &mut self.flip else { return };
        let grid = *self.medium.grid();
        flip.sort(&grid);
        let (mut choked, interpolant) = (None, self.settings.interpolant);
        // Each source of a liquid has a nozzle, and nothing else in its scene does.
        let sources = self.liquid.iter().flat_map(|liquid| &liquid.sources);
        for (number, (source, nozzle)) in sources.zip(&mut self.nozzles).enumerate() {
            if !is_on(&source.active, step) {
                continue;
            }
            nozzle.stopped = source.is_choked(&self.medium.chambers, &flip.particles);
            if nozzle.stopped {
                choked = Some(number);
                continue;
            }
            self.medium.with_volume(Some(&source.shape), interpolant, |volume| {
                source.pour(flip, volume, step)
            });
            flip.sort(&grid);
        }
        self.watch.lap(|seconds| &mut seconds.particles);
        flip.give_to_grid(&grid, &mut self.medium.velocity, &mut self.scratch);
        if let Some(liquid) = &mut self.liquid {
            liquid.find_surface(&self.medium.solids, &self.scratch[3], flip.pattern.per_cell());
        }
        if let Some(number) = choked {
            self.warn_of_full_chamber(number);
        }
        self.watch.lap(|seconds| &mut seconds.advection);
    }

    pub(super) fn grid_to_particles(&mut self, dt: f64) {
        let fall = self.fall(dt);
        let Some(flip) = &mut self.flip else { return };
        let liquid = self.liquid.as_ref().map(|liquid| Surroundings { wet: &liquid.wet, fall });
        flip.take_from_grid(&self.medium.solids, &self.medium.velocity, liquid);
        if liquid.is_some() {
            rest(&mut flip.particles, &self.medium.sampler(self.settings.interpolant));
        }
        self.watch.lap(|seconds| &mut seconds.advection);
        if let Some(liquid) = self.liquid.as_mut().filter(|_| self.settings.volume_correction) {
            liquid.plan_correction(&self.medium.solids, &mut self.projection, &mut self.scratch);
        }
        self.watch.lap(|seconds| &mut seconds.pressure);
    }

    pub(super) fn correct_volume(&mut self) {
        if let (Some(liquid), Some(flip), true) =
            (&self.liquid, &mut self.flip, self.settings.volume_correction)
        {
            liquid.correct(&mut flip.particles, &self.medium.sampler(self.settings.interpolant));
        }
        self.watch.lap(|seconds| &mut seconds.particles);
    }
}
