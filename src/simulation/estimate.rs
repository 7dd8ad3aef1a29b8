//! What a scene will take of memory, found without allocating any of it.

use std::path::Path;

use super::SimulationError;
use crate::gas::longest_map;
use crate::grid::{Lattice, MAX_ENTRIES, available_memory, field_entries};
use crate::particles::ATTRIBUTES;
use crate::scene::{Advection, Force, Format, Interpolation, Scene, TracerSet};

/// The bytes that the program and its threads take before there is a scene.
const BASE: f64 = (20 << 20) as f64;

/// The bytes of a particle in a frame, apart from its attributes: position, velocity, id and flag.
const IN_FRAME: f64 = 12.0 + 12.0 + 4.0 + 1.0;

/// A trace holds two flows with their ramps, and a projection. Each particle is there twice while it
/// is sorted, and in three frames.
const REPLAY_FIELDS: f64 = 50.0;
const REPLAY_PARTICLE: f64 = 2.0 * 21.0 + 3.0 * (IN_FRAME + 4.0);

/// Upper estimates, in bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub memory: f64,
    pub checkpoint: f64,
    /// A field's entries, padding included.
    entries: f64,
}

impl Estimate {
    pub fn new(scene: &Scene) -> Self {
        let (lattice, particles) = (scene.lattice(), scene.particle_estimate());
        let (axes, cells) = (lattice.dimension as f64, lattice.cells.map(|cells| cells as f64));
        let entries = field_entries(&lattice.cells[..lattice.dimension]);
        let (cells, tracers, fluid) =
            (cells.iter().product::<f64>(), particles.tracers as f64, particles.fluid as f64);
        let when = |condition: bool, amount: f64| if condition { amount } else { 0.0 };
        let (is_second, maps) =
            (scene.is_second_order(), scene.solver.advection == Advection::FlowMap);
        let smoke_is_traced = is_second && scene.smoke.is_some();
        let uses = |wanted| {
            scene.tracers.iter().any(|set| set.interpolation == wanted)
                || (fluid > 0.0 && scene.solver.interpolation == wanted)
                || ((maps || smoke_is_traced) && wanted == Interpolation::CurlFlow)
        };
        // Fire has its flame, and gas that a source may add has a field too.
        let scalars = scene.scalars().len() as f64
            + when(scene.liquid.is_some(), 1.0)
            + when(scene.fire().is_some(), 2.0);
        let fine_nodes = scene
            .liquid
            .as_ref()
            .filter(|liquid| liquid.surface_detail > 1)
            .map_or(0.0, |liquid| cells * liquid.surface_detail.pow(3) as f64);

        // The fields that each part of the solver has, counted from the code and rounded up.
        let map_fields = 2.0 * longest_map(lattice.dimension) as f64 * axes + scalars + 1.0;
        let fields = 2.0 * axes
            + 12.0
            + scalars
            + when(tracers + fluid > 0.0 || is_second, axes + 1.0)
            + when(is_second, 2.0 * axes)
            + when(maps, map_fields + axes + 3.0)
            + axes
                * scene
                    .flow
                    .forces
                    .iter()
                    .filter(|force| matches!(force, Force::Formula { .. }))
                    .count() as f64
            + scene.further_components() as f64
            + when(uses(Interpolation::CurlFlow) && !scene.obstacles.is_empty(), 10.0)
            + when(uses(Interpolation::CurlFlowMesh), 10.0)
            + when(fluid > 0.0, axes)
            + when(scene.liquid.is_some(), axes + 5.0)
            + when(scene.capillarity() > 0.0, axes)
            + when(scene.flow.viscosity > 0.0, 11.0 * axes)
            + when(
                scene.obstacles.iter().any(|obstacle| obstacle.shape.is_animated()),
                4.0 * axes + 22.0,
            )
            + when(
                scene.obstacles.iter().any(|obstacle| obstacle.moves()),
                when(is_second, 5.0 * axes + 10.0) + 7.0 * axes + 22.0,
            );
        let carried = axes + when(scene.solver.advection == Advection::Apic, axes * axes);
        // A particle has a position, attributes, an id and a state. A frame adds a velocity.
        let attributes = 4.0 * ATTRIBUTES.len() as f64;
        let particle_state =
            (tracers + fluid) * (4.0 * axes + attributes + 5.0) + fluid * 4.0 * carried;
        let checkpoint =
            4.0 * cells * (axes + 1.0 + scalars + when(maps, map_fields)) + particle_state;
        let frame = 4.0 * cells * (axes + scalars + scene.further_components() as f64)
            + (IN_FRAME + attributes) * (tracers + fluid);
        let formats = &scene.output.formats;
        let pixels = when(formats.contains(&Format::Png), scene.output.preview.size.pow(2) as f64);
        // Sorting and growing arrays double the particles' state. Two frames may wait for the
        // writer while a third is made, and it makes copies of its own: for USD, of a whole frame at
        // once. The allocator keeps about one more, since threads do not reuse what others have freed.
        let frames = 5.0 + when(formats.contains(&Format::Usd), 1.0);
        let surface = 24.0 * fine_nodes + when(fine_nodes > 0.0, 40.0 * fluid);
        let writing = 64.0 * pixels + when(!formats.is_empty(), frames * frame + surface);
        // Resuming reads all of a checkpoint at once.
        let memory = BASE + 4.0 * entries * fields + 2.0 * particle_state + checkpoint + writing;
        Self { memory, checkpoint, entries }
    }

    /// For tracing `sets` through `span` seconds of saved fields.
    pub fn of_replay(lattice: &Lattice, span: f64, sets: &[TracerSet]) -> Self {
        let (entries, cells) = (
            field_entries(&lattice.cells[..lattice.dimension]),
            lattice.cells.iter().product::<usize>() as f64,
        );
        let most = |set: &TracerSet| {
            let emitted = set.rate.unwrap_or(0.0) * span.min(set.lifetime.unwrap_or(span));
            set.count.unwrap_or(0) as f64 + set.per_cell.unwrap_or(0.0) * cells + emitted
        };
        Self {
            memory: BASE
                + 4.0 * entries * REPLAY_FIELDS
                + REPLAY_PARTICLE * sets.iter().map(most).sum::<f64>(),
            checkpoint: 0.0,
            entries,
        }
    }

    /// Refuses a scene that this machine cannot hold.
    pub fn check(&self) -> Result<(), SimulationError> {
        let remedy = "lower domain.resolution or the number of particles";
        if let Some(available) =
            available_memory(Path::new("/")).filter(|&available| self.memory > available)
        {
            let [needed, available] =
                [self.memory, available].map(|bytes| indicatif::HumanBytes(bytes as u64));
            return Err(SimulationError::Refused(format!(
                "the scene needs about {needed} of memory, and this machine has {available}; {remedy}"
            )));
        }
        if self.entries >= MAX_ENTRIES {
            return Err(SimulationError::Refused(format!(
                "with its padding the grid has {:.1e} cells, and the limit is 2e9; {remedy}",
                self.entries
            )));
        }
        Ok(())
    }
}
