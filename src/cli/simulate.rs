//! `curlflow simulate`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::progress::{Progress, catch_interrupts, interrupted};
use super::resume::{fingerprints, resume};
use super::scene_file::SceneFile;
use super::{Failure, Outcome};
use crate::output::{
    CHECKPOINT, Checkpoint, Job, Mode, Recorder, RunFolder, SCENE, Settings, preview,
};
use crate::scene::{Format, Scene, Side};
use crate::simulation::{Frame, Simulation, Stats};

/// The wall time between checkpoints, unless the scene counts frames.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneFile,
    /// The folder to write to [default: output/<the scene file's stem>].
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Continue or extend the run in the folder, or begin one if there is none.
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the run in the folder. Other files in it stay.
    #[arg(long)]
    overwrite: bool,
    /// Print only warnings and errors.
    #[arg(short, long)]
    quiet: bool,
}

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let began = Instant::now();
    let scene = arguments.scene.load()?;
    let path =
        arguments.output.clone().unwrap_or_else(|| default_folder(&arguments.scene.path, ""));
    // Nothing is touched until the scene has proved sound.
    let mut simulation = arguments.scene.start(&scene)?;
    let meshes = fingerprints(&scene)?;
    let mode = match (arguments.resume, arguments.overwrite) {
        (true, _) => Mode::Resume,
        (_, true) => Mode::Overwrite,
        _ => Mode::Fresh,
    };
    let folder = RunFolder::open(&path, mode)?;
    let resumed_at =
        if arguments.resume { resume(&folder, &scene, &meshes, &mut simulation)? } else { None };
    folder.write(SCENE, |out| out.write_all(scene.to_json().as_bytes()))?;
    catch_interrupts();

    let settings = settings(&scene);
    let mut run = Run {
        every: settings.writes_frames().then_some(scene.output.every),
        recorder: Recorder::new(folder, settings, resumed_at)?,
        progress: Progress::new(began, resumed_at.unwrap_or(0), scene.time.frames, arguments.quiet),
        simulation,
        meshes,
    };
    if resumed_at.is_none() {
        run.record(0)?;
    }
    let (mut frame, mut saved) = (resumed_at.unwrap_or(0), Instant::now());
    while frame < scene.time.frames && !interrupted() {
        let step = run.simulation.step();
        run.progress.warn(run.simulation.take_warnings());
        if !step.map_err(Failure::of(&arguments.scene.path))? {
            continue;
        }
        frame += 1;
        run.record(frame)?;
        let due = scene
            .output
            .checkpoint_every
            .map_or(saved.elapsed() > CHECKPOINT_INTERVAL, |every| frame % every == 0);
        if due && frame < scene.time.frames {
            run.checkpoint()?;
            saved = Instant::now();
        }
    }
    run.checkpoint()?;
    run.recorder.finish()?;
    run.progress.summarise(&path);
    if frame < scene.time.frames {
        return Err(Failure::interrupted(format!(
            "Interrupted after frame {frame}; continue with --resume"
        )));
    }
    Ok(())
}

/// `output/<the file's stem><suffix>`.
pub(super) fn default_folder(file: &Path, suffix: &str) -> PathBuf {
    let mut name = file.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    Path::new("output").join(name)
}

struct Run {
    simulation: Simulation,
    recorder: Recorder,
    progress: Progress,
    /// The frames between those that are written, if any are.
    every: Option<usize>,
    meshes: Vec<u32>,
}

impl Run {
    fn record(&mut self, frame: usize) -> Outcome {
        self.progress.warn(self.simulation.take_warnings());
        let due = self.every.is_some_and(|every| frame.is_multiple_of(every));
        let stats = record(&mut self.recorder, || {
            (due.then(|| self.simulation.frame()), self.simulation.stats())
        })?;
        self.progress.count(frame, stats);
        Ok(())
    }

    /// Hands the state to the writer a section at a time. `None` marks the end, so that a state that
    /// breaks off never replaces a whole one.
    fn checkpoint(&mut self) -> Outcome {
        let ((sender, receiver), meshes) = (mpsc::sync_channel(0), self.meshes.clone());
        let sections =
            std::iter::from_fn(move || receiver.recv().map_err(io::Error::other).transpose());
        self.recorder.record(Job::Task(Box::new(|folder| {
            folder.write(CHECKPOINT, |out| Checkpoint::write(meshes, sections, out))
        })))?;
        // A writer that has failed tells why at the next job.
        self.simulation.save(&mut |name, bytes| _ = sender.send(Some((name, bytes))));
        _ = sender.send(None);
        Ok(())
    }
}

/// Queues what `report` gives, and books the time that this takes to its statistics.
pub(super) fn record(
    recorder: &mut Recorder,
    report: impl FnOnce() -> (Option<Frame>, Stats),
) -> Outcome<Stats> {
    let began = Instant::now();
    let (frame, mut stats) = report();
    if let Some(frame) = frame {
        recorder.record(Job::Frame(Box::new(frame)))?;
    }
    stats.seconds.output = began.elapsed().as_secs_f64();
    stats.seconds.total += stats.seconds.output;
    recorder
        .record(Job::Stats(serde_json::to_string(&stats).expect("plain numbers can be written")))?;
    Ok(stats)
}

fn settings(scene: &Scene) -> Settings {
    let wants = |format| scene.output.formats.contains(&format);
    Settings {
        vtk: wants(Format::Vtk),
        particles_only: false,
        ply: wants(Format::Ply),
        vdb: wants(Format::Vdb),
        npz: wants(Format::Npz),
        preview: wants(Format::Png).then(|| preview::Settings::from(&scene.output.preview)),
        seconds_per_frame: scene.output.every as f64 / scene.time.fps,
        periodic: scene.domain.sides.by_axis().map(|[side, _]| side == Side::Periodic),
    }
}
