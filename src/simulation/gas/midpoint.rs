//! The second-order step of a gas.
//!
//! Along a particle's path, `u(t + Δt) = u(t) + ½ Δt (a(t) + a(t + Δt))`, where `a` is all that
//! accelerates it. Advecting and then projecting puts the whole pressure at the path's end, which is
//! what loses a vortex its energy. Here a rough half step gives both the velocity that the paths follow
//! and the pressure at their start, and the last projection gives that at their end.

use std::mem::swap;
use std::ops::Range;

use super::{Gas, Outcome, update_curl_flow};
use crate::fluid::{Advection, Scheme};
use crate::grid::{Faces, assign};
use crate::linalg::Guess;
use crate::simulation::world::{Step, World};
use crate::solids::Chambers;

impl<const D: usize> Gas<D> {
    /// `start` will hold the velocity at the paths' start, with the first half of its acceleration. The other two
    /// are working space for viscosity.
    pub(super) fn midpoint_step(
        &mut self,
        [start, a, b]: [&mut Faces<D>; 3],
        step: &Step,
        world: &mut World<D>,
    ) -> Outcome {
        let ([first, second], half) = (step.halves(), 0.5 * step.dt());
        let before = world.flow.chambers.clone();

        // 1. Add the first half of the forces and of viscosity.
        if let Some(flip) = &mut self.flip {
            flip.note_velocity(&world.flow.velocity);
        }
        self.first_kick(&first, half, [start, a, b], world)?;

        // 2. Predict the velocity halfway through the step. Give the carried one that pressure too, and
        // the braking at open sides that it balances.
        assign(start, &world.flow.velocity);
        self.predict(&first, world)?;
        swap(start, &mut world.flow.velocity);
        self.brake_backflow(world.flow, half);
        self.projection.push_ahead(&world.flow.solids, 1.0, &mut world.flow.velocity);
        world.flow.extend_into_solids();
        if let Some(flip) = &mut self.flip {
            flip.add_change(world.flow.grid(), &world.flow.velocity, [0.0; D]);
        }
        swap(start, &mut world.flow.velocity);

        // 3. Let the predicted velocity carry everything through the whole step.
        let middle = world.flow.chambers.clone();
        self.carry_passengers(step, &before, world)?;
        let advection = self.advection(&middle, world.flow, step.dt());
        let carried = advection.carried(start, &world.flow.velocity, &mut self.scratch);
        swap(&mut world.flow.velocity, carried);
        self.transfer_to_grid(world);

        // 4. Add the second half of the forces and of viscosity, and project.
        self.brake_backflow(world.flow, half);
        self.last_kick(&second, [half, step.dt()], world)?;
        self.finish(step, world);
        Ok(())
    }

    /// Adds the forces of a span, and `viscous` seconds of viscosity as it is at the span's start.
    ///
    /// An explicit step would do the latter, but blows up. So with `R` an implicit step, and `b` what an
    /// explicit one would add, this adds `(2R - R²) b`. That is `b` to second order, yet never more than
    /// twice the velocity. Forces and pressure are part of `b`, so a steady flow is left as it is.
    pub(super) fn first_kick(
        &mut self,
        span: &Range<f64>,
        viscous: f64,
        [start, given, once]: [&mut Faces<D>; 3],
        world: &mut World<D>,
    ) -> Outcome {
        if self.viscosity.is_none() {
            self.push(span, world)?;
            world.flow.extend_into_solids();
            return Ok(());
        }
        let share = self.pressure_share(span, viscous);
        let combine = |ours: &mut Faces<D>, theirs: &Faces<D>, own: f32, other: f32| {
            ours.iter_mut()
                .zip(theirs)
                .for_each(|(ours, theirs)| ours.combine(theirs, |a, b| own * a + other * b));
        };
        assign(start, &world.flow.velocity);
        self.push(span, world)?;
        self.projection.push(&world.flow.solids, share, &mut world.flow.velocity);
        assign(given, &world.flow.velocity);
        combine(given, start, 1.0, -1.0);
        self.diffuse(span, viscous, 0.0, world)?;
        assign(once, &world.flow.velocity);
        combine(&mut world.flow.velocity, given, 1.0, 1.0);
        world.flow.impose_sides();
        self.diffuse(span, viscous, 0.0, world)?;
        // u + 2 (once - u) - (twice - once)
        combine(&mut world.flow.velocity, once, -1.0, 3.0);
        combine(&mut world.flow.velocity, start, 1.0, -1.0);
        self.projection.push(&world.flow.solids, -share, &mut world.flow.velocity);
        self.impose(span, world.flow);
        world.flow.extend_into_solids();
        Ok(())
    }

