//! A set of passive particles.

use std::ops::Range;

use super::FlowField;
use crate::fluid::Source;
use crate::grid::Grid;
use crate::particles::{
    Emitter, Interpolation, Particles, Rules, SORT_INTERVAL, Sampler, Sorter, Volume, trace,
};
use crate::state::{Archive, Regrid, archive_particles};

/// The farthest that a moving source goes in one substep, as a fraction of a cell or of its own width.
const MAX_SUBSTEP: f64 = 0.25;

/// How a set's particles are born and how they move.
pub(crate) struct TracerSettings {
    pub name: String,
    pub interpolation: Interpolation,
    pub rules: Rules,
    /// Where particles are born. Without a source, that is anywhere in the fluid.
    pub source: Option<Source>,
    /// Present if particles are born at a rate.
    pub emitter: Option<Emitter>,
    /// The particles in a cell that inflow sides keep up, if they do.
    pub per_cell: Option<f64>,
}

pub(crate) struct Tracers<const D: usize> {
    settings: TracerSettings,
    particles: Particles<D>,
}

impl<const D: usize> Tracers<D> {
    pub fn new(settings: TracerSettings, particles: Particles<D>) -> Self {
        Self { settings, particles }
    }

    pub fn name(&self) -> &str {
        &self.settings.name
    }

    pub fn interpolation(&self) -> Interpolation {
        self.settings.interpolation
    }

    pub fn particles(&self) -> &Particles<D> {
        &self.particles
    }

    pub fn particles_mut(&mut self) -> &mut Particles<D> {
        &mut self.particles
    }

    /// Adds the particles that are born during a step.
    pub fn emit(&mut self, flow: &FlowField<D>, step: &Range<f64>) {
        let TracerSettings { source, emitter, per_cell, interpolation, .. } = &mut self.settings;
        let source = source.as_ref();
        let particles = &mut self.particles;
        flow.with_volume(source.map(Source::rest_shape), *interpolation, |volume| {
            if let Some(emitter) = emitter {
                emit_at_rate(emitter, source, volume, step, particles);
            }
            if let Some(per_cell) = *per_cell {
                flow.emit_at_inflows(volume, per_cell, step, particles);
            }
        });
    }

    /// Moves the particles for `dt` seconds, as the run's step `number`.
    pub fn advance(&mut self, sampler: &Sampler<D>, sorter: &mut Sorter, number: u64, dt: f64) {
        if number.is_multiple_of(SORT_INTERVAL) {
            sorter.sort(sampler.grid(), &mut self.particles);
        }
        trace(&mut self.particles, sampler, self.settings.rules, dt as f32);
    }

    pub fn archive(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        let set = format!("tracers/{}", self.settings.name);
        archive_particles(archive, &set, grid, &mut self.particles, &[]);
        if let Some(emitter) = &mut self.settings.emitter {
            archive.value(&format!("{set}/emitter"), &mut emitter.next);
        }
    }

    pub(super) fn take_over(&mut self, old: Self, regrid: &Regrid<D>) {
        self.particles = old.particles;
        regrid.particles(&mut self.particles);
        if let (Some(emitter), Some(old)) = (&mut self.settings.emitter, old.settings.emitter) {
            emitter.next = old.next;
        }
    }
}

/// `volume` is that of the source at rest. A source that moves emits from where it is at the time.
fn emit_at_rate<const D: usize>(
    emitter: &mut Emitter,
    source: Option<&Source>,
    volume: Volume<D>,
    step: &Range<f64>,
    particles: &mut Particles<D>,
) {
    if let Some(source) = source
        && let Some(path) = source.path()
    {
        if !source.is_on(step) {
            return;
        }
        let width = source.rest_shape().bounds().size().min_element();
        let max_travel = MAX_SUBSTEP * volume.lattice.cell_size.min(width);
        for substep in path.substeps(step, 0.0, max_travel) {
            let shape = source.shape_at(substep.start.midpoint(substep.end));
            emitter.emit(Volume { shape: Some(&shape), ..volume }, step.start, substep, particles);
        }
    } else {
        emitter.emit(volume, step.start, step.clone(), particles);
    }
}
