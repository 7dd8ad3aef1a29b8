//! The methods that the paper compares itself with. The solver uses none of them.

mod conjugate_gradients;
pub(super) mod laplacian;
pub(super) mod membrane;
pub(super) mod periodic;
pub(super) mod potentials;
pub(super) mod ramp;
