//! The state of a gas, and the stages that its steps are made of.

use std::mem::swap;
use std::ops::Range;

use super::flow_map::FlowMap;
use super::smoke::{Carrier, Smoke, SmokeState};
use crate::fluid::forces::Force;
use crate::fluid::pressure::{SealedCell, is_large_and_sealed};
use crate::fluid::{Advection, Expansion, Flip, Projection, Scheme, Viscosity, brake_backflow};
use crate::grid::{Faces, Field, Grid, Scratch, Site};
use crate::linalg::{Guess, SpatialVector};
use crate::solids::rigid::spatial;
use crate::solids::{Chambers, Solids};
use crate::state::{Archive, Regrid, archive_particles};
use crate::world::{
    Diffusion, FlowField, Medium, Outcome, PressureProblem, Stage, Step, StepFailure,
    ViscousPressure, ViscousProblem, World, diffuse, project, project_initial,
};

/// What a [`Gas`] is made from.
pub(crate) struct GasSetup<const D: usize> {
    pub smoke: Smoke<D>,
    /// Advects the velocity, unless particles do.
    pub scheme: Scheme,
    /// Particles that carry the velocity.
    pub flip: Option<Flip<D>>,
    pub forces: Vec<Box<dyn Force<D>>>,
    pub viscosity: Option<Viscosity<D>>,
    /// The velocity outside the open sides, in m/s, if there is no inflow to give it.
    pub wind: [f32; D],
    /// Of the pressure solve.
    pub tolerance: f64,
    /// The numbers of the obstacles beside which gas may seep through gaps: solids that are too thin,
    /// and free bodies, which rest on a film.
    pub obstacles_with_gaps: Vec<usize>,
}

pub(crate) struct Gas<const D: usize> {
    smoke: Smoke<D>,
    scheme: Scheme,
    flip: Option<Flip<D>>,
    forces: Vec<Box<dyn Force<D>>>,
    viscosity: Option<Viscosity<D>>,
    /// Only the first-order step uses this.
    viscous_pressure: ViscousPressure<D>,
    wind: [f32; D],
    obstacles_with_gaps: Vec<usize>,
    /// Present if fire or a source adds gas.
    expansion: Option<Expansion>,
    projection: Projection<D>,
    pressure_duration: f64,
    scratch: Scratch,
}

/// The state of a [`Gas`] without FLIP particles, less all that can be made again from the scene.
pub(crate) struct GasState<const D: usize> {
    smoke: SmokeState,
    expansion: Option<Expansion>,
    pressure: Field,
    viscous_pressure: ViscousPressure<D>,
    pressure_duration: f64,
}

impl<const D: usize> Gas<D> {
    pub fn new(grid: &Grid<D>, setup: GasSetup<D>) -> Self {
        Self {
            expansion: setup.smoke.adds_gas().then(|| Expansion::new(grid)),
            smoke: setup.smoke,
            scheme: setup.scheme,
            flip: setup.flip,
            forces: setup.forces,
            viscosity: setup.viscosity,
            viscous_pressure: ViscousPressure::new(grid),
            wind: setup.wind,
            obstacles_with_gaps: setup.obstacles_with_gaps,
            projection: Projection::new(*grid, setup.tolerance),
            pressure_duration: 0.0,
            scratch: Scratch::new(grid),
        }
    }

    pub fn smoke(&self) -> &Smoke<D> {
        &self.smoke
    }

    pub fn smoke_mut(&mut self) -> &mut Smoke<D> {
        &mut self.smoke
    }

    pub fn flip(&self) -> Option<&Flip<D>> {
        self.flip.as_ref()
    }

    pub fn expansion(&self) -> Option<&Expansion> {
        self.expansion.as_ref()
    }

    pub fn projection(&self) -> &Projection<D> {
        &self.projection
    }

