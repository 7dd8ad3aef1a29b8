//! The solids as the grid sees them: a distance on nodes, and the open share of each face.

use std::ops::Range;
use std::sync::OnceLock;

use crate::geometry::REACH;
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Lanes, Mask, Real, Simd, axes};
use crate::grid::spline::{Corners, Jet};
use crate::grid::{Faces, Field, Grid, Side, Site, Window};

/// A node closer than this to the surface, in cells, lies on it. This keeps a box that is a
/// rounding error off the grid planes from leaving slivers of fluid behind its faces.
const SNAP: f32 = 1e-3;

/// Faces with less open area than this are closed: their velocity would be noise.
const MIN_OPEN: f32 = 1e-4;

/// The cut-cell geometry. A node whose distance is zero or less is solid.
#[derive(Clone, Debug)]
pub(crate) struct Solids<const D: usize> {
    #[deprecated(note = "use grid()")]
    pub grid: Grid<D>,
    /// Signed distance on nodes, in cells, within ±[`REACH`].
    #[deprecated(note = "use distance()")]
    pub distance: Field,
    /// The share of each face's area that is fluid.
    #[deprecated(note = "use open()")]
    pub open: Faces<D>,
    /// Whether any node is solid.
    #[deprecated(note = "use any()")]
    pub any: bool,
    /// The nodes up to 2 cells from a solid one. It holds every face that is cut, and their neighbours.
    #[deprecated(note = "use window()")]
    pub window: Window<D>,
    /// If solids move, the velocity of the nearest one on each face that is not fully open.
    #[deprecated(note = "use velocity() or set_motion")]
    pub velocity: Option<Faces<D>>,
    /// If solids deform, the rate at which their part of each cut cell swells, as a flux.
    #[deprecated(note = "use swelling() or set_motion")]
    pub swelling: Option<Field>,
    /// And a flux that has their normal velocity, but is divergence-free in the fluid beside them.
    #[deprecated(note = "use displaced_flux() or init_displaced_flux")]
    pub displaced_flux: OnceLock<Faces<D>>,
}

impl<const D: usize> Solids<D> {
    /// Takes the signed distance on nodes, in cells.
    pub fn new(grid: Grid<D>, mut distance: Field) -> Self {
        let nodes = grid.extent(Site::Node);
        for axis in (0..D).filter(|&axis| grid.periodic(axis)) {
            // The two sides are one plane, which is solid where either is.
            let mut side = nodes;
            side[axis] = 1;
            for index in crate::grid::points(side).map(|point| grid.index(point)) {
                let twin = distance[index + grid.cells[axis] * grid.stride(axis)];
                distance[index] = distance[index].min(twin);
            }
        }
        for_chunks!(grid, nodes, [out = &mut distance], |at| {
            let given = at.read(out);
            at.write(out, given.clamp(-REACH, REACH).keep(!given.abs().lt(SNAP)));
        });
        grid.mirror(Site::Node, &mut distance);
        let window = grid.window_around(&distance, 2);
        let open = std::array::from_fn(|normal| {
            let mut open = grid.field();
            let [a, b] = [1, 2].map(|step| grid.stride((normal + step) % D));
            grid.rows(grid.extent(Site::Face(normal)), [&mut open], &|row, [shares]| {
                shares.fill(1.0);
                if !window.meets_row(row.point) {
                    return;
                }
                let [start, end] = [window.start[0], window.end[0]].map(|x| x.min(row.len));
                let offsets = if D == 2 { [0, a, 0, a] } else { [0, a, a + b, b] };
                let corners = offsets.map(|offset| &distance[row.index + offset..][..end]);
                for x in solid_span(corners, start..end) {
                    let corners = corners.map(|nodes| nodes[x]);
                    let share = match D {
                        2 => open_length(corners[0], corners[1]),
                        _ => open_area(corners),
                    };
                    shares[x] = if share < MIN_OPEN { 0.0 } else { share };
                }
            });
            grid.mirror(Site::Face(normal), &mut open);
            open
        });
        Self {
            grid,
            distance,
            open,
            any: !window.is_empty(),
            window,
            velocity: None,
            swelling: None,
            displaced_flux: OnceLock::new(),
        }
    }

    /// The same solids, standing still.
    pub fn stopped(&self) -> Self {
        let (distance, open) = (self.distance.clone(), self.open.clone());
        Self {
            distance,
            open,
            velocity: None,
            swelling: None,
            displaced_flux: OnceLock::new(),
            ..*self
        }
    }

