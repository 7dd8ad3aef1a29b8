//! Extrapolates the velocity into the solids, for direct interpolation to read.

use super::fill_order::FillOrder;
use crate::grid::parallel::{each_chunk, map_all};
use crate::grid::simd::{Scalar, dot};
use crate::grid::{Faces, Grid, Site};
use crate::solids::Solids;

/// Layers of samples that are filled inside a solid: enough for the cubic's stencil.
const DEPTH: u8 = 3;

const FACES_PER_TASK: usize = 1 << 9;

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
    /// The cells below and above it. On a side of the domain both are the cell inside.
    cells: [usize; 2],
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
            each_chunk(&mut component[0].faces, FACES_PER_TASK, &|_, faces| {
                for face in faces.iter_mut().filter(|face| support.holds(face.index)) {
                    face.new_value = face.slip_velocity(solids, velocity, axis);
                }
            });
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
        let targets: Vec<_> = order.targets().collect();
        let faces = map_all(&targets, FACES_PER_TASK, |&index| SolidFace::new(solids, axis, index));
        Self { order, faces }
    }
}

impl<const D: usize> SolidFace<D> {
    fn new(solids: &Solids<D>, axis: usize, index: usize) -> Self {
        let grid = solids.grid();
        let point = grid.point(index);
        let below = index - grid.stride(axis);
        let lower_cell = if point[axis] > 0 { below } else { index };
        let upper_cell = if point[axis] < grid.cells()[axis] { index } else { below };
        let position = Site::Face(axis).position(point);
        let gradient = solids.distance_at(Scalar::point(position)).gradient;
        let length = dot(gradient, gradient).0.sqrt().max(1e-6);
        let normal = gradient.map(|component| (component.0 / length) as f32);
        Self { index, cells: [lower_cell, upper_cell], normal, new_value: 0.0 }
    }

    /// Component `axis` of `u - ((u - u_solid) · n) n`, on this face, which is normal to `axis`.
    fn slip_velocity(&self, solids: &Solids<D>, velocity: &Faces<D>, axis: usize) -> f32 {
        let grid = solids.grid();
        let terms = (0..D).map(|component| {
            let fluid = self.component(grid, velocity, component, axis);
            let solid = match solids.velocity() {
                Some(solid) => self.component(grid, solid, component, axis),
                None => 0.0,
            };
            (fluid - solid) * self.normal[component]
        });
        let relative_normal_velocity: f32 = terms.sum();
        velocity[axis][self.index] - relative_normal_velocity * self.normal[axis]
    }

    /// A component of a velocity, averaged at this face, which is normal to `axis`. Ghosts are not read.
    #[inline]
    fn component(&self, grid: &Grid<D>, velocity: &Faces<D>, component: usize, axis: usize) -> f32 {
        let field = &velocity[component];
        if component == axis {
            return field[self.index];
        }
        let [lower_sum, upper_sum] =
            self.cells.map(|cell| field[cell] + field[cell + grid.stride(component)]);
        0.25 * (lower_sum + upper_sum)
    }
}
