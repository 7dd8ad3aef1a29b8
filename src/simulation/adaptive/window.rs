//! Which part of an adaptive domain is solved.

use std::array::from_fn;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::geometry::Bounds;
use crate::scene::{Scene, Side};

/// A window's sides lie on multiples of this many cells, or on the domain's.
const SNAP: f64 = 8.0;

/// The clear air round the contents, in cells: half their middle width, but within these limits. The flow
/// that a plume drives falls off over about its own width, and an open side any nearer would let it rise too fast.
const MARGINS: [f64; 2] = [16.0, 48.0];

/// A window is renewed when the contents have used up this share of the margin, or need this share of its cells.
const USED_UP: f64 = 0.35;
const NEEDED: f64 = 0.5;

/// Some of the domain's cells: from `start` up to, and not including, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::simulation) struct Window {
    pub start: [usize; 3],
    pub end: [usize; 3],
}

impl Window {
    /// The window for some contents, which are given in metres. Without any it is in the domain's middle.
    pub fn around(scene: &Scene, contents: Bounds) -> Self {
        let middle = Bounds::around([Bounds::of(&scene.lattice()).center()]);
        Self::with_margin(scene, if contents.is_empty() { middle } else { contents }, 1.0, SNAP)
    }

    /// A better one, if the contents have outgrown this one or shrunk well within it.
    pub fn renewed(self, scene: &Scene, contents: Bounds) -> Option<Self> {
        if contents.is_empty() {
            return None;
        }
        let (least, best) =
            (Self::with_margin(scene, contents, 1.0 - USED_UP, 1.0), Self::around(scene, contents));
        let holds = (0..3)
            .all(|axis| self.start[axis] <= least.start[axis] && least.end[axis] <= self.end[axis]);
        let count = |window: Self| window.cells().iter().product::<usize>() as f64;
        (!holds || count(best) < NEEDED * count(self)).then_some(best)
    }

    fn with_margin(scene: &Scene, contents: Bounds, share: f64, snap: f64) -> Self {
        let lattice = scene.lattice();
        let cells = DVec3::from(lattice.cells.map(|cells| cells as f64));
        let [low, high] = [contents.min, contents.max]
            .map(|corner| lattice.to_cells(corner).clamp(DVec3::ZERO, cells));
        let mut widths = (high - low).to_array();
        widths[..lattice.dimension].sort_by(f64::total_cmp);
        let margin = share * (0.5 * widths[lattice.dimension - 2]).clamp(MARGINS[0], MARGINS[1]);
        let (start, end) =
            (((low - margin) / snap).floor() * snap, ((high + margin) / snap).ceil() * snap);
        Self {
            start: from_fn(|axis| if is_whole(scene, axis) { 0 } else { start[axis] as usize }),
            end: from_fn(|axis| {
                if is_whole(scene, axis) {
                    lattice.cells[axis]
                } else {
                    (end[axis] as usize).min(lattice.cells[axis])
                }
            }),
        }
    }

    pub fn cells(self) -> [usize; 3] {
        from_fn(|axis| self.end[axis] - self.start[axis])
    }

    /// Whether it could be one of a scene's.
    pub fn fits(self, scene: &Scene) -> bool {
        let cells = scene.lattice().cells;
        (0..3).all(|axis| {
            self.start[axis] < self.end[axis]
                && self.end[axis] <= cells[axis]
                && (!is_whole(scene, axis) || self.cells()[axis] == cells[axis])
        })
    }
}

/// What comes in at one side must be followed to the other, so such an axis is never cut.
fn is_whole(scene: &Scene, axis: usize) -> bool {
    scene.domain.sides.by_axis()[axis]
        .iter()
        .any(|side| matches!(side, Side::Inflow(_) | Side::Periodic))
}
