//! How threads wait for work.
//!
//! A step is hundreds of short loops with some microseconds between them. Rayon puts a thread to sleep in
//! each such pause, and waking it can take longer than the loop, above all in a virtual machine.

use std::sync::{Arc, Barrier};
use std::thread;
use std::time::{Duration, Instant};

use rayon::Yield;

/// A thread that finds no work goes on looking for this long.
const PATIENCE: Duration = Duration::from_micros(500);

/// It then naps for this fraction of the time that it has been idle, up to a limit.
const NAP: u32 = 8;
const LONGEST_NAP: Duration = Duration::from_millis(10);

/// Takes on the pool's work until something is done.
pub(super) fn help_until(is_done: &dyn Fn() -> bool) {
    let mut since = Instant::now();
    while !is_done() {
        if rayon::yield_now() == Some(Yield::Executed) {
            since = Instant::now();
        } else if since.elapsed() < PATIENCE {
            thread::yield_now();
        } else {
            thread::sleep(LONGEST_NAP.min(since.elapsed() / NAP));
        }
    }
}

/// Makes the threads of the global pool wait in this way for good. They must have no work yet.
pub(crate) fn keep_threads_awake() {
    let threads = rayon::current_num_threads();
    if threads > 1 {
        // A thread that began this in the middle of a loop would never end the loop.
        let all = Arc::new(Barrier::new(threads + 1));
        let theirs = all.clone();
        rayon::spawn_broadcast(move |_| {
            theirs.wait();
            help_until(&|| false);
        });
        all.wait();
    }
}
