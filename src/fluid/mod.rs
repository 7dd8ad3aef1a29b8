//! What a gas and a liquid have in common: advection, forces, sources, viscosity and pressure.

pub(crate) mod advection;
pub(crate) mod boundary;
pub(crate) mod flip;
pub(crate) mod forces;
mod measure;
mod prescribed;
pub(crate) mod pressure;
pub(crate) mod sources;
pub(crate) mod viscosity;

pub(crate) use advection::{Advection, Scheme};
pub(crate) use boundary::{Inflows, Profile, SolidExtrapolation, brake_backflow, impose_sides};
pub(crate) use flip::{Flip, Pattern, SprayRule, Transfer};
pub(crate) use measure::{Kinetics, fastest_cell, measure, vorticity};
pub(crate) use prescribed::Prescribed;
pub(crate) use pressure::{
    Expansion, FreeSurface, NOISE, Projection, SolveReport, find_trapped, net_inflow,
};
pub(crate) use sources::{Region, Source, VelocitySource};
pub(crate) use viscosity::{BodyFace, DraggedBody, Viscosity, ViscousBoundaries};
