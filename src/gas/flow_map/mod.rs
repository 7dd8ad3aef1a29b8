//! Carries the velocity over several steps at once, by a map of the cells' centres.
//!
//! Euler's equations keep the circulation round any loop that moves with the fluid. So if the
//! backward map `ψ` takes each point to where it was when the velocity was `u₀`, the velocity now is
//!
//! ```text
//! u = ∇ψᵀ u₀(ψ) + Σ ∇ψₖᵀ fₖ(ψₖ) Δtₖ - ∇χ
//! ```
//!
//! for some `χ` (Nabizadeh et al. 2022). The sum is over the forces `fₖ` between the steps, and `ψₖ`
//! goes back only as far as each of those. The first term is called the *pullback* of `u₀`.
//!
//! The steps in between need only a rough velocity to trace the map through, the *guide* (after Sun
//! et al. 2025). So `u₀` is interpolated once for all of them, and is blurred far less. The map is
//! traced through Curl-Flow, so it keeps volumes and avoids solids.
//!
//! When a map ends, `ψ` is traced back through the stored guides. A forward map, which is traced along
//! with the steps, serves only to estimate the error of interpolation. A rough Poisson solve takes
//! `∇χ` out of the difference between the mapped velocity and the guide, and the rest of that
//! difference is added to the guide. The step's last projection follows.
//!
//! Where the map is not valid the guide is kept: on closed faces, for fluid that has just come in,
//! and where neighbouring points have been pulled far apart.
//!
//! A map is traced past solids that stay in one place. So none is made while an obstacle moves, and
//! none at all in a scene with a free body. See [`mapped`](super::mapped) for the order of the steps.

mod history;
mod point_map;
mod streamlines;
mod velocity;

pub(super) use history::FlowMap;
pub(crate) use history::{MAX_MAP_STEPS, MAX_STORED_STEPS};
