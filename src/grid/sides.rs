//! The domain's sides, and the ghost samples behind them.

use super::parallel::each_chunk;
use super::simd::prefetch;
use super::{Direction, Faces, GHOSTS, Grid, Site};

/// Entries of a field whose ghosts one task fills.
const GRAIN: usize = 1 << 16;

/// What happens at one side of the domain. Velocities are in m/s; z is unused in 2D.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    /// Free slip.
    Wall,
    /// A wall that drags the fluid along at its own velocity.
    NoSlip([f32; 3]),
    /// Fluid comes and goes. The pressure is zero where it goes.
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
    /// The mirror image times this.
    Scaled(f32),
    Constant(f32),
}

impl<const D: usize> Grid<D> {
    /// The directions of the sides that are walls.
    pub fn wall_directions(&self) -> impl Iterator<Item = Direction> {
        Direction::all::<D>().filter(|&direction| self.side(direction).is_wall())
    }

    /// If nothing can leave through a side, the speed at which fluid enters there: 0 at a wall.
    #[inline(always)]
    pub fn closed_inflow(&self, direction: Direction) -> Option<f32> {
        let normal = self.side(direction).normal_velocity(direction.axis())?;
        let inwards = normal * f32::from(direction.inward_sign());
        (inwards >= 0.0).then_some(inwards)
    }

    /// The indices of the faces on one side.
    pub fn faces_on(&self, direction: Direction) -> impl Iterator<Item = usize> {
        self.samples_on(Site::Face(direction.axis()), direction)
    }

    /// The indices of a site's samples in the plane of one side. They must lie on grid planes there.
    pub fn samples_on(&self, site: Site, direction: Direction) -> impl Iterator<Item = usize> {
        let mut extent = self.extent(site);
        extent[direction.axis()] = 1;
        let shift = self.side_coordinate(direction) * self.stride(direction.axis());
        super::points(extent).map(move |point| self.index(point) + shift)
    }

    /// Fills the ghosts behind each side by the rule that is given for it.
    pub fn set_ghosts(&self, site: Site, field: &mut [f32], rule: impl Fn(Direction) -> Ghost) {
        for axis in 0..D {
            let rules = [rule(Direction::lower(axis)), rule(Direction::upper(axis))];
            self.fill_axis(site, field, axis, rules);
        }
    }

    #[deprecated(note = "use Direction::all and Grid::side")]
    pub fn each_side(&self) -> impl Iterator<Item = (usize, usize, Side)> {
        (0..2 * D).map(|side| (side / 2, side % 2, self.sides[side / 2][side % 2]))
    }

    #[deprecated(note = "use wall_directions")]
    pub fn walls(&self) -> impl Iterator<Item = (usize, usize)> {
        self.each_side().filter(|(_, _, side)| side.is_wall()).map(|(axis, end, _)| (axis, end))
    }

    #[deprecated(note = "use closed_inflow")]
    #[inline(always)]
    pub fn inflow_if_closed(&self, axis: usize, end: usize) -> Option<f32> {
        let inwards = self.sides[axis][end].normal_velocity(axis)? * (1.0 - 2.0 * end as f32);
        (inwards >= 0.0).then_some(inwards)
    }

    #[deprecated(note = "use faces_on")]
    pub fn side_faces(&self, axis: usize, end: usize) -> impl Iterator<Item = usize> {
        self.side_samples(Site::Face(axis), axis, end)
    }

    #[deprecated(note = "use samples_on")]
    pub fn side_samples(&self, site: Site, axis: usize, end: usize) -> impl Iterator<Item = usize> {
        let mut extent = self.extent(site);
        extent[axis] = 1;
        let shift = end * self.cells[axis] * self.strides[axis];
        super::points(extent).map(move |point| self.index(point) + shift)
    }

    /// Continues a field as its mirror image.
    pub fn mirror(&self, site: Site, field: &mut [f32]) {
        self.fill_ghosts(site, field, |_, _| Ghost::Even);
    }

