//! A map of the cells' centres, and how fields are read through it.
//!
//! The *image* of a point is where the map takes it. The *stretch* between two neighbours is the
//! difference of their displacements, which is a column of `∇ψ - 1`.

use super::streamlines::Streamlines;
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Flags, Lanes, Mask, Real, Simd, advance, axes, dot};
use crate::grid::{Faces, Field, Ghost, Grid, Site, components_mut};

/// The largest valid stretch, in cells. Beyond it the line between two neighbours' images says
/// little of the curve that it stands for.
const MAX_STRETCH: f32 = 6.0;

/// The largest valid stretch on a path that has come near a solid. It is less than the thinnest wall
/// with a clearance on each side, so that two neighbours cannot have parted round one.
const MAX_STRETCH_NEAR_SOLID: f32 = 2.0;

/// A path is near a solid within this many cells.
const NEAR_SOLID: f32 = 4.0;

/// In 3D, the farthest apart that the images of two neighbours may be, in cells. Images that are
/// farther apart skip samples, so detail that is finer than the grid comes back as noise, which
/// vortex stretching then amplifies. The value is one at which the Taylor-Green vortex decays as it
/// should, so it stands in for a model of the unresolved scales.
const MAX_IMAGE_SPACING: f32 = 1.6;

pub(super) struct PointMap {
    /// From each centre to its image, in cells. The third is unused in 2D.
    pub displacement: [Field; 3],
    /// The largest stretch that is valid at each centre. It is 0 if the centre has no image, because
    /// its path has left the domain or met a solid.
    pub stretch_limit: Field,
}

/// One component of a pullback, on a chunk of faces.
pub(super) struct Pullback<S: Simd> {
    pub value: Lanes<S>,
    pub is_valid: Flags<S>,
}

