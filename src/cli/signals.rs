//! Signals that ask a run to stop.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level::{exit, register};

use super::failure::INTERRUPTED;

/// Two SIGINTs within this many milliseconds count as one: `timeout` and launchers deliver a signal
/// twice, faster than anyone presses Ctrl-C.
const DUPLICATE_MS: u64 = 100;

static STOP: AtomicBool = AtomicBool::new(false);

/// When the first SIGINT came, in milliseconds since the handlers were installed.
static FIRST_SIGINT_MS: AtomicU64 = AtomicU64::new(u64::MAX);

/// Makes Ctrl-C, SIGTERM and a hang-up only ask for a stop. A second Ctrl-C ends the process at once.
pub(super) fn catch_interrupts() {
    let installed = Instant::now();
    install_handler(SIGINT, installed);
    install_handler(SIGTERM, installed);
    if let Some(signal) = hang_up() {
        install_handler(signal, installed);
    }
}

/// Whether a signal has asked the run to stop.
pub(super) fn interrupted() -> bool {
    STOP.load(Ordering::Relaxed)
}

fn install_handler(signal: c_int, installed: Instant) {
    let handler = move || {
        STOP.store(true, Ordering::Relaxed);
        if signal == SIGINT {
            let now = installed.elapsed().as_millis() as u64;
            let first = FIRST_SIGINT_MS.fetch_min(now, Ordering::Relaxed);
            if now.saturating_sub(first) > DUPLICATE_MS {
                exit(INTERRUPTED.into());
            }
        }
    };
    // If registering fails, the signal ends the process, which still leaves every file whole.
    // SAFETY: atomics, reading the clock and `_exit` are all allowed in a signal handler.
    let _ = unsafe { register(signal, handler) };
}

/// SIGHUP, unless the process was started to ignore it, as under `nohup`.
#[cfg(unix)]
fn hang_up() -> Option<c_int> {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only reads the old one.
    let is_ignored = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    };
    if is_ignored { None } else { Some(libc::SIGHUP) }
}

#[cfg(not(unix))]
fn hang_up() -> Option<c_int> {
    None
}
