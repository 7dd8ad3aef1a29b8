//! Puts the obstacles that move on the grid.

use std::ops::Range;
use std::sync::Arc;

use super::flow::{FlowField, Midway};
use super::mover::Near;
use super::obstacles::Obstacles;
use crate::grid::Field;
use crate::solids::{Chambers, Solids, Warp};

/// The solids at one time.
pub(super) struct Placement<const D: usize> {
    pub chambers: Arc<Chambers<D>>,
    /// How they carry the flow along, if any move.
    pub warp: Option<Warp<D>>,
    /// The cells round those that deform.
    pub shell: Vec<usize>,
    /// 1 on the nodes whose nearest obstacle is glass, if any is.
    pub glass: Option<Field>,
}

impl<const D: usize> Placement<D> {
    pub fn still(solids: Solids<D>) -> Self {
        Self {
            chambers: Arc::new(Chambers::new(Arc::new(solids))),
            warp: None,
            shell: Vec::new(),
            glass: None,
        }
    }
}

impl<const D: usize> Obstacles<D> {
    /// The next time at which an obstacle's velocity may jump.
    pub fn next_change(&self, time: f64) -> Option<f64> {
        self.movers.iter().filter_map(|mover| mover.moving.next_change(time)).min_by(f64::total_cmp)
    }

    /// Whether any obstacle's place or velocity at the end of a span may differ from that at its start.
    pub fn move_during(&self, span: &Range<f64>) -> bool {
        self.has_bodies() || self.movers.iter().any(|mover| mover.moving.moves_during(span))
    }

    /// Takes the obstacles that move to the end of a span, if there are any.
    pub fn advance(&mut self, span: &Range<f64>, flow: &mut FlowField<D>) -> Option<Midway<D>> {
        let bodies = self.movers.iter_mut().filter_map(|mover| mover.body.as_mut());
        bodies.filter(|_| !span.is_empty()).for_each(|body| body.coast(span.end - span.start));
        Some(flow.move_solids(self.place(span.end)?))
    }

    /// The obstacles at a time, with the velocities that they have from then on, if any move.
    pub fn place(&mut self, time: f64) -> Option<Placement<D>> {
        let (grid, lattice) = (self.grid, self.lattice);
        let mut nearest = self.base.clone()?;
        self.time = time;
        self.footprints =
            self.movers.iter().map(|mover| mover.footprint(&grid, &lattice, time)).collect();
        for (mover, footprint) in self.movers.iter().zip(&self.footprints) {
            self.loads.pivots[mover.number] = mover.pose(time).1.centre;
            for &Near { point, distance } in &footprint.nodes {
                nearest.offer(grid.index(point), distance, mover.number, mover.no_slip);
            }
        }
        self.no_slip = nearest.no_slip;
        let solids = Solids::new(grid, nearest.distance);
        self.loads.survey(&solids, &lattice, nearest.owner);
        let (solids, warp, shell) = self.set_in_motion(solids);
        Some(Placement {
            chambers: Arc::new(Chambers::new(solids)),
            warp: Some(warp),
            shell,
            glass: self.glass(),
        })
    }
}
