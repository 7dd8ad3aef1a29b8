//! A source of smoke: the cells whose scalars it sets, and the faces that it blows through.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::fluid::sources::distances;
use crate::fluid::{Region, Source, VelocitySource};
use crate::grid::{Grid, Lattice, Site};

/// The farthest that a moving source goes in one substep, in cells.
const MAX_SUBSTEP: f64 = 0.5;

/// A source that is on for less than this fraction of a step is on for an instant only.
const INSTANT: f64 = 1e-3;

pub(crate) struct SmokeSource<const D: usize> {
    source: Source,
    /// The cells that it sets to its values.
    cells: Region,
    /// The cells that a moving source only grazes, each with the fraction that is covered. They are
    /// raised to that fraction of its values.
    grazed: Vec<(usize, f32)>,
    /// The faces whose velocity it sets, if it blows.
    jet: Option<VelocitySource<D>>,
    /// The gas that it adds: the divergence times the cell size, in m/s.
    expansion: f32,
}

impl<const D: usize> SmokeSource<D> {
    /// `cells` are those in a source that stands still. One that moves finds its own in each step.
    pub fn new(
        source: Source,
        cells: Region,
        jet: Option<VelocitySource<D>>,
        expansion: f32,
    ) -> Self {
        Self { source, cells, grazed: Vec::new(), jet, expansion }
    }

    /// Whether it sets its cells at a step's end. A puff, which stops just as the step begins, has
    /// set them already.
    pub(super) fn emits(&self, step: &Range<f64>) -> bool {
        let active = self.source.active();
        let is_spent = active.start <= step.start
            && active.end - step.start < INSTANT * (step.end - step.start);
        self.source.is_on(step) && !is_spent
    }

    pub(super) fn source(&self) -> &Source {
        &self.source
    }

    /// The seconds for which it is on during a step in which it [emits](Self::emits).
    pub(super) fn time_on(&self, step: &Range<f64>) -> f64 {
        let part = self.source.active_part(step);
        part.end - part.start
    }

    /// Each cell that it covers at all, with the fraction that is covered.
    pub(super) fn coverage(&self) -> impl Iterator<Item = (usize, f32)> {
        self.cells.indices().map(|cell| (cell, 1.0)).chain(self.grazed.iter().copied())
    }

    pub(super) fn expansion(&self) -> f32 {
        self.expansion
    }

    /// The faces that it sets during a span, if it blows then.
    pub(super) fn jet(&self, span: &Range<f64>) -> Option<&VelocitySource<D>> {
        if self.source.is_on(span) { self.jet.as_ref() } else { None }
    }

    /// As [`Source::max_outflow`], if it blows.
    pub(super) fn max_outflow(&self, span: &Range<f64>) -> f32 {
        if self.jet.is_some() { self.source.max_outflow(span) } else { 0.0 }
    }

    /// Lets a moving source cover all that it passes during a step, so that a fast one leaves no gaps.
    pub(super) fn sweep(&mut self, grid: &Grid<D>, lattice: &Lattice, step: &Range<f64>) {
        let source = &self.source;
        let Some(path) = source.path() else { return };
        if !source.is_on(step) {
            return;
        }
        let mut poses = Vec::new();
        // The step's own start was covered by the step before, if the source was on then.
        if source.active().start > step.start {
            poses.push(path.at(source.active().start));
        }
        let max_travel = MAX_SUBSTEP * lattice.cell_size;
        for substep in path.substeps(&source.active_part(step), 0.0, max_travel) {
            poses.push(path.at(substep.end));
        }

        let mut coverage = BTreeMap::new();
        for posed in &poses {
            for (cell, distance) in distances(grid, lattice, Site::Cell, &posed.shape) {
                if distance < 0.5 {
                    let fraction = coverage.entry(cell).or_insert(0.0f32);
                    *fraction = fraction.max(0.5 - distance);
                }
            }
        }
        let (full, grazed): (Vec<_>, Vec<_>) =
            coverage.into_iter().partition(|&(_, fraction)| fraction >= 1.0);
        self.cells = Region::from_sorted(full.into_iter().map(|(cell, _)| cell));
        self.grazed = grazed;
        if let Some(jet) = &mut self.jet {
            *jet = VelocitySource::swept(grid, lattice, source, &poses);
        }
    }
}
