//! A box within the grid, so that work on a solid costs by the solid's size.

use std::array::from_fn;

use super::parallel::Total;
use super::{GHOSTS, Ghost, Grid, Site};

/// The samples from `start` up to, and not including, `end`. It may be empty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window<const D: usize> {
    pub start: [usize; D],
    pub end: [usize; D],
}

impl<const D: usize> Window<D> {
    /// The first `extent` samples along each axis.
    pub fn whole(extent: [usize; D]) -> Self {
        Self { start: [0; D], end: extent }
    }

    /// The part that is among the first `extent` samples.
    pub fn within(self, extent: [usize; D]) -> Self {
        Self { end: from_fn(|axis| self.end[axis].min(extent[axis])), ..self }
    }

    pub fn is_empty(&self) -> bool {
        (0..D).any(|axis| self.start[axis] >= self.end[axis])
    }

    fn size(&self) -> [usize; D] {
        from_fn(|axis| self.end[axis].saturating_sub(self.start[axis]))
    }

    /// Whether a row of samples along x, given by its first point, passes through the window.
    pub fn meets_row(&self, row: [usize; D]) -> bool {
        (1..D).all(|axis| (self.start[axis]..self.end[axis]).contains(&row[axis]))
    }

    /// The samples' points, x fastest.
    pub fn points(self) -> impl Iterator<Item = [usize; D]> {
        super::points(self.size()).map(move |point| self.place(point))
    }

    fn place(&self, offset: [usize; D]) -> [usize; D] {
        from_fn(|axis| self.start[axis] + offset[axis])
    }
}

impl<const D: usize> Default for Window<D> {
    fn default() -> Self {
        Self { start: [usize::MAX; D], end: [0; D] }
    }
}

impl<const D: usize> Total for Window<D> {
    fn merge(self, other: Self) -> Self {
        Self {
            start: from_fn(|axis| self.start[axis].min(other.start[axis])),
            end: from_fn(|axis| self.end[axis].max(other.end[axis])),
        }
    }
}

impl<const D: usize> Grid<D> {
    /// The window of the nodes at which `distance` is at most 0, grown by `margin`.
    pub fn window_around(&self, distance: &[f32], margin: usize) -> Window<D> {
        self.grow(
            self.window_where(self.extent(Site::Node), distance, |value| value <= 0.0),
            margin,
        )
    }

    /// The smallest window that holds the samples whose values pass a test.
    pub fn window_where(
        &self,
        extent: [usize; D],
        field: &[f32],
        test: impl Fn(f32) -> bool + Sync,
    ) -> Window<D> {
        self.rows(extent, [], &|row, []| {
            let values = &field[row.index..][..row.len];
            // Counting is vectorised, and searching is not.
            if values.iter().filter(|&&value| test(value)).count() == 0 {
                return Window::default();
            }
            let mut window = Window { start: row.point, end: row.point.map(|x| x + 1) };
            window.start[0] = values.iter().take_while(|&&value| !test(value)).count();
            window.end[0] =
                row.len - values.iter().rev().take_while(|&&value| !test(value)).count();
            window
        })
    }

    /// A window of nodes, grown by `margin`. One that would cross a periodic side takes that whole axis.
    pub fn grow(&self, mut window: Window<D>, margin: usize) -> Window<D> {
        let nodes = self.extent(Site::Node);
        if window.is_empty() {
            return window;
        }
        for axis in 0..D {
            let (start, end) =
                (window.start[axis].saturating_sub(margin), window.end[axis] + margin);
            let wraps = self.periodic(axis) && (start == 0 || end >= nodes[axis]);
            window.start[axis] = if wraps { 0 } else { start };
            window.end[axis] = if wraps { nodes[axis] } else { end.min(nodes[axis]) };
        }
        window
    }

    /// Like [`Self::collect`], for the samples in a window.
    pub fn collect_in<T: Send>(
        &self,
        window: Window<D>,
        pick: impl Fn([usize; D], usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        if window.is_empty() {
            return Vec::new();
        }
        let shift = self.index(window.start) - self.index([0; D]);
        self.collect(window.size(), |offset, index| pick(window.place(offset), index + shift))
    }

    /// The same for a `pick` that takes a row of the window at once, by its first point.
    pub fn collect_rows_in<T: Send>(
        &self,
        window: Window<D>,
        pick: impl Fn([usize; D]) -> Vec<T> + Sync,
    ) -> Vec<T> {
        if window.is_empty() {
            return Vec::new();
        }
        self.collect_rows(window.size(), &|row| pick(window.place(row.point)))
    }

    /// Like [`Self::fill_ghosts`] with `rule(axis)`, for a field that is zero outside a window. Sides
    /// that are far from the window are passed over, which leaves their pages untouched.
    pub fn fill_ghosts_near(
        &self,
        window: Window<D>,
        site: Site,
        field: &mut [f32],
        rule: impl Fn(usize) -> Ghost,
    ) {
        for axis in 0..D {
            if window.start[axis] <= GHOSTS || window.end[axis] + GHOSTS > self.cells[axis] {
                self.fill_axis(site, field, axis, [rule(axis); 2]);
            }
        }
    }
}
