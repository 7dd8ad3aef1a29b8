//! The steps of a gas that is carried by [long maps](crate::gas::FlowMap).
//!
//! Within a map the grid holds the guide, which leaps from the middle of one step to that of the next.
//! Forces act where the steps meet. Viscosity acts at the map's two ends, half at each. A map of one step would cost
//! three times as much as a [plain step](super::midpoint), and gain next to nothing, so that is taken instead.

use std::mem::swap;
use std::ops::Range;

use super::{Gas, Outcome, curl_flow, streamlines};
use crate::fluid::{Advection, Scheme};
use crate::gas::{FlowMap, Guide, longest_map};
use crate::grid::{Faces, Grid, assign};
use crate::simulation::flow::FlowField;
use crate::simulation::timing::Timing;
use crate::simulation::world::{Step, World};

/// A map ends before `ν t / h²` passes this. By then viscosity blurs more than interpolation does.
const MAX_DIFFUSION: f64 = 0.25;

/// It also ends before the fastest fluid has crossed this many cells, in 2D and in 3D. Longer maps
/// are strained so far that they feed energy into the vortices.
const MAX_TRAVEL: [f64; 2] = [6.0, 3.0];

pub(crate) struct Mapped<const D: usize> {
    pub map: FlowMap<D>,
    /// The steps that the map is to have, and the seconds of viscosity that it began with.
    pub plan: (usize, f64),
}

impl<const D: usize> Mapped<D> {
    /// Shortens the steps, so that a map and a frame have room for two.
    pub fn make_room(timing: &mut Timing) {
        timing.cfl = timing.cfl.min(0.499 * MAX_TRAVEL[D - 2]);
        timing.least_steps = 2.0;
    }

    pub fn new(grid: &Grid<D>, scalars: usize) -> Self {
        Self { map: FlowMap::new(grid, scalars), plan: (0, 0.0) }
    }

    pub(super) fn step(&mut self, gas: &mut Gas<D>, step: &Step, world: &mut World<D>) -> Outcome {
        let ([first, _], half) = (step.halves(), 0.5 * step.dt());
        let (grid, before) = (&world.flow.grid().clone(), world.flow.chambers.clone());

        // 1. Add the forces from the last step's middle to this one's, and take the guide there.
        let leap = first.start - self.map.steps.last().map_or(0.0, |dt| 0.5 * dt)..first.end;
        if self.map.steps.is_empty() {
            let steps = planned_steps(gas, step, world);
            if steps == 1 {
                return gas.midpoint_step(self.map.spare(), step, world);
            }
            self.plan = (steps, steps as f64 * half);
            gas.first_kick(&leap, self.plan.1, self.map.spare(), world)?;
            self.map.begin(grid, &world.flow.velocity, &gas.smoke);
        } else {
            assign(self.map.last_guide(), &world.flow.velocity);
            gas.push(&leap, world)?;
            self.map.note_kick(grid, &world.flow.velocity);
            world.flow.extend_into_solids();
        }
        let [spare, ..] = self.map.spare();
        gas.leap(&leap, spare, world)?;

        // 2. Let the guide carry the particles, the smoke and the map through the step.
        gas.carry_passengers(step, &before, world)?;
        gas.smoke.source_cells(&step.span).for_each(|cell| self.map.emitted[cell] = 1.0);
        if let Some(fire) = &gas.smoke.fire {
            self.map
                .emitted
                .combine(&fire.flame, |mark, flame| if flame > 0.0 { 1.0 } else { mark });
        }
        let sampler = curl_flow(world.flow, half, None);
        self.map.extend(streamlines(world.flow, &sampler, step.dt()), step.dt());
        world.monitor.watch.lap(|seconds| &mut seconds.advection);
        if self.map.steps.len() < self.plan.0 && step.left > 1 {
            return Ok(());
        }
        self.end(gas, step, world)
    }

