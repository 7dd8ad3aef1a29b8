//! The step of a liquid, which FLIP or APIC particles carry.

use std::array::from_fn;
use std::ops::Range;

use super::flow::FlowField;
use super::monitor::Unsolved;
use super::world::{Step, World};
use crate::fluid::forces::Force;
use crate::fluid::{
    Advection, Flip, FreeSurface, Projection, Scheme, SprayRule, VelocitySource, Viscosity, is_on,
};
use crate::grid::{Scratch, length};
use crate::linalg::Guess;
use crate::liquid::{
    AirBand, AirExtrapolation, Extreme, LevelSet, LiquidSource, Outlet, Separation, SolidDensity,
    Tension, Water, Whitewater, advect_spray, correct_volume, phi_at_nodes, support_spray,
};
use crate::particles::SORT_INTERVAL;

pub(super) struct Liquid<const D: usize> {
    pub flip: Flip<D>,
    pub sources: Vec<LiquidSource<D>>,
    pub outlets: Vec<Outlet>,
    /// In m/s². It is also the first of the `forces`.
    pub gravity: [f32; D],
    pub forces: Vec<Box<dyn Force<D>>>,
    pub tension: Option<Tension<D>>,
    pub whitewater: Option<Whitewater<D>>,
    pub level_set: LevelSet,
    pub separation: Separation<D>,
    pub viscosity: Option<Viscosity<D>>,
    pub projection: Projection<D>,
    pub air: AirBand<D>,
    pub corrects_volume: bool,
    pub is_second_order: bool,
    pub scratch: Scratch,
}

impl<const D: usize> Liquid<D> {
    pub fn step(&mut self, step: &Step, world: &mut World<D>) -> Result<(), Unsolved> {
        let (grid, h) = (&world.flow.grid().clone(), world.flow.lattice.cell_size);
        let [first, second] = step.halves();
        let span = if self.is_second_order { second } else { step.span.clone() };
        if self.is_second_order {
            self.predict(&first, step, world)?;
        }

        // 1. Move the particles through the grid's velocity, then the obstacles, and pour.
        self.admit(world.flow, &step.span);
        world.move_particles(step, 0.0, Some(&mut self.flip));
        advect_spray(
            &mut self.flip.particles,
            &world.flow.sampler(self.flip.interpolation, 0.0),
            h,
            step.dt(),
        );
        if let Some(whitewater) = &mut self.whitewater {
            if step.number.is_multiple_of(SORT_INTERVAL) {
                world.sorter.sort(grid, &mut whitewater.particles);
            }
            whitewater.advect(&world.flow.sampler(self.flip.interpolation, 0.0), h, step.dt());
        }
        world.monitor.watch.lap(|seconds| &mut seconds.particles);
        if world.move_obstacles(&step.span, step.span.end, Some(&mut self.flip)).is_some() {
            self.prepare_for_solids(world.flow);
        }
        world.monitor.watch.lap(|seconds| &mut seconds.obstacles);
        sort_and_pour(&mut self.flip, &mut self.sources, world.flow, &step.span);
        world.monitor.watch.lap(|seconds| &mut seconds.particles);

        // 2. Transfer the particles' velocity to the grid, and find the surface from their count.
        let count = self.flip.transfer_to_grid(grid, &mut world.flow.velocity, &mut self.scratch);
        self.level_set.rebuild(&world.flow.solids, count, self.flip.pattern.per_cell());
        world.flow.inflows.follow_surface(grid, &self.level_set.phi);
        world.monitor.watch.lap(|seconds| &mut seconds.advection);

        // 3. Add the forces, and project.
        let gravity_dv = self.accelerate(&span, step, world)?;

        // 4. Extrapolate the velocity into the air and the solids, and transfer it to the particles.
        self.extend(world);
        let (flow, [node_phi]) = (&*world.flow, self.scratch.fields());
        phi_at_nodes(grid, Extreme::Least, &self.separation.phi, node_phi);
        self.flip.update_from_grid(grid, &flow.velocity, Some(SprayRule { node_phi, gravity_dv }));
        let sampler = flow.sampler(self.flip.interpolation, 0.0);
        support_spray(&mut self.flip.particles, &sampler);
        world.monitor.watch.lap(|seconds| &mut seconds.advection);

        // 5. Make the air divergence-free too, and hand the velocity to Curl-Flow.
        self.hand_over(world);

        // 6. Shift the particles towards an even density.
        if self.corrects_volume {
            let Self { flip, level_set, separation, projection, scratch, .. } = self;
            let sampler = world.flow.sampler(flip.interpolation, 0.0);
            correct_volume(
                &mut flip.particles,
                level_set,
                separation.surface(),
                projection,
                &sampler,
                scratch,
            );
        }

        // 7. Make whitewater, which changes nothing else.
        if let Some(whitewater) = &mut self.whitewater {
            let FlowField { solids, velocity, .. } = &*world.flow;
            let water = Water {
                solids,
                phi: &self.level_set.phi,
                velocity,
                gravity: self.gravity,
                cell_size: h,
            };
            whitewater.update(water, step.number, step.dt());
        }
        world.monitor.watch.lap(|seconds| &mut seconds.particles);
        Ok(())
    }

