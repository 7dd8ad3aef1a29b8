//! Writes data to standard output, and messages to standard error.

use std::fmt::Display;
use std::io::{self, Write};

/// Writes a line to standard error. A failure is ignored, because there is nowhere to report it.
pub(super) fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub(super) fn warn(warning: impl Display) {
    say(format_args!("warning: {warning}"));
}

pub(super) fn warn_all(warnings: impl IntoIterator<Item = String>) {
    for warning in warnings {
        warn(warning);
    }
}

/// Standard output could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write to standard output: {0}")]
pub(super) struct PrintError(io::Error);

/// Writes data to standard output. A reader that closes the pipe early, as `head` does, is no error.
pub(super) fn print(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), PrintError> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(PrintError(error)),
        _ => Ok(()),
    }
}
