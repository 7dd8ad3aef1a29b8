//! The velocity that particles feel during one step, under any interpolant.

use super::Interpolation;
use super::baselines::{conservative, cubic};
use crate::curl_flow::{CurlField, Method};
use crate::grid::parallel::each_chunk;
use crate::grid::simd::{LANES, Lanes, Mask, Real, Simd, axes, vectorize};
use crate::grid::spline::Jet;
use crate::grid::{Faces, Grid};
use crate::solids::{SLIP_THICKNESS, Solids, Warp};

/// A point within a cell of a still solid has its nearest node within this many cells of the solid.
const NEAR_STILL: f32 = 2.0;

/// The bound of [`NEAR_STILL`] for moving solids, which come up to a cell closer within a step and
/// are placed less exactly.
const NEAR_MOVING: f32 = 4.0;

/// The flow at one time.
#[derive(Clone, Copy)]
pub(crate) struct Snapshot<'a, const D: usize> {
    /// With ghosts, and extrapolated into the solids.
    pub velocity: &'a Faces<D>,
    /// Up to date for the interpolants in use.
    pub curl: &'a CurlField<D>,
}

/// An interpolant of the flow. Times are seconds since the step began.
#[derive(Clone, Copy)]
pub(crate) struct Sampler<'a, const D: usize> {
    interpolation: Interpolation,
    start: Snapshot<'a, D>,
    /// A later flow and its time, if the velocity is linear in time and not constant.
    end: Option<(Snapshot<'a, D>, f32)>,
    /// How moving solids carry the flow along with them.
    warp: Option<&'a Warp<D>>,
    /// The time at which the solids are where `start` has them.
    epoch: f32,
}

impl<'a, const D: usize> Sampler<'a, D> {
    /// A flow that does not change.
    pub fn steady(interpolation: Interpolation, start: Snapshot<'a, D>) -> Self {
        Self { interpolation, start, end: None, warp: None, epoch: 0.0 }
    }

    /// Makes the velocity linear in time, so that it reaches `end` at `time`.
    pub fn with_end(self, end: Snapshot<'a, D>, time: f32) -> Self {
        Self { end: Some((end, time)), ..self }
    }

    /// Lets moving solids carry the flow along. At the time `epoch` the solids are where the
    /// starting snapshot has them.
    pub fn with_warp(self, warp: Option<&'a Warp<D>>, epoch: f32) -> Self {
        Self { warp, epoch, ..self }
    }

    /// Reads another velocity on the grid, which Curl-Flow does not follow.
    pub fn with_velocity(self, velocity: &'a Faces<D>) -> Self {
        Self { start: Snapshot { velocity, ..self.start }, ..self }
    }

