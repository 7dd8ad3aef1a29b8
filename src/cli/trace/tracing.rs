//! A trace in progress: its steps from field to field, and its checkpoints.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::fields::{FieldFile, contents};
use crate::cli::failure::{CommandResult, Failure};
use crate::cli::progress::Progress;
use crate::flow_file::{SavedFlow, read_flow};
use crate::output::{
    Checkpoint, Recorder, ResumeError, RunFolder, fingerprint, fingerprints, refuse,
};
use crate::replay::{Replay, Shard};
use crate::scene::{TracerSet, mesh_paths_of};

/// The section of a checkpoint that holds a [`Bookmark`].
const BOOKMARK_SECTION: &str = "trace";

/// What a checkpoint was made from, and how far it got.
#[derive(Serialize, Deserialize)]
struct Bookmark {
    /// The tracer sets, without the paths of their meshes.
    sets: Value,
    shard: Shard,
    /// The index of the last field whose time the tracers have reached.
    reached: usize,
    /// The frame and time of each field that was read.
    fields: Vec<(usize, f64)>,
    /// The fingerprint of the last field that was read.
    fingerprint: u32,
}

impl Bookmark {
    /// The bookmark in a checkpoint's section, if the section holds a valid one.
    fn decode(bytes: &[u8]) -> Option<Self> {
        let bookmark: Self = serde_json::from_slice(bytes).ok()?;
        // The last field that was read is the one that was reached, or the next.
        match bookmark.fields.len().checked_sub(bookmark.reached) {
            Some(1 | 2) => Some(bookmark),
            _ => None,
        }
    }

    /// Why `other` is the bookmark of a different trace, if it is.
    fn mismatch(&self, other: &Self) -> Option<&'static str> {
        if self.sets != other.sets {
            Some("the tracer sets have changed")
        } else if self.shard != other.shard {
            Some("it holds another --shard")
        } else if self.fields != other.fields || self.fingerprint != other.fingerprint {
            Some("the fields have changed")
        } else {
            None
        }
    }
}

/// Tracers on their way through a list of velocity fields.
pub(super) struct Trace {
    replay: Replay,
    fields: Vec<FieldFile>,
    /// The tracer sets, without the paths of their meshes: the files may move between runs.
    sets: Value,
    shard: Shard,
    mesh_fingerprints: Vec<u32>,
    /// The index of the last field whose time the tracers have reached.
    last_reached: usize,
    /// The index of the last field that was read: `last_reached`, or the next.
    last_read: usize,
}

impl Trace {
    /// Seeds the tracers. `first_flow` is what the first of `fields` holds, and errors about `sets`
    /// name `sets_file`.
    pub fn new(
        fields: Vec<FieldFile>,
        first_flow: SavedFlow,
        sets: &[TracerSet],
        sets_file: &Path,
        shard: Shard,
    ) -> CommandResult<Self> {
        let times: Vec<_> = fields.iter().map(|field| field.time).collect();
        let replay = Replay::new(first_flow, &times, contents(&fields[0].path), sets, shard)
            .map_err(|error| Failure::of_simulation(sets_file, error))?;
        Ok(Self {
            replay,
            fields,
            sets: without_paths(json!(sets)),
            shard,
            mesh_fingerprints: fingerprints(&mesh_paths_of(sets))?,
            last_reached: 0,
            last_read: 0,
        })
    }

    pub fn mesh_fingerprints(&self) -> &[u32] {
        &self.mesh_fingerprints
    }

    /// The index of the last field whose time the tracers have reached.
    pub fn last_reached(&self) -> usize {
        self.last_reached
    }

    /// The frame number of the last field that was reached.
    pub fn frame(&self) -> usize {
        self.fields[self.last_reached].frame
    }

    /// Takes one step towards the next field, and returns whether the tracers got there.
    pub fn step(&mut self) -> CommandResult<bool> {
        if self.last_read == self.last_reached {
            self.read_next_field()?;
        }
        let has_arrived = self.replay.step();
        if has_arrived {
            self.last_reached += 1;
        }
        Ok(has_arrived)
    }

    fn read_next_field(&mut self) -> CommandResult {
        self.last_read += 1;
        let path = &self.fields[self.last_read].path;
        self.replay.head_for(read_flow(path)?).map_err(|error| Failure::of_simulation(path, error))
    }

    /// Writes the frame that was just reached, and prints its warnings.
    pub fn record(&mut self, recorder: &mut Recorder, progress: &mut Progress) -> CommandResult {
        progress.warn(self.replay.take_warnings());
        let number = self.frame();
        let (frame, stats) = self.replay.report(number);
        let stats = recorder.record_frame(stats, || Some(frame))?;
        progress.add_frame(self.last_reached, stats);
        Ok(())
    }

    fn bookmark(&self) -> CommandResult<Bookmark> {
        let fields_read = &self.fields[..=self.last_read];
        Ok(Bookmark {
            sets: self.sets.clone(),
            shard: self.shard,
            reached: self.last_reached,
            fields: fields_read.iter().map(|field| (field.frame, field.time)).collect(),
            fingerprint: fingerprint(&self.fields[self.last_read].path)?,
        })
    }

    pub fn checkpoint(&mut self, recorder: &mut Recorder) -> CommandResult {
        let bookmark = serde_json::to_vec(&self.bookmark()?).expect("plain data can be written");
        recorder.checkpoint(&self.mesh_fingerprints, |sink| {
            sink(BOOKMARK_SECTION.to_owned(), bookmark);
            self.replay.save(sink);
        })?;
        Ok(())
    }

    /// Continues from a checkpoint of the same trace, and returns the checkpoint's frame.
    pub fn resume(
        &mut self,
        folder: &RunFolder,
        mut checkpoint: Checkpoint,
    ) -> CommandResult<usize> {
        let unusable = |reason: String| refuse(folder, ResumeError::Checkpoint(reason));
        let bytes = checkpoint.sections.remove(BOOKMARK_SECTION).unwrap_or_default();
        let Some(saved) = Bookmark::decode(&bytes) else {
            return Err(unusable("it is not that of a trace".into()).into());
        };
        self.last_reached = saved.reached;
        self.last_read = (saved.fields.len() - 1).min(self.fields.len() - 1);
        if let Some(mismatch) = self.bookmark()?.mismatch(&saved) {
            return Err(refuse(folder, ResumeError::OtherTrace(mismatch)).into());
        }

        // The replay holds the first field already. A later one comes with the time since the field
        // before it.
        let reached = match &self.fields[..=self.last_reached] {
            [.., before, field] => Some((read_flow(&field.path)?, field.time - before.time)),
            _ => None,
        };
        self.replay
            .restore(reached, checkpoint.sections)
            .map_err(|error| unusable(error.to_string()))?;
        let was_between_fields = self.last_read > self.last_reached;
        self.last_read = self.last_reached;
        if was_between_fields {
            self.read_next_field()?;
        }
        Ok(self.frame())
    }
}

/// Removes every `path` key, at any depth.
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
