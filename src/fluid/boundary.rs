//! The velocity on the domain's sides and inside the solids.

use rayon::prelude::*;

use super::extrapolation::Extrapolation;
use crate::geometry::Solids;
use crate::grid::simd::{Scalar, dot};
use crate::grid::{Faces, Ghost, Grid, Side, Site};

/// Layers of samples that are filled inside a solid: enough for the cubic's stencil.
const DEPTH: u8 = 3;

/// Continues the velocity into the solids and past the sides, for direct interpolation.
pub(crate) struct Boundary<const D: usize> {
    faces: [Extrapolation; D],
    /// For each component, the solid's normal at each face that is filled, and room for its value.
    slips: [Vec<(usize, [f32; D], f32)>; D],
}

impl<const D: usize> Boundary<D> {
    pub fn new(solids: &Solids<D>) -> Self {
        let grid = &solids.grid;
        let mut boundary = Self {
            faces: std::array::from_fn(|_| Extrapolation::default()),
            slips: std::array::from_fn(|_| Vec::new()),
        };
        if !solids.any {
            return boundary;
        }
        boundary.faces.par_iter_mut().zip(&mut boundary.slips[..]).enumerate().for_each(
            |(axis, (faces, slips))| {
                faces.plan(grid, Site::Face(axis), DEPTH, |face| solids.open[axis][face] > 0.0);
                faces.shrink();
                slips.extend(faces.targets().map(|face| {
                    let slope = solids
                        .distance_at(Scalar::point(Site::Face(axis).position(grid.point(face))))
                        .gradient;
                    let length = dot(slope, slope).0.sqrt().max(1e-6);
                    (face, slope.map(|slope| (slope.0 / length) as f32), 0.0)
                }));
            },
        );
        boundary
    }

    /// The closed faces that [`Self::extend_velocity`] fills.
    pub fn filled_faces(&self, axis: usize) -> impl Iterator<Item = usize> {
        self.faces[axis].targets()
    }

    /// Fills the solids with the velocity along their surface, then the ghosts.
    pub fn extend_velocity(&mut self, solids: &Solids<D>, velocity: &mut Faces<D>) {
        let grid = &solids.grid;
        if solids.any {
            velocity
                .par_iter_mut()
                .zip(&self.faces[..])
                .for_each(|(field, plan)| plan.apply(grid, field));
            self.slips.par_iter_mut().enumerate().for_each(|(axis, slips)| {
                for (face, normal, value) in slips {
                    let into_solid = |other: usize| {
                        let own = solids
                            .velocity
                            .as_ref()
                            .map_or(0.0, |own| at_face(grid, own, other, axis, *face));
                        (at_face(grid, velocity, other, axis, *face) - own) * normal[other]
                    };
                    *value =
                        velocity[axis][*face] - (0..D).map(into_solid).sum::<f32>() * normal[axis];
                }
            });
            for (field, slips) in velocity.iter_mut().zip(&self.slips) {
                slips.iter().for_each(|&(face, _, value)| field[face] = value);
            }
        }
        fill_velocity_ghosts(grid, velocity);
    }
}

/// A component of the velocity at a face normal to `axis`. Ghosts are not read.
fn at_face<const D: usize>(
    grid: &Grid<D>,
    velocity: &Faces<D>,
    component: usize,
    axis: usize,
    face: usize,
) -> f32 {
    if component == axis {
        return velocity[axis][face];
    }
    let place = grid.point(face)[axis];
    let upper = if place < grid.cells[axis] { face } else { face - grid.strides[axis] };
    let lower = if place > 0 { face - grid.strides[axis] } else { face };
    let pair = |cell: usize| {
        velocity[component][cell] + velocity[component][cell + grid.strides[component]]
    };
    0.25 * (pair(lower) + pair(upper))
}

/// As [`Grid::mirror_faces`], but with an inflow's own velocity along it.
pub(crate) fn fill_velocity_ghosts<const D: usize>(grid: &Grid<D>, velocity: &mut Faces<D>) {
    for (component, field) in velocity.iter_mut().enumerate() {
        grid.fill_ghosts(Site::Face(component), field, |axis, end| match grid.sides[axis][end] {
            _ if axis == component => Ghost::Odd,
            Side::Inflow(inflow) => Ghost::Constant(inflow[component]),
            _ => Ghost::Even,
        });
    }
}

/// Sets the velocity through the sides that prescribe it, and makes periodic sides agree.
pub(crate) fn impose_sides<const D: usize>(grid: &Grid<D>, velocity: &mut Faces<D>) {
    for (axis, end, side) in grid.each_side() {
        let field = &mut velocity[axis][..];
        if let Some(normal) = side.normal_velocity(axis) {
            grid.side_faces(axis, end).for_each(|face| field[face] = normal);
        } else if side == Side::Periodic && end == 1 {
            let period = grid.cells[axis] * grid.strides[axis];
            grid.side_faces(axis, end).for_each(|face| field[face] = field[face - period]);
        }
    }
}
