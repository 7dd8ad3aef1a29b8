//! Extrapolates the velocity into the solids, for direct interpolation to read.

use super::fill_order::FillOrder;
use crate::grid::parallel::each_chunk;
use crate::grid::simd::{Scalar, dot};
use crate::grid::{Faces, Grid, Site};
use crate::solids::Solids;

/// Layers of samples that are filled inside a solid: enough for the cubic's stencil.
const DEPTH: u8 = 3;

/// The faces to fill inside the solids, which are found once for each placement of the solids.
pub(crate) struct SolidExtrapolation<const D: usize> {
    components: [Component<D>; D],
}

/// The faces of one component of the velocity.
#[derive(Default)]
struct Component<const D: usize> {
    order: FillOrder,
    faces: Vec<SolidFace<D>>,
}

struct SolidFace<const D: usize> {
    index: usize,
    /// The solid's unit normal at the face.
    normal: [f32; D],
    /// Holds the face's result until all components have been computed from the old values.
    new_value: f32,
}

impl<const D: usize> SolidExtrapolation<D> {
    pub fn new(solids: &Solids<D>) -> Self {
        let mut components = std::array::from_fn(|_| Component::default());
        each_chunk(&mut components, 1, &|axis, component| {
            component[0] = Component::new(solids, axis);
        });
        Self { components }
    }

    /// The closed faces that [`Self::apply`] fills.
    pub fn filled_faces(&self, axis: usize) -> impl Iterator<Item = usize> {
        self.components[axis].order.targets()
    }

    /// Extrapolates `u` into the solids, and there replaces it by `u - ((u - u_solid) · n) n`, which
    /// slips along their surface.
    pub fn apply(&mut self, solids: &Solids<D>, velocity: &mut Faces<D>) {
        if !solids.any() {
            return;
        }
        each_chunk(velocity, 1, &|axis, field| {
            self.components[axis].order.apply(solids.grid(), &mut field[0]);
        });
        each_chunk(&mut self.components, 1, &|axis, component| {
            let support = velocity[axis].support();
            for face in component[0].faces.iter_mut().filter(|face| support.holds(face.index)) {
                face.new_value = face.slip_velocity(solids, velocity, axis);
            }
        });
        for (field, component) in velocity.iter_mut().zip(&self.components) {
            let support = field.support().clone();
            for face in component.faces.iter().filter(|face| support.holds(face.index)) {
                field[face.index] = face.new_value;
            }
        }
    }
}

impl<const D: usize> Component<D> {
    fn new(solids: &Solids<D>, axis: usize) -> Self {
        let is_open = |face| solids.open()[axis][face] > 0.0;
        let order =
            FillOrder::new(solids.grid(), Site::Face(axis), solids.window(), DEPTH, is_open);
        let faces = order.targets().map(|index| SolidFace::new(solids, axis, index)).collect();
        Self { order, faces }
    }
}

impl<const D: usize> SolidFace<D> {
    fn new(solids: &Solids<D>, axis: usize, index: usize) -> Self {
        let position = Site::Face(axis).position(solids.grid().point(index));
        let gradient = solids.distance_at(Scalar::point(position)).gradient;
        let length = dot(gradient, gradient).0.sqrt().max(1e-6);
        let normal = gradient.map(|component| (component.0 / length) as f32);
        Self { index, normal, new_value: 0.0 }
    }

    /// Component `axis` of `u - ((u - u_solid) · n) n`, on this face, which is normal to `axis`.
    fn slip_velocity(&self, solids: &Solids<D>, velocity: &Faces<D>, axis: usize) -> f32 {
        let grid = solids.grid();
        let terms = (0..D).map(|component| {
            let fluid = component_at_face(grid, velocity, component, axis, self.index);
            let solid = match solids.velocity() {
                Some(solid) => component_at_face(grid, solid, component, axis, self.index),
                None => 0.0,
            };
            (fluid - solid) * self.normal[component]
        });
        let relative_normal_velocity: f32 = terms.sum();
        velocity[axis][self.index] - relative_normal_velocity * self.normal[axis]
    }
}

/// A component of the velocity, averaged at a face that is normal to `axis`. Ghosts are not read.
fn component_at_face<const D: usize>(
    grid: &Grid<D>,
    velocity: &Faces<D>,
    component: usize,
    axis: usize,
    face: usize,
) -> f32 {
    let field = &velocity[component];
    if component == axis {
        return field[face];
    }
    let coordinate = grid.point(face)[axis];
    let upper_cell = if coordinate < grid.cells()[axis] { face } else { face - grid.stride(axis) };
    let lower_cell = if coordinate > 0 { face - grid.stride(axis) } else { face };
    let stride = grid.stride(component);
    let lower_sum = field[lower_cell] + field[lower_cell + stride];
    let upper_sum = field[upper_cell] + field[upper_cell + stride];
    0.25 * (lower_sum + upper_sum)
}
