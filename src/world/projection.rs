//! Projects the fluid together with the free bodies in it.
//!
//! A projection with free bodies has four stages:
//!
//! 1. Gravity, the impulses of a viscous solve and the contact forces that an earlier projection stored accelerate the
//!    bodies. So does Archimedes' force in a gas, and in a liquid the hydrostatic pressure between
//!    each cut cell's centre and the body's surface.
//! 2. One pressure solve moves the fluid and the bodies together (Batty, Bertails and Bridson 2007).
//!    The top of `linalg/coupling.rs` derives its matrix. A body's *twist*, which is `V` there, is its
//!    velocity and angular velocity together.
//! 3. If the reused contact forces were those of an impact, they would now throw the bodies apart.
//!    Just enough of them is then taken back to stop that rebound.
//! 4. The contacts are solved for further impulses, a few times over.
//!
//! The contact solver knows the bodies alone, and not the fluid. Forcing its velocities on the fluid
//! would give the fluid energy. So each set of impulses goes through a further pressure solve, in
//! which the fluid resists it. That also measures the fluid's added mass, which the next round of the
//! contact solver allows for. Each round adds an increment to the contacts' impulses. If the
//! increment does more work than the contact solver planned, it and its pressure are scaled down. It
//! is never scaled up: an increment that releases a contact is negative, and more of it would pull.
//!
//! *Work* here means `Σ impulse · Δtwist` over the bodies, without a factor of ½. Only ratios of it
//! are used. One added-mass factor serves for all bodies.

use std::array::from_fn;

use super::{Outcome, Stage, StepFailure, World};
use crate::fluid::pressure::{
    BodyInProjection, Compressible, Constraints, Separation, is_large_and_sealed,
};
use crate::fluid::{FreeSurface, Projection, SolveReport, measure};
use crate::grid::{Field, Scratch};
use crate::linalg::{CoupledBody, Guess, SpatialVector};
use crate::solids::Chambers;
use crate::solids::rigid::{Body, Contacts, spatial};

/// The most rounds of stage 4.
const MAX_CONTACT_ROUNDS: usize = 4;

/// A correction that would move no surface by this many cells in a step is left to the next step.
const NEGLIGIBLE_TRAVEL: f64 = 0.003;

/// Stage 3 takes the reused forces back if they part the bodies by more than this many times
/// [`NEGLIGIBLE_TRAVEL`].
const REBOUND_FACTOR: f64 = 5.0;

/// The fluid is taken to make a body at most this many times as hard to accelerate.
const MAX_MASS_FACTOR: f64 = 100.0;

/// The inputs of one projection.
pub(crate) struct PressureProblem<'a, const D: usize> {
    pub medium: Medium<'a, D>,
    /// The net flux out of each cell that is wanted, in m/s, if that is not zero.
    pub expansion: Option<&'a Field>,
    /// The seconds for which the pressure acts. It is 0 for a projection that only removes the
    /// divergence which a viscous solve has introduced.
    pub duration: f64,
    /// [`Guess::Previous`] solves for the step's pressure, which is kept as the next step's first
    /// guess. [`Guess::Zero`] solves for a correction, and leaves that pressure as it is.
    pub guess: Guess,
}

/// The fluid that is projected.
pub(crate) enum Medium<'a, const D: usize> {
    /// A gas, whose matrix is assembled already.
    Gas,
    /// A liquid, whose matrix is assembled already.
    Liquid { surface: FreeSurface<'a> },
    /// A liquid with a new surface, which may come away from ceilings during the projection.
    SeparatingLiquid { surface: FreeSurface<'a>, separation: &'a mut Separation<D> },
}

impl<const D: usize> Medium<'_, D> {
    /// The surface before the first solve.
    fn given_surface(&self) -> Option<FreeSurface<'_>> {
        match self {
            Self::Gas => None,
            Self::Liquid { surface } | Self::SeparatingLiquid { surface, .. } => Some(*surface),
        }
    }

    /// The surface that the first solve ended with.
    fn solved_surface(&self) -> Option<FreeSurface<'_>> {
        match self {
            Self::SeparatingLiquid { separation, .. } => Some(separation.surface()),
            _ => self.given_surface(),
        }
    }
}

/// Makes the flow divergence-free, moves the free bodies with it, and adds the pressure's loads to
/// the obstacles.
pub(crate) fn project<const D: usize>(
    world: &mut World<D>,
    projection: &mut Projection<D>,
    problem: PressureProblem<D>,
    scratch: &mut Scratch,
) -> Outcome {
    project_and_add_pressure(world, projection, problem, scratch, None)
}

