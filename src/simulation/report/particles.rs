//! Copies sets of particles into a frame, in scene units.

use super::ParticleFrame;
use crate::grid::{Lattice, to_dvec3};
use crate::liquid::{EXTRA_VOLUME, Whitewater};
use crate::particles::{Particles, State};
use crate::scene::WHITEWATER;
use crate::simulation::solver::Solver;
use crate::world::{FlowField, Tracers};

/// Each tracer set, then the fluid's own particles, then the whitewater.
pub(crate) fn particles<const D: usize>(solver: &Solver<D>) -> Vec<ParticleFrame> {
    let flow = &solver.world.flow;
    let mut frames: Vec<_> =
        solver.world.tracers.iter().map(|set| tracer_frame(set, flow)).collect();
    if let Some(flip) = solver.fluid.flip() {
        let particles = flip.particles();
        let own_velocity = |n: usize| {
            std::array::from_fn(|axis| if axis < D { particles.velocity[axis][n] } else { 0.0 })
        };
        let mut frame = particle_frame("fluid", flow.lattice(), particles, own_velocity);
        frame.other_attributes.retain(|&(name, _)| name != EXTRA_VOLUME);
        frames.push(frame);
    }
    if let Some(liquid) = solver.fluid.liquid()
        && let Some(whitewater) = liquid.whitewater()
    {
        let velocities = whitewater.velocities(&flow.sampler(liquid.flip().interpolation(), 0.0));
        let mut frame =
            particle_frame(WHITEWATER, flow.lattice(), whitewater.particles(), |n| velocities[n]);
        frame.other_attributes.retain(|(name, _)| !Whitewater::<D>::is_internal(name));
        frames.push(frame);
    }
    frames
}

/// A tracer set, with the flow's velocity at each particle.
pub(crate) fn tracer_frame<const D: usize>(set: &Tracers<D>, flow: &FlowField<D>) -> ParticleFrame {
    let velocities = flow.sampler(set.interpolation(), 0.0).velocities(&set.particles().position);
    particle_frame(set.name(), flow.lattice(), set.particles(), |n| velocities[n])
}

/// The particles that are not gone. Those that are halted have no velocity.
fn particle_frame<const D: usize>(
    name: &str,
    lattice: &Lattice,
    particles: &Particles<D>,
    velocity: impl Fn(usize) -> [f32; 3],
) -> ParticleFrame {
    let alive: Vec<usize> =
        (0..particles.len()).filter(|&n| particles.state[n] != State::Gone).collect();
    let position =
        |n: usize| lattice.to_scene(to_dvec3(particles.at(n).map(f64::from))).as_vec3().to_array();
    let moves = |n: usize| particles.state[n].moves();
    let mut frame = ParticleFrame {
        name: name.to_owned(),
        position: alive.iter().map(|&n| position(n)).collect(),
        velocity: alive.iter().map(|&n| if moves(n) { velocity(n) } else { [0.0; 3] }).collect(),
        id: alive.iter().map(|&n| particles.id[n]).collect(),
        frozen: alive.iter().map(|&n| !moves(n)).collect(),
        ..ParticleFrame::default()
    };
    for attribute in &particles.attributes {
        let values = alive.iter().map(|&n| attribute.values[n]).collect();
        if attribute.name == "age" {
            frame.age = values;
        } else {
            frame.other_attributes.push((attribute.name, values));
        }
    }
    frame
}
