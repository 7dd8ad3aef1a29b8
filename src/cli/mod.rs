//! The command line: one module for each command.

mod check;
mod console;
mod failure;
mod init;
mod probe;
mod progress;
mod recording;
mod render;
mod reproduce;
mod scene_file;
mod script;
mod signals;
mod simulate;
mod trace;

use std::num::NonZeroU16;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::console::print;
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
    /// Render frames of a 3D run with Blender.
    Render(render::Arguments),
    /// Print a helper script for Blender, ParaView or Slurm.
    Script(script::Arguments),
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
    match Cli::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}

impl Cli {
    fn run(self) -> CommandResult {
        instruction_set().map_err(Failure::refused)?;
        start_threads(self.threads)?;
        match self.command {
            Command::Simulate(arguments) => simulate::run(&arguments),
            Command::Probe(arguments) => probe::run(&arguments),
            Command::Reproduce(arguments) => reproduce::run(&arguments),
            Command::Trace(arguments) => trace::run(&arguments),
            Command::Check(arguments) => check::run(&arguments),
            Command::Init(arguments) => init::run(&arguments),
            Command::Render(arguments) => render::run(&arguments, self.threads),
            Command::Script(arguments) => script::run(&arguments),
            Command::Schema => print_schema(),
            Command::Completions { shell } => print_completions(shell),
        }
    }
}

fn start_threads(count: Option<NonZeroU16>) -> CommandResult {
    // To rayon, 0 means one thread for each core.
    let count = count.map_or(0, |count| count.get().into());
    rayon::ThreadPoolBuilder::new().num_threads(count).build_global().map_err(|error| {
        Failure::failed(format!("cannot start threads: {error}; lower --threads"))
    })?;
    keep_threads_awake();
    Ok(())
}

fn print_schema() -> CommandResult {
    print(|out| writeln!(out, "{:#}", crate::scene::schema()))?;
    Ok(())
}

fn print_completions(shell: clap_complete::Shell) -> CommandResult {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "curlflow", &mut script);
    print(|out| out.write_all(&script))?;
    Ok(())
}
