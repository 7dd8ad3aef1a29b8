//! The volume of each body of liquid that none of its particles stands for.
//!
//! Bodies are found anew in each step, and may have split or merged. So a core's volume passes to
//! the new bodies in proportion to how many of its cells they have.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::zones::Zones;
use crate::grid::Grid;
use crate::grid::parallel::over_range;
use crate::liquid::volume::Bodies;
use crate::solids::push_members;
use crate::state::Archive;

/// Runs of cells that one task looks through.
const RUNS_PER_TASK: usize = 1 << 8;

/// One for each body, in the bodies' order.
#[derive(Default)]
pub(super) struct Cores(Vec<Core>);

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Core {
    /// The body's cells beyond zone 0, as runs of consecutive indices. A thin body has none.
    pub runs: Vec<Range<usize>>,
    /// In cells.
    pub volume: f64,
}

impl Cores {
    pub fn of_body(&mut self, body: usize) -> &mut Core {
        &mut self.0[body]
    }

    pub fn iter(&self) -> impl Iterator<Item = &Core> {
        self.0.iter()
    }

    /// Finds the cores of bodies that have just been found, and passes the volumes on to them.
    pub fn follow_bodies(&mut self, bodies: &Bodies, zones: &Zones) {
        let new_core = |body| Core { runs: deep_runs(bodies.runs(body), zones), volume: 0.0 };
        let new_cores = (0..bodies.count()).map(new_core).collect();
        for old in std::mem::replace(&mut self.0, new_cores) {
            if old.volume == 0.0 {
                continue;
            }
            let mut overlaps = cells_by_body(&old.runs, bodies);
            if overlaps.is_empty() && bodies.count() > 0 {
                // Only a step of many cells can leave a whole core behind. Body 0 is the largest.
                overlaps.insert(0, 1);
            }
            let total: usize = overlaps.values().sum();
            for (body, cells) in overlaps {
                self.0[body].volume += old.volume * cells as f64 / total as f64;
            }
        }
    }

    pub fn archive<const D: usize>(&mut self, archive: &mut Archive, grid: &Grid<D>) {
        archive.value("liquid/cores", &mut self.0);
        let mut runs = self.0.iter().flat_map(|core| &core.runs);
        archive.check("liquid/cores", runs.all(|run| run.start < run.end && run.end < grid.len()));
    }
}

/// The parts of some runs that lie beyond zone 0.
fn deep_runs(runs: &[Range<usize>], zones: &Zones) -> Vec<Range<usize>> {
    over_range(0..runs.len(), RUNS_PER_TASK, &|numbers| {
        let mut deep = Vec::new();
        for run in &runs[numbers] {
            push_members(run.clone(), |cell| zones.is_deep(cell), &mut deep);
        }
        deep
    })
}

/// How many of some cells each body has.
fn cells_by_body(runs: &[Range<usize>], bodies: &Bodies) -> BTreeMap<usize, usize> {
    let pieces: Vec<_> = over_range(0..runs.len(), RUNS_PER_TASK, &|numbers| {
        runs[numbers].iter().flat_map(|run| bodies.pieces(run.clone())).collect()
    });
    let mut counts = BTreeMap::new();
    for (body, cells) in pieces {
        *counts.entry(body).or_insert(0) += cells;
    }
    counts
}
