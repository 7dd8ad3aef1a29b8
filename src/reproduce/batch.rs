//! A folder of results.
//!
//! All that an experiment found is in one file, which appears whole or not at all. Its pictures and
//! tables, and the report, are copies from there.

use std::collections::BTreeMap;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::time::Instant;

use super::findings::{Attempt, Record};
use super::{Experiment, Lab, ReproduceError, Result, report};
use crate::output::{Mode, RunFolder};

pub(crate) struct Batch {
    folder: RunFolder,
    lab: Lab,
    catalogue: &'static [Experiment],
    attempts: BTreeMap<&'static str, Attempt>,
}

impl Batch {
    /// Locks a folder and reads its records. One that is damaged counts as unfinished.
    pub fn open(path: &Path, lab: Lab, catalogue: &'static [Experiment]) -> Result<Self> {
        let folder = RunFolder::open(path, Mode::Resume)?;
        let read = |experiment: &Experiment| {
            let bytes = std::fs::read(path.join(record_file(experiment))).ok()?;
            Some((experiment.name(), Ok(serde_json::from_slice(&bytes).ok()?)))
        };
        Ok(Self { attempts: catalogue.iter().filter_map(read).collect(), folder, lab, catalogue })
    }

    /// Refuses to add to records made with another `--quick` or `--mesh`.
    ///
    /// With `overwrite`, forgets the chosen experiments all at once, so that an interrupted batch
    /// does not take their old records for new ones.
    pub fn plan(&mut self, chosen: &[&Experiment], overwrite: bool) -> Result {
        for experiment in self.catalogue {
            let Some(Ok(record)) = self.attempts.get(experiment.name()) else { continue };
            let is_chosen = chosen.iter().any(|other| other.name() == experiment.name());
            let made = if is_chosen && overwrite {
                continue;
            } else if record.quick != self.lab.quick {
                if record.quick { "with --quick" } else { "without --quick" }.to_owned()
            } else if is_chosen && record.mesh != self.mesh_of(experiment) {
                record.mesh.as_ref().map_or("without --mesh".into(), |mesh| format!("with {mesh}"))
            } else {
                continue;
            };
            return Err(ReproduceError::Refused(format!(
                "{} holds {}, made {made}; choose another folder with -o, or redo it with \
                 --overwrite",
                self.folder.path().display(),
                experiment.name()
            )));
        }
        for experiment in chosen.iter().filter(|_| overwrite) {
            if self.attempts.remove(experiment.name()).is_some() {
                self.folder.write(&record_file(experiment), |out| out.write_all(b"null\n"))?;
            }
        }
        self.report()
    }

    pub fn is_finished(&self, experiment: &Experiment) -> bool {
        matches!(self.attempts.get(experiment.name()), Some(Ok(_)))
    }

    /// Runs an experiment unless it is finished, and writes its pictures and tables.
    pub fn complete(&mut self, experiment: &Experiment) -> &Attempt {
        let earlier = self.attempts.remove(experiment.name()).and_then(Attempt::ok);
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            let record = earlier.map_or_else(|| self.run(experiment), Ok)?;
            report::write_files(&self.folder, experiment.name(), &record.findings)?;
            Ok(record)
        }));
        let attempt = match attempt {
            Ok(outcome) => outcome.map_err(|error: ReproduceError| error.to_string()),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref::<&str>().copied());
                Err(format!("it panicked: {}", text.unwrap_or("no reason was given")))
            }
        };
        self.attempts.entry(experiment.name()).or_insert(attempt)
    }

    fn run(&self, experiment: &Experiment) -> Result<Record> {
        let began = Instant::now();
        let record = Record {
            findings: (experiment.run)(&self.lab)?,
            seconds: began.elapsed().as_secs_f64(),
            quick: self.lab.quick,
            mesh: self.mesh_of(experiment),
            threads: rayon::current_num_threads(),
        };
        let file = record_file(experiment);
        self.folder.write(&file, |out| Ok(serde_json::to_writer(out, &record)?))?;
        Ok(record)
    }

    /// Writes the report on all that the folder holds.
    pub fn report(&self) -> Result {
        let attempt = |experiment: &'static Experiment| {
            self.attempts.get(experiment.name()).map(|attempt| (experiment, attempt))
        };
        let entries: Vec<_> = self.catalogue.iter().filter_map(attempt).collect();
        report::write_summaries(&self.folder, self.lab.quick, &entries)
    }

    fn mesh_of(&self, experiment: &Experiment) -> Option<String> {
        self.lab.mesh.as_ref().filter(|_| experiment.takes_mesh).map(|mesh| mesh.identity.clone())
    }
}

fn record_file(experiment: &Experiment) -> String {
    format!("{}/record.json", experiment.name())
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
        let done: Vec<_> = CATALOGUE.iter().map(|each| batch.complete(each).is_ok()).collect();
        assert_eq!(done, [false, false, true]);
        batch.report().unwrap();
        let page = std::fs::read_to_string(folder.path().join("index.html")).unwrap();
        for text in ["a &lt;bad&gt; index", "in 7 iterations", "all is well"] {
            assert!(page.contains(text), "{text}");
        }
        drop(batch);
        let batch = open(folder.path());
        assert_eq!(Vec::from_iter(CATALOGUE.iter().map(|each| batch.is_finished(each))), done);
    }

    #[test]
    fn an_overwrite_that_stops_early_leaves_no_old_record() {
        let (folder, works) = (tempfile::tempdir().unwrap(), &CATALOGUE[2]);
        assert!(open(folder.path()).complete(works).is_ok());
        open(folder.path()).plan(&[works], true).unwrap();
        assert!(!open(folder.path()).is_finished(works));
    }
}
