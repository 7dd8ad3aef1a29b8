//! ParaView's `.pvd`: the times and files of a series.

use std::io::Write;

use super::disk::whole_lines;
use super::error::Result;
use super::folder::RunFolder;

/// A collection is rewritten for every frame up to this many. Beyond, it is rewritten whenever it
/// has grown by one part in this many, which keeps the cost of a long run linear.
const PROMPT_ENTRIES: usize = 1000;

/// What must be escaped in an XML attribute. `&` is escaped first and restored last.
const ESCAPES: [(&str, &str); 3] = [("&", "&amp;"), ("<", "&lt;"), ("\"", "&quot;")];

/// The frames of one series, by rising time.
#[derive(Debug)]
pub(super) struct Collection {
    name: String,
    /// Seconds, and the path relative to the run's folder.
    entries: Vec<(f64, String)>,
    /// The changes that are not yet in the file.
    unsaved: usize,
}

impl Collection {
    /// The series as the folder lists it so far.
    pub fn open(folder: &RunFolder, series: &str) -> Result<Self> {
        let name = format!("{series}.pvd");
        let mut entries = Vec::new();
        if folder.holds(&name) {
            let lines = whole_lines(&folder.path().join(&name))?;
            entries.extend(lines.iter().filter_map(|line| parse_entry(line)));
        }
        Ok(Self { name, entries, unsaved: 0 })
    }

    /// Lists a file that has been written, and that is later than all others.
    pub fn push(&mut self, folder: &RunFolder, time: f64, file: String) -> Result {
        self.entries.push((time, file));
        self.unsaved += 1;
        if self.unsaved * PROMPT_ENTRIES >= self.entries.len() {
            self.save(folder)?;
        }
        Ok(())
    }

    /// Keeps the entries whose file passes the test.
    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        let before = self.entries.len();
        self.entries.retain(|(_, file)| keep(file));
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
            for (time, file) in &self.entries {
                let file = (ESCAPES.iter()).fold(file.clone(), |text, (a, b)| text.replace(a, b));
                writeln!(out, r#"<DataSet timestep="{time}" file="{file}"/>"#)?;
            }
            writeln!(out, "</Collection>\n</VTKFile>")
        })
    }
}

fn parse_entry(line: &str) -> Option<(f64, String)> {
    let attribute = |start: &str| line.split_once(start)?.1.split('"').next();
    let file = attribute(" file=\"")?.to_owned();
    let file = (ESCAPES.iter().rev()).fold(file, |text, (a, b)| text.replace(b, a));
    Some((attribute(" timestep=\"")?.parse().ok()?, file))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::output::Mode;

    #[test]
    fn times_and_awkward_names_survive_reopening() {
        let dir = tempfile::tempdir().unwrap();
        let folder = RunFolder::open(dir.path(), Mode::Fresh).unwrap();
        let entry = (1.0 / 30.0, r#"a&lt;"<b"#.to_owned());
        let mut collection = Collection::open(&folder, "set").unwrap();
        collection.push(&folder, entry.0, entry.1.clone()).unwrap();
        let text = std::fs::read_to_string(dir.path().join("set.pvd")).unwrap();
        assert!(text.contains(r#"file="a&amp;lt;&quot;&lt;b""#));
        assert_eq!(Collection::open(&folder, "set").unwrap().entries, [entry]);
    }
}
