//! Copies a solver's fields into a frame, in scene units.

use glam::DAffine3;
use ndarray::{Array3, Zip};

use super::{Frame, PlacedShape, Surface, particles};
use crate::fluid::vorticity;
use crate::gas::smoke::Smoke;
use crate::geometry::Shape;
use crate::grid::{Field, Site};
use crate::liquid::{FineSurface, Liquid, surface};
use crate::particles::{Interpolation, Sampler};
use crate::scene::GridArray;
use crate::simulation::solver::Solver;
use crate::solids::{PerChamber, sealed_mean_pressures};
use crate::world::FlowField;

/// A frame that has only a flow's velocity and obstacles.
pub(crate) fn flow_frame<const D: usize>(flow: &FlowField<D>, index: usize, time: f64) -> Frame {
    Frame {
        index,
        time,
        lattice: *flow.lattice(),
        velocity: flow.export_velocity(),
        obstacles: flow.obstacle_frame().clone(),
        shapes: Vec::new(),
        scalars: Vec::new(),
        pressure: None,
        vorticity: None,
        liquid: None,
        surface: None,
        whole: None,
        particles: Vec::new(),
    }
}

pub(crate) fn frame<const D: usize>(solver: &Solver<D>) -> Frame {
    let flow = &solver.world.flow;
    let mut frame = flow_frame(flow, solver.clock.frame, solver.clock.time);
    frame.particles = particles(solver);
    frame.shapes = shapes(solver);
    frame.pressure = pressure(solver);
    if solver.scene.output.fields.contains(&GridArray::Vorticity) {
        frame.vorticity = Some(vorticity_in_fluid(flow, solver.fluid.phi()));
    }
    if let Some(smoke) = solver.fluid.smoke() {
        frame.scalars = scalars(smoke, flow);
    }
    if let (Some(liquid), Some(settings)) = (solver.fluid.liquid(), &solver.scene.liquid) {
        let distance = liquid.distance_with_films(flow.grid());
        if D == 3 && settings.surface {
            frame.surface = Some(liquid_surface(liquid, flow, &distance, settings.surface_detail));
        }
        frame.liquid =
            Some(flow.grid().export_sparse(Site::Cell, &distance, flow.cell_size() as f32));
    }
    frame
}

fn shapes<const D: usize>(solver: &Solver<D>) -> Vec<PlacedShape> {
    let at_rest = |shape: &Shape| PlacedShape { shape: shape.clone(), pose: DAffine3::IDENTITY };
    let mut shapes: Vec<_> = solver.world.flow.exact_shapes().iter().map(at_rest).collect();
    for mover in solver.world.obstacles.movers() {
        let shape = mover.moving().shape().clone();
        shapes.insert(
            mover.number(),
            PlacedShape { shape, pose: mover.transform(solver.clock.time) },
        );
    }
    shapes
}

/// The smoke's scalars and the flame, with 0 in the cells that are wholly solid.
fn scalars<const D: usize>(
    smoke: &Smoke<D>,
    flow: &FlowField<D>,
) -> Vec<(&'static str, Array3<f32>)> {
    let export = |field: &Field| {
        let mut cells = flow.grid().export(Site::Cell, field);
        Zip::from(&mut cells).and(flow.obstacle_frame().fraction.view()).for_each(
            |value, &solid| {
                *value = if solid < 1.0 { *value } else { 0.0 };
            },
        );
        cells
    };
    let mut arrays: Vec<_> =
        smoke.scalars().iter().map(|scalar| (scalar.spec.name, export(&scalar.values))).collect();
    if let Some(fire) = smoke.fire() {
        arrays.push(("flame", export(fire.flame())));
    }
    arrays
}

/// The mean pressure during the last step in Pa, if it is to be written. In a sealed chamber of gas
/// it counts from the chamber's mean.
fn pressure<const D: usize>(solver: &Solver<D>) -> Option<Array3<f32>> {
    let step_pressure = solver.world.monitor.step_pressure()?;
    let flow = &solver.world.flow;
    let grid = flow.grid();
    let mut to_pascals = 0.0;
    if step_pressure.duration > 0.0 {
        to_pascals = solver.scene.density() * flow.cell_size() / step_pressure.duration;
    }
    let means = match solver.fluid.gas() {
        Some(_) => sealed_mean_pressures(flow.chambers(), &step_pressure.sum),
        None => PerChamber::default(),
    };
    let mut pressure = grid.field();
    grid.update(flow.velocity()[0].active(grid.cells()), &mut pressure, |_, cell, _| {
        let above_mean = f64::from(step_pressure.sum[cell]) - means.0[flow.chambers().of(cell)];
        if flow.solids().holds_fluid(cell) { (to_pascals * above_mean) as f32 } else { 0.0 }
    });
    Some(grid.export(Site::Cell, &pressure))
}

/// The vorticity per second. It is 0 in solids, and in the air of a liquid with the level set `phi`.
fn vorticity_in_fluid<const D: usize>(
    flow: &FlowField<D>,
    phi: Option<&Field>,
) -> [Array3<f32>; 3] {
    let grid = flow.grid();
    let mut components = std::array::from_fn(|_| grid.field());
    vorticity(grid, flow.velocity(), components.each_mut());
    components.map(|mut component| {
        grid.update(component.active(grid.cells()), &mut component, |_, cell, value| {
            let is_fluid = flow.solids().holds_fluid(cell) && phi.is_none_or(|phi| phi[cell] < 0.0);
            if is_fluid { value / flow.cell_size() as f32 } else { 0.0 }
        });
        grid.export(Site::Cell, &component)
    })
}

/// A liquid's mesh, made on a grid that is `detail` times as fine. `distance` is to its surface.
fn liquid_surface<const D: usize>(
    liquid: &Liquid<D>,
    flow: &FlowField<D>,
    distance: &Field,
    detail: usize,
) -> Surface {
    let sampler = Sampler::steady(Interpolation::Linear, flow.snapshot());
    let grid_velocities = |vertices: &[glam::DVec3]| {
        let columns =
            std::array::from_fn(|axis| vertices.iter().map(|vertex| vertex[axis] as f32).collect());
        sampler.velocities(&columns)
    };
    let mut result = if detail > 1 {
        let fine = FineSurface::new(flow.solids(), liquid.phi(), liquid.flip(), detail);
        let (mesh, level) = fine.mesh(liquid.totals(flow).volume);
        let mut velocity = grid_velocities(&mesh.vertices);
        fine.carry_drops(&mesh, &mut velocity);
        Surface { mesh, velocity, level: Some(level.map(|cells| cells * flow.cell_size() as f32)) }
    } else {
        let mesh = surface(flow.solids(), distance);
        Surface { velocity: grid_velocities(&mesh.vertices), mesh, level: None }
    };
    for vertex in &mut result.mesh.vertices {
        *vertex = flow.lattice().to_scene(*vertex);
    }
    result
}
