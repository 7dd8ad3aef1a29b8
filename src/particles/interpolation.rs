//! The interpolants of a staggered velocity.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::curl_flow::Method;

/// How particles read the grid's velocity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Interpolation {
    /// Divergence-free, with a smooth ramp to obstacles.
    #[default]
    CurlFlow,
    /// Divergence-free, with the paper's ramp to the marching-cubes surface.
    CurlFlowMesh,
    /// The curl of a multilinear potential.
    CurlFlowLinear,
    /// Multilinear.
    Linear,
    /// Monotone cubic.
    Cubic,
    /// Direct incompressible interpolation, in 2D only.
    #[schemars(extend("x-dimension" = 2))]
    Conservative,
}

impl fmt::Display for Interpolation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(json!(self).as_str().unwrap_or_default())
    }
}

impl Interpolation {
    /// The Curl-Flow method whose flux and surface this interpolant uses, if it reads the flux.
    #[inline(always)]
    pub(crate) fn method(self) -> Option<Method> {
        match self {
            Self::CurlFlow => Some(Method::Smooth),
            Self::CurlFlowMesh => Some(Method::Mesh),
            Self::CurlFlowLinear | Self::Conservative => Some(Method::Linear),
            Self::Linear | Self::Cubic => None,
        }
    }

    /// The interpolation that is a Curl-Flow method.
    pub(crate) fn of(method: Method) -> Self {
        match method {
            Method::Smooth => Self::CurlFlow,
            Method::Mesh => Self::CurlFlowMesh,
            Method::Linear => Self::CurlFlowLinear,
        }
    }
}
