//! The step of a gas, which fills the domain. This file has the first-order step, and the stages that
//! all three kinds share.

mod mapped;
mod midpoint;

use std::mem::swap;
use std::ops::Range;

pub(super) use self::mapped::Mapped;

use super::flow::{FlowField, Midway};
use super::monitor::Unsolved;
use super::sweep::Sweep;
use super::world::{Step, World};
use crate::fluid::forces::Force;
use crate::fluid::{
    Advection, Flip, Projection, Scheme, Streamlines, VelocitySource, Viscosity, brake_backflow,
    is_on,
};
use crate::gas::Smoke;
use crate::grid::{Faces, Scratch};
use crate::linalg::Guess;
use crate::particles::{Integrator, Interpolation, Sampler, Snapshot};
use crate::solids::Chambers;

type Outcome = Result<(), Unsolved>;

pub(super) struct Gas<const D: usize> {
    pub smoke: Smoke,
    /// Particles that carry the velocity, in place of `scheme`.
    pub flip: Option<Flip<D>>,
    pub scheme: Scheme,
    /// Whether frame 0's velocity is kept.
    pub steady: bool,
    /// The velocity outside the open sides, in m/s, if there is no inflow to give it.
    pub wind: [f32; D],
    pub forces: Vec<Box<dyn Force<D>>>,
    pub sources: Vec<VelocitySource<D>>,
    pub sweeps: Vec<Sweep>,
    pub viscosity: Option<Viscosity<D>>,
    pub projection: Projection<D>,
    /// The seconds for which the projection's pressure acted, or 0 if it was an impulse.
    pub pressure_span: f64,
    pub scratch: Scratch,
}

/// How a gas gets through a step, with what that needs beyond the gas.
pub(super) enum Stepper<const D: usize> {
    FirstOrder,
    /// With its working space.
    Midpoint(Box<[Faces<D>; 3]>),
    Mapped(Box<Mapped<D>>),
}

impl<const D: usize> Gas<D> {
    pub fn step(&mut self, stepper: &mut Stepper<D>, step: &Step, world: &mut World<D>) -> Outcome {
        self.move_sources(&step.span, world);
        match stepper {
            _ if self.steady => {
                world.move_particles(step, 0.0, None);
                let chambers = world.flow.chambers.clone();
                let epoch = (!matches!(stepper, Stepper::FirstOrder)).then_some((0.0, None));
                self.advect_smoke(step, world, &chambers, epoch)
            }
            Stepper::FirstOrder => self.first_order_step(step, world),
            Stepper::Midpoint(spare) => self.midpoint_step(spare.each_mut(), step, world),
            Stepper::Mapped(mapped) => mapped.step(self, step, world),
        }
    }

    fn first_order_step(&mut self, step: &Step, world: &mut World<D>) -> Outcome {
        // 1. Move the particles through the last step's velocity, and then the obstacles.
        world.move_particles(step, 0.0, self.flip.as_mut());
        let before = world.flow.chambers.clone();
        self.move_obstacles(&step.span, step.span.end, world);

        // 2. Advect the smoke and the velocity.
        self.advect_smoke(step, world, &before, None)?;
        let advection = self.advection(&before, world.flow, step.dt());
        let carried =
            advection.carried(&world.flow.velocity, &world.flow.velocity, &mut self.scratch);
        swap(&mut world.flow.velocity, carried);
        self.transfer_to_grid(world);

        // 3. Add the forces, and let the sources and the sides set their faces.
        self.brake_backflow(world.flow, step.dt());
        self.push(&step.span, world)?;

        // 4. Project. With viscosity, diffuse and project again.
        self.project(step.dt(), Guess::Previous, world)?;
        if self.diffuse(&step.span, step.dt(), 1.0, world)? {
            self.project(0.0, Guess::Zero, world)?;
        }

        // 5. Hand the new velocity to the particles, and to Curl-Flow for the next step.
        self.transfer_to_particles(world);
        update_curl_flow(world);
        Ok(())
    }

    /// Makes frame 0 from an initial velocity.
    pub fn start(&mut self, world: &mut World<D>) -> Outcome {
        world.evaluate(&mut self.forces, &(0.0..0.0))?;
        self.move_sources(&(0.0..0.0), world);
        self.emit(&(0.0..0.0), world)?;
        self.settle(Guess::Previous, world)
    }

