//! A box within the grid, so that the cost of work on a solid follows the solid's size.

use std::array::from_fn;

use super::parallel::Total;
use super::{Field, Grid, Marks, Site, Support, points};

/// The samples from `start` up to, and not including, `end`. A window may be empty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window<const D: usize> {
    pub start: [usize; D],
    pub end: [usize; D],
}

/// Where a grid lies in a larger domain, of which it is a part.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WindowPlace {
    /// The domain's cell at which the grid starts.
    pub start: [usize; 3],
    pub domain_cells: [usize; 3],
}

impl<const D: usize> Window<D> {
    /// The first `extent` samples along each axis.
    pub fn whole(extent: [usize; D]) -> Self {
        Self { start: [0; D], end: extent }
    }

    /// The part of the window that is among the first `extent` samples.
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
        points(self.size()).map(move |point| self.point_at(point))
    }

    /// The point that lies `offset` from the window's start.
    fn point_at(&self, offset: [usize; D]) -> [usize; D] {
        from_fn(|axis| self.start[axis] + offset[axis])
    }
}

/// The empty window, which leaves any window unchanged when the two merge.
impl<const D: usize> Default for Window<D> {
    fn default() -> Self {
        Self { start: [usize::MAX; D], end: [0; D] }
    }
}

/// Two windows merge into their bounding box.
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
    pub fn window_around(&self, distance: &Field, margin: usize) -> Window<D> {
        let inside = self.window_where(self.extent(Site::Node), distance, |value| value <= 0.0);
        self.grow(inside, margin)
    }

    /// The smallest window that holds all the samples whose values pass a test, which the field's
    /// background must fail.
    pub fn window_where(
        &self,
        extent: [usize; D],
        field: &Field,
        test: impl Fn(f32) -> bool + Sync,
    ) -> Window<D> {
        self.stretches(field.active(extent), [], &|row, columns, []| {
            let values = &field[row.index()..][columns.clone()];
            // The compiler vectorises a count, but not a search that stops early.
            let passing = values.iter().filter(|&&value| test(value)).count();
            if passing == 0 {
                return Window::default();
            }
            let failing_at_start = values.iter().take_while(|&&value| !test(value)).count();
            let failing_at_end = values.iter().rev().take_while(|&&value| !test(value)).count();
            let mut window = Window { start: row.point(), end: row.point().map(|x| x + 1) };
            window.start[0] = columns.start + failing_at_start;
            window.end[0] = columns.end - failing_at_end;
            window
        })
    }

    /// Grows a window of nodes by `margin`. A window that reaches a periodic side takes up that
    /// whole axis.
    pub fn grow(&self, mut window: Window<D>, margin: usize) -> Window<D> {
        if window.is_empty() {
            return window;
        }
        let nodes = self.extent(Site::Node);
        for axis in 0..D {
            let start = window.start[axis].saturating_sub(margin);
            let end = window.end[axis] + margin;
            let reaches_a_side = start == 0 || end >= nodes[axis];
            if self.periodic(axis) && reaches_a_side {
                window.start[axis] = 0;
                window.end[axis] = nodes[axis];
            } else {
                window.start[axis] = start;
                window.end[axis] = end.min(nodes[axis]);
            }
        }
        window
    }

    /// The values that `pick(point, index)` finds in a window, in the order of the layout.
    pub fn collect_in<T: Send>(
        &self,
        window: Window<D>,
        pick: impl Fn([usize; D], usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        if window.is_empty() {
            return Vec::new();
        }
        let shift = self.index(window.start) - self.index([0; D]);
        self.collect(window.size(), |offset, index| pick(window.point_at(offset), index + shift))
    }

    /// As [`Self::collect_in`], but only among the samples of a support.
    pub fn collect_active_in<T: Send>(
        &self,
        window: Window<D>,
        support: &Support,
        pick: impl Fn([usize; D], usize) -> Option<T> + Sync,
    ) -> Vec<T> {
        if window.is_empty() {
            return Vec::new();
        }
        self.collect_stretches(support.active(window.end), &|row, columns| {
            if !window.meets_row(row.point()) {
                return Vec::new();
            }
            let samples = row.samples(columns.start.max(window.start[0])..columns.end);
            samples.filter_map(|(point, index)| pick(point, index)).collect()
        })
    }

    /// The samples in some windows of nodes, each [grown](Self::grow) by a margin, and in other supports.
    pub fn support_around(
        &self,
        windows: impl IntoIterator<Item = Window<D>>,
        margin: usize,
        others: &[&Support],
    ) -> Support {
        let mut marks = Marks::new(self, 0);
        for window in windows {
            let Window { start, end } = self.grow(window, margin);
            marks.add_box(start, end);
        }
        marks.finish_with(others)
    }

    /// The values that `pick` finds in each row of a window, in the order of the layout. `pick` is
    /// given the first point of the row within the window.
    pub fn collect_rows_in<T: Send>(
        &self,
        window: Window<D>,
        pick: impl Fn([usize; D]) -> Vec<T> + Sync,
    ) -> Vec<T> {
        if window.is_empty() {
            return Vec::new();
        }
        self.collect_stretches(window.size(), &|row, _| pick(window.point_at(row.point())))
    }
}
