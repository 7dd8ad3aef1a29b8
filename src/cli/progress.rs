//! The progress bar, and the summary at the end.

use std::path::Path;
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use super::console::{say, warn_all};
use crate::grid::simd::instruction_set;
use crate::simulation::{Seconds, Stats};

/// A stage that took fewer seconds than this is left out of the summary.
const MIN_STAGE_SECONDS: f64 = 5e-4;

pub(super) struct Progress {
    bar: ProgressBar,
    quiet: bool,
    began: Instant,
    /// The time spent in each stage, summed over the frames so far.
    seconds: Seconds,
    /// The steps taken in the frames so far.
    steps: usize,
    last_stats: Stats,
}

impl Progress {
    /// A bar for a run from frame `first` to frame `last`.
    pub fn new(began: Instant, first: usize, last: usize, quiet: bool) -> Self {
        let template = "frame {pos}/{len} {wide_bar} {elapsed}, about {eta} left";
        let style = ProgressStyle::with_template(template).expect("the template is valid");
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(last as u64) };
        let bar = bar.with_style(style).with_position(first as u64);
        bar.reset_eta();
        Self {
            bar,
            quiet,
            began,
            seconds: Seconds::default(),
            steps: 0,
            last_stats: Stats::default(),
        }
    }

    /// Prints warnings without garbling the bar.
    pub fn warn(&self, warnings: Vec<String>) {
        if !warnings.is_empty() {
            self.bar.suspend(|| warn_all(warnings));
        }
    }

    /// Adds a frame's statistics, and moves the bar to `done` frames.
    pub fn add_frame(&mut self, done: usize, mut stats: Stats) {
        self.bar.set_position(done as u64);
        self.steps += stats.steps;
        let totals = self.seconds.stages();
        for ((_, total), (_, seconds)) in totals.into_iter().zip(stats.seconds.stages()) {
            *total += *seconds;
        }
        self.last_stats = stats;
    }

    /// Clears the bar, and prints where the time went and what became of the particles.
    pub fn summarise(mut self, folder: &Path) {
        self.bar.finish_and_clear();
        if self.quiet {
            return;
        }
        let wall_time = self.began.elapsed().as_secs_f64();
        let plural = if self.steps == 1 { "" } else { "s" };
        let simd = instruction_set().unwrap_or_default();
        say(format_args!("{} step{plural} in {wall_time:.1} s, with {simd}", self.steps));
        for (stage, &mut seconds) in self.seconds.stages() {
            if seconds >= MIN_STAGE_SECONDS {
                let percent = 100.0 * seconds / wall_time;
                say(format_args!("  {stage:<10} {seconds:>8.2} s {percent:>4.0}%"));
            }
        }
        for (name, set) in &self.last_stats.particles {
            say(format_args!(
                "{name}: {} particles, {} frozen, {} collisions, {} exited, {} steps retried, {} shifted",
                set.count, set.frozen, set.collisions, set.exited, set.retried, set.shifted
            ));
        }
        say(format_args!("The output is in {}", folder.display()));
    }
}
