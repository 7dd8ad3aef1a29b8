//! Maps the scene's time to the time within an animation's files.

use std::ops::Range;

use super::motion::TIME_TOLERANCE;

/// The most passes of a loop that are looked at within one span of time.
const MAX_PASSES: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Timeline {
    /// The files' time when the scene starts. If it is negative, the animation waits.
    pub start: f64,
    /// The seconds of the files that pass in one second of the scene.
    pub speed: f64,
    /// The files' time at which the animation ends.
    pub end: f64,
    /// The files' time from which it then starts again, if it loops.
    pub restart: Option<f64>,
}

impl Timeline {
    /// The files' time if there were no loop and no end. A key is reached at its own time despite
    /// rounding.
    pub fn unwrapped(&self, time: f64) -> f64 {
        self.start + self.speed * (time + TIME_TOLERANCE)
    }

    /// The inverse of [`Self::unwrapped`].
    pub fn scene_time(&self, unwrapped: f64) -> f64 {
        (unwrapped - self.start) / self.speed
    }

    /// The files' seconds in one pass of a loop, if there is a loop.
    fn period(&self) -> Option<f64> {
        self.restart.map(|restart| self.end - restart).filter(|&period| period > 0.0)
    }

    pub fn has_ended(&self, time: f64) -> bool {
        self.period().is_none() && self.unwrapped(time) >= self.end
    }

    pub fn file_time(&self, time: f64) -> f64 {
        let unwrapped = self.unwrapped(time);
        match self.period() {
            _ if unwrapped < self.end => unwrapped,
            Some(period) => self.end - period + (unwrapped - self.end) % period,
            None => self.end + self.speed * TIME_TOLERANCE,
        }
    }

    /// The first times of the scene, after a span's start and up to its end, at which the animation
    /// reaches a time of the files.
    pub fn times_at(&self, file_time: f64, span: &Range<f64>) -> impl Iterator<Item = f64> {
        let (from, to) = (self.unwrapped(span.start), self.unwrapped(span.end));
        let (first, period, passes) = match self.period() {
            Some(period) if file_time > self.end - period => {
                let passed = ((from - file_time) / period).floor().max(0.0);
                (file_time + passed * period, period, MAX_PASSES)
            }
            _ => (file_time, 0.0, 1),
        };
        let unwrapped = (0..passes).map(move |pass| first + pass as f64 * period);
        unwrapped.filter(move |&time| from < time && time <= to).map(|time| self.scene_time(time))
    }
}
