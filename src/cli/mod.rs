//! The command line: one file for each command.

mod check;
mod failure;
mod fields;
mod init;
mod points;
mod probe;
mod progress;
mod recording;
mod reproduce;
mod scene_file;
mod signals;
mod simulate;
mod trace;

use std::io::{self, Write};
use std::num::NonZeroU16;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::failure::{CommandResult, Failure};
use crate::grid::simd::instruction_set;
use crate::grid::waiting::keep_threads_awake;

/// A smoke and liquid simulator whose particles move through a divergence-free velocity field.
#[derive(Parser)]
#[command(
    name = "curlflow",
    version,
    after_help = "To begin: curlflow init && curlflow simulate smoke_plume.json"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Threads to use [default: one for each core]. Results do not depend on it.
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroU16>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scene and write its frames.
    Simulate(simulate::Arguments),
    /// Print the interpolated velocity at some points, as CSV.
    Probe(probe::Arguments),
    /// Run the experiments of the Curl-Flow paper, and write a report.
    Reproduce(reproduce::Arguments),
    /// Move tracers through the saved velocity fields of a run, or of another solver.
    Trace(trace::Arguments),
    /// Check a scene, and estimate its memory and disk space.
    Check(check::Arguments),
    /// Write an example scene.
    Init(init::Arguments),
    /// Print the JSON Schema of scenes, for editors.
    Schema,
    /// Print a shell's completion script.
    Completions {
        /// The shell.
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    Cli::parse().run().map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

impl Cli {
    fn run(self) -> CommandResult {
        instruction_set().map_err(Failure::refused)?;
        let threads = self.threads.map_or(0, |threads| threads.get().into());
        rayon::ThreadPoolBuilder::new().num_threads(threads).build_global().map_err(|error| {
            Failure::failed(format!("cannot start threads: {error}; lower --threads"))
        })?;
        keep_threads_awake();
        match self.command {
            Command::Simulate(arguments) => simulate::run(&arguments),
            Command::Probe(arguments) => probe::run(&arguments),
            Command::Reproduce(arguments) => reproduce::run(&arguments),
            Command::Trace(arguments) => trace::run(&arguments),
            Command::Check(arguments) => check::run(&arguments),
            Command::Init(arguments) => init::run(&arguments),
            Command::Schema => print(|out| writeln!(out, "{:#}", crate::scene::schema())),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "curlflow", &mut script);
                print(|out| out.write_all(&script))
            }
        }
    }
}

/// Writes data to standard output. A reader that has seen enough is no failure.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> CommandResult {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, if that is still there.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn warn(warnings: impl IntoIterator<Item = String>) {
    warnings.into_iter().for_each(|warning| say(format_args!("warning: {warning}")));
}
