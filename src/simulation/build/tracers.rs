//! Builds and seeds sets of tracers.

use crate::fluid::Source;
use crate::fluid::sources::Outflow;
use crate::grid::to_dvec3;
use crate::particles::{Emitter, Particles, Rules, State, fill_evenly};
use crate::scene::{Motion, OnCollision, OnExit, TracerSet};
use crate::simulation::SimulationError;
use crate::simulation::diagnostics::{EmptyRegion, NamedShape, Warnings, warn_of_animations};
use crate::world::{FlowField, TracerSettings, Tracers};

/// The candidate points that an emitter may try for one particle.
const MAX_TRIES: usize = 1 << 20;

/// That limit for a source that moves, which emits many times in a step.
const MAX_TRIES_MOVING: usize = 1 << 14;

/// What building tracers reads.
pub(crate) struct TracerBuilder<'a, const D: usize> {
    /// With its solids in place.
    pub flow: &'a FlowField<D>,
    /// Sets that differ only in their interpolation start alike, since all have the same seed.
    pub seed: u64,
    /// The frame rate of mesh sequences that do not give their own.
    pub fps: f64,
    /// The run's length in seconds, or 0 if that is not known.
    pub duration: f64,
    pub named_obstacles: &'a [NamedShape],
}

impl<const D: usize> TracerBuilder<'_, D> {
    pub fn build_all(
        &self,
        sets: &[TracerSet],
        warnings: &mut Warnings,
    ) -> Result<Vec<Tracers<D>>, SimulationError> {
        sets.iter().map(|set| self.build(set, warnings)).collect()
    }

    fn build(
        &self,
        set: &TracerSet,
        warnings: &mut Warnings,
    ) -> Result<Tracers<D>, SimulationError> {
        let key = format!("tracer set \"{}\"", set.name);
        let lattice = self.flow.lattice();
        let source = self.source(&key, set)?;
        let shape = source.as_ref().map(Source::rest_shape);
        if let Some(shape) = shape.filter(|_| set.rate.is_some()) {
            warn_of_animations(&key, shape, self.duration, warnings);
        }
        let moves = source.as_ref().is_some_and(|source| source.path().is_some());

        let mut particles = Particles::new(0);
        let has_room = self.flow.with_volume(shape, set.interpolation, |volume| {
            let cells = volume.measure();
            if cells == 0.0 && !moves {
                let covered_point =
                    volume.point_with_solids().map(|x| lattice.to_scene(to_dvec3(x)));
                let region = EmptyRegion { key: &key, shape, covered_point };
                region.warn(lattice, self.named_obstacles, warnings);
                return false;
            }
            let from_density = set.per_cell.map(|per_cell| (per_cell * cells).round() as usize);
            if let Some(count) = set.count.or(from_density) {
                for position in fill_evenly(volume, cells, count, self.seed) {
                    particles.spawn(position, 0.0, &[], State::Moving);
                }
            }
            true
        });

        let mut emitter = None;
        if has_room && let Some(rate) = set.rate {
            emitter = Some(Emitter {
                rate,
                active: set.start..set.end.unwrap_or(f64::INFINITY),
                next: self.seed.wrapping_mul(0x9E37_79B9),
                tries: if moves { MAX_TRIES_MOVING } else { MAX_TRIES },
            });
        }
        let settings = TracerSettings {
            name: set.name.clone(),
            interpolation: set.interpolation,
            rules: rules(set, lattice.cell_size),
            source,
            emitter,
            per_cell: set.per_cell,
        };
        Ok(Tracers::new(settings, particles))
    }

    /// A set's source, if it has a shape. The source moves only if the set emits at a rate.
    fn source(&self, key: &str, set: &TracerSet) -> Result<Option<Source>, SimulationError> {
        let Some(shape) = &set.shape else { return Ok(None) };
        let shape = shape.build(D, self.fps).map_err(|error| SimulationError::mesh(key, &error))?;
        let active = set.start..set.end.unwrap_or(f64::INFINITY);
        if set.rate.is_some() && (set.motion.is_some() || shape.deforms()) {
            let path = Motion::attach(set.motion.as_ref(), shape, self.flow.lattice());
            return Ok(Some(Source::moving(path, active, Outflow::default())));
        }
        Ok(Some(Source::still(shape, active, Outflow::default())))
    }
}

fn rules(set: &TracerSet, cell_size: f64) -> Rules {
    let freezes_on_collision = set.on_collision == OnCollision::Freeze;
    Rules {
        cell_size: cell_size as f32,
        on_collision: if freezes_on_collision { State::Frozen } else { State::Moving },
        on_exit: if set.on_exit == OnExit::Freeze { State::Parked } else { State::Gone },
        lifetime: set.lifetime.map_or(f32::INFINITY, |lifetime| lifetime as f32),
    }
}
