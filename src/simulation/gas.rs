//! The step of a gas, which fills the domain.

use std::ops::Range;

use super::flow::FlowField;
use super::monitor::{Monitor, Unsolved};
use super::obstacles::Obstacles;
use super::tracers::Tracers;
use crate::fluid::forces::Force;
use crate::fluid::{
    Advection, Flip, Projection, Scheme, Smoke, VelocitySource, Viscosity, brake_backflow,
    fill_velocity_ghosts, impose_sides, is_on,
};
use crate::grid::Scratch;
use crate::linalg::Guess;

pub(super) struct Gas<const D: usize> {
    pub smoke: Smoke,
    /// Particles that carry the velocity, in place of `scheme`.
    pub flip: Option<Flip<D>>,
    pub scheme: Scheme,
    /// Whether frame 0's velocity is kept.
    pub steady: bool,
    /// The velocity outside the open sides, in m/s.
    pub wind: [f32; D],
    pub forces: Vec<Box<dyn Force<D>>>,
    pub sources: Vec<VelocitySource<D>>,
    pub viscosity: Option<Viscosity<D>>,
    pub projection: Projection<D>,
    pub scratch: Scratch,
}

impl<const D: usize> Gas<D> {
    pub fn step(
        &mut self,
        step: &Range<f64>,
        flow: &mut FlowField<D>,
        obstacles: &mut Obstacles<D>,
        tracers: &mut [Tracers<D>],
        monitor: &mut Monitor,
    ) -> Result<(), Unsolved> {
        let Self { smoke, flip, forces, projection, scratch, .. } = self;
        let (grid, dt) = (&flow.grid().clone(), step.end - step.start);
        let dt_over_h = dt as f32 / flow.lattice.cell_size as f32;

        // 1. Move the particles through the last step's velocity, and then the obstacles.
        if let Some(flip) = flip {
            flow.advect_particles(flip, step);
        }
        monitor.watch.lap(|seconds| &mut seconds.particles);
        let before = flow.chambers.clone();
        if obstacles.advance(step, flow, tracers, flip.as_mut()) {
            projection.assemble(&flow.solids, None, scratch);
        }
        monitor.watch.lap(|seconds| &mut seconds.obstacles);

        // 2. Advect the smoke and the velocity.
        let advection = Advection {
            before: &before.solids,
            after: &flow.solids,
            scheme: self.scheme,
            dt_over_h,
        };
        smoke.advect(&advection, [&before, &flow.chambers], &flow.velocity, step, scratch);
        smoke.emit(&flow.chambers, step);
        if self.steady {
            monitor.watch.lap(|seconds| &mut seconds.advection);
            return Ok(());
        }
        if let Some(flip) = flip {
            // The first of these stays only on the faces that no particle reaches.
            let first_order = Advection { scheme: Scheme::SemiLagrangian, ..advection };
            first_order.velocity(&mut flow.velocity, scratch);
            flip.sort(grid);
            flip.transfer_to_grid(grid, &mut flow.velocity, scratch);
        } else {
            advection.velocity(&mut flow.velocity, scratch);
        }
        monitor.watch.lap(|seconds| &mut seconds.advection);

        // 3. Add the forces, and let the sources and the sides set their faces.
        brake_backflow(grid, &mut flow.velocity, self.wind, (dt / flow.lattice.cell_size) as f32);
        for force in forces {
            force.apply(grid, &mut flow.velocity, step, scratch);
        }
        smoke.add_buoyancy(grid, &mut flow.velocity, dt as f32);
        let sources = self.sources.iter().filter(|source| is_on(&source.active, step));
        sources.clone().for_each(|source| source.impose(&mut flow.velocity));
        impose_sides(grid, &mut flow.velocity);
        monitor.watch.lap(|seconds| &mut seconds.forces);

        // 4. Project. With viscosity, diffuse and project again.
        let report =
            projection.project(&flow.solids, None, &mut flow.velocity, Guess::Previous, scratch);
        monitor.projected(report, flow, None)?;
        if let Some(viscosity) = &mut self.viscosity {
            let sources: Vec<_> = sources.collect();
            let boundaries = obstacles.viscous_boundaries(&flow.solids, None, &sources);
            monitor.diffused(viscosity.apply(boundaries, &mut flow.velocity, dt as f32))?;
            impose_sides(grid, &mut flow.velocity);
            let report =
                projection.project(&flow.solids, None, &mut flow.velocity, Guess::Zero, scratch);
            monitor.projected(report, flow, None)?;
        }

        // 5. Hand the new velocity to the particles, and to Curl-Flow for the next step.
        flow.extend_into_solids();
        if let Some(flip) = flip {
            flip.update_from_grid(grid, &flow.velocity, None);
        }
        monitor.watch.lap(|seconds| &mut seconds.advection);
        flow.update_curl_flow();
        monitor.watch.lap(|seconds| &mut seconds.potential);
        Ok(())
    }

    /// Makes frame 0 from an initial velocity.
    pub fn start(
        &mut self,
        flow: &mut FlowField<D>,
        monitor: &mut Monitor,
    ) -> Result<(), Unsolved> {
        let Self { projection, scratch, .. } = self;
        let grid = &flow.grid().clone();
        self.smoke.emit(&flow.chambers, &(0.0..0.0));
        fill_velocity_ghosts(grid, &mut flow.velocity);
        impose_sides(grid, &mut flow.velocity);
        projection.assemble(&flow.solids, None, scratch);
        let report =
            projection.project(&flow.solids, None, &mut flow.velocity, Guess::Previous, scratch);
        monitor.projected(report, flow, None)?;
        flow.extend_into_solids();
        if let Some(flip) = &mut self.flip {
            flip.set_from_grid(grid, &flow.velocity, None);
        }
        flow.update_curl_flow();
        monitor.watch.lap(|seconds| &mut seconds.potential);
        Ok(())
    }
}
