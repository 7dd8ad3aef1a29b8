//! The stages that a liquid's step is made of.

use std::array::from_fn;
use std::ops::Range;

use super::air::AirExtrapolation;
use super::spray::{advect_spray, attract_spray, mark_wet_nodes, support_spray};
use super::surface::Motion;
use super::tension::FreeDrops;
use super::volume::{
    Budget, SPACING_INTERVAL, shift_particles, shift_to_even_spacing, volume_gone,
};
use super::whitewater::Water;
use super::{Liquid, Tension};
use crate::fluid::boundary::{SliverExcess, forget_slivers};
use crate::fluid::pressure::SurfaceKick;
use crate::fluid::{Advection, FreeSurface, Scheme, SprayRule};
use crate::grid::{Faces, Grid, assign, to_dvec3};
use crate::linalg::Guess;
use crate::world::{
    FlowField, Medium, Outcome, PressureProblem, Stage, Step, StepFailure, ViscousProblem, World,
    project, project_initial,
};

impl<const D: usize> Liquid<D> {
    /// Gives the particles the flow's initial velocity, fills the sources, and gives the particles
    /// the volume that the surface encloses.
    pub(super) fn fill(&mut self, world: &mut World<D>) -> Outcome {
        self.evaluate_forces(&(0.0..0.0), world)?;
        self.follow_solids(world);
        world.flow.fill_ghosts();
        self.flip.set_from_grid(world.flow.grid(), world.flow.velocity(), None);
        self.pour(&(0.0..0.0), world);
        self.budget = Budget::default();
        self.transfer_to_grid(&(0.0..0.0), world);
        self.find_zones(&(0.0..0.0), world);

        let chambers = world.flow.chambers();
        self.bodies.find(chambers, self.level_set.phi_mut(), &self.flip);
        if let Some(band) = &mut self.narrow_band {
            band.fill_deep_density(chambers.grid(), &mut self.level_set);
            band.fill_cores(chambers, &mut self.bodies, self.level_set.phi());
        }
        self.bodies.fit_particles(chambers, self.level_set.phi(), self.flip.particles_mut());
        self.extend_surface(&mut world.flow);
        Ok(())
    }

    /// Brings all that depends on the solids' place up to date.
    pub(super) fn follow_solids(&mut self, world: &World<D>) {
        self.find_ceilings(world);
        self.level_set.follow_solids(world.flow.chambers());
    }

    fn find_ceilings(&mut self, world: &World<D>) {
        let no_slip = world.obstacles.no_slip();
        let support = self.level_set.phi().support();
        self.separation.find_ceilings(world.flow.solids(), no_slip, self.gravity, support);
    }

    /// Carries the level set along the flow for a step.
    pub(super) fn move_surface(&mut self, step: &Step, world: &mut World<D>) {
        if world.flow.solids().any() {
            world.flow.grid().mirror_faces(&mut self.extrapolated);
        }
        let motion = Motion {
            flow: &world.flow,
            interpolation: self.flip.interpolation(),
            extrapolated: &self.extrapolated,
            dt: step.dt(),
            is_mid_step: self.is_second_order,
        };
        self.level_set.advect(motion);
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
        let born_before = self.flip.particles().born;
        let per_cell = self.flip.pattern().per_cell() as f64;
        self.sources.let_in(
            &mut self.flip,
            self.level_set.phi(),
            self.gravity,
            &world.flow,
            &step.span,
        );
        world.move_particles(step, 0.0, Some(&mut self.flip));

        let sampler = world.flow.sampler(self.flip.interpolation(), 0.0);
        let cell_size = world.flow.cell_size();
        advect_spray(
            self.flip.particles_mut(),
            &sampler,
            world.flow.inflows(),
            cell_size,
            step.dt(),
        );
        self.budget.poured += (self.flip.particles().born - born_before) as f64 / per_cell;
        self.budget.exited += volume_gone(&self.flip);
        if let Some(whitewater) = &mut self.whitewater {
            whitewater.advect(&sampler, world.flow.inflows(), &mut world.sorter, cell_size, step);
        }
        world.monitor.lap(Stage::Particles);
    }

    pub(super) fn move_obstacles(&mut self, step: &Step, world: &mut World<D>) {
        let phi = Some(self.level_set.phi());
        if world.move_obstacles(&step.span, step.span.end, Some(&mut self.flip), phi) {
            self.follow_solids(world);
        }
        world.monitor.lap(Stage::Obstacles);
    }

    /// Lets each source that has room add its particles. The particles are left sorted.
    pub(super) fn pour(&mut self, span: &Range<f64>, world: &mut World<D>) {
        self.flip.sort(world.flow.grid());
        let phi = self.level_set.phi_mut();
        self.budget.poured += self.sources.pour(&mut self.flip, phi, &world.flow, span);
        world.monitor.lap(Stage::Particles);
    }