    /// Like [`Self::mirror`], past the two sides of one axis only.
    pub fn mirror_along(&self, site: Site, field: &mut [f32], axis: usize) {
        self.fill_axis(site, field, axis, [Ghost::Even; 2]);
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
            self.mirror_along(site, field, axis);
        }
    }

    /// Adds what was spread into the nearest ghosts to the samples that they stand for: round
    /// periodic sides, and for cells also back from the other sides.
    pub fn fold_ghosts(&self, site: Site, field: &mut [f32]) {
        for axis in (0..D).filter(|&axis| site == Site::Cell || self.periodic(axis)) {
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

    #[deprecated(note = "use set_ghosts")]
    pub fn fill_ghosts(&self, site: Site, field: &mut [f32], rule: impl Fn(usize, usize) -> Ghost) {
        self.set_ghosts(site, field, |direction| rule(direction.axis(), direction.end()));
    }

    /// Fills the ghosts past the two sides of one axis.
    pub fn fill_axis(&self, site: Site, field: &mut [f32], axis: usize, rules: [Ghost; 2]) {
        let (stride, cells) = (self.strides[axis], self.cells[axis]);
        let on_planes = usize::from(site.on_planes(axis));
        let edges = [GHOSTS, GHOSTS + cells - 1 + on_planes];
        // Nearer ghosts come first, since in a domain one cell thick the farther ones mirror them.
        let layers: [_; 2 * GHOSTS] = std::array::from_fn(|n| {
            let (depth, end, edge) = (n / 2 + 1, n % 2, edges[n % 2]);
            let (ghost, image) = match (end, self.periodic(axis)) {
                (0, true) => (edge - depth, edge - depth + cells),
                (_, true) => (edge + depth - on_planes, edge + depth - on_planes - cells),
                (0, false) => (edge - depth, edge + depth - 1 + on_planes),
                (_, false) => (edge + depth, edge + 1 - depth - on_planes),
            };
            let rule = if self.periodic(axis) { Ghost::Even } else { rules[end] };
            (ghost < cells + 2 * GHOSTS).then_some(GhostLayer {
                ghost,
                image,
                edge,
                weights: rule.weights(),
            })
        });
        // A block is all the layers along `axis`, each `stride` long.
        let block = self.strides.get(axis + 1).copied().unwrap_or(stride * (cells + 2 * GHOSTS));
        let start = self.ghost_index([-(GHOSTS as isize); D]);
        let padded = &mut field[start..][..self.slab_stride() * (self.cells[D - 1] + 2 * GHOSTS)];
        each_chunk(padded, block * (GRAIN / block + 1), &|_, blocks| {
            for first in (0..blocks.len()).step_by(block) {
                if stride == 1 {
                    // A row's two ends are all that is touched, which no prefetcher foresees.
                    for end in [0, GHOSTS, cells] {
                        prefetch(blocks, first + 16 * block + end);
                    }
                }
                for layer in layers.iter().flatten() {
                    layer.fill(&mut blocks[first..], stride);
                }
            }
        });
    }
}

impl Ghost {
    /// The `[a, b, c]` of `ghost = a · image + b · edge + c`, where `edge` is the outermost sample.
    fn weights(self) -> [f32; 3] {
        match self {
            Ghost::Even => [1.0, 0.0, 0.0],
            Ghost::Odd => [-1.0, 2.0, 0.0],
            Ghost::Pinned(value) => [-1.0, 0.0, 2.0 * value],
            Ghost::Scaled(factor) => [factor, 0.0, 0.0],
            Ghost::Constant(value) => [0.0, 0.0, value],
        }
    }
}

/// One layer of ghosts along an axis, by its place among the padded layers and those that it reads.
struct GhostLayer {
    ghost: usize,
    image: usize,
    edge: usize,
    weights: [f32; 3],
}

impl GhostLayer {
    #[inline(always)]
    fn fill(&self, block: &mut [f32], stride: usize) {
        let value = |image: f32, edge: f32| {
            self.weights[0] * image + self.weights[1] * edge + self.weights[2]
        };
        if stride == 1 {
            block[self.ghost] = value(block[self.image], block[self.edge]);
            return;
        }
        let (before, rest) = block.split_at_mut(self.ghost * stride);
        let (ghosts, after) = rest.split_at_mut(stride);
        let layer = |place: usize| match place.checked_sub(self.ghost + 1) {
            Some(beyond) => &after[beyond * stride..],
            // On a periodic side the layer on the side is itself a ghost, and has no weight.
            None => &before[place.min(self.ghost - 1) * stride..],
        };
        for (ghost, (&image, &edge)) in
            ghosts.iter_mut().zip(layer(self.image).iter().zip(layer(self.edge)))
        {
            *ghost = value(image, edge);
        }
    }
}
