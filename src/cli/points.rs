//! Reads a table of points as people and spreadsheets write it.

/// A line's number, from 1, and what is wrong with it.
pub(super) type Fault = (usize, String);

/// The most characters of a cell that a message quotes.
const QUOTED_CHARS: usize = 40;

const AXES: [&str; 3] = ["x", "y", "z"];

/// The names of lengths, and how many of each make a metre.
const UNITS: [(&str, f64); 7] = [
    ("m metre metres meter meters", 1.0),
    ("cm", 1e2),
    ("mm", 1e3),
    ("um µm μm", 1e6),
    ("km", 1e-3),
    ("in inch inches", 1.0 / 0.0254),
    ("ft feet", 1.0 / 0.3048),
];

/// Where a row has its coordinates, and in what units.
struct Columns {
    places: [Option<usize>; 3],
    per_metre: [f64; 3],
    count: usize,
}

struct Line<'a> {
    number: usize,
    separator: Option<char>,
    cells: Vec<&'a str>,
}

/// Reads rows of `x,y[,z]`. Semicolons, tabs or spaces may separate them instead, and then a comma
/// is a decimal mark. Above them may stand a title, a header that puts the columns in any order
/// among others, and a row of units.
pub(super) fn parse(text: &str, dimension: usize) -> Result<Vec<[f64; 3]>, Fault> {
    let mut lines = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let cells = split(line);
        if !cells.is_empty() && !is_comment(line, &cells) {
            lines.push(Line { number, separator: separator(line), cells });
        }
    }
    let is_numbers = |line: &Line| {
        line.cells.len() > 1 && line.cells.iter().all(|cell| read_number(cell).is_ok())
    };
    let numbers = lines.iter().position(is_numbers).unwrap_or(lines.len());

    let mut columns = Columns { places: [0, 1, 2].map(Some), per_metre: [1.0; 3], count: 3 };
    let is_header = |line: &Line| {
        ["x", "y"].iter().all(|axis| line.cells.iter().any(|cell| unit_after(axis, cell).is_some()))
    };
    let mut first_row = match lines[..numbers].iter().position(is_header) {
        Some(place) => {
            columns = header(&lines[place].cells, dimension)
                .map_err(|message| (lines[place].number, message))?;
            place + 1
        }
        None => title_length(&lines, numbers, dimension)?,
    };
    if lines.get(first_row).is_some_and(|line| columns.units(line, dimension).is_some()) {
        first_row += 1;
    }
    if let Some(units) = lines[..first_row].iter().find_map(|line| columns.units(line, dimension)) {
        columns.per_metre = units;
    }
    let read = |line: &Line| columns.read(&line.cells, dimension).map_err(|why| (line.number, why));
    lines[first_row..].iter().map(read).collect()
}

/// How many title lines a table without a header has, if its first all-numeric line is `numbers`.
/// A line that is laid out like that one is no title, but a mistyped row or a faulty header.
fn title_length(lines: &[Line], numbers: usize, dimension: usize) -> Result<usize, Fault> {
    let Some(row) = lines.get(numbers) else { return Ok(0) };
    for (place, line) in lines[..numbers].iter().enumerate() {
        let alike = line.separator == row.separator && line.cells.len() == row.cells.len();
        let is_value = |cell: &&str| read_number(cell).is_ok() || cell.starts_with('#');
        if alike && line.cells.iter().any(is_value) {
            return Ok(place);
        }
        let is_name = |cell: &&str| !cell.contains(' ') && per_metre(cell).is_none();
        if alike && line.separator.is_some() && line.cells.iter().all(is_name) {
            header(&line.cells, dimension).map_err(|message| (line.number, message))?;
        }
        if line.cells.iter().all(|cell| read_number(cell).is_ok()) {
            return Ok(place);
        }
    }
    Ok(numbers)
}

/// If a heading names the axis, as `x`, `X (mm)` or `x_m` do, what follows the name.
fn unit_after<'a>(axis: &str, heading: &'a str) -> Option<&'a str> {
    let (name, rest) = heading.split_at_checked(1)?;
    let unit = rest.trim_start_matches([' ', '_', '/']);
    let is_unit = rest.is_empty()
        || unit.starts_with(['(', '['])
        || (unit != rest && per_metre(unit).is_some());
    (name.eq_ignore_ascii_case(axis) && is_unit).then_some(unit)
}

fn per_metre(unit: &str) -> Option<f64> {
    let unit = unit.trim_matches(['(', ')', '[', ']', ' ']).to_lowercase();
    let known = UNITS.iter().find(|(names, _)| names.split(' ').any(|name| name == unit));
    known.map(|&(_, count)| count)
}

