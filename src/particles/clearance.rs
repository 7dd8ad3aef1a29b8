//! Keeps particles at their distance from a moving solid when it is sampled anew.
//!
//! During a step a solid's surface moves rigidly. Then the solid is sampled on the grid at its new
//! place, and the surface comes out a little different: by hundredths of a cell, or a tenth at a
//! sharp edge. Particles within a cell of it follow that change, outwards and inwards alike.
//!
//! A solid that closes a gap squeezes out its fluid ever faster, and no finite step gets every
//! particle out in time. The remaining particles are moved along the closed gap to where it opens,
//! and count as collisions.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::collide::push_out;
use super::sampler::{Sampler, batches, load};
use super::storage::Particles;
use crate::grid::Site;
use crate::grid::parallel::map_all;
use crate::grid::simd::{Mask, Real, Scalar, advance, dot, vectorize};

/// The search for open fluid gives up after this many nodes.
const MAX_NODES: usize = 1 << 15;

/// A step of the search for open fluid costs `1 + DEPTH_COST · depth`, so that the search follows the
/// closed gap.
const DEPTH_COST: f64 = 8.0;

/// Fluid counts as open at this distance from the solids, in cells.
const OPEN_CLEARANCE: f64 = 0.25;

/// The smallest clearance that is restored, in cells: twice the rounding error of a position.
const MIN_CLEARANCE: f64 = 1e-4;

/// The surface moves by under a tenth of a cell, so a few of Newton's steps follow it.
const NEWTON_STEPS: usize = 3;

/// A floor for `|∇φ|²`, which vanishes on a ridge of the distance.
const MIN_GRADIENT_SQUARED: f32 = 0.2;

/// The limit on one of Newton's steps, in cells. Near a ridge the step would be far too long.
const MAX_STEP: f32 = 0.5;

/// The distances from the solids of the moving particles that are within a cell of a solid.
pub(crate) struct Clearances(Vec<Clearance>);

#[derive(Clone, Copy)]
struct Clearance {
    /// The particle's index in its set.
    particle: usize,
    /// In cells.
    distance: f64,
}

/// A particle's position beside the newly sampled solids.
struct Restored<const D: usize> {
    position: [Scalar; D],
    /// Whether the particle was caught in a closed gap.
    was_trapped: bool,
}

impl Clearances {
    /// Notes the distances at the sampler's time 0.
    pub fn note<const D: usize>(particles: &mut Particles<D>, sampler: &Sampler<D>) -> Self {
        Self(particles.blocks(|block, []| {
            let mut clearances = Vec::new();
            vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
                let x = load(simd, &block.position, start);
                if !sampler.near_solid(x).any() {
                    continue;
                }
                let distance = sampler.distance(x, x[0].zero()).value;
                for lane in distance.lt(1.0).lanes() {
                    if lane < states.len() && states[lane].moves() {
                        let particle = block.start + start + lane;
                        clearances.push(Clearance { particle, distance: distance.lane(lane) });
                    }
                }
            });
            clearances
        }))
    }

    /// Moves the particles back to their noted distances. `sampler` has the newly sampled solids, at
    /// the same instant.
    pub fn restore<const D: usize>(self, particles: &mut Particles<D>, sampler: &Sampler<D>) {
        let restored = map_all(&self.0, 256, |clearance| {
            let x = Scalar::point(particles.at(clearance.particle).map(f64::from));
            follow_surface(sampler, x, clearance.distance)
        });
        for (&Clearance { particle, .. }, restored) in self.0.iter().zip(restored) {
            let x = restored.position.map(|x| x.0 as f32);
            if restored.was_trapped {
                particles.events.collisions += 1;
            }
            if x != particles.at(particle) {
                particles.events.shifted += 1;
            }
            for axis in 0..D {
                particles.position[axis][particle] = x[axis];
            }
        }
    }
}

/// Moves a point along the distance's gradient, towards the distance that it had before.
fn follow_surface<const D: usize>(
    sampler: &Sampler<D>,
    mut x: [Scalar; D],
    old_distance: f64,
) -> Restored<D> {
    let now = Scalar(0.0);
    let mut distance = sampler.distance(x, now);
    // At the surface a particle keeps its old clearance, and a cell away it accepts the new one.
    let old_clearance = Scalar(old_distance.max(MIN_CLEARANCE));
    let new_clearance = distance.value.at_least(MIN_CLEARANCE as f32);
    let target = old_clearance.lerp(new_clearance, Scalar(old_distance.max(0.0)));
    for _ in 0..NEWTON_STEPS {
        let gradient = distance.gradient;
        let gradient_squared = dot(gradient, gradient).at_least(MIN_GRADIENT_SQUARED);
        let step = ((target - distance.value) / gradient_squared).clamp(-MAX_STEP, MAX_STEP);
        x = sampler.grid().confine(advance(x, gradient, step));
        distance = sampler.distance(x, now);
        if (target - distance.value).0.abs() < 0.5 * MIN_CLEARANCE {
            return Restored { position: x, was_trapped: false };
        }
    }
    match push_out(sampler, x, now, MIN_CLEARANCE) {
        Some(position) => Restored { position, was_trapped: false },
        None => {
            Restored { position: nearest_open_fluid(sampler, x).unwrap_or(x), was_trapped: true }
        }
    }
}

/// The nearest open fluid to a point in a solid, by Dijkstra's search along the shallowest nodes.
fn nearest_open_fluid<const D: usize>(sampler: &Sampler<D>, x: [Scalar; D]) -> Option<[Scalar; D]> {
    let grid = sampler.grid();
    let first = x.map(|x| x.0.round() as usize);
    // A particle keeps half its offset from the nearest node, so that no two land on each other.
    let position_at = |node: [usize; D]| {
        let coordinate = |axis: usize| node[axis] as f64 + 0.5 * (x[axis].0 - first[axis] as f64);
        grid.confine(Scalar::point(std::array::from_fn(coordinate)))
    };
    let distance = |node| sampler.distance(position_at(node), Scalar(0.0)).value.0;
    // The queue holds costs as bits, which order non-negative floats correctly.
    let mut queue = BinaryHeap::from([Reverse((0f64.to_bits(), first))]);
    let mut seen = HashSet::from([first]);
    while let Some(Reverse((cost, node))) = queue.pop() {
        if seen.len() >= MAX_NODES {
            break;
        }
        if distance(node) > OPEN_CLEARANCE {
            return Some(position_at(node));
        }
        for next in grid.neighbours(Site::Node, node) {
            if !seen.insert(next) {
                continue;
            }
            let depth = (-distance(next)).max(0.0);
            let cost = f64::from_bits(cost) + 1.0 + DEPTH_COST * depth;
            queue.push(Reverse((cost.to_bits(), next)));
        }
    }
    None
}
