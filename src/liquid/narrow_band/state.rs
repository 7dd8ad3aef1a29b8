//! The narrow band's state, and its part in each stage of a step.

use std::mem::swap;

use super::cores::Cores;
use super::reseed::Reseeding;
use super::zones::Zones;
use crate::fluid::boundary::SliverExcess;
use crate::fluid::{Advection, Flip, Scheme};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Mask, Real};
use crate::grid::{Faces, Field, Grid, Scratch, Site, assign};
use crate::liquid::surface::LevelSet;
use crate::liquid::volume::Bodies;
use crate::solids::Chambers;
use crate::state::Archive;
use crate::world::FlowField;

pub(crate) struct NarrowBand<const D: usize> {
    zones: Zones,
    cores: Cores,
    /// The velocity that particles would have everywhere: before they move, and then after.
    carried: Faces<D>,
    /// The density of the particles and the solids together, before the cores' is added.
    density: Field,
}

impl<const D: usize> NarrowBand<D> {
    pub fn new(grid: &Grid<D>) -> Self {
        Self {
            zones: Zones::new(grid),
            cores: Cores::default(),
            carried: grid.faces(),
            density: grid.field(),
        }
    }

    pub fn zones(&self) -> &Zones {
        &self.zones
    }

    pub fn zones_mut(&mut self) -> &mut Zones {
        &mut self.zones
    }

    /// Starts the carried velocity from the grid's.
    pub fn take_velocity(&mut self, velocity: &Faces<D>) {
        assign(&mut self.carried, velocity);
    }

    /// Adds a multiple of a velocity to the carried one.
    pub fn add_velocity(&mut self, factor: f32, velocity: &Faces<D>) {
        for (carried, faces) in self.carried.iter_mut().zip(velocity) {
            carried.combine(faces, |carried, value| carried + factor * value);
        }
    }

    /// Moves the carried velocity along the flow's for `dt` seconds.
    pub fn advect_velocity(&mut self, flow: &mut FlowField<D>, dt: f64, scratch: &mut Scratch) {
        if flow.solids().any() {
            flow.grid().mirror_faces(&mut self.carried);
            SliverExcess::take(flow.solids(), &mut self.carried);
        }
        flow.impose_boundaries_on(&mut self.carried);
        let dt_over_h = (dt / flow.cell_size()) as f32;
        let advection = Advection { solids: flow.solids(), scheme: Scheme::MacCormack, dt_over_h };
        let advected = advection.advect_faces(&self.carried, flow.velocity(), scratch);
        swap(&mut self.carried, advected);
    }

    /// Gives the carried velocity to the faces that touch no cell of zone 0.
    pub fn set_deep_faces(&self, grid: &Grid<D>, velocity: &mut Faces<D>) {
        for (axis, faces) in velocity.iter_mut().enumerate() {
            for_chunks!(grid, faces.active(grid.cells()), [out = faces], |at| {
                let is_deep =
                    self.zones.are_deep(at, 0) & self.zones.are_deep(at, grid.stride(axis));
                if is_deep.any() {
                    at.write(
                        out,
                        Lanes::select(is_deep, at.load(&self.carried[axis]), at.read(out)),
                    );
                }
            });
            grid.wrap(Site::Face(axis), faces);
        }
    }

    /// Keeps the particles' own density, and tells the level set that the liquid is full beyond zone 0.
    pub fn fill_deep_density(&mut self, grid: &Grid<D>, level_set: &mut LevelSet<D>) {
        let (particles, solids) = level_set.densities_mut();
        for_chunks!(
            grid,
            particles.active(grid.cells()),
            [particles = particles, both = &mut self.density],
            |at| {
                let hidden = at.load(solids);
                at.write(both, at.read(particles) + hidden);
                let is_deep = self.zones.are_deep(at, 0);
                at.write(particles, Lanes::select(is_deep, 1.0 - hidden, at.read(particles)));
            }
        );
        grid.mirror(Site::Cell, particles);
        grid.mirror(Site::Cell, &mut self.density);
    }

    /// Gives each core's cells the density that its volume and its particles make together. If the
    /// body has been packed too closely, evening out the density then expands it.
    pub fn spread_core_volumes(&self, level_set: &mut LevelSet<D>) {
        let (particles, solids) = level_set.densities_mut();
        for core in self.cores.iter().filter(|core| !core.runs.is_empty()) {
            let mut excess = core.volume;
            let mut cells = 0;
            for run in &core.runs {
                let present: f32 = self.density[run.clone()].iter().sum();
                excess += f64::from(present) - run.len() as f64;
                cells += run.len();
            }
            let density = (1.0 + excess / cells as f64) as f32;
            for run in &core.runs {
                for (value, hidden) in particles[run.clone()].iter_mut().zip(&solids[run.clone()]) {
                    *value = density - hidden;
                }
            }
        }
    }

    /// Gives bodies that have just been found the volumes of their cores. In a body that has become
    /// too thin for a core, the particles take that volume.
    pub fn follow_bodies(&mut self, grid: &Grid<D>, bodies: &mut Bodies, flip: &mut Flip<D>) {
        self.cores.follow_bodies(bodies, &self.zones);
        let mut for_particles = vec![0.0; bodies.count()];
        for (body, for_particles) in for_particles.iter_mut().enumerate() {
            let core = self.cores.of_body(body);
            bodies.add_volume(body, core.volume);
            if core.runs.is_empty() {
                *for_particles = std::mem::take(&mut core.volume);
            }
        }
        bodies.share_among_particles(grid, &for_particles, flip.particles_mut());
    }

    /// At time 0, gives each core what its body's surface encloses beyond the particles' volume.
    pub fn fill_cores(&mut self, chambers: &Chambers<D>, bodies: &mut Bodies, phi: &Field) {
        self.cores.follow_bodies(bodies, &self.zones);
        for body in 0..bodies.count() {
            let core = self.cores.of_body(body);
            if !core.runs.is_empty() {
                core.volume = bodies.missing_volume(body, chambers, phi);
                bodies.add_volume(body, core.volume);
            }
        }
    }

    /// Removes and seeds particles for the zones and the bodies of the last step.
    pub fn reseed(
        &mut self,
        flow: &FlowField<D>,
        phi: &Field,
        bodies: &Bodies,
        flip: &mut Flip<D>,
    ) {
        let reseeding = Reseeding { flow, phi, zones: &self.zones, bodies, density: &self.density };
        reseeding.remove_deep_particles(flip, &mut self.cores);
        reseeding.add_seeds(flip, &mut self.cores);
    }

    /// Each step makes all but the cores anew.
    pub fn archive(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        self.cores.archive(archive, grid);
    }
}
