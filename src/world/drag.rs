//! Applies viscosity to the fluid together with the free bodies that stick to it.

use std::array::from_fn;

use super::{Outcome, Stage, StepFailure, World};
use crate::fluid::{BodyFace, DraggedBody, VelocitySource, Viscosity, ViscousBoundaries};
use crate::grid::{Field, Site, to_dvec3};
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
    /// The multiple of this solve's drag that the obstacles take. It is not 1 where a step makes
    /// several solves, and lets one of them stand for the whole step.
    pub drag_factor: f64,
}

/// Applies viscosity to the velocity, and its drag to the no-slip obstacles. A free body gets its
/// impulse in the next projection.
pub(crate) fn diffuse<const D: usize>(
    world: &mut World<D>,
    viscosity: &mut Viscosity<D>,
    diffusion: Diffusion<D>,
) -> Outcome {
    let Diffusion { duration, phi, sources, drag_factor } = diffusion;
    let World { flow, obstacles, monitor, .. } = world;
    let solids = flow.solids().clone();
    let lattice = *flow.lattice();
    let (inflows, velocity) = flow.inflows_and_velocity();
    let no_slip = obstacles.no_slip();
    let boundaries = ViscousBoundaries { solids: &solids, inflows, no_slip, phi, sources };

    // A body that takes a multiple of the drag moves as if it were that many times lighter.
    let loads = obstacles.loads();
    let mass_unit = loads.cell_mass() * drag_factor;
    let has_drag = no_slip.is_some() && drag_factor > 0.0;
    let bodies: Vec<_> = obstacles.bodies().filter(|_| has_drag).collect();
    let mut dragged: Vec<_> =
        bodies.iter().map(|(_, body)| without_faces(body, mass_unit)).collect();
    if !bodies.is_empty() {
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

    let twist_changes = viscosity.apply(boundaries, &dragged, velocity, duration as f32);
    flow.impose_sides();
    let twist_changes = twist_changes.ok_or(StepFailure::Viscosity)?;
    let mut impulses = Vec::new();
    for (&(number, body), change) in bodies.iter().zip(twist_changes) {
        impulses.push((number, body.momentum(change)));
    }
    if no_slip.is_some() {
        obstacles.loads_mut().add_drag(&solids, viscosity.reaction(), drag_factor);
    }
    for (number, impulse) in impulses {
        obstacles.loads_mut().defer_drag(number, impulse);
    }
    monitor.lap(Stage::Forces);
    Ok(())
}

fn without_faces(body: &Body, mass_unit: f64) -> DraggedBody {
    let mass = from_fn(|row| {
        let unit_twist = from_fn(|column| if column == row { 1.0 } else { 0.0 });
        spatial::scale(body.momentum(unit_twist).to_vector(), mass_unit.recip())
    });
    DraggedBody { mass, faces: Vec::new() }
}
