//! Reads a table of points as people and spreadsheets write it.

use super::cells::{Line, is_number, lines_of};
use super::columns::{Columns, is_header, units_per_metre};

/// What is wrong with one line of a table.
#[derive(Debug, PartialEq)]
pub(super) struct LineError {
    /// The line's number, counted from 1.
    pub line: usize,
    pub message: String,
}

impl LineError {
    fn at(line: &Line, message: String) -> Self {
        Self { line: line.number, message }
    }
}

/// Reads rows of `x,y[,z]`. Semicolons, tabs or spaces may separate the values instead, and then a
/// comma is a decimal mark. Above the rows may stand a title, a header that puts the columns in any
/// order among others, and a row of units.
pub(super) fn parse(text: &str, dimension: usize) -> Result<Vec<[f64; 3]>, LineError> {
    let lines = lines_of(text);
    let first_numeric = lines
        .iter()
        .position(|line| line.cells.len() > 1 && line.is_numeric())
        .unwrap_or(lines.len());

    let mut columns;
    let mut first_row;
    if let Some(index) = lines[..first_numeric].iter().position(|line| is_header(&line.cells)) {
        columns = read_header(&lines[index], dimension)?;
        first_row = index + 1;
    } else {
        columns = Columns::without_header(dimension);
        first_row = title_length(&lines, first_numeric, dimension)?;
    }

    // A row of units may follow the header or stand above it. The topmost one counts.
    if lines.get(first_row).is_some_and(|line| columns.read_units(&line.cells).is_some()) {
        first_row += 1;
    }
    let (preamble, rows) = lines.split_at(first_row);
    if let Some(units) = preamble.iter().find_map(|line| columns.read_units(&line.cells)) {
        columns.set_units(units);
    }

    rows.iter()
        .map(|row| columns.read_point(&row.cells).map_err(|message| LineError::at(row, message)))
        .collect()
}

fn read_header(line: &Line, dimension: usize) -> Result<Columns, LineError> {
    Columns::from_header(&line.cells, dimension).map_err(|message| LineError::at(line, message))
}

/// How many lines of title a table without a header has. `first_numeric` is the index of its first
/// row that holds only numbers.
///
/// A line that is laid out like that row is no title. It is a mistyped row if it holds a value, and
/// a faulty header if it holds only names.
fn title_length(
    lines: &[Line],
    first_numeric: usize,
    dimension: usize,
) -> Result<usize, LineError> {
    let Some(row) = lines.get(first_numeric) else { return Ok(0) };
    for (index, line) in lines[..first_numeric].iter().enumerate() {
        let is_like_row = line.separator == row.separator && line.cells.len() == row.cells.len();
        if is_like_row && line.cells.iter().any(|cell| is_value(cell)) {
            return Ok(index);
        }
        if is_like_row && line.separator.is_some() && line.cells.iter().all(|cell| is_name(cell)) {
            read_header(line, dimension)?;
        }
        if line.is_numeric() {
            return Ok(index);
        }
    }
    Ok(first_numeric)
}

/// Whether a cell holds a number, or a spreadsheet's error in place of one.
fn is_value(cell: &str) -> bool {
    is_number(cell) || cell.starts_with('#')
}

/// Whether a cell could name a column: it is one word, and no unit.
fn is_name(cell: &str) -> bool {
    !cell.contains(' ') && units_per_metre(cell).is_none()
}

#[cfg(test)]
mod tests {
    use super::{LineError, parse};

    #[test]
    fn usual_forms_give_the_same_points() {
        for text in [
            "0.5,-1\n2e-1,3",
            "x,y\n\n0.5, -1,\n# note\n#7,8\n# 7 8\n####\n.2,3.\n",
            "\"Y\";\"X\";name\n-1;0,5;a\n3;0,2;b",
            "0.5\t\u{2212}1\t0\n0.2\t3\t0",
            "sep=;\nProbes, run 3;\n;\nx;y\nm;m\n0,5;-1\n0,2;3",
            "Run 3\n\n[m],[m]\n0.5,-1\n0.2,3",
            "Exported,2024\nname,X (mm),y_cm\na,500,-100\nb,200,300",
            "y,x,speed\n(mm),(mm),(m/s)\n-1000,500,1\n3000,200,1",
            "x,y (cm)\n-,[-]\n0.5,-100\n0.2,300",
            "  0.5   -1\n0.2 3",
            "\"0,5\",-1\n\"0,2\",3",
        ] {
            assert_eq!(parse(text, 2), Ok(vec![[0.5, -1.0, 0.0], [0.2, 3.0, 0.0]]), "{text:?}");
        }
    }

    #[test]
    fn faults_name_their_line() {
        for (text, dimension, line, words) in [
            ("1,2,3\n1,2", 3, 2, "too few"),
            ("1,2,3,4", 3, 1, "too many"),
            ("x,y\n1,nan", 2, 2, "not a number"),
            ("1,2\n1,2,3", 2, 2, "2D"),
            ("\nx,y\n1,2", 3, 2, "no column z"),
            ("1,2\n#DIV/0!,2", 2, 2, "#DIV/0!"),
            ("#N/A;#N/A", 2, 1, "#N/A"),
            ("o.5,1\n1,2", 2, 1, "o.5"),
            ("lat,lon\n1,2", 2, 1, "no column x"),
            ("x (px),y (px)\n1,2", 2, 1, "not a known length"),
            ("x,y\nn/a,n/a\n1,2", 2, 2, "n/a"),
            ("1,2\nTotal\n", 2, 2, "too few"),
            ("1,oops", 2, 1, "oops"),
        ] {
            let LineError { line: found, message } = parse(text, dimension).unwrap_err();
            assert!(found == line && message.contains(words), "{text:?}: {found}: {message}");
        }
    }
}
