//! The state of a liquid, and the stages that its step is made of.

use std::array::from_fn;
use std::ops::Range;

use super::air::{AirBand, AirExtrapolation};
use super::correction::correct_volume;
use super::spray::{advect_spray, support_spray};
use super::surface::{Extreme, LevelSet, SolidDensity, phi_at_nodes};
use super::whitewater::Water;
use super::{LiquidSource, Outlet, Tension, Whitewater};
use crate::fluid::forces::Force;
use crate::fluid::pressure::{Separation, SurfaceKick};
use crate::fluid::{Advection, Flip, FreeSurface, Projection, Scheme, SprayRule, Viscosity};
use crate::grid::{Field, Grid, Scratch, Site, length};
use crate::linalg::Guess;
use crate::state::{Archive, archive_particles};
use crate::world::{
    Diffusion, FlowField, Medium, Outcome, PressureProblem, Stage, Step, StepFailure, World,
    project, project_initial,
};

/// The most layers of air that the velocity is continued into: enough for a `cfl` of 7.
const MAX_AIR_LAYERS: usize = 10;

/// The parts of a [`Liquid`] that a scene chooses.
pub(crate) struct LiquidSetup<const D: usize> {
    /// The particles of the liquid at time 0.
    pub flip: Flip<D>,
    pub sources: Vec<LiquidSource<D>>,
    pub outlets: Vec<Outlet>,
    /// In m/s². It is also the first of the `forces`.
    pub gravity: [f32; D],
    pub forces: Vec<Box<dyn Force<D>>>,
    pub tension: Option<Tension<D>>,
    pub viscosity: Option<Viscosity<D>>,
    pub whitewater: Option<Whitewater<D>>,
    /// Of the pressure solve.
    pub tolerance: f64,
    pub corrects_volume: bool,
    pub is_second_order: bool,
}

pub(crate) struct Liquid<const D: usize> {
    flip: Flip<D>,
    sources: Vec<LiquidSource<D>>,
    outlets: Vec<Outlet>,
    gravity: [f32; D],
    forces: Vec<Box<dyn Force<D>>>,
    tension: Option<Tension<D>>,
    viscosity: Option<Viscosity<D>>,
    whitewater: Option<Whitewater<D>>,
    corrects_volume: bool,
    is_second_order: bool,
    level_set: LevelSet,
    separation: Separation<D>,
    projection: Projection<D>,
    air: AirBand<D>,
    scratch: Scratch,
}

impl<const D: usize> Liquid<D> {
    pub fn new(grid: &Grid<D>, setup: LiquidSetup<D>) -> Self {
        Self {
            flip: setup.flip,
            sources: setup.sources,
            outlets: setup.outlets,
            gravity: setup.gravity,
            forces: setup.forces,
            tension: setup.tension,
            viscosity: setup.viscosity,
            whitewater: setup.whitewater,
            corrects_volume: setup.corrects_volume,
            is_second_order: setup.is_second_order,
            level_set: LevelSet::new(grid),
            separation: Separation::new(grid),
            projection: Projection::new(*grid, setup.tolerance),
            air: AirBand::new(grid, MAX_AIR_LAYERS),
            scratch: Scratch::new(grid),
        }
    }

    pub fn flip(&self) -> &Flip<D> {
        &self.flip
    }

    pub fn sources(&self) -> &[LiquidSource<D>] {
        &self.sources
    }

    pub fn whitewater(&self) -> Option<&Whitewater<D>> {
        self.whitewater.as_ref()
    }

    pub fn projection(&self) -> &Projection<D> {
        &self.projection
    }

    /// The level set, on cells: negative in the liquid.
    pub fn phi(&self) -> &Field {
        self.level_set.phi()
    }

    /// The level set of the last projection, in which cells that came away from a ceiling are air.
    pub fn projected_phi(&self) -> &Field {
        self.separation.phi()
    }

    pub(super) fn is_second_order(&self) -> bool {
        self.is_second_order
    }

    pub(super) fn is_viscous(&self) -> bool {
        self.viscosity.is_some()
    }

    /// Gives the particles the flow's initial velocity, fills the sources, and finds the surface.
    pub fn fill(&mut self, world: &mut World<D>) {
        self.follow_solids(&world.flow);
        world.flow.fill_ghosts();
        self.flip.set_from_grid(world.flow.grid(), world.flow.velocity(), None);
        self.pour(&(0.0..0.0), world);
        self.transfer_to_grid(world);
    }

