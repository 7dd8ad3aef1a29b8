//! Viscosity between two projections.
//!
//! The first projection finds the pressure of an inviscid fluid. Viscosity then makes the velocity
//! diverge, and a second projection removes that, but does so without viscous resistance. In a thick
//! fluid a ball would sink up to twice as fast as it should.
//!
//! So the second projection's pressure `p` is kept, and a multiple `α p` acts *before* the viscous
//! solve of the next step. The second projection then finds only an increment, which vanishes in a
//! steady flow (Goda 1979).
//!
//! With `α = 1`, a thick fluid would feel the old pressure long after its cause had gone. So viscosity
//! is solved with and without `p`, and `α` is chosen such that `p` does no work on the divergence that
//! is left. That brings the velocity as near to the exact solution, in the energy norm, as `p` can.

use std::mem::swap;

use super::projection::project_and_add_pressure;
use super::{Diffusion, Medium, Outcome, PressureProblem, World, diffuse, project};
use crate::fluid::{FreeSurface, Projection, VelocitySource, Viscosity};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Faces, Field, Grid, Scratch, Site, Support, assign};
use crate::linalg::{Guess, SpatialVector};
use crate::solids::rigid::spatial::{self, Wrench};
use crate::state::{Archive, Regrid};

/// The layers of cells by which the pressure is extended, for the cells that moving solids uncover.
const EXTENSION_LAYERS: usize = 2;

/// Below this `ν Δt / h²`, the second projection alone is right to a few percent.
const MIN_DIFFUSION_NUMBER: f64 = 0.5;

/// The largest `|α|`. A larger one would magnify the viscous solves' own errors.
const MAX_MULTIPLE: f64 = 4.0;

pub(crate) struct ViscousPressure<const D: usize> {
    /// `p`, in the units of a projection's pressure.
    pressure: Field,
    /// Working space for a second velocity.
    other: Faces<D>,
}

/// The inputs of [`ViscousPressure::diffuse_and_project`].
pub(crate) struct ViscousProblem<'a, const D: usize> {
    /// In seconds.
    pub duration: f64,
    /// A liquid's level set, and the surface that the first projection ended with.
    pub liquid: Option<(&'a Field, FreeSurface<'a>)>,
    /// The sources that are on, whose faces the viscous solve holds fixed.
    pub sources: &'a [&'a VelocitySource<D>],
    /// As for the first projection.
    pub expansion: Option<&'a Field>,
}

impl<'a, const D: usize> ViscousProblem<'a, D> {
    fn surface(&self) -> Option<FreeSurface<'a>> {
        self.liquid.map(|(_, surface)| surface)
    }

    fn diffusion(&self, body_impulses: &'a [SpatialVector]) -> Diffusion<'a, D> {
        let Self { duration, liquid, sources, .. } = *self;
        let phi = liquid.map(|(phi, _)| phi);
        Diffusion { duration, phi, sources, body_impulses, load_factor: 1.0 }
    }
}

/// What a viscous solve has given, apart from the velocity.
struct Trial {
    /// On each free body.
    body_impulses: Vec<SpatialVector>,
    /// The obstacles' loads in this frame so far.
    loads: Vec<Wrench>,
    /// `Σ p · net inflow` over the cells.
    work: f64,
}

