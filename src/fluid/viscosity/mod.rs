//! Implicit viscosity in variational form (Batty and Bridson 2008).
//!
//! The new velocity minimises `Σ m (u - u*)² + ν Δt Σ V |∇u + ∇uᵀ|² / 2`, where `m` and `V` are the
//! fractions of fluid around each sample. Where `V` falls to zero the stress does too, which is the
//! right condition at a free surface and at a free-slip boundary. Rigid motions cost nothing.
//!
//! With `F(u)` the divergence of the stress times `Δt`, the change `δ = u - u*` solves
//! `m δ - F(δ) = F(u*)`.

mod bodies;
mod boundaries;
mod conjugate;
mod diffusion;
mod system;

pub(crate) use bodies::{BodyFace, DraggedBody};
pub(crate) use boundaries::ViscousBoundaries;
pub(crate) use diffusion::Viscosity;