    /// Brings all that depends on the solids' place up to date.
    fn follow_solids(&mut self, flow: &FlowField<D>) {
        self.separation.find_ceilings(flow.solids(), self.gravity);
        let solid_density = flow.with_volume(None, self.flip.interpolation(), |volume| {
            SolidDensity::new(flow.solids(), self.flip.pattern(), self.gravity, |x| {
                volume.is_fluid(x)
            })
        });
        self.level_set.set_solid_density(solid_density);
    }

    /// Moves the liquid's particles, its spray, the whitewater and the tracers for a step. Water that
    /// stands outside open sides comes in first.
    pub(super) fn move_particles(&mut self, step: &Step, world: &mut World<D>) {
        let flow = &world.flow;
        let per_cell = self.flip.pattern().per_cell() as f64;
        flow.with_volume(None, self.flip.interpolation(), |fluid| {
            let phi = self.level_set.phi();
            let particles = self.flip.particles_mut();
            for outlet in &self.outlets {
                outlet.emit_inflow(phi, flow.velocity(), fluid, per_cell, &step.span, particles);
            }
        });
        world.move_particles(step, 0.0, Some(&mut self.flip));

        let sampler = world.flow.sampler(self.flip.interpolation(), 0.0);
        let cell_size = world.flow.cell_size();
        advect_spray(self.flip.particles_mut(), &sampler, cell_size, step.dt());
        if let Some(whitewater) = &mut self.whitewater {
            whitewater.advect(&sampler, &mut world.sorter, cell_size, step);
        }
        world.monitor.lap(Stage::Particles);
    }

    pub(super) fn move_obstacles(&mut self, step: &Step, world: &mut World<D>) {
        if world.move_obstacles(&step.span, step.span.end, Some(&mut self.flip)).is_some() {
            self.follow_solids(&world.flow);
        }
        world.monitor.lap(Stage::Obstacles);
    }

    /// Lets each source that has room add its particles. The particles are left sorted.
    pub(super) fn pour(&mut self, span: &Range<f64>, world: &mut World<D>) {
        self.flip.sort(world.flow.grid());
        for source in &mut self.sources {
            source.pour(&mut self.flip, &world.flow, span);
        }
        world.monitor.lap(Stage::Particles);
    }

    /// Gives the grid the sorted particles' velocity, and finds the surface from their count.
    pub(super) fn transfer_to_grid(&mut self, world: &mut World<D>) {
        let per_cell = self.flip.pattern().per_cell();
        let (solids, velocity) = world.flow.solids_and_velocity();
        let grid = *solids.grid();
        let count = self.flip.transfer_to_grid(&grid, velocity, &mut self.scratch);
        self.level_set.rebuild(solids, count, per_cell);
        world.flow.inflows_mut().follow_surface(&grid, self.level_set.phi());
        world.monitor.lap(Stage::Advection);
    }

    /// Carries the grid's velocity along itself for `dt` seconds, to first order.
    pub(super) fn advect_velocity(&mut self, dt: f64, world: &mut World<D>) {
        let dt_over_h = (dt / world.flow.cell_size()) as f32;
        let (solids, velocity) = world.flow.solids_and_velocity();
        let scheme = Scheme::Straight;
        let advection = Advection { before: solids, after: solids, scheme, dt_over_h };
        advection.advect_velocity(velocity, &mut self.scratch);
        world.flow.impose_sides();
        self.separation.reset(self.level_set.phi());
        world.monitor.lap(Stage::Advection);
    }

    /// The velocity that the forces which act everywhere add during a span.
    fn gravity_dv(&self, span: &Range<f64>) -> [f32; D] {
        from_fn(|axis| {
            let acceleration: f32 = self.forces.iter().map(|force| force.uniform()[axis]).sum();
            acceleration * (span.end - span.start) as f32
        })
    }