    /// Takes the guide to the step's end, and replaces it and the smoke by what the map gives.
    fn end(&mut self, gas: &mut Gas<D>, step: &Step, world: &mut World<D>) -> Outcome {
        let (map, flow, half) = (&mut self.map, &mut *world.flow, 0.5 * step.dt());
        let chambers = flow.chambers.clone();
        let advection =
            Advection { scheme: Scheme::SemiLagrangian, ..gas.advection(&chambers, flow, half) };
        let carried = advection.carried(&flow.velocity, &flow.velocity, &mut gas.scratch);
        swap(&mut flow.velocity, carried);
        gas.brake_backflow(flow, half);

        let last = map.steps.len() - 1;
        for number in (0..=last).rev() {
            if number < last {
                flow.curl.update(&map.joints[number].guide);
            }
            let (sampler, dt) = (curl_flow(flow, half, None), map.steps[number]);
            let forces = gas.scratch.faces_and_field().0;
            map.trace_back(number, streamlines(flow, &sampler, dt), forces);
        }
        let FlowField { solids, velocity, inflows, extrapolation, .. } = flow;
        let extend = &mut |faces: &mut _| {
            inflows.impose_sides(&solids.grid, faces);
            extrapolation.apply(solids, faces);
            inflows.fill_ghosts(&solids.grid, faces);
        };
        map.map_velocity(Guide { solids, velocity, extend }, &mut gas.projection, &mut gas.scratch);
        map.map_smoke(
            &mut gas.smoke,
            &chambers,
            &flow.velocity,
            flow.lattice.cell_size,
            &mut gas.scratch,
        );
        world.monitor.watch.lap(|seconds| &mut seconds.advection);

        // The map may have been shorter than planned, if the flow slowed down.
        let seconds: f64 = map.steps.drain(..).sum();
        let [_, second] = step.halves();
        gas.last_kick(&second, [(seconds - self.plan.1).max(half), seconds], world)?;
        gas.finish(step, world);
        Ok(())
    }
}

impl<const D: usize> Gas<D> {
    /// Takes the guide through a span to second order, with a single projection.
    ///
    /// Half of the last pressure acts before the advection. It is taken back where the paths end, and the
    /// projection there finds the whole of the new one.
    fn leap(&mut self, span: &Range<f64>, carried: &mut Faces<D>, world: &mut World<D>) -> Outcome {
        let (flow, seconds) = (&mut *world.flow, span.end - span.start);
        let chambers = flow.chambers.clone();
        let share = if self.pressure_span > 0.0 {
            (0.5 * seconds / self.pressure_span).min(1.0) as f32
        } else {
            0.0
        };
        let early = f64::from(share) * self.pressure_span;
        assign(carried, &flow.velocity);
        self.brake_backflow(flow, early);
        self.projection.push_ahead(&flow.solids, share, &mut flow.velocity);
        flow.extend_into_solids();
        swap(carried, &mut flow.velocity);

        let halfway = Advection {
            scheme: Scheme::Straight,
            ..self.advection(&chambers, flow, 0.5 * seconds)
        };
        let middle = halfway.carried(carried, &flow.velocity, &mut self.scratch);
        swap(&mut flow.velocity, middle);
        flow.impose_sides();
        flow.extend_into_solids();
        let end = self.advection(&chambers, flow, seconds).carried(
            carried,
            &flow.velocity,
            &mut self.scratch,
        );
        swap(&mut flow.velocity, end);
        self.brake_backflow(flow, seconds - early);
        self.projection.push(&flow.solids, -share, &mut flow.velocity);
        self.end_prediction(span, world)
    }
}

/// The steps in a map that begins with this one. Maps share what is left of the frame evenly.
/// One has a single place of the solids, so while they move there is none.
fn planned_steps<const D: usize>(gas: &Gas<D>, step: &Step, world: &World<D>) -> usize {
    let diffusion =
        gas.viscosity.as_ref().map_or(0.0, |viscosity| f64::from(viscosity.rate)) * step.dt();
    let travel =
        f64::from(world.monitor.kinetics.top_speed) * step.dt() / world.flow.lattice.cell_size;
    let most = ((MAX_DIFFUSION / diffusion).min(MAX_TRAVEL[D - 2] / travel) as usize)
        .clamp(1, longest_map(D));
    if world.obstacles.move_during(&step.span) {
        1
    } else {
        step.left.div_ceil(step.left.div_ceil(most))
    }
}