    /// Projects a velocity that no step has made, and hands it on.
    pub fn settle(&mut self, guess: Guess, world: &mut World<D>) -> Outcome {
        world.allow_squeezing(&mut self.projection);
        let (flow, projection, scratch) =
            (&mut *world.flow, &mut self.projection, &mut self.scratch);
        flow.fill_ghosts();
        flow.impose_sides();
        projection.assemble(&flow.solids, None, scratch);
        let report = projection.project(&flow.solids, None, &mut flow.velocity, guess, scratch);
        world.monitor.projected(report, flow, None)?;
        flow.extend_into_solids();
        if let Some(flip) = &mut self.flip {
            flip.set_from_grid(flow.grid(), &flow.velocity, None);
        }
        update_curl_flow(world);
        Ok(())
    }

    fn move_sources(&mut self, step: &Range<f64>, world: &mut World<D>) {
        for sweep in &self.sweeps {
            sweep.cover(
                step,
                (world.flow.grid(), &world.flow.lattice),
                &mut self.smoke.sources,
                &mut self.sources,
            );
        }
        world.monitor.watch.lap(|seconds| &mut seconds.forces);
    }

    /// As [`World::move_obstacles`].
    fn move_obstacles(
        &mut self,
        span: &Range<f64>,
        now: f64,
        world: &mut World<D>,
    ) -> Option<Midway<D>> {
        let before = world.move_obstacles(span, now, self.flip.as_mut())?;
        self.projection.assemble(&world.flow.solids, None, &mut self.scratch);
        world.monitor.watch.lap(|seconds| &mut seconds.obstacles);
        Some(before)
    }

