//! Moves a scalar along one axis for one substep.
//!
//! The flow along a single axis is not divergence-free. So a sweep moves the gas as well as the
//! scalar (Easter 1993). With `m` a cell's gas, `F` the gas that crosses a face, and `q_f` the
//! scalar's mean in that gas,
//!
//! ```text
//! m' = m - ΔF,    m' q' = m q - Δ(F q_f).
//! ```
//!
//! A constant therefore stays constant, and `q'` lies between the old values around it.

use super::face_value::{Reconstruction, UpwindCell};
use super::line::Line;
use crate::grid::chunk::{Chunk, for_chunks, sum_chunks};
use crate::grid::simd::{Flags, Lanes, Mask, Real, Simd};
use crate::grid::{Field, RowSpans, Site};
use crate::solids::Solids;

/// A face whose lowest node is this far from the solids, in cells, has no closed face in its stencil.
const STENCIL_CLEARANCE: f32 = 3.0;

/// A cell whose lowest node is this far from the solids, in cells, is not cut.
const CELL_CLEARANCE: f32 = 2.0;

/// A cell that keeps less than this fraction of its amount has emptied but for rounding errors.
const ROUNDING: f32 = 1e-6;

/// All amounts have a cell's volume as their unit.
#[derive(Clone, Copy)]
pub(super) struct Sweep<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    /// Holds all the cells that the scalar can reach.
    pub region: &'a RowSpans<D>,
    pub axis: usize,
    /// `F`, on the faces normal to the axis.
    pub gas_flux: &'a Field,
    /// The gas that each cell holds between substeps.
    pub capacity: &'a Field,
    pub reconstruction: Reconstruction,
    /// A value below this becomes zero, which keeps the region small.
    pub negligible: f32,
    /// Whether this sweep ends its substep.
    pub is_last: bool,
}

/// The fields that a sweep changes.
pub(super) struct SweptFields<'a> {
    /// `q`.
    pub values: &'a mut Field,
    /// `m`.
    pub gas: &'a mut Field,
    /// Working space for `F q_f`, which must be zero outside the region.
    pub flux: &'a mut Field,
    /// The amounts that belong to each cell, but that its value does not account for.
    pub surplus: &'a mut Field,
}

