//! Writes a simulation to a folder, as `curlflow simulate` does.

use std::io::Write;
use std::path::Path;

use super::checkpoint::fingerprints;
use super::recorder::Recorder;
use super::resume::resume;
use crate::output::error::Result;
use crate::output::formats::writers;
use crate::output::storage::folder::{Mode, RunFolder, SCENE};
use crate::scene::ORIGINS;
use crate::simulation::{Simulation, Stats};

/// Writes one simulation's frames, statistics and checkpoint to a folder, in the formats that its
/// scene asks for. The writing is done by a thread of its own, so an error may be an earlier call's.
///
/// ```
/// use curlflow::output::{Mode, RunWriter};
/// use curlflow::{scene::Scene, simulation::Simulation};
///
/// # let folder = tempfile::tempdir()?;
/// let text = r#"{ "domain": { "size": [1, 1], "resolution": 16 } }"#;
/// let scene = Scene::parse(text, "still", ".".as_ref(), &[])?;
/// let mut simulation = Simulation::new(&scene)?;
/// let mut writer = RunWriter::open(folder.path(), Mode::Fresh, &mut simulation)?;
/// writer.record(&simulation)?;
/// simulation.advance()?;
/// writer.record(&simulation)?;
/// writer.checkpoint(&mut simulation)?;
/// writer.finish()?;
///
/// let mut resumed = Simulation::new(&scene)?;
/// RunWriter::open(folder.path(), Mode::Resume, &mut resumed)?;
/// assert_eq!(resumed.stats().frame, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct RunWriter {
    recorder: Recorder,
    /// The fingerprints of the scene's mesh files.
    meshes: Vec<u32>,
    last_frame: Option<usize>,
}

impl RunWriter {
    /// Creates and locks the folder. With [`Mode::Resume`], its checkpoint is loaded into `simulation`
    /// and any later frames are dropped. After an error `simulation` may be half loaded.
    pub fn open(path: &Path, mode: Mode, simulation: &mut Simulation) -> Result<Self> {
        let meshes = fingerprints(&simulation.scene().input_files())?;
        let mut folder = RunFolder::open(path, mode)?;
        folder.set_first_frame(simulation.scene().output.first_frame);
        let last_frame =
            if mode == Mode::Resume { resume(&folder, &meshes, simulation)? } else { None };
        let scene = simulation.scene();
        folder.write(SCENE, |out| out.write_all(scene.to_json_in(path).as_bytes()))?;
        if let Some(origins) = scene.origins() {
            folder.write(ORIGINS, |out| out.write_all(origins.as_bytes()))?;
        }
        let recorder = Recorder::new(folder, writers(scene), last_frame)?;
        Ok(Self { recorder, meshes, last_frame })
    }

    /// The last frame that the folder holds: the checkpoint's, or one recorded since.
    pub fn last_frame(&self) -> Option<usize> {
        self.last_frame
    }

    /// Writes the current frame's statistics, and its files if `output.every` makes them due. A frame
    /// that the folder holds already is not written again. Returns the statistics.
    pub fn record(&mut self, simulation: &Simulation) -> Result<Stats> {
        let stats = simulation.stats();
        let output = &simulation.scene().output;
        if self.last_frame.is_some_and(|last| last >= stats.frame) {
            return Ok(stats);
        }
        self.last_frame = Some(stats.frame);
        let due = !output.formats.is_empty() && stats.frame.is_multiple_of(output.every);
        self.recorder.record_frame(stats, || due.then(|| simulation.frame()))
    }

    /// Saves the state that [`Mode::Resume`] loads. A checkpoint may be taken after any step.
    pub fn checkpoint(&mut self, simulation: &mut Simulation) -> Result {
        self.recorder.checkpoint(&self.meshes, |sink| simulation.save(sink))
    }

    /// Waits until all is written, and unlocks the folder. Dropping does the same, but hides errors.
    pub fn finish(self) -> Result {
        self.recorder.finish()
    }
}
