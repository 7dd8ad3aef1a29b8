//! Smoke through a long map.

use super::FlowMap;
use crate::fluid::flush;
use crate::gas::{ScalarField, Smoke};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Real};
use crate::grid::{Faces, Scratch, Site};
use crate::solids::Chambers;

impl<const D: usize> FlowMap<D> {
    /// Replaces the smoke that the steps have carried, which each has blurred, by the first smoke as
    /// the map has it. Smoke that has been in a source since stays as it is, and so does the total.
    pub fn map_smoke(
        &self,
        smoke: &mut Smoke,
        chambers: &Chambers<D>,
        velocity: &Faces<D>,
        cell_size: f64,
        scratch: &mut Scratch,
    ) {
        let (grid, Self { back, forth, .. }) = (&chambers.solids.grid, self);
        let seconds: f64 = self.steps.iter().sum();
        let map = |number: usize,
                   ScalarField { spec, values, .. }: &mut ScalarField,
                   scratch: &mut Scratch| {
            let (origin, [first, error]) = (&self.first_smoke[number][..], scratch.fields());
            let kept = (-spec.decay * seconds).exp() as f32;
            for_chunks!(grid, grid.cells, [out = first], |at| {
                let pulled = back.corners(at, grid).value(grid, origin) * kept;
                at.write(
                    out,
                    Lanes::select(at.load(&back.allowance).gt(0.0), pulled, at.load(values)),
                );
            });
            grid.mirror(Site::Cell, first);
            for_chunks!(grid, grid.cells, [out = error], |at| {
                let error =
                    (forth.corners(at, grid).value(grid, first) - at.load(origin) * kept) * 0.5;
                at.write(out, error.keep(at.load(&forth.allowance).gt(0.0)));
            });
            grid.mirror(Site::Cell, error);
            for_chunks!(grid, grid.cells, [out = values], |at| {
                let corners = back.corners(at, grid);
                let [least, most] = corners.range(grid, origin);
                let mapped = (at.load(first) - corners.value(grid, error))
                    .max(least * kept)
                    .min(most * kept);
                at.write(
                    out,
                    Lanes::select(at.load(&back.allowance).gt(0.0), flush(mapped), at.read(out)),
                );
            });
        };
        smoke.rewrite(chambers, (velocity, (seconds / cell_size) as f32), scratch, map);
    }
}