    /// Lets in the water that stands beyond open sides.
    fn admit(&mut self, flow: &FlowField<D>, step: &Range<f64>) {
        let Flip { particles, pattern, interpolation, .. } = &mut self.flip;
        flow.with_volume(None, *interpolation, |fluid| {
            for outlet in &self.outlets {
                outlet.admit(
                    (&self.level_set.phi, &flow.velocity),
                    fluid,
                    pattern.per_cell() as f64,
                    step,
                    particles,
                );
            }
        });
    }

    /// Takes the grid's velocity through the `first` half of a step, for the particles to follow, and
    /// gives them what it gains on the way. With the rest of the step that is Verlet's method.
    fn predict(
        &mut self,
        first: &Range<f64>,
        step: &Step,
        world: &mut World<D>,
    ) -> Result<(), Unsolved> {
        let FlowField { solids, velocity, lattice, .. } = &mut *world.flow;
        let dt_over_h = (0.5 * step.dt() / lattice.cell_size) as f32;
        Advection { before: solids, after: solids, scheme: Scheme::Straight, dt_over_h }
            .velocity(velocity, &mut self.scratch);
        world.flow.impose_sides();
        self.separation.phi.assign(&self.level_set.phi);
        self.extend(world);
        self.flip.note_velocity(&world.flow.velocity);
        world.monitor.watch.lap(|seconds| &mut seconds.advection);
        let gravity_dv = self.accelerate(first, step, world)?;
        self.extend(world);
        let FlowField { solids, inflows, velocity, .. } = &*world.flow;
        if solids.any {
            self.flip.defer_near_solids(solids, inflows, velocity, length(&gravity_dv));
        }
        self.flip.add_change(world.flow.grid(), &world.flow.velocity, gravity_dv);
        let sampler = world.flow.sampler(self.flip.interpolation, 0.0);
        support_spray(&mut self.flip.particles, &sampler);
        world.monitor.watch.lap(|seconds| &mut seconds.advection);
        self.hand_over(world);
        Ok(())
    }

    /// Adds the forces of a span of a step, lets the sources and the sides set their faces, and projects,
    /// which may part the surface from a ceiling. With viscosity, diffuses and projects again.
    /// Returns the velocity that the forces which act everywhere have added.
    fn accelerate(
        &mut self,
        span: &Range<f64>,
        step: &Step,
        world: &mut World<D>,
    ) -> Result<[f32; D], Unsolved> {
        world.evaluate(&mut self.forces, span)?;
        let (flow, seconds) = (&mut *world.flow, span.end - span.start);
        let uniform =
            |axis: usize| self.forces.iter().map(|force| force.uniform()[axis]).sum::<f32>();
        let gravity_dv = from_fn(|axis| uniform(axis) * seconds as f32);
        // It is the whole step that must be stable.
        let dt_over_h = (step.dt() / flow.lattice.cell_size * (step.dt() / seconds)) as f32;
        let tension_dv =
            self.tension.as_ref().map_or(0.0, |tension| tension.strength * seconds as f32);
        let surface = FreeSurface::stabilised(
            &flow.solids.grid,
            &self.level_set.phi,
            &mut flow.velocity,
            (gravity_dv, tension_dv),
            dt_over_h,
        );
        if let Some(tension) = &mut self.tension {
            tension.apply(
                &flow.solids,
                surface,
                &mut flow.velocity,
                seconds as f32,
                &mut self.scratch,
            );
        }
        world.apply_forces(&mut self.forces, span, &mut self.scratch);
        let flow = &mut *world.flow;
        pouring(&self.sources, span).for_each(|inflow| inflow.impose(&mut flow.velocity));
        self.outlets.iter_mut().for_each(|outlet| {
            outlet.press(&flow.solids, surface.phi, &mut flow.velocity, seconds as f32)
        });
        flow.impose_sides();
        world.monitor.watch.lap(|seconds| &mut seconds.forces);

        let coupling = world.couple(&mut self.projection, Some(surface.phi), seconds);
        let flow = &mut *world.flow;
        let report = self.separation.project(
            &mut self.projection,
            &flow.solids,
            surface,
            &mut flow.velocity,
            &mut self.scratch,
        );
        world.projected(
            report,
            (&self.projection.pressure, seconds),
            Some(self.separation.surface()),
        )?;
        world.release(
            coupling,
            &mut self.projection,
            Some(self.separation.surface()),
            &mut self.scratch,
        )?;
        if self.viscosity.is_some() {
            self.extend(world);
        }
        if let Some(viscosity) = &mut self.viscosity {
            let inflows: Vec<_> = pouring(&self.sources, span).collect();
            world.diffuse(viscosity, (Some(&self.level_set.phi), &inflows), seconds)?;
            world.dragged(&viscosity.reaction, 1.0);
            let coupling = world.couple(&mut self.projection, Some(&self.level_set.phi), 0.0);
            let (flow, surface) = (&mut *world.flow, Some(self.separation.surface()));
            let report = self.projection.project(
                &flow.solids,
                surface,
                &mut flow.velocity,
                Guess::Zero,
                &mut self.scratch,
            );
            world.projected(report, (self.projection.solution(Guess::Zero), 0.0), surface)?;
            world.release(coupling, &mut self.projection, surface, &mut self.scratch)?;
        }
        Ok(gravity_dv)
    }

