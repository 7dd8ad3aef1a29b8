//! Builds a scene's gas, with its smoke and fire.

use glam::DVec3;

use super::builder::{Builder, SourceSpec};
use crate::fluid::forces::confinement::Confinement;
use crate::fluid::sources::Outflow;
use crate::fluid::{Region, Scheme, VelocitySource};
use crate::gas::smoke::{
    DENSITY, FUEL, FireSettings, Reconstruction, ScalarSpec, Smoke, SmokeSource, TEMPERATURE,
    expansion_of_closed_nozzle,
};
use crate::gas::{Gas, GasSetup, Stepper, leave_room_for_maps};
use crate::geometry::Shape;
use crate::grid::Grid;
use crate::scene::{self, Advection, InitialFlow, Scene};
use crate::simulation::SimulationError;
use crate::simulation::diagnostics::Topic;
use crate::simulation::fluid::Fluid;
use crate::world::StepLimits;

/// The default speed of a flame in unlit fuel, in m/s.
const DEFAULT_SPREAD: f64 = 1.0;

/// `obstacles_with_gaps` is as for [`GasSetup`].
pub(super) fn build<const D: usize>(
    builder: &mut Builder<D>,
    obstacles_with_gaps: Vec<usize>,
) -> Result<(Fluid<D>, StepLimits), SimulationError> {
    let scene = builder.scene;
    let grid = builder.flow.grid();
    let mut forces = builder.forces()?;
    let vorticity = scene.smoke.as_ref().map_or(0.0, |smoke| smoke.vorticity as f32);
    if vorticity > 0.0 {
        forces.insert(0, Box::new(Confinement::new(vorticity)));
    }

    let source_settings = scene.smoke.as_ref().map_or(&[][..], |smoke| &smoke.sources);
    let mut sources = Vec::new();
    for (number, settings) in source_settings.iter().enumerate() {
        sources.push(source(builder, number, settings)?);
    }
    let specs = scene.smoke.as_ref().map_or(Vec::new(), scalar_specs);
    let stepper = stepper(scene, grid);
    let (scheme, reconstruction) = match scene.solver.advection {
        Advection::SemiLagrangian => (Scheme::SemiLagrangian, Reconstruction::Constant),
        _ => (Scheme::MacCormack, Reconstruction::Quartic),
    };
    let smoke = Smoke::new(grid, specs, sources, fire_settings(scene), reconstruction, scene.up());

    let mut settings = builder.step_settings();
    if !scene.flow.steady {
        settings.buoyancy = smoke.max_buoyancy();
    }
    if scene.obstacles.iter().any(|obstacle| obstacle.density.is_some()) {
        settings.buoyancy += scene.gravity().length() as f32;
    }
    if scene.solver.advection == Advection::FlowMap {
        leave_room_for_maps(&mut settings);
    }
    let limits = builder.step_limits(settings, &forces);

    let mut flip = scene.solver.advection.uses_particles().then(|| builder.flip());
    if let Some(flip) = &mut flip {
        let everywhere = Shape::Box { min: DVec3::NEG_INFINITY, max: DVec3::INFINITY };
        let flow = builder.flow;
        flow.with_volume(Some(&everywhere), flip.interpolation(), |gas| flip.fill(gas, &|_| true));
    }
    let setup = GasSetup {
        smoke,
        scheme,
        flip,
        forces,
        viscosity: builder.viscosity(),
        wind: match scene.flow.initial {
            Some(InitialFlow::Uniform(velocity)) => velocity.to_f32(),
            _ => [0.0; D],
        },
        tolerance: scene.solver.tolerance,
        obstacles_with_gaps,
    };
    Ok((Fluid::Gas(Box::new(Gas::new(grid, setup)), stepper), limits))
}

