//! Runs experiments, and keeps their results in a folder.
//!
//! All the findings of an experiment are in its `record.json`, which is written atomically. The
//! pictures, the tables and the report are made from the records.

use std::any::Any;
use std::collections::BTreeMap;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Instant;

use super::catalogue::Experiment;
use super::error::{ReproduceError, Result};
use super::findings::{Attempt, Record};
use super::lab::Lab;
use super::report::{self, Entry};
use crate::output::{Mode, RunFolder};

pub(crate) struct Batch {
    folder: RunFolder,
    lab: Lab,
    catalogue: &'static [Experiment],
    /// The stored records and this batch's own attempts, by the experiment's name.
    attempts: BTreeMap<&'static str, Attempt>,
}

impl Batch {
    /// Locks a folder and reads its records. An experiment with a damaged record is unfinished.
    pub fn open(path: &Path, lab: Lab, catalogue: &'static [Experiment]) -> Result<Self> {
        let folder = RunFolder::open(path, Mode::Resume)?;
        let mut attempts = BTreeMap::new();
        for experiment in catalogue {
            if let Some(record) = read_record(&path.join(record_file(experiment))) {
                attempts.insert(experiment.name(), Ok(record));
            }
        }
        Ok(Self { folder, lab, catalogue, attempts })
    }

    /// Prepares to run the chosen experiments. Refuses to mix their results with records that were
    /// made with another `--quick` or `--mesh`.
    ///
    /// With `overwrite`, the records of all the chosen experiments are erased now, so that a batch
    /// that is interrupted later does not take old records for new ones.
    pub fn plan(&mut self, chosen: &[&Experiment], overwrite: bool) -> Result {
        for experiment in self.catalogue {
            let is_chosen = chosen.iter().any(|other| other.name() == experiment.name());
            if is_chosen && overwrite {
                continue;
            }
            if let Some(setting) = self.conflicting_setting(experiment, is_chosen) {
                return Err(ReproduceError::Refused(format!(
                    "{} holds {}, made {setting}; choose another folder with -o, or redo it with \
                     --overwrite",
                    self.folder.path().display(),
                    experiment.name()
                )));
            }
        }
        if overwrite {
            for experiment in chosen {
                self.erase_record(experiment)?;
            }
        }
        self.report()
    }

    /// If an experiment's record was made with other settings than the lab's, says with which.
    /// The mesh matters only for an experiment that is chosen to run.
    fn conflicting_setting(&self, experiment: &Experiment, is_chosen: bool) -> Option<String> {
        let Some(Ok(record)) = self.attempts.get(experiment.name()) else { return None };
        if record.quick != self.lab.is_quick() {
            let setting = if record.quick { "with --quick" } else { "without --quick" };
            return Some(setting.to_owned());
        }
        if is_chosen && record.mesh != self.mesh_of(experiment) {
            return Some(match &record.mesh {
                Some(mesh) => format!("with {mesh}"),
                None => "without --mesh".to_owned(),
            });
        }
        None
    }

    fn erase_record(&mut self, experiment: &Experiment) -> Result {
        if self.attempts.remove(experiment.name()).is_some() {
            self.folder.write(&record_file(experiment), |out| out.write_all(b"null\n"))?;
        }
        Ok(())
    }

    pub fn is_finished(&self, experiment: &Experiment) -> bool {
        matches!(self.attempts.get(experiment.name()), Some(Ok(_)))
    }

    /// Runs an experiment unless it is finished, and writes its pictures and tables.
    ///
    /// An error or a panic becomes a failed attempt, so that the other experiments can still run.
    pub fn complete(&mut self, experiment: &Experiment) -> &Attempt {
        let stored = self.attempts.remove(experiment.name()).and_then(Attempt::ok);
        let outcome = catch_unwind(AssertUnwindSafe(|| -> Result<Record> {
            let record = match stored {
                Some(record) => record,
                None => self.run(experiment)?,
            };
            report::write_files(&self.folder, experiment.name(), &record.findings)?;
            Ok(record)
        }));
        let attempt = match outcome {
            Ok(Ok(record)) => Ok(record),
            Ok(Err(error)) => Err(error.to_string()),
            Err(payload) => Err(format!("it panicked: {}", panic_message(&*payload))),
        };
        self.attempts.entry(experiment.name()).or_insert(attempt)
    }

