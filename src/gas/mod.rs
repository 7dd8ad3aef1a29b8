//! A gas that fills the domain, with its smoke and fire.

mod flow_map;
mod smoke;

pub(crate) use flow_map::{FlowMap, Guide, LONGEST_MAP, longest_map};
pub(crate) use smoke::{Fire, ScalarField, ScalarSpec, Smoke, SmokeSource};
