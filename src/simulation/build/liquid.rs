//! Builds a scene's liquid.

use super::builder::{Builder, SourceSpec};
use super::domain::water_level;
use crate::fluid::forces::constant::Constant;
use crate::fluid::sources::Outflow;
use crate::geometry::Shape;
use crate::grid::{Direction, Side, from_dvec3};
use crate::liquid::{Births, Liquid, LiquidSetup, LiquidSource, Outlet, Tension, Whitewater};
use crate::scene::{self, ParticleExtent, Scene};
use crate::simulation::SimulationError;
use crate::simulation::fluid::Fluid;
use crate::world::{FlowField, StepLimits};

pub(super) fn build<const D: usize>(
    builder: &mut Builder<D>,
    settings: &scene::Liquid,
) -> Result<(Fluid<D>, StepLimits), SimulationError> {
    let scene = builder.scene;
    let flow = builder.flow;
    let gravity = from_dvec3::<D>(scene.gravity()).map(|component| component as f32);
    let mut forces = builder.forces()?;
    forces.insert(0, Box::new(Constant { acceleration: settings.gravity.to_f32(), region: None }));

    let mut volumes = Vec::new();
    for (number, shape) in settings.volumes.iter().enumerate() {
        let (shape, _) = builder.region(&format!("liquid.volumes.{number}"), shape)?;
        volumes.push(shape);
    }
    let flip = builder.flip();
    let seeded_shape = Shape::Union(volumes.clone());

    let mut sources = Vec::new();
    for (number, source) in settings.sources.iter().enumerate() {
        let (source, _) = builder.source(SourceSpec {
            key: format!("liquid.sources.{number}"),
            shape: &source.shape,
            motion: source.motion.as_ref(),
            active: source.start..source.end.unwrap_or(f64::INFINITY),
            outflow: Outflow {
                velocity: source.velocity.to_dvec3(),
                inheritance: source.inherit_velocity,
            },
        })?;
        if source.is_on(&(0.0..0.0)) {
            volumes.push(source.shape_at(0.0));
        }
        sources.push(LiquidSource::new(flow.grid(), flow.lattice(), source, flip.pattern()));
    }
    let limits = builder.step_limits(builder.step_settings(), &forces);

    let capillarity = scene.capillarity() as f32;
    let contact_angle = settings.contact_angle.to_radians() as f32;
    let setup = LiquidSetup {
        flip,
        shape: Shape::Union(volumes),
        seeded_shape,
        has_narrow_band: settings.particles == ParticleExtent::Band,
        sources,
        outlets: outlets(scene, flow),
        gravity,
        forces,
        tension: (capillarity > 0.0).then(|| Tension::new(flow.grid(), capillarity, contact_angle)),
        viscosity: builder.viscosity(),
        whitewater: whitewater(scene),
        tolerance: scene.solver.tolerance,
        corrects_volume: settings.volume_correction,
        is_second_order: scene.is_second_order(),
    };
    Ok((Fluid::Liquid(Box::new(Liquid::new(flow, setup))), limits))
}

/// The open sides that have water standing outside.
fn outlets<const D: usize>(scene: &Scene, flow: &FlowField<D>) -> Vec<Outlet> {
    let mut outlets = Vec::new();
    for direction in Direction::all::<D>() {
        if flow.grid().side(direction) == Side::Open
            && let Some(level) = water_level(scene, direction)
        {
            let cell_size = flow.cell_size() as f32;
            outlets.push(Outlet::new(direction, level.up, level.height as f32, cell_size));
        }
    }
    outlets
}

fn whitewater<const D: usize>(scene: &Scene) -> Option<Whitewater<D>> {
    let settings = scene.whitewater()?;
    let births = Births {
        rate: settings.rate,
        speed: settings.speed,
        limit: settings.limit,
        seed: scene.seed,
    };
    Some(Whitewater::new(births, settings.lifetime as f32))
}
