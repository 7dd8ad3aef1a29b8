//! Keeps particles at their distance from a moving solid when it is sampled anew.
//!
//! During a step a solid's surface moves rigidly. Then the solid is sampled on the grid at its new
//! place, and the surface comes out a little different: by hundredths of a cell, or a tenth at a
//! sharp edge. Particles within a cell of it follow that change, outwards and inwards alike.
//!
//! A solid that closes a gap squeezes out its fluid ever faster, and no finite step gets every
//! particle out in time. Those that are left are moved along the closed gap to where it opens,
//! and count as collisions.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::{Particles, Sampler, batches, load, push_out};
use crate::grid::Site;
use crate::grid::parallel::map_all;
use crate::grid::simd::{Mask, Real, Scalar, advance, dot, vectorize};
use crate::grid::spline::Jet;

/// The search for a way out gives up after this many nodes.
const MAX_NODES: usize = 1 << 15;

/// A step of that search costs `1 + DEPTH_COST · depth`, so that it follows the closed gap.
const DEPTH_COST: f64 = 8.0;

/// The search ends this far from the solids, in cells, where the gap is clearly open.
const OPEN: f64 = 0.25;

/// The least clearance that is restored, in cells: twice the rounding of a position.
const LEAST: f64 = 1e-4;

/// The surface moves by under a tenth of a cell, so a few of Newton's steps follow it. On a ridge the
/// distance has no gradient, so `|∇φ|²` has a floor, and a step a limit in cells.
const NEWTON_STEPS: usize = 3;
const MIN_SLOPE: f32 = 0.2;
const LONGEST_MOVE: f32 = 0.5;

/// Some particles' places in their set, and their distances from the solids.
pub(crate) struct Clearances(Vec<(usize, f64)>);

impl Clearances {
    /// Notes the distances at the sampler's time 0.
    pub fn note<const D: usize>(particles: &mut Particles<D>, sampler: &Sampler<D>) -> Self {
        Self(particles.blocks(|block, []| {
            let mut gaps = Vec::new();
            vectorize!(|simd| for (simd, start, states) in batches(simd, block.state) {
                let x = load(simd, &block.position, start);
                if sampler.near_solid(x).any() {
                    let gap = sampler.distance(x, x[0].zero()).value;
                    let near = gap
                        .lt(1.0)
                        .lanes()
                        .filter(|lane| states.get(*lane).is_some_and(|state| state.moves()));
                    gaps.extend(near.map(|lane| (block.start + start + lane, gap.lane(lane))));
                }
            });
            gaps
        }))
    }

    /// `sampler` has the newly sampled solids, at the same instant.
    pub fn restore<const D: usize>(self, particles: &mut Particles<D>, sampler: &Sampler<D>) {
        let now = Scalar(0.0);
        let follow = |&(n, gap): &(usize, f64)| {
            let mut x = Scalar::point(particles.at(n).map(f64::from));
            // At the surface a particle keeps its old clearance, and a cell away it accepts the new one.
            let Jet { mut value, mut gradient } = sampler.distance(x, now);
            let wanted =
                Scalar(gap.max(LEAST)).lerp(value.at_least(LEAST as f32), Scalar(gap.max(0.0)));
            for _ in 0..NEWTON_STEPS {
                let step = (wanted - value) / dot(gradient, gradient).at_least(MIN_SLOPE);
                x = sampler.grid().confine(advance(
                    x,
                    gradient,
                    step.clamp(-LONGEST_MOVE, LONGEST_MOVE),
                ));
                Jet { value, gradient } = sampler.distance(x, now);
                if (wanted - value).0.abs() < 0.5 * LEAST {
                    return (n, x, false);
                }
            }
            match push_out(sampler, x, now, LEAST) {
                Some(x) => (n, x, false),
                None => (n, way_out(sampler, x).unwrap_or(x), true),
            }
        };
        for (n, x, caught) in map_all(&self.0, 256, follow) {
            let x = x.map(|x| x.0 as f32);
            particles.events.collisions += u64::from(caught);
            particles.events.shifted += u64::from(x != particles.at(n));
            (0..D).for_each(|axis| particles.position[axis][n] = x[axis]);
        }
    }
}

/// The nearest open fluid to a point in a solid, by Dijkstra's search along the shallowest nodes.
fn way_out<const D: usize>(sampler: &Sampler<D>, x: [Scalar; D]) -> Option<[Scalar; D]> {
    let grid = sampler.grid();
    let first = x.map(|x| x.0.round() as usize);
    // Particles keep their places round a node, so that they do not land on each other.
    let place = |node: [usize; D]| {
        let spread = |axis: usize| node[axis] as f64 + 0.5 * (x[axis].0 - first[axis] as f64);
        grid.confine(Scalar::point(std::array::from_fn(spread)))
    };
    let distance = |node| sampler.distance(place(node), Scalar(0.0)).value.0;
    // Positive numbers are in the order of their bits.
    let mut queue = BinaryHeap::from([Reverse((0f64.to_bits(), first))]);
    let mut seen = HashSet::from([first]);
    while let Some(Reverse((cost, node))) = queue.pop().filter(|_| seen.len() < MAX_NODES) {
        if distance(node) > OPEN {
            return Some(place(node));
        }
        for next in grid.neighbours(Site::Node, node).filter(|&next| seen.insert(next)) {
            let cost = f64::from_bits(cost) + 1.0 + DEPTH_COST * (-distance(next)).max(0.0);
            queue.push(Reverse((cost.to_bits(), next)));
        }
    }
    None
}
