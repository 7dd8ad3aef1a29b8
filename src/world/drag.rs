//! Applies viscosity to the fluid together with the free bodies that stick to it.

use std::array::from_fn;

use super::{Stage, StepFailure, World};
use crate::fluid::{BodyFace, DraggedBody, VelocitySource, Viscosity, ViscousBoundaries};
use crate::grid::{Field, Site, to_dvec3};
use crate::linalg::SpatialVector;
use crate::solids::rigid::Body;
use crate::solids::rigid::spatial::{self, Wrench};

/// A face whose lowest node is less deep than this in a body, in cells, is at its surface.
const SURFACE_DEPTH: f32 = 1.5;

/// The inputs of one viscous solve.
pub(crate) struct Diffusion<'a, const D: usize> {
    /// In seconds.
    pub duration: f64,
    /// A liquid's level set.
    pub phi: Option<&'a Field>,
    /// The sources that are on, whose faces are held fixed.
    pub sources: &'a [&'a VelocitySource<D>],
    /// For each free body, the impulse that other forces have given it since it last changed its twist.
    pub body_impulses: &'a [SpatialVector],
    /// The multiple of this solve's drag that counts in the obstacles' loads. It is not 1 where a step
    /// makes several solves, and lets one of them stand for the whole step.
    pub load_factor: f64,
}

/// Applies viscosity to the velocity, and adds its drag to the no-slip obstacles' loads. Returns the
/// free bodies' impulses with their drag added. The bodies themselves are left as they are.
pub(crate) fn diffuse<const D: usize>(
    world: &mut World<D>,
    viscosity: &mut Viscosity<D>,
    diffusion: Diffusion<D>,
) -> Result<Vec<SpatialVector>, StepFailure> {
    let Diffusion { duration, phi, sources, body_impulses, load_factor } = diffusion;
    let World { flow, obstacles, monitor, .. } = world;
    let solids = flow.solids().clone();
    let lattice = *flow.lattice();
    let (inflows, velocity) = flow.inflows_and_velocity();
    let no_slip = obstacles.no_slip();
    let boundaries = ViscousBoundaries { solids: &solids, inflows, no_slip, phi, sources };

    let loads = obstacles.loads();
    let bodies: Vec<_> = obstacles.bodies().collect();
    let mut dragged = Vec::new();
    for (&(_, body), &impulse) in bodies.iter().zip(body_impulses) {
        dragged.push(without_faces(body, impulse, loads.cell_mass()));
    }
    if no_slip.is_some() && !bodies.is_empty() {
        let grid = solids.grid();
        for axis in 0..D {
            let fixed = grid.collect_in(solids.window().within(grid.cells()), |point, index| {
                let fluid_mass = boundaries.fluid_on_fixed_face(axis, index)?.into();
                let owner = loads.owner_of_face(&solids, axis, index);
                let n = bodies.iter().position(|&(number, _)| number == owner)?;
                let position = lattice.to_scene(to_dvec3(Site::Face(axis).position(point)));
                let row = Wrench::along_axis(axis, 1.0, position - loads.pivot(owner)).to_vector();
                let is_at_surface = solids.distance()[index] > -SURFACE_DEPTH;
                Some((n, BodyFace { axis, index, row, fluid_mass, is_at_surface }))
            });
            for (n, face) in fixed {
                dragged[n].faces.push(face);
            }
        }
    }

    // A body that the fluid does not stick to is no unknown.
    let is_dragged: Vec<_> = dragged.iter().map(|body| !body.faces.is_empty()).collect();
    dragged.retain(|body| !body.faces.is_empty());

    let twist_changes = viscosity.apply(boundaries, &dragged, velocity, duration as f32);
    flow.impose_sides();
    let mut impulses = body_impulses.to_vec();
    let dragged_places = (0..bodies.len()).filter(|&n| is_dragged[n]);
    for (n, change) in dragged_places.zip(twist_changes.ok_or(StepFailure::Viscosity)?) {
        impulses[n] = bodies[n].1.momentum(change).to_vector();
    }
    if no_slip.is_some() && load_factor > 0.0 {
        obstacles.loads_mut().add_drag(&solids, viscosity.reaction(), load_factor);
    }
    monitor.lap(Stage::Forces);
    Ok(impulses)
}

fn without_faces(body: &Body, impulse: SpatialVector, mass_unit: f64) -> DraggedBody {
    let mass = from_fn(|row| {
        let unit_twist = from_fn(|column| if column == row { 1.0 } else { 0.0 });
        spatial::scale(body.momentum(unit_twist).to_vector(), mass_unit.recip())
    });
    DraggedBody { mass, impulse: spatial::scale(impulse, mass_unit.recip()), faces: Vec::new() }
}
