//! Old names.

use super::{Advection, ScalarPair, Streamlines, flush_to_zero};
use crate::grid::simd::Real;
use crate::grid::{Faces, Field, Scratch};

impl<const D: usize> Advection<'_, D> {
    #[deprecated(note = "use advect_velocity")]
    pub fn velocity(&self, velocity: &mut Faces<D>, scratch: &mut Scratch) {
        self.advect_velocity(velocity, scratch);
    }

    #[deprecated(note = "use advect_faces")]
    pub fn carried<'s>(
        &self,
        faces: &Faces<D>,
        velocity: &Faces<D>,
        scratch: &'s mut Scratch,
    ) -> &'s mut Faces<D> {
        self.advect_faces(faces, velocity, scratch)
    }

    #[deprecated(note = "use advect_scalars, with advection::ScalarPair")]
    pub fn scalars(
        &self,
        (velocity, streamlines): (&Faces<D>, Option<Streamlines<D>>),
        displacements: &mut [Field; 3],
        [a, b]: [&mut Field; 2],
        factors: [f32; 2],
        first_order_cells: &mut dyn Iterator<Item = usize>,
        scratch: &mut Scratch,
    ) {
        let scalars = ScalarPair { fields: [a, b], factors, first_order_cells, displacements };
        self.advect_scalars(scalars, velocity, streamlines, scratch);
    }
}

#[deprecated(note = "use advection::flush_to_zero")]
#[inline(always)]
pub(crate) fn flush<R: Real>(value: R) -> R {
    flush_to_zero(value)
}
