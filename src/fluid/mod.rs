//! The Euler solver's stages: advection, forces and projection, for smoke and for liquids.

mod advection;
mod backflow;
mod boundary;
mod extrapolation;
mod flip;
mod forces;
mod liquid;
mod measure;
mod noise;
mod projection;
mod region;
mod smoke;
mod trapped;
mod viscosity;

pub(crate) use advection::{Advection, Scheme};
pub(crate) use backflow::brake_backflow;
pub(crate) use boundary::{Boundary, fill_velocity_ghosts, impose_sides};
pub(crate) use flip::{Flip, Pattern, Surroundings, Transfer};
pub(crate) use forces::{accelerate, confine_vorticity};
pub(crate) use liquid::{Liquid, LiquidSource, fly, redistance, rest, surface};
pub(crate) use measure::{Activity, fastest_cell, measure};
pub(crate) use noise::Noise;
pub(crate) use projection::{FreeSurface, Projection, Solve};
pub(crate) use region::{Nozzle, Region, is_on};
pub(crate) use smoke::{Budget, Smoke, SmokeSource};
pub(crate) use trapped::find_trapped;
pub(crate) use viscosity::{Confines, Viscosity};