    #[inline(always)]
    pub fn solids(&self) -> &'a Solids<D> {
        self.start.curl.solids()
    }

    #[inline(always)]
    pub fn grid(&self) -> &'a Grid<D> {
        self.solids().grid()
    }

    /// The velocity in m/s. A point outside the domain is brought into it first.
    #[inline(always)]
    pub fn velocity<R: Real>(&self, x: [R; D], time: R) -> [R; D] {
        time.out_of_line(
            #[inline(always)]
            move || {
                let (velocity, _) = R::by_register(
                    self.grid().confine(x),
                    time,
                    #[inline(always)]
                    |x, time| (self.register_velocity(x, time), time),
                );
                velocity
            },
        )
    }

    /// The velocity of as many points as one register holds. Steady Curl-Flow has a fast path.
    #[inline(always)]
    fn register_velocity<R: Real>(&self, x: [R; D], time: R) -> [R; D] {
        let is_steady = self.end.is_none() && self.warp_near(x).is_none();
        if is_steady && self.interpolation == Interpolation::CurlFlow {
            return self.start.curl.velocity(Method::Smooth, x);
        }
        time.out_of_line(
            #[inline(always)]
            move || self.general_velocity(x, time),
        )
    }

    /// The warp, if it moves any of these points of the domain.
    #[inline(always)]
    fn warp_near<R: Real>(&self, x: [R; D]) -> Option<&'a Warp<D>> {
        let warp = self.warp?;
        let node = nearest_node(x);
        let is_near = warp.may_move(x) && self.grid().read(&warp.reach, node).gt(0.0).any();
        if is_near { Some(warp) } else { None }
    }

    /// The velocity under any interpolant, interpolated in time and carried along by the warp.
    #[inline(always)]
    fn general_velocity<R: Real>(&self, x: [R; D], time: R) -> [R; D] {
        let map = self.warp_near(x).map(
            #[inline(always)]
            |warp| warp.map(self.grid(), x, time - self.epoch),
        );
        let origin = match &map {
            Some(map) => self.grid().confine(map.origin()),
            None => x,
        };
        let mut velocity = self.start.velocity(self.interpolation, origin);
        if let Some((end, end_time)) = self.end {
            let end = end.velocity(self.interpolation, origin);
            velocity = axes!(|axis| velocity[axis].lerp(end[axis], time * end_time.recip()));
        }
        let Some(map) = &map else { return velocity };
        let Some(warp) = self.warp else { return velocity };
        let velocity = map.velocity(velocity);
        if warp.deforms.is_none() || self.interpolation != Interpolation::CurlFlow {
            return velocity;
        }
        time.out_of_line(
            #[inline(always)]
            move || {
                let distance = self.start.curl.distance(Method::Smooth, origin);
                if !distance.value.lt(SLIP_THICKNESS).any() {
                    return velocity;
                }
                let rate = warp.rate(self.grid(), x, time - self.epoch);
                map.slide(velocity, rate, distance)
            },
        )
    }

    /// The signed distance, in cells, to the surface that the interpolant respects.
    #[inline(always)]
    pub fn distance<R: Real>(&self, x: [R; D], time: R) -> Jet<R, D> {
        let (gradient, value) = R::by_register(
            x,
            time,
            #[inline(always)]
            |x, time| {
                let Jet { value, gradient } = self.register_distance(x, time);
                (gradient, value)
            },
        );
        Jet { value, gradient }
    }

    /// The distance of as many points as one register holds.
    #[inline(always)]
    fn register_distance<R: Real>(&self, x: [R; D], time: R) -> Jet<R, D> {
        time.out_of_line(
            #[inline(always)]
            move || {
                let method = self.interpolation.method().unwrap_or(Method::Linear);
                let x = self.grid().confine(x);
                let map = self.warp_near(x).map(
                    #[inline(always)]
                    |warp| warp.map(self.grid(), x, time - self.epoch),
                );
                let origin = match map {
                    Some(map) => self.grid().confine(map.origin()),
                    None => x,
                };
                let distance = self.start.curl.distance(method, origin);
                match map {
                    Some(map) => map.scalar(distance),
                    None => distance,
                }
            },
        )
    }

    /// The points of the domain that may be within a cell of a solid.
    #[inline(always)]
    pub fn near_solid<R: Real>(&self, x: [R; D]) -> R::Mask {
        if !self.solids().any() {
            return x[0].no_lanes();
        }
        let node = nearest_node(x);
        let (_, distance) = R::by_register(
            node,
            x[0],
            #[inline(always)]
            |node, _| (node, self.grid().read(self.solids().distance(), node)),
        );
        distance.lt(if self.warp.is_some() { NEAR_MOVING } else { NEAR_STILL })
    }

    /// The distance to the solids in cells, or 1 if all the points are at least a cell away.
    #[inline(always)]
    pub fn clearance<R: Real>(&self, x: [R; D], time: f32) -> R {
        let near = self.near_solid(self.grid().confine(x));
        if near.any() { self.distance(x, x[0].splat(time)).value } else { x[0].splat(1.0) }
    }

    /// The velocities of many points at the step's start, with zero for z in 2D.
    pub fn velocities(&self, position: &[Vec<f32>; D]) -> Vec<[f32; 3]> {
        const BLOCK: usize = 64 * LANES;
        let mut velocities = vec![[0.0; 3]; position[0].len()];
        each_chunk(&mut velocities, BLOCK, &|block, out| {
            vectorize!(|simd| for (simd, start, out) in batches(simd, out) {
                let x = load(simd, position, block * BLOCK + start);
                let velocity = self.velocity(x, x[0].zero());
                for axis in 0..D {
                    for (out, value) in out.iter_mut().zip(velocity[axis].to_array()) {
                        out[axis] = value;
                    }
                }
            });
        });
        velocities
    }
}

