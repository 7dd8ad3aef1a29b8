//! `curlflow trace`.

mod fields;
mod tracing;

use std::path::{Path, PathBuf};
use std::time::Instant;

use self::fields::list_fields;
use self::tracing::Trace;
use super::failure::{CommandResult, Failure};
use super::progress::Progress;
use super::recording::{CHECKPOINT_INTERVAL, ExistingRun, default_folder};
use super::signals::{catch_interrupts, interrupted};
use crate::flow_file::read_flow;
use crate::output::{
    Recorder, ResumeError, RunFolder, SCENE, open_checkpoint, particle_writers, refuse,
};
use crate::replay::Shard;
use crate::scene::{load_tracers, mesh_paths_of};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A folder with .npz velocity fields, in flow/ or directly in it.
    #[arg(value_name = "RUN_DIR")]
    run: PathBuf,
    /// A JSON list of tracer sets, as in a scene.
    #[arg(long, value_name = "FILE")]
    tracers: PathBuf,
    /// The folder to write to [default: output/<the tracer file's stem>].
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Trace only share I of N. Count I from 0 or from 1: N is the same share as 0.
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<Shard>,
    #[command(flatten)]
    existing_run: ExistingRun,
    /// Print only warnings and errors.
    #[arg(short, long)]
    quiet: bool,
}

/// Reads `I/N`.
fn parse_shard(text: &str) -> Result<Shard, &'static str> {
    if let Some((index, count)) = text.split_once('/')
        && let Ok(index) = index.parse::<u32>()
        && let Ok(count) = count.parse::<u32>()
        && count > 0
        && index <= count
    {
        return Ok(Shard { index: index % count, count });
    }
    Err("write two whole numbers such as 2/8, the first no larger than the second")
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let began = Instant::now();
    let fields = list_fields(&arguments.run)?;
    let last_field = fields.len() - 1;
    let first_flow = read_flow(&fields[0].path)?;
    let sets = load_tracers(&arguments.tracers, first_flow.lattice.dimension)?;
    let shard = arguments.shard.unwrap_or(Shard { index: 0, count: 1 });
    let mut trace = Trace::new(fields, first_flow, &sets, &arguments.tracers, shard)?;

    let folder = open_folder(arguments)?;
    let folder_path = folder.path().to_owned();
    let checkpoint = open_checkpoint(&folder, &mesh_paths_of(&sets), trace.mesh_fingerprints())?;
    let resumed_frame = match checkpoint {
        Some(checkpoint) => Some(trace.resume(&folder, checkpoint)?),
        None => None,
    };
    catch_interrupts();
    let mut recorder = Recorder::new(folder, particle_writers(), resumed_frame)?;
    let mut progress = Progress::new(began, trace.last_reached(), last_field, arguments.quiet);
    if resumed_frame.is_none() {
        trace.record(&mut recorder, &mut progress)?;
    }
    let mut last_checkpoint = Instant::now();
    while trace.last_reached() < last_field && !interrupted() {
        let has_arrived = trace.step()?;
        if has_arrived {
            trace.record(&mut recorder, &mut progress)?;
        }
        if last_checkpoint.elapsed() > CHECKPOINT_INTERVAL {
            trace.checkpoint(&mut recorder)?;
            last_checkpoint = Instant::now();
        }
    }

    trace.checkpoint(&mut recorder)?;
    recorder.finish()?;
    progress.summarise(&folder_path);
    if trace.last_reached() < last_field {
        return Err(Failure::interrupted(trace.frame()));
    }
    Ok(())
}

/// Opens the output folder, unless it holds the fields or a simulation.
fn open_folder(arguments: &Arguments) -> CommandResult<RunFolder> {
    let suffix = match arguments.shard {
        Some(Shard { index, count }) => format!("-{index}-of-{count}"),
        None => String::new(),
    };
    let path =
        arguments.output.clone().unwrap_or_else(|| default_folder(&arguments.tracers, &suffix));
    // `--overwrite` would remove the fields.
    if holds_fields(&path, &arguments.run) {
        return Err(Failure::refused(format!(
            "{} holds the fields that are read; choose another folder with -o",
            path.display()
        )));
    }
    let folder = RunFolder::open(&path, arguments.existing_run.mode())?;
    if folder.holds(SCENE) {
        let reason = ResumeError::OtherTrace("it holds a simulation, not a trace");
        return Err(refuse(&folder, reason).into());
    }
    Ok(folder)
}

/// Whether `folder` holds the fields of `run`, which may name a run or its `flow` folder.
fn holds_fields(folder: &Path, run: &Path) -> bool {
    let Ok(folder) = folder.canonicalize() else { return false };
    let Ok(run) = run.canonicalize() else { return false };
    run == folder || run == folder.join("flow")
}
