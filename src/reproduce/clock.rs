//! The clock that experiments are timed with.
//!
//! It counts CPU time where the system reports that, because other programs disturb CPU time less
//! than wall time.

use std::sync::LazyLock;
use std::time::Instant;

/// What [`now`] counts, in words for the report.
pub(super) fn description() -> &'static str {
    if cpu_seconds().is_some() { "CPU seconds, summed over threads" } else { "wall seconds" }
}

/// Seconds since an arbitrary origin.
pub(super) fn now() -> f64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    cpu_seconds().unwrap_or_else(|| START.elapsed().as_secs_f64())
}

/// The user time plus the system time of this process, from Linux's `/proc`.
fn cpu_seconds() -> Option<f64> {
    const TICKS_PER_SECOND: f64 = 100.0;
    /// The number of fields between the program's name and `utime`.
    const FIELDS_BEFORE_USER_TIME: usize = 11;

    let stat = std::fs::read_to_string("/proc/self/stat").ok()?;
    // The program's name is in parentheses, and may itself contain spaces and parentheses.
    let (_, after_name) = stat.rsplit_once(')')?;
    let mut fields = after_name.split_whitespace().skip(FIELDS_BEFORE_USER_TIME);
    let user_ticks: f64 = fields.next()?.parse().ok()?;
    let system_ticks: f64 = fields.next()?.parse().ok()?;
    Some((user_ticks + system_ticks) / TICKS_PER_SECOND)
}
