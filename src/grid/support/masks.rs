//! A set of samples, stored as one bit mask for each row.

use std::ops::Range;
use std::sync::Arc;

use crate::grid::simd::LANES;
use crate::grid::{GHOSTS, Grid};

/// All samples, or some stretches of some rows. A stretch holds the cells, faces and nodes with
/// those indices, and the ghosts beyond any side that it touches. Cloning is cheap.
#[derive(Clone, Debug, Default)]
pub(crate) struct Support(pub(super) Option<Arc<Masks>>);

#[derive(Debug)]
pub(super) struct Masks {
    pub layout: Layout,
    pub slabs: Vec<Slab>,
    /// For each slab, and then for the end, the number of bits that are set in the slabs before it.
    bits_before: Vec<usize>,
    /// The slabs from the first that has any samples to the last.
    occupied: Range<usize>,
    /// For each axis of the layout and each of its ends, the indices of the samples and ghosts
    /// whose coordinate along that axis is 0, if the support touches that end in line with them.
    pub side_runs: [[Vec<Range<usize>>; 2]; 3],
}

/// Where a box of samples lies in memory. Its three axes are x, the rows of a slab, and the slabs.
/// In a 2D grid a slab has one row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Layout {
    pub counts: [usize; 3],
    pub strides: [usize; 3],
    /// The index of sample 0.
    pub first: usize,
    /// Whether each axis has ghosts.
    pub is_padded: [bool; 3],
    /// Whether the last sample along each axis repeats the first.
    pub is_periodic: [bool; 3],
    /// A bit of a mask stands for `1 << shift` samples, which is a whole number of chunks.
    pub shift: u32,
}

/// The masks of a slab's rows, from the first that has any samples to the last.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Slab {
    pub(super) first_row: usize,
    pub(super) masks: Vec<u64>,
}

/// The stretches of one row, as ranges of x. The last may reach past the row's end.
#[derive(Clone, Copy, Default)]
pub(crate) struct Columns {
    mask: u64,
    shift: u32,
}

impl Layout {
    /// The nodes of a grid.
    pub fn of_grid<const D: usize>(grid: &Grid<D>) -> Self {
        let counts = spread(grid.cells().map(|cells| cells + 1), 1);
        Self {
            counts,
            strides: spread(grid.strides(), grid.slab_stride()),
            first: grid.index([0; D]),
            is_padded: spread([true; D], false),
            is_periodic: spread(std::array::from_fn::<_, D, _>(|axis| grid.periodic(axis)), false),
            shift: shift_for(counts[0]),
        }
    }

    /// An array without padding.
    pub fn of_array(counts: [usize; 3]) -> Self {
        Self {
            counts,
            strides: [1, counts[0], counts[0] * counts[1]],
            first: 0,
            is_padded: [false; 3],
            is_periodic: [false; 3],
            shift: shift_for(counts[0]),
        }
    }

    /// A range of samples along an axis, with the ghosts beyond the ends that it touches.
    fn with_ghosts(&self, axis: usize, samples: Range<usize>) -> Range<isize> {
        let count = self.counts[axis];
        let ghosts = if self.is_padded[axis] { GHOSTS as isize } else { 0 };
        let start = if samples.start == 0 { -ghosts } else { samples.start as isize };
        // The last node takes up one layer of ghosts.
        let past_ghosts = count as isize + (ghosts - 1).max(0);
        start..if samples.end >= count { past_ghosts } else { samples.end as isize }
    }

    /// The sample along an axis that is nearest to a ghost.
    fn nearest(&self, axis: usize, coordinate: isize) -> usize {
        coordinate.clamp(0, self.counts[axis] as isize - 1) as usize
    }

    fn index(&self, point: [isize; 3]) -> usize {
        let offset: isize = (0..3).map(|axis| point[axis] * self.strides[axis] as isize).sum();
        self.first.wrapping_add_signed(offset)
    }
}

/// Turns one value for each axis of a grid into one for each axis of its [`Layout`].
#[inline(always)]
pub(super) fn spread<T: Copy, const D: usize>(values: [T; D], for_rows_in_2d: T) -> [T; 3] {
    [values[0], if D == 3 { values[1] } else { for_rows_in_2d }, values[D - 1]]
}

/// The smallest shift with which 64 bits cover a row.
fn shift_for(row_len: usize) -> u32 {
    row_len.div_ceil(64).max(LANES).next_power_of_two().ilog2()
}

impl Slab {
    pub(super) fn rows(&self) -> Range<usize> {
        self.first_row..self.first_row + self.masks.len()
    }

    #[inline(always)]
    fn mask(&self, row: usize) -> u64 {
        self.masks.get(row.wrapping_sub(self.first_row)).copied().unwrap_or(0)
    }
}

