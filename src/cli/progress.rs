//! The progress bar, and the summary at the end.

use std::path::Path;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use super::say;
use crate::simulation::{Seconds, Stats};

pub(super) struct Progress {
    bar: ProgressBar,
    quiet: bool,
    began: Instant,
    seconds: Seconds,
    steps: usize,
    last: Stats,
}

impl Progress {
    /// For a run from frame `first` to frame `last`.
    pub fn new(began: Instant, first: usize, last: usize, quiet: bool) -> Self {
        let style = ProgressStyle::with_template(
            "frame {pos}/{len} {wide_bar} {elapsed}, about {eta} left",
        );
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(last as u64) };
        let bar = bar.with_style(style.expect("the template is valid")).with_position(first as u64);
        bar.reset_eta();
        Self { bar, quiet, began, seconds: Seconds::default(), steps: 0, last: Stats::default() }
    }

    pub fn warn(&self, warnings: Vec<String>) {
        if !warnings.is_empty() {
            self.bar.suspend(|| super::warn(warnings));
        }
    }

    /// Counts a frame, after which `done` of them are behind.
    pub fn count(&mut self, done: usize, mut stats: Stats) {
        self.bar.set_position(done as u64);
        self.steps += stats.steps;
        for ((_, total), (_, seconds)) in
            self.seconds.stages().into_iter().zip(stats.seconds.stages())
        {
            *total += *seconds;
        }
        self.last = stats;
    }

    pub fn summarise(mut self, folder: &Path) {
        self.bar.finish_and_clear();
        if self.quiet {
            return;
        }
        let wall = self.began.elapsed().as_secs_f64();
        let plural = if self.steps == 1 { "" } else { "s" };
        say(format_args!("{} step{plural} in {wall:.1} s", self.steps));
        for (stage, seconds) in
            self.seconds.stages().into_iter().filter(|(_, seconds)| **seconds >= 5e-4)
        {
            say(format_args!("  {stage:<10} {seconds:>8.2} s {:>4.0}%", 100.0 * *seconds / wall));
        }
        for (name, set) in &self.last.particles {
            say(format_args!(
                "{name}: {} particles, {} frozen, {} collisions, {} exited, {} steps retried, {} shifted",
                set.count, set.frozen, set.collisions, set.exited, set.retried, set.shifted
            ));
        }
        say(format_args!("The output is in {}", folder.display()));
    }
}
