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
use crate::flow_file::read_flow;
use crate::output::{
    Checkpoint, Recorder, ResumeError, RunFolder, SCENE, fingerprint, fingerprints,
    open_checkpoint, particle_writers, refuse,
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

fn shard(text: &str) -> Result<Shard, &'static str> {
    match text.split_once('/').map(|(index, count)| (index.parse::<u32>(), count.parse())) {
        Some((Ok(index), Ok(count))) if count > 0 && index <= count => {
            Ok(Shard { index: index % count, count })
        }
        _ => Err("write two whole numbers such as 2/8, the first no larger than the second"),
    }
}

/// What a checkpoint was made from, and how far it got.
#[derive(Serialize, Deserialize)]
struct Bookmark {
    sets: Value,
    shard: Shard,
    /// The index of the last field whose time the tracers have reached.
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
    /// The index of the last field reached, and of the last one read: the same or the next.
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
    let last = fields.len() - 1;
    let paths = mesh_paths_of(&sets);
    let meshes = fingerprints(&paths)?;
    let sets = without_paths(json!(sets));
    let mut trace = Trace { replay, fields, sets, shard, meshes, reached: 0, read: 0 };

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
        let read = &self.fields[..=self.read];
        Ok(Bookmark {
            sets: self.sets.clone(),
            shard: self.shard,
            reached: self.reached,
            fields: read.iter().map(|field| (field.frame, field.time)).collect(),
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
        let bytes = saved.sections.remove(BOOKMARK).unwrap_or_default();
        // The fields that were read end with the one that was reached, or with the next.
        let is_sound = |b: &Bookmark| matches!(b.fields.len().checked_sub(b.reached), Some(1 | 2));
        let theirs = serde_json::from_slice(&bytes).ok().filter(is_sound);
        let theirs = theirs.ok_or_else(|| unusable("it is not that of a trace".into()))?;
        self.reached = theirs.reached;
        self.read = (theirs.fields.len() - 1).min(self.fields.len() - 1);
        let ours = self.bookmark()?;
        let other_trace = |change| Err(refuse(folder, ResumeError::OtherTrace(change)).into());
        if ours.sets != theirs.sets {
            return other_trace("the tracer sets have changed");
        } else if ours.shard != theirs.shard {
            return other_trace("it holds another --shard");
        } else if ours.fields != theirs.fields || ours.fingerprint != theirs.fingerprint {
            return other_trace("the fields have changed");
        }
        let reached = match &self.fields[..=self.reached] {
            [.., before, field] => Some((read_flow(&field.path)?, field.time - before.time)),
            _ => None,
        };
        self.replay.restore(reached, saved.sections).map_err(|why| unusable(why.to_string()))?;
        let between_fields = self.read > self.reached;
        self.read = self.reached;
        if between_fields {
            self.read_next()?;
        }
        Ok(self.fields[self.reached].frame)
    }
}

fn without_paths(value: Value) -> Value {
    match value {
        Value::Array(list) => list.into_iter().map(without_paths).collect(),
        Value::Object(mut object) => {
            object.shift_remove("path");
            object.into_iter().map(|(key, item)| (key, without_paths(item))).collect()
        }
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
        let why = "holds the fields that are read; choose another folder with -o";
        return Err(Failure::refused(format!("{} {why}", path.display())));
    }
    let folder = RunFolder::open(&path, arguments.earlier.mode())?;
    if folder.holds(SCENE) {
        let why = ResumeError::OtherTrace("it holds a simulation, not a trace");
        return Err(refuse(&folder, why).into());
    }
    Ok(folder)
}
