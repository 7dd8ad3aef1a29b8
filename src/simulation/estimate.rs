//! What a scene will take of memory, found without allocating any of it.

use std::path::Path;

use super::SimulationError;
use crate::gas::MAX_MAP_STEPS;
use crate::grid::{Lattice, MAX_ENTRIES, address_space_limit, available_memory, field_entries};
use crate::particles::ATTRIBUTES;
use crate::scene::{Advection, Force, Format, Interpolation, Scene, TracerSet};

/// The bytes that the program and its threads take before there is a scene.
const BASE_BYTES: f64 = (20 << 20) as f64;

/// The bytes of a particle in a frame, apart from its attributes: position, velocity, id and flag.
const FRAME_PARTICLE_BYTES: f64 = 12.0 + 12.0 + 4.0 + 1.0;

/// A trace holds two flows with their ramps, and a projection.
const REPLAY_FIELDS: f64 = 50.0;

/// A traced particle is there twice while it is sorted, and in three frames.
const REPLAY_PARTICLE_BYTES: f64 = 2.0 * 21.0 + 3.0 * (FRAME_PARTICLE_BYTES + 4.0);

/// The fields that a solid has even where there is no fluid.
const SOLID_FIELDS: f64 = 6.0;

/// Upper estimates, in bytes. A liquid that splashes high in a large domain can exceed them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate {
    pub memory: f64,
    pub checkpoint: f64,
    /// The entries of one field, padding included.
    entries: f64,
}

impl Estimate {
    pub fn new(scene: &Scene) -> Self {
        let lattice = scene.lattice();
        let axes = lattice.dimension as f64;
        let rows = if can_leave_pages_unbacked() { scene.rows_with_fluid() } else { 1.0 };
        let cells = rows * lattice.cells.iter().map(|&count| count as f64).product::<f64>();
        let entries = field_entries(&lattice.cells[..lattice.dimension]);
        let particles = scene.particle_estimate();
        let fluid_particles = particles.fluid as f64;
        let all_particles = particles.tracers as f64 + fluid_particles;

        // A particle has a position, attributes, an id and a state. The fluid's own also have a
        // velocity, and under APIC its gradient.
        let attribute_bytes = 4.0 * ATTRIBUTES.len() as f64;
        let mut carried_numbers = axes;
        if scene.solver.advection == Advection::Apic {
            carried_numbers += axes * axes;
        }
        if scene.liquid.is_some() {
            // A liquid's particles carry their volume too.
            carried_numbers += 1.0;
        }
        let particle_bytes = all_particles * (4.0 * axes + attribute_bytes + 5.0)
            + fluid_particles * 4.0 * carried_numbers;

        let pressures = if scene.flow.viscosity > 0.0 { 2.0 } else { 1.0 };
        let stored_fields = axes + pressures + scalar_fields(scene) + flow_map_fields(scene);
        let checkpoint = 4.0 * cells * stored_fields + particle_bytes;

        let frame_fields = axes + scalar_fields(scene) + scene.extra_field_components() as f64;
        let frame_bytes =
            4.0 * cells * frame_fields + (FRAME_PARTICLE_BYTES + attribute_bytes) * all_particles;
        let writing = writing_bytes(scene, frame_bytes, cells, fluid_particles);

        // Sorting and growing arrays double the particles' bytes. Resuming reads all of a checkpoint
        // at once.
        let dry_rows = scene.rows_with_solids().min(1.0 - rows);
        let field_bytes = 4.0
            * entries
            * (rows * solver_fields(scene) + dry_rows * SOLID_FIELDS + dense_fields(scene));
        let memory = BASE_BYTES + field_bytes + 2.0 * particle_bytes + checkpoint + writing;
        Self { memory, checkpoint, entries }
    }

    /// For tracing `sets` through `span` seconds of saved fields.
    pub fn of_replay(lattice: &Lattice, span: f64, sets: &[TracerSet]) -> Self {
        let entries = field_entries(&lattice.cells[..lattice.dimension]);
        let cells = lattice.cells.iter().product::<usize>() as f64;
        let peak_count = |set: &TracerSet| {
            let emitted = set.rate.unwrap_or(0.0) * span.min(set.lifetime.unwrap_or(span));
            set.count.unwrap_or(0) as f64 + set.per_cell.unwrap_or(0.0) * cells + emitted
        };
        let particles: f64 = sets.iter().map(peak_count).sum();
        let memory = BASE_BYTES + 4.0 * entries * REPLAY_FIELDS + REPLAY_PARTICLE_BYTES * particles;
        Self { memory, checkpoint: 0.0, entries }
    }

