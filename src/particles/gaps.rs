//! Keeps particles at their distance from a moving solid when it is sampled anew.
//!
//! During a step a solid's surface moves rigidly. Then the solid is sampled on the grid at its new
//! place, and the surface comes out a little different: by hundredths of a cell, or a tenth at a
//! sharp edge. Particles within a cell of it follow that change, outwards and inwards alike.

use rayon::prelude::*;

use super::{Interpolant, Particles, Sampler, Snapshot, load};
use crate::grid::simd::{LANES, Real, Scalar, advance, dot, vectorize};

/// Some particles' places in their set, and their distances from the solids.
pub(crate) struct Gaps(Vec<(usize, f64)>);

impl Gaps {
    /// Notes the distances at the end of a step of `dt` seconds.
    pub fn note<const D: usize>(
        particles: &mut Particles<D>,
        sampler: &Sampler<D>,
        dt: f64,
    ) -> Self {
        Self(particles.blocks(|block, []| {
            let mut gaps = Vec::new();
            vectorize!(|simd| for start in (0..block.state.len()).step_by(LANES) {
                let x = load(simd, &block.position, start);
                if sampler.near_solid(x).any() {
                    let gap = sampler.distance(x, x[0].splat(dt as f32)).value;
                    let near = gap.below(1.0).lanes().filter(|lane| {
                        block.state.get(start + lane).is_some_and(|state| state.moves())
                    });
                    gaps.extend(near.map(|lane| (block.start + start + lane, gap.lane(lane))));
                }
            });
            gaps
        }))
    }

    pub fn restore<const D: usize>(
        self,
        particles: &mut Particles<D>,
        flow: Snapshot<D>,
        interpolant: Interpolant,
    ) {
        let (sampler, now) = (Sampler::steady(interpolant, flow), Scalar(0.0));
        let follow = |(n, gap): (usize, f64)| {
            let mut x = Scalar::point(particles.at(n).map(f64::from));
            let found = sampler.distance(x, now).value;
            let wanted = Scalar(gap.max(1e-4)).lerp(found.at_least(1e-4), Scalar(gap.max(0.0)));
            for _ in 0..3 {
                let distance = sampler.distance(x, now);
                let step = (wanted - distance.value)
                    / dot(distance.gradient, distance.gradient).at_least(0.2);
                x = sampler.grid().confine(advance(x, distance.gradient, step.clamp(-0.5, 0.5)));
            }
            (n, x)
        };
        for (n, x) in self.0.into_par_iter().map(follow).collect::<Vec<_>>() {
            (0..D).for_each(|axis| particles.position[axis][n] = x[axis].0 as f32);
        }
    }
}
