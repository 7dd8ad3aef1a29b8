//! One experiment as the report sees it.

use crate::reproduce::catalogue::Experiment;
use crate::reproduce::findings::Attempt;

/// An experiment, and what came of running it.
pub(crate) struct Entry<'a> {
    pub experiment: &'a Experiment,
    pub attempt: &'a Attempt,
}
