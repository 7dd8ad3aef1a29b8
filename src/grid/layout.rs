//! Where each sample lives in memory.

use std::array::from_fn;

use super::simd::{LANES, Real, axes};
use super::{Direction, Lattice, Side};

/// Layers of samples outside each side. The upper side's faces and nodes use one of them.
pub(crate) const GHOSTS: usize = 2;

/// Entries after the last sample, so that a vector load never runs off the end.
const SLACK: usize = 4 * LANES;

/// A box of cells and its sides.
///
/// Cells, faces, edges and nodes all share one flat, padded layout with x fastest. So one index
/// names a cell together with its lowest faces, edges and node, and a neighbour is a stride away.
/// Every row starts on a cache line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid<const D: usize> {
    #[deprecated(note = "use cells()")]
    pub cells: [usize; D],
    pub(super) strides: [usize; D],
    /// The lower and upper side of each axis.
    #[deprecated(note = "use side(direction), sides() or set_side")]
    pub sides: [[Side; 2]; D],
    /// For each open side, how many cells further out the pressure is zero. It is 0 but within an adaptive domain.
    #[deprecated(note = "use outlet_distance(direction) or set_outlet_distance")]
    pub beyond: [[f32; 2]; D],
    /// The index of cell 0.
    first: usize,
    /// What follows is worked out once, because kernels ask for it at every gather.
    readable: [usize; 2],
    len: usize,
    lengths: [f32; D],
}

/// Where in a cell a field is sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Site {
    Cell,
    /// The face normal to this axis.
    Face(usize),
    /// The edge along this axis. In 2D the edges along z are the nodes.
    Edge(usize),
    Node,
}

impl Site {
    /// Whether the samples lie on grid planes of this axis, and not halfway between them.
    #[inline(always)]
    pub fn on_planes(self, axis: usize) -> bool {
        match self {
            Site::Cell => false,
            Site::Face(normal) => axis == normal,
            Site::Edge(along) => axis != along,
            Site::Node => true,
        }
    }

    /// The position of sample 0 along this axis.
    #[inline(always)]
    pub fn offset(self, axis: usize) -> f32 {
        if self.on_planes(axis) { 0.0 } else { 0.5 }
    }

    /// The position of a sample.
    pub fn position<const D: usize>(self, point: [usize; D]) -> [f64; D] {
        from_fn(|axis| point[axis] as f64 + f64::from(self.offset(axis)))
    }
}

impl<const D: usize> Grid<D> {
    pub fn new(cells: [usize; D], sides: [[Side; 2]; D]) -> Self {
        let mut strides = [1; D];
        for axis in 1..D {
            let padded = strides[axis - 1] * (cells[axis - 1] + 2 * GHOSTS);
            strides[axis] = padded.next_multiple_of(LANES);
        }
        let first = LANES + GHOSTS * strides[1..].iter().sum::<usize>();
        let (lengths, diagonal) = (cells.map(|cells| cells as f32), strides.iter().sum::<usize>());
        let last = (0..D).fold(first, |index, axis| index + cells[axis] * strides[axis]);
        // A stencil round the last node reaches two samples further along each axis.
        let len = (last + GHOSTS * diagonal + SLACK).next_multiple_of(LANES);
        Self {
            cells,
            strides,
            sides,
            beyond: [[0.0; 2]; D],
            first,
            readable: [first - diagonal, last],
            len,
            lengths,
        }
    }

    /// A box with walls all round.
    pub fn closed(cells: [usize; D]) -> Self {
        Self::new(cells, [[Side::Wall; 2]; D])
    }

    /// The grid of a lattice.
    pub fn of(lattice: &Lattice, sides: [[Side; 2]; D]) -> Self {
        Self::new(from_fn(|axis| lattice.cells[axis]), sides)
    }

    /// The number of cells along each axis.
    #[inline(always)]
    pub fn cells(&self) -> [usize; D] {
        self.cells
    }

    /// The conditions on the lower and upper side of each axis, as [`Self::new`] takes them.
    #[inline(always)]
    pub fn sides(&self) -> [[Side; 2]; D] {
        self.sides
    }

