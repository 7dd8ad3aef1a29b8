//! One step of transport for all of a gas's scalars.

use std::ops::RangeInclusive;

use super::face_value::Reconstruction;
use super::gas_flow::{Carrier, GasFlow};
use super::handover::Handover;
use super::surplus::Surplus;
use super::sweep::{Sweep, SweptFields};
use crate::fluid::advection::flush_to_zero;
use crate::gas::smoke::ScalarField;
use crate::grid::chunk::{fold_chunks, sum_chunks};
use crate::grid::parallel::Max;
use crate::grid::simd::{Lanes, Mask, Real};
use crate::grid::{Field, Grid, RowSpans, Scratch};
use crate::solids::{Chambers, PerChamber};

/// How often the cells that hold a scalar are looked for.
const SUBSTEPS_PER_SEARCH: usize = 2;

/// The scheme, and its working space.
pub(crate) struct Transport<const D: usize> {
    reconstruction: Reconstruction,
    gas_flow: GasFlow<D>,
    /// The cells that are swept for the present scalar.
    region: RowSpans<D>,
    /// Working space for extending the region.
    reach: RowSpans<D>,
    /// One for each scalar.
    surpluses: Vec<Surplus>,
    /// For each scalar, the range of zero and its values at the start of the step.
    ranges: Vec<RangeInclusive<f32>>,
}

impl<const D: usize> Transport<D> {
    /// `up` is the vertical axis.
    pub fn new(grid: &Grid<D>, reconstruction: Reconstruction, up: usize) -> Self {
        Self {
            reconstruction,
            gas_flow: GasFlow::new(grid, up),
            region: RowSpans::new(grid),
            reach: RowSpans::new(grid),
            surpluses: Vec::new(),
            ranges: Vec::new(),
        }
    }

    /// Carries the scalars along for a step, lets them decay, and updates their budgets.
    pub fn advance(
        &mut self,
        scalars: &mut [ScalarField],
        carrier: &Carrier<D>,
        scratch: &mut Scratch,
    ) {
        if scalars.is_empty() {
            return;
        }
        self.surpluses.resize_with(scalars.len(), || Surplus::new(carrier.end.grid()));
        decay(scalars, carrier.start, 0.5 * carrier.step.dt());
        self.hand_over(scalars, carrier.start, carrier.during);
        self.sweep_all(scalars, carrier, scratch);
        self.hand_over(scalars, carrier.during, carrier.end);
        for (scalar, surplus) in scalars.iter_mut().zip(&mut self.surpluses) {
            let settlement = surplus.settle(carrier.end, &mut scalar.values);
            scalar.budget.repaired += settlement.moved;
            scalar.budget.dissipated += settlement.lost;
        }
        self.clamp_to_ranges(scalars, carrier);
        decay(scalars, carrier.end, 0.5 * carrier.step.dt());
    }

    fn hand_over(&mut self, scalars: &mut [ScalarField], from: &Chambers<D>, to: &Chambers<D>) {
        let handover = Handover::new(from, to);
        for (scalar, surplus) in scalars.iter_mut().zip(&mut self.surpluses) {
            scalar.budget.dissipated += handover.apply(&mut scalar.values, surplus);
        }
    }

    /// The divergence that the pressure solve leaves takes values a little past their range. This
    /// cuts that off, and books it.
    fn clamp_to_ranges(&self, scalars: &mut [ScalarField], carrier: &Carrier<D>) {
        let chambers = carrier.end;
        let compressed = PerChamber::from_fn(|chamber| carrier.compressed.contains(chamber).into());
        let grid = chambers.grid();
        let cells = self.gas_flow.region().within(grid.cells());
        for (ScalarField { values, budget, .. }, range) in scalars.iter_mut().zip(&self.ranges) {
            let excess = sum_chunks!(grid, cells, [out = values], |at| {
                let value = at.read(out);
                let is_compressed = chambers.spread(at, &compressed).gt(0.0);
                let in_range = value.clamp(*range.start(), *range.end());
                let clamped = Lanes::select(is_compressed, value, in_range);
                at.write(out, clamped);
                (value - clamped) * chambers.volumes_at(at)
            });
            budget.dissipated += excess;
            budget.repaired += excess.abs();
        }
    }