impl<const D: usize> ViscousPressure<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self { pressure: grid.sparse_field(), other: grid.faces() }
    }

    /// Follows a liquid's support.
    pub fn confine(&mut self, support: &Support) {
        self.pressure.confine(support);
    }

    /// Applies viscosity to a velocity that `projection` has just projected, and projects it again.
    pub fn diffuse_and_project(
        &mut self,
        world: &mut World<D>,
        viscosity: &mut Viscosity<D>,
        projection: &mut Projection<D>,
        problem: ViscousProblem<D>,
        scratch: &mut Scratch,
    ) -> Outcome {
        let medium = problem.surface().map_or(Medium::Gas, |surface| Medium::Liquid { surface });
        let expansion = problem.expansion;
        let increment = PressureProblem { medium, expansion, duration: 0.0, guess: Guess::Zero };
        if f64::from(viscosity.rate()) * problem.duration < MIN_DIFFUSION_NUMBER {
            let no_impulses = vec![SpatialVector::default(); world.obstacles.bodies().count()];
            let impulses = diffuse(world, viscosity, problem.diffusion(&no_impulses))?;
            world.obstacles.defer_impulses(&impulses);
            return project(world, projection, increment, scratch);
        }
        self.diffuse_under_pressure(world, viscosity, projection, &problem, scratch)?;
        project_and_add_pressure(world, projection, increment, scratch, Some(&mut self.pressure))?;

        // Where the viscous solve can change no face, the pressure would only add up, step after step.
        let grid = *world.flow.grid();
        let [is_known] = scratch.fields();
        for_chunks!(
            grid,
            self.pressure.active(grid.cells()),
            [out = &mut self.pressure, is_known = is_known],
            |at| {
                let is_valid = projection.unknowns(at) & viscosity.free_cells(at, &grid);
                at.write(out, at.read(out).keep(is_valid));
                at.write(is_known, at.splat(1.0).keep(is_valid));
            }
        );
        if world.flow.solids().any() {
            self.extend(&grid, scratch);
        }
        Ok(())
    }

    /// Applies viscosity together with `α p`, and leaves that as the pressure.
    fn diffuse_under_pressure(
        &mut self,
        world: &mut World<D>,
        viscosity: &mut Viscosity<D>,
        projection: &Projection<D>,
        problem: &ViscousProblem<D>,
        scratch: &mut Scratch,
    ) -> Outcome {
        let grid = *world.flow.grid();
        for_chunks!(grid, self.pressure.active(grid.cells()), [out = &mut self.pressure], |at| {
            at.write(out, at.read(out).keep(projection.unknowns(at)));
        });
        let pushes = world.obstacles.pressure_impulses(&self.pressure);
        let no_pushes = vec![SpatialVector::default(); pushes.len()];
        let earlier_loads = world.obstacles.loads().impulses().to_vec();
        let mut measure = |pressure: &Field, world: &World<D>, impulses: Vec<SpatialVector>| {
            let flow = &world.flow;
            let mut work =
                projection.work_on_inflow(pressure, flow.solids(), flow.velocity(), scratch);
            for (n, (_, body)) in world.obstacles.bodies().enumerate() {
                let twist_change = body.inverse_mass().times(impulses[n]);
                work -= spatial::dot(twist_change, pushes[n]) / world.obstacles.loads().cell_mass();
            }
            let loads = world.obstacles.loads().impulses().to_vec();
            Trial { body_impulses: impulses, loads, work }
        };
        // The projected velocity has just the net inflow that is wanted.
        let wanted_work = measure(&self.pressure, world, no_pushes.clone()).work;

        assign(&mut self.other, world.flow.velocity());
        let impulses = diffuse(world, viscosity, problem.diffusion(&no_pushes))?;
        let without = measure(&self.pressure, world, impulses);

        swap(&mut self.other, world.flow.velocity_mut());
        world.obstacles.loads_mut().set_impulses(&earlier_loads);
        let (solids, velocity) = world.flow.solids_and_velocity();
        projection.apply_other_pressure(solids, problem.surface(), &mut self.pressure, velocity);
        let impulses = diffuse(world, viscosity, problem.diffusion(&pushes))?;
        let with = measure(&self.pressure, world, impulses);

        // A pressure drives fluid out of the cells where it is high, and so lowers the work.
        let stiffness = without.work - with.work;
        let mut multiple = 0.0;
        if stiffness > 0.0 {
            multiple =
                ((without.work - wanted_work) / stiffness).clamp(-MAX_MULTIPLE, MAX_MULTIPLE);
        }
        self.blend(world, [&without, &with], multiple);
        world.record_pressure(&self.pressure, 0.0, problem.surface());
        Ok(())
    }

    /// Scales the pressure by `multiple`, and interpolates between the results without it and with it.
    /// The flow holds the velocity of the second.
    fn blend(&mut self, world: &mut World<D>, [without, with]: [&Trial; 2], multiple: f64) {
        let weight = multiple as f32;
        for (faces, unpressed) in world.flow.velocity_mut().iter_mut().zip(&self.other) {
            faces.combine(unpressed, |pressed, unpressed| {
                unpressed + weight * (pressed - unpressed)
            });
        }
        let grid = world.flow.grid();
        for_chunks!(grid, self.pressure.active(grid.cells()), [out = &mut self.pressure], |at| {
            at.write(out, at.read(out) * weight);
        });

        let mut loads = vec![Wrench::default(); with.loads.len()];
        for (trial, weight) in [(without, 1.0 - multiple), (with, multiple)] {
            for (sum, &load) in loads.iter_mut().zip(&trial.loads) {
                sum.add_scaled(load, weight);
            }
            let weighted =
                trial.body_impulses.iter().map(|&impulse| spatial::scale(impulse, weight));
            world.obstacles.defer_impulses(&weighted.collect::<Vec<_>>());
        }
        world.obstacles.loads_mut().set_impulses(&loads);
    }

    /// Gives cells without a pressure the mean of their neighbours. The first scratch field is 1 in
    /// the cells that have one, and 0 elsewhere.
    fn extend(&mut self, grid: &Grid<D>, scratch: &mut Scratch) {
        let [is_known, is_now_known, extended] = scratch.fields();
        for _ in 0..EXTENSION_LAYERS {
            grid.mirror(Site::Cell, &mut self.pressure);
            grid.mirror(Site::Cell, is_known);
            for_chunks!(
                grid,
                is_known.active(grid.cells()),
                [out = extended, flags = is_now_known],
                |at| {
                    let mut sum = at.splat(0.0);
                    let mut count = at.splat(0.0);
                    for stride in grid.strides() {
                        sum = sum
                            + at.below(&self.pressure, stride)
                            + at.above(&self.pressure, stride);
                        count = count + at.below(is_known, stride) + at.above(is_known, stride);
                    }
                    let was_known = at.load(is_known).gt(0.0);
                    at.write(
                        out,
                        Lanes::select(
                            was_known,
                            at.load(&self.pressure),
                            sum / count.at_least(1.0),
                        ),
                    );
                    at.write(flags, at.splat(1.0).keep(was_known | count.gt(0.0)));
                }
            );
            swap(&mut self.pressure, extended);
            swap(is_known, is_now_known);
        }
    }

    /// Checkpoints before version 4 lack this pressure, which then builds up anew.
    pub fn archive(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        if archive.has("viscous_pressure") {
            archive.field("viscous_pressure", grid, Site::Cell, &mut self.pressure);
        }
    }

    pub fn take_over(&mut self, old: &Self, regrid: &Regrid<D>) {
        regrid.cells(&old.pressure, &mut self.pressure);
    }
}