    /// The scheme for the grid's velocity. With particles that velocity survives only on the faces
    /// which no particle reaches, so first order will do.
    pub(super) fn scheme(&self) -> Scheme {
        if self.flip.is_some() { Scheme::SemiLagrangian } else { self.scheme }
    }

    pub(super) fn is_viscous(&self) -> bool {
        self.viscosity.is_some()
    }

    /// `ν / h²`, per second.
    pub(super) fn diffusion_rate(&self) -> f64 {
        self.viscosity.as_ref().map_or(0.0, |viscosity| f64::from(viscosity.rate()))
    }

    /// The seconds for which the last pressure acted. It is 0 before the first step.
    pub(super) fn pressure_duration(&self) -> f64 {
        self.pressure_duration
    }

    /// Tells the forces the speed, in m/s, that the scene accounts for.
    pub fn set_expected_speed(&mut self, speed: f32) {
        for force in &mut self.forces {
            force.set_expected_speed(speed);
        }
    }

    /// Makes frame 0 from the initial velocity.
    pub fn start(&mut self, world: &mut World<D>) -> Outcome {
        let instant = 0.0..0.0;
        world.evaluate_formulas(&mut self.forces, &instant)?;
        self.move_sources(&instant, world);
        self.emit_and_burn(&instant, world)?;
        self.adopt_velocity(Guess::Previous, world)
    }

    /// Projects a velocity that no step has made, and hands it to the particles and to Curl-Flow.
    pub fn adopt_velocity(&mut self, guess: Guess, world: &mut World<D>) -> Outcome {
        world.flow.fill_ghosts();
        world.flow.impose_sides();
        self.assemble(&world.flow);
        let expansion = self.expansion.as_ref().map(Expansion::flux);
        let problem = PressureProblem { medium: Medium::Gas, expansion, duration: 0.0, guess };
        project_initial(world, &mut self.projection, problem, &mut self.scratch)?;
        world.flow.extend_into_solids();
        if let Some(flip) = &mut self.flip {
            flip.set_from_grid(world.flow.grid(), world.flow.velocity(), None);
        }
        world.update_curl_flow();
        Ok(())
    }

    /// Builds the pressure's matrix for the flow's present solids.
    pub fn assemble(&mut self, flow: &FlowField<D>) {
        self.projection.assemble(flow.solids(), None, &mut self.scratch);
    }

    pub(super) fn move_sources(&mut self, span: &Range<f64>, world: &mut World<D>) {
        self.smoke.move_sources(world.flow.grid(), world.flow.lattice(), span);
        world.monitor.lap(Stage::Forces);
    }

    /// As [`World::move_particles`].
    pub(super) fn move_particles(&mut self, step: &Step, solids_time: f64, world: &mut World<D>) {
        world.move_particles(step, solids_time, self.flip.as_mut());
    }

    /// As [`World::move_obstacles`].
    pub(super) fn move_obstacles(
        &mut self,
        span: &Range<f64>,
        particles_time: f64,
        world: &mut World<D>,
    ) {
        if world.move_obstacles(span, particles_time, self.flip.as_mut(), None) {
            self.assemble(&world.flow);
            world.monitor.lap(Stage::Obstacles);
        }
    }

    /// Carries the smoke along the grid's velocity for a step. `start` are the solids at the step's
    /// start, and `during` those that the velocity belongs to.
    pub(super) fn advect_smoke(
        &mut self,
        step: &Step,
        start: &Chambers<D>,
        during: &Chambers<D>,
        world: &mut World<D>,
    ) {
        let flow = &world.flow;
        let carrier = Carrier {
            step,
            cell_size: flow.cell_size(),
            velocity: flow.velocity(),
            start,
            during,
            end: flow.chambers(),
            compressed: world.obstacles.deformed_chambers(flow.chambers()),
        };
        self.smoke.advect(&carrier, &mut self.scratch);
        world.monitor.lap(Stage::Advection);
    }

