//! The interpolant and the projection, on arrays in scene units.

use std::array::from_fn;
use std::sync::Arc;

use ndarray::{ArrayD, ArrayViewD, ArrayViewMutD, Axis};

use super::domain::Domain;
use super::error::InputError;
use crate::curl_flow::{CurlField, Method};
use crate::fluid::{Projection, impose_sides};
use crate::grid::simd::Scalar;
use crate::grid::{Direction, Faces, Field, Grid, Scratch, Side, Site};
use crate::linalg::Guess;
use crate::particles::{Interpolation, Sampler, Snapshot};
use crate::solids::Solids;

/// How [`CurlFlow::project`] went.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Projected {
    /// The iterations that conjugate gradients took.
    pub iterations: usize,
    /// The ratio of the divergence's L2 norm after the projection to its norm before. The ratio is 0
    /// if the divergence before was only rounding error.
    pub residual: f64,
}

/// Interpolates a staggered velocity so that it is divergence-free at every point.
///
/// The interpolant's divergence is the multilinear interpolant of the cells' own, so it is as small
/// as the pressure solve makes it. Use [`Self::project`], or your own with the face weights of
/// [`Self::open_area`].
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
    /// Made by the first call of [`Self::project`].
    projection: Option<(Projection<D>, Scratch)>,
}

impl<const D: usize> CurlFlow<D> {
    /// A fluid at rest. `solid` is the signed distance to the solids, negative inside, on the cells'
    /// corners. The array is one longer than the cell count along each axis.
    pub fn new(
        domain: Domain<D>,
        solid: Option<ArrayViewD<f32>>,
        method: Method,
    ) -> Result<Self, InputError> {
        const { assert!(D == 2 || D == 3, "Curl-Flow works in 2 and 3 dimensions") };
        let grid = domain.grid()?;
        let solids = match solid {
            None => Solids::none(grid),
            Some(solid) => {
                let in_cells = solid.mapv(|distance| {
                    (distance / domain.cell_size as f32).clamp(f32::MIN, f32::MAX)
                });
                Solids::new(grid, import(&grid, Site::Node, in_cells.view())?)
            }
        };
        Ok(Self {
            domain,
            method,
            field: CurlField::new(Arc::new(solids), &[method]),
            projection: None,
        })
    }

    /// The fraction of each face normal to `axis` that is fluid.
    ///
    /// # Panics
    /// If `axis` is not below `D`.
    pub fn open_area(&self, axis: usize) -> ArrayD<f32> {
        let solids = self.field.solids();
        let faces = solids.grid().export(Site::Face(axis), &solids.open()[axis]).into_dyn();
        if D == 2 { faces.remove_axis(Axis(2)) } else { faces }
    }

    /// Takes each component of the velocity on the faces normal to its axis, indexed `[i, j, k]`.
    /// Each array is one longer than the cell count along its own axis.
    pub fn set_velocity(&mut self, velocity: [ArrayViewD<f32>; D]) -> Result<(), InputError> {
        self.field.update(&self.import_faces(velocity)?);
        Ok(())
    }

