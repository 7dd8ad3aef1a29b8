//! The domain's sides, and the ghost samples behind them.

use rayon::prelude::*;

use super::{Faces, GHOSTS, Grid, Site};

/// What happens at one side of the domain. Velocities are in m/s; z is unused in 2D.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    /// Free slip.
    Wall,
    /// A wall that drags the fluid along at its own velocity.
    NoSlip([f32; 3]),
    /// The pressure is zero, and fluid comes and goes.
    Open,
    Inflow([f32; 3]),
    Periodic,
}

impl Side {
    /// Whether nothing crosses this side.
    pub fn is_wall(self) -> bool {
        matches!(self, Side::Wall | Side::NoSlip(_))
    }

    /// The velocity along `axis`, this side's normal, if the side prescribes it.
    pub fn normal_velocity(self, axis: usize) -> Option<f32> {
        match self {
            Side::Wall | Side::NoSlip(_) => Some(0.0),
            Side::Inflow(velocity) => Some(velocity[axis]),
            Side::Open | Side::Periodic => None,
        }
    }
}

/// How a field continues behind a side that is not periodic.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ghost {
    /// The mirror image.
    Even,
    /// The mirror image, turned over about the value on the side. For samples on grid planes.
    Odd,
    /// The mirror image, turned over about this value, which the field then has on the side.
    Pinned(f32),
    Constant(f32),
}

impl<const D: usize> Grid<D> {
    /// Each side with its axis and its end: 0 for the lower, 1 for the upper.
    pub fn each_side(&self) -> impl Iterator<Item = (usize, usize, Side)> {
        (0..2 * D).map(|side| (side / 2, side % 2, self.sides[side / 2][side % 2]))
    }

    /// The axis and end of each wall.
    pub fn walls(&self) -> impl Iterator<Item = (usize, usize)> {
        self.each_side().filter(|(_, _, side)| side.is_wall()).map(|(axis, end, _)| (axis, end))
    }

    /// The indices of the faces on one side.
    pub fn side_faces(&self, axis: usize, end: usize) -> impl Iterator<Item = usize> {
        let mut extent = self.cells;
        extent[axis] = 1;
        let shift = end * self.cells[axis] * self.strides[axis];
        super::points(extent).map(move |point| self.index(point) + shift)
    }

    /// Continues a field as its mirror image.
    pub fn mirror(&self, site: Site, field: &mut [f32]) {
        self.fill_ghosts(site, field, |_, _| Ghost::Even);
    }

    /// Continues a staggered field so that ghost cells have the divergence of their mirror images:
    /// tangential components are copied, and the normal one is reflected about its boundary value.
    pub fn mirror_faces(&self, faces: &mut Faces<D>) {
        for (normal, field) in faces.iter_mut().enumerate() {
            let rule = |axis, _| if axis == normal { Ghost::Odd } else { Ghost::Even };
            self.fill_ghosts(Site::Face(normal), field, rule);
        }
    }

    /// Fills the ghosts of periodic axes only.
    pub fn wrap(&self, site: Site, field: &mut [f32]) {
        for axis in (0..D).filter(|&axis| self.periodic(axis)) {
            self.fill_axis(site, field, axis, [Ghost::Even; 2]);
        }
    }

    /// Adds what was spread into the nearest ghosts to the samples that they stand for: round
    /// periodic sides, and with `mirrored` for cells, at the other sides too.
    pub fn fold_ghosts(&self, site: Site, field: &mut [f32], mirrored: bool) {
        for axis in (0..D).filter(|&axis| mirrored || self.periodic(axis)) {
            let (stride, period) = (self.strides[axis], self.cells[axis] * self.strides[axis]);
            let mut across = self.cells.map(|cells| cells + 3);
            across[axis] = 1;
            for below in
                super::points(across).map(|point| self.ghost_index(point.map(|x| x as isize - 1)))
            {
                let (first, above) = (below + stride, below + stride + period);
                if !self.periodic(axis) {
                    field[first] += field[below];
                    field[above - stride] += field[above];
                    continue;
                }
                if site.on_planes(axis) {
                    field[first + stride] += field[above + stride];
                }
                field[first] += field[above];
                field[above - stride] += field[below];
            }
        }
        self.wrap(site, field);
    }

    /// Fills all ghosts by `rule(axis, end)`, axis by axis, so that edges and corners are right too.
    pub fn fill_ghosts(&self, site: Site, field: &mut [f32], rule: impl Fn(usize, usize) -> Ghost) {
        for axis in 0..D {
            self.fill_axis(site, field, axis, [rule(axis, 0), rule(axis, 1)]);
        }
    }

    fn fill_axis(&self, site: Site, field: &mut [f32], axis: usize, rules: [Ghost; 2]) {
        let (stride, cells) = (self.strides[axis], self.cells[axis]);
        let block = self.strides.get(axis + 1).copied().unwrap_or(stride * (cells + 2 * GHOSTS));
        let on_planes = usize::from(site.on_planes(axis));
        let (low, high) = (GHOSTS, GHOSTS + cells - 1 + on_planes);
        let periodic = self.periodic(axis);
        // A block is all layers along `axis`, each `stride` long. Nearer ghosts come first, since
        // in a domain one cell thick the farther ones mirror them.
        let fill = |block: &mut [f32]| {
            for depth in 1..=GHOSTS {
                let ends = [
                    (low - depth, low, low + depth - 1 + on_planes),
                    (high + depth, high, high + 1 - depth - on_planes),
                ];
                for (end, (ghost, edge, image)) in ends.into_iter().enumerate() {
                    if periodic {
                        let ghost = ghost - end * on_planes;
                        let image = if end == 0 { ghost + cells } else { ghost - cells };
                        (0..stride)
                            .for_each(|i| block[ghost * stride + i] = block[image * stride + i]);
                    } else if ghost < cells + 2 * GHOSTS {
                        for i in 0..stride {
                            let mirrored = block[image * stride + i];
                            block[ghost * stride + i] = match rules[end] {
                                Ghost::Even => mirrored,
                                Ghost::Odd => 2.0 * block[edge * stride + i] - mirrored,
                                Ghost::Pinned(value) => 2.0 * value - mirrored,
                                Ghost::Constant(value) => value,
                            };
                        }
                    }
                }
            }
        };
        let start = self.ghost_index([-(GHOSTS as isize); D]);
        let padded = &mut field[start..][..self.slab_stride() * (self.cells[D - 1] + 2 * GHOSTS)];
        padded.par_chunks_mut(block).with_min_len((1 << 16) / block + 1).for_each(fill);
    }
}