    /// Lets the sources set the smoke, and the fuel burn. The gas that both add is the divergence of
    /// the next projections.
    pub(super) fn emit_and_burn(&mut self, span: &Range<f64>, world: &mut World<D>) -> Outcome {
        let chambers = world.flow.chambers();
        self.smoke.emit_and_burn(chambers, span, world.flow.cell_size(), &mut self.scratch);
        if let Some(expansion) = &mut self.expansion {
            let cell_size = world.flow.cell_size();
            let fill = |rates: &mut Field| self.smoke.write_expansion(span, cell_size, rates);
            if let Err(SealedCell(cell)) = expansion.set(chambers, fill) {
                let chamber = chambers.of(cell);
                if !world.obstacles.compressible_chambers(chambers).contains(chamber)
                    || is_large_and_sealed(chambers, chamber, None)
                {
                    return Err(StepFailure::Sealed(cell));
                }
            }
            let face_area = world.flow.lattice().cell_volume() / cell_size;
            let suppressed = expansion.suppressed() * face_area * (span.end - span.start);
            world.monitor.interventions_mut().expansion_suppressed += suppressed;
        }
        world.monitor.lap(Stage::Forces);
        Ok(())
    }

    /// Carries the grid's velocity along itself. `solids` are those that the velocity belongs to.
    pub(super) fn advect_velocity(
        &mut self,
        scheme: Scheme,
        dt: f64,
        solids: &Solids<D>,
        world: &mut World<D>,
    ) {
        let velocity = world.flow.velocity();
        let advection = advection(scheme, dt, solids, &world.flow);
        let advected = advection.advect_faces(velocity, velocity, &mut self.scratch);
        swap(world.flow.velocity_mut(), advected);
        world.monitor.lap(Stage::Advection);
    }

    /// Carries another velocity along the grid's, and makes the result the grid's.
    pub(super) fn advect_from(
        &mut self,
        departure: &Faces<D>,
        scheme: Scheme,
        dt: f64,
        solids: &Solids<D>,
        world: &mut World<D>,
    ) {
        let advection = advection(scheme, dt, solids, &world.flow);
        let advected = advection.advect_faces(departure, world.flow.velocity(), &mut self.scratch);
        swap(world.flow.velocity_mut(), advected);
        world.monitor.lap(Stage::Advection);
    }

    /// Ends a flow map, and replaces the velocity by what it gives.
    pub(super) fn apply_map(&mut self, map: &mut FlowMap<D>, world: &mut World<D>) {
        map.finish(&mut world.flow, &mut self.projection, &mut self.scratch);
        world.monitor.lap(Stage::Advection);
    }

    /// With FLIP particles, gives the grid their velocity.
    pub(super) fn transfer_to_grid(&mut self, world: &mut World<D>) {
        if let Some(flip) = &mut self.flip {
            let (solids, velocity) = world.flow.solids_and_velocity();
            flip.sort(solids.grid());
            flip.transfer_to_grid(solids.grid(), velocity, &mut self.scratch);
        }
        world.monitor.lap(Stage::Advection);
    }

    /// Extends the grid's velocity into the solids, and updates any FLIP particles from it.
    pub(super) fn transfer_to_particles(&mut self, world: &mut World<D>) {
        world.flow.extend_into_solids();
        if let Some(flip) = &mut self.flip {
            flip.update_from_grid(world.flow.grid(), world.flow.velocity(), None);
        }
        world.monitor.lap(Stage::Advection);
    }

    /// Lets any FLIP particles remember the grid's velocity, for [`Self::add_change_to_particles`].
    pub(super) fn save_velocity_for_particles(&mut self, world: &World<D>) {
        if let Some(flip) = &mut self.flip {
            flip.save_grid_velocity(world.flow.velocity());
        }
    }

    /// Gives any FLIP particles what the grid's velocity has gained since they remembered it.
    pub(super) fn add_change_to_particles(&mut self, world: &World<D>) {
        if let Some(flip) = &mut self.flip {
            flip.add_grid_change(world.flow.grid(), world.flow.velocity(), None, [0.0; D]);
        }
    }

