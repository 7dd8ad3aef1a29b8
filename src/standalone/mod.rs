//! Curl-Flow for another solver, in scene units and plain arrays. `curl_flow` exports all of it.

mod tracers;

use std::array::from_fn;
use std::path::Path;
use std::sync::Arc;

use ndarray::{ArrayD, ArrayViewD, ArrayViewMutD, Axis};

pub use self::tracers::Tracers;
use crate::curl_flow::{CurlField, Method};
use crate::fluid::{Projection, impose_sides};
use crate::grid::simd::Scalar;
use crate::grid::{
    Faces, Field, Grid, MAX_ENTRIES, Scratch, Side, Site, available_memory, field_entries,
};
use crate::linalg::Guess;
use crate::particles::{Interpolation, Sampler, Snapshot};
use crate::solids::Solids;

/// About the most fields that a flow has at once, its projection included.
const FIELDS: f64 = 30.0;

/// The most cells along an axis. Beyond, single precision cannot tell a cell's halves apart.
const MAX_CELLS: usize = (1 << 22) - 1;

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
    /// Whatever its faces say: an inflow or an outflow. A projection holds its pressure at zero.
    Open,
    /// Everything, to the opposite side, which must be periodic too.
    Periodic,
    /// What its faces say, which a projection leaves as it is. Particles do not leave through it.
    Inflow,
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
    /// An array holds a NaN, or a velocity or a position is infinite.
    #[error("an array holds a value that is not a number")]
    NotANumber,
    /// The domain does not fit in this machine's memory, or in the grid's indices.
    #[error(
        "a domain of {cells:?} cells is too large: it needs about {bytes:.1e} bytes, and may \
         have 2e9 cells in all and 4e6 along an axis; use fewer"
    )]
    TooLarge {
        /// The domain's cells along each axis.
        cells: Vec<usize>,
        /// The memory that it needs.
        bytes: f64,
    },
    /// A projection's tolerance is not between 0 and 1.
    #[error(
        "the tolerance is {0}; give a share of the divergence above 0 and below 1, such as 1e-5"
    )]
    Tolerance(f64),
    /// A velocity cannot be made divergence-free.
    #[error(
        "the projection did not converge; give the fluid that flows in an open side to leave by"
    )]
    NotConverged,
    /// A time step is negative or not finite.
    #[error("the time step is {0} s; give a finite one that is not negative")]
    TimeStep(f64),
    /// [`Tracers`] were given a flow on another domain than their own.
    #[error("the tracers belong to another domain; make new ones for this flow")]
    OtherDomain,
}

/// How [`CurlFlow::project`] went.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Projected {
    /// Of conjugate gradients.
    pub iterations: usize,
    /// The L2 norm of the divergence after, over that before; 0 if that was only rounding error.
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
    /// Made when it is first needed.
    projection: Option<(Projection<D>, Scratch)>,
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
        let entries = field_entries(&domain.cells);
        let bytes = FIELDS * entries * size_of::<f32>() as f64;
        let lacks_memory = available_memory(Path::new("/")).is_some_and(|memory| bytes > memory);
        if lacks_memory
            || entries >= MAX_ENTRIES
            || domain.cells.iter().any(|&cells| cells > MAX_CELLS)
        {
            return Err(InputError::TooLarge { cells: domain.cells.to_vec(), bytes });
        }
        let side = |boundary| match boundary {
            Boundary::Wall => Side::Wall,
            Boundary::Open => Side::Open,
            Boundary::Periodic => Side::Periodic,
            // Its velocity is that of the faces, so this one is never imposed.
            Boundary::Inflow => Side::Inflow([0.0; 3]),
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
        Ok(Self {
            domain,
            method,
            field: CurlField::new(Arc::new(solids), &[method]),
            projection: None,
        })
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
        self.field.update(&self.import_faces(velocity)?);
        Ok(())
    }

    /// Makes a velocity divergence-free and zero through walls and solids, and then takes it as
    /// [`Self::set_velocity`] does. `tolerance` is the share of its divergence that may be left.
    ///
    /// This is the simulator's own cut-cell projection. It starts from the last call's pressure. After
    /// an error the arrays are as they were.
    pub fn project(
        &mut self,
        mut velocity: [ArrayViewMutD<f32>; D],
        tolerance: f64,
    ) -> Result<Projected, InputError> {
        if !(tolerance > 0.0 && tolerance < 1.0) {
            return Err(InputError::Tolerance(tolerance));
        }
        let mut faces = self.import_faces(velocity.each_ref().map(|faces| faces.view()))?;
        let solids = &*self.field.solids;
        let (projection, scratch) = self.projection.get_or_insert_with(|| {
            let mut projection = Projection::new(solids.grid, tolerance);
            let mut scratch = Scratch::new(&solids.grid);
            projection.assemble(solids, None, &mut scratch);
            (projection, scratch)
        });
        projection.tolerance = tolerance;
        let mut without_inflows = solids.grid;
        for side in without_inflows.sides.as_flattened_mut() {
            if let Side::Inflow(_) = side {
                *side = Side::Open;
            }
        }
        impose_sides(&without_inflows, &mut faces);
        let report = projection.project(solids, None, &mut faces, Guess::Previous, scratch);
        if !report.converged {
            self.projection = None;
            return Err(InputError::NotConverged);
        }
        for (axis, (given, faces)) in velocity.iter_mut().zip(&faces).enumerate() {
            let faces = solids.grid.view(Site::Face(axis), faces).into_dyn();
            given.assign(&if D == 2 { faces.remove_axis(Axis(2)) } else { faces });
        }
        self.field.update(&faces);
        Ok(Projected { iterations: report.iterations, residual: report.residual })
    }

    fn import_faces(&self, velocity: [ArrayViewD<f32>; D]) -> Result<Faces<D>, InputError> {
        let mut faces = from_fn(|_| Field::default());
        for (axis, component) in velocity.into_iter().enumerate() {
            faces[axis] = import(&self.field.solids.grid, Site::Face(axis), component)?;
        }
        Ok(faces)
    }

    /// [`Self::velocity`] at many positions, in parallel and in single precision. It is fastest if
    /// neighbours in the list are near each other.
    pub fn velocities(&self, positions: &[[f64; D]]) -> Result<Vec<[f32; D]>, InputError> {
        let velocities = self.sampler().velocities(&self.columns(positions)?);
        Ok(velocities.into_iter().map(|velocity| from_fn(|axis| velocity[axis])).collect())
    }

    fn sampler(&self) -> Sampler<'_, D> {
        // Curl-Flow reads the flux only.
        let snapshot = Snapshot { velocity: &self.field.flux, curl: &self.field };
        Sampler::steady(Interpolation::of(self.method), snapshot)
    }

    /// Each coordinate of some positions, in cells.
    fn columns(&self, positions: &[[f64; D]]) -> Result<[Vec<f32>; D], InputError> {
        if !positions.as_flattened().iter().all(|x| x.is_finite()) {
            return Err(InputError::NotANumber);
        }
        Ok(from_fn(|axis| positions.iter().map(|&x| self.in_cells(x)[axis].0 as f32).collect()))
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
