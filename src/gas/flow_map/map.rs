//! A map of the cells' centres, and how fields are read through it.

use crate::fluid::Streamlines;
use crate::grid::chunk::{Chunk, for_chunks};
use crate::grid::simd::{Flags, Lanes, Mask, Real, Simd, axes, dot};
use crate::grid::spline::Corners;
use crate::grid::{Faces, Field, Ghost, Grid, Site};

/// The most, in cells, by which the displacements of two neighbours may differ. Beyond it the line
/// between their images says little of the curve that it stands for. Near a solid it is less than
/// the thinnest wall with a clearance on each side, so that the two cannot have parted round one.
const LONGEST_STRETCH: f32 = 6.0;
const STRETCH_NEAR_SOLID: f32 = 2.0;
const NEAR_SOLID: f32 = 4.0;

/// In 3D, the farthest apart that the images of two neighbours may be, in cells. Farther apart they skip samples, and
/// what is finer than the grid comes back as noise, on which the stretching of vortices feeds. The limit is one at
/// which the Taylor-Green vortex decays as it should, so it stands in for a model of the unresolved scales.
const LONGEST_IMAGE: f32 = 1.6;

pub(crate) struct Map {
    /// From each centre to its image, in cells.
    pub displacement: [Field; 3],
    /// The stretch that each centre allows, or 0 if it has no image. It is negative if its path
    /// touches a source of smoke.
    pub allowance: Field,
}

impl Map {
    pub fn new<const D: usize>(grid: &Grid<D>) -> Self {
        Self { displacement: std::array::from_fn(|_| grid.field()), allowance: grid.field() }
    }

    pub fn trace_forth<const D: usize>(&mut self, streamlines: Streamlines<D>, is_first: bool) {
        self.trace(streamlines, 0.0, is_first, None);
    }

    /// `emitted` is positive in the cells of sources.
    pub fn trace_back<const D: usize>(
        &mut self,
        streamlines: Streamlines<D>,
        is_first: bool,
        emitted: &Field,
    ) {
        self.trace(streamlines, streamlines.dt, is_first, Some(emitted));
    }

    /// Moves the images through a step, from the end of it that is at `time`.
    fn trace<const D: usize>(
        &mut self,
        streamlines: Streamlines<D>,
        time: f32,
        is_first: bool,
        emitted: Option<&Field>,
    ) {
        let (integrator, other_end) = (streamlines.integrator, streamlines.dt - time);
        let (solids, grid) = (integrator.sampler.solids(), integrator.sampler.grid());
        let Self { displacement: [x, y, z], allowance } = self;
        for_chunks!(grid, grid.cells, [x = x, y = y, z = z, out = allowance], |at| {
            let (centre, outputs) = (at.position(Site::Cell), [&mut *x, y, z]);
            let (mut so_far, mut allowed) = ([at.splat(0.0); D], at.splat(LONGEST_STRETCH));
            if is_first {
                allowed = allowed.keep(streamlines.are_clear(centre, time));
            } else {
                so_far = axes!(|axis| at.read(outputs[axis]));
                allowed = at.read(out);
            }
            let (from, mut is_valid) =
                (axes!(|axis| centre[axis] + so_far[axis]), at.trim(allowed).abs().gt(0.0));
            let (mut size, mut touches) = (allowed.abs(), allowed.lt(0.0));
            if is_valid.any() {
                if let Some(emitted) = emitted {
                    touches = touches
                        | Corners::new(Site::Cell, grid.confine(from)).value(grid, emitted).gt(0.0);
                }
                let moved = integrator.displacement(from, is_valid, time, other_end - time);
                so_far = axes!(|axis| so_far[axis] + moved[axis]);
                let to: [_; D] = axes!(|axis| centre[axis] + so_far[axis]);
                for axis in (0..D).filter(|&axis| !grid.periodic(axis)) {
                    is_valid = is_valid & to[axis].gt(0.0) & to[axis].lt(grid.length(axis));
                }
                if solids.any {
                    let inside = grid.confine(to);
                    let distance =
                        grid.read(&solids.distance, axes!(|axis| (inside[axis] + 0.5).floor()));
                    size =
                        Lanes::select(distance.lt(NEAR_SOLID), at.splat(STRETCH_NEAR_SOLID), size);
                    // The cells round a node that is in the fluid are all connected.
                    is_valid = is_valid & distance.gt(0.0) & streamlines.are_clear(to, other_end);
                }
            }
            at.write(out, Lanes::select(touches, -size, size).keep(is_valid));
            for (out, along) in outputs.into_iter().zip(so_far) {
                at.write(out, along);
            }
        });
        self.displacement[..D].iter_mut().for_each(|along| grid.mirror(Site::Cell, along));
        grid.fill_ghosts(Site::Cell, &mut self.allowance, |_, _| Ghost::Constant(0.0));
    }

