//! The state of a liquid, and the stages that its step is made of.

use std::array::from_fn;
use std::ops::Range;

use super::air::{AirBand, AirExtrapolation};
use super::meshing::with_films;
use super::spray::{advect_spray, support_spray};
use super::surface::{Extreme, LevelSet, Motion, phi_at_nodes};
use super::volume::{Bodies, Budget, EXTRA_VOLUME, Totals, even_out_particles, volume_gone};
use super::whitewater::Water;
use super::{LiquidSource, Outlet, Tension, Whitewater};
use crate::fluid::forces::Force;
use crate::fluid::pressure::{Separation, SurfaceKick};
use crate::fluid::{Advection, Flip, FreeSurface, Projection, Scheme, SprayRule, Viscosity};
use crate::geometry::Shape;
use crate::grid::{Faces, Field, Grid, Scratch, length, to_dvec3};
use crate::linalg::Guess;
use crate::world::{
    Diffusion, FlowField, Medium, Outcome, PressureProblem, Stage, Step, StepFailure, World,
    project, project_initial,
};

/// The parts of a [`Liquid`] that a scene chooses.
pub(crate) struct LiquidSetup<const D: usize> {
    /// The particles of the liquid at time 0.
    pub flip: Flip<D>,
    /// What the liquid fills at time 0, with the sources that are on then.
    pub shape: Shape,
    pub sources: Vec<LiquidSource<D>>,
    pub outlets: Vec<Outlet>,
    /// The sum of the steady forces that act everywhere, in m/s². They are among the `forces`.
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
    pub(super) flip: Flip<D>,
    pub(super) sources: Vec<LiquidSource<D>>,
    pub(super) outlets: Vec<Outlet>,
    /// The sum of the forces that act everywhere, as they were last evaluated, in m/s².
    pub(super) gravity: [f32; D],
    pub(super) forces: Vec<Box<dyn Force<D>>>,
    pub(super) tension: Option<Tension<D>>,
    pub(super) viscosity: Option<Viscosity<D>>,
    pub(super) whitewater: Option<Whitewater<D>>,
    pub(super) corrects_volume: bool,
    pub(super) is_second_order: bool,
    pub(super) level_set: LevelSet<D>,
    pub(super) bodies: Bodies,
    pub(super) budget: Budget,
    /// The net flux out of each cell that makes room for the sources' liquid, in m/s.
    pub(super) expansion: Option<Field>,
    pub(super) separation: Separation<D>,
    pub(super) projection: Projection<D>,
    pub(super) air: AirBand<D>,
    pub(super) scratch: Scratch,
}