    /// Adds the forces and the surface tension of a span within a step, and lets the sources and the
    /// sides set their faces. Returns the floor on the ghost-fluid `θ` that the projection must use.
    pub(super) fn add_forces(
        &mut self,
        span: &Range<f64>,
        step: &Step,
        world: &mut World<D>,
    ) -> Result<f32, StepFailure> {
        world.evaluate_formulas(&mut self.forces, span)?;
        let duration = span.end - span.start;
        let kick = SurfaceKick {
            gravity_dv: self.gravity_dv(span),
            tension_dv: self.tension.as_ref().map_or(0.0, Tension::strength) * duration as f32,
            // The whole step must be stable, and not only this span of it.
            dt_over_h: (step.dt() / world.flow.cell_size() * (step.dt() / duration)) as f32,
        };
        let (solids, velocity) = world.flow.solids_and_velocity();
        let surface = FreeSurface::stabilised(solids.grid(), self.level_set.phi(), velocity, kick);
        if let Some(tension) = &mut self.tension {
            tension.apply(solids, surface, velocity, duration as f32, &mut self.scratch);
        }
        world.apply_forces(&mut self.forces, span, &mut self.scratch);

        let (solids, velocity) = world.flow.solids_and_velocity();
        for jet in self.sources.iter().filter_map(|source| source.jet(span)) {
            jet.impose(velocity);
        }
        for outlet in &mut self.outlets {
            outlet.press(solids, surface.phi, velocity, duration as f32);
        }
        world.flow.impose_sides();
        world.monitor.lap(Stage::Forces);
        Ok(surface.min_theta)
    }

    /// Projects the velocity at the end of a span. The surface may come away from ceilings.
    pub(super) fn project(
        &mut self,
        span: &Range<f64>,
        min_theta: f32,
        world: &mut World<D>,
    ) -> Outcome {
        let surface = FreeSurface { phi: self.level_set.phi(), min_theta };
        let problem = PressureProblem {
            medium: Medium::SeparatingLiquid { surface, separation: &mut self.separation },
            duration: span.end - span.start,
            guess: Guess::Previous,
        };
        project(world, &mut self.projection, problem, &mut self.scratch)
    }

    /// Removes the divergence that viscosity has added since the last projection.
    pub(super) fn project_again(&mut self, world: &mut World<D>) -> Outcome {
        let medium = Medium::Liquid { surface: self.separation.surface() };
        let problem = PressureProblem { medium, duration: 0.0, guess: Guess::Zero };
        project(world, &mut self.projection, problem, &mut self.scratch)
    }

    pub(super) fn project_initial(&mut self, world: &mut World<D>) -> Outcome {
        world.evaluate_formulas(&mut self.forces, &(0.0..0.0))?;
        world.flow.impose_sides();
        let surface = FreeSurface::new(self.level_set.phi());
        let medium = Medium::SeparatingLiquid { surface, separation: &mut self.separation };
        project_initial(world, &mut self.projection, medium, Guess::Previous, &mut self.scratch)
    }

    pub(super) fn diffuse(&mut self, span: &Range<f64>, world: &mut World<D>) -> Outcome {
        let Some(viscosity) = &mut self.viscosity else { return Ok(()) };
        let sources: Vec<_> = self.sources.iter().filter_map(|source| source.jet(span)).collect();
        let diffusion = Diffusion {
            duration: span.end - span.start,
            phi: Some(self.level_set.phi()),
            sources: &sources,
            drag_factor: 1.0,
        };
        world.diffuse(viscosity, diffusion)
    }

    /// Extrapolates the velocity into the air, as far as the coming step needs, and into the solids.
    pub(super) fn extrapolate(&mut self, world: &mut World<D>) {
        let dt = world.longest_step();
        // Continuing a constant brakes a spinning blob. Continuing the gradient amplifies noise,
        // unless viscosity has smoothed that away.
        let slope = match &self.viscosity {
            Some(viscosity) => (viscosity.rate() * dt as f32).min(1.0),
            None => 0.0,
        };
        let extrapolation = AirExtrapolation { travel: world.travel(dt), slope };
        let (solids, velocity) = world.flow.solids_and_velocity();
        let surface = self.separation.surface();
        self.air.extrapolate(solids, surface, extrapolation, velocity, &mut self.scratch);
        world.flow.extend_into_solids();
        world.monitor.lap(Stage::Advection);
    }

    /// Updates the particles from the grid after the forces of a span. Those with no liquid cell
    /// beside them become spray, and gain only what gravity gives.
    pub(super) fn transfer_to_particles(&mut self, span: &Range<f64>, world: &mut World<D>) {
        let gravity_dv = self.gravity_dv(span);
        let flow = &world.flow;
        let [node_phi] = self.scratch.fields();
        phi_at_nodes(flow.grid(), Extreme::Min, self.separation.phi(), node_phi);
        let spray_rule = SprayRule { node_phi, gravity_dv };
        self.flip.update_from_grid(flow.grid(), flow.velocity(), Some(spray_rule));
        self.support_spray(world);
    }