/// As [`project`]. The pressure of every solve is also added to `pressure_sum`.
pub(super) fn project_and_add_pressure<const D: usize>(
    world: &mut World<D>,
    projection: &mut Projection<D>,
    problem: PressureProblem<D>,
    scratch: &mut Scratch,
    pressure_sum: Option<&mut Field>,
) -> Outcome {
    let PressureProblem { medium, expansion, duration, guess } = problem;
    refuse_pistons(world, medium.given_surface())?;
    let bodies = Vec::new();
    let mut solver =
        CoupledSolver { world, projection, medium, expansion, bodies, scratch, pressure_sum };
    if !solver.world.obstacles.has_bodies() {
        return solver.solve_and_record(guess, duration);
    }
    let next_step = solver.world.longest_step();
    let negligible_speed = NEGLIGIBLE_TRAVEL * solver.world.flow.cell_size() / next_step;
    let mut contacts = solver.world.obstacles.find_contacts(duration, next_step);

    solver.accelerate_bodies(&contacts, duration);
    solver.solve_and_record(guess, duration)?;
    solver.take_back_rebound(&mut contacts, negligible_speed)?;
    solver.resolve_contacts(&mut contacts, negligible_speed)?;
    solver.update_bodies(&contacts, duration)
}

/// Projects a velocity that no step has made, such as the initial one. The free bodies keep their
/// velocities, and the obstacles take no load.
pub(crate) fn project_initial<const D: usize>(
    world: &mut World<D>,
    projection: &mut Projection<D>,
    problem: PressureProblem<D>,
    scratch: &mut Scratch,
) -> Outcome {
    let PressureProblem { medium, expansion, guess, .. } = problem;
    refuse_pistons(world, medium.given_surface())?;
    let bodies = Vec::new();
    let mut solver =
        CoupledSolver { world, projection, medium, expansion, bodies, scratch, pressure_sum: None };
    let report = solver.solve_first(guess);
    solver.record_flow(report)
}

/// The working state of one projection. Slices of spatial vectors have one entry for each free body.
struct CoupledSolver<'a, 'm, const D: usize> {
    world: &'a mut World<D>,
    projection: &'a mut Projection<D>,
    medium: Medium<'m, D>,
    expansion: Option<&'m Field>,
    bodies: Vec<BodyInProjection>,
    scratch: &'a mut Scratch,
    pressure_sum: Option<&'a mut Field>,
}

/// What the fluid made of a set of contact impulses.
struct Response {
    /// The fraction of the impulses that was kept.
    kept_fraction: f64,
    /// The bodies' mass with the fluid's added mass, over their own.
    mass_factor: f64,
}

impl<const D: usize> CoupledSolver<'_, '_, D> {
    /// Stage 1.
    fn accelerate_bodies(&mut self, contacts: &Contacts, duration: f64) {
        let phi = self.medium.given_surface().map(|surface| surface.phi);
        let is_gas = matches!(self.medium, Medium::Gas);
        let obstacles = &mut self.world.obstacles;
        let deferred = obstacles.take_deferred_impulses();
        let from_contacts = contacts.twist_changes();

        let loads = obstacles.loads();
        let cell_mass = loads.cell_mass();
        for (n, (number, body)) in obstacles.bodies().enumerate() {
            let weight = spatial::scale(obstacles.weight(body, is_gas), duration);
            let mut impulse = spatial::add(weight, deferred[n]);

            if let Some(phi) = phi {
                let ballast = obstacles.ballast(number, phi).to_vector();
                impulse = spatial::add(impulse, spatial::scale(ballast, duration));
            }

            let mut rows = Vec::new();
            for patch in loads.patches_of(number) {
                let row = patch.wrench.to_vector();
                let offset = loads.hydrostatic_offset(patch, phi);
                let hydrostatic = row.map(|area| area * offset * duration * cell_mass);
                impulse = spatial::add(impulse, hydrostatic);
                rows.push((patch.cell, row));
            }

            let inverse_mass = body.inverse_mass();
            let change = spatial::add(from_contacts[n], inverse_mass.times(impulse));
            // The matrix wants `M⁻¹` with a cell of fluid as the unit of mass.
            let inverse_mass = from_fn(|row| {
                let mut unit_impulse = [0.0; 6];
                unit_impulse[row] = cell_mass;
                inverse_mass.times(unit_impulse)
            });
            let coupling = CoupledBody { rows, inverse_mass };
            self.bodies.push(BodyInProjection {
                coupling,
                twist_change_before_pressure: change,
                twist_change_after_pressure: change,
            });
        }
    }