impl Iterator for Columns {
    type Item = Range<usize>;

    #[inline(always)]
    fn next(&mut self) -> Option<Range<usize>> {
        if self.mask == 0 {
            return None;
        }
        let start = self.mask.trailing_zeros() as usize;
        // The lowest run of ones, with the zeros below it set too.
        let filled = self.mask | (self.mask - 1);
        let end = filled.trailing_ones() as usize;
        self.mask &= filled.wrapping_add(1);
        Some(start << self.shift..end << self.shift)
    }
}

impl Masks {
    pub fn new(layout: Layout, slabs: Vec<Slab>) -> Self {
        let mut bits_before = vec![0];
        for slab in &slabs {
            let bits: usize = slab.masks.iter().map(|mask| mask.count_ones() as usize).sum();
            bits_before.push(bits_before[bits_before.len() - 1] + bits);
        }
        let is_occupied = |slab: &Slab| !slab.masks.is_empty();
        let start = slabs.iter().position(is_occupied).unwrap_or(0);
        let end = slabs.iter().rposition(is_occupied).map_or(0, |last| last + 1);
        let side_runs = Default::default();
        let mut masks = Self { layout, slabs, bits_before, occupied: start..end, side_runs };
        if layout.is_padded[0] {
            masks.side_runs = masks.find_side_runs();
        }
        masks
    }

    fn find_side_runs(&self) -> [[Vec<Range<usize>>; 2]; 3] {
        let layout = &self.layout;
        let mut runs: [[Vec<_>; 2]; 3] = Default::default();
        let [last_x, last_row, last_slab] = layout.counts.map(|count| count - 1);
        for z in self.slabs_with_ghosts() {
            let slab = &self.slabs[layout.nearest(2, z)];
            for y in self.rows_with_ghosts(slab) {
                let mask = slab.mask(layout.nearest(1, y));
                for (end, x) in [0, last_x].into_iter().enumerate() {
                    if (mask >> (x >> layout.shift)) & 1 == 1 {
                        let index = layout.index([0, y, z]);
                        runs[0][end].push(index..index + 1);
                    }
                }
                for end in 0..2 {
                    if y == (end * last_row) as isize {
                        runs[1][end].extend(self.row_runs(mask, 0, z));
                    }
                    if z == (end * last_slab) as isize {
                        runs[2][end].extend(self.row_runs(mask, y, 0));
                    }
                }
            }
        }
        runs
    }

    fn slabs_with_ghosts(&self) -> Range<isize> {
        if self.occupied.is_empty() {
            return 0..0;
        }
        self.layout.with_ghosts(2, self.occupied.clone())
    }

    fn rows_with_ghosts(&self, slab: &Slab) -> Range<isize> {
        if slab.masks.is_empty() { 0..0 } else { self.layout.with_ghosts(1, slab.rows()) }
    }

    /// The indices of a mask's samples and ghosts, in the row at `y` and `z`.
    fn row_runs(&self, mask: u64, y: isize, z: isize) -> impl Iterator<Item = Range<usize>> {
        let layout = &self.layout;
        Columns { mask, shift: layout.shift }.map(move |columns| {
            let columns = layout.with_ghosts(0, columns);
            layout.index([columns.start, y, z])..layout.index([columns.end, y, z])
        })
    }
}

