//! Carries scalars along the flow in flux form: what leaves a cell through a face enters the cell
//! behind that face. So a scalar is conserved locally, and none of it passes a closed face.
//!
//! A step is divided into substeps in which no cell empties, and each substep [sweeps](sweep) the
//! axes in turn. The order of the axes alternates, which makes the splitting second order.
//!
//! Two things beside solids do not fit this scheme:
//!
//! - A small cut cell would need tiny substeps. Its *capacity* is therefore raised above its
//!   volume for the length of the step, as in flux redistribution (Chern and Colella 1987).
//! - Moving solids stand still during the sweeps, and [change the cells](handover) before and after.
//!
//! Both leave some cells with a [surplus], which goes to the nearest cells that have room for it.

mod face_value;
mod gas_flow;
mod handover;
mod line;
mod step;
mod surplus;
mod sweep;

pub(crate) use face_value::Reconstruction;
pub(crate) use gas_flow::Carrier;
pub(crate) use step::Transport;
