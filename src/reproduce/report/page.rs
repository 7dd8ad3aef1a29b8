//! The report as one HTML page, which needs no network and no scripts.

use std::io::{Result, Write};

use super::entry::Entry;
use crate::reproduce::clock;
use crate::reproduce::findings::{Claim, Figure, Record, Table};

/// A table with more rows than this is folded away until the reader opens it.
const MAX_OPEN_ROWS: usize = 26;

pub(super) fn write(out: &mut dyn Write, quick: bool, entries: &[Entry]) -> Result<()> {
    write_introduction(out, quick)?;
    write_overview(out, entries)?;
    for entry in entries {
        write_section(out, entry)?;
    }
    writeln!(out, "</html>")
}

fn write_introduction(out: &mut dyn Write, quick: bool) -> Result<()> {
    let size = if quick {
        "<b>These are quick runs, most of them smaller than the paper's.</b>"
    } else {
        "Grids have the paper's sizes, where it gives them."
    };
    writeln!(
        out,
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>Curl-Flow, reproduced</title>\n<style>\n{}</style>\n<h1>Curl-Flow, reproduced</h1>\n\
         <p>The experiments of <i>Curl-Flow: Boundary-Respecting Pointwise Incompressible Velocity \
         Interpolation for Grid-Based Fluids</i> (Chang, Partono, Azevedo and Batty, 2022), run by \
         curlflow {}. {size} The flows and shapes are our own.</p>\n\
         <p><code>linear</code> is the paper's direct interpolation, <code>curl-flow-mesh</code> its \
         method, and <code>curl-flow</code> ours, which has a smooth ramp to obstacles. Without \
         obstacles the last two are the same. Our times are {}. The paper's come from a 2.8 GHz \
         Core i7 with 4 cores, so compare ratios only. The verdicts are also in \
         <a href=\"verdicts.json\">verdicts.json</a>.</p>",
        include_str!("page.css"),
        env!("CARGO_PKG_VERSION"),
        clock::description()
    )
}

/// Writes a table with a row for each experiment: how many of its claims hold, and which do not.
fn write_overview(out: &mut dyn Write, entries: &[Entry]) -> Result<()> {
    writeln!(out, "<div class=\"scroll\"><table>")?;
    writeln!(out, "<tr><th>In the paper<th>Subject<th>Confirmed<th>Not confirmed")?;
    for Entry { experiment, attempt } in entries {
        let name = experiment.name();
        let numbers = experiment.numbers.join(", ");
        write!(out, "<tr><td><a href=\"#{name}\">{numbers}</a><td>{}", experiment.title)?;
        match attempt {
            Ok(record) => write_tally(out, &record.findings.claims)?,
            Err(_) => writeln!(out, "<td class=\"no\">failed<td>")?,
        }
    }
    writeln!(out, "</table></div>")
}

fn write_tally(out: &mut dyn Write, claims: &[Claim]) -> Result<()> {
    let unconfirmed: Vec<String> = claims
        .iter()
        .filter(|claim| !claim.confirmed)
        .map(|claim| escape(&claim.statement))
        .collect();
    let total = claims.len();
    let confirmed = total - unconfirmed.len();
    let class = if unconfirmed.is_empty() { "yes" } else { "no" };
    writeln!(out, "<td class=\"{class}\">{confirmed} of {total}<td>{}", unconfirmed.join("<br>"))
}

fn write_section(out: &mut dyn Write, entry: &Entry) -> Result<()> {
    let name = entry.experiment.name();
    let numbers = entry.experiment.numbers.join(", ");
    let title = entry.experiment.title;
    writeln!(out, "<h2 id=\"{name}\">{numbers}: {title} <small>{name}</small></h2>")?;
    match entry.attempt {
        Ok(record) => write_record(out, name, record),
        Err(message) => writeln!(out, "<p class=\"no\">Failed: {}</p>", escape(message)),
    }
}

/// `folder` holds the experiment's pictures and tables, and is relative to the page.
fn write_record(out: &mut dyn Write, folder: &str, record: &Record) -> Result<()> {
    let Record { findings, seconds, threads, mesh, .. } = record;
    let obstacle = match mesh {
        Some(mesh) => format!("The obstacle is {}. ", escape(mesh)),
        None => String::new(),
    };
    let note = format!("{obstacle}Wall time {seconds:.1} s, threads {threads}.");
    writeln!(out, "<p>{} <span class=\"note\">{note}</span></p>", escape(&findings.setup))?;

    writeln!(out, "<div class=\"scroll\"><table class=\"claims\">")?;
    writeln!(out, "<tr><th>Claim<th>The paper's figures<th>Ours<th>Criterion<th>Verdict")?;
    for claim in &findings.claims {
        write_claim(out, claim)?;
    }
    writeln!(out, "</table></div>")?;

    writeln!(out, "<div class=\"figures {folder}\">")?;
    for figure in &findings.figures {
        write_figure(out, folder, figure)?;
    }
    writeln!(out, "</div>")?;

    for table in &findings.tables {
        write_table(out, folder, table)?;
    }
    Ok(())
}

fn write_claim(out: &mut dyn Write, claim: &Claim) -> Result<()> {
    let paper = if claim.paper.is_empty() { "Pictures only" } else { &claim.paper };
    let cells = [&claim.statement, paper, &claim.ours, &claim.criterion].map(escape).join("<td>");
    let class = if claim.confirmed { "yes" } else { "no" };
    let verdict = if claim.confirmed { "Confirmed" } else { "Not confirmed" };
    let note =
        if claim.depends_on_timing { "<div class=\"note\">depends on timing</div>" } else { "" };
    writeln!(out, "<tr><td>{cells}<td class=\"{class}\">{verdict}{note}")
}

fn write_figure(out: &mut dyn Write, folder: &str, figure: &Figure) -> Result<()> {
    let path = format!("{folder}/{}", escape(&figure.file_name()));
    let caption = escape(&figure.caption);
    writeln!(
        out,
        "<figure><a href=\"{path}\"><img src=\"{path}\" alt=\"{caption}\"></a>\
         <figcaption>{caption}</figcaption></figure>"
    )
}

fn write_table(out: &mut dyn Write, folder: &str, table: &Table) -> Result<()> {
    let open = if table.rows().len() <= MAX_OPEN_ROWS { " open" } else { "" };
    let title = escape(&table.title);
    let path = format!("{folder}/{}", escape(&table.file_name()));
    write!(out, "<details{open}><summary>{title} (<a href=\"{path}\">CSV</a>)</summary>")?;
    writeln!(out, "<div class=\"scroll\"><table>")?;
    for (number, row) in table.rows().iter().enumerate() {
        let tag = if number == 0 { "<th>" } else { "<td>" };
        let cells: Vec<String> = row.iter().map(|cell| escape(cell)).collect();
        writeln!(out, "<tr>{tag}{}", cells.join(tag))?;
    }
    writeln!(out, "</table></div></details>")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