impl<const D: usize> Sweep<'_, D> {
    /// Returns the amount that leaves the domain.
    pub fn apply(self, fields: &mut SweptFields) -> f64 {
        let exited = self.find_fluxes(fields.values, fields.gas, fields.flux);
        self.update_cells(fields);
        exited
    }

    fn find_fluxes(self, values: &[f32], gas: &[f32], flux: &mut Field) -> f64 {
        let Self { axis, .. } = self;
        let grid = self.solids.grid();
        let site = Site::Face(axis);
        let cells = Line::new(grid, Site::Cell, axis);
        let faces = Line::new(grid, site, axis);
        sum_chunks!(grid, self.region.within(grid.extent(site)), [out = flux], |at| {
            let below = cells.load(at, values, -1);
            let above = cells.load(at, values, 0);
            let has_scalar = below.abs().max(above.abs()).gt(0.0) & at.mask();
            if !has_scalar.any() {
                at.write(out, at.splat(0.0));
                continue;
            }
            let gas_flux = faces.load(at, self.gas_flux, 0);
            let is_forward = gas_flux.gt(0.0);
            let mut value = Lanes::select(is_forward, below, above);
            if self.reconstruction == Reconstruction::Quartic {
                let differences = self.differences(at, cells, values);
                let upwind_gas =
                    Lanes::select(is_forward, cells.load(at, gas, -1), cells.load(at, gas, 0));
                let other_outflow = Lanes::select(
                    is_forward,
                    -faces.load(at, self.gas_flux, -1),
                    faces.load(at, self.gas_flux, 1),
                );
                let per_gas = at.splat(1.0) / upwind_gas.at_least(f32::MIN_POSITIVE);
                let courant = (gas_flux.abs() * per_gas).min(at.splat(1.0));
                let upwind = UpwindCell {
                    differences: along_flow(differences, is_forward),
                    courant,
                    remaining: (1.0 - courant - other_outflow.at_least(0.0) * per_gas)
                        .at_least(0.0),
                };
                value = value + upwind.excess_at_face();
            }
            let mut crossing = (gas_flux * value).keep(has_scalar);
            let mut exiting = at.splat(0.0);
            if !grid.periodic(axis) {
                let position = at.position(site)[axis];
                let on_lower_side = position.lt(0.5);
                let on_upper_side = position.gt(grid.length(axis) - 0.5);
                // What enters the domain is clean.
                let enters = (on_lower_side & is_forward) | (on_upper_side & !is_forward);
                crossing = crossing.keep(!enters);
                exiting = crossing.keep(on_upper_side) - crossing.keep(on_lower_side);
            }
            at.write(out, crossing);
            exiting
        })
    }

    /// The scalar's differences across a chunk of faces, and across two more on each side of it.
    /// They are zero across a closed face.
    #[inline(always)]
    fn differences<S: Simd>(self, at: Chunk<S, D>, cells: Line, values: &[f32]) -> [Lanes<S>; 5] {
        let mut differences = [at.splat(0.0); 5];
        let mut below = cells.load(at, values, -3);
        for n in 0..5 {
            let above = cells.load(at, values, n as isize - 2);
            differences[n] = above - below;
            below = above;
        }
        if self.solids.any() && at.load(self.solids.distance()).lt(STENCIL_CLEARANCE).any() {
            for n in 0..5 {
                // A cell's index is also that of its lower face.
                let open = cells.load(at, &self.solids.open()[self.axis], n as isize - 2);
                differences[n] = differences[n].keep(open.gt(0.0));
            }
        }
        differences
    }

    /// After the last sweep, a cell's gas is reset to its capacity.
    ///
    /// In a whole cell the two differ only where the gas expands, and by the pressure solve's
    /// residual. The cell keeps its amount, so expansion dilutes it. In a cut cell they also differ
    /// by what a moving solid displaces. The cell keeps its value, and the rest is a surplus.
    fn update_cells(self, fields: &mut SweptFields) {
        let SweptFields { values, gas, flux, surplus } = fields;
        let grid = self.solids.grid();
        let stride = grid.stride(self.axis);
        let cells = self.region.within(grid.cells());
        for_chunks!(grid, cells, [values = *values, gas = *gas, surplus = *surplus], |at| {
            let net_outflow = at.above(flux, stride) - at.load(flux);
            let old_amount = at.read(values) * at.read(gas);
            let amount = old_amount - net_outflow;
            let min_amount = (old_amount.abs() * ROUNDING).max(at.read(gas) * self.negligible);
            let mut new_gas =
                at.read(gas) - (at.above(self.gas_flux, stride) - at.load(self.gas_flux));
            if self.is_last {
                let capacity = at.load(self.capacity);
                let is_cut = self.cut_cells(at) & new_gas.gt(0.0);
                if is_cut.any() {
                    let unaccounted = amount * (new_gas - capacity) / new_gas;
                    at.write(surplus, at.read(surplus) + unaccounted.keep(is_cut));
                }
                new_gas = Lanes::select(is_cut, new_gas, capacity);
                at.write(gas, capacity);
            } else {
                at.write(gas, new_gas);
            }
            let has_scalar = min_amount.less(amount.abs()) & new_gas.gt(0.0);
            at.write(values, (amount / new_gas).keep(has_scalar));
        });
    }

    /// The cells of a chunk that have a face which is not fully open.
    #[inline(always)]
    fn cut_cells<S: Simd>(self, at: Chunk<S, D>) -> Flags<S> {
        let mut least_open = at.splat(1.0);
        if self.solids.any() && at.load(self.solids.distance()).lt(CELL_CLEARANCE).any() {
            for (open, stride) in self.solids.open().iter().zip(self.solids.grid().strides()) {
                least_open = least_open.min(at.load(open)).min(at.above(open, stride));
            }
        }
        least_open.lt(1.0) & at.mask()
    }
}

/// Of the differences across five faces in a row, the four that surround the middle face's upwind
/// cell, taken in the direction of the flow.
#[inline(always)]
fn along_flow<S: Simd>(differences: [Lanes<S>; 5], is_forward: Flags<S>) -> [Lanes<S>; 4] {
    let mut oriented = [differences[0]; 4];
    for n in 0..4 {
        oriented[n] = Lanes::select(is_forward, differences[n], -differences[4 - n]);
    }
    oriented
}
