//! `curlflow simulate`.

use std::path::PathBuf;
use std::time::Instant;

use super::progress::Progress;
use super::recording::{CHECKPOINT_INTERVAL, Earlier, default_folder};
use super::scene_file::SceneFile;
use super::signals::{catch_interrupts, interrupted};
use super::{CommandResult, Failure};
use crate::output::RunWriter;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneFile,
    /// The folder to write to [default: output/<the scene file's stem>].
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    earlier: Earlier,
    /// Print only warnings and errors.
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let began = Instant::now();
    let scene = arguments.scene.load()?;
    let path =
        arguments.output.clone().unwrap_or_else(|| default_folder(&arguments.scene.path, ""));
    // Nothing is touched until the scene has proved sound.
    let mut simulation = arguments.scene.start(&scene)?;
    catch_interrupts();
    let mut writer = RunWriter::open(&path, arguments.earlier.mode(), &mut simulation)?;
    let (mut frame, last) = (writer.last_frame().unwrap_or(0), scene.time.frames);
    let mut progress = Progress::new(began, frame, last, arguments.quiet);
    if writer.last_frame().is_none() {
        progress.count(0, writer.record(&simulation)?);
    }
    let mut saved = Instant::now();
    while frame < last && !interrupted() {
        let step = simulation.step_unwatched();
        progress.warn(simulation.take_warnings());
        if !step.map_err(|error| Failure::of(&arguments.scene.path)(error.into()))? {
            continue;
        }
        frame += 1;
        progress.count(frame, writer.record(&simulation)?);
        let due = match scene.output.checkpoint_every {
            Some(every) => frame % every == 0,
            None => saved.elapsed() > CHECKPOINT_INTERVAL,
        };
        if due && frame < last {
            writer.checkpoint(&mut simulation)?;
            saved = Instant::now();
        }
    }
    writer.checkpoint(&mut simulation)?;
    writer.finish()?;
    progress.summarise(&path);
    if frame < last {
        return Err(Failure::interrupted(frame));
    }
    Ok(())
}
