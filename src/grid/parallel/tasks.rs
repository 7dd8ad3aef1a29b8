//! Fork-join parallelism over slices and ranges.
//!
//! These functions stand in for rayon's parallel iterators, each use of which takes a second to
//! compile.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::Total;
use super::profile::{is_measuring, measure_fork};
use super::waiting::help_until;

/// Runs two closures in parallel, as [`rayon::join`] does. The calling thread
/// [stays awake](super::waiting) if it finishes first.
pub(crate) fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    // A `dyn FnOnce` cannot be called through a reference, so each closure is moved out of an
    // `Option` by a `dyn FnMut`.
    let mut first = Some(first);
    let mut second = Some(second);
    let mut first_result = None;
    let mut second_result = None;
    let mut run_first = || first_result = first.take().map(|task| task());
    let mut run_second = || second_result = second.take().map(|task| task());
    join_dyn(&mut run_first, &mut run_second);
    first_result.zip(second_result).expect("both have run")
}

/// The part of [`join`] that is not generic, so that rayon's machinery is compiled only once.
fn join_dyn(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    if is_measuring() {
        return measure_fork(first, second);
    }
    let second_has_started = AtomicBool::new(false);
    let second_has_finished = AtomicBool::new(false);
    let run_first = || {
        first();
        // If no other thread has stolen the second task, rayon runs that task on this thread next.
        if second_has_started.load(Relaxed) {
            help_until(&|| second_has_finished.load(Relaxed));
        }
    };
    let run_second = || {
        second_has_started.store(true, Relaxed);
        // The flag must be set after a panic too, or the first thread would wait for ever.
        let outcome = catch_unwind(AssertUnwindSafe(second));
        second_has_finished.store(true, Relaxed);
        if let Err(panic) = outcome {
            resume_unwind(panic);
        }
    };
    rayon::join(run_first, run_second);
}

/// Cuts a slice into chunks of `size` items, and calls `body(number, chunk)` for each in parallel.
pub(crate) fn each_chunk<T: Send>(
    items: &mut [T],
    size: usize,
    body: &(dyn Fn(usize, &mut [T]) + Sync),
) {
    let count = items.len().div_ceil(size);
    if count > 1 {
        let lower_count = count / 2;
        let (lower, upper) = items.split_at_mut(lower_count * size);
        let upper_body = |number, chunk: &mut [T]| body(lower_count + number, chunk);
        join(|| each_chunk(lower, size, body), || each_chunk(upper, size, &upper_body));
    } else if count == 1 {
        body(0, items);
    }
}

/// As [`each_chunk`], but `body` also gets its chunk's entry of `results`, which has one for each.
pub(crate) fn each_chunk_with<T: Send, R: Send>(
    items: &mut [T],
    size: usize,
    results: &mut [R],
    body: &(dyn Fn(usize, &mut [T], &mut R) + Sync),
) {
    if let [result] = results {
        body(0, items, result);
    } else if !results.is_empty() {
        let lower_count = results.len() / 2;
        let (lower, upper) = items.split_at_mut(lower_count * size);
        let (lower_results, upper_results) = results.split_at_mut(lower_count);
        let upper_body =
            |number, chunk: &mut [T], result: &mut R| body(lower_count + number, chunk, result);
        join(
            || each_chunk_with(lower, size, lower_results, body),
            || each_chunk_with(upper, size, upper_results, &upper_body),
        );
    }
}

/// Calls `body` in parallel for each of some runs of items, which must be in rising order.
pub(crate) fn each_run<T: Send>(
    items: &mut [T],
    runs: &[Range<usize>],
    body: &(dyn Fn(&mut [T]) + Sync),
) {
    const RUNS_PER_TASK: usize = 1 << 7;

    /// `items` starts at the index `first`.
    fn divide<T: Send>(
        items: &mut [T],
        first: usize,
        runs: &[Range<usize>],
        body: &(dyn Fn(&mut [T]) + Sync),
    ) {
        if runs.len() <= RUNS_PER_TASK {
            runs.iter().for_each(|run| body(&mut items[run.start - first..run.end - first]));
            return;
        }
        let (lower_runs, upper_runs) = runs.split_at(runs.len() / 2);
        let middle = upper_runs[0].start;
        let (lower, upper) = items.split_at_mut(middle - first);
        join(|| divide(lower, first, lower_runs, body), || divide(upper, middle, upper_runs, body));
    }
    divide(items, 0, runs, body);
}

/// Halves a range until its pieces are at most `size` long, calls `body` for each piece in
/// parallel, and merges the results in order.
pub(crate) fn over_range<T: Total>(
    range: Range<usize>,
    size: usize,
    body: &(dyn Fn(Range<usize>) -> T + Sync),
) -> T {
    if range.len() <= size {
        return body(range);
    }
    let middle = range.start.midpoint(range.end);
    let (lower, upper) = join(
        || over_range(range.start..middle, size, body),
        || over_range(middle..range.end, size, body),
    );
    lower.merge(upper)
}

/// `items.iter().map(value).collect()`, in parallel pieces of at most `size` items.
pub(crate) fn map_all<T: Sync, U: Send>(
    items: &[T],
    size: usize,
    value: impl Fn(&T) -> U + Sync,
) -> Vec<U> {
    over_range(0..items.len(), size, &|range| items[range].iter().map(&value).collect())
}

/// Cuts each slice at index `at`. Returns the lower parts and the upper parts.
pub(crate) fn split_all<T, const N: usize>(
    mut slices: [&mut [T]; N],
    at: usize,
) -> ([&mut [T]; N], [&mut [T]; N]) {
    let lower = std::array::from_fn(|n| slices[n].split_off_mut(..at).expect("the cut is inside"));
    (lower, slices)
}