    /// Gives the grid the sorted particles' velocity and density at the end of a span, and moves the
    /// support with them.
    pub(super) fn transfer_to_grid(&mut self, span: &Range<f64>, world: &mut World<D>) {
        let features = self.widen_support(span, world);
        let (solids, velocity) = world.flow.solids_and_velocity();
        forget_slivers(solids, velocity);
        self.count_particles(solids.grid(), velocity);
        self.fit_support(&features, world);
        world.monitor.lap(Stage::Advection);
    }

    pub(super) fn count_particles(&mut self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        let count = self.flip.transfer_to_grid(grid, velocity, &mut self.scratch);
        self.level_set.set_density(grid, count);
    }

    /// Makes the surface agree with the particles: in its place, and in the volume that it encloses.
    pub(super) fn correct_surface(&mut self, step: &Step, world: &mut World<D>) {
        self.follow_particles(&world.flow, world.travel(step.dt()) as f32);
        let chambers = world.flow.chambers();
        let phi = self.level_set.phi_mut();
        self.bodies.find(chambers, phi, &self.flip);
        if let Some(band) = &mut self.narrow_band {
            band.follow_bodies(chambers.grid(), &mut self.bodies, &mut self.flip);
        }
        if self.corrects_volume {
            self.budget.corrected += self.bodies.fit_surfaces(chambers, phi);
        }
        self.extend_surface(&mut world.flow);
        world.monitor.lap(Stage::Advection);
    }

    pub(super) fn follow_particles(&mut self, flow: &FlowField<D>, travel: f32) {
        self.level_set.follow_particles(flow.solids(), self.up(), travel);
    }

    /// Continues a new level set into the solids and past the sides, and lets the inflows follow it.
    fn extend_surface(&mut self, flow: &mut FlowField<D>) {
        let grid = *flow.grid();
        self.level_set.extend(&grid, self.up());
        flow.inflows_mut().follow_surface(&grid, self.level_set.phi());
    }

    /// Undoes the projection of the air, whose velocity must not be advected into the liquid. In a
    /// thin gap of air it can be far faster than the liquid's.
    pub(super) fn reset_air(&mut self, world: &mut World<D>) {
        self.separation.reset(self.level_set.phi());
        self.extrapolate(world);
    }

    /// Carries the grid's velocity along itself for `dt` seconds, to first order.
    pub(super) fn advect_velocity(&mut self, dt: f64, world: &mut World<D>) {
        let dt_over_h = (dt / world.flow.cell_size()) as f32;
        let (solids, velocity) = world.flow.solids_and_velocity();
        let excess = SliverExcess::take(solids, velocity);
        world.flow.fill_ghosts();

        let (solids, velocity) = world.flow.solids_and_velocity();
        let scheme = Scheme::Straight;
        let advection = Advection { solids, scheme, dt_over_h };
        advection.advect_velocity(velocity, &mut self.scratch);
        excess.give_back(velocity);
        world.flow.impose_sides();
        world.monitor.lap(Stage::Advection);
    }

    /// Evaluates the forces for a span. Those that act everywhere are gravity, for the ceilings and
    /// the free bodies too.
    fn evaluate_forces(&mut self, span: &Range<f64>, world: &mut World<D>) -> Outcome {
        world.evaluate_formulas(&mut self.forces, span)?;
        let gravity = from_fn(|axis| self.forces.iter().map(|force| force.uniform()[axis]).sum());
        if gravity != self.gravity {
            self.gravity = gravity;
            self.find_ceilings(world);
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
        let tension_dv = self.tension.as_ref().map_or(0.0, Tension::strength) * duration as f32;
        let kick = SurfaceKick {
            gravity_dv: self.gravity_dv(span),
            tension_dv,
            // The whole step must be stable, and not only this span of it.
            dt_over_h: (step.dt() / world.flow.cell_size() * (step.dt() / duration)) as f32,
        };
        let phi = self.level_set.phi();
        let (solids, velocity) = world.flow.solids_and_velocity();
        let grid = *solids.grid();
        let surface = FreeSurface::stabilised(&grid, phi, velocity, kick);
        if let Some(tension) = &mut self.tension {
            tension.apply(solids, surface, velocity, duration as f32, &mut self.scratch);
            self.drops =
                FreeDrops::find(solids, phi, self.sources.cells(span), self.flip.particles());
            attract_spray(self.flip.particles_mut(), &grid, phi, tension_dv);
        }

        let before = self.drops.mean_velocities(&grid, velocity);
        world.apply_forces(&mut self.forces, span, &mut self.scratch);
        self.drops.accelerate(&grid, &before, world.flow.velocity());

        self.sources.drive(
            span,
            self.gravity_dv(span),
            phi,
            self.flip.interpolation(),
            &mut world.flow,
        );
        self.sources.press(duration, self.gravity, phi, &mut world.flow);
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
            expansion: self.sources.expansion(),
            duration: span.end - span.start,
            guess: Guess::Previous,
        };
        project(world, &mut self.projection, problem, &mut self.scratch)
    }

