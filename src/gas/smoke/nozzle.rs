//! Tells a fan, which moves gas that comes from behind it, from a nozzle, which must add its own.

use std::collections::{BTreeSet, VecDeque};

use crate::fluid::Region;
use crate::grid::{Direction, Site};
use crate::solids::Chambers;

/// A cell with a smaller fraction of fluid than this is part of a nozzle's wall.
const MIN_PASSAGE: f32 = 0.75;

/// If gas can reach a source only through its front, returns the divergence times the cell size at
/// which the source must add gas to blow at its `velocity`.
///
/// This is a flood fill from the source's back and flanks. The source is a fan if the fill gets to a
/// side of the domain that is not a wall, or round to the cells in front of the source.
pub(crate) fn expansion_of_closed_nozzle<const D: usize>(
    chambers: &Chambers<D>,
    source: &Region,
    velocity: [f32; D],
) -> Option<f32> {
    let solids = chambers.solids();
    let grid = solids.grid();
    let mut queue: VecDeque<_> =
        source.indices().filter(|&cell| solids.holds_fluid(cell)).collect();
    let volume: f32 = queue.iter().map(|&cell| chambers.volume(cell)).sum();
    let mut is_reached = vec![false; grid.len()];
    let mut in_front = BTreeSet::new();
    let mut outflow = 0.0;
    // The source's own cells come first, so its front is known before the fill can get round to it.
    while let Some(cell) = queue.pop_front() {
        if !source.contains(cell) && in_front.contains(&cell) {
            return None;
        }
        for direction in Direction::all::<D>() {
            let open = solids.open()[direction.axis()][grid.face_of(cell, direction)];
            let next = grid.next_point(Site::Cell, grid.point(cell), direction);
            let next = next.map(|point| grid.index(point));
            let is_blocked = match next {
                Some(next) => source.contains(next),
                None => grid.side(direction).is_wall(),
            };
            if open == 0.0 || is_blocked {
                continue;
            }
            let outward_speed = velocity[direction.axis()] * f32::from(direction.outward_sign());
            if source.contains(cell) && outward_speed > 0.0 {
                outflow += open * outward_speed;
                if let Some(next) = next {
                    in_front.insert(next);
                }
                continue;
            }
            // Without a next cell the fill has left the domain, and gas can come in that way.
            let next = next?;
            if chambers.volume(next) >= MIN_PASSAGE && !is_reached[next] {
                is_reached[next] = true;
                queue.push_back(next);
            }
        }
    }
    (outflow > 0.0).then_some(outflow / volume)
}
