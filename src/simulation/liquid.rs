//! The step of a liquid, which FLIP or APIC particles carry.

use std::array::from_fn;
use std::ops::Range;

use super::flow::FlowField;
use super::monitor::{Monitor, Unsolved};
use super::obstacles::Obstacles;
use super::timing::Timing;
use super::tracers::Tracers;
use crate::fluid::forces::Force;
use crate::fluid::liquid::{
    AirBand, AirExtrapolation, Extreme, LevelSet, LiquidSource, Separation, SolidDensity,
    advect_spray, correct_volume, phi_at_nodes, support_spray,
};
use crate::fluid::{
    Flip, FreeSurface, Projection, SprayRule, Viscosity, fill_velocity_ghosts, impose_sides, is_on,
};
use crate::grid::Scratch;
use crate::linalg::Guess;

pub(super) struct Liquid<const D: usize> {
    pub flip: Flip<D>,
    pub sources: Vec<LiquidSource<D>>,
    /// In m/s². It is also the first of the `forces`.
    pub gravity: [f32; D],
    pub forces: Vec<Box<dyn Force<D>>>,
    pub level_set: LevelSet,
    pub separation: Separation<D>,
    pub viscosity: Option<Viscosity<D>>,
    pub projection: Projection<D>,
    pub air: AirBand<D>,
    pub corrects_volume: bool,
    pub timing: Timing,
    pub scratch: Scratch,
}

impl<const D: usize> Liquid<D> {
    pub fn step(
        &mut self,
        step: &Range<f64>,
        flow: &mut FlowField<D>,
        obstacles: &mut Obstacles<D>,
        tracers: &mut [Tracers<D>],
        monitor: &mut Monitor,
    ) -> Result<(), Unsolved> {
        let (grid, h, dt) = (&flow.grid().clone(), flow.lattice.cell_size, step.end - step.start);

        // 1. Move the particles through the last step's velocity, then the obstacles, and pour.
        flow.advect_particles(&mut self.flip, step);
        advect_spray(&mut self.flip.particles, &flow.sampler(self.flip.interpolation), h, dt);
        monitor.watch.lap(|seconds| &mut seconds.particles);
        if obstacles.advance(step, flow, tracers, Some(&mut self.flip)) {
            self.prepare_for_solids(flow);
        }
        monitor.watch.lap(|seconds| &mut seconds.obstacles);
        let Self { flip, sources, forces, level_set, separation, projection, air, scratch, .. } =
            self;
        sort_and_pour(flip, sources, flow, step);
        monitor.watch.lap(|seconds| &mut seconds.particles);

        // 2. Transfer the particles' velocity to the grid, and find the surface from their count.
        let count = flip.transfer_to_grid(grid, &mut flow.velocity, scratch);
        level_set.rebuild(&flow.solids, count, flip.pattern.per_cell());
        monitor.watch.lap(|seconds| &mut seconds.advection);

        // 3. Add the forces, and let the sources and the sides set their faces.
        // `gravity_dv` is the velocity that the forces which act everywhere add in this step.
        let uniform = |axis: usize| forces.iter().map(|force| force.uniform()[axis]).sum::<f32>();
        let gravity_dv = from_fn(|axis| uniform(axis) * dt as f32);
        let surface = FreeSurface::stabilised(
            grid,
            &level_set.phi,
            &mut flow.velocity,
            gravity_dv,
            (dt / h) as f32,
        );
        for force in forces {
            force.apply(grid, &mut flow.velocity, step, scratch);
        }
        let inflows =
            sources.iter().filter(|source| source.is_on(step)).map(|source| &source.inflow);
        inflows.clone().for_each(|inflow| inflow.impose(&mut flow.velocity));
        impose_sides(grid, &mut flow.velocity);
        monitor.watch.lap(|seconds| &mut seconds.forces);

        // 4. Project, which may part the surface from a ceiling. With viscosity, diffuse and project again.
        let (surface, report) =
            separation.project(projection, &flow.solids, surface, &mut flow.velocity, scratch);
        monitor.projected(report, flow, Some(surface))?;
        if let Some(viscosity) = &mut self.viscosity {
            let extrapolation =
                air_extrapolation(self.timing, monitor, obstacles.speed, Some(viscosity));
            air.extrapolate(&flow.solids, surface, extrapolation, &mut flow.velocity, scratch);
            flow.extend_into_solids();
            let inflows: Vec<_> = inflows.collect();
            let boundaries =
                obstacles.viscous_boundaries(&flow.solids, Some(&level_set.phi), &inflows);
            monitor.diffused(viscosity.apply(boundaries, &mut flow.velocity, dt as f32))?;
            impose_sides(grid, &mut flow.velocity);
            let report = projection.project(
                &flow.solids,
                Some(surface),
                &mut flow.velocity,
                Guess::Zero,
                scratch,
            );
            monitor.projected(report, flow, Some(surface))?;
        }

        // 5. Extrapolate the velocity into the air and the solids, and transfer it to the particles.
        let extrapolation =
            air_extrapolation(self.timing, monitor, obstacles.speed, self.viscosity.as_ref());
        air.extrapolate(&flow.solids, surface, extrapolation, &mut flow.velocity, scratch);
        flow.extend_into_solids();
        let [node_phi] = scratch.fields();
        phi_at_nodes(grid, Extreme::Least, surface.phi, node_phi);
        flip.update_from_grid(grid, &flow.velocity, Some(SprayRule { node_phi, gravity_dv }));
        support_spray(&mut flip.particles, &flow.sampler(flip.interpolation));
        monitor.watch.lap(|seconds| &mut seconds.advection);

        // 6. Make the air divergence-free too, and hand the velocity to Curl-Flow for the next step.
        let report = air.project(&flow.solids, &mut flow.velocity, scratch);
        monitor.solves.air = monitor.solves.air.and(report);
        flow.extend_into_solids();
        flow.update_curl_flow();
        monitor.watch.lap(|seconds| &mut seconds.potential);

        // 7. Shift the particles towards an even density.
        if self.corrects_volume {
            let sampler = flow.sampler(flip.interpolation);
            correct_volume(&mut flip.particles, level_set, surface, projection, &sampler, scratch);
        }
        monitor.watch.lap(|seconds| &mut seconds.particles);
        Ok(())
    }

