//! Counts a file's triangles without keeping any, so that limits are checked before memory is taken.
//!
//! The counts are lower bounds. What is wrong with a file is left for its reader to say.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::bytes::checked_size;
use super::error::Problem;
use super::stl;

/// A longer line is looked at in pieces.
const MAX_LINE_BYTES: u64 = 1 << 20;

/// Counts in an OBJ, PLY or STL file. `extension` is in lower case.
pub(super) fn count_triangles(path: &Path, extension: &str) -> Result<usize, Problem> {
    let size = checked_size(path)?;
    let mut file = BufReader::new(File::open(path)?);
    if extension == "stl"
        && let Some(count) = stl::binary_facet_count(file.fill_buf()?, size)
    {
        return Ok(count);
    }
    Ok(count_in_lines(file, extension)?)
}

fn count_in_lines(mut file: impl BufRead, extension: &str) -> io::Result<usize> {
    let mut count = 0;
    let mut line = Vec::new();
    while file.by_ref().take(MAX_LINE_BYTES).read_until(b'\n', &mut line)? > 0 {
        let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        match (extension, words.next().unwrap_or_default()) {
            ("obj", b"f") => {
                let is_corner = |word: &&[u8]| word[0] == b'-' || word[0].is_ascii_digit();
                count += words.take_while(is_corner).count().saturating_sub(2);
            }
            ("stl", b"facet") => count += 1,
            ("ply", b"element") if words.next() == Some(b"face") => {
                let number = str::from_utf8(words.next().unwrap_or_default()).unwrap_or_default();
                return Ok(number.parse().unwrap_or(0));
            }
            ("ply", b"end_header") => break,
            _ => {}
        }
        line.clear();
    }
    Ok(count)
}