/// A row may also start with `#`, where a spreadsheet has left `#N/A`, `#DIV/0!` or `####`.
fn is_comment(line: &str, cells: &[&str]) -> bool {
    let is_error = |cell: &str| {
        matches!(cell, "#N/A" | "#NV")
            || (cell.ends_with(['!', '?', '#'])
                && !cell.contains(|c: char| c.is_lowercase() || c.is_whitespace()))
    };
    let is_row = match cells {
        [first, second, ..] if *first != "#" && is_error(first) => {
            read_number(second).is_ok() || is_error(second)
        }
        _ => false,
    };
    line.trim_start().starts_with('#') && !is_row
}

fn separator(line: &str) -> Option<char> {
    [';', '\t', ','].into_iter().find(|&separator| line.trim().contains(separator))
}

/// A line's cells, unquoted, without empty ones at the end.
fn split(line: &str) -> Vec<&str> {
    let line = line.trim_end_matches('\u{1a}');
    let (separator, mut quoted) = (separator(line), false);
    let is_cut = |c: char| {
        quoted ^= c == '"';
        !quoted && separator.map_or(c.is_whitespace(), |separator| c == separator)
    };
    let cells = line.split(is_cut).map(|cell| cell.trim().trim_matches('"').trim());
    let mut cells: Vec<_> = cells.filter(|cell| separator.is_some() || !cell.is_empty()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

fn header(cells: &[&str], dimension: usize) -> Result<Columns, String> {
    let mut columns = Columns { places: [None; 3], per_metre: [1.0; 3], count: cells.len() };
    for (axis, name) in AXES.into_iter().enumerate() {
        let headings = cells.iter().enumerate();
        let mut named = headings.filter_map(|(place, cell)| Some((place, unit_after(name, cell)?)));
        match (named.next(), named.next()) {
            (Some(_), Some(_)) => return Err(format!("the header names {name} twice; keep one")),
            (Some((place, unit)), None) => {
                columns.places[axis] = Some(place);
                columns.per_metre[axis] = per_metre(if unit.is_empty() { "m" } else { unit })
                    .ok_or_else(|| {
                        format!(
                            "{name} is in {unit}, which is not a known length; give it in m, cm or mm"
                        )})?;
            }
            (None, _) if axis < dimension => {
                let wanted = AXES[..dimension].join(",");
                return Err(format!(
                    "the header has no column {name}; write {wanted}, or start the line with #"
                ));
            }
            (None, _) => {}
        }
    }
    Ok(columns)
}

impl Columns {
    /// How many of each coordinate's unit make a metre, if the line is a row of units. A dash there
    /// gives no unit, and leaves the header's.
    fn units(&self, line: &Line, dimension: usize) -> Option<[f64; 3]> {
        let mut units = self.per_metre;
        for axis in 0..dimension {
            let unit = *line.cells.get(self.places[axis]?)?;
            if !matches!(unit, "-" | "[-]" | "(-)") {
                units[axis] = per_metre(unit)?;
            }
        }
        Some(units)
    }

    fn read(&self, cells: &[&str], dimension: usize) -> Result<[f64; 3], String> {
        let short = self.places[..dimension].iter().flatten().any(|&place| place >= cells.len());
        if short || cells.len() > self.count {
            return Err(format!(
                "this row has too {} values; a point of a {dimension}D scene is {}",
                if short { "few" } else { "many" },
                AXES[..dimension].join(",")
            ));
        }
        let mut point = [0.0; 3];
        for axis in 0..3 {
            if let Some(cell) = self.places[axis].and_then(|place| cells.get(place)) {
                point[axis] = read_number(cell)? / self.per_metre[axis];
            }
        }
        if dimension == 2 && point[2] != 0.0 {
            return Err(format!("z is {}, but the scene is 2D; write 0 or leave it out", point[2]));
        }
        Ok(point)
    }
}

fn read_number(cell: &str) -> Result<f64, String> {
    let number = cell.replace(',', ".").replace('\u{2212}', "-").parse::<f64>();
    number.ok().filter(|number| number.is_finite()).ok_or_else(|| {
        let quoted: String = cell.chars().filter(|c| !c.is_control()).take(QUOTED_CHARS).collect();
        format!("\"{quoted}\" is not a number; write one such as 0.25")
    })
}

#[cfg(test)]
mod tests {
    use super::parse;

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
            let (found, message) = parse(text, dimension).unwrap_err();
            assert!(found == line && message.contains(words), "{text:?}: {found}: {message}");
        }
    }
}
