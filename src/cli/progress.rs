//! The progress bar, and the summary at the end.

use std::path::Path;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use super::say;
use crate::grid::simd::instruction_set;
use crate::simulation::{Seconds, Stats};

/// A stage that took fewer seconds than this is left out of the summary.
const SHORTEST_STAGE: f64 = 5e-4;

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
        let template = "frame {pos}/{len} {wide_bar} {elapsed}, about {eta} left";
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(last as u64) };
        let bar = bar.with_style(style).with_position(first as u64);
        bar.reset_eta();
        Self { bar, quiet, began, seconds: Seconds::default(), steps: 0, last: Stats::default() }
    }

    pub fn warn(&self, warnings: Vec<String>) {
        if !warnings.is_empty() {
            self.bar.suspend(|| super::warn(warnings));
        }
    }

    /// Adds a frame's statistics, and moves the bar to `done` frames.
    pub fn count(&mut self, done: usize, mut stats: Stats) {
        self.bar.set_position(done as u64);
        self.steps += stats.steps;
        let totals = self.seconds.stages();
        for ((_, total), (_, seconds)) in totals.into_iter().zip(stats.seconds.stages()) {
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
        let simd = instruction_set().unwrap_or_default();
        say(format_args!("{} step{plural} in {wall:.1} s, with {simd}", self.steps));
        let stages = self.seconds.stages().into_iter();
        for (stage, seconds) in stages.filter(|(_, seconds)| **seconds >= SHORTEST_STAGE) {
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
