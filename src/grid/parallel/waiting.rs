//! How threads wait for work.
//!
//! A step is hundreds of short loops with some microseconds between them. Rayon puts a thread to
//! sleep in each such pause, and waking the thread can take longer than the loop, above all in a
//! virtual machine.

use std::sync::{Arc, Barrier};
use std::thread;
use std::time::{Duration, Instant};

use rayon::Yield;

/// A thread that finds no work keeps polling for this long before it starts to sleep.
const SPIN_TIME: Duration = Duration::from_micros(500);

/// Each sleep lasts for the time that the thread has been idle, divided by this number.
const IDLE_TIME_PER_SLEEP: u32 = 8;

/// The upper limit on one sleep.
const MAX_SLEEP: Duration = Duration::from_millis(10);

/// Runs the thread pool's pending tasks until `is_done()`.
pub(super) fn help_until(is_done: &dyn Fn() -> bool) {
    let mut idle_since = Instant::now();
    while !is_done() {
        if rayon::yield_now() == Some(Yield::Executed) {
            idle_since = Instant::now();
        } else if idle_since.elapsed() < SPIN_TIME {
            thread::yield_now();
        } else {
            thread::sleep(MAX_SLEEP.min(idle_since.elapsed() / IDLE_TIME_PER_SLEEP));
        }
    }
}

/// Makes every thread of the global pool wait in [`help_until`] for the rest of the process. The
/// pool must have no work yet.
pub(crate) fn keep_threads_awake() {
    let threads = rayon::current_num_threads();
    if threads > 1 {
        // The wait never returns, so a thread that entered it in the middle of a loop would never
        // finish that loop. The barrier holds the caller back until every thread has entered.
        let barrier = Arc::new(Barrier::new(threads + 1));
        let pool_barrier = barrier.clone();
        rayon::spawn_broadcast(move |_| {
            pool_barrier.wait();
            help_until(&|| false);
        });
        barrier.wait();
    }
}
