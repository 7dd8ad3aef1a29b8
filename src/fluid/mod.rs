//! The stages of a step: advection, forces and projection, for smoke and for liquids.

mod advection;
mod backflow;
mod boundary;
mod expansion;
mod extrapolation;
mod flip;
pub(crate) mod flow_map;
pub(crate) mod forces;
mod free_surface;
mod inflow;
pub(crate) mod liquid;
mod measure;
mod prescribed;
mod projection;
mod region;
mod relief;
mod smoke;
mod trapped;
mod viscosity;

pub(crate) use advection::{Advection, Scheme, Streamlines};
pub(crate) use backflow::brake_backflow;
pub(crate) use boundary::{SolidExtrapolation, fill_velocity_ghosts, impose_sides};
pub(crate) use expansion::{Expansion, closed_back};
pub(crate) use flip::{Flip, Pattern, SprayRule, Transfer};
pub(crate) use flow_map::{FlowMap, Guide, LONGEST_MAP, longest_map};
pub(crate) use free_surface::FreeSurface;
pub(crate) use inflow::{Inflows, Profile};
pub(crate) use measure::{Kinetics, fastest_cell, measure, vorticity};
pub(crate) use prescribed::Prescribed;
pub(crate) use projection::{FreeBody, Projection, SolveReport};
pub(crate) use region::{Nozzle, Region, VelocitySource, distances, is_on, while_on};
pub(crate) use relief::Yielding;
pub(crate) use smoke::{Fire, ScalarField, ScalarSpec, Smoke, SmokeSource};
pub(crate) use trapped::find_trapped;
pub(crate) use viscosity::{Viscosity, ViscousBoundaries};
