//! A scene's state on one fixed grid, and how that state takes a step.

use super::clock::Clock;
use super::fluid::Fluid;
use crate::grid::{Direction, Side};
use crate::particles::Particles;
use crate::scene::{Scene, WHITEWATER};
use crate::world::{Outcome, Step, World};

/// A keyframe this close to a frame's end, in seconds, is on it.
const SAME_TIME: f64 = 1e-9;

/// A source that turns on or off within this fraction of a frame of a step's start or goal does not
/// end a step. A very short step would make the pressure, which is a quotient by its length, noisy.
const MIN_SWITCH_MARGIN: f64 = 0.02;

/// A step may exceed its limit by this fraction, so that rounding does not add a step.
const STEP_TOLERANCE: f64 = 1e-6;

/// A stream is this many times as fast where it goes round a solid.
const SPEED_UP_ROUND_SOLIDS: f64 = 2.0;

/// A speed that crosses fewer cells than this in a frame may be rounding error, so every scene
/// accounts for that much.
const MIN_EXPECTED_TRAVEL: f64 = 0.1;

/// The parts of a run on one grid. Each part guards its own state.
pub(crate) struct Solver<const D: usize> {
    /// In an adaptive domain, the scene that is cropped to the present window.
    pub scene: Scene,
    pub clock: Clock,
    pub world: World<D>,
    pub fluid: Fluid<D>,
    /// The solids' volume at time 0, in cells.
    pub initial_solid_volume: f64,
}

impl<const D: usize> Solver<D> {
    /// Whether the last step ended a frame, or there has been none.
    pub fn is_at_frame(&self) -> bool {
        self.clock.time == self.world.limits.frame_time(self.clock.frame)
    }

    /// Clears what is added up over a frame.
    pub fn begin_frame(&mut self) {
        self.clock.frame_steps = 0;
        self.world.monitor.begin_frame();
        self.world.obstacles.loads_mut().begin_frame();
    }

    /// Cuts the rest of the frame into equal steps, and returns the first. A step also ends where an
    /// obstacle's velocity changes at a keyframe, and where a source turns on or off.
    pub fn plan_step(&mut self) -> Step {
        let start = self.clock.time;
        let limits = &mut self.world.limits;
        let frame_end = limits.frame_time(self.clock.frame + 1);
        let mut goal = match self.world.obstacles.next_keyframe(start) {
            Some(keyframe) if keyframe < frame_end - SAME_TIME => keyframe,
            _ => frame_end,
        };
        if limits.settings().steps_per_frame.is_none() {
            let margin = MIN_SWITCH_MARGIN * limits.frame_time(1);
            goal = self.fluid.next_switch(&(start + margin..goal - margin)).unwrap_or(goal);
        }

        // A source that turns on just at the goal does not limit the steps before it.
        let until_goal = start..goal - SAME_TIME;
        let for_fire =
            self.fluid.smoke().map_or(f64::INFINITY, |smoke| smoke.longest_step(&until_goal));
        limits.look_ahead(self.fluid.max_outflow(&until_goal), for_fire);
        let steps = ((goal - start) / self.world.longest_step() - STEP_TOLERANCE).ceil().max(1.0);
        let end = if steps == 1.0 { goal } else { start + (goal - start) / steps };
        Step { span: start..end, number: self.clock.step, remaining: steps as usize }
    }

    /// Takes a step. The clock moves on even if the step fails, so that messages give its end.
    pub fn take_step(&mut self, step: &Step) -> Outcome {
        let world = &mut self.world;
        world.monitor.begin_step();
        world.limits.raise_given_speed(self.fluid.max_outflow(&step.span));
        for set in &mut world.tracers {
            set.emit(&world.flow, &step.span);
        }
        let expected_speed = self.bounded_speed(SPEED_UP_ROUND_SOLIDS) as f32;
        if let Fluid::Gas(gas, _) = &mut self.fluid {
            gas.set_expected_speed(expected_speed);
        }

        let outcome = self.fluid.step(step, &mut self.world);

        self.clock.time = step.span.end;
        self.clock.step += 1;
        self.clock.frame_steps += 1;
        let World { flow, obstacles, limits, monitor, .. } = &mut self.world;
        let face_area = flow.lattice().cell_volume() / flow.cell_size();
        let squeezed = self.fluid.projection().compression().total * face_area * step.dt();
        monitor.interventions_mut().fluid_squeezed += squeezed;
        // A free body's speed is a result, and no more to be trusted than the fluid's.
        if obstacles.has_scripted_movers() {
            limits.raise_given_speed(obstacles.max_speed());
        }
        outcome
    }

    /// Moves on to the next frame if the last step has reached it, and returns whether it has.
    pub fn finish_frame_if_reached(&mut self) -> bool {
        let is_reached = self.clock.time >= self.world.limits.frame_time(self.clock.frame + 1);
        if is_reached {
            self.clock.frame += 1;
        }
        is_reached
    }

    /// The top speed that the scene accounts for, in m/s. A force can go on accelerating the flow
    /// along a periodic axis, and so can buoyancy if that axis is the vertical one.
    pub fn expected_speed(&self) -> f64 {
        let World { flow, limits, .. } = &self.world;
        let mut endless_acceleration = 0.0;
        if flow.grid().periodic(self.scene.up()) {
            endless_acceleration = limits.acceleration();
        } else if (0..D).any(|axis| flow.grid().periodic(axis)) {
            endless_acceleration = limits.acceleration() - limits.settings().buoyancy;
        }
        self.bounded_speed(1.0) + f64::from(endless_acceleration) * self.clock.time
    }

    /// `factor · U_given + √(2 a L)`, plus the speeds of expansion and of ripples. `U_given` is the
    /// highest speed that the scene has given anything, `a` the largest acceleration, and `L` the
    /// domain's length.
    fn bounded_speed(&self, factor: f64) -> f64 {
        let World { flow, limits, .. } = &self.world;
        let acceleration = f64::from(limits.acceleration());
        let from_forces = (2.0 * acceleration * flow.lattice().size().max_element()).sqrt();
        let given = factor * f64::from(limits.max_given_speed());
        let expected = given + from_forces + self.scene.expansion_speed() + limits.ripple_speed();
        expected.max(MIN_EXPECTED_TRAVEL * flow.cell_size() * limits.settings().fps)
    }

    pub fn has_inflow(&self) -> bool {
        let grid = self.world.flow.grid();
        Direction::all::<D>().any(|direction| matches!(grid.side(direction), Side::Inflow(_)))
    }

    /// Whether an inflow, a moving obstacle or an expansion displaces fluid.
    pub fn is_driven(&self) -> bool {
        self.world.obstacles.max_speed() > 0.0
            || self.has_inflow()
            || self.fluid.expansion().is_some()
    }

    /// Each particle set with its name: the tracers, the fluid's own particles, and the whitewater.
    pub fn particle_sets(&self) -> impl Iterator<Item = (&str, &Particles<D>)> {
        let tracers = self.world.tracers.iter().map(|set| (set.name(), set.particles()));
        let fluid = self.fluid.flip().map(|flip| ("fluid", flip.particles()));
        let whitewater = self.fluid.liquid().and_then(|liquid| liquid.whitewater());
        tracers.chain(fluid).chain(whitewater.map(|set| (WHITEWATER, set.particles())))
    }
}
