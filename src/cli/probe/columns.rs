//! Which columns of a table hold the coordinates, and in what units.

use super::cells::read_number;

const AXES: [&str; 3] = ["x", "y", "z"];

/// Where a row has its coordinates, and in what units.
pub(super) struct Columns {
    /// The scene's dimension: 2 or 3.
    dimension: usize,
    /// The index of the column for x, y and z. A 2D table need not have one for z.
    indices: [Option<usize>; 3],
    /// How many of each coordinate's units make a metre.
    units_per_metre: [f64; 3],
    /// The maximum number of cells in a row.
    max_cells: usize,
}

impl Columns {
    /// The columns x, y and z, in that order and in metres.
    pub fn without_header(dimension: usize) -> Self {
        let indices = [Some(0), Some(1), Some(2)];
        Self { dimension, indices, units_per_metre: [1.0; 3], max_cells: 3 }
    }

    /// The columns that a header names, in the units that it gives.
    pub fn from_header(headings: &[&str], dimension: usize) -> Result<Self, String> {
        let mut columns = Self {
            dimension,
            indices: [None; 3],
            units_per_metre: [1.0; 3],
            max_cells: headings.len(),
        };
        for (axis, name) in AXES.into_iter().enumerate() {
            let mut matches = headings
                .iter()
                .enumerate()
                .filter_map(|(index, heading)| Some((index, unit_in_heading(name, heading)?)));
            let Some((index, unit)) = matches.next() else {
                if axis >= dimension {
                    continue;
                }
                let wanted = columns.coordinate_names();
                return Err(format!(
                    "the header has no column {name}; write {wanted}, or start the line with #"
                ));
            };
            if matches.next().is_some() {
                return Err(format!("the header names {name} twice; keep one"));
            }
            columns.indices[axis] = Some(index);
            if !unit.is_empty() {
                columns.units_per_metre[axis] = units_per_metre(unit).ok_or_else(|| {
                    format!(
                        "{name} is in {unit}, which is not a known length; give it in m, cm or mm"
                    )
                })?;
            }
        }
        Ok(columns)
    }

    /// If the cells are a row of units, how many of each coordinate's units make a metre. A dash in
    /// such a row keeps the header's unit.
    pub fn read_units(&self, cells: &[&str]) -> Option<[f64; 3]> {
        let mut units = self.units_per_metre;
        for axis in 0..self.dimension {
            let unit = *cells.get(self.indices[axis]?)?;
            if !matches!(unit, "-" | "[-]" | "(-)") {
                units[axis] = units_per_metre(unit)?;
            }
        }
        Some(units)
    }

    pub fn set_units(&mut self, units_per_metre: [f64; 3]) {
        self.units_per_metre = units_per_metre;
    }

    /// The point in a row, in metres.
    pub fn read_point(&self, cells: &[&str]) -> Result<[f64; 3], String> {
        let mut required = self.indices[..self.dimension].iter().flatten();
        let is_too_short = required.any(|&index| index >= cells.len());
        if is_too_short || cells.len() > self.max_cells {
            return Err(format!(
                "this row has too {} values; a point of a {}D scene is {}",
                if is_too_short { "few" } else { "many" },
                self.dimension,
                self.coordinate_names()
            ));
        }
        let mut point = [0.0; 3];
        for axis in 0..3 {
            if let Some(index) = self.indices[axis]
                && let Some(cell) = cells.get(index)
            {
                point[axis] = read_number(cell)? / self.units_per_metre[axis];
            }
        }
        if self.dimension == 2 && point[2] != 0.0 {
            return Err(format!("z is {}, but the scene is 2D; write 0 or leave it out", point[2]));
        }
        Ok(point)
    }

    /// `x,y` or `x,y,z`.
    fn coordinate_names(&self) -> String {
        AXES[..self.dimension].join(",")
    }
}

/// Whether some cells name both x and y.
pub(super) fn is_header(cells: &[&str]) -> bool {
    let names = |axis| cells.iter().any(|cell| unit_in_heading(axis, cell).is_some());
    names("x") && names("y")
}

/// If a heading names the axis, as `x`, `X (mm)` and `x_m` do, the unit after the name. The unit may
/// be empty.
fn unit_in_heading<'a>(axis: &str, heading: &'a str) -> Option<&'a str> {
    let (name, rest) = heading.split_at_checked(1)?;
    if !name.eq_ignore_ascii_case(axis) {
        return None;
    }
    let unit = rest.trim_start_matches([' ', '_', '/']);
    let is_bracketed = unit.starts_with(['(', '[']);
    let is_set_apart = unit != rest;
    let is_unit = is_bracketed || (is_set_apart && units_per_metre(unit).is_some());
    if rest.is_empty() || is_unit { Some(unit) } else { None }
}

/// How many of a unit of length make a metre, if the unit is known. It may stand in brackets.
pub(super) fn units_per_metre(unit: &str) -> Option<f64> {
    let unit = unit.trim_matches(['(', ')', '[', ']', ' ']).to_lowercase();
    match unit.as_str() {
        "m" | "metre" | "metres" | "meter" | "meters" => Some(1.0),
        "cm" => Some(1e2),
        "mm" => Some(1e3),
        // The micro sign and the Greek letter mu look alike, but are different characters.
        "um" | "\u{b5}m" | "\u{3bc}m" => Some(1e6),
        "km" => Some(1e-3),
        "in" | "inch" | "inches" => Some(1.0 / 0.0254),
        "ft" | "feet" => Some(1.0 / 0.3048),
        _ => None,
    }
}
