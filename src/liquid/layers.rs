//! Counts the layers of cells round a set of cells, through open faces.

use crate::grid::chunk::Chunk;
use crate::grid::simd::{Lanes, Mask, Real, Simd};
use crate::solids::Solids;

/// The minimum of a cell's layer, and one more than the layer of each neighbour behind an open face.
#[inline(always)]
pub(super) fn relaxed_layer<S: Simd, const D: usize>(
    at: Chunk<S, D>,
    solids: &Solids<D>,
    layers: &[f32],
) -> Lanes<S> {
    let strides = solids.grid().strides();
    let mut layer = at.load(layers);
    // Most chunks would not change even if all faces were open, and need not read the faces.
    let mut lowest = layer;
    for stride in strides {
        lowest = lowest.min(at.below(layers, stride).min(at.beside(layers, stride, 0)));
    }
    if (lowest + 1.0).less(layer).any() {
        for (open, stride) in solids.open().iter().zip(strides) {
            let via_lower = at.below(layers, stride) + 1.0;
            let via_upper = at.beside(layers, stride, 0) + 1.0;
            layer = Lanes::select(at.load(open).gt(0.0), layer.min(via_lower), layer);
            layer = Lanes::select(at.above(open, stride).gt(0.0), layer.min(via_upper), layer);
        }
    }
    layer
}
