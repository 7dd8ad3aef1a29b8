//! The velocity on the domain's sides and inside the solids.

use super::extrapolation::FillOrder;
use crate::grid::parallel::each_chunk;
use crate::grid::simd::{Scalar, dot};
use crate::grid::{Faces, Ghost, Grid, Side, Site};
use crate::solids::Solids;

/// Layers of samples that are filled inside a solid: enough for the cubic's stencil.
const DEPTH: u8 = 3;

/// Continues the velocity into the solids, for direct interpolation.
pub(crate) struct SolidExtrapolation<const D: usize> {
    components: [Component<D>; D],
}

#[derive(Default)]
struct Component<const D: usize> {
    order: FillOrder,
    /// Each face that is filled, the solid's normal there, and room for the face's new value.
    faces: Vec<(usize, [f32; D], f32)>,
}

impl<const D: usize> SolidExtrapolation<D> {
    pub fn new(solids: &Solids<D>) -> Self {
        let mut components = std::array::from_fn(|_| Component::default());
        each_chunk(&mut components, 1, &|axis, component| {
            let (grid, site) = (&solids.grid, Site::Face(axis));
            let is_open = |face| solids.open[axis][face] > 0.0;
            let order = FillOrder::new(grid, site, solids.window, DEPTH, is_open);
            let faces = order.targets().map(|face| {
                let slope =
                    solids.distance_at(Scalar::point(site.position(grid.point(face)))).gradient;
                let length = dot(slope, slope).0.sqrt().max(1e-6);
                (face, slope.map(|slope| (slope.0 / length) as f32), 0.0)
            });
            component[0] = Component { faces: faces.collect(), order };
        });
        Self { components }
    }

    /// The closed faces that [`Self::apply`] fills.
    pub fn filled_faces(&self, axis: usize) -> impl Iterator<Item = usize> {
        self.components[axis].order.targets()
    }

    /// Fills the solids with the velocity along their surface, `u - ((u - u_solid) · n) n`.
    pub fn apply(&mut self, solids: &Solids<D>, velocity: &mut Faces<D>) {
        let grid = &solids.grid;
        if solids.any {
            each_chunk(velocity, 1, &|axis, field| {
                self.components[axis].order.apply(grid, &mut field[0])
            });
            each_chunk(&mut self.components, 1, &|axis, component| {
                for (face, normal, value) in &mut component[0].faces {
                    let into_solid = |other: usize| {
                        let at = |faces: &Faces<D>| at_face(grid, faces, other, axis, *face);
                        (at(velocity) - solids.velocity.as_ref().map_or(0.0, at)) * normal[other]
                    };
                    *value =
                        velocity[axis][*face] - (0..D).map(into_solid).sum::<f32>() * normal[axis];
                }
            });
            for (field, component) in velocity.iter_mut().zip(&self.components) {
                component.faces.iter().for_each(|&(face, _, value)| field[face] = value);
            }
        }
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
    let upper = if place < grid.cells[axis] { face } else { face - grid.stride(axis) };
    let lower = if place > 0 { face - grid.stride(axis) } else { face };
    let pair = |cell: usize| {
        velocity[component][cell] + velocity[component][cell + grid.stride(component)]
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
            let period = grid.cells[axis] * grid.stride(axis);
            grid.side_faces(axis, end).for_each(|face| field[face] = field[face - period]);
        }
    }
}
