//! Measures how much of some work could be shared among threads, on a machine that has few.
//!
//! The work runs on one thread, and each fork is timed. A *loop* is a fork that is not inside another,
//! with all the forks inside it. Its *span* is the time that it would take with unlimited threads.

use std::cell::RefCell;
use std::time::Instant;

thread_local! {
    static RECORDING: RefCell<Option<Recording>> = const { RefCell::new(None) };
}

/// What [`Parallelism::measure`] has found. Times are in seconds.
#[derive(Debug)]
pub struct Parallelism {
    work: f64,
    loops: Vec<Loop>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Loop {
    work: f64,
    span: f64,
    forks: usize,
}

#[derive(Default)]
struct Recording {
    loops: Vec<Loop>,
    /// For each task that is running, the sum of the forks that have ended in it so far.
    open_tasks: Vec<Loop>,
}

impl Parallelism {
    /// Runs `work` with all of its loops on the present thread.
    pub fn measure(work: impl FnOnce()) -> Self {
        RECORDING.set(Some(Recording::default()));
        let start = Instant::now();
        work();
        let work = start.elapsed().as_secs_f64();
        Self { work, loops: RECORDING.take().map_or(Vec::new(), |recording| recording.loops) }
    }

    /// The fraction of the time that is spent outside all loops.
    pub fn serial_fraction(&self) -> f64 {
        1.0 - self.loops.iter().map(|each| each.work).sum::<f64>() / self.work
    }

    /// The fraction of the time that is spent in loops with fewer tasks than this.
    pub fn fraction_in_loops_under(&self, tasks: usize) -> f64 {
        let short = self.loops.iter().filter(|each| each.forks + 1 < tasks);
        short.map(|each| each.work).sum::<f64>() / self.work
    }

    /// An upper bound on the speed-up with some threads. It ignores the bandwidth of memory.
    pub fn max_speed_up(&self, threads: usize) -> f64 {
        let in_loops = self.loops.iter().map(|each| each.span.max(each.work / threads as f64));
        self.work / (self.serial_fraction() * self.work + in_loops.sum::<f64>())
    }
}

/// Whether the present thread is in [`Parallelism::measure`].
#[inline]
pub(super) fn is_measuring() -> bool {
    RECORDING.with_borrow(Option::is_some)
}

/// Runs the two tasks of a fork in turn, and records it.
pub(super) fn measure_fork(first: &mut dyn FnMut(), second: &mut dyn FnMut()) {
    let first = measure_task(first);
    let second = measure_task(second);
    let fork = Loop {
        work: first.work + second.work,
        span: first.span.max(second.span),
        forks: first.forks + second.forks + 1,
    };
    with_recording(|recording| match recording.open_tasks.last_mut() {
        Some(task) => {
            task.work += fork.work;
            task.span += fork.span;
            task.forks += fork.forks;
        }
        None => recording.loops.push(fork),
    });
}

fn measure_task(task: &mut dyn FnMut()) -> Loop {
    with_recording(|recording| recording.open_tasks.push(Loop::default()));
    let start = Instant::now();
    task();
    let work = start.elapsed().as_secs_f64();
    let inner = with_recording(|recording| recording.open_tasks.pop()).expect("it was pushed");
    Loop { work, span: work - inner.work + inner.span, forks: inner.forks }
}

fn with_recording<T>(body: impl FnOnce(&mut Recording) -> T) -> T {
    RECORDING.with_borrow_mut(|recording| body(recording.as_mut().expect("a measurement is on")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grid::parallel::each_chunk;

    #[test]
    fn each_loop_is_recorded_with_its_tasks() {
        let mut items = [0; 100];
        let found = Parallelism::measure(|| {
            each_chunk(&mut items, 10, &|_, items| items.fill(1));
            each_chunk(&mut items, 40, &|_, items| items[0] += 1);
        });
        assert_eq!(items.iter().sum::<i32>(), 103);
        assert_eq!(found.loops.iter().map(|each| each.forks + 1).collect::<Vec<_>>(), [10, 3]);
        assert!(found.loops.iter().all(|each| each.span <= each.work));
    }
}
