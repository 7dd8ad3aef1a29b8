//! Solves only in a window round the smoke, the tracers, their sources and the obstacles that move.
//!
//! A window is solved as an ordinary scene: the whole scene, cropped to a box of cells
//! ([`Scene::cropped`](crate::scene::Scene::cropped)). The sides that are new are open. The pressure is
//! zero some distance outside them, which stands in for the inertia of the air that is left out.
//! The cell size never changes.
//!
//! Before each step, unless a flow map is under way, [`AdaptiveDomain::follow_contents`] finds a box
//! round the contents. If the window no longer has a margin of clear air round that box, or
//! is far too large, then:
//!
//! 1. the old solver is reduced to its state, which frees most of its memory;
//! 2. a solver is built for the new window, as it would be at time 0;
//! 3. that solver takes over the state, with the fields copied where the two windows overlap.
//!    Outside the old window there is no smoke, and the velocity is the scene's initial flow;
//! 4. the velocity is projected, since those two parts do not fit together.

mod backdrop;
mod contents;
mod domain;
mod handover;
mod window;

pub(super) use domain::AdaptiveDomain;
