//! Reads a table of points as people and spreadsheets write it.

/// A line's number, from 1, and what is wrong with it.
pub(super) type Fault = (usize, String);

const AXES: [&str; 3] = ["x", "y", "z"];

/// Reads rows of `x,y[,z]`. Semicolons, tabs or spaces may separate them instead, and then a comma
/// is a decimal mark. A header may put the columns in any order, among others.
pub(super) fn parse(text: &str, dimension: usize) -> Result<Vec<[f64; 3]>, Fault> {
    let mut columns = None;
    let mut points = Vec::new();
    for (line, number) in text.lines().zip(1..).filter(|(line, _)| !is_comment(line)) {
        let cells = split(line);
        if cells.is_empty() || (number == 1 && line.starts_with("sep=")) {
            continue;
        }
        if points.is_empty()
            && columns.is_none()
            && !cells[0].starts_with('#')
            && cells.iter().all(|cell| read_number(cell).is_err())
        {
            columns = Some((
                header(&cells, dimension).map_err(|message| (number, message))?,
                cells.len(),
            ));
            continue;
        }
        points.push(row(&cells, columns, dimension).map_err(|message| (number, message))?);
    }
    Ok(points)
}

/// A row may also start with `#`, where a spreadsheet has left `#N/A`, `#DIV/0!` or `####`.
fn is_comment(line: &str) -> bool {
    let is_error = |cell: &str| {
        matches!(cell, "#N/A" | "#NV")
            || (cell.ends_with(['!', '?', '#'])
                && !cell.contains(|c: char| c.is_lowercase() || c.is_whitespace()))
    };
    let is_row = |cells: &[&str]| match cells {
        [first, second, ..] if *first != "#" && is_error(first) => {
            read_number(second).is_ok() || is_error(second)
        }
        _ => false,
    };
    line.trim_start().starts_with('#') && !is_row(&split(line))
}

/// A line's cells, unquoted, without empty ones at the end.
fn split(line: &str) -> Vec<&str> {
    let line = line.trim_end_matches('\u{1a}');
    let separator = [';', '\t', ','].into_iter().find(|&separator| line.trim().contains(separator));
    let mut quoted = false;
    let is_cut = |c: char| {
        quoted ^= c == '"';
        !quoted && separator.map_or(c.is_whitespace(), |separator| c == separator)
    };
    let cells = line.split(is_cut).map(|cell| cell.trim().trim_matches('"').trim());
    let mut cells: Vec<_> = cells.filter(|cell| separator.is_some() || !cell.is_empty()).collect();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

/// Each axis's column.
fn header(cells: &[&str], dimension: usize) -> Result<[Option<usize>; 3], String> {
    let named =
        |axis: &'static str| (0..cells.len()).filter(move |&n| cells[n].eq_ignore_ascii_case(axis));
    if let Some(axis) = AXES.into_iter().find(|axis| named(axis).count() > 1) {
        return Err(format!("the header names {axis} twice; keep one"));
    }
    let columns = AXES.map(|axis| named(axis).next());
    match columns[..dimension].iter().position(Option::is_none) {
        Some(axis) => Err(format!(
            "the header has no column {}; write {}, or start the line with #",
            AXES[axis],
            AXES[..dimension].join(",")
        )),
        None => Ok(columns),
    }
}

fn row(
    cells: &[&str],
    header: Option<([Option<usize>; 3], usize)>,
    dimension: usize,
) -> Result<[f64; 3], String> {
    let (columns, most) = header.unwrap_or(([0, 1, 2].map(Some), 3));
    let short = columns[..dimension].iter().flatten().any(|&column| column >= cells.len());
    if short || cells.len() > most {
        return Err(format!(
            "this row has too {} values; a point of a {dimension}D scene is {}",
            if short { "few" } else { "many" },
            AXES[..dimension].join(",")
        ));
    }
    let mut point = [0.0; 3];
    for (coordinate, cell) in point.iter_mut().zip(columns.map(|column| cells.get(column?))) {
        *coordinate = cell.map_or(Ok(0.0), |cell| read_number(cell))?;
    }
    if dimension == 2 && point[2] != 0.0 {
        return Err(format!("z is {}, but the scene is 2D; write 0 or leave it out", point[2]));
    }
    Ok(point)
}

fn read_number(cell: &str) -> Result<f64, String> {
    let number = cell
        .replace(',', ".")
        .replace('\u{2212}', "-")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| {
        format!(
            "{:?} is not a number; write one such as 0.25",
            cell.chars().take(40).collect::<String>()
        )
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
            ("1,oops", 2, 1, "oops"),
        ] {
            let (found, message) = parse(text, dimension).unwrap_err();
            assert!(found == line && message.contains(words), "{text:?}: {found}: {message}");
        }
    }
}