    /// Makes a velocity divergence-free and zero through walls and solids, and then takes it as
    /// [`Self::set_velocity`] does. `tolerance` is the fraction of its divergence that may be left.
    ///
    /// This is the simulator's own cut-cell projection. The solve starts from the last call's
    /// pressure. After an error the arrays are as they were.
    pub fn project(
        &mut self,
        mut velocity: [ArrayViewMutD<f32>; D],
        tolerance: f64,
    ) -> Result<Projected, InputError> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(InputError::Tolerance(tolerance));
        }
        let mut faces = self.import_faces(velocity.each_ref().map(|faces| faces.view()))?;
        let solids = self.field.solids();
        let (projection, scratch) = self.projection.get_or_insert_with(|| {
            let mut projection = Projection::new(*solids.grid(), tolerance);
            let mut scratch = Scratch::new(solids.grid());
            projection.assemble(solids, None, &mut scratch);
            (projection, scratch)
        });
        projection.set_tolerance(tolerance);
        impose_sides(&without_inflows(*solids.grid()), &mut faces);
        let report = projection.project(solids, None, &mut faces, Guess::Previous, scratch);
        if !report.converged {
            self.projection = None;
            return Err(InputError::NotConverged);
        }
        for (axis, (given, faces)) in velocity.iter_mut().zip(&faces).enumerate() {
            let faces = solids.grid().view(Site::Face(axis), faces).into_dyn();
            given.assign(&if D == 2 { faces.remove_axis(Axis(2)) } else { faces });
        }
        self.field.update(&faces);
        Ok(Projected { iterations: report.iterations, residual: report.residual })
    }

    fn import_faces(&self, velocity: [ArrayViewD<f32>; D]) -> Result<Faces<D>, InputError> {
        let mut faces = from_fn(|_| Field::default());
        for (axis, component) in velocity.into_iter().enumerate() {
            faces[axis] = import(self.field.solids().grid(), Site::Face(axis), component)?;
        }
        Ok(faces)
    }

    /// [`Self::velocity`] at many positions, in parallel and in single precision. The call is fastest
    /// if neighbours in the list are near each other.
    pub fn velocities(&self, positions: &[[f64; D]]) -> Result<Vec<[f32; D]>, InputError> {
        let velocities = self.sampler().velocities(&self.columns(positions)?);
        Ok(velocities.into_iter().map(|velocity| from_fn(|axis| velocity[axis])).collect())
    }

    pub(super) fn domain(&self) -> &Domain<D> {
        &self.domain
    }

    pub(super) fn sampler(&self) -> Sampler<'_, D> {
        // Curl-Flow reads the flux only.
        let snapshot = Snapshot { velocity: self.field.flux(), curl: &self.field };
        Sampler::steady(Interpolation::of(self.method), snapshot)
    }

    /// Positions in cells, as one array for each coordinate.
    pub(super) fn columns(&self, positions: &[[f64; D]]) -> Result<[Vec<f32>; D], InputError> {
        if !positions.as_flattened().iter().all(|x| x.is_finite()) {
            return Err(InputError::NotANumber);
        }
        Ok(from_fn(|axis| positions.iter().map(|&x| self.in_cells(x)[axis].0 as f32).collect()))
    }

    /// The velocity at a position. A position outside the domain reads the nearest point inside.
    pub fn velocity(&self, position: [f64; D]) -> [f64; D] {
        Scalar::unwrap(self.field.velocity(self.method, self.in_cells(position)))
    }

    /// The signed distance to the surface that [`Self::velocity`] slides along: negative inside a
    /// solid, and infinite if there is none. Far from a surface it levels off at six cells.
    pub fn distance(&self, position: [f64; D]) -> f64 {
        if !self.field.solids().any() {
            return f64::INFINITY;
        }
        self.field.distance(self.method, self.in_cells(position)).value.0 * self.domain.cell_size
    }

    fn in_cells(&self, position: [f64; D]) -> [Scalar; D] {
        let x = from_fn(|axis| {
            Scalar((position[axis] - self.domain.origin[axis]) / self.domain.cell_size)
        });
        self.field.solids().grid().confine(x)
    }
}

/// A grid whose inflow sides are open, so that imposing its sides keeps the caller's inflow.
fn without_inflows<const D: usize>(mut grid: Grid<D>) -> Grid<D> {
    for side in Direction::all::<D>() {
        if let Side::Inflow(_) = grid.side(side) {
            grid.set_side(side, Side::Open);
        }
    }
    grid
}

/// Checks the shape and the values of an array, and copies it into the grid's layout.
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
    let samples_3d = if D == 2 { samples.insert_axis(Axis(2)) } else { samples };
    Ok(grid.import(site, samples_3d.into_dimensionality().expect("the shape was checked")))
}