    /// Refuses a scene that this machine cannot hold.
    pub fn check(&self) -> Result<(), SimulationError> {
        let remedy = "lower domain.resolution or the number of particles";
        if let Some(available) = available_memory(Path::new("/"))
            && self.memory > available
        {
            let needed = indicatif::HumanBytes(self.memory as u64);
            let available = indicatif::HumanBytes(available as u64);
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

/// Whether the pages of a field that are never written count for nothing.
fn can_leave_pages_unbacked() -> bool {
    cfg!(target_os = "linux") && address_space_limit(Path::new("/")).is_none()
}

/// The fields on cells that a run stores and writes.
fn scalar_fields(scene: &Scene) -> f64 {
    let mut count = scene.scalar_field_count() as f64;
    if scene.liquid.is_some() {
        count += 1.0; // The level set.
    }
    if scene.fire().is_some() {
        count += 2.0; // The flame and the expansion.
    }
    count
}

/// The fields that hold a flow map while it is under way.
fn flow_map_fields(scene: &Scene) -> f64 {
    if scene.solver.advection != Advection::FlowMap {
        return 0.0;
    }
    (2 * MAX_MAP_STEPS * scene.dimension()) as f64 + 1.0
}

/// The fields that all parts of the solver have, counted from the code and rounded up.
fn solver_fields(scene: &Scene) -> f64 {
    let axes = scene.dimension() as f64;
    let particles = scene.particle_estimate();
    let has_flip = particles.fluid > 0;
    let is_second_order = scene.is_second_order();
    let has_maps = scene.solver.advection == Advection::FlowMap;
    let uses = |interpolation| {
        scene.tracers.iter().any(|set| set.interpolation == interpolation)
            || (has_flip && scene.solver.interpolation == interpolation)
            || (has_maps && interpolation == Interpolation::CurlFlow)
    };
    let has_obstacles = !scene.obstacles.is_empty();
    let has_movers = scene.obstacles.iter().any(|obstacle| obstacle.moves());
    let has_animation = scene.obstacles.iter().any(|obstacle| obstacle.shape.is_animated());

    // Whether the scene has each part, and the part's fields.
    let optional_parts = [
        (has_flip || particles.tracers > 0 || is_second_order, axes + 1.0),
        (is_second_order, 2.0 * axes),
        (has_maps, flow_map_fields(scene) + axes + 3.0),
        (uses(Interpolation::CurlFlow) && has_obstacles, 10.0),
        (has_flip, axes),
        (scene.smoke.is_some(), axes),
        (scene.liquid.is_some(), axes + 9.0),
        (scene.liquid.is_some() && has_obstacles, axes),
        (scene.has_narrow_band(), axes + 2.0),
        (scene.capillarity() > 0.0, axes),
        (scene.flow.viscosity > 0.0, 12.0 * axes + 1.0),
        (has_animation, 4.0 * axes + 22.0),
        (has_movers, 7.0 * axes + 22.0),
        (has_movers && is_second_order, 5.0 * axes + 10.0),
    ];
    let mut fields = 2.0 * axes + 12.0 + scalar_fields(scene);
    fields += scene.extra_field_components() as f64;
    for (is_present, count) in optional_parts {
        if is_present {
            fields += count;
        }
    }
    fields
}

/// The fields that take up the whole grid, however little of it the fluid fills.
fn dense_fields(scene: &Scene) -> f64 {
    const MESH_RAMP_FIELDS: f64 = 10.0;
    let forces = scene.flow.forces.iter();
    let formula_forces = forces.filter(|force| matches!(force, Force::Formula { .. })).count();
    let mut interpolations = scene
        .tracers
        .iter()
        .map(|set| set.interpolation)
        .chain(scene.solver.advection.uses_particles().then_some(scene.solver.interpolation));
    let has_mesh_ramp = interpolations.any(|used| used == Interpolation::CurlFlowMesh);
    (scene.dimension() * formula_forces) as f64 + f64::from(has_mesh_ramp) * MESH_RAMP_FIELDS
}

/// The memory that writing the frames takes.
fn writing_bytes(scene: &Scene, frame_bytes: f64, cells: f64, fluid_particles: f64) -> f64 {
    let formats = &scene.output.formats;
    if formats.is_empty() {
        return 0.0;
    }
    // Two frames may wait for the writer while a third is made, and the writer makes a copy of its
    // own. The allocator keeps about one more, since threads do not reuse what others have freed.
    let mut bytes = 5.0 * frame_bytes;
    if formats.contains(&Format::Usd) {
        bytes += frame_bytes;
    }
    if formats.contains(&Format::Png) {
        bytes += 64.0 * scene.output.preview.size.pow(2) as f64;
    }
    if let Some(liquid) = &scene.liquid
        && liquid.surface_detail > 1
    {
        let fine_nodes = cells * liquid.surface_detail.pow(3) as f64;
        bytes += 24.0 * fine_nodes + 40.0 * fluid_particles;
    }
    bytes
}
