//! Curl-Flow for another solver, in scene units and plain arrays.
//!
//! Users reach these types through `curl_flow`.

mod domain;
mod error;
mod flow;
mod tracers;

pub use domain::{Boundary, Domain};
pub use error::InputError;
pub use flow::{CurlFlow, Projected};
pub use tracers::Tracers;
