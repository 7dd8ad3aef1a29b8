//! Writes findings as files: pictures, CSV tables, a web page and a list of verdicts.

mod entry;
mod files;
mod page;

pub(super) use entry::Entry;
pub(super) use files::{write_files, write_summaries};