    /// Stage 2.
    fn solve_and_record(&mut self, guess: Guess, duration: f64) -> Outcome {
        let report = self.solve_first(guess);
        self.record_pressure(guess, duration);
        self.record_flow(report)
    }

    /// Stage 3.
    fn take_back_rebound(&mut self, contacts: &mut Contacts, negligible_speed: f64) -> Outcome {
        let excess_work = contacts.excess_work(&self.twists());
        if excess_work <= 0.0 {
            return Ok(());
        }
        let reversal: Vec<_> =
            contacts.twist_changes().iter().map(|&change| spatial::scale(change, -1.0)).collect();
        let excess_fraction = (excess_work / self.mass_product(&reversal, &reversal)).min(1.0);
        if self.max_surface_speed(&reversal) * excess_fraction > REBOUND_FACTOR * negligible_speed {
            let impulses = contacts.impulses();
            contacts.clear_impulses();
            let response = self.apply_impulses(&reversal, excess_work)?;
            let reversed_fraction = response.kept_fraction;
            contacts.scale_change(&impulses, reversed_fraction);
        }
        Ok(())
    }

    /// Stage 4.
    fn resolve_contacts(&mut self, contacts: &mut Contacts, negligible_speed: f64) -> Outcome {
        let mut mass_factor = 1.0;
        for _ in 0..MAX_CONTACT_ROUNDS {
            let twists = self.twists();
            let earlier_impulses = contacts.impulses();
            let mut allowed_twists = twists.clone();
            contacts.solve(&mut allowed_twists, mass_factor);
            let wanted_changes = differences(&allowed_twists, &twists);
            if self.max_surface_speed(&wanted_changes) < negligible_speed {
                // These impulses are not applied now. They stay in `contacts` as the next step's guess.
                break;
            }
            // The contact solver's impulse is `mass_factor · M · wanted_change`.
            let vacuum_changes: Vec<_> =
                wanted_changes.iter().map(|&change| spatial::scale(change, mass_factor)).collect();
            let wanted_work = self.mass_product(&vacuum_changes, &wanted_changes);
            let response = self.apply_impulses(&vacuum_changes, wanted_work)?;
            contacts.scale_change(&earlier_impulses, response.kept_fraction);
            mass_factor = response.mass_factor;
        }
        Ok(())
    }

    /// Gives the bodies the impulses that would change their twists by `vacuum_changes` without the
    /// fluid, and projects. If the impulses times the changes of twist that result are more than
    /// `max_work`, everything is scaled down to that.
    fn apply_impulses(
        &mut self,
        vacuum_changes: &[SpatialVector],
        max_work: f64,
    ) -> Result<Response, StepFailure> {
        let earlier = self.twist_changes();
        for (body, &change) in self.bodies.iter_mut().zip(vacuum_changes) {
            body.twist_change_before_pressure =
                spatial::add(body.twist_change_after_pressure, change);
        }
        let report = self.solve(Guess::Zero);
        let gains = differences(&self.twist_changes(), &earlier);

        let work = self.mass_product(vacuum_changes, &gains);
        let kept_fraction = max_work / work.max(max_work);
        if kept_fraction < 1.0 {
            let (solids, velocity) = self.world.flow.solids_and_velocity();
            let surface = self.medium.solved_surface();
            self.projection.scale_correction(solids, surface, kept_fraction as f32, velocity);
            for (n, body) in self.bodies.iter_mut().enumerate() {
                body.twist_change_after_pressure =
                    spatial::add(earlier[n], spatial::scale(gains[n], kept_fraction));
            }
        }
        // This records the correction just solved for. The first solve has counted the duration.
        self.record_pressure(Guess::Zero, 0.0);
        self.record_flow(report)?;

        // The more fluid an impulse must move, the less the body gains, and the less work it does.
        let vacuum_work = self.mass_product(vacuum_changes, vacuum_changes);
        let bounded_work = work.max(vacuum_work / MAX_MASS_FACTOR).min(vacuum_work);
        Ok(Response { kept_fraction, mass_factor: vacuum_work / bounded_work })
    }

    /// Gives the bodies their new twists and contact forces, and the solids' faces those twists.
    fn update_bodies(&mut self, contacts: &Contacts, duration: f64) -> Outcome {
        let World { obstacles, flow, monitor, .. } = &mut *self.world;
        for (n, (_, body)) in obstacles.bodies_mut().enumerate() {
            body.accelerate(self.bodies[n].twist_change_after_pressure);
            if duration > 0.0 {
                contacts.store_forces(n, body, duration);
            }
            if !body.is_valid() {
                return Err(StepFailure::Pressure);
            }
        }
        let (solids, warp) = obstacles.with_new_velocities(flow.solids());
        flow.change_solid_velocity(solids, warp);
        monitor.lap(Stage::Obstacles);
        Ok(())
    }

