//! Which cells of an adaptive domain are solved.

use std::array::from_fn;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::geometry::Bounds;
use crate::grid::Direction;
use crate::scene::{Scene, Side};

/// A window's sides lie on multiples of this many cells, or on the domain's sides.
const ALIGNMENT: f64 = 8.0;

/// The margin of clear air round the contents is half their width, but at least this many cells. The
/// flow that a plume drives falls off over about the plume's width, and an open side any nearer
/// would let the plume rise too fast.
const MIN_MARGIN: f64 = 16.0;

/// The widest margin, in cells.
const MAX_MARGIN: f64 = 48.0;

/// A window grows when the contents have used up this fraction of its margin.
const MAX_MARGIN_USE: f64 = 0.35;

/// A window shrinks when a new one would have under this fraction of its cells.
const MIN_CELL_USE: f64 = 0.5;

/// The domain's cells from `start` up to, and not including, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ActiveWindow {
    pub start: [usize; 3],
    pub end: [usize; 3],
}

impl ActiveWindow {
    /// The window for some contents, whose bounds are in metres. Without any contents it is in the
    /// domain's middle.
    pub fn around(scene: &Scene, contents: Bounds) -> Self {
        let middle = Bounds::around([Bounds::of(&scene.lattice()).center()]);
        let contents = if contents.is_empty() { middle } else { contents };
        Self::with_margin(scene, contents, 1.0, ALIGNMENT)
    }

    /// A better window, if the contents have outgrown this one or have shrunk well within it.
    pub fn replacement(self, scene: &Scene, contents: Bounds) -> Option<Self> {
        if contents.is_empty() {
            return None;
        }
        let required = Self::with_margin(scene, contents, 1.0 - MAX_MARGIN_USE, 1.0);
        let best = Self::around(scene, contents);
        let is_too_small = !self.contains(required);
        let is_too_large = best.cell_count() < MIN_CELL_USE * self.cell_count();
        (is_too_small || is_too_large).then_some(best)
    }

    /// The contents with a fraction of the usual margin, rounded outwards to multiples of `alignment`.
    fn with_margin(scene: &Scene, contents: Bounds, fraction: f64, alignment: f64) -> Self {
        let lattice = scene.lattice();
        let domain = DVec3::from(lattice.cells.map(|cells| cells as f64));
        let low = lattice.to_cells(contents.min).clamp(DVec3::ZERO, domain);
        let high = lattice.to_cells(contents.max).clamp(DVec3::ZERO, domain);

        // A plume's width is its second largest extent, since the largest is its height.
        let mut extents = (high - low).to_array();
        extents[..lattice.dimension].sort_by(f64::total_cmp);
        let width = extents[lattice.dimension - 2];
        let margin = fraction * (0.5 * width).clamp(MIN_MARGIN, MAX_MARGIN);
        let start = ((low - margin) / alignment).floor() * alignment;
        let end = ((high + margin) / alignment).ceil() * alignment;

        let mut window = Self { start: [0; 3], end: lattice.cells };
        for axis in (0..3).filter(|&axis| may_be_cropped(scene, axis)) {
            window.start[axis] = start[axis].max(0.0) as usize;
            window.end[axis] = (end[axis] as usize).min(lattice.cells[axis]);
        }
        window
    }

    fn contains(self, other: Self) -> bool {
        (0..3)
            .all(|axis| self.start[axis] <= other.start[axis] && other.end[axis] <= self.end[axis])
    }

    fn cell_count(self) -> f64 {
        (0..3).map(|axis| self.end[axis] - self.start[axis]).product::<usize>() as f64
    }

    /// This window's lowest corner, in cells from that of another.
    pub fn offset_from(self, other: Self) -> [isize; 3] {
        from_fn(|axis| self.start[axis] as isize - other.start[axis] as isize)
    }

    /// Whether it could be a window of this scene.
    pub fn is_valid_for(self, scene: &Scene) -> bool {
        let cells = scene.lattice().cells;
        (0..3).all(|axis| {
            let is_whole = self.start[axis] == 0 && self.end[axis] == cells[axis];
            self.start[axis] < self.end[axis]
                && self.end[axis] <= cells[axis]
                && (is_whole || may_be_cropped(scene, axis))
        })
    }
}

/// What comes in at an inflow or a periodic side must be followed to the other side, so such an axis
/// is never cropped.
fn may_be_cropped(scene: &Scene, axis: usize) -> bool {
    let sides =
        [Direction::lower(axis), Direction::upper(axis)].map(|end| scene.domain.sides.get(end));
    !sides.iter().any(|side| matches!(side, Side::Inflow(_) | Side::Periodic))
}
