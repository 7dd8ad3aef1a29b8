//! The files that people and programs read: pictures, CSV tables, a page and a list of verdicts.

mod chart;
mod page;
mod sketch;

use std::io::Write;

use serde_json::json;

pub(super) use self::chart::Chart;
pub(super) use self::sketch::Sketch;
use super::findings::{Attempt, Findings};
use super::{Experiment, Result};
use crate::output::RunFolder;

type Entry<'a> = (&'a Experiment, &'a Attempt);

/// Writes an experiment's pictures and tables into its own folder.
pub(super) fn write_files(folder: &RunFolder, name: &str, findings: &Findings) -> Result {
    for figure in &findings.figures {
        let file = format!("{name}/{}", figure.file_name());
        folder.write(&file, |out| out.write_all(&figure.bytes()?))?;
    }
    for table in &findings.tables {
        folder.write(&format!("{name}/{}", table.file_name()), |out| {
            table.rows.iter().try_for_each(|row| writeln!(out, "{}", csv_line(row)))
        })?;
    }
    Ok(())
}

/// Writes `index.html` and `verdicts.json`.
pub(super) fn write_summaries(folder: &RunFolder, quick: bool, entries: &[Entry]) -> Result {
    let summary = |(experiment, attempt): &Entry| match attempt {
        Ok(record) => json!({
            "name": experiment.name(),
            "numbers": experiment.numbers,
            "mesh": record.mesh,
            "seconds": record.seconds,
            "claims": record.findings.claims,
        }),
        Err(message) => json!({ "name": experiment.name(), "error": message }),
    };
    let verdicts =
        json!({ "quick": quick, "experiments": Vec::from_iter(entries.iter().map(summary)) });
    folder.write("verdicts.json", |out| writeln!(out, "{verdicts:#}"))?;
    Ok(folder.write("index.html", |out| page::write(out, quick, entries))?)
}

fn csv_line(row: &[String]) -> String {
    let field = |text: &String| match text.contains([',', '"', '\n']) {
        true => format!("\"{}\"", text.replace('"', "\"\"")),
        false => text.clone(),
    };
    Vec::from_iter(row.iter().map(field)).join(",")
}