#[inline(always)]
fn nearest_node<R: Real, const D: usize>(x: [R; D]) -> [R; D] {
    axes!(|axis| (x[axis] + 0.5).floor())
}

/// Cuts a slice into batches of one vector's length, as `(simd, index of the first item, items)`.
#[inline(always)]
pub(crate) fn batches<S: Simd, T>(
    simd: S,
    items: &mut [T],
) -> impl Iterator<Item = (S, usize, &mut [T])> {
    items.chunks_mut(S::LANES).enumerate().map(
        #[inline(always)]
        move |(number, items)| (simd, number * S::LANES, items),
    )
}

/// A vector of points from arrays of coordinates.
#[inline(always)]
pub(crate) fn load<S: Simd, const D: usize>(
    simd: S,
    columns: &[impl AsRef<[f32]>; D],
    start: usize,
) -> [Lanes<S>; D] {
    axes!(|axis| Lanes::load_some(simd, &columns[axis].as_ref()[start..]))
}

impl<const D: usize> Snapshot<'_, D> {
    #[inline(always)]
    fn velocity<R: Real>(&self, interpolation: Interpolation, x: [R; D]) -> [R; D] {
        let grid = self.curl.solids().grid();
        match interpolation {
            Interpolation::Linear => grid.interpolate(self.velocity, x),
            Interpolation::Cubic => x[0].out_of_line(
                #[inline(always)]
                move || cubic(grid, self.velocity, x),
            ),
            Interpolation::Conservative if const { D == 2 } => x[0].out_of_line(
                #[inline(always)]
                move || conservative(grid, self.curl.flux(), x),
            ),
            _ => x[0].out_of_line(
                #[inline(always)]
                move || self.curl.velocity(interpolation.method().unwrap_or_default(), x),
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curl_flow::tests::random_flow;
    use crate::grid::Side;
    use crate::grid::simd::Scalar;

    fn check_lanes<const D: usize>(cells: [usize; D]) {
        let mut random = fastrand::Rng::with_seed(8);
        for method in [Method::Smooth, Method::Mesh, Method::Linear] {
            let field = random_flow(cells, Side::Wall, method, 9);
            let snapshot = Snapshot { velocity: field.flux(), curl: &field };
            let sampler = Sampler::steady(Interpolation::of(method), snapshot);
            let position = cells
                .map(|cells| (0..999).map(|_| random.f32() * cells as f32).collect::<Vec<_>>());
            for (n, batched) in sampler.velocities(&position).into_iter().enumerate() {
                let x = Scalar::point(std::array::from_fn(|axis| position[axis][n].into()));
                let single = field.velocity(method, x);
                let is_in_solid = field.distance(method, x).value.lt(0.0).any();
                let agrees =
                    (0..D).all(|axis| (f64::from(batched[axis]) - single[axis].0).abs() < 1e-4);
                assert!(is_in_solid || agrees, "{method:?} at {x:?}");
            }
        }
    }

    #[test]
    fn vectors_of_points_agree_with_single_ones() {
        check_lanes([40, 11]);
        check_lanes([37, 11, 10]);
    }
}