    /// No solids at all.
    pub fn none(grid: Grid<D>) -> Self {
        Self::from_fn(grid, |_| REACH.into())
    }

    /// Takes the signed distance as a function of position, both in cells.
    pub fn from_fn(grid: Grid<D>, distance: impl Fn([f64; D]) -> f64 + Sync) -> Self {
        Self::new(grid, grid.sample(Site::Node, |x| distance(x) as f32))
    }

    #[inline(always)]
    pub fn grid(&self) -> &Grid<D> {
        &self.grid
    }

    /// The signed distance on nodes, in cells, within ±[`REACH`].
    #[inline(always)]
    pub fn distance(&self) -> &Field {
        &self.distance
    }

    /// The fraction of each face's area that is fluid.
    #[inline(always)]
    pub fn open(&self) -> &Faces<D> {
        &self.open
    }

    /// Whether any node is solid.
    #[inline(always)]
    pub fn any(&self) -> bool {
        self.any
    }

    /// A box round the nodes within 2 cells of a solid node. The box holds every cut face and its
    /// neighbours.
    #[inline(always)]
    pub fn window(&self) -> Window<D> {
        self.window
    }

    /// If solids move, the nearest solid's velocity on each face that is not fully open.
    #[inline(always)]
    pub fn velocity(&self) -> Option<&Faces<D>> {
        self.velocity.as_ref()
    }

    /// If solids deform, the rate at which the solid part of each cut cell grows, as a flux.
    #[inline(always)]
    pub fn swelling(&self) -> Option<&Field> {
        self.swelling.as_ref()
    }

    /// If solids deform, a flux that has their normal velocity and is divergence-free in the fluid
    /// beside them. [`Self::init_displaced_flux`] supplies the flux.
    #[inline(always)]
    pub fn displaced_flux(&self) -> Option<&Faces<D>> {
        self.displaced_flux.get()
    }

    /// Sets [`Self::velocity`] and [`Self::swelling`].
    pub fn set_motion(&mut self, velocity: Faces<D>, swelling: Option<Field>) {
        self.velocity = Some(velocity);
        self.swelling = swelling;
    }

    /// Computes [`Self::displaced_flux`], unless it is known already.
    pub fn init_displaced_flux(&self, compute: impl FnOnce() -> Faces<D>) {
        self.displaced_flux.get_or_init(compute);
    }

    /// Turns the grid's inflow sides into open sides. The cut cells do not depend on the difference.
    pub fn open_inflow_sides(&mut self) {
        for side in self.grid.sides.as_flattened_mut() {
            if let Side::Inflow(_) = side {
                *side = Side::Open;
            }
        }
    }

    /// Whether any face of a cell is open.
    #[inline]
    pub fn holds_fluid(&self, cell: usize) -> bool {
        (0..D).any(|axis| {
            self.open[axis][cell] + self.open[axis][cell + self.grid.stride(axis)] > 0.0
        })
    }

    /// The solids' own velocity on a face normal to `axis`.
    #[inline]
    pub fn own_velocity(&self, axis: usize, face: usize) -> f32 {
        self.velocity.as_ref().map_or(0.0, |own| own[axis][face])
    }

    /// The same for a chunk of faces.
    #[inline(always)]
    pub fn own_velocities<S: Simd>(&self, at: Chunk<S, D>, axis: usize) -> Lanes<S> {
        match &self.velocity {
            Some(own) => at.load(&own[axis]),
            None => at.splat(0.0),
        }
    }

    /// A chunk of the fluid's velocities, with the solids' own on the faces that are closed.
    #[inline(always)]
    pub fn own_if_closed<S: Simd>(
        &self,
        at: Chunk<S, D>,
        axis: usize,
        fluid: Lanes<S>,
    ) -> Lanes<S> {
        let is_open = at.load(&self.open[axis]).gt(0.0);
        match &self.velocity {
            Some(own) if (!is_open & at.mask()).any() => {
                Lanes::select(is_open, fluid, at.load(&own[axis]))
            }
            _ => fluid.keep(is_open),
        }
    }

