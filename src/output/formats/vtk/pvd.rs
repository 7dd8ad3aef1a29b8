//! ParaView's `.pvd`: the times and files of a series.

use std::io::Write;

use crate::output::error::Result;
use crate::output::storage::disk::read_complete_lines;
use crate::output::storage::folder::RunFolder;

/// A collection is rewritten once its unsaved changes reach `1 / REWRITE_RATIO` of its entries.
/// A short run thus rewrites it for every frame, and the cost of a long run stays linear.
const REWRITE_RATIO: usize = 1000;

/// What must be escaped in an XML attribute. `&` is escaped first and restored last.
const ESCAPES: [(&str, &str); 3] = [("&", "&amp;"), ("<", "&lt;"), ("\"", "&quot;")];

/// The frames of one series, by rising time.
#[derive(Debug)]
pub(in crate::output) struct Collection {
    name: String,
    entries: Vec<Entry>,
    /// The number of changes that are not yet in the file.
    unsaved: usize,
}

#[derive(Debug, PartialEq)]
struct Entry {
    /// In seconds.
    time: f64,
    /// The path relative to the run's folder.
    file: String,
}

impl Collection {
    /// The series as the folder lists it so far.
    pub fn open(folder: &RunFolder, series: &str) -> Result<Self> {
        let name = format!("{series}.pvd");
        let mut entries = Vec::new();
        if folder.holds(&name) {
            let lines = read_complete_lines(&folder.path().join(&name))?;
            entries.extend(lines.iter().filter_map(|line| parse_entry(line)));
        }
        Ok(Self { name, entries, unsaved: 0 })
    }

    /// Lists a file that has been written, and that is later than all others.
    pub fn push(&mut self, folder: &RunFolder, time: f64, file: String) -> Result {
        self.entries.push(Entry { time, file });
        self.unsaved += 1;
        if self.unsaved * REWRITE_RATIO >= self.entries.len() {
            self.save(folder)?;
        }
        Ok(())
    }

    /// Keeps the entries whose file passes the test.
    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        let before = self.entries.len();
        self.entries.retain(|entry| keep(&entry.file));
        self.unsaved += before - self.entries.len();
    }

    /// Brings the file up to date.
    pub fn save(&mut self, folder: &RunFolder) -> Result {
        if std::mem::take(&mut self.unsaved) == 0 {
            return Ok(());
        }
        folder.write(&self.name, |out| {
            writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
            writeln!(out, r#"<VTKFile type="Collection" version="1.0">"#)?;
            writeln!(out, "<Collection>")?;
            for Entry { time, file } in &self.entries {
                let file = escape(file);
                writeln!(out, r#"<DataSet timestep="{time}" file="{file}"/>"#)?;
            }
            writeln!(out, "</Collection>\n</VTKFile>")
        })
    }
}

fn parse_entry(line: &str) -> Option<Entry> {
    let time = attribute(line, "timestep")?.parse().ok()?;
    let file = unescape(attribute(line, "file")?);
    Some(Entry { time, file })
}

/// The value of an XML attribute in a line.
fn attribute<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    let (_, rest) = line.split_once(&format!(" {name}=\""))?;
    rest.split('"').next()
}

fn escape(text: &str) -> String {
    let mut text = text.to_owned();
    for (character, entity) in ESCAPES {
        text = text.replace(character, entity);
    }
    text
}

fn unescape(text: &str) -> String {
    let mut text = text.to_owned();
    for (character, entity) in ESCAPES.into_iter().rev() {
        text = text.replace(entity, character);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Mode;

    #[test]
    fn times_and_awkward_names_survive_reopening() {
        let dir = tempfile::tempdir().unwrap();
        let folder = RunFolder::open(dir.path(), Mode::Fresh).unwrap();
        let entry = Entry { time: 1.0 / 30.0, file: r#"a&lt;"<b"#.to_owned() };
        let mut collection = Collection::open(&folder, "set").unwrap();
        collection.push(&folder, entry.time, entry.file.clone()).unwrap();
        let text = std::fs::read_to_string(dir.path().join("set.pvd")).unwrap();
        assert!(text.contains(r#"file="a&amp;lt;&quot;&lt;b""#));
        assert_eq!(Collection::open(&folder, "set").unwrap().entries, [entry]);
    }
}
