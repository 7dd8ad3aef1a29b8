//! `curlflow trace`.

use std::path::PathBuf;
use std::time::Instant;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::fields::{FieldFile, contents, list_fields};
use super::progress::Progress;
use super::recording::{CHECKPOINT_INTERVAL, Earlier, default_folder};
use super::signals::{catch_interrupts, interrupted};
use super::{CommandResult, Failure};
use crate::output::{
    Checkpoint, Recorder, ResumeError, RunFolder, SCENE, fingerprint, fingerprints,
    open_checkpoint, particle_writers, read_flow, refuse,
};
use crate::scene::{load_tracers, mesh_paths_of};
use crate::simulation::{Replay, Shard};

/// The section of a checkpoint that holds a [`Bookmark`].
const BOOKMARK: &str = "trace";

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
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<Shard>,
    #[command(flatten)]
    earlier: Earlier,
    /// Print only warnings and errors.
    #[arg(short, long)]
    quiet: bool,
}

fn shard(text: &str) -> Result<Shard, String> {
    match text.split_once('/').map(|(index, count)| (index.parse::<u32>(), count.parse())) {
        Some((Ok(index), Ok(count))) if count > 0 && index <= count => {
            Ok(Shard { index: index % count, count })
        }
        _ => {
            Err("write two whole numbers such as 2/8, the first no larger than the second"
                .to_owned())
        }
    }
}

/// What a checkpoint was made from, and how far it got.
#[derive(Serialize, Deserialize)]
struct Bookmark {
    sets: Value,
    shard: Shard,
    /// The place of the last field that was reached.
    reached: usize,
    /// The frame and time of each field that was read, and the last one's fingerprint.
    fields: Vec<(usize, f64)>,
    fingerprint: u32,
}

struct Trace {
    replay: Replay,
    fields: Vec<FieldFile>,
    /// The tracer sets, without the paths of their meshes, which may move.
    sets: Value,
    shard: Shard,
    meshes: Vec<u32>,
    /// The place of the last field that was reached, and of the last one that was read.
    reached: usize,
    read: usize,
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let began = Instant::now();
    let fields = list_fields(&arguments.run)?;
    let first = read_flow(&fields[0].path)?;
    let sets = load_tracers(&arguments.tracers, first.lattice.dimension)?;
    let times: Vec<_> = fields.iter().map(|field| field.time).collect();
    let shard = arguments.shard.unwrap_or(Shard { index: 0, count: 1 });
    let replay = Replay::new(first, &times, contents(&fields[0].path), &sets, shard)
        .map_err(Failure::of(&arguments.tracers))?;
    let (paths, last) = (mesh_paths_of(&sets), fields.len() - 1);
    let meshes = fingerprints(&paths)?;
    let mut trace = Trace {
        replay,
        fields,
        sets: without_paths(json!(sets)),
        shard,
        meshes,
        reached: 0,
        read: 0,
    };

    let folder = open_folder(arguments)?;
    let path = folder.path().to_owned();
    let saved = open_checkpoint(&folder, &paths, &trace.meshes)?;
    let resumed_at = saved.map(|saved| trace.resume(&folder, saved)).transpose()?;
    catch_interrupts();
    let mut recorder = Recorder::new(folder, particle_writers(), resumed_at)?;
    let mut progress = Progress::new(began, trace.reached, last, arguments.quiet);
    if resumed_at.is_none() {
        trace.record(&mut recorder, &mut progress)?;
    }
    let mut saved = Instant::now();
    while trace.reached < last && !interrupted() {
        if trace.step()? {
            trace.record(&mut recorder, &mut progress)?;
        }
        if saved.elapsed() > CHECKPOINT_INTERVAL {
            trace.checkpoint(&mut recorder)?;
            saved = Instant::now();
        }
    }
    trace.checkpoint(&mut recorder)?;
    recorder.finish()?;
    progress.summarise(&path);
    if trace.reached < last {
        return Err(Failure::interrupted(trace.fields[trace.reached].frame));
    }
    Ok(())
}

impl Trace {
    /// Takes one step towards the next field, and returns whether it got there.
    fn step(&mut self) -> CommandResult<bool> {
        if self.read == self.reached {
            self.read_next()?;
        }
        let arrived = self.replay.step();
        self.reached += usize::from(arrived);
        Ok(arrived)
    }