    /// Extrapolates the velocity into the air, as far as the coming step needs, and into the solids.
    fn extend(&mut self, world: &mut World<D>) {
        let (flow, speed) = (&mut *world.flow, world.monitor.kinetics.top_speed);
        let dt = world.timing.longest_step(speed, world.obstacles.speed);
        let extrapolation = AirExtrapolation {
            travel: f64::from(speed) * dt / flow.lattice.cell_size,
            // Continuing a constant brakes a spinning blob. Continuing the gradient amplifies noise,
            // unless viscosity has smoothed it away.
            slope: self
                .viscosity
                .as_ref()
                .map_or(0.0, |viscosity| (viscosity.rate * dt as f32).min(1.0)),
        };
        self.air.extrapolate(
            &flow.solids,
            self.separation.surface(),
            extrapolation,
            &mut flow.velocity,
            &mut self.scratch,
        );
        flow.extend_into_solids();
    }

    fn hand_over(&mut self, world: &mut World<D>) {
        let (flow, monitor) = (&mut *world.flow, &mut *world.monitor);
        flow.impose_sides();
        let report = self.air.project(&flow.solids, &mut flow.velocity, &mut self.scratch);
        monitor.solves.air = monitor.solves.air.and(report);
        flow.extend_into_solids();
        flow.update_curl_flow();
        monitor.watch.lap(|seconds| &mut seconds.potential);
    }

    /// Gives the particles an initial velocity, and finds their surface. [`Self::start`] goes on from there.
    pub fn fill(&mut self, flow: &mut FlowField<D>) {
        self.prepare_for_solids(flow);
        let Self { flip, sources, level_set, scratch, .. } = self;
        let grid = &flow.grid().clone();
        flow.fill_ghosts();
        flip.set_from_grid(grid, &flow.velocity, None);
        sort_and_pour(flip, sources, flow, &(0.0..0.0));
        let count = flip.transfer_to_grid(grid, &mut flow.velocity, scratch);
        level_set.rebuild(&flow.solids, count, flip.pattern.per_cell());
        flow.inflows.follow_surface(grid, &level_set.phi);
    }

    /// Makes frame 0.
    pub fn start(&mut self, world: &mut World<D>) -> Result<(), Unsolved> {
        world.evaluate(&mut self.forces, &(0.0..0.0))?;
        world.allow_squeezing(&mut self.projection);
        let (flow, surface) = (&mut *world.flow, FreeSurface::new(&self.level_set.phi));
        flow.impose_sides();
        let report = self.separation.project(
            &mut self.projection,
            &flow.solids,
            surface,
            &mut flow.velocity,
            &mut self.scratch,
        );
        world.monitor.projected(report, flow, Some(self.separation.surface()))?;
        self.extend(world);
        let (flow, [node_phi]) = (&*world.flow, self.scratch.fields());
        phi_at_nodes(flow.grid(), Extreme::Least, &self.separation.phi, node_phi);
        self.flip.set_from_grid(
            flow.grid(),
            &flow.velocity,
            Some(SprayRule { node_phi, gravity_dv: [0.0; D] }),
        );
        self.hand_over(world);
        Ok(())
    }

    /// Brings all that depends on the solids' place up to date.
    pub fn prepare_for_solids(&mut self, flow: &FlowField<D>) {
        self.separation.find_ceilings(&flow.solids, self.gravity);
        self.level_set.solid_density = flow.with_volume(None, self.flip.interpolation, |volume| {
            SolidDensity::new(&flow.solids, &self.flip.pattern, self.gravity, |x| {
                volume.is_fluid(x)
            })
        });
    }
}

/// Lets each source that has room add its particles. They are left sorted.
fn sort_and_pour<const D: usize>(
    flip: &mut Flip<D>,
    sources: &mut [LiquidSource<D>],
    flow: &FlowField<D>,
    step: &Range<f64>,
) {
    flip.sort(flow.grid());
    for source in sources.iter_mut().filter(|source| is_on(&source.inflow.active, step)) {
        source.choked = source.is_choked(&flow.chambers, &flip.particles, &flow.lattice, step.end);
        if !source.choked {
            let interpolation = flip.interpolation;
            flow.with_volume(None, interpolation, |fluid| source.pour(flip, fluid, step));
            flip.sort(flow.grid());
        }
    }
}

fn pouring<'a, const D: usize>(
    sources: &'a [LiquidSource<D>],
    span: &'a Range<f64>,
) -> impl Iterator<Item = &'a VelocitySource<D>> {
    sources.iter().filter(|source| source.is_on(span)).map(|source| &source.inflow)
}
