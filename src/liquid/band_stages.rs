//! The stages of a step that only a liquid with a narrow band has. Without one they do nothing.

use std::ops::Range;

use super::Liquid;
use crate::world::{Stage, Step, World};

/// Where liquid comes or goes, particles reach this many cells further than it travels in a step.
const MARGIN: usize = 2;

impl<const D: usize> Liquid<D> {
    /// Lets the core take the grid's velocity, as particles have done at the end of the last step.
    pub(super) fn start_core_velocity(&mut self, world: &World<D>) {
        if let Some(band) = &mut self.narrow_band {
            band.take_velocity(world.flow.velocity());
        }
    }

    /// Carries the core's velocity along the flow for a step, as the particles carry theirs.
    pub(super) fn move_core(&mut self, step: &Step, world: &mut World<D>) {
        if let Some(band) = &mut self.narrow_band {
            band.advect_velocity(&mut world.flow, step.dt(), &mut self.scratch);
            world.monitor.lap(Stage::Advection);
        }
    }

    /// Finds the zones at the end of a span.
    pub(super) fn find_zones(&mut self, span: &Range<f64>, world: &World<D>) {
        let Some(band) = &mut self.narrow_band else { return };
        let flow = &world.flow;
        let horizon = Self::horizon(span, world);
        let sources = self.sources.coming_cells(flow, self.flip.interpolation(), span, horizon);
        let pinned = sources.chain(self.separation.ceiling_cells().iter().copied());
        let reach = world.travel(world.longest_step()).ceil() as usize + MARGIN;
        let [spare] = self.scratch.fields();
        let phi = self.level_set.phi();
        band.zones_mut().find(flow.solids(), phi, pinned, reach, spare);
    }

    /// Gives the grid the core's velocity and density, where the particles have not given theirs.
    pub(super) fn transfer_core_to_grid(&mut self, step: &Step, world: &mut World<D>) {
        self.find_zones(&step.span, world);
        let Some(band) = &mut self.narrow_band else { return };
        let (solids, velocity) = world.flow.solids_and_velocity();
        band.set_deep_faces(solids.grid(), velocity);
        band.fill_deep_density(solids.grid(), &mut self.level_set);
        self.flip.revise_transferred_velocity(velocity);
        world.monitor.lap(Stage::Advection);
    }

    /// Removes the particles that have sunk out of the band, and tops the band up.
    pub(super) fn reseed(&mut self, world: &mut World<D>) {
        if let Some(band) = &mut self.narrow_band {
            band.reseed(&world.flow, self.level_set.phi(), &self.bodies, &mut self.flip);
            world.monitor.lap(Stage::Particles);
        }
    }
}
