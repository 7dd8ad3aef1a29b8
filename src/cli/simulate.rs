//! `curlflow simulate`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use super::progress::Progress;
use super::recording::{CHECKPOINT_INTERVAL, Earlier, checkpoint, default_folder, record};
use super::resume::{fingerprints, resume};
use super::scene_file::SceneFile;
use super::signals::{catch_interrupts, interrupted};
use super::{Failure, Outcome};
use crate::output::{Recorder, RunFolder, SCENE, Settings, preview};
use crate::scene::{Format, Scene, Side};
use crate::simulation::Simulation;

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

pub(super) fn run(arguments: &Arguments) -> Outcome {
    let began = Instant::now();
    let scene = arguments.scene.load()?;
    let path =
        arguments.output.clone().unwrap_or_else(|| default_folder(&arguments.scene.path, ""));
    // Nothing is touched until the scene has proved sound.
    let mut simulation = arguments.scene.start(&scene)?;
    let meshes = fingerprints(&scene.mesh_paths())?;
    let folder = RunFolder::open(&path, arguments.earlier.mode())?;
    let resumed_at = if arguments.earlier.resume {
        resume(&folder, &scene, &meshes, &mut simulation)?
    } else {
        None
    };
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
        return Err(Failure::interrupted(frame));
    }
    Ok(())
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

    fn checkpoint(&mut self) -> Outcome {
        checkpoint(&mut self.recorder, &self.meshes, |sink| self.simulation.save(sink))
    }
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