    /// The flux, of fluid and solid together, through the faces `shift` entries on from a chunk.
    #[inline(always)]
    pub fn flux<S: Simd>(
        &self,
        at: Chunk<S, D>,
        velocity: &Faces<D>,
        axis: usize,
        shift: usize,
    ) -> Lanes<S> {
        let (fluid, open) = (at.above(&velocity[axis], shift), at.above(&self.open[axis], shift));
        match &self.velocity {
            Some(solid) if (open.lt(1.0) & at.mask()).any() => {
                fluid.mul_add(open, at.above(&solid[axis], shift) * (1.0 - open))
            }
            _ => fluid * open,
        }
    }

    /// The multilinear interpolant of the distance.
    #[inline(always)]
    pub fn distance_at<R: Real>(&self, x: [R; D]) -> Jet<R, D> {
        // On the upper side the last cell serves, so that the gradient is not the mirror image's.
        let x = axes!(|axis| x[axis].min(x[axis].splat(self.grid.length(axis) * (1.0 - 1e-7))));
        Corners::new(Site::Node, x).jet(&self.grid, &self.distance)
    }
}

/// The part of a span from the first place to the last at which any of some rows of nodes is solid.
pub(super) fn solid_span(rows: [&[f32]; 4], span: Range<usize>) -> Range<usize> {
    let [a, b, c, d] = rows.map(|row| &row[span.clone()]);
    let (mut start, mut end) = (u32::MAX, 0);
    for x in 0..a.len() {
        let is_solid = (a[x] <= 0.0) | (b[x] <= 0.0) | (c[x] <= 0.0) | (d[x] <= 0.0);
        start = start.min(if is_solid { x as u32 } else { u32::MAX });
        end = end.max(if is_solid { x as u32 + 1 } else { 0 });
    }
    span.start + start.min(end) as usize..span.start + end as usize
}

/// The share of an edge that is fluid, given the distance at its ends.
pub(crate) fn open_length(a: f32, b: f32) -> f32 {
    match (a > 0.0, b > 0.0) {
        (true, true) => 1.0,
        (false, false) => 0.0,
        _ => a.max(b) / (a - b).abs(),
    }
}

/// The share of a square that marching squares leaves fluid, given its corners in order.
#[inline]
fn open_area(corners: [f32; 4]) -> f32 {
    if corners.iter().all(|&corner| corner > 0.0) { 1.0 } else { cut_area(corners) }
}

fn cut_area(corners: [f32; 4]) -> f32 {
    let around = |corner: usize, step: usize| corners[(corner + step) % 4];
    let open = |corner: usize, step: usize| open_length(corners[corner], around(corner, step));
    let fluid_tip = |corner: usize| 0.5 * open(corner, 1) * open(corner, 3);
    let solid_tip = |corner: usize| 0.5 * (1.0 - open(corner, 1)) * (1.0 - open(corner, 3));
    let fluid = || (0..4).filter(|&corner| corners[corner] > 0.0);
    let solid = || (0..4).filter(|&corner| corners[corner] <= 0.0);
    match fluid().count() {
        2 if (corners[0] > 0.0) != (corners[2] > 0.0) => {
            // A trapezium, whose parallel sides are the two cut edges.
            let first = usize::from((corners[0] > 0.0) == (corners[1] > 0.0));
            0.5 * (open(first, 1) + open(first + 2, 1))
        }
        // Opposite corners are joined by whichever the centre is.
        2 if corners.iter().sum::<f32>() <= 0.0 => fluid().map(fluid_tip).sum(),
        0 | 1 => fluid().map(fluid_tip).fold(0.0, |sum, tip| sum + tip),
        _ => 1.0 - solid().map(solid_tip).sum::<f32>(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn open_area_is_exact_for_straight_cuts() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let [a, b, c] = [(); 3].map(|()| 2.0 * random.f32() - 1.0);
            let level = |x: f32, y: f32| a * x + b * y + c;
            let inside = crate::grid::points([200, 200])
                .filter(|&[x, y]| level((x as f32 + 0.5) / 200.0, (y as f32 + 0.5) / 200.0) > 0.0);
            let area = open_area([level(0., 0.), level(1., 0.), level(1., 1.), level(0., 1.)]);
            assert!((area - inside.count() as f32 / 4e4).abs() < 3e-3, "{a} {b} {c}");
        }
    }

    #[test]
    fn the_centre_decides_a_saddle() {
        assert_eq!(open_area([1.0, -3.0, 1.0, -3.0]), 1.0 / 16.0);
        assert_eq!(open_area([3.0, -1.0, 3.0, -1.0]), 15.0 / 16.0);
    }
}
