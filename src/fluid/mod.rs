//! What a gas and a liquid have in common: advection, forces, sources, viscosity and pressure.

mod advection;
mod boundary;
mod flip;
pub(crate) mod forces;
mod measure;
mod prescribed;
mod pressure;
mod sources;
mod viscosity;

pub(crate) use advection::{Advection, Scheme, Streamlines, flush};
pub(crate) use boundary::{Inflows, Profile, SolidExtrapolation, brake_backflow, impose_sides};
pub(crate) use flip::{Flip, Pattern, SprayRule, Transfer};
pub(crate) use measure::{Kinetics, fastest_cell, measure, vorticity};
pub(crate) use prescribed::Prescribed;
pub(crate) use pressure::{
    Expansion, FreeBody, FreeSurface, NOISE, Projection, SolveReport, Yielding, closed_back,
    find_trapped, net_inflow,
};
pub(crate) use sources::{Nozzle, Region, VelocitySource, distances, is_on, while_on};
pub(crate) use viscosity::{Viscosity, ViscousBoundaries};
