//! The whitewater's particles. A particle's height above the surface makes it spray, foam or a bubble.

use std::array::from_fn;

use glam::DVec3;

use super::{Births, Water};
use crate::fluid::Inflows;
use crate::grid::simd::Scalar;
use crate::grid::spline::{Corners, Jet};
use crate::grid::{Grid, Site, to_dvec3};
use crate::liquid::spray::advect_spray;
use crate::particles::{Particles, Rules, SORT_INTERVAL, Sampler, Sorter, State, trace};
use crate::state::{Archive, archive_particles};
use crate::world::Step;

/// The attribute that holds a particle's [`Kind`].
const KIND: &str = "kind";

/// The attribute that holds the seconds for which a particle may still be outside the liquid.
const LIFE: &str = "life";

/// Foam is within this many cells of the surface.
const FOAM_DEPTH: f64 = 0.6;

/// The speed at which bubbles of a few millimetres rise through water, in m/s. Foam settles as fast.
const RISE_SPEED: f64 = 0.25;

/// A bubble that is caught under a solid goes after this many lifetimes.
const MAX_LIFETIMES: f32 = 4.0;

/// The values are those that are written out.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Spray = 0,
    Foam = 1,
    Bubble = 2,
}

pub(crate) struct Whitewater<const D: usize> {
    /// Only spray uses its velocity. The released checkpoints hold three components in 2D too.
    particles: Particles<D>,
    births: Births,
    /// The mean seconds for which a particle lasts outside the liquid.
    lifetime: f32,
}

impl<const D: usize> Whitewater<D> {
    pub fn new(births: Births, lifetime: f32) -> Self {
        let particles = Particles::new(3).with_attribute(KIND, 1).with_attribute(LIFE, 1);
        Self { particles, births, lifetime }
    }

    pub fn particles(&self) -> &Particles<D> {
        &self.particles
    }

    /// Lets spray fly, and the liquid carry the rest, for a step.
    pub fn advect(
        &mut self,
        sampler: &Sampler<D>,
        inflows: &Inflows<D>,
        sorter: &mut Sorter,
        cell_size: f64,
        step: &Step,
    ) {
        if step.number.is_multiple_of(SORT_INTERVAL) {
            sorter.sort(sampler.grid(), &mut self.particles);
        }
        let rules = Rules { lifetime: MAX_LIFETIMES * self.lifetime, ..Rules::plain(cell_size) };
        trace(&mut self.particles, sampler, rules, step.dt() as f32);
        advect_spray(&mut self.particles, sampler, inflows, cell_size, step.dt());
    }

    /// Adds a step's births, and lets each particle become what its place makes it.
    pub fn update(&mut self, water: Water<D>, step: &Step) {
        let alive = self.particles.len() - self.particles.count(State::Gone);
        for birth in self.births.draw(water, step, alive) {
            let position = birth.position.map(|x| x as f32);
            let n = self.particles.spawn(position, 0.0, &birth.velocity.to_array(), State::Spray);
            self.particles.attribute_mut(LIFE)[n] = self.lifetime * birth.longevity;
        }
        self.classify(water, step.dt());
    }

    /// Gives each particle its kind, and the motion relative to the liquid that goes with that.
    fn classify(&mut self, water: Water<D>, dt: f64) {
        let grid = water.solids.grid();
        let rise = (RISE_SPEED * dt / water.cell_size).min(FOAM_DEPTH);
        let up = -to_dvec3(water.gravity.map(f64::from)).normalize_or_zero();
        let names = [KIND, LIFE];
        self.particles.blocks_with_attributes(names, |block, velocity: [_; D], [kinds, lives]| {
            for (n, state) in block.state.iter_mut().enumerate() {
                if !state.moves() {
                    continue;
                }
                let x: [Scalar; D] = from_fn(|axis| Scalar(block.position[axis][n].into()));
                let Jet { value: Scalar(height), gradient } =
                    Corners::new(Site::Cell, x).jet(grid, water.phi);
                let (kind, shift) = if height > FOAM_DEPTH {
                    (Kind::Spray, DVec3::ZERO)
                } else if height < -FOAM_DEPTH {
                    (Kind::Bubble, rise * up)
                } else {
                    let normal = to_dvec3(Scalar::unwrap(gradient)).normalize_or_zero();
                    (Kind::Foam, -height.clamp(-rise, rise) * normal)
                };

                if kind == Kind::Spray {
                    if *state != State::Spray {
                        // It leaves the liquid with the liquid's velocity.
                        for (axis, component) in
                            grid.interpolate(water.velocity, x).iter().enumerate()
                        {
                            velocity[axis][n] = component.0 as f32;
                        }
                    }
                    for axis in 0..D {
                        velocity[axis][n] += water.gravity[axis] * dt as f32;
                    }
                }

                let moved: [Scalar; D] =
                    grid.confine(from_fn(|axis| x[axis] + Scalar(shift[axis])));
                if water.is_clear(Scalar::unwrap(moved)) {
                    for axis in 0..D {
                        block.position[axis][n] = moved[axis].0 as f32;
                    }
                } else if water.solid_distance(Scalar::unwrap(x)) < -FOAM_DEPTH {
                    // A solid has run over it.
                    lives[n] = 0.0;
                }

                kinds[n] = f32::from(kind as u8);
                if kind != Kind::Bubble {
                    lives[n] -= dt as f32;
                }
                *state = if lives[n] <= 0.0 {
                    State::Gone
                } else if kind == Kind::Spray {
                    State::Spray
                } else {
                    State::Moving
                };
            }
        });
    }

    /// Each particle's velocity: its own for spray, and otherwise the liquid's.
    pub fn velocities(&self, sampler: &Sampler<D>) -> Vec<[f32; 3]> {
        let mut velocities = sampler.velocities(&self.particles.position);
        for (n, velocity) in velocities.iter_mut().enumerate() {
            if self.particles.state[n] == State::Spray {
                for axis in 0..D {
                    velocity[axis] = self.particles.velocity[axis][n];
                }
            }
        }
        velocities
    }

    /// Whether an attribute is only the set's own working state, and is not to be written out.
    pub fn is_internal(attribute: &str) -> bool {
        attribute == LIFE
    }

    pub fn archive(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        // The released format stores both attributes as further components of the velocity.
        let renamed = [(KIND, "cargo/3"), (LIFE, "cargo/4")];
        archive_particles(archive, "whitewater", grid, &mut self.particles, &renamed);
    }
}
