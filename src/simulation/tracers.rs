//! The scene's sets of passive particles.

use std::ops::Range;

use super::flow::FlowField;
use super::misfit::{Names, empty_region};
use super::{ParticleFrame, ParticleStats, SimulationError};
use crate::fluid::is_on;
use crate::geometry::{Moving, Shape};
use crate::grid::{Lattice, to_dvec3};
use crate::particles::{
    Emitter, Interpolation, Particles, Rules, SORT_INTERVAL, Sampler, Sorter, State, Volume,
    fill_evenly, trace,
};
use crate::scene::{Motion, OnCollision, OnExit, TracerSet};

/// How far a shape moves between two looks at it, as a share of a cell or of its own width.
const STRIDE: f64 = 0.25;

pub(super) struct Tracers<const D: usize> {
    pub name: String,
    pub particles: Particles<D>,
    pub interpolation: Interpolation,
    pub emitter: Option<Emitter>,
    shape: Option<Shape>,
    /// That shape, if it moves as it emits.
    moving: Option<Moving>,
    /// What inflows keep up in a cell.
    per_cell: Option<f64>,
    rules: Rules,
}

impl<const D: usize> Tracers<D> {
    /// Seeds a set. Sets that differ only in their interpolation start alike.
    pub fn new(
        set: &TracerSet,
        (seed, fps): (u64, f64),
        flow: &FlowField<D>,
        names: &Names,
        warnings: &mut Vec<String>,
    ) -> Result<Self, SimulationError> {
        let what = format!("tracer set \"{}\"", set.name);
        let shape = set
            .shape
            .as_ref()
            .map(|shape| shape.build(D, fps).map_err(|error| SimulationError::mesh(&what, &error)))
            .transpose()?;
        let moves = |shape: &Shape| set.rate.is_some() && (set.motion.is_some() || shape.deforms());
        let moving = shape
            .clone()
            .filter(moves)
            .map(|shape| Motion::attach(set.motion.as_ref(), shape, &flow.lattice));
        let interpolation = set.interpolation;
        let mut particles = Particles::new(0);
        let measure = flow.with_volume(shape.as_ref(), interpolation, |volume| {
            let measure = volume.measure();
            if measure == 0.0 && moving.is_none() {
                let covered =
                    volume.point_with_solids().map(|x| flow.lattice.to_scene(to_dvec3(x)));
                warnings.push(empty_region(&what, &flow.lattice, names, shape.as_ref(), covered));
                return measure;
            }
            let count =
                set.count.or(set.per_cell.map(|per_cell| (per_cell * measure).round() as usize));
            let seeds = count.map_or(Vec::new(), |count| fill_evenly(volume, measure, count, seed));
            seeds.into_iter().for_each(|x| particles.push(x, 0.0, &[]));
            measure
        });
        let cell_size = flow.lattice.cell_size;
        let active = set.start..set.end.unwrap_or(f64::INFINITY);
        Ok(Self {
            name: set.name.clone(),
            particles,
            interpolation,
            emitter: set.rate.filter(|_| measure > 0.0 || moving.is_some()).map(|rate| Emitter {
                rate,
                active,
                next: seed.wrapping_mul(0x9E37_79B9),
                // A shape that moves is tried many times in a step.
                tries: if moving.is_some() { 1 << 14 } else { 1 << 20 },
            }),
            shape,
            moving,
            per_cell: set.per_cell,
            rules: Rules {
                cell_size: cell_size as f32,
                on_collision: if set.on_collision == OnCollision::Freeze {
                    State::Frozen
                } else {
                    State::Moving
                },
                on_exit: if set.on_exit == OnExit::Freeze { State::Parked } else { State::Gone },
                lifetime: set.lifetime.map_or(f32::INFINITY, |lifetime| lifetime as f32),
            },
        })
    }

    /// Adds the particles that are born during a step.
    pub fn emit(&mut self, flow: &FlowField<D>, step: &Range<f64>) {
        flow.with_volume(self.shape.as_ref(), self.interpolation, |volume| {
            match (&mut self.emitter, &self.moving) {
                (Some(emitter), Some(moving)) if is_on(&emitter.active, step) => {
                    let stride = STRIDE
                        * flow.lattice.cell_size.min(moving.shape.bounds().size().min_element());
                    for piece in moving.pieces(step, 0.0, stride) {
                        let shape = moving.at(piece.start.midpoint(piece.end)).shape;
                        emitter.emit(
                            Volume { shape: Some(&shape), ..volume },
                            step.start,
                            piece,
                            &mut self.particles,
                        );
                    }
                }
                (Some(emitter), None) => {
                    emitter.emit(volume, step.start, step.clone(), &mut self.particles)
                }
                _ => {}
            }
            if let Some(per_cell) = self.per_cell {
                flow.admit(volume, per_cell, step, &mut self.particles);
            }
        });
    }

    /// Moves the particles through the run's step `number`.
    pub fn advance(&mut self, sampler: &Sampler<D>, sorter: &mut Sorter, number: u64, dt: f64) {
        if number.is_multiple_of(SORT_INTERVAL) {
            sorter.sort(sampler.grid(), &mut self.particles);
        }
        trace(&mut self.particles, sampler, self.rules, dt as f32);
    }

    pub fn frame(&self, flow: &FlowField<D>) -> ParticleFrame {
        let velocity = flow.sampler(self.interpolation, 0.0).velocities(&self.particles.position);
        particle_frame(&self.name, &flow.lattice, &self.particles, |n| velocity[n])
    }
}

/// A set in scene units. Halted particles have no velocity.
pub(super) fn particle_frame<const D: usize>(
    name: &str,
    lattice: &Lattice,
    particles: &Particles<D>,
    velocity: impl Fn(usize) -> [f32; 3],
) -> ParticleFrame {
    let kept: Vec<usize> =
        (0..particles.len()).filter(|&n| particles.state[n] != State::Gone).collect();
    let position =
        |n: usize| lattice.to_scene(to_dvec3(particles.at(n).map(f64::from))).as_vec3().to_array();
    let mut attributes = particles.attributes.iter().map(|attribute| {
        (attribute.name, kept.iter().map(|&n| attribute.values[n]).collect::<Vec<_>>())
    });
    ParticleFrame {
        name: name.to_owned(),
        position: kept.iter().map(|&n| position(n)).collect(),
        velocity: kept
            .iter()
            .map(|&n| if particles.state[n].moves() { velocity(n) } else { [0.0; 3] })
            .collect(),
        age: attributes.next().expect("age comes first").1,
        other_attributes: attributes.collect(),
        id: kept.iter().map(|&n| particles.id[n]).collect(),
        frozen: kept.iter().map(|&n| !particles.state[n].moves()).collect(),
    }
}

impl ParticleStats {
    pub(super) fn of<const D: usize>(particles: &Particles<D>) -> Self {
        Self {
            count: (particles.len() - particles.count(State::Gone)) as u64,
            frozen: particles.count(State::Frozen) as u64,
            collisions: particles.events.collisions,
            exited: particles.events.exited,
            retried: particles.events.retried,
            shifted: particles.events.shifted,
        }
    }
}