    pub(super) fn project_initial(&mut self, world: &mut World<D>) -> Outcome {
        let phi = self.level_set.phi();
        self.sources.drive(&(0.0..0.0), [0.0; D], phi, self.flip.interpolation(), &mut world.flow);
        let surface = FreeSurface::new(phi);
        let medium = Medium::SeparatingLiquid { surface, separation: &mut self.separation };
        let expansion = self.sources.expansion();
        let problem = PressureProblem { medium, expansion, duration: 0.0, guess: Guess::Previous };
        project_initial(world, &mut self.projection, problem, &mut self.scratch)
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
            liquid: Some((self.level_set.phi(), self.separation.surface())),
            sources: &self.sources.jets(span),
            expansion: self.sources.expansion(),
        };
        self.viscous_pressure.diffuse_and_project(world, viscosity, projection, problem, scratch)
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
        self.cover_air(AirExtrapolation::layers(extrapolation.travel), world);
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
        let up = self.up();
        let [node_phi] = self.scratch.fields();
        mark_wet_nodes(flow.grid(), self.level_set.phi(), &self.separation, up, node_phi);
        let spray_rule = SprayRule { node_phi, gravity_dv };
        self.flip.update_from_grid(flow.grid(), flow.velocity(), Some(spray_rule));
        self.finish_kick(world);
    }

    /// Gives the particles the grid's velocity outright.
    pub(super) fn set_particles_from_grid(&mut self, world: &World<D>) {
        let flow = &world.flow;
        let up = self.up();
        let [node_phi] = self.scratch.fields();
        mark_wet_nodes(flow.grid(), self.level_set.phi(), &self.separation, up, node_phi);
        let spray_rule = SprayRule { node_phi, gravity_dv: [0.0; D] };
        self.flip.set_from_grid(flow.grid(), flow.velocity(), Some(spray_rule));
    }

    /// Lets the particles remember the grid's velocity, for [`Self::add_change_to_particles`].
    pub(super) fn save_velocity_for_particles(&mut self, world: &World<D>) {
        self.flip.save_grid_velocity(world.flow.velocity());
        if let Some(band) = &mut self.narrow_band {
            band.add_velocity(-1.0, world.flow.velocity());
        }
    }

    /// Gives the particles what the grid's velocity has gained during a span.
    pub(super) fn add_change_to_particles(&mut self, span: &Range<f64>, world: &mut World<D>) {
        let gravity_dv = self.gravity_dv(span);
        let flow = &world.flow;
        self.flip.add_grid_change(flow.grid(), flow.velocity(), Some(flow.solids()), gravity_dv);
        self.finish_kick(world);
        if let Some(band) = &mut self.narrow_band {
            band.add_velocity(1.0, world.flow.velocity());
        }
    }

    /// Corrects what a kick has given to free drops, and to spray that rests on something.
    fn finish_kick(&mut self, world: &mut World<D>) {
        let (solids, velocity) = world.flow.solids_and_velocity();
        self.drops.restore_momentum(solids.grid(), self.flip.particles_mut(), velocity);
        let sampler = world.flow.sampler(self.flip.interpolation(), 0.0);
        support_spray(self.flip.particles_mut(), &sampler, world.flow.inflows());
        world.monitor.lap(Stage::Advection);
    }

    /// Makes the extrapolated velocity in the air divergence-free too, and hands it to Curl-Flow.
    pub(super) fn update_curl_flow(&mut self, world: &mut World<D>) {
        world.flow.impose_sides();
        let (solids, velocity) = world.flow.solids_and_velocity();
        if solids.any() {
            assign(&mut self.extrapolated, velocity);
        }
        let report = self.air.project(solids, velocity, &mut self.scratch);
        world.monitor.record_air_projection(report);
        world.limits.set_closing_speed(self.air.closing_speed());
        world.flow.extend_into_solids();
        world.update_curl_flow();
    }

    /// Shifts the particles towards an even density, if the scene asks for that and it is due.
    pub(super) fn even_out_particles(&mut self, step: &Step, world: &mut World<D>) {
        self.travel_since_spacing += world.travel(step.dt());
        if self.corrects_volume && self.travel_since_spacing >= SPACING_INTERVAL {
            self.travel_since_spacing = 0.0;
            if let Some(band) = &self.narrow_band {
                band.spread_core_volumes(&mut self.level_set);
            }
            let shift = shift_to_even_spacing(
                world.flow.solids(),
                &self.level_set,
                &mut self.projection,
                &mut self.scratch,
            );
            self.drops.remove_mean_shift(world.flow.grid(), self.flip.particles(), shift);
            let sampler = world.flow.sampler(self.flip.interpolation(), 0.0);
            let cells = shift_particles(self.flip.particles_mut(), shift, &sampler);
            let count = self.flip.particles().len().max(1) as f64;
            let distance = cells / count * world.flow.cell_size();
            world.monitor.interventions_mut().particles_spaced += distance;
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