    /// The velocity's advection. With particles it stays only on the faces that none reaches, so first order will do.
    fn advection<'a>(
        &self,
        before: &'a Chambers<D>,
        flow: &'a FlowField<D>,
        dt: f64,
    ) -> Advection<'a, D> {
        Advection {
            before: &before.solids,
            after: &flow.solids,
            scheme: if self.flip.is_some() { Scheme::SemiLagrangian } else { self.scheme },
            dt_over_h: dt as f32 / flow.lattice.cell_size as f32,
        }
    }

    /// Carries the smoke along the present velocity, and lets the sources set it. It follows Curl-Flow
    /// if it is given the arguments of [`curl_flow`].
    fn advect_smoke(
        &mut self,
        step: &Step,
        world: &mut World<D>,
        before: &Chambers<D>,
        curl: Option<(f64, Option<&Midway<D>>)>,
    ) -> Outcome {
        let flow = &*world.flow;
        let sampler = curl.map(|(epoch, midway)| curl_flow(flow, epoch, midway));
        let streamlines = sampler.as_ref().map(|sampler| streamlines(flow, sampler, step.dt()));
        let advection =
            Advection { scheme: self.scheme, ..self.advection(before, flow, step.dt()) };
        let paths = (&flow.velocity, streamlines);
        self.smoke.advect(
            &advection,
            [before, &flow.chambers],
            paths,
            (&step.span, self.projection.expansion.as_ref()),
            &mut self.scratch,
        );
        world.monitor.watch.lap(|seconds| &mut seconds.advection);
        self.emit(&step.span, world)
    }

    /// Lets the sources set the smoke, and fuel burn. What they add of gas goes to the next projections.
    fn emit(&mut self, step: &Range<f64>, world: &mut World<D>) -> Outcome {
        let (flow, expansion) = (&*world.flow, &mut self.projection.expansion);
        self.smoke.emit(&flow.chambers, step);
        self.smoke.react(&flow.chambers, step, flow.lattice.cell_size, expansion.as_mut());
        let trapped = expansion
            .as_mut()
            .and_then(|expansion| expansion.settle(&flow.chambers, &mut self.scratch));
        world.monitor.watch.lap(|seconds| &mut seconds.forces);
        match trapped.filter(|_| !world.obstacles.may_squeeze()) {
            Some(cell) => Err(Unsolved::Sealed(cell)),
            None => Ok(()),
        }
    }

    fn transfer_to_grid(&mut self, world: &mut World<D>) {
        if let Some(flip) = &mut self.flip {
            flip.sort(world.flow.grid());
            flip.transfer_to_grid(
                &world.flow.solids.grid,
                &mut world.flow.velocity,
                &mut self.scratch,
            );
        }
        world.monitor.watch.lap(|seconds| &mut seconds.advection);
    }

    fn transfer_to_particles(&mut self, world: &mut World<D>) {
        world.flow.extend_into_solids();
        if let Some(flip) = &mut self.flip {
            flip.update_from_grid(world.flow.grid(), &world.flow.velocity, None);
        }
        world.monitor.watch.lap(|seconds| &mut seconds.advection);
    }

    /// The wind is the mean of the inflows if there are any, but nothing along an axis that a wall blocks.
    fn brake_backflow(&self, flow: &mut FlowField<D>, dt: f64) {
        let grid = &flow.solids.grid;
        let mut wind = flow.inflows.mean(grid).unwrap_or(self.wind);
        grid.walls().for_each(|(axis, _)| wind[axis] = 0.0);
        brake_backflow(grid, &mut flow.velocity, wind, (dt / flow.lattice.cell_size) as f32);
    }

    /// Adds what the forces and buoyancy give during a span, and lets the sources and the sides set their faces.
    fn push(&mut self, span: &Range<f64>, world: &mut World<D>) -> Outcome {
        world.evaluate(&mut self.forces, span)?;
        world.apply_forces(&mut self.forces, span, &mut self.scratch);
        let flow = &mut *world.flow;
        self.smoke.add_buoyancy(
            &flow.solids.grid,
            &mut flow.velocity,
            (span.end - span.start) as f32,
        );
        self.impose(span, flow);
        world.monitor.watch.lap(|seconds| &mut seconds.forces);
        Ok(())
    }

    fn impose(&self, span: &Range<f64>, flow: &mut FlowField<D>) {
        let sources = self.sources.iter().filter(|source| is_on(&source.active, span));
        sources.for_each(|source| source.impose(&mut flow.velocity));
        flow.impose_sides();
    }

    /// Projects the velocity, which has gone without pressure for so many `seconds`.
    fn project(&mut self, seconds: f64, guess: Guess, world: &mut World<D>) -> Outcome {
        let coupling = world.couple(&mut self.projection, None, seconds);
        let FlowField { solids, velocity, .. } = &mut *world.flow;
        let report = self.projection.project(solids, None, velocity, guess, &mut self.scratch);
        if guess == Guess::Previous {
            self.pressure_span = seconds;
        }
        world.projected(report, (self.projection.solution(guess), seconds), None)?;
        world.release(coupling, &mut self.projection, None, &mut self.scratch)
    }

    /// If there is viscosity, diffuses for `dt` seconds with the sources of a span, and returns true.
    /// The obstacles are booked `share` times the drag.
    fn diffuse(
        &mut self,
        span: &Range<f64>,
        dt: f64,
        share: f64,
        world: &mut World<D>,
    ) -> Result<bool, Unsolved> {
        let Some(viscosity) = &mut self.viscosity else { return Ok(false) };
        let sources: Vec<_> =
            self.sources.iter().filter(|source| is_on(&source.active, span)).collect();
        world.diffuse(viscosity, (None, &sources), dt)?;
        world.dragged(&viscosity.reaction, share);
        Ok(true)
    }
}

fn update_curl_flow<const D: usize>(world: &mut World<D>) {
    world.flow.update_curl_flow();
    world.monitor.watch.lap(|seconds| &mut seconds.potential);
}

/// Curl-Flow during a step, with the solids where they are `epoch` seconds into it. If they have
/// moved on since, it is `midway` that has them so.
fn curl_flow<'a, const D: usize>(
    flow: &'a FlowField<D>,
    epoch: f64,
    midway: Option<&'a Midway<D>>,
) -> Sampler<'a, D> {
    let present = flow.sampler(Interpolation::CurlFlow, epoch);
    match midway {
        Some(Midway { curl, warp }) => {
            Sampler { start: Snapshot { curl, ..present.start }, warp: warp.as_ref(), ..present }
        }
        None => present,
    }
}

fn streamlines<'a, const D: usize>(
    flow: &FlowField<D>,
    sampler: &'a Sampler<'a, D>,
    dt: f64,
) -> Streamlines<'a, D> {
    Streamlines {
        integrator: Integrator { sampler, cell_size: flow.lattice.cell_size as f32 },
        dt: dt as f32,
    }
}
