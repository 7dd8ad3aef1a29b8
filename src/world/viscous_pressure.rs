//! Viscosity between two projections.
//!
//! The first projection finds the pressure of an inviscid fluid. Viscosity then makes the velocity
//! diverge, and a second projection removes that, but does so without viscous resistance. In a thick
//! fluid a ball would sink up to twice as fast as it should.
//!
//! So the second projection's pressure is kept, and acts *before* the viscous solve of the next step.
//! The second projection then finds only an increment, which vanishes in a steady flow (Goda 1979).

use std::mem::swap;

use super::projection::project_and_add_pressure;
use super::{Diffusion, Medium, Outcome, PressureProblem, World, diffuse};
use crate::fluid::{FreeSurface, Projection, VelocitySource, Viscosity};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Field, Grid, Scratch, Site};
use crate::linalg::Guess;
use crate::state::{Archive, Regrid};

/// The layers of cells by which the pressure is extended, for the cells that moving solids uncover.
const EXTENSION_LAYERS: usize = 2;

/// The pressure that viscosity has caused, as a projection's pressure over its duration, in m/s².
pub(crate) struct ViscousPressure(Field);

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

impl ViscousPressure {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self(grid.sparse_field())
    }

    /// Applies viscosity to a velocity that `projection` has just projected, and projects it again.
    pub fn diffuse_and_project<const D: usize>(
        &mut self,
        world: &mut World<D>,
        viscosity: &mut Viscosity<D>,
        projection: &mut Projection<D>,
        problem: ViscousProblem<D>,
        scratch: &mut Scratch,
    ) -> Outcome {
        let ViscousProblem { duration, liquid, sources, expansion } = problem;
        let surface = liquid.map(|(_, surface)| surface);
        let grid = *world.flow.grid();
        let pressure = &mut self.0;
        for_chunks!(grid, grid.cells(), [out = pressure], |at| {
            at.write(out, (at.read(out) * duration as f32).keep(projection.unknowns(at)));
        });
        let (solids, velocity) = world.flow.solids_and_velocity();
        projection.apply_other_pressure(solids, surface, pressure, velocity);
        world.record_pressure(pressure, 0.0, surface);

        let diffusion = Diffusion {
            duration,
            phi: liquid.map(|(phi, _)| phi),
            sources,
            body_impulses: &world.obstacles.pressure_impulses(pressure),
            load_factor: 1.0,
        };
        let impulses = diffuse(world, viscosity, diffusion)?;
        world.obstacles.defer_impulses(&impulses);

        let medium = surface.map_or(Medium::Gas, |surface| Medium::Liquid { surface });
        let problem = PressureProblem { medium, expansion, duration: 0.0, guess: Guess::Zero };
        project_and_add_pressure(world, projection, problem, scratch, Some(pressure))?;

        // Where the viscous solve can change no face, the pressure would only add up, step after step.
        let [is_known] = scratch.fields();
        for_chunks!(grid, grid.cells(), [out = pressure, is_known = is_known], |at| {
            let is_valid = projection.unknowns(at) & viscosity.free_cells(at, &grid);
            at.write(out, (at.read(out) * duration.recip() as f32).keep(is_valid));
            at.write(is_known, at.splat(1.0).keep(is_valid));
        });
        if world.flow.solids().any() {
            self.extend(&grid, scratch);
        }
        Ok(())
    }

    /// Gives cells without a pressure the mean of their neighbours. The first scratch field is 1 in
    /// the cells that have one, and 0 elsewhere.
    fn extend<const D: usize>(&mut self, grid: &Grid<D>, scratch: &mut Scratch) {
        let [is_known, is_now_known, extended] = scratch.fields();
        for _ in 0..EXTENSION_LAYERS {
            grid.mirror(Site::Cell, &mut self.0);
            grid.mirror(Site::Cell, is_known);
            for_chunks!(grid, grid.cells(), [out = extended, flags = is_now_known], |at| {
                let mut sum = at.splat(0.0);
                let mut count = at.splat(0.0);
                for stride in grid.strides() {
                    sum = sum + at.below(&self.0, stride) + at.above(&self.0, stride);
                    count = count + at.below(is_known, stride) + at.above(is_known, stride);
                }
                let was_known = at.load(is_known).gt(0.0);
                at.write(
                    out,
                    Lanes::select(was_known, at.load(&self.0), sum / count.at_least(1.0)),
                );
                at.write(flags, at.splat(1.0).keep(was_known | count.gt(0.0)));
            });
            swap(&mut self.0, extended);
            swap(is_known, is_now_known);
        }
    }

    /// Checkpoints before version 4 lack this pressure, which then builds up anew.
    pub fn archive<const D: usize>(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        if archive.has("viscous_pressure") {
            archive.field("viscous_pressure", grid, Site::Cell, &mut self.0);
        }
    }

    pub fn take_over<const D: usize>(&mut self, old: &Self, regrid: &Regrid<D>) {
        regrid.cells(&old.0, &mut self.0);
    }
}