    /// Gives the particles an initial velocity, and finds their surface. [`Self::start`] goes on from there.
    pub fn fill(&mut self, flow: &mut FlowField<D>) {
        self.prepare_for_solids(flow);
        let Self { flip, sources, level_set, scratch, .. } = self;
        let grid = &flow.grid().clone();
        fill_velocity_ghosts(grid, &mut flow.velocity);
        flip.set_from_grid(grid, &flow.velocity, None);
        sort_and_pour(flip, sources, flow, &(0.0..0.0));
        let count = flip.transfer_to_grid(grid, &mut flow.velocity, scratch);
        level_set.rebuild(&flow.solids, count, flip.pattern.per_cell());
    }

    /// Makes frame 0, by stages 4 to 6 of a step.
    pub fn start(
        &mut self,
        flow: &mut FlowField<D>,
        solid_speed: f32,
        monitor: &mut Monitor,
    ) -> Result<(), Unsolved> {
        let Self { flip, separation, projection, air, scratch, .. } = self;
        let grid = &flow.grid().clone();
        impose_sides(grid, &mut flow.velocity);
        let surface = FreeSurface::new(&self.level_set.phi);
        let (surface, report) =
            separation.project(projection, &flow.solids, surface, &mut flow.velocity, scratch);
        monitor.projected(report, flow, Some(surface))?;
        let extrapolation =
            air_extrapolation(self.timing, monitor, solid_speed, self.viscosity.as_ref());
        air.extrapolate(&flow.solids, surface, extrapolation, &mut flow.velocity, scratch);
        flow.extend_into_solids();
        let [node_phi] = scratch.fields();
        phi_at_nodes(grid, Extreme::Least, surface.phi, node_phi);
        flip.set_from_grid(
            grid,
            &flow.velocity,
            Some(SprayRule { node_phi, gravity_dv: [0.0; D] }),
        );
        monitor.solves.air = air.project(&flow.solids, &mut flow.velocity, scratch);
        flow.extend_into_solids();
        flow.update_curl_flow();
        monitor.watch.lap(|seconds| &mut seconds.potential);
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
        source.choked = source.is_choked(&flow.chambers, &flip.particles);
        if !source.choked {
            let interpolation = flip.interpolation;
            flow.with_volume(Some(&source.shape), interpolation, |volume| {
                source.pour(flip, volume, step)
            });
            flip.sort(flow.grid());
        }
    }
}

/// How the velocity is extrapolated into the air for the coming step.
fn air_extrapolation<const D: usize>(
    timing: Timing,
    monitor: &Monitor,
    solid_speed: f32,
    viscosity: Option<&Viscosity<D>>,
) -> AirExtrapolation {
    let dt = timing.longest_step(monitor.kinetics.top_speed, solid_speed);
    AirExtrapolation {
        travel: f64::from(monitor.kinetics.top_speed) * dt / timing.cell_size,
        // Continuing a constant brakes a spinning blob. Continuing the gradient amplifies noise,
        // unless viscosity has smoothed it away.
        slope: viscosity.map_or(0.0, |viscosity| (viscosity.rate * dt as f32).min(1.0)),
    }
}