    pub fn set_side(&mut self, direction: Direction, side: Side) {
        self.sides[direction.axis()][direction.end()] = side;
    }

    /// How many cells beyond an open side the pressure is zero.
    #[inline(always)]
    pub fn outlet_distance(&self, direction: Direction) -> f32 {
        self.beyond[direction.axis()][direction.end()]
    }

    pub fn set_outlet_distance(&mut self, direction: Direction, cells: f32) {
        self.beyond[direction.axis()][direction.end()] = cells;
    }

    /// The length of a field.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The indices of the first ghost and the last node, between which a stencil may stand.
    #[inline(always)]
    pub fn readable(&self) -> [usize; 2] {
        self.readable
    }

    /// The cells along an axis.
    #[inline(always)]
    pub fn length(&self, axis: usize) -> f32 {
        self.lengths[axis]
    }

    /// How far apart in memory two neighbours along an axis are.
    #[inline(always)]
    pub fn stride(&self, axis: usize) -> usize {
        self.strides[axis]
    }

    #[inline(always)]
    pub fn strides(&self) -> [usize; D] {
        self.strides
    }

    /// The stride of the slowest axis. A slab is a plane in 3D and a row in 2D.
    #[inline(always)]
    pub fn slab_stride(&self) -> usize {
        self.strides[D - 1]
    }

    #[inline(always)]
    pub fn index(&self, point: [usize; D]) -> usize {
        (0..D).fold(self.first, |index, axis| index + point[axis] * self.strides[axis])
    }

    /// The index of a sample that may be a ghost.
    #[inline(always)]
    pub fn ghost_index(&self, point: [isize; D]) -> usize {
        (0..D).fold(self.first, |index, axis| {
            index.wrapping_add_signed(point[axis] * self.strides[axis] as isize)
        })
    }

    /// From a cell's lowest corner to another. Bit `a` of `corner` is its offset along axis `a`.
    #[inline(always)]
    pub fn corner(&self, corner: usize) -> usize {
        (0..D).map(|axis| (corner >> axis & 1) * self.strides[axis]).sum()
    }

    /// The inverse of [`Self::index`].
    #[inline]
    pub fn point(&self, index: usize) -> [usize; D] {
        // Indices fit 32 bits, which divide several times as fast.
        let mut rest = (index - self.first) as u32;
        let mut point = [0; D];
        for axis in (1..D).rev() {
            let stride = self.strides[axis] as u32;
            (point[axis], rest) = ((rest / stride) as usize, rest % stride);
        }
        point[0] = rest as usize;
        point
    }

    /// The number of samples along each axis, without ghosts.
    #[inline]
    pub fn extent(&self, site: Site) -> [usize; D] {
        from_fn(|axis| self.cells[axis] + usize::from(site.on_planes(axis)))
    }

    /// Like [`Self::extent`], but without the samples on an upper periodic side, which repeat.
    #[inline]
    pub fn distinct(&self, site: Site) -> [usize; D] {
        from_fn(|axis| self.cells[axis] + usize::from(site.on_planes(axis) && !self.periodic(axis)))
    }

    /// The index of the first cell of each row, in the order of the layout.
    pub fn cell_rows(&self) -> impl Iterator<Item = usize> {
        let mut rows = self.cells;
        rows[0] = 1;
        points(rows).map(|point| self.index(point))
    }

    #[inline(always)]
    pub fn periodic(&self, axis: usize) -> bool {
        matches!(self.sides[axis][0], Side::Periodic)
    }

    /// The side that a sample lies on, along one axis.
    pub fn side_at(&self, site: Site, point: [usize; D], axis: usize) -> Option<Side> {
        let end = [0, self.cells[axis]].iter().position(|&end| end == point[axis])?;
        site.on_planes(axis).then_some(self.sides[axis][end])
    }

    /// The condition on one side of the domain.
    #[inline(always)]
    pub fn side(&self, direction: Direction) -> Side {
        self.sides[direction.axis()][direction.end()]
    }

