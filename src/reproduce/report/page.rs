//! The report as one HTML page, which needs no network and no scripts.

use std::io::{Result, Write};

use super::Entry;
use crate::reproduce::Record;
use crate::reproduce::findings::{Claim, Table};
use crate::reproduce::lab::clock;

/// A longer table is folded away.
const MAX_OPEN_ROWS: usize = 26;

pub(super) fn write(out: &mut dyn Write, quick: bool, entries: &[Entry]) -> Result<()> {
    let size = match quick {
        true => "<b>These are quick runs, most of them smaller than the paper's.</b>",
        false => "Grids have the paper's sizes, where it gives them.",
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
        clock()
    )?;
    overview(out, entries)?;
    for (experiment, attempt) in entries {
        let (name, numbers) = (experiment.name(), experiment.numbers.join(", "));
        writeln!(
            out,
            "<h2 id=\"{name}\">{numbers}: {} <small>{name}</small></h2>",
            experiment.title
        )?;
        match attempt {
            Ok(record) => section(out, name, record)?,
            Err(message) => writeln!(out, "<p class=\"no\">Failed: {}</p>", escape(message))?,
        }
    }
    writeln!(out, "</html>")
}

fn overview(out: &mut dyn Write, entries: &[Entry]) -> Result<()> {
    writeln!(out, "<div class=\"scroll\"><table>")?;
    writeln!(out, "<tr><th>In the paper<th>Subject<th>Confirmed<th>Not confirmed")?;
    for (experiment, attempt) in entries {
        let (name, title, numbers) =
            (experiment.name(), experiment.title, experiment.numbers.join(", "));
        write!(out, "<tr><td><a href=\"#{name}\">{numbers}</a><td>{title}")?;
        let Ok(Record { findings, .. }) = attempt else {
            writeln!(out, "<td class=\"no\">failed<td>")?;
            continue;
        };
        let doubted = findings.claims.iter().filter(|claim| !claim.confirmed);
        let doubted: Vec<_> = doubted.map(|claim| escape(&claim.statement)).collect();
        let (all, class) = (findings.claims.len(), if doubted.is_empty() { "yes" } else { "no" });
        let confirmed = all - doubted.len();
        writeln!(out, "<td class=\"{class}\">{confirmed} of {all}<td>{}", doubted.join("<br>"))?;
    }
    writeln!(out, "</table></div>")
}

fn section(out: &mut dyn Write, name: &str, record: &Record) -> Result<()> {
    let Record { findings, seconds, threads, mesh, .. } = record;
    let mesh = mesh.as_ref().map_or(String::new(), |mesh| format!("The obstacle is {mesh}. "));
    let note = format!("{}Wall time {seconds:.1} s, threads {threads}.", escape(&mesh));
    writeln!(out, "<p>{} <span class=\"note\">{note}</span></p>", escape(&findings.setup))?;
    writeln!(out, "<div class=\"scroll\"><table class=\"claims\">")?;
    writeln!(out, "<tr><th>Claim<th>The paper's figures<th>Ours<th>Criterion<th>Verdict")?;
    findings.claims.iter().try_for_each(|each| claim(out, each))?;
    writeln!(out, "</table></div>\n<div class=\"figures {name}\">")?;
    for figure in &findings.figures {
        let (file, caption) = (escape(&figure.file_name()), escape(&figure.caption));
        writeln!(
            out,
            "<figure><a href=\"{name}/{file}\"><img src=\"{name}/{file}\" alt=\"{caption}\"></a>\
             <figcaption>{caption}</figcaption></figure>"
        )?;
    }
    writeln!(out, "</div>")?;
    findings.tables.iter().try_for_each(|each| table(out, name, each))
}

fn claim(out: &mut dyn Write, claim: &Claim) -> Result<()> {
    let paper = if claim.paper.is_empty() { "Pictures only" } else { &claim.paper };
    let cells = [&claim.statement, paper, &claim.ours, &claim.criterion].map(escape).join("<td>");
    let (class, verdict) =
        if claim.confirmed { ("yes", "Confirmed") } else { ("no", "Not confirmed") };
    let note =
        if claim.depends_on_timing { "<div class=\"note\">depends on timing</div>" } else { "" };
    writeln!(out, "<tr><td>{cells}<td class=\"{class}\">{verdict}{note}")
}

fn table(out: &mut dyn Write, name: &str, table: &Table) -> Result<()> {
    let open = if table.rows.len() <= MAX_OPEN_ROWS { " open" } else { "" };
    let (title, file) = (escape(&table.title), escape(&table.file_name()));
    write!(out, "<details{open}><summary>{title} (<a href=\"{name}/{file}\">CSV</a>)</summary>")?;
    writeln!(out, "<div class=\"scroll\"><table>")?;
    for (number, row) in table.rows.iter().enumerate() {
        let tag = if number == 0 { "<th>" } else { "<td>" };
        let cells = Vec::from_iter(row.iter().map(|cell| escape(cell)));
        writeln!(out, "<tr>{tag}{}", cells.join(tag))?;
    }
    writeln!(out, "</table></div></details>")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
