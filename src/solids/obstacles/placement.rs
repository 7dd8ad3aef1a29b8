//! The solids at one time.

use std::sync::Arc;

use crate::grid::Field;
use crate::solids::{Chambers, Solids, Warp};

pub(crate) struct Placement<const D: usize> {
    /// The cut cells, and the chambers that they divide the fluid into.
    pub chambers: Arc<Chambers<D>>,
    /// How the solids carry the flow along during a step, if any of them move.
    pub warp: Option<Warp<D>>,
    /// The cells of a thin shell round the solids that deform.
    pub shell: Vec<usize>,
    /// 1 on the nodes whose nearest obstacle is glass, if any obstacle is.
    pub glass: Option<Field>,
}

impl<const D: usize> Placement<D> {
    /// Opaque solids that stand still.
    pub fn still(solids: Solids<D>) -> Self {
        Self {
            chambers: Arc::new(Chambers::new(Arc::new(solids))),
            warp: None,
            shell: Vec::new(),
            glass: None,
        }
    }
}
