//! The stages of a step that concern FLIP particles, which carry the velocity.

use std::ops::Range;

use super::solver::{Force, Solver};
use crate::fluid::{Flip, Surroundings, fly, is_on};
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
        for source in self.liquid.iter().flat_map(|liquid| &liquid.sources) {
            if is_on(&source.active, step) {
                self.medium.with_volume(Some(&source.shape), self.settings.interpolant, |volume| {
                    source.pour(flip, volume, step)
                });
                flip.sort(&grid);
            }
        }
        self.watch.lap(|seconds| &mut seconds.particles);
        flip.give_to_grid(&grid, &mut self.medium.velocity, &mut self.scratch);
        if let Some(liquid) = &mut self.liquid {
            liquid.find_surface(&self.medium.solids, &self.scratch[3], flip.pattern.per_cell());
        }
        self.watch.lap(|seconds| &mut seconds.advection);
    }

    pub(super) fn grid_to_particles(&mut self, dt: f64) {
        let Some(flip) = &mut self.flip else { return };
        let liquid = self.liquid.as_ref().map(|liquid| {
            let uniform = |axis: usize| {
                self.forces
                    .iter()
                    .map(
                        |force| {
                            if let Force::Constant(push, None) = force { push[axis] } else { 0.0 }
                        },
                    )
                    .sum::<f32>()
            };
            Surroundings {
                wet: &liquid.wet,
                fall: std::array::from_fn(|axis| uniform(axis) * dt as f32),
            }
        });
        flip.take_from_grid(&self.medium.solids, &self.medium.velocity, liquid);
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