    /// Takes the scalars through all of a step's substeps, past solids that stand still.
    fn sweep_all(
        &mut self,
        scalars: &mut [ScalarField],
        carrier: &Carrier<D>,
        scratch: &mut Scratch,
    ) {
        self.ranges.clear();
        let [capacity, gas, flux, surplus] = scratch.fields();
        let Some(substeps) = self.gas_flow.prepare(scalars, carrier, capacity) else { return };
        for (number, scalar) in scalars.iter_mut().enumerate() {
            let negligible = scalar.spec.negligible();
            let mut fields = SweptFields { values: &mut scalar.values, gas, flux, surplus };
            self.ranges.push(self.raise_to_capacity(carrier.during, capacity, &mut fields));
            for substep in 0..substeps {
                if substep % SUBSTEPS_PER_SEARCH == 0 {
                    self.extend_region(fields.values, substep, substeps);
                }
                let is_reversed = (carrier.step.number + substep as u64) % 2 == 1;
                let axes = self.gas_flow.axes(is_reversed);
                for axis in axes {
                    let sweep = Sweep {
                        solids: carrier.during.solids(),
                        region: &self.region,
                        axis,
                        gas_flux: self.gas_flow.flux(axis),
                        capacity,
                        reconstruction: self.reconstruction,
                        negligible,
                        is_last: axis == axes[D - 1],
                    };
                    scalar.budget.exited += sweep.apply(&mut fields);
                }
            }
            self.collect_surplus(carrier.during, capacity, &mut fields, number);
        }
    }

    /// Makes the region hold all that a scalar can reach before the next search, at a cell a substep.
    /// It does not shrink within a step, because the fluxes outside it must be zero.
    fn extend_region(&mut self, values: &Field, substep: usize, substeps: usize) {
        let searched = if substep == 0 { self.gas_flow.region() } else { &self.region };
        self.reach.clear();
        self.reach.add_nonzero(values, Some(searched));
        self.reach.grow(SUBSTEPS_PER_SEARCH.min(substeps - substep));
        if substep == 0 {
            self.region.clear();
        }
        self.region.add(&self.reach);
    }

    /// Fills each cell's capacity at the cell's own value, which it then owes. Returns the range of
    /// zero and the values.
    fn raise_to_capacity(
        &self,
        chambers: &Chambers<D>,
        capacity: &Field,
        fields: &mut SweptFields,
    ) -> RangeInclusive<f32> {
        let SweptFields { values, gas, flux, surplus } = fields;
        let grid = chambers.grid();
        flux.clear();
        let (Max(depth), Max(height)) = fold_chunks!(
            grid,
            self.gas_flow.region().within(grid.cells()),
            [gas = *gas, surplus = *surplus],
            [depth, height],
            |at| {
                let value = at.trim(at.load(values));
                at.write(gas, at.load(capacity));
                at.write(surplus, (chambers.volumes_at(at) - at.load(capacity)) * value);
                depth = depth.max(-value);
                height = height.max(value);
            },
            (Max(depth.largest()), Max(height.largest()))
        );
        0.0 - depth..=height
    }

    /// Takes each cell back from its capacity to its volume, and lists the surpluses of a scalar.
    fn collect_surplus(
        &mut self,
        chambers: &Chambers<D>,
        capacity: &Field,
        fields: &mut SweptFields,
        scalar: usize,
    ) {
        let SweptFields { values, surplus, .. } = fields;
        let grid = chambers.grid();
        let total = sum_chunks!(grid, self.region.within(grid.cells()), [out = *surplus], |at| {
            let extra_volume = at.load(capacity) - chambers.volumes_at(at);
            let amount = at.read(out) + extra_volume * at.load(values);
            at.write(out, amount);
            amount.abs()
        });
        if total > 0.0 {
            for cell in self.region.runs().flatten() {
                self.surpluses[scalar].add(cell, surplus[cell]);
            }
        }
    }
}

fn decay<const D: usize>(scalars: &mut [ScalarField], chambers: &Chambers<D>, seconds: f64) {
    let grid = chambers.grid();
    for ScalarField { spec, values, budget } in scalars {
        if spec.decay == 0.0 {
            continue;
        }
        let factor = (-spec.decay * seconds).exp() as f32;
        budget.dissipated += sum_chunks!(grid, grid.cells(), [out = values], |at| {
            let before = at.read(out);
            if !before.abs().gt(0.0).any() {
                continue;
            }
            let after = flush_to_zero(before * factor);
            at.write(out, after);
            (before - after) * chambers.volumes_at(at)
        });
    }
}
