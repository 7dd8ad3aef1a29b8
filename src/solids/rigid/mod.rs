//! Free rigid bodies, and the contacts that keep them apart.
//!
//! This module knows nothing of the fluid. [`crate::world::project`] couples the two.

mod body;
mod collision;
mod contact;
mod elements;
pub(crate) mod spatial;

pub(crate) use body::{Body, BodySettings, BodyState};
pub(crate) use collision::{Collider, ContactSearch, Overlap};
pub(crate) use contact::Contacts;
