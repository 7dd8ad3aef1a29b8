//! What a run writes.

mod preview;