    fn read_next(&mut self) -> CommandResult {
        self.read += 1;
        let path = &self.fields[self.read].path;
        self.replay.head_for(read_flow(path)?).map_err(Failure::of(path))
    }

    fn record(&mut self, recorder: &mut Recorder, progress: &mut Progress) -> CommandResult {
        progress.warn(self.replay.take_warnings());
        let (frame, stats) = self.replay.report(self.fields[self.reached].frame);
        progress.count(self.reached, recorder.record_frame(stats, || Some(frame))?);
        Ok(())
    }

    fn bookmark(&self) -> CommandResult<Bookmark> {
        Ok(Bookmark {
            sets: self.sets.clone(),
            shard: self.shard,
            reached: self.reached,
            fields: self.fields[..=self.read]
                .iter()
                .map(|field| (field.frame, field.time))
                .collect(),
            fingerprint: fingerprint(&self.fields[self.read].path)?,
        })
    }

    fn checkpoint(&mut self, recorder: &mut Recorder) -> CommandResult {
        let bookmark = serde_json::to_vec(&self.bookmark()?).expect("plain data can be written");
        Ok(recorder.checkpoint(&self.meshes, |sink| {
            sink(BOOKMARK.to_owned(), bookmark);
            self.replay.save(sink);
        })?)
    }

    /// Goes on from a checkpoint of the same trace, and returns its frame.
    fn resume(&mut self, folder: &RunFolder, mut saved: Checkpoint) -> CommandResult<usize> {
        let unusable = |why: String| refuse(folder, ResumeError::Checkpoint(why));
        let theirs =
            saved.sections.remove(BOOKMARK).and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let theirs = theirs
            .filter(|theirs: &Bookmark| {
                matches!(theirs.fields.len().checked_sub(theirs.reached), Some(1 | 2))
            })
            .ok_or_else(|| unusable("it is not that of a trace".into()))?;
        self.reached = theirs.reached;
        self.read = (theirs.fields.len() - 1).min(self.fields.len() - 1);
        let ours = self.bookmark()?;
        let changes = [
            (ours.sets != theirs.sets, "the tracer sets have changed"),
            (ours.shard != theirs.shard, "it holds another --shard"),
            (
                (ours.fields, ours.fingerprint) != (theirs.fields, theirs.fingerprint),
                "the fields have changed",
            ),
        ];
        if let Some((_, change)) = changes.into_iter().find(|&(changed, _)| changed) {
            return Err(refuse(folder, ResumeError::OtherTrace(change)).into());
        }
        let reached = match &self.fields[..=self.reached] {
            [.., before, field] => Some((read_flow(&field.path)?, field.time - before.time)),
            _ => None,
        };
        self.replay
            .restore(reached, saved.sections)
            .map_err(|error| unusable(error.to_string()))?;
        if std::mem::replace(&mut self.read, self.reached) > self.reached {
            self.read_next()?;
        }
        Ok(self.fields[self.reached].frame)
    }
}

fn without_paths(value: Value) -> Value {
    match value {
        Value::Array(list) => list.into_iter().map(without_paths).collect(),
        Value::Object(object) => object
            .into_iter()
            .filter(|(key, _)| key != "path")
            .map(|(key, item)| (key, without_paths(item)))
            .collect(),
        plain => plain,
    }
}

fn open_folder(arguments: &Arguments) -> CommandResult<RunFolder> {
    let suffix = arguments.shard.map(|Shard { index, count }| format!("-{index}-of-{count}"));
    let default = || default_folder(&arguments.tracers, &suffix.unwrap_or_default());
    let path = arguments.output.clone().unwrap_or_else(default);
    // `--overwrite` would remove the fields, whether the run or its `flow` folder was named.
    if let (Ok(folder), Ok(run)) = (path.canonicalize(), arguments.run.canonicalize())
        && (run == folder || run == folder.join("flow"))
    {
        return Err(Failure::refused(format!(
            "{} holds the fields that are read; choose another folder with -o",
            path.display()
        )));
    }
    let folder = RunFolder::open(&path, arguments.earlier.mode())?;
    if folder.holds(SCENE) {
        return Err(
            refuse(&folder, ResumeError::OtherTrace("it holds a simulation, not a trace")).into()
        );
    }
    Ok(folder)
}
