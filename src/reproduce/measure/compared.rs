//! The three interpolations that are compared wherever there are solids.

use std::ops::Index;

use crate::scene::Interpolation;

/// The baseline, the paper's method and ours. Scenes list their particle sets in this order.
pub(crate) const COMPARED: [Interpolation; 3] =
    [Interpolation::Linear, Interpolation::CurlFlowMesh, Interpolation::CurlFlow];

/// The interpolations that are judged against the baseline.
pub(crate) const CURL_FLOWS: [Interpolation; 2] =
    [Interpolation::CurlFlowMesh, Interpolation::CurlFlow];

/// The index of the particle set that follows one of the compared interpolations.
pub(crate) fn set_index(interpolation: Interpolation) -> usize {
    let index = COMPARED.iter().position(|&compared| compared == interpolation);
    index.expect("the interpolation is one of those compared")
}

/// One number for each of the compared interpolations.
#[derive(Clone, Copy)]
pub(crate) struct Compared([f64; 3]);

impl Compared {
    pub fn from_fn(value: impl FnMut(Interpolation) -> f64) -> Self {
        Self(COMPARED.map(value))
    }

    /// The numbers in the order of [`COMPARED`].
    pub fn values(&self) -> &[f64] {
        &self.0
    }

    /// The baseline's number.
    pub fn linear(&self) -> f64 {
        self[Interpolation::Linear]
    }

    /// An interpolation's number divided by the baseline's.
    pub fn relative(&self, interpolation: Interpolation) -> f64 {
        self[interpolation] / self.linear()
    }
}

impl Index<Interpolation> for Compared {
    type Output = f64;

    fn index(&self, interpolation: Interpolation) -> &f64 {
        &self.0[set_index(interpolation)]
    }
}
