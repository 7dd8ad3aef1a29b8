//! Where each sample lives in memory.

use std::array::from_fn;

use super::simd::LANES;
use super::{Direction, Lattice, Side, Site};

/// Layers of ghost samples outside each side. The faces and nodes on an upper side take up one of
/// these layers.
pub(crate) const GHOSTS: usize = 2;

/// Entries after the last sample, so that a vector load never runs off the end of a field.
const TRAILING_PADDING: usize = 4 * LANES;

/// A box of cells, with the boundary conditions on its sides.
///
/// Cells, faces, edges and nodes all use one flat, padded layout with x fastest. So one index
/// names a cell together with its lowest faces, edges and node, and a neighbour is a stride away.
/// Every row starts on a cache line.
///
/// The unchecked loads of chunks and gathers rely on this layout, so the cell counts never change
/// after [`Self::new`]. Kernels ask for the derived values at every gather, so those are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Grid<const D: usize> {
    cells: [usize; D],
    strides: [usize; D],
    /// The lower and upper side of each axis.
    sides: [[Side; 2]; D],
    /// The [`Self::zero_pressure_distance`] of the lower and upper side of each axis.
    zero_pressure_distances: [[f32; 2]; D],
    /// The index of cell 0.
    first_cell: usize,
    /// The index of the ghost that is one step below cell 0 along every axis.
    first_ghost: usize,
    /// The index of the node at the domain's highest corner.
    last_node: usize,
    /// The number of entries in a field.
    len: usize,
    /// The cell counts as floats.
    lengths: [f32; D],
}

impl<const D: usize> Grid<D> {
    pub fn new(cells: [usize; D], sides: [[Side; 2]; D]) -> Self {
        let mut strides = [1; D];
        for axis in 1..D {
            let padded = strides[axis - 1] * (cells[axis - 1] + 2 * GHOSTS);
            strides[axis] = padded.next_multiple_of(LANES);
        }
        // One step along every axis.
        let diagonal: usize = strides.iter().sum();
        let first_cell = LANES + GHOSTS * strides[1..].iter().sum::<usize>();
        let last_node = first_cell + (0..D).map(|axis| cells[axis] * strides[axis]).sum::<usize>();
        // A stencil round the last node reaches two samples further along each axis.
        let len = (last_node + GHOSTS * diagonal + TRAILING_PADDING).next_multiple_of(LANES);
        Self {
            cells,
            strides,
            sides,
            zero_pressure_distances: [[0.0; 2]; D],
            first_cell,
            first_ghost: first_cell - diagonal,
            last_node,
            len,
            lengths: cells.map(|count| count as f32),
        }
    }

    /// A box with walls all round.
    pub fn closed(cells: [usize; D]) -> Self {
        Self::new(cells, [[Side::Wall; 2]; D])
    }

    /// The grid with the cells of a lattice.
    pub fn of(lattice: &Lattice, sides: [[Side; 2]; D]) -> Self {
        Self::new(from_fn(|axis| lattice.cells[axis]), sides)
    }

    /// The number of cells along each axis.
    #[inline(always)]
    pub fn cells(&self) -> [usize; D] {
        self.cells
    }

    /// The domain's length along an axis, in cells.
    #[inline(always)]
    pub fn length(&self, axis: usize) -> f32 {
        self.lengths[axis]
    }

    /// The number of samples along each axis, without ghosts.
    #[inline]
    pub fn extent(&self, site: Site) -> [usize; D] {
        from_fn(|axis| if site.on_planes(axis) { self.cells[axis] + 1 } else { self.cells[axis] })
    }

    /// The number of independent samples along each axis. This is [`Self::extent`] without the
    /// samples on an upper periodic side, which repeat those on the lower side.
    #[inline]
    pub fn distinct(&self, site: Site) -> [usize; D] {
        from_fn(|axis| {
            let has_upper_samples = site.on_planes(axis) && !self.periodic(axis);
            if has_upper_samples { self.cells[axis] + 1 } else { self.cells[axis] }
        })
    }

    /// The boundary condition on one side of the domain.
    #[inline(always)]
    pub fn side(&self, direction: Direction) -> Side {
        self.sides[direction.axis()][direction.end()]
    }

    /// The conditions on the lower and upper side of each axis, as [`Self::new`] takes them.
    #[inline(always)]
    pub fn sides(&self) -> [[Side; 2]; D] {
        self.sides
    }

    pub fn set_side(&mut self, direction: Direction, side: Side) {
        self.sides[direction.axis()][direction.end()] = side;
    }

    #[inline(always)]
    pub fn periodic(&self, axis: usize) -> bool {
        matches!(self.sides[axis][0], Side::Periodic)
    }

    /// The coordinate of one side of the domain, along that side's axis.
    #[inline(always)]
    pub fn side_coordinate(&self, direction: Direction) -> usize {
        direction.end() * self.cells[direction.axis()]
    }

    /// How many cells beyond an open side the pressure is zero. The distance is 0 unless the grid
    /// is the window of an adaptive domain.
    #[inline(always)]
    pub fn zero_pressure_distance(&self, direction: Direction) -> f32 {
        self.zero_pressure_distances[direction.axis()][direction.end()]
    }

    pub fn set_zero_pressure_distance(&mut self, direction: Direction, cells: f32) {
        self.zero_pressure_distances[direction.axis()][direction.end()] = cells;
    }

    /// The number of entries in a field, with ghosts and padding.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    /// The lowest index on which a stencil may be centred: the ghost at `[-1; D]`.
    #[inline(always)]
    pub(super) fn first_ghost(&self) -> usize {
        self.first_ghost
    }

    /// The highest index on which a stencil may be centred.
    #[inline(always)]
    pub(super) fn last_node(&self) -> usize {
        self.last_node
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

    /// The index of the sample with the integer coordinates `point`.
    #[inline(always)]
    pub fn index(&self, point: [usize; D]) -> usize {
        let mut index = self.first_cell;
        for axis in 0..D {
            index += point[axis] * self.strides[axis];
        }
        index
    }

    /// The index of a sample that may be a ghost.
    #[inline(always)]
    pub fn ghost_index(&self, point: [isize; D]) -> usize {
        let mut index = self.first_cell;
        for axis in 0..D {
            index = index.wrapping_add_signed(point[axis] * self.strides[axis] as isize);
        }
        index
    }

    /// The index offset from a cell's lowest corner to another of its corners. Bit `a` of `corner`
    /// is that corner's offset along axis `a`.
    #[inline(always)]
    pub fn corner(&self, corner: usize) -> usize {
        (0..D).map(|axis| (corner >> axis & 1) * self.strides[axis]).sum()
    }

    /// The inverse of [`Self::index`].
    #[inline]
    pub fn point(&self, index: usize) -> [usize; D] {
        // Indices fit 32 bits, and 32-bit division is several times as fast as 64-bit division.
        let mut remainder = (index - self.first_cell) as u32;
        let mut point = [0; D];
        for axis in (1..D).rev() {
            let stride = self.strides[axis] as u32;
            point[axis] = (remainder / stride) as usize;
            remainder %= stride;
        }
        point[0] = remainder as usize;
        point
    }
}