fn stepper<const D: usize>(scene: &Scene, grid: &Grid<D>) -> Stepper<D> {
    if scene.flow.steady {
        Stepper::Steady
    } else if scene.solver.advection == Advection::FlowMap {
        Stepper::mapped(grid)
    } else if scene.is_second_order() {
        Stepper::midpoint(grid)
    } else {
        Stepper::FirstOrder
    }
}

/// The scalar fields that the flow carries. [`Scene::scalar_field_count`] must agree with this.
fn scalar_specs(smoke: &scene::Smoke) -> Vec<ScalarSpec> {
    let at_sources =
        |value: fn(&scene::SmokeSource) -> f64| smoke.sources.iter().map(value).collect();
    let mut specs = vec![
        ScalarSpec {
            name: DENSITY,
            lift: -smoke.weight,
            decay: smoke.dissipation,
            at_sources: at_sources(|source| source.density),
        },
        ScalarSpec {
            name: TEMPERATURE,
            lift: smoke.buoyancy,
            decay: smoke.cooling,
            at_sources: at_sources(|source| source.temperature),
        },
    ];
    if smoke.fire.is_some() {
        let at_sources = at_sources(|source| source.fuel);
        specs.push(ScalarSpec { name: FUEL, lift: 0.0, decay: 0.0, at_sources });
    }
    specs
}

fn fire_settings(scene: &Scene) -> Option<FireSettings> {
    let fire = scene.fire()?;
    Some(FireSettings {
        ignition: fire.ignition as f32,
        rate: fire.burn_rate,
        heat: fire.heat as f32,
        soot: fire.soot as f32,
        expansion: fire.expansion.unwrap_or(0.0) as f32,
        spread: fire.spread.unwrap_or(if scene.is_at_least_version(3) {
            DEFAULT_SPREAD
        } else {
            0.0
        }),
    })
}

fn source<const D: usize>(
    builder: &mut Builder<D>,
    number: usize,
    settings: &scene::SmokeSource,
) -> Result<SmokeSource<D>, SimulationError> {
    let (source, cells) = builder.source(SourceSpec {
        key: format!("smoke.sources.{number}"),
        shape: &settings.shape,
        motion: settings.motion.as_ref(),
        active: settings.start..settings.end.unwrap_or(f64::INFINITY),
        outflow: Outflow {
            velocity: settings.velocity.unwrap_or_default().to_dvec3(),
            inheritance: settings.inherit_velocity.unwrap_or(1.0),
        },
    })?;
    let passes_on_motion = source.path().is_some() && settings.inherit_velocity.is_some();
    let blows = settings.velocity.is_some() || passes_on_motion;
    let jet =
        blows.then(|| VelocitySource::new(builder.flow.grid(), builder.flow.lattice(), &source));
    let expansion = source_expansion(builder, number, settings, &cells);
    Ok(SmokeSource::new(source, cells, jet, expansion))
}

/// The gas that a source adds, as the divergence times the cell size. Unless the scene says how
/// much, a nozzle adds what it blows, and any other source nothing.
fn source_expansion<const D: usize>(
    builder: &mut Builder<D>,
    number: usize,
    settings: &scene::SmokeSource,
    cells: &Region,
) -> f32 {
    if let Some(rate) = settings.expansion {
        return (rate * builder.flow.cell_size()) as f32;
    }
    let chambers = builder.flow.chambers();
    let Some(velocity) = settings.velocity else { return 0.0 };
    let Some(needed) = expansion_of_closed_nozzle(chambers, cells, velocity.to_f32()) else {
        return 0.0;
    };
    let mut fluid_cells = cells.indices().filter(|&cell| chambers.solids().holds_fluid(cell));
    if builder.scene.has_open_side()
        && fluid_cells.all(|cell| chambers.is_vented(chambers.of(cell)))
    {
        return needed;
    }
    builder.warnings.add(Topic::BlockedSource(number), || {
        format!(
            "smoke.sources.{number} cannot blow: nothing reaches its back, and gas that it added \
             would have no way out; open a side, or leave a gap behind it"
        )
    });
    0.0
}
