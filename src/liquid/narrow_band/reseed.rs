//! Removes the particles that have sunk into a core, and seeds new ones where liquid rises from it.

use std::array::from_fn;

use super::cores::Cores;
use super::zones::Zones;
use crate::fluid::Flip;
use crate::grid::parallel::{map_all, over_range};
use crate::grid::simd::{Mask, Real, Scalar, vectorize};
use crate::grid::spline::Corners;
use crate::grid::{Field, Site};
use crate::liquid::volume::{Bodies, EXTRA_VOLUME};
use crate::particles::{State, Volume};
use crate::world::FlowField;

/// Nothing is seeded less than this many cells under the surface, where it would move that surface.
const MIN_SEED_DEPTH: f32 = 1.0;

/// A cell with at least this density has no room for a seed.
const FULL_ENOUGH: f32 = 0.75;

/// The particles end where their density is a half. Seeds beyond that continue them.
const EDGE_DENSITY: f32 = 0.5;

const PARTICLES_PER_TASK: usize = 1 << 14;

const SEEDS_PER_TASK: usize = 1 << 9;

/// What the last step has found out about the liquid.
#[derive(Clone, Copy)]
pub(super) struct Reseeding<'a, const D: usize> {
    pub flow: &'a FlowField<D>,
    pub phi: &'a Field,
    pub zones: &'a Zones,
    pub bodies: &'a Bodies,
    /// Of the particles and the solids together, where 1 is full. It has ghosts.
    pub density: &'a Field,
}

impl<const D: usize> Reseeding<'_, D> {
    /// Moves the volume of the particles in the last zone to their body's core.
    pub fn remove_deep_particles(self, flip: &mut Flip<D>, cores: &mut Cores) {
        let grid = self.flow.grid();
        let particle_volume = flip.pattern().particle_volume();
        let particles = flip.particles_mut();
        let deep: Vec<_> = over_range(0..particles.len(), PARTICLES_PER_TASK, &|range| {
            let cells = range.map(|n| (n, grid.cell_at(particles.at(n))));
            cells.filter(|&(_, cell)| !self.zones.may_have_particles(cell)).collect()
        });
        for (particle, cell) in deep {
            let Some(body) = self.bodies.of(cell) else { continue };
            // With no volume left, it does not count as liquid that has exited.
            let extra = &mut particles.attribute_mut(EXTRA_VOLUME)[particle];
            cores.of_body(body).volume += particle_volume + f64::from(*extra);
            *extra = -particle_volume as f32;
            particles.state[particle] = State::Gone;
        }
    }

    /// Tops up the zones that must be full, with the grid's velocity and the core's volume.
    pub fn add_seeds(self, flip: &mut Flip<D>, cores: &mut Cores) {
        let grid = self.flow.grid();
        let seeds =
            self.flow.with_volume(None, flip.interpolation(), |fluid| self.find_seeds(flip, fluid));
        let velocities = map_all(&seeds, SEEDS_PER_TASK, |&seed| self.velocity_and_gradient(seed));
        let particle_volume = flip.pattern().particle_volume();
        for (seed, velocity) in seeds.into_iter().zip(velocities) {
            let Some(body) = self.bodies.of(grid.cell_at(seed)) else { continue };
            let core = cores.of_body(body);
            if !core.runs.is_empty() {
                core.volume -= particle_volume;
                flip.particles_mut().spawn(seed, 0.0, &velocity, State::Moving);
            }
        }
    }

    fn find_seeds(self, flip: &Flip<D>, fluid: Volume<D>) -> Vec<[f32; D]> {
        let grid = self.flow.grid();
        let has_room = |seed: &[f64; D]| {
            let corners = Corners::new(Site::Cell, Scalar::point(*seed));
            corners.value(grid, self.density).0 < EDGE_DENSITY.into()
                && corners.value(grid, self.phi).0 < (-MIN_SEED_DEPTH).into()
                && fluid.is_fluid(*seed)
        };
        grid.parts(&self.phi.active(grid.cells()), [], &|part, []| {
            let mut cells = Vec::new();
            vectorize!(|simd| for (row, columns) in part.stretches() {
                for at in row.chunks_in(simd, columns) {
                    let is_short = at.load(self.phi).lt(-MIN_SEED_DEPTH)
                        & self.zones.are_filled(at)
                        & at.load(self.density).lt(FULL_ENOUGH);
                    cells.extend((is_short & at.mask()).lanes().map(|lane| at.index() + lane));
                }
            });
            let seeds = cells.into_iter().flat_map(|cell| flip.pattern().seeds(grid.point(cell)));
            seeds.filter(has_room).map(|seed| seed.map(|x| x as f32)).collect()
        })
    }

    /// The grid's velocity at a point and then its gradient, in the order in which particles hold them.
    fn velocity_and_gradient(self, x: [f32; D]) -> [f32; 12] {
        let x = Scalar::point(x.map(f64::from));
        let jets: [_; D] = from_fn(|axis| {
            Corners::new(Site::Face(axis), x).jet(self.flow.grid(), &self.flow.velocity()[axis])
        });
        let mut values = [0.0; 12];
        for (component, jet) in jets.into_iter().enumerate() {
            values[component] = jet.value.0 as f32;
            for axis in 0..D {
                values[D + component * D + axis] = jet.gradient[axis].0 as f32;
            }
        }
        values
    }
}