    /// The coordinate of one side of the domain, along that side's axis.
    #[inline(always)]
    pub fn side_coordinate(&self, direction: Direction) -> usize {
        direction.end() * self.cells[direction.axis()]
    }

    /// The index of a cell's face in one direction.
    #[inline(always)]
    pub fn face_of(&self, cell: usize, direction: Direction) -> usize {
        cell + direction.end() * self.strides[direction.axis()]
    }

    /// The inverse of [`Self::face_of`]: the cell that has this face in that direction.
    #[inline(always)]
    pub fn cell_of(&self, face: usize, direction: Direction) -> usize {
        face - direction.end() * self.strides[direction.axis()]
    }

    /// The index of the next sample in one direction, which may be a ghost.
    #[inline(always)]
    pub fn next_index(&self, index: usize, direction: Direction) -> usize {
        let stride = self.strides[direction.axis()];
        if direction.is_upper() { index + stride } else { index - stride }
    }

    /// The next sample in one direction. It wraps round periodic sides, and stops at the others.
    #[inline]
    pub fn next_point(
        &self,
        site: Site,
        point: [usize; D],
        direction: Direction,
    ) -> Option<[usize; D]> {
        let mut offset = [0; D];
        offset[direction.axis()] = direction.outward_sign().into();
        self.shifted(site, point, offset)
    }

    #[deprecated(note = "use next_point")]
    #[inline]
    pub fn neighbour(
        &self,
        site: Site,
        point: [usize; D],
        axis: usize,
        end: usize,
    ) -> Option<[usize; D]> {
        self.shifted(
            site,
            point,
            from_fn(|other| if other == axis { 2 * end as isize - 1 } else { 0 }),
        )
    }

    /// The up to `2 D` samples next to this one.
    pub fn neighbours(&self, site: Site, point: [usize; D]) -> impl Iterator<Item = [usize; D]> {
        (0..2 * D).filter_map(move |side| self.neighbour(site, point, side / 2, side % 2))
    }

    /// The sample `offset` steps away, round periodic sides, if there is one.
    #[inline]
    pub fn shifted(&self, site: Site, point: [usize; D], offset: [isize; D]) -> Option<[usize; D]> {
        let counts = self.distinct(site);
        let moved = from_fn(|axis| {
            let moved = point[axis] as isize + offset[axis];
            (if self.periodic(axis) { moved.rem_euclid(counts[axis] as isize) } else { moved })
                as usize
        });
        (0..D).all(|axis| moved[axis] < counts[axis]).then_some(moved)
    }

    /// Brings a position into the domain: round a periodic axis, or else to the nearest side.
    #[inline(always)]
    pub fn confine<R: Real>(&self, x: [R; D]) -> [R; D] {
        self.confine_samples(Site::Node, x)
    }

    /// Like [`Self::confine`], but lets a position out as far as a site's first ghosts, where those
    /// are not mirrored about a sample.
    #[inline(always)]
    pub fn confine_samples<R: Real>(&self, site: Site, x: [R; D]) -> [R; D] {
        axes!(|axis| {
            let (length, mut x) = (self.length(axis), x[axis]);
            if self.periodic(axis) {
                x = x - (x * length.recip()).floor() * length;
            }
            match site.on_planes(axis) {
                true => x.clamp(0.0, length),
                false => x.clamp(-0.5, length + 0.5),
            }
        })
    }
}

/// All points of a box, x fastest.
pub(crate) fn points<const D: usize>(extent: [usize; D]) -> impl Iterator<Item = [usize; D]> {
    let first = extent.iter().all(|&count| count > 0).then_some([0; D]);
    std::iter::successors(first, move |&(mut point)| {
        for axis in 0..D {
            point[axis] += 1;
            if point[axis] < extent[axis] {
                return Some(point);
            }
            point[axis] = 0;
        }
        None
    })
}

/// The offsets of at most `radius` along every axis.
pub(crate) fn offsets<const D: usize>(radius: usize) -> impl Iterator<Item = [isize; D]> {
    points([2 * radius + 1; D]).map(move |point| point.map(|x| x as isize - radius as isize))
}
