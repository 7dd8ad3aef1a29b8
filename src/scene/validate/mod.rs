//! Rules that the schema cannot state: keys that contradict each other, limits, and warnings.

mod adaptive;
mod domain;
mod flow;
mod liquid;
mod motion;
mod names;
mod obstacles;
mod output;
mod scene;
mod shapes;
mod tracers;
mod warnings;

pub(super) use names::normalise_name;
pub(super) use scene::check_scene;
pub(super) use tracers::check_tracer_sets;
