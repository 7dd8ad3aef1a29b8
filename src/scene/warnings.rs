//! What is allowed in a scene but probably not meant.

use super::walk::{AXES, numbered};
use super::{Preview, Scene};
use crate::text::figures;

/// A side that moves by less than this share of a cell gets no warning.
const NOTICEABLE: f64 = 0.05;

impl Scene {
    /// What will not run as it is written, each with its key and remedy.
    ///
    /// Whether the grid resolves a shape is not known until the shape is built.
    pub(crate) fn warnings(&self) -> Vec<String> {
        [self.rounded_sides(), self.late_starts(), self.idle_keys()].concat()
    }

    fn rounded_sides(&self) -> Vec<String> {
        let lattice = self.lattice();
        let (asked, actual) = (self.domain.size.to_dvec3(), lattice.size());
        let moved =
            |&axis: &usize| (actual[axis] - asked[axis]).abs() > NOTICEABLE * lattice.cell_size;
        let describe = |axis: usize| {
            format!(
                "domain.size: the {} side is rounded from {} m to {} m, a whole number of cells ({}); change the size or the resolution to avoid that",
                AXES[axis],
                asked[axis],
                figures(actual[axis], 5),
                lattice.cells[axis]
            )
        };
        (0..lattice.dimension).filter(moved).map(describe).collect()
    }

    fn late_starts(&self) -> Vec<String> {
        let sources = self.source_spans().into_iter().map(|(path, start, _)| (path, start));
        let sets =
            numbered("tracers", &self.tracers).into_iter().map(|(path, set)| (path, set.start));
        let end = self.time.duration();
        sources
            .chain(sets)
            .filter(|&(_, start)| start > end)
            .map(|(path, start)| format!("{path}.start: {start} s is after the run's end at {} s; start is in seconds, not frames", figures(end, 4)))
            .collect()
    }

    /// Keys that have no effect, given the others.
    fn idle_keys(&self) -> Vec<String> {
        let (smoke, liquid, preview) =
            (self.smoke.as_ref(), self.liquid.as_ref(), &self.output.preview);
        let (steady, fed) = (self.flow.steady, self.has_inflow());
        let camera = |preview: &Preview| (preview.azimuth, preview.elevation);
        let lattice = self.lattice();
        let (back, front) = (lattice.origin.z, lattice.origin.z + lattice.size().z);
        let cases = [
            (
                steady && self.flow.initial.is_none() && !fed,
                "flow.steady: the fluid stays at rest; set flow.initial or add an inflow",
            ),
            (
                steady
                    && smoke.is_some_and(|smoke| {
                        [smoke.buoyancy, smoke.weight, smoke.vorticity] != [0.0; 3]
                    }),
                "smoke: buoyancy, weight and vorticity do not act on a steady flow; set them to 0",
            ),
            (
                smoke.is_some_and(|smoke| smoke.sources.is_empty()),
                "smoke.sources: there will be no smoke; add a source",
            ),
            (
                !fed && liquid
                    .is_some_and(|liquid| liquid.volumes.is_empty() && liquid.sources.is_empty()),
                "liquid: there will be no liquid; add a volume or a source",
            ),
            (
                lattice.dimension == 2 && camera(preview) != camera(&Preview::default()),
                "output.preview: azimuth and elevation do not turn a 2D picture; remove them",
            ),
            (
                preview.slice.is_some_and(|[low, high]| high < back || low > front),
                "output.preview.slice: it misses the domain, so no particle is drawn; give z in metres",
            ),
        ];
        cases.into_iter().filter(|(idle, _)| *idle).map(|(_, warning)| warning.to_owned()).collect()
    }
}
