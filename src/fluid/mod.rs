//! The Euler solver's stages: advection, forces and projection, for smoke and for liquids.

mod advection;
mod boundary;
mod extrapolation;
mod forces;
mod measure;
mod noise;
mod projection;
mod region;
mod smoke;

pub(crate) use advection::{Advection, Scheme};
pub(crate) use boundary::{Boundary, Trapped, find_trapped, impose_sides};
pub(crate) use forces::{accelerate, confine_vorticity};
pub(crate) use measure::{Motion, measure};
pub(crate) use noise::Noise;
pub(crate) use projection::{Projection, Solve};
pub(crate) use region::Region;
pub(crate) use smoke::{Smoke, SmokeSource};