impl Support {
    pub const WHOLE: Self = Self(None);

    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        self.0.is_none()
    }

    /// Whether one is a clone of the other. Unlike `==`, this takes no time.
    #[inline]
    pub fn is_same(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    /// The fraction of all rows that have any samples. Memory is taken by pages of whole rows.
    pub fn row_fraction(&self) -> f64 {
        let Some(masks) = &self.0 else { return 1.0 };
        let all_masks = masks.slabs.iter().flat_map(|slab| &slab.masks);
        let rows = all_masks.filter(|&&mask| mask != 0).count();
        rows as f64 / (masks.layout.counts[1] * masks.layout.counts[2]) as f64
    }

    /// About how many samples some slabs have, unless the support is whole.
    #[inline]
    pub fn samples_in(&self, slabs: Range<usize>) -> Option<usize> {
        let masks = self.0.as_ref()?;
        Some((masks.bits_before[slabs.end] - masks.bits_before[slabs.start]) << masks.layout.shift)
    }

    /// The rows of a slab that may have samples. The range may reach past the slab's end.
    #[inline(always)]
    pub fn rows(&self, slab: usize) -> Range<usize> {
        self.0.as_ref().map_or(0..usize::MAX, |masks| masks.slabs[slab].rows())
    }

    #[inline(always)]
    pub fn columns(&self, row: usize, slab: usize) -> Columns {
        match &self.0 {
            Some(masks) => Columns { mask: masks.slabs[slab].mask(row), shift: masks.layout.shift },
            None => Columns { mask: 1, shift: 31 },
        }
    }

    /// Whether it has the grid's sample with this index, which must not be a ghost's.
    #[inline]
    pub fn holds(&self, index: usize) -> bool {
        let Some(masks) = &self.0 else { return true };
        let Layout { strides: [_, row_stride, slab_stride], first, .. } = masks.layout;
        // A grid's indices fit 32 bits, and 32-bit division is several times as fast.
        let [offset, row_stride, slab_stride] =
            [index - first, row_stride, slab_stride].map(|number| number as u32);
        let in_slab = offset % slab_stride;
        let point = [in_slab % row_stride, in_slab / row_stride, offset / slab_stride];
        self.holds_point(point.map(|coordinate| coordinate as usize))
    }

    /// Whether it has the sample at some x, in some row of some slab.
    #[inline]
    pub fn holds_point(&self, [x, row, slab]: [usize; 3]) -> bool {
        let Columns { mask, shift } = self.columns(row, slab);
        (mask >> (x >> shift)) & 1 == 1
    }

    /// Each stretch that lies in a box of samples: its row's first point, and its range of x.
    pub fn stretches<const D: usize>(
        &self,
        extent: [usize; D],
    ) -> impl Iterator<Item = ([usize; D], Range<usize>)> {
        let [len, row_count, slab_count] = spread(extent, 1);
        let rows = (0..slab_count).flat_map(move |slab| {
            let rows = self.rows(slab);
            (rows.start..rows.end.min(row_count)).map(move |row| (row, slab))
        });
        rows.flat_map(move |(row, slab)| {
            let mut point = [row; D];
            point[0] = 0;
            point[D - 1] = slab;
            let inside = self.columns(row, slab).filter(move |columns| columns.start < len);
            inside.map(move |columns| (point, columns.start..columns.end.min(len)))
        })
    }

    /// The masks for a checkpoint, unless the support is whole.
    pub fn slabs(&self) -> Option<&[Slab]> {
        self.0.as_ref().map(|masks| &masks.slabs[..])
    }

    /// The runs of entries, ghosts included, that this support has and `excluded` has not. At least
    /// one of the two must not be whole.
    pub(in crate::grid) fn runs_outside<'a>(&'a self, excluded: Option<&'a Self>) -> Runs<'a> {
        let excluded = excluded.and_then(|support| support.0.as_deref());
        let any = self.0.as_deref().or(excluded).expect("one support is not whole");
        Runs { any, included: self.0.as_deref(), excluded }
    }
}

impl PartialEq for Support {
    fn eq(&self, other: &Self) -> bool {
        self.is_same(other) || self.slabs() == other.slabs()
    }
}

/// The result of [`Support::runs_outside`], which can be read a slab at a time.
#[derive(Clone, Copy)]
pub(in crate::grid) struct Runs<'a> {
    any: &'a Masks,
    included: Option<&'a Masks>,
    excluded: Option<&'a Masks>,
}

impl Runs<'_> {
    /// The entries from a slab's first ghost to that of the next.
    pub fn slab_stride(self) -> usize {
        self.any.layout.strides[2]
    }

    /// The slabs that have runs. Those of ghosts have negative numbers, or are past the last.
    pub fn slabs(self) -> Range<isize> {
        let layout = &self.any.layout;
        self.included.map_or(layout.with_ghosts(2, 0..layout.counts[2]), Masks::slabs_with_ghosts)
    }

    /// The index of a slab's first ghost.
    pub fn slab_start(self, z: isize) -> usize {
        let layout = &self.any.layout;
        layout.index([layout.with_ghosts(0, 0..1).start, layout.with_ghosts(1, 0..1).start, z])
    }

    /// Calls `visit` with the indices of each run in a slab.
    pub fn each_in(self, z: isize, mut visit: impl FnMut(Range<usize>)) {
        let layout = &self.any.layout;
        let slab = layout.nearest(2, z);
        let rows = match self.included {
            Some(masks) => masks.rows_with_ghosts(&masks.slabs[slab]),
            None => layout.with_ghosts(1, 0..layout.counts[1]),
        };
        let full_row = u64::MAX >> (63 - ((layout.counts[0] - 1) >> layout.shift));
        for y in rows {
            let mask_of = |masks: &Masks| masks.slabs[slab].mask(layout.nearest(1, y));
            let mask = self.included.map_or(full_row, mask_of) & !self.excluded.map_or(0, mask_of);
            self.any.row_runs(mask, y, z).for_each(&mut visit);
        }
    }
}
