//! The module's face to other solvers: scene units and plain arrays.

use std::array::from_fn;
use std::sync::Arc;

use ndarray::{ArrayD, ArrayViewD, Axis};

use super::{CurlField, Method};
use crate::geometry::Solids;
use crate::grid::simd::Scalar;
use crate::grid::{Field, Grid, Side, Site};

/// A box of cubic cells in `D` dimensions, 2 or 3.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Domain<const D: usize> {
    /// Cells along each axis.
    pub cells: [usize; D],
    /// A cell's side.
    pub cell_size: f64,
    /// The lowest corner.
    pub origin: [f64; D],
    /// The lower and upper side of each axis.
    pub sides: [[Boundary; 2]; D],
}

impl<const D: usize> Domain<D> {
    /// A box at the origin with walls all round.
    pub fn new(cells: [usize; D], cell_size: f64) -> Self {
        Self { cells, cell_size, origin: [0.0; D], sides: [[Boundary::Wall; 2]; D] }
    }
}

/// What a side of the domain lets through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Nothing. The velocity on its faces must be zero.
    Wall,
    /// Whatever its faces say: an inflow or an outflow.
    Open,
    /// Everything, to the opposite side, which must be periodic too.
    Periodic,
}

/// Why [`CurlFlow`] refused its input.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InputError {
    /// The domain is empty, has no finite size, or is periodic on one side of an axis only.
    #[error("the domain needs cells, a positive cell size, and periodic sides in pairs")]
    Domain,
    /// An array does not fit the grid.
    #[error("an array has the shape {found:?}, but the grid needs {expected:?}")]
    Shape {
        /// The array's shape.
        found: Vec<usize>,
        /// The shape that it needs.
        expected: Vec<usize>,
    },
    /// An array holds a NaN, or a velocity is infinite.
    #[error("an array holds a value that is not a number")]
    NotANumber,
}

/// Interpolates a staggered velocity so that it is divergence-free at every point.
///
/// The interpolant's divergence is the multilinear interpolant of the cells' own, so it is as small
/// as your pressure solve makes it. With solids, project with the face weights of [`Self::open_area`].
///
/// ```
/// use curlflow::curl_flow::{CurlFlow, Domain, Method};
/// use ndarray::array;
///
/// // One vortex in a box of 2 × 2 cells.
/// let mut flow = CurlFlow::new(Domain::new([2, 2], 0.5), None, Method::Smooth)?;
/// let u = array![[0.0, 0.0], [1.0, -1.0], [0.0, 0.0]];
/// let v = array![[0.0, -1.0, 0.0], [0.0, 1.0, 0.0]];
/// flow.set_velocity([u.view().into_dyn(), v.view().into_dyn()])?;
/// assert_eq!(flow.velocity([0.5, 0.25]), [0.75, 0.0]);
/// # Ok::<(), curlflow::curl_flow::InputError>(())
/// ```
pub struct CurlFlow<const D: usize> {
    domain: Domain<D>,
    method: Method,
    field: CurlField<D>,
}

impl<const D: usize> CurlFlow<D> {
    /// A fluid at rest. `solid` is the signed distance to the solids, negative inside, on the cells'
    /// corners: it is one longer than the cell count along each axis.
    pub fn new(
        domain: Domain<D>,
        solid: Option<ArrayViewD<f32>>,
        method: Method,
    ) -> Result<Self, InputError> {
        const { assert!(D == 2 || D == 3, "Curl-Flow works in 2 and 3 dimensions") };
        let paired = |&[low, high]: &[Boundary; 2]| {
            (low == Boundary::Periodic) == (high == Boundary::Periodic)
        };
        let sized = domain.cell_size > 0.0 && domain.cell_size.is_finite();
        if domain.cells.contains(&0) || !sized || !domain.sides.iter().all(paired) {
            return Err(InputError::Domain);
        }
        let side = |boundary| match boundary {
            Boundary::Wall => Side::Wall,
            Boundary::Open => Side::Open,
            Boundary::Periodic => Side::Periodic,
        };
        let grid = Grid::new(domain.cells, domain.sides.map(|pair| pair.map(side)));
        let solids = match solid {
            None => Solids::none(grid),
            Some(solid) => {
                let in_cells = solid.mapv(|distance| {
                    (distance / domain.cell_size as f32).clamp(f32::MIN, f32::MAX)
                });
                Solids::new(grid, import(&grid, Site::Node, in_cells.view())?)
            }
        };
        Ok(Self { domain, method, field: CurlField::new(Arc::new(solids), &[method]) })
    }

    /// The share of each face normal to `axis` that is fluid.
    ///
    /// # Panics
    /// If `axis` is not below `D`.
    pub fn open_area(&self, axis: usize) -> ArrayD<f32> {
        let solids = &self.field.solids;
        let faces = solids.grid.export(Site::Face(axis), &solids.open[axis]).into_dyn();
        if D == 2 { faces.remove_axis(Axis(2)) } else { faces }
    }

    /// Takes each component of the velocity on the faces normal to its axis, indexed `[i, j, k]`.
    /// It is one longer than the cell count along that axis.
    pub fn set_velocity(&mut self, velocity: [ArrayViewD<f32>; D]) -> Result<(), InputError> {
        let mut faces = from_fn(|_| Field::default());
        for (axis, component) in velocity.into_iter().enumerate() {
            faces[axis] = import(&self.field.solids.grid, Site::Face(axis), component)?;
        }
        self.field.update(&faces);
        Ok(())
    }

    /// The velocity at a position. Outside the domain it is that of the nearest point inside.
    pub fn velocity(&self, position: [f64; D]) -> [f64; D] {
        Scalar::unwrap(self.field.velocity(self.method, self.in_cells(position)))
    }

    /// The signed distance to the surface that [`Self::velocity`] slides along: negative inside a
    /// solid, and infinite if there is none. Far from a surface it levels off at six cells.
    pub fn distance(&self, position: [f64; D]) -> f64 {
        if !self.field.solids.any {
            return f64::INFINITY;
        }
        self.field.distance(self.method, self.in_cells(position)).value.0 * self.domain.cell_size
    }

    fn in_cells(&self, position: [f64; D]) -> [Scalar; D] {
        let x = from_fn(|axis| {
            Scalar((position[axis] - self.domain.origin[axis]) / self.domain.cell_size)
        });
        self.field.solids.grid.confine(x)
    }
}

fn import<const D: usize>(
    grid: &Grid<D>,
    site: Site,
    samples: ArrayViewD<f32>,
) -> Result<Field, InputError> {
    if samples.shape() != grid.extent(site) {
        return Err(InputError::Shape {
            found: samples.shape().to_vec(),
            expected: grid.extent(site).to_vec(),
        });
    }
    if !samples.iter().all(|sample| sample.is_finite()) {
        return Err(InputError::NotANumber);
    }
    let deep = if D == 2 { samples.insert_axis(Axis(2)) } else { samples };
    Ok(grid.import(site, deep.into_dimensionality().expect("the shape was checked")))
}