impl PointMap {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { displacement: std::array::from_fn(|_| grid.field()), stretch_limit: grid.field() }
    }

    /// Lends the displacements' memory, for a time in which the map is not traced.
    pub fn unused_faces<const D: usize>(&mut self) -> &mut Faces<D> {
        components_mut(&mut self.displacement)
    }

    /// Moves the images from a step's start to its end. `is_first` starts them at the centres.
    pub fn trace_forward<const D: usize>(&mut self, streamlines: Streamlines<D>, is_first: bool) {
        self.trace(streamlines, 0.0, is_first);
    }

    /// Moves the images from a step's end to its start.
    pub fn trace_backward<const D: usize>(&mut self, streamlines: Streamlines<D>, is_first: bool) {
        self.trace(streamlines, streamlines.dt, is_first);
    }

    /// Moves the images from one end of a step, at `from_time`, to the other.
    fn trace<const D: usize>(
        &mut self,
        streamlines: Streamlines<D>,
        from_time: f32,
        is_first: bool,
    ) {
        let integrator = streamlines.integrator;
        let to_time = streamlines.dt - from_time;
        let solids = integrator.sampler.solids();
        let grid = solids.grid();
        let Self { displacement: [x, y, z], stretch_limit } = self;
        for_chunks!(grid, grid.cells(), [x = x, y = y, z = z, out = stretch_limit], |at| {
            let centre = at.position(Site::Cell);
            let outputs = [&mut *x, y, z];
            let mut displacement = [at.splat(0.0); D];
            let mut limit;
            if is_first {
                limit = at.splat(MAX_STRETCH).keep(streamlines.are_clear(centre, from_time));
            } else {
                displacement = axes!(|axis| at.read(outputs[axis]));
                limit = at.read(out);
            }
            let mut is_valid = at.trim(limit).gt(0.0);

            if is_valid.any() {
                let from = axes!(|axis| centre[axis] + displacement[axis]);
                let moved = integrator.displacement(from, is_valid, from_time, to_time - from_time);
                displacement = axes!(|axis| displacement[axis] + moved[axis]);

                let to: [_; D] = axes!(|axis| centre[axis] + displacement[axis]);
                for axis in (0..D).filter(|&axis| !grid.periodic(axis)) {
                    is_valid = is_valid & to[axis].gt(0.0) & to[axis].lt(grid.length(axis));
                }
                if solids.any() {
                    let inside = grid.confine(to);
                    let nearest_node = axes!(|axis| (inside[axis] + 0.5).floor());
                    let distance = grid.read(solids.distance(), nearest_node);
                    let near_limit = at.splat(MAX_STRETCH_NEAR_SOLID);
                    limit = Lanes::select(distance.lt(NEAR_SOLID), near_limit, limit);
                    // The cells round a node that is in the fluid are all connected.
                    is_valid = is_valid & distance.gt(0.0) & streamlines.are_clear(to, to_time);
                }
            }
            at.write(out, limit.keep(is_valid));
            for (out, component) in outputs.into_iter().zip(displacement) {
                at.write(out, component);
            }
        });
        for component in &mut self.displacement[..D] {
            grid.mirror(Site::Cell, component);
        }
        grid.set_ghosts(Site::Cell, &mut self.stretch_limit, |_| Ghost::Constant(0.0));
    }

    /// The images of a chunk of faces. Each lies midway between the images of its two cells.
    #[inline(always)]
    fn face_images<S: Simd, const D: usize>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        normal: usize,
    ) -> [Lanes<S>; D] {
        let face = at.position(Site::Face(normal));
        let stride = grid.stride(normal);
        grid.confine(axes!(|axis| {
            let displacement = &self.displacement[axis];
            let sum = at.load(displacement) + at.below(displacement, stride);
            sum.mul_add(at.splat(0.5), face[axis])
        }))
    }

    /// The component along `normal` of `∇ψᵀ u(ψ)`, on a chunk of faces with that normal.
    #[inline(always)]
    pub fn pull_back<S: Simd, const D: usize>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        normal: usize,
        velocity: &Faces<D>,
    ) -> Pullback<S> {
        let stride = grid.stride(normal);
        let stretch: [_; D] = axes!(|axis| {
            let displacement = &self.displacement[axis];
            at.load(displacement) - at.below(displacement, stride)
        });
        let limit = at.load(&self.stretch_limit).min(at.below(&self.stretch_limit, stride));
        let squared_stretch = dot(stretch, stretch);
        let squared_spacing = squared_stretch + stretch[normal] * 2.0 + 1.0;

        let mut is_valid = squared_stretch.less(limit * limit);
        let image = self.face_images(at, grid, normal);
        let at_image = if D == 3 {
            is_valid = is_valid & squared_spacing.lt(MAX_IMAGE_SPACING.powi(2));
            grid.interpolate(velocity, image)
        } else {
            let mut chord = stretch;
            chord[normal] = chord[normal] + 1.0;
            mean_along_chord(grid, velocity, image, chord)
        };
        Pullback { value: at_image[normal] + dot(stretch, at_image), is_valid }
    }

    /// Sets a node to 1 if every cell around it has an image or is behind a wall, and else to 0.
    /// A pullback that is interpolated near such a node reads only faces whose cells have images.
    /// Their stretch is not checked.
    pub fn mark_trusted_nodes<const D: usize>(&mut self, grid: &Grid<D>, trusted: &mut Field) {
        grid.set_ghosts(Site::Cell, &mut self.stretch_limit, |direction| {
            if grid.side(direction).is_wall() { Ghost::Even } else { Ghost::Constant(0.0) }
        });
        for_chunks!(grid, grid.extent(Site::Node), [out = trusted], |at| {
            let mut min = at.splat(1.0);
            for corner in 0..1 << D {
                min = min.min(at.below(&self.stretch_limit, grid.corner(corner)));
            }
            at.write(out, min);
        });
        grid.set_ghosts(Site::Cell, &mut self.stretch_limit, |_| Ghost::Constant(0.0));
    }

    /// The faces of a chunk whose image is nearest to a node that [`Self::mark_trusted_nodes`] has set.
    #[inline(always)]
    pub fn image_is_trusted<S: Simd, const D: usize>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        normal: usize,
        trusted: &Field,
    ) -> Flags<S> {
        let images = self.face_images(at, grid, normal);
        grid.read(trusted, axes!(|axis| (images[axis] + 0.5).floor())).gt(0.0)
    }
}

/// The mean of a velocity along the line between the images of two neighbouring cells, which in 2D
/// may be several cells long. The midpoint alone would sharpen stretched vortices, and feed them.
///
/// The stored values are means over one cell already. Two samples add the variance that a longer line
/// has beyond that, which is `(length² - 1) / 12`.
#[inline(always)]
fn mean_along_chord<S: Simd, const D: usize>(
    grid: &Grid<D>,
    velocity: &Faces<D>,
    midpoint: [Lanes<S>; D],
    chord: [Lanes<S>; D],
) -> [Lanes<S>; D] {
    let squared_length = dot(chord, chord).at_least(1.0);
    let fraction = ((squared_length - 1.0) / (squared_length * 12.0)).sqrt();
    let ahead = grid.interpolate(velocity, grid.confine(advance(midpoint, chord, fraction)));
    let behind = grid.interpolate(velocity, grid.confine(advance(midpoint, chord, -fraction)));
    axes!(|axis| (ahead[axis] + behind[axis]) * 0.5)
}
