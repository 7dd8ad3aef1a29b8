//! Finds what is wrong with a scene or a run, and says so with a remedy.

mod animation;
mod checks;
mod failure;
mod placement;
mod warnings;

pub(super) use animation::{warn_of_animations, warn_of_jumps};
pub(super) use checks::{check_state, check_step_count};
pub(super) use failure::{explain, trapped_fluid};
pub(crate) use placement::NamedShape;
pub(super) use placement::{
    EmptyRegion, warn_if_filled_vessel, warn_if_misplaced, warn_if_outside, warn_of_thin_wall,
};
pub(super) use warnings::Topic;
pub(crate) use warnings::Warnings;