    /// Adds the forces of a span and `viscous` seconds of viscosity, and projects. The drag on obstacles
    /// is taken to have lasted `dragged` seconds.
    pub(super) fn last_kick(
        &mut self,
        span: &Range<f64>,
        [viscous, dragged]: [f64; 2],
        world: &mut World<D>,
    ) -> Outcome {
        self.push(span, world)?;
        if self.viscosity.is_some() {
            // Without the pressure that it balances, viscosity would leave a slip along no-slip surfaces.
            let share = self.pressure_share(span, viscous);
            self.projection.push(&world.flow.solids, share, &mut world.flow.velocity);
            self.diffuse(span, viscous, dragged / viscous, world)?;
            self.projection.push(&world.flow.solids, -share, &mut world.flow.velocity);
        }
        self.project(span.end - span.start, Guess::Previous, world)
    }

    /// The multiple of the last pressure that stands for a span, if viscosity acts for just as long.
    fn pressure_share(&self, span: &Range<f64>, viscous: f64) -> f32 {
        let seconds = span.end - span.start;
        let is_known = self.pressure_span > 0.0 && (viscous / seconds - 1.0).abs() < 1e-3;
        if is_known { (seconds / self.pressure_span) as f32 } else { 0.0 }
    }

    /// Carries the velocity and the obstacles through the `first` half of a step. Projects the velocity, and
    /// hands it to Curl-Flow.
    fn predict(&mut self, first: &Range<f64>, world: &mut World<D>) -> Outcome {
        let (seconds, before) = (first.end - first.start, world.flow.chambers.clone());
        self.move_obstacles(first, first.start, world);
        let advection =
            Advection { scheme: Scheme::Straight, ..self.advection(&before, world.flow, seconds) };
        let carried =
            advection.carried(&world.flow.velocity, &world.flow.velocity, &mut self.scratch);
        swap(&mut world.flow.velocity, carried);
        self.brake_backflow(world.flow, seconds);
        self.end_prediction(first, world)
    }

    /// What follows the advection and the braking in [`Self::predict`].
    pub(super) fn end_prediction(&mut self, span: &Range<f64>, world: &mut World<D>) -> Outcome {
        let seconds = span.end - span.start;
        self.impose(span, world.flow);
        world.monitor.watch.lap(|seconds| &mut seconds.advection);
        self.project(seconds, Guess::Previous, world)?;
        world.flow.extend_into_solids();
        update_curl_flow(world);
        Ok(())
    }

    /// Moves the particles and the smoke through a step by the predicted velocity, and the obstacles to
    /// its end.
    pub(super) fn carry_passengers(
        &mut self,
        step: &Step,
        before: &Chambers<D>,
        world: &mut World<D>,
    ) -> Outcome {
        let ([_, second], half) = (step.halves(), 0.5 * step.dt());
        world.move_particles(step, half, self.flip.as_mut());
        let midway = self.move_obstacles(&second, second.end, world);
        self.advect_smoke(step, world, before, Some((half, midway.as_ref())))
    }

    /// Hands the velocity at a step's end to the particles. The next step starts with a Curl-Flow of
    /// its own, so only the tracers' velocities in a frame need this one.
    pub(super) fn finish(&mut self, step: &Step, world: &mut World<D>) {
        self.transfer_to_particles(world);
        if step.left == 1 && !world.tracers.is_empty() {
            update_curl_flow(world);
        }
    }
}
