//! The places in a cell at which fields are sampled.

/// Where in a cell a field is sampled.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Site {
    Cell,
    /// The face normal to this axis.
    Face(usize),
    /// The edge along this axis. In 2D the edges along z are the nodes.
    Edge(usize),
    Node,
}

impl Site {
    /// Whether the samples have whole coordinates along `axis`. Otherwise they lie halfway between
    /// two grid planes.
    #[inline(always)]
    pub fn on_planes(self, axis: usize) -> bool {
        match self {
            Site::Cell => false,
            Site::Face(normal) => axis == normal,
            Site::Edge(along) => axis != along,
            Site::Node => true,
        }
    }

    /// The position of sample 0 along `axis`.
    #[inline(always)]
    pub fn offset(self, axis: usize) -> f32 {
        if self.on_planes(axis) { 0.0 } else { 0.5 }
    }

    /// The position of the sample with the integer coordinates `point`.
    pub fn position<const D: usize>(self, point: [usize; D]) -> [f64; D] {
        std::array::from_fn(|axis| point[axis] as f64 + f64::from(self.offset(axis)))
    }
}
