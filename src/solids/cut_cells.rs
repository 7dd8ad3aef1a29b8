//! The solids as the grid sees them: a distance on nodes, and the open fraction of each face.

use std::ops::Range;
use std::sync::OnceLock;

use crate::geometry::BAND_WIDTH;
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Lanes, Mask, Real, Simd, axes};
use crate::grid::spline::{Corners, Jet};
use crate::grid::{Direction, Faces, Field, Grid, Marks, Side, Site, Window};

/// A node closer than this to the surface, in cells, lies on it. This keeps a box that is a
/// rounding error off the grid planes from leaving slivers of fluid behind its faces.
const SNAP: f32 = 1e-3;

/// Faces with less open area than this are closed: their velocity would be noise.
const MIN_OPEN: f32 = 1e-4;

/// The cut-cell geometry. A node whose distance is zero or less is solid.
#[derive(Clone, Debug)]
pub(crate) struct Solids<const D: usize> {
    grid: Grid<D>,
    distance: Field,
    open: Faces<D>,
    any: bool,
    window: Window<D>,
    velocity: Option<Faces<D>>,
    swelling: Option<Field>,
    displaced_flux: OnceLock<Faces<D>>,
}

impl<const D: usize> Solids<D> {
    /// Takes the signed distance on nodes, in cells. Its support must hold all nodes near a solid.
    pub fn new(grid: Grid<D>, mut distance: Field) -> Self {
        join_periodic_sides(&grid, &mut distance);
        for_chunks!(grid, distance.active(grid.extent(Site::Node)), [out = &mut distance], |at| {
            let given = at.read(out);
            let is_on_surface = given.abs().lt(SNAP);
            at.write(out, given.clamp(-BAND_WIDTH, BAND_WIDTH).keep(!is_on_surface));
        });
        grid.mirror(Site::Node, &mut distance);
        let window = grid.window_around(&distance, 2);
        let open = std::array::from_fn(|normal| open_fractions(&grid, &distance, window, normal));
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

    /// A copy of these solids that stands still.
    pub fn stopped(&self) -> Self {
        Self {
            distance: self.distance.clone(),
            open: self.open.clone(),
            velocity: None,
            swelling: None,
            displaced_flux: OnceLock::new(),
            ..*self
        }
    }

    /// No solids at all.
    pub fn none(grid: Grid<D>) -> Self {
        Self::new(grid, grid.field_of(BAND_WIDTH).confined(&Marks::new(&grid, 0).finish()))
    }

    /// Takes the signed distance as a function of position, both in cells.
    #[cfg(test)]
    pub fn from_fn(grid: Grid<D>, distance: impl Fn([f64; D]) -> f64 + Sync) -> Self {
        Self::new(grid, grid.sample(Site::Node, |x| distance(x) as f32))
    }

    #[inline(always)]
    pub fn grid(&self) -> &Grid<D> {
        &self.grid
    }

    /// The signed distance on nodes, in cells, within ±[`BAND_WIDTH`].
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
        for side in Direction::all::<D>() {
            if let Side::Inflow(_) = self.grid.side(side) {
                self.grid.set_side(side, Side::Open);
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

    /// The next cell in a direction, if there is one and the face between the two is open.
    #[inline]
    pub fn open_neighbour(&self, cell: [usize; D], direction: Direction) -> Option<[usize; D]> {
        let face = self.grid.face_of(self.grid.index(cell), direction);
        let is_open = self.open[direction.axis()][face] > 0.0;
        self.grid.next_point(Site::Cell, cell, direction).filter(|_| is_open)
    }

    /// The indices of the cells that open faces join to a cell.
    #[inline]
    pub fn connected_cells(&self, cell: usize) -> impl Iterator<Item = usize> {
        let point = self.grid.point(cell);
        let neighbours = Direction::all::<D>().filter_map(move |to| self.open_neighbour(point, to));
        neighbours.map(|neighbour| self.grid.index(neighbour))
    }

    /// The solids' own velocity on a face normal to `axis`.
    #[inline]
    pub fn own_velocity(&self, axis: usize, face: usize) -> f32 {
        self.velocity.as_ref().map_or(0.0, |own| own[axis][face])
    }

    /// The solids' own velocity on a chunk of faces normal to `axis`.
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

    /// The flux `A u + (1 - A) u_solid`, where `A` is the open fraction, through the faces whose
    /// indices are `shift` above those of a chunk.
    #[inline(always)]
    pub fn flux<S: Simd>(
        &self,
        at: Chunk<S, D>,
        velocity: &Faces<D>,
        axis: usize,
        shift: usize,
    ) -> Lanes<S> {
        let fluid = at.above(&velocity[axis], shift);
        let open = at.above(&self.open[axis], shift);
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
        // A point on an upper side is moved into the last cell. The ghost cell's gradient is mirrored.
        let x = axes!(|axis| x[axis].min(x[axis].splat(self.grid.length(axis) * (1.0 - 1e-7))));
        Corners::new(Site::Node, x).jet(&self.grid, &self.distance)
    }
}

/// The two sides of a periodic axis are one plane. The lower side is made solid where either is.
fn join_periodic_sides<const D: usize>(grid: &Grid<D>, distance: &mut Field) {
    for axis in (0..D).filter(|&axis| grid.periodic(axis)) {
        for lower in distance.support().samples_on(grid, Site::Node, Direction::lower(axis)) {
            let upper = lower + grid.cells()[axis] * grid.stride(axis);
            distance[lower] = distance[lower].min(distance[upper]);
        }
    }
}

/// The fluid fraction of each face normal to one axis. Faces outside the window are fully open.
fn open_fractions<const D: usize>(
    grid: &Grid<D>,
    distance: &Field,
    window: Window<D>,
    normal: usize,
) -> Field {
    // The index steps to a face's corners, in order round the face. A 2D face has two corners.
    let a = grid.stride((normal + 1) % D);
    let b = grid.stride((normal + 2) % D);
    let corner_steps = if D == 2 { [0, a, 0, a] } else { [0, a, a + b, b] };

    let mut open = grid.field_of(1.0);
    let faces = distance.active(grid.extent(Site::Face(normal)));
    grid.stretches(faces, [&mut open], &|row, columns, [fractions]| {
        if !window.meets_row(row.point()) {
            return;
        }
        let start = window.start[0].clamp(columns.start, columns.end);
        let end = window.end[0].clamp(columns.start, columns.end);
        let corner_rows = corner_steps.map(|step| &distance[row.index() + step..][..end]);
        for x in solid_span(corner_rows, start..end) {
            let corners = corner_rows.map(|nodes| nodes[x]);
            let fraction =
                if D == 2 { open_length(corners[0], corners[1]) } else { open_area(corners) };
            fractions[x] = if fraction < MIN_OPEN { 0.0 } else { fraction };
        }
    });
    grid.mirror(Site::Face(normal), &mut open);
    open
}

/// The shortest part of `span` that holds every solid node of four rows of distances. The loop has
/// no early exit, so that it vectorises.
pub(super) fn solid_span(rows: [&[f32]; 4], span: Range<usize>) -> Range<usize> {
    let [a, b, c, d] = rows.map(|row| &row[span.clone()]);
    let mut start = u32::MAX;
    let mut end = 0;
    for x in 0..a.len() {
        let is_solid = (a[x] <= 0.0) | (b[x] <= 0.0) | (c[x] <= 0.0) | (d[x] <= 0.0);
        start = start.min(if is_solid { x as u32 } else { u32::MAX });
        end = end.max(if is_solid { x as u32 + 1 } else { 0 });
    }
    span.start + start.min(end) as usize..span.start + end as usize
}

/// The fraction of an edge that is fluid, given the distance at its ends.
pub(crate) fn open_length(a: f32, b: f32) -> f32 {
    match (a > 0.0, b > 0.0) {
        (true, true) => 1.0,
        (false, false) => 0.0,
        _ => a.max(b) / (a - b).abs(),
    }
}

/// The fraction of a square that marching squares leaves fluid, given the distance at its corners
/// in order round the square.
#[inline]
fn open_area(corners: [f32; 4]) -> f32 {
    if corners.iter().all(|&corner| corner > 0.0) { 1.0 } else { cut_area(corners) }
}

/// [`open_area`] of a square that has a solid corner.
fn cut_area(corners: [f32; 4]) -> f32 {
    let is_fluid = |corner: usize| corners[corner] > 0.0;
    // The open fraction of the edges from a corner to the next corner and to the previous one.
    let to_next = |corner: usize| open_length(corners[corner], corners[(corner + 1) % 4]);
    let to_previous = |corner: usize| open_length(corners[corner], corners[(corner + 3) % 4]);
    // The area of the triangle that the surface cuts off at a corner.
    let fluid_triangle = |corner: usize| 0.5 * to_next(corner) * to_previous(corner);
    let solid_triangle =
        |corner: usize| 0.5 * (1.0 - to_next(corner)) * (1.0 - to_previous(corner));

    let fluid_corners = (0..4).filter(|&corner| is_fluid(corner));
    let fluid_count = fluid_corners.clone().count();
    if fluid_count == 2 && is_fluid(0) != is_fluid(2) {
        // The fluid is a trapezium, whose parallel sides are the two cut edges.
        let first_cut = if is_fluid(0) == is_fluid(1) { 1 } else { 0 };
        return 0.5 * (to_next(first_cut) + to_next(first_cut + 2));
    }
    // At a saddle, a solid centre separates the two fluid corners, and a fluid centre joins them.
    let is_split_saddle = fluid_count == 2 && corners.iter().sum::<f32>() <= 0.0;
    if fluid_count < 2 || is_split_saddle {
        // The fold starts from +0, where an empty `sum` would give -0.
        return fluid_corners.map(fluid_triangle).fold(0.0, |sum, area| sum + area);
    }
    let solid_corners = (0..4).filter(|&corner| corners[corner] <= 0.0);
    1.0 - solid_corners.map(solid_triangle).sum::<f32>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::points;

    #[test]
    fn open_area_is_exact_for_straight_cuts() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let a = 2.0 * random.f32() - 1.0;
            let b = 2.0 * random.f32() - 1.0;
            let c = 2.0 * random.f32() - 1.0;
            let level = |x: f32, y: f32| a * x + b * y + c;
            let inside = points([200, 200])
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
