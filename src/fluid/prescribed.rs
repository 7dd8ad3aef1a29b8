//! Vector fields that a scene gives by formulas.

use glam::DVec3;

use crate::formula::Formula;
use crate::grid::parallel::Max;
use crate::grid::{Faces, Field, Grid, Lattice, Site, points, to_dvec3};
use crate::text::{format_position, rounded};

/// The largest magnitude that a formula may have. Its square still fits the solver's 32-bit floats.
const MAX_MAGNITUDE: f64 = 1e12;

#[derive(Clone, Debug)]
pub(crate) struct Prescribed<const D: usize> {
    /// The vector's path in the scene file, for error messages.
    pub key: String,
    /// Converts positions in cells to the scene's coordinates, which the formulas use.
    pub lattice: Lattice,
    pub components: [Formula; D],
}

impl<const D: usize> Prescribed<D> {
    pub fn varies_in_time(&self) -> bool {
        self.components.iter().any(Formula::varies_in_time)
    }

    /// One component at a position in cells. The error is a message that the value is too large or NaN.
    pub fn at(&self, axis: usize, x: [f64; D], time: f64) -> Result<f32, String> {
        let position = self.scene_position(x);
        let value = self.components[axis].at(position, time);
        if value.abs() <= MAX_MAGNITUDE {
            return Ok(value as f32);
        }
        Err(format!(
            "{}.{axis} is {value:e} at {} and {} s; keep divisors, logarithms and roots away \
             from 0, as in 1/(r + 1e-9)",
            self.key,
            format_position(position, D),
            rounded(time),
        ))
    }

    /// Evaluates the vector on every face. Returns an upper bound on its length.
    pub fn sample(&self, grid: &Grid<D>, time: f64, faces: &mut Faces<D>) -> Result<f32, String> {
        let mut length_squared = 0.0;
        for (axis, field) in faces.iter_mut().enumerate() {
            let max_magnitude = self.sample_component(grid, axis, time, field);
            if f64::from(max_magnitude) > MAX_MAGNITUDE {
                // Find the first face with a bad value, to name it in the error.
                let site = Site::Face(axis);
                for face in points(grid.extent(site)) {
                    self.at(axis, site.position(face), time)?;
                }
            }
            length_squared += max_magnitude * max_magnitude;
        }
        Ok(length_squared.sqrt())
    }

    /// Evaluates one component on its faces. Returns its largest magnitude, with NaN as infinity.
    fn sample_component(&self, grid: &Grid<D>, axis: usize, time: f64, field: &mut Field) -> f32 {
        let site = Site::Face(axis);
        let formula = &self.components[axis];
        let Max(max_magnitude) = grid.stretches(grid.extent(site), [field], &|row, _, [out]| {
            let row_start = self.scene_position(site.position(row.point()));
            let values = formula.along_x(row_start, self.lattice.cell_size, row.len(), time);
            // A formula that does not depend on x gives one value for the whole row.
            for (out, &value) in out.iter_mut().zip(values.iter().cycle()) {
                *out = value as f32;
            }
            Max(values.iter().copied().map(magnitude).fold(0.0, f32::max))
        });
        max_magnitude
    }

    fn scene_position(&self, x: [f64; D]) -> DVec3 {
        self.lattice.to_scene(to_dvec3(x))
    }
}

/// `|value|`, or infinity for NaN, which a maximum would ignore.
#[inline]
fn magnitude(value: f64) -> f32 {
    if value.is_nan() { f32::INFINITY } else { value.abs() as f32 }
}
