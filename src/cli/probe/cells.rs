//! Splits a table's text into lines and cells, and reads the numbers in them.

/// The maximum number of characters of a cell that a message quotes.
const MAX_QUOTED_CHARS: usize = 40;

/// The mark with which DOS programs end a file.
const END_OF_FILE: char = '\u{1a}';

/// The typographic minus sign.
const MINUS: char = '\u{2212}';

/// A line of a table that is neither blank nor a comment.
pub(super) struct Line<'a> {
    /// The line's number in the file, counted from 1.
    pub number: usize,
    /// What separates the cells, or `None` if white space does.
    pub separator: Option<char>,
    pub cells: Vec<&'a str>,
}

impl Line<'_> {
    /// Whether every cell holds a number.
    pub fn is_numeric(&self) -> bool {
        self.cells.iter().all(|cell| is_number(cell))
    }
}

pub(super) fn lines_of(text: &str) -> Vec<Line<'_>> {
    let mut lines = Vec::new();
    for (index, line) in text.lines().enumerate() {
        let cells = split(line);
        if !cells.is_empty() && !is_comment(line, &cells) {
            lines.push(Line { number: index + 1, separator: separator(line), cells });
        }
    }
    lines
}

/// A comma separates cells only if no semicolon or tab does, because it may be a decimal mark.
fn separator(line: &str) -> Option<char> {
    [';', '\t', ','].into_iter().find(|&separator| line.trim().contains(separator))
}

/// A line's cells, unquoted, without empty ones at the end.
fn split(line: &str) -> Vec<&str> {
    let line = line.trim_end_matches(END_OF_FILE);
    let separator = separator(line);
    let mut is_in_quotes = false;
    let ends_cell = |c: char| {
        if c == '"' {
            is_in_quotes = !is_in_quotes;
        }
        let is_separator = match separator {
            Some(separator) => c == separator,
            None => c.is_whitespace(),
        };
        is_separator && !is_in_quotes
    };
    let mut cells: Vec<_> =
        line.split(ends_cell).map(|cell| cell.trim().trim_matches('"').trim()).collect();
    if separator.is_none() {
        // A run of white space is one separator.
        cells.retain(|cell| !cell.is_empty());
    }
    while cells.last() == Some(&"") {
        cells.pop();
    }
    cells
}

/// A comment starts with `#`. So does a row whose first cell is a spreadsheet's error, and that row
/// must be refused rather than skipped.
fn is_comment(line: &str, cells: &[&str]) -> bool {
    if !line.trim_start().starts_with('#') {
        return false;
    }
    let [first, second, ..] = cells else { return true };
    let starts_with_error = *first != "#" && is_spreadsheet_error(first);
    let is_row = starts_with_error && (is_number(second) || is_spreadsheet_error(second));
    !is_row
}

/// Whether a cell is like `#N/A`, `#DIV/0!`, `#NAME?` or `####`.
fn is_spreadsheet_error(cell: &str) -> bool {
    let is_capital_word = !cell.contains(|c: char| c.is_lowercase() || c.is_whitespace());
    matches!(cell, "#N/A" | "#NV") || (is_capital_word && cell.ends_with(['!', '?', '#']))
}

pub(super) fn is_number(cell: &str) -> bool {
    read_number(cell).is_ok()
}

/// Reads a finite number, whose decimal mark may be a comma.
pub(super) fn read_number(cell: &str) -> Result<f64, String> {
    match cell.replace(',', ".").replace(MINUS, "-").parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => {
            let quoted: String =
                cell.chars().filter(|c| !c.is_control()).take(MAX_QUOTED_CHARS).collect();
            Err(format!("\"{quoted}\" is not a number; write one such as 0.25"))
        }
    }
}