    /// Gives the particles the grid's velocity outright.
    pub(super) fn set_particles_from_grid(&mut self, world: &World<D>) {
        let flow = &world.flow;
        let [node_phi] = self.scratch.fields();
        phi_at_nodes(flow.grid(), Extreme::Min, self.separation.phi(), node_phi);
        let spray_rule = SprayRule { node_phi, gravity_dv: [0.0; D] };
        self.flip.set_from_grid(flow.grid(), flow.velocity(), Some(spray_rule));
    }

    /// Lets the particles remember the grid's velocity, for [`Self::add_change_to_particles`].
    pub(super) fn save_velocity_for_particles(&mut self, world: &World<D>) {
        self.flip.save_grid_velocity(world.flow.velocity());
    }

    /// Gives the particles what the grid's velocity has gained during a span.
    pub(super) fn add_change_to_particles(&mut self, span: &Range<f64>, world: &mut World<D>) {
        let gravity_dv = self.gravity_dv(span);
        let flow = &world.flow;
        if flow.solids().any() {
            let limit = length(&gravity_dv);
            self.flip.limit_change_near_solids(
                flow.solids(),
                flow.inflows(),
                flow.velocity(),
                limit,
            );
        }
        self.flip.add_grid_change(flow.grid(), flow.velocity(), gravity_dv);
        self.support_spray(world);
    }

    fn support_spray(&mut self, world: &mut World<D>) {
        let sampler = world.flow.sampler(self.flip.interpolation(), 0.0);
        support_spray(self.flip.particles_mut(), &sampler);
        world.monitor.lap(Stage::Advection);
    }

    /// Makes the extrapolated velocity in the air divergence-free too, and hands it to Curl-Flow.
    pub(super) fn update_curl_flow(&mut self, world: &mut World<D>) {
        world.flow.impose_sides();
        let (solids, velocity) = world.flow.solids_and_velocity();
        let report = self.air.project(solids, velocity, &mut self.scratch);
        world.monitor.record_air_projection(report);
        world.flow.extend_into_solids();
        world.update_curl_flow();
    }

    /// Shifts the particles towards an even density, if the scene asks for that.
    pub(super) fn correct_volume(&mut self, world: &mut World<D>) {
        if self.corrects_volume {
            let sampler = world.flow.sampler(self.flip.interpolation(), 0.0);
            correct_volume(
                self.flip.particles_mut(),
                &mut self.level_set,
                self.separation.surface(),
                &mut self.projection,
                &sampler,
                &mut self.scratch,
            );
        }
        world.monitor.lap(Stage::Particles);
    }

    pub(super) fn update_whitewater(&mut self, step: &Step, world: &mut World<D>) {
        if let Some(whitewater) = &mut self.whitewater {
            let water = Water {
                solids: world.flow.solids(),
                phi: self.level_set.phi(),
                velocity: world.flow.velocity(),
                gravity: self.gravity,
                cell_size: world.flow.cell_size(),
            };
            whitewater.update(water, step);
        }
        world.monitor.lap(Stage::Particles);
    }

    pub fn archive(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        if archive.version() >= 2 {
            self.level_set.archive(archive, grid);
        }
        for (number, source) in self.sources.iter_mut().enumerate() {
            source.archive(archive, &format!("source/{number}"));
        }
        for (number, outlet) in self.outlets.iter_mut().enumerate() {
            archive.value(&format!("outlet/{number}"), outlet.mean_speed_mut());
        }
        if let Some(whitewater) = &mut self.whitewater {
            whitewater.archive(archive, grid);
        }
        archive.field("pressure", grid, Site::Cell, self.projection.pressure_mut());
        archive_particles(archive, "fluid", grid, self.flip.particles_mut(), &[]);
    }

    /// Makes again what a checkpoint of some `version` leaves out. The solids must be placed.
    pub fn resume(&mut self, version: u32, time: f64, flow: &mut FlowField<D>) {
        let grid = *flow.grid();
        self.follow_solids(flow);
        for source in &mut self.sources {
            source.resume(&grid, flow.lattice(), time);
        }
        flow.inflows_mut().follow_surface(&grid, self.level_set.phi());
        if version == 1 {
            // The level set was not stored. Counting the particles needs them sorted, but the run
            // goes on from the order that they have.
            let unsorted = self.flip.particles().clone();
            let per_cell = self.flip.pattern().per_cell();
            self.flip.sort(&grid);
            let count = self.flip.transfer_to_grid(&grid, &mut grid.faces(), &mut self.scratch);
            self.level_set.rebuild(flow.solids(), count, per_cell);
            *self.flip.particles_mut() = unsorted;
        }
    }
}
