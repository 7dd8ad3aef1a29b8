//! `curlflow simulate`.

use std::path::PathBuf;
use std::time::Instant;

use super::failure::{CommandResult, Failure};
use super::progress::Progress;
use super::recording::{CHECKPOINT_INTERVAL, ExistingRun, default_folder};
use super::scene_file::SceneFile;
use super::signals::{catch_interrupts, interrupted};
use crate::output::RunWriter;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneFile,
    /// The folder to write to [default: output/<the scene file's stem>].
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    existing_run: ExistingRun,
    /// Print only warnings and errors.
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let began = Instant::now();
    let scene_file = &arguments.scene;
    let scene = scene_file.load()?;
    let folder = arguments.output.clone().unwrap_or_else(|| default_folder(scene_file.path(), ""));
    // The folder is not touched until frame 0 has been built, which proves the scene valid.
    let mut simulation = scene_file.start(&scene)?;
    catch_interrupts();
    let mut writer = RunWriter::open(&folder, arguments.existing_run.mode(), &mut simulation)?;

    let mut frame = writer.last_frame().unwrap_or(0);
    let last_frame = scene.time.frames;
    let mut progress = Progress::new(began, frame, last_frame, arguments.quiet);
    if writer.last_frame().is_none() {
        progress.add_frame(0, writer.record(&simulation)?);
    }
    let mut last_checkpoint = Instant::now();
    while frame < last_frame && !interrupted() {
        let outcome = simulation.step_unwatched();
        // The warnings of a step that failed may explain the failure, so they are printed first.
        progress.warn(simulation.take_warnings());
        let ends_frame = outcome.map_err(|error| scene_file.failure(error.into()))?;
        if !ends_frame {
            continue;
        }
        frame += 1;
        progress.add_frame(frame, writer.record(&simulation)?);
        let is_checkpoint_due = match scene.output.checkpoint_every {
            Some(every) => frame % every == 0,
            None => last_checkpoint.elapsed() > CHECKPOINT_INTERVAL,
        };
        if is_checkpoint_due && frame < last_frame {
            writer.checkpoint(&mut simulation)?;
            last_checkpoint = Instant::now();
        }
    }

    writer.checkpoint(&mut simulation)?;
    writer.finish()?;
    progress.summarise(&folder);
    if frame < last_frame {
        return Err(Failure::interrupted(frame));
    }
    Ok(())
}