    /// Slows the gas that enters through open sides. The wind outside is the mean of the inflows if
    /// there are any, and has no component along an axis that a wall blocks.
    pub(super) fn brake_backflow(&self, duration: f64, world: &mut World<D>) {
        let grid = *world.flow.grid();
        let mut wind = world.flow.inflows().mean(&grid).unwrap_or(self.wind);
        for wall in grid.wall_directions() {
            wind[wall.axis()] = 0.0;
        }
        let dt_over_h = (duration / world.flow.cell_size()) as f32;
        brake_backflow(&grid, world.flow.velocity_mut(), wind, dt_over_h);
    }

    /// Adds what the forces and buoyancy give during a span. Then imposes the sources and the sides.
    pub(super) fn add_forces(&mut self, span: &Range<f64>, world: &mut World<D>) -> Outcome {
        world.evaluate_formulas(&mut self.forces, span)?;
        world.apply_forces(&mut self.forces, span, &mut self.scratch);
        let (solids, velocity) = world.flow.solids_and_velocity();
        self.smoke.add_buoyancy(solids.grid(), velocity, (span.end - span.start) as f32);
        self.impose_sources(span, world);
        Ok(())
    }

    /// Lets the sources that are on during a span, and the sides, set their faces.
    pub(super) fn impose_sources(&self, span: &Range<f64>, world: &mut World<D>) {
        for jet in self.smoke.jets(span) {
            jet.impose(world.flow.velocity_mut());
        }
        world.flow.impose_sides();
        world.monitor.lap(Stage::Forces);
    }

    /// Applies viscosity for `duration`, with the sources of a span held fixed. See [`Diffusion`]
    /// for the bodies' impulses and `load_factor`.
    pub(super) fn diffuse(
        &mut self,
        span: &Range<f64>,
        duration: f64,
        body_impulses: &[SpatialVector],
        load_factor: f64,
        world: &mut World<D>,
    ) -> Result<Vec<SpatialVector>, StepFailure> {
        let Some(viscosity) = &mut self.viscosity else { return Ok(body_impulses.to_vec()) };
        let sources = &self.smoke.jets(span).collect::<Vec<_>>();
        let diffusion = Diffusion { duration, phi: None, sources, body_impulses, load_factor };
        diffuse(world, viscosity, diffusion)
    }

    /// Applies any viscosity during a span to a projected velocity, and projects it again.
    pub(super) fn diffuse_and_project(
        &mut self,
        span: &Range<f64>,
        world: &mut World<D>,
    ) -> Outcome {
        let Self { viscosity: Some(viscosity), projection, scratch, .. } = self else {
            return Ok(());
        };
        let problem = ViscousProblem {
            duration: span.end - span.start,
            liquid: None,
            sources: &self.smoke.jets(span).collect::<Vec<_>>(),
            expansion: self.expansion.as_ref().map(Expansion::flux),
        };
        self.viscous_pressure.diffuse_and_project(world, viscosity, projection, problem, scratch)
    }

    /// Projects a velocity that has gone without pressure for `duration` seconds.
    pub(super) fn project(&mut self, duration: f64, world: &mut World<D>) -> Outcome {
        self.pressure_duration = duration;
        let expansion = self.expansion.as_ref().map(Expansion::flux);
        let guess = Guess::Previous;
        let problem = PressureProblem { medium: Medium::Gas, expansion, duration, guess };
        project(world, &mut self.projection, problem, &mut self.scratch)
    }

    /// Accelerates the grid's velocity by `factor` times the last pressure.
    pub(super) fn apply_pressure(&mut self, factor: f32, world: &mut World<D>) {
        let (solids, velocity) = world.flow.solids_and_velocity();
        self.projection.apply_pressure(solids, factor, velocity);
    }

