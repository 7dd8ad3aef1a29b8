//! `curlflow reproduce`.

use std::path::PathBuf;
use std::time::Duration;

use super::failure::INTERRUPTED;
use super::signals::{catch_interrupts, interrupted};
use super::{CommandResult, Failure, print, say, warn};
use crate::reproduce::{Batch, EXPERIMENTS, Experiment, Lab, Record, ReproduceError, select};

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
        let line = |e: &&Experiment| {
            format!("{:<21} {:<36} {}\n", e.numbers.join(", "), e.title, e.labels.join(", "))
        };
        let list: String = chosen.iter().map(line).collect();
        return print(|out| out.write_all(list.as_bytes()));
    }
    let mut lab = Lab::new(arguments.quick);
    if let Some(mesh) = &arguments.mesh {
        if !chosen.iter().any(|experiment| experiment.takes_mesh) {
            return Err(Failure::refused(
                "--mesh is for calf, dragon and discreteFieldsTiming; name one, or drop --mesh",
            ));
        }
        warn(lab.use_mesh(mesh)?);
    }
    let mut batch = Batch::open(&arguments.output, lab, EXPERIMENTS)?;
    batch.plan(&chosen, arguments.overwrite)?;
    // Results are stored whole or not at all, so there is nothing to wait for.
    catch_interrupts();
    std::thread::spawn(|| {
        while !interrupted() {
            std::thread::sleep(Duration::from_millis(20));
        }
        say("Interrupted; run it again, without --overwrite, to go on");
        std::process::exit(INTERRUPTED.into());
    });

    let mut failed = Vec::new();
    for (number, experiment) in chosen.iter().enumerate() {
        let numbers = experiment.numbers.join(", ");
        say(format_args!("[{}/{}] {} ({numbers})", number + 1, chosen.len(), experiment.name()));
        let kept = batch.is_finished(experiment);
        match batch.complete(experiment) {
            Ok(record) => describe(record, kept),
            Err(message) => {
                say(format_args!("error: {}: {message}", experiment.name()));
                failed.push(experiment.name());
            }
        }
        batch.report()?;
    }
    say(format_args!("The report is {}", arguments.output.join("index.html").display()));
    if failed.is_empty() {
        return Ok(());
    }
    Err(Failure::failed(format!("{} failed; run again to retry", failed.join(", "))))
}

fn describe(record: &Record, kept: bool) {
    let claims = &record.findings.claims;
    let confirmed = claims.iter().filter(|claim| claim.confirmed).count();
    let took = if kept { "finished earlier".into() } else { format!("{:.1} s", record.seconds) };
    say(format_args!("  {confirmed} of {} claims confirmed ({took})", claims.len()));
    for claim in claims.iter().filter(|claim| !claim.confirmed) {
        say(format_args!("  not confirmed: {}", claim.statement));
    }
}

impl From<ReproduceError> for Failure {
    fn from(error: ReproduceError) -> Self {
        match error {
            ReproduceError::Refused(message) => Self::refused(message),
            ReproduceError::Scene(error) => error.into(),
            ReproduceError::Output(error) => error.into(),
            _ => Self::failed(error),
        }
    }
}
