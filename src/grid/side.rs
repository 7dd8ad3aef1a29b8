//! The boundary conditions on the domain's sides.

/// The boundary condition on one side of the domain. Velocities are in m/s; z is unused in 2D.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    /// A free-slip wall.
    Wall,
    /// A wall that drags the fluid along at the wall's own velocity.
    NoSlip([f32; 3]),
    /// Fluid may enter and leave. The pressure is zero where fluid leaves.
    Open,
    /// The fluid crosses the side at this velocity.
    Inflow([f32; 3]),
    Periodic,
}

impl Side {
    /// Whether nothing crosses this side.
    pub fn is_wall(self) -> bool {
        matches!(self, Side::Wall | Side::NoSlip(_))
    }

    /// The velocity along `axis`, which is this side's normal, if the side prescribes one.
    pub fn normal_velocity(self, axis: usize) -> Option<f32> {
        match self {
            Side::Wall | Side::NoSlip(_) => Some(0.0),
            Side::Inflow(velocity) => Some(velocity[axis]),
            Side::Open | Side::Periodic => None,
        }
    }
}
