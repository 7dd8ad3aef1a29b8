//! The liquid as whitewater sees it.

use glam::DVec3;

use crate::grid::simd::Scalar;
use crate::grid::{Faces, Field, to_dvec3};
use crate::solids::Solids;

/// The distance in cells that particles keep from the domain's sides.
const SIDE_GAP: f64 = 0.05;

/// The distance in cells that particles keep from solids.
const SOLID_GAP: f64 = 4.0 * SIDE_GAP;

/// The liquid at the end of a step.
#[derive(Clone, Copy)]
pub(crate) struct Water<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    pub phi: &'a Field,
    pub velocity: &'a Faces<D>,
    /// In m/s².
    pub gravity: [f32; D],
    /// In metres.
    pub cell_size: f64,
}

impl<const D: usize> Water<'_, D> {
    /// The distance in cells from a point to the solids.
    pub(super) fn solid_distance(&self, x: [f64; D]) -> f64 {
        if self.solids.any() { self.solids.distance_at(Scalar::point(x)).value.0 } else { 1.0 }
    }

    /// Whether a point is in the domain, and clear of its sides and solids.
    pub(super) fn is_clear(&self, x: [f64; D]) -> bool {
        let cells = self.solids.grid().cells();
        (0..D).all(|axis| (SIDE_GAP..cells[axis] as f64 - SIDE_GAP).contains(&x[axis]))
            && self.solid_distance(x) > SOLID_GAP
    }

    /// The velocity at a cell's centre.
    pub(super) fn cell_velocity(&self, cell: usize) -> DVec3 {
        to_dvec3::<D>(std::array::from_fn(|axis| {
            let faces = &self.velocity[axis];
            0.5 * f64::from(faces[cell] + faces[cell + self.solids.grid().stride(axis)])
        }))
    }
}
