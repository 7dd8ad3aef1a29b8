//! The files of a batch's folder, apart from the records.

use std::io::Write;

use serde_json::{Value, json};

use super::entry::Entry;
use super::page;
use crate::output::RunFolder;
use crate::reproduce::error::Result;
use crate::reproduce::findings::{Findings, Table};

/// Writes an experiment's pictures and tables into the subfolder `name`.
pub(crate) fn write_files(folder: &RunFolder, name: &str, findings: &Findings) -> Result {
    for figure in &findings.figures {
        let file = format!("{name}/{}", figure.file_name());
        folder.write(&file, |out| out.write_all(&figure.bytes()?))?;
    }
    for table in &findings.tables {
        let file = format!("{name}/{}", table.file_name());
        folder.write(&file, |out| write_csv(out, table))?;
    }
    Ok(())
}

/// Writes `verdicts.json` and `index.html`.
pub(crate) fn write_summaries(folder: &RunFolder, quick: bool, entries: &[Entry]) -> Result {
    let experiments: Vec<Value> = entries.iter().map(summary).collect();
    let verdicts = json!({ "quick": quick, "experiments": experiments });
    folder.write("verdicts.json", |out| writeln!(out, "{verdicts:#}"))?;
    folder.write("index.html", |out| page::write(out, quick, entries))?;
    Ok(())
}

/// An experiment's item in `verdicts.json`.
fn summary(entry: &Entry) -> Value {
    let name = entry.experiment.name();
    match entry.attempt {
        Ok(record) => json!({
            "name": name,
            "numbers": entry.experiment.numbers,
            "mesh": record.mesh,
            "seconds": record.seconds,
            "claims": record.findings.claims,
        }),
        Err(message) => json!({ "name": name, "error": message }),
    }
}

fn write_csv(out: &mut dyn Write, table: &Table) -> std::io::Result<()> {
    for row in table.rows() {
        let fields: Vec<String> = row.iter().map(|text| csv_field(text)).collect();
        writeln!(out, "{}", fields.join(","))?;
    }
    Ok(())
}

fn csv_field(text: &str) -> String {
    let needs_quotes = text.contains([',', '"', '\n']);
    if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text.to_owned() }
}