    /// The images of a chunk of faces, which lie midway between those of their two cells.
    #[inline(always)]
    fn face_images<S: Simd, const D: usize>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        normal: usize,
    ) -> [Lanes<S>; D] {
        let (x, stride) = (at.position(Site::Face(normal)), grid.stride(normal));
        grid.confine(axes!(|axis| {
            let along = &self.displacement[axis];
            (at.load(along) + at.below(along, stride)).mul_add(at.splat(0.5), x[axis])
        }))
    }

    /// `∇ψᵀ u(ψ)` on a chunk of faces, and the faces on which that has a meaning.
    #[inline(always)]
    pub fn pull<S: Simd, const D: usize>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        normal: usize,
        faces: &Faces<D>,
    ) -> (Lanes<S>, Flags<S>) {
        let stride = grid.stride(normal);
        let stretch: [_; D] =
            axes!(|axis| at.load(&self.displacement[axis])
                - at.below(&self.displacement[axis], stride));
        let allowed = at.load(&self.allowance).abs().min(at.below(&self.allowance, stride).abs());
        let read = grid.interpolate(faces, self.face_images(at, grid, normal));
        let square = dot(stretch, stretch);
        let mut is_valid = square.less(allowed * allowed);
        if D == 3 {
            is_valid = is_valid & (square + stretch[normal] * 2.0 + 1.0).lt(LONGEST_IMAGE.powi(2));
        }
        (read[normal] + dot(stretch, read), is_valid)
    }

    /// Sets the nodes to 1 where every cell around has an image, or is behind a wall, and else to 0.
    pub fn mark_trusted<const D: usize>(&mut self, grid: &Grid<D>, trusted: &mut Field) {
        let rule = |axis: usize, end: usize| {
            if grid.sides[axis][end].is_wall() { Ghost::Even } else { Ghost::Constant(0.0) }
        };
        grid.fill_ghosts(Site::Cell, &mut self.allowance, rule);
        for_chunks!(grid, grid.extent(Site::Node), [out = trusted], |at| {
            let mut least = at.splat(1.0);
            for corner in 0..1 << D {
                least = least.min(at.below(&self.allowance, grid.corner(corner)).abs());
            }
            at.write(out, least);
        });
        grid.fill_ghosts(Site::Cell, &mut self.allowance, |_, _| Ghost::Constant(0.0));
    }

    /// The faces of a chunk whose images are nearest to a node that is `trusted`.
    #[inline(always)]
    pub fn ends_in<S: Simd, const D: usize>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
        normal: usize,
        trusted: &Field,
    ) -> Flags<S> {
        let images = self.face_images(at, grid, normal);
        grid.read(trusted, axes!(|axis| (images[axis] + 0.5).floor())).gt(0.0)
    }

    /// The cells around the images of a chunk of cells.
    #[inline(always)]
    pub fn corners<S: Simd, const D: usize>(
        &self,
        at: Chunk<S, D>,
        grid: &Grid<D>,
    ) -> Corners<Lanes<S>, D> {
        let x = at.position(Site::Cell);
        Corners::new(
            Site::Cell,
            grid.confine(axes!(|axis| x[axis] + at.load(&self.displacement[axis]))),
        )
    }
}