impl<const D: usize> Liquid<D> {
    pub fn new(flow: &FlowField<D>, mut setup: LiquidSetup<D>) -> Self {
        let grid = flow.grid();
        setup.flip.particles_mut().add_attribute(EXTRA_VOLUME, 4);
        let level_set = flow.with_volume(None, setup.flip.interpolation(), |fluid| {
            LevelSet::new(&setup.shape, fluid)
        });
        Self {
            expansion: (!setup.sources.is_empty()).then(|| grid.field()),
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
            level_set,
            bodies: Bodies::new(grid),
            budget: Budget::default(),
            separation: Separation::new(grid),
            projection: Projection::new(*grid, setup.tolerance),
            air: AirBand::new(grid),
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

    /// The level set as it is written out, with the films that are too thin for the grid.
    pub fn distance_with_films(&self, grid: &Grid<D>) -> Field {
        with_films(grid, self.phi(), &self.flip, self.up())
    }

    pub fn budget(&self) -> Budget {
        self.budget
    }

    pub fn totals(&self, flow: &FlowField<D>) -> Totals {
        Totals::measure(flow, self.phi(), &self.flip)
    }

    /// The unit vector against gravity, or zero if there is none.
    pub(super) fn up(&self) -> [f32; D] {
        let strength = length(&self.gravity).max(f32::MIN_POSITIVE);
        self.gravity.map(|component| -component / strength)
    }

    pub(super) fn is_second_order(&self) -> bool {
        self.is_second_order
    }

    pub(super) fn is_viscous(&self) -> bool {
        self.viscosity.is_some()
    }

    /// Gives the particles the flow's initial velocity, fills the sources, and gives the particles
    /// the volume that the surface encloses.
    pub(super) fn fill(&mut self, world: &mut World<D>) -> Outcome {
        self.evaluate_forces(&(0.0..0.0), world)?;
        self.follow_solids(world);
        world.flow.fill_ghosts();
        self.flip.set_from_grid(world.flow.grid(), world.flow.velocity(), None);
        self.pour(&(0.0..0.0), world);
        self.budget = Budget::default();
        self.transfer_to_grid(world);

        let chambers = world.flow.chambers();
        self.bodies.find(chambers, self.level_set.phi_mut(), &self.flip);
        self.bodies.fit_particles(chambers, self.level_set.phi(), self.flip.particles_mut());
        self.extend_surface(&mut world.flow);
        Ok(())
    }

    /// Brings all that depends on the solids' place up to date.
    pub(super) fn follow_solids(&mut self, world: &World<D>) {
        self.separation.find_ceilings(world.flow.solids(), world.obstacles.no_slip(), self.gravity);
        self.level_set.follow_solids(world.flow.chambers());
    }

    /// Carries the level set along the flow for a step.
    pub(super) fn move_surface(&mut self, step: &Step, world: &mut World<D>) {
        let motion = Motion {
            flow: &world.flow,
            interpolation: self.flip.interpolation(),
            dt: step.dt(),
            is_mid_step: self.is_second_order,
        };
        self.level_set.advect(motion, &mut self.scratch);
        world.monitor.lap(Stage::Advection);
    }

    /// Where the liquid has come away from a ceiling, puts a surface on that ceiling.
    pub(super) fn open_gaps(&mut self, world: &mut World<D>) {
        let separated: Vec<_> = self.separation.separated_cells(self.level_set.phi()).collect();
        if separated.is_empty() {
            return;
        }
        let phi = self.level_set.phi_mut();
        for cell in separated {
            phi[cell] = phi[cell].max(-0.5);
        }
        self.extend_surface(&mut world.flow);
    }

    /// Moves the liquid's particles, its spray, the whitewater and the tracers for a step. Water that
    /// stands outside open sides comes in first.
    pub(super) fn move_particles(&mut self, step: &Step, world: &mut World<D>) {
        let flow = &world.flow;
        let born_before = self.flip.particles().born;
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
        self.budget.poured += (self.flip.particles().born - born_before) as f64 / per_cell;
        self.budget.exited += volume_gone(&self.flip);
        if let Some(whitewater) = &mut self.whitewater {
            whitewater.advect(&sampler, &mut world.sorter, cell_size, step);
        }
        world.monitor.lap(Stage::Particles);
    }

    pub(super) fn move_obstacles(&mut self, step: &Step, world: &mut World<D>) {
        if world.move_obstacles(&step.span, step.span.end, Some(&mut self.flip)).is_some() {
            self.follow_solids(world);
        }
        world.monitor.lap(Stage::Obstacles);
    }

    /// Lets each source that has room add its particles. The particles are left sorted.
    pub(super) fn pour(&mut self, span: &Range<f64>, world: &mut World<D>) {
        self.flip.sort(world.flow.grid());
        for source in &mut self.sources {
            let phi = self.level_set.phi_mut();
            self.budget.poured += source.pour(&mut self.flip, phi, &world.flow, span);
        }
        world.monitor.lap(Stage::Particles);
    }

    /// Gives the grid the sorted particles' velocity and density.
    pub(super) fn transfer_to_grid(&mut self, world: &mut World<D>) {
        let (solids, velocity) = world.flow.solids_and_velocity();
        self.count_particles(solids.grid(), velocity);
        world.monitor.lap(Stage::Advection);
    }

    pub(super) fn count_particles(&mut self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        let per_cell = self.flip.pattern().per_cell();
        let count = self.flip.transfer_to_grid(grid, velocity, &mut self.scratch);
        self.level_set.set_density(grid, count, per_cell);
    }

    /// Makes the surface agree with the particles: in its place, and in the volume that it encloses.
    pub(super) fn correct_surface(&mut self, world: &mut World<D>) {
        self.follow_particles(&world.flow);
        let chambers = world.flow.chambers();
        let phi = self.level_set.phi_mut();
        self.bodies.find(chambers, phi, &self.flip);
        if self.corrects_volume {
            self.budget.corrected += self.bodies.fit_surfaces(chambers, phi);
        }
        self.extend_surface(&mut world.flow);
        world.monitor.lap(Stage::Advection);
    }

    pub(super) fn follow_particles(&mut self, flow: &FlowField<D>) {
        let per_cell = self.flip.pattern().per_cell();
        self.level_set.follow_particles(flow.solids(), per_cell, self.up(), &mut self.scratch);
    }

    /// Continues a new level set into the solids and past the sides, and lets the inflows follow it.
    fn extend_surface(&mut self, flow: &mut FlowField<D>) {
        let grid = *flow.grid();
        self.level_set.extend(&grid, self.up());
        flow.inflows_mut().follow_surface(&grid, self.level_set.phi());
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

    /// Evaluates the forces for a span. Those that act everywhere are gravity, for the ceilings and
    /// the free bodies too.
    fn evaluate_forces(&mut self, span: &Range<f64>, world: &mut World<D>) -> Outcome {
        world.evaluate_formulas(&mut self.forces, span)?;
        let gravity = from_fn(|axis| self.forces.iter().map(|force| force.uniform()[axis]).sum());
        if gravity != self.gravity {
            self.gravity = gravity;
            self.separation.find_ceilings(world.flow.solids(), world.obstacles.no_slip(), gravity);
        }
        world.obstacles.set_gravity(to_dvec3(gravity.map(f64::from)));
        Ok(())
    }

    /// The velocity that gravity adds during a span.
    fn gravity_dv(&self, span: &Range<f64>) -> [f32; D] {
        self.gravity.map(|component| component * (span.end - span.start) as f32)
    }

    /// Adds the forces and the surface tension of a span within a step, and lets the sources and the
    /// sides set their faces. Returns the floor on the ghost-fluid `θ` that the projection must use.
    pub(super) fn add_forces(
        &mut self,
        span: &Range<f64>,
        step: &Step,
        world: &mut World<D>,
    ) -> Result<f32, StepFailure> {
        self.evaluate_forces(span, world)?;
        let duration = span.end - span.start;
        let kick = SurfaceKick {
            gravity_dv: self.gravity_dv(span),
            tension_dv: self.tension.as_ref().map_or(0.0, Tension::strength) * duration as f32,
            // The whole step must be stable, and not only this span of it.
            dt_over_h: (step.dt() / world.flow.cell_size() * (step.dt() / duration)) as f32,
        };
        let (solids, velocity) = world.flow.solids_and_velocity();
        let surface = FreeSurface::stabilised(solids.grid(), self.level_set.phi(), velocity, kick);
        let min_theta = surface.min_theta;
        if let Some(tension) = &mut self.tension {
            tension.apply(solids, surface, velocity, duration as f32, &mut self.scratch);
        }
        world.apply_forces(&mut self.forces, span, &mut self.scratch);

        self.drive(span, world);
        let (solids, velocity) = world.flow.solids_and_velocity();
        for outlet in &mut self.outlets {
            outlet.press(solids, self.level_set.phi(), velocity, duration as f32);
        }
        world.monitor.lap(Stage::Forces);
        Ok(min_theta)
    }

    /// Lets the sources and the sides set their faces, and finds the room that the sources need.
    fn drive(&mut self, span: &Range<f64>, world: &mut World<D>) {
        for jet in self.sources.iter().filter_map(|source| source.jet(span)) {
            jet.impose(world.flow.velocity_mut());
        }
        world.flow.impose_sides();
        let Some(expansion) = &mut self.expansion else { return };
        expansion.clear();
        world.flow.with_volume(None, self.flip.interpolation(), |fluid| {
            for source in &self.sources {
                source.add_expansion(span, fluid, self.level_set.phi(), expansion);
            }
        });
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
            expansion: self.expansion.as_ref(),
            duration: span.end - span.start,
            guess: Guess::Previous,
        };
        project(world, &mut self.projection, problem, &mut self.scratch)
    }

    /// Removes the divergence that viscosity has added since the last projection.
    pub(super) fn project_again(&mut self, world: &mut World<D>) -> Outcome {
        let medium = Medium::Liquid { surface: self.separation.surface() };
        let expansion = self.expansion.as_ref();
        let problem = PressureProblem { medium, expansion, duration: 0.0, guess: Guess::Zero };
        project(world, &mut self.projection, problem, &mut self.scratch)
    }

    pub(super) fn project_initial(&mut self, world: &mut World<D>) -> Outcome {
        self.drive(&(0.0..0.0), world);
        let surface = FreeSurface::new(self.level_set.phi());
        let medium = Medium::SeparatingLiquid { surface, separation: &mut self.separation };
        let expansion = self.expansion.as_ref();
        let problem = PressureProblem { medium, expansion, duration: 0.0, guess: Guess::Previous };
        project_initial(world, &mut self.projection, problem, &mut self.scratch)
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
    pub(super) fn even_out_particles(&mut self, step: &Step, world: &mut World<D>) {
        if self.corrects_volume {
            let sampler = world.flow.sampler(self.flip.interpolation(), 0.0);
            even_out_particles(
                self.flip.particles_mut(),
                &self.level_set,
                self.separation.surface(),
                &mut self.projection,
                &sampler,
                world.travel(step.dt()) as f32,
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
}
