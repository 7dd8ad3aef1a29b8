//! Signals that ask a run to stop.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Instant;

use super::failure::INTERRUPTED;

/// Two SIGINTs within this many milliseconds count as one: `timeout` and launchers deliver a signal
/// twice, faster than anyone presses Ctrl-C.
const DUPLICATE_MS: u64 = 100;

static STOP: AtomicBool = AtomicBool::new(false);

/// When the first SIGINT came, in milliseconds since the handlers were installed.
static FIRST_SIGINT_MS: AtomicU64 = AtomicU64::new(u64::MAX);

/// Makes Ctrl-C, SIGTERM and a hang-up only ask for a stop. A second Ctrl-C ends the process at once.
pub(super) fn catch_interrupts() {
    system::install_handlers();
}

/// Whether a signal has asked the run to stop.
pub(super) fn interrupted() -> bool {
    STOP.load(Ordering::Relaxed)
}

/// Asks the run to stop, and returns whether the process is to end at once. It only uses atomics and
/// reads the clock, so a signal handler may call it.
fn on_signal(is_ctrl_c: bool, installed: Instant) -> bool {
    STOP.store(true, Ordering::Relaxed);
    if !is_ctrl_c {
        return false;
    }
    let now = installed.elapsed().as_millis() as u64;
    let first = FIRST_SIGINT_MS.fetch_min(now, Ordering::Relaxed);
    now.saturating_sub(first) > DUPLICATE_MS
}

#[cfg(unix)]
mod system {
    use std::time::Instant;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::low_level::{exit, register};

    use super::{INTERRUPTED, on_signal};

    pub fn install_handlers() {
        let installed = Instant::now();
        let hang_up = (!ignores_hang_up()).then_some(SIGHUP);
        for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up) {
            let handler = move || {
                if on_signal(signal == SIGINT, installed) {
                    exit(INTERRUPTED.into());
                }
            };
            // If registering fails, the signal ends the process, which still leaves every file whole.
            // SAFETY: `on_signal` and `_exit` are both allowed in a signal handler.
            let _ = unsafe { register(signal, handler) };
        }
    }

    /// Whether the process was started to ignore SIGHUP, as under `nohup`.
    fn ignores_hang_up() -> bool {
        // SAFETY: zeros are a valid `sigaction`, and with no new action the call only reads the old one.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(SIGHUP, std::ptr::null(), &mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        }
    }
}

/// Windows has no signals. It calls a console's handler on a thread of its own.
#[cfg(windows)]
mod system {
    use std::sync::LazyLock;
    use std::time::Instant;

    use super::{INTERRUPTED, on_signal};

    const CTRL_C_EVENT: u32 = 0;
    const CTRL_BREAK_EVENT: u32 = 1;
    const TRUE: i32 = 1;

    static INSTALLED: LazyLock<Instant> = LazyLock::new(Instant::now);

    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn SetConsoleCtrlHandler(handler: extern "system" fn(u32) -> i32, add: i32) -> i32;
    }

    pub fn install_handlers() {
        LazyLock::force(&INSTALLED);
        // If this fails, Ctrl-C ends the process, which still leaves every file whole.
        SetConsoleCtrlHandler(handle, TRUE);
    }

    extern "system" fn handle(event: u32) -> i32 {
        let is_key = matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT);
        if on_signal(is_key, *INSTALLED) {
            std::process::exit(INTERRUPTED.into());
        }
        if is_key {
            return TRUE;
        }
        // The console is closing. The process ends when this returns, or else after a few seconds, in
        // which the run may still write its checkpoint.
        loop {
            std::thread::park();
        }
    }
}