    /// Runs an experiment, and stores its record.
    fn run(&self, experiment: &Experiment) -> Result<Record> {
        let start = Instant::now();
        let findings = experiment.run(&self.lab)?;
        let record = Record {
            findings,
            seconds: start.elapsed().as_secs_f64(),
            quick: self.lab.is_quick(),
            mesh: self.mesh_of(experiment),
            threads: rayon::current_num_threads(),
        };
        let file = record_file(experiment);
        self.folder.write(&file, |out| Ok(serde_json::to_writer(out, &record)?))?;
        Ok(record)
    }

    /// Writes the report on every experiment that has been attempted in this folder.
    pub fn report(&self) -> Result {
        let mut entries = Vec::new();
        for experiment in self.catalogue {
            if let Some(attempt) = self.attempts.get(experiment.name()) {
                entries.push(Entry { experiment, attempt });
            }
        }
        report::write_summaries(&self.folder, self.lab.is_quick(), &entries)
    }

    /// The identity of the user's mesh, if there is one and the experiment uses it.
    fn mesh_of(&self, experiment: &Experiment) -> Option<String> {
        if experiment.takes_mesh { self.lab.mesh_identity().map(str::to_owned) } else { None }
    }
}

fn record_file(experiment: &Experiment) -> String {
    format!("{}/record.json", experiment.name())
}

fn read_record(path: &Path) -> Option<Record> {
    let bytes = std::fs::read(path).ok()?;
    serde_json::from_slice(&bytes).ok()
}

fn panic_message(payload: &(dyn Any + Send)) -> &str {
    if let Some(message) = payload.downcast_ref::<String>() {
        message
    } else if let Some(message) = payload.downcast_ref::<&str>() {
        message
    } else {
        "no reason was given"
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reproduce::findings::Findings;

    const CATALOGUE: &[Experiment] = &[
        Experiment::new(&[], &["panics"], "", |_| panic!("a <bad> index")),
        Experiment::new(&[], &["fails"], "", |_| Err(ReproduceError::Stalled(7))),
        Experiment::new(&[], &["works"], "", |_| Ok(Findings::new("all is well"))),
    ];

    fn open(path: &Path) -> Batch {
        Batch::open(path, Lab::new(true), CATALOGUE).unwrap()
    }

    #[test]
    fn failures_are_reported_and_only_successes_are_kept() {
        let folder = tempfile::tempdir().unwrap();
        let mut batch = open(folder.path());
        let mut succeeded = Vec::new();
        for experiment in CATALOGUE {
            succeeded.push(batch.complete(experiment).is_ok());
        }
        assert_eq!(succeeded, [false, false, true]);

        batch.report().unwrap();
        let page = std::fs::read_to_string(folder.path().join("index.html")).unwrap();
        for text in ["a &lt;bad&gt; index", "in 7 iterations", "all is well"] {
            assert!(page.contains(text), "{text}");
        }

        drop(batch);
        let reopened = open(folder.path());
        let finished: Vec<_> = CATALOGUE.iter().map(|each| reopened.is_finished(each)).collect();
        assert_eq!(finished, succeeded);
    }

    #[test]
    fn an_overwrite_that_stops_early_leaves_no_old_record() {
        let folder = tempfile::tempdir().unwrap();
        let works = &CATALOGUE[2];
        assert!(open(folder.path()).complete(works).is_ok());
        open(folder.path()).plan(&[works], true).unwrap();
        assert!(!open(folder.path()).is_finished(works));
    }
}