    /// Like [`Self::apply_pressure`], for a velocity that is about to be advected. The pressure
    /// gradient in a narrow gap is steep, and advection would carry its effect on as a jet. So cut faces
    /// get less of it where there may be such gaps.
    pub(super) fn apply_pressure_before_advection(&mut self, factor: f32, world: &mut World<D>) {
        if self.obstacles_with_gaps.is_empty() {
            self.apply_pressure(factor, world);
            return;
        }
        let (solids, velocity) = world.flow.solids_and_velocity();
        let [gaps] = self.scratch.fields();
        gaps.clear();
        for &number in &self.obstacles_with_gaps {
            for patch in world.obstacles.loads().patches_of(number) {
                gaps[patch.cell] = 1.0;
            }
        }
        solids.grid().mirror(Site::Cell, gaps);
        self.projection.apply_tapered_pressure(solids, gaps, factor, velocity);
    }

    /// The impulse on each free body of its weight and its contacts during some seconds, and of
    /// `pressure_factor` times the last pressure.
    pub(super) fn impulses_on_bodies(
        &self,
        duration: f64,
        pressure_factor: f32,
        world: &mut World<D>,
    ) -> Vec<SpatialVector> {
        if !world.obstacles.has_bodies() {
            return Vec::new();
        }
        let next_step = world.longest_step();
        let obstacles = &mut world.obstacles;
        let from_contacts = obstacles.find_contacts(duration, next_step).twist_changes();
        let mut impulses = obstacles.pressure_impulses(self.projection.solution(Guess::Previous));
        for (n, (_, body)) in obstacles.bodies().enumerate() {
            let pressure = spatial::scale(impulses[n], pressure_factor.into());
            let weight = spatial::scale(obstacles.weight(body, true), duration);
            let contacts = body.momentum(from_contacts[n]).to_vector();
            impulses[n] = spatial::add(spatial::add(pressure, weight), contacts);
        }
        impulses
    }

    /// Saves or restores what the last step left for the next: the time of its pressure, its flame
    /// and its expansion.
    pub(super) fn archive_last_step(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        if archive.version() >= 3 {
            archive.value("pressure_span", &mut self.pressure_duration);
        }
        self.smoke.archive_fire(archive, grid);
        if let Some(expansion) = &mut self.expansion {
            expansion.archive(archive, grid);
        }
    }

    /// Saves or restores the smoke, the pressure and any particles.
    pub(super) fn archive_fields(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        self.smoke.archive_scalars(archive, grid);
        archive.field("pressure", grid, Site::Cell, self.projection.pressure_mut());
        if self.is_viscous() {
            self.viscous_pressure.archive(archive, grid);
        }
        if let Some(flip) = &mut self.flip {
            archive_particles(archive, "fluid", grid, flip.particles_mut(), &[]);
        }
    }

    /// Frees all but the state that [`Self::take_over`] needs.
    pub fn into_state(mut self) -> GasState<D> {
        GasState {
            smoke: self.smoke.into_state(),
            expansion: self.expansion,
            pressure: std::mem::take(self.projection.pressure_mut()),
            viscous_pressure: self.viscous_pressure,
            pressure_duration: self.pressure_duration,
        }
    }

    /// Goes on from the state of the same scene in another window.
    pub fn take_over(&mut self, old: GasState<D>, regrid: &Regrid<D>) {
        self.smoke.take_over(old.smoke, regrid);
        if let (Some(expansion), Some(old)) = (&mut self.expansion, &old.expansion) {
            expansion.take_over(old, regrid);
        }
        regrid.cells(&old.pressure, self.projection.pressure_mut());
        if self.is_viscous() {
            self.viscous_pressure.take_over(&old.viscous_pressure, regrid);
        }
        self.pressure_duration = old.pressure_duration;
    }
}

fn advection<'a, const D: usize>(
    scheme: Scheme,
    dt: f64,
    solids: &'a Solids<D>,
    flow: &FlowField<D>,
) -> Advection<'a, D> {
    let dt_over_h = dt as f32 / flow.cell_size() as f32;
    Advection { solids, scheme, dt_over_h }
}
