//! `curlflow reproduce`.

use std::path::PathBuf;
use std::time::Duration;

use super::console::{print, say, warn_all};
use super::failure::{CommandResult, Failure, INTERRUPTED};
use super::signals::{catch_interrupts, interrupted};
use crate::reproduce::{Batch, EXPERIMENTS, Experiment, Lab, Record, select};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The paper's figures and tables, as fig19 or table1, or the names that --list gives [default: all].
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// List the experiments, and run nothing.
    #[arg(long)]
    list: bool,
    /// Shrink the grids and the particle counts, to finish in about a minute.
    #[arg(long)]
    quick: bool,
    /// The folder to write to. Experiments that are finished there are kept.
    #[arg(short, long, value_name = "DIR", default_value = "output/reproduce")]
    output: PathBuf,
    /// A mesh file to stand in the plume, in place of the calf and the toy.
    #[arg(long, value_name = "FILE")]
    mesh: Option<PathBuf>,
    /// Redo the experiments even if they are finished.
    #[arg(long)]
    overwrite: bool,
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let chosen = select(&arguments.names)?;
    if arguments.list {
        return print_list(&chosen);
    }
    let mut lab = Lab::new(arguments.quick);
    if let Some(mesh) = &arguments.mesh {
        if !chosen.iter().any(|experiment| experiment.takes_mesh) {
            return Err(Failure::refused(
                "--mesh is for calf, dragon and discreteFieldsTiming; name one, or drop --mesh",
            ));
        }
        warn_all(lab.use_mesh(mesh)?);
    }
    let mut batch = Batch::open(&arguments.output, lab, EXPERIMENTS)?;
    batch.plan(&chosen, arguments.overwrite)?;
    exit_when_interrupted();

    let mut failed = Vec::new();
    for (index, experiment) in chosen.iter().enumerate() {
        let name = experiment.name();
        let numbers = experiment.numbers.join(", ");
        say(format_args!("[{}/{}] {name} ({numbers})", index + 1, chosen.len()));
        let was_finished = batch.is_finished(experiment);
        match batch.complete(experiment) {
            Ok(record) => summarise(record, was_finished),
            Err(message) => {
                say(format_args!("error: {name}: {message}"));
                failed.push(name);
            }
        }
        batch.report()?;
    }
    say(format_args!("The report is {}", arguments.output.join("index.html").display()));
    if !failed.is_empty() {
        return Err(Failure::failed(format!("{} failed; run again to retry", failed.join(", "))));
    }
    Ok(())
}

fn print_list(experiments: &[&Experiment]) -> CommandResult {
    print(|out| {
        for experiment in experiments {
            let numbers = experiment.numbers.join(", ");
            let labels = experiment.labels.join(", ");
            writeln!(out, "{numbers:<21} {:<36} {labels}", experiment.title)?;
        }
        Ok(())
    })?;
    Ok(())
}

/// Ends the process as soon as a signal asks for a stop. Results are stored whole or not at all, so
/// there is nothing to wait for.
fn exit_when_interrupted() {
    const POLL_INTERVAL: Duration = Duration::from_millis(20);
    catch_interrupts();
    std::thread::spawn(|| {
        while !interrupted() {
            std::thread::sleep(POLL_INTERVAL);
        }
        say("Interrupted; run it again, without --overwrite, to go on");
        std::process::exit(INTERRUPTED.into());
    });
}

/// Says how many of an experiment's claims were confirmed, and lists the others.
fn summarise(record: &Record, was_finished: bool) {
    let claims = &record.findings.claims;
    let confirmed = claims.iter().filter(|claim| claim.confirmed).count();
    let duration =
        if was_finished { "finished earlier".into() } else { format!("{:.1} s", record.seconds) };
    say(format_args!("  {confirmed} of {} claims confirmed ({duration})", claims.len()));
    for claim in claims.iter().filter(|claim| !claim.confirmed) {
        say(format_args!("  not confirmed: {}", claim.statement));
    }
}
