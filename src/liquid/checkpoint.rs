//! Saves a liquid, and restores it from a checkpoint of any version.

use super::Liquid;
use super::surface::BAND;
use crate::grid::{Grid, Site, Support, assign};
use crate::state::{Archive, archive_particles};
use crate::world::{FlowField, World};

/// The first version in which the level set is state. Earlier ones made it from the particles.
const LEVEL_SET_VERSION: u32 = 4;

impl<const D: usize> Liquid<D> {
    pub fn archive(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        if archive.version() >= 2 {
            self.level_set.archive(archive, grid);
        } else {
            self.level_set.phi_mut().confine(&Support::WHOLE);
        }
        if archive.version() >= LEVEL_SET_VERSION {
            archive.value("liquid/budget", &mut self.budget);
            archive.value("liquid/travel", &mut self.travel_since_spacing);
            let mut gravity = self.gravity.to_vec();
            archive.value("liquid/gravity", &mut gravity);
            archive.check("liquid/gravity", gravity.len() == D);
            self.gravity = gravity.try_into().unwrap_or(self.gravity);
            // A second-order step makes this before it reads it.
            if !self.is_second_order {
                for (axis, faces) in self.extrapolated.iter_mut().enumerate() {
                    archive.field(&format!("extrapolated/{axis}"), grid, Site::Face(axis), faces);
                }
            }
        }
        if let Some(band) = &mut self.narrow_band {
            band.archive(archive, grid);
        }
        self.sources.archive(archive);
        if let Some(whitewater) = &mut self.whitewater {
            whitewater.archive(archive, grid);
        }
        archive.field("pressure", grid, Site::Cell, self.projection.pressure_mut());
        if self.is_viscous() {
            self.viscous_pressure.archive(archive, grid);
        }
        archive_particles(archive, "fluid", grid, self.flip.particles_mut(), &[]);
    }

    /// Makes again what a checkpoint of some `version` leaves out. The solids must be placed.
    pub fn resume(&mut self, version: u32, time: f64, world: &mut World<D>) {
        let grid = *world.flow.grid();
        self.set_support(&self.support().clone(), world);
        self.follow_solids(world);
        self.sources.resume(&world.flow, self.flip.interpolation(), time);
        if version < LEVEL_SET_VERSION {
            self.migrate_level_set(version, &world.flow);
            assign(&mut self.extrapolated, world.flow.velocity());
        }
        world.flow.inflows_mut().follow_surface(&grid, self.level_set.phi());
    }

    /// Versions 2 and 3 stored a level set that is clamped to ±1, and version 1 stored none.
    fn migrate_level_set(&mut self, version: u32, flow: &FlowField<D>) {
        let grid = flow.grid();
        if version == 1 {
            self.level_set.phi_mut().clear();
        }
        // Counting the particles needs them sorted, but the run goes on from the order that they have.
        let unsorted = self.flip.particles().clone();
        self.flip.sort(grid);
        self.count_particles(grid, &mut grid.faces());
        *self.flip.particles_mut() = unsorted;
        // Each round widens the band by more than half a cell.
        for _ in 0..BAND as usize {
            self.follow_particles(flow, 0.0);
        }
        self.level_set.extend(grid, self.up());
    }
}