    /// The projection's first pressure solve, in which a liquid may come away from ceilings.
    fn solve_first(&mut self, guess: Guess) -> SolveReport {
        let Medium::SeparatingLiquid { surface, separation } = &mut self.medium else {
            return self.solve(guess);
        };
        let chambers = self.world.flow.chambers().clone();
        let constraints = Constraints {
            solids: chambers.solids(),
            surface: Some(*surface),
            expansion: self.expansion,
            compressible: compressible(self.world, &chambers),
        };
        let velocity = self.world.flow.velocity_mut();
        separation.project(self.projection, constraints, velocity, &mut self.bodies, self.scratch)
    }

    /// One pressure solve with the matrix as it is.
    fn solve(&mut self, guess: Guess) -> SolveReport {
        let chambers = self.world.flow.chambers().clone();
        let constraints = Constraints {
            solids: chambers.solids(),
            surface: self.medium.solved_surface(),
            expansion: self.expansion,
            compressible: compressible(self.world, &chambers),
        };
        let velocity = self.world.flow.velocity_mut();
        self.projection.project_with(constraints, velocity, &mut self.bodies, guess, self.scratch)
    }

    /// Adds the last solve's pressure to the obstacles' loads, and to the pressure that is written out.
    fn record_pressure(&mut self, guess: Guess, duration: f64) {
        let pressure = self.projection.solution(guess);
        self.world.record_pressure(pressure, duration, self.medium.solved_surface());
        if let Some(sum) = &mut self.pressure_sum {
            sum.combine(pressure, |sum, pressure| sum + pressure);
        }
    }

    /// Measures the flow that the last solve left, and fails if the run cannot go on.
    fn record_flow(&mut self, report: SolveReport) -> Outcome {
        let flow = &self.world.flow;
        let phi = self.medium.solved_surface().map(|surface| surface.phi);
        let kinetics = measure(flow.solids(), phi, flow.velocity());
        self.world.monitor.record_projection(report, kinetics)
    }

    fn rigid_bodies(&self) -> impl Iterator<Item = &Body> {
        self.world.obstacles.bodies().map(|(_, body)| body)
    }

    /// What the bodies' twists have gained in this projection so far.
    fn twist_changes(&self) -> Vec<SpatialVector> {
        self.bodies.iter().map(|body| body.twist_change_after_pressure).collect()
    }

    /// The bodies' twists as the last solve left them.
    fn twists(&self) -> Vec<SpatialVector> {
        let bodies = self.rigid_bodies().zip(&self.bodies);
        bodies.map(|(body, solved)| body.twist_after(solved.twist_change_after_pressure)).collect()
    }

    /// `Σ aᵀ M b` over the bodies.
    fn mass_product(&self, a: &[SpatialVector], b: &[SpatialVector]) -> f64 {
        self.rigid_bodies().enumerate().map(|(n, body)| body.mass_product(a[n], b[n])).sum()
    }

    fn max_surface_speed(&self, twists: &[SpatialVector]) -> f64 {
        let bodies = self.rigid_bodies().zip(twists);
        bodies.map(|(body, &twist)| body.max_surface_speed(twist)).fold(0.0, f64::max)
    }
}

/// Free bodies and deforming meshes let sealed chambers be compressed. That must not hide a scripted
/// obstacle which squeezes one, and which would make the solve fail in any other scene.
fn refuse_pistons<const D: usize>(world: &World<D>, surface: Option<FreeSurface>) -> Outcome {
    let chambers = world.flow.chambers();
    let compressible = world.obstacles.compressible_chambers(chambers);
    if compressible.is_empty() {
        return Ok(());
    }
    for (cell, growth) in world.obstacles.scripted_volume_changes(chambers) {
        if is_large_and_sealed(chambers, chambers.of(cell), surface) {
            return Err(StepFailure::Piston { cell, compresses: growth < 0.0 });
        }
    }
    Ok(())
}

/// The sealed chambers that may be compressed: none while all solids stand still.
fn compressible<'a, const D: usize>(
    world: &World<D>,
    chambers: &'a Chambers<D>,
) -> Option<Compressible<'a, D>> {
    if world.obstacles.movers().is_empty() {
        return None;
    }
    Some(Compressible { chambers, any_size: world.obstacles.compressible_chambers(chambers) })
}

fn differences(a: &[SpatialVector], b: &[SpatialVector]) -> Vec<SpatialVector> {
    a.iter().zip(b).map(|(&a, &b)| spatial::subtract(a, b)).collect()
}
