//! Vectors that a scene gives by formulas.

use glam::DVec3;

use crate::formula::Formula;
use crate::grid::parallel::Max;
use crate::grid::{Faces, Grid, Lattice, Site, points, to_dvec3};
use crate::text::{place, rounded};

/// The largest value of a formula, whose square still fits the solver's 32-bit floats.
const LARGEST: f64 = 1e12;

#[derive(Clone, Debug)]
pub(crate) struct Prescribed<const D: usize> {
    /// Where the scene has it.
    pub key: String,
    pub lattice: Lattice,
    pub components: [Formula; D],
}

impl<const D: usize> Prescribed<D> {
    pub fn varies_in_space(&self) -> bool {
        self.components.iter().any(Formula::varies_in_space)
    }

    pub fn varies_in_time(&self) -> bool {
        self.components.iter().any(Formula::varies_in_time)
    }

    /// A component at a position in cells, or a message if it has no value there.
    pub fn at(&self, axis: usize, x: [f64; D], time: f64) -> Result<f32, String> {
        let position = self.position(x);
        let value = self.components[axis].at(position, time);
        if value.abs() <= LARGEST {
            return Ok(value as f32);
        }
        Err(format!(
            "{}.{axis} is {value:e} at {} and {} s; keep divisors, logarithms and roots away \
             from 0, as in 1/(r + 1e-9)",
            self.key,
            place(position, D),
            rounded(time),
        ))
    }

    /// Sets every face. Returns a bound on the vector's length.
    pub fn sample(&self, grid: &Grid<D>, time: f64, faces: &mut Faces<D>) -> Result<f32, String> {
        let mut square = 0.0;
        for (axis, field) in faces.iter_mut().enumerate() {
            let (site, formula) = (Site::Face(axis), &self.components[axis]);
            let Max(largest) = grid.rows(grid.extent(site), [field], &|row, [out]| {
                let first = self.position(site.position(row.point));
                let values = formula.along_x(first, self.lattice.cell_size, row.len, time);
                out.iter_mut()
                    .zip(values.iter().cycle())
                    .for_each(|(out, &value)| *out = value as f32);
                let size =
                    |value: &f64| if value.is_nan() { f32::INFINITY } else { value.abs() as f32 };
                Max(values.iter().map(size).fold(0.0, f32::max))
            });
            if f64::from(largest) > LARGEST {
                points(grid.extent(site))
                    .try_for_each(|face| self.at(axis, site.position(face), time).map(drop))?;
            }
            square += largest * largest;
        }
        Ok(square.sqrt())
    }

    fn position(&self, x: [f64; D]) -> DVec3 {
        self.lattice.to_scene(to_dvec3(x))
    }
}
