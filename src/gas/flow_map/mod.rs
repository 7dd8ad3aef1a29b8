//! Carries the velocity and the smoke over several steps at once, by a map of the cells' centres.
//!
//! Euler's equations keep the circulation round any loop that moves with the fluid. So if `ψ` takes each
//! point back to where it was when the velocity was `u₀`, the velocity now is
//!
//! ```text
//! u = ∇ψᵀ u₀(ψ) + Σ ∇ψₖᵀ fₖ(ψₖ) Δtₖ - ∇χ
//! ```
//!
//! for forces `f` and some `χ` (Nabizadeh et al. 2022). The steps in between need only a rough
//! velocity to trace the map through, the *guide* (after Sun et al. 2025), and `u₀` is interpolated
//! once for them all. The map is traced through Curl-Flow, so it keeps volumes and avoids solids.
//! Where it has no meaning, the guide stands: in cut faces, for fluid that has just come in, and where
//! neighbours have been torn far apart.

mod map;
mod smoke;

use self::map::Map;
use crate::fluid::{Projection, Streamlines};
use crate::gas::Smoke;
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Lanes, Mask, Real};
use crate::grid::{Faces, Field, Grid, Scratch, Site, assign, components_mut};
use crate::solids::Solids;

/// The most steps in a map.
pub(crate) const LONGEST_MAP: usize = 4;

/// The most steps in a map of some dimension. In 3D vortices stretch, which spoils a map sooner.
pub(crate) const fn longest_map(dimension: usize) -> usize {
    if dimension == 2 { LONGEST_MAP } else { LONGEST_MAP - 1 }
}

pub(crate) struct FlowMap<const D: usize> {
    /// The length of each step so far, in seconds. Between maps there are none.
    pub steps: Vec<f64>,
    /// `u₀`, with the forces' first half step.
    pub origin: Faces<D>,
    /// Where each step but the first begins: the last step's guide, and what forces then added to it.
    /// Once the map is traced they are working space.
    pub joints: [Joint<D>; LONGEST_MAP - 1],
    /// The scalars at the start, and 1 in the cells that sources or fire have changed since.
    pub first_smoke: Vec<Field>,
    pub emitted: Field,
    pub forth: Map,
    back: Map,
}

pub(crate) struct Joint<const D: usize> {
    pub guide: Faces<D>,
    pub kick: Faces<D>,
}

/// The guide at a map's end.
pub(crate) struct Guide<'a, const D: usize> {
    pub solids: &'a Solids<D>,
    pub velocity: &'a mut Faces<D>,
    /// Continues a velocity into the solids and past the sides.
    pub extend: &'a mut dyn FnMut(&mut Faces<D>),
}

impl<const D: usize> FlowMap<D> {
    pub fn new(grid: &Grid<D>, scalars: usize) -> Self {
        Self {
            steps: Vec::with_capacity(LONGEST_MAP),
            origin: grid.faces(),
            joints: std::array::from_fn(|_| Joint {
                guide: grid.faces(),
                kick: grid.sparse_faces(),
            }),
            first_smoke: (0..scalars).map(|_| grid.field()).collect(),
            emitted: grid.sparse_field(),
            forth: Map::new(grid),
            back: Map::new(grid),
        }
    }

    /// Starts a map from a velocity that has its ghosts.
    pub fn begin(&mut self, grid: &Grid<D>, velocity: &Faces<D>, smoke: &Smoke) {
        assign(&mut self.origin, velocity);
        for (first, scalar) in self.first_smoke.iter_mut().zip(&smoke.scalars) {
            first.assign(&scalar.values);
            grid.mirror(Site::Cell, first);
        }
        self.emitted.iter_mut().filter(|mark| **mark != 0.0).for_each(|mark| *mark = 0.0);
    }

    /// Working space. The first lasts until the map is traced back, and all until it has a second step.
    pub fn spare(&mut self) -> [&mut Faces<D>; 3] {
        let [first, second, ..] = &mut self.joints;
        [components_mut(&mut self.back.displacement), &mut first.guide, &mut second.guide]
    }

    /// The guide of the step that has just ended is to be kept here, before forces act on it.
    pub fn last_guide(&mut self) -> &mut Faces<D> {
        &mut self.joints[self.steps.len() - 1].guide
    }

    /// Notes what forces have added to that guide.
    pub fn note_kick(&mut self, grid: &Grid<D>, velocity: &Faces<D>) {
        let Joint { guide, kick } = &mut self.joints[self.steps.len() - 1];
        for (axis, kick) in kick.iter_mut().enumerate() {
            // Most scenes push along one axis in one place, and the rest then takes no memory.
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = kick], |at| {
                let gained = at.trim(at.load(&velocity[axis]) - at.load(&guide[axis]));
                if gained.abs().max(at.read(out).abs()).gt(0.0).any() {
                    at.write(out, gained);
                }
            });
        }
    }

    /// Adds a step of `dt` seconds to the map.
    pub fn extend(&mut self, streamlines: Streamlines<D>, dt: f64) {
        self.forth.trace_forth(streamlines, self.steps.is_empty());
        self.steps.push(dt);
    }

    /// Traces the centres back through step `number`, the last first. Its guide has these streamlines.
    /// `forces` gathers the path integral of the kicks.
    pub fn trace_back(
        &mut self,
        number: usize,
        streamlines: Streamlines<D>,
        forces: &mut Faces<D>,
    ) {
        let (grid, is_last) =
            (streamlines.integrator.sampler.grid(), number + 1 == self.steps.len());
        if is_last {
            grid.mirror(Site::Cell, &mut self.emitted);
        }
        self.back.trace_back(streamlines, is_last, &self.emitted);

        if is_last {
            forces.iter_mut().for_each(Field::clear);
        }
        let Some(Joint { kick, .. }) = number.checked_sub(1).map(|joint| &mut self.joints[joint])
        else {
            return;
        };
        let pushes = kick.each_ref().map(|kick| kick.iter().any(|&gained| gained != 0.0));
        for axis in (0..D).filter(|&axis| pushes[axis]) {
            grid.mirror(Site::Face(axis), &mut kick[axis]);
        }
        for (axis, sum) in forces.iter_mut().enumerate().filter(|_| pushes.contains(&true)) {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = sum], |at| {
                at.write(out, at.read(out) + self.back.pull(at, grid, axis, kick).0);
            });
        }
    }

    /// Replaces the guide by the mapped velocity, wherever there is one. It keeps the guide's
    /// divergence. `scratch` comes in with the path integral of the forces.
    pub fn map_velocity(
        &mut self,
        guide: Guide<D>,
        projection: &mut Projection<D>,
        scratch: &mut Scratch,
    ) {
        let Self {
            origin,
            joints: [Joint { guide: first, .. }, Joint { guide: error, .. }, ..],
            back,
            forth,
            ..
        } = self;
        let Guide { solids, velocity, extend } = guide;
        let (grid, (forces, trusted)) = (&solids.grid, scratch.faces_and_field::<D>());
        for axis in 0..D {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = &mut first[axis]], |at| {
                let (pulled, is_valid) = back.pull(at, grid, axis, origin);
                at.write(out, Lanes::select(is_valid, pulled, at.load(&velocity[axis])));
            });
        }
        extend(first);
        // Going there and back is `1 + E`, twice the error of one way (Kim et al. 2005). So the way
        // there is to be taken from `(1 + E)^-½ u₀ ≈ u₀ - ½ (E - ¾ E²) u₀`. That holds only where the
        // way back reads nothing of the guide's, which differs by a gradient.
        back.mark_trusted(grid, trusted);
        let way_back = |there: &Faces<D>, before: Option<&Faces<D>>, error: &mut Faces<D>| {
            for (axis, error) in error.iter_mut().enumerate() {
                for_chunks!(grid, grid.extent(Site::Face(axis)), [out = error], |at| {
                    let (returned, is_valid) = forth.pull(at, grid, axis, there);
                    let error = match before {
                        Some(origin) => (returned - at.load(&origin[axis])) * 0.5,
                        None => at.read(out) - (returned - at.read(out)) * 0.75,
                    };
                    at.write(out, error.keep(is_valid & forth.ends_in(at, grid, axis, trusted)));
                });
            }
            grid.mirror_faces(error);
        };
        way_back(first, Some(origin), error);
        for (axis, there) in origin.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = there], |at| {
                let (pulled, is_valid) = back.pull(at, grid, axis, error);
                at.write(out, pulled.keep(is_valid));
            });
        }
        grid.mirror_faces(origin);
        way_back(origin, None, error);
        // From here on `origin` is the difference from the guide, and `first` marks where there is one.
        for axis in 0..D {
            let (estimate, force) = (&first[axis][..], &mut forces[axis]);
            for_chunks!(
                grid,
                grid.extent(Site::Face(axis)),
                [out = &mut origin[axis], force = force],
                |at| {
                    let (pulled, is_valid) = back.pull(at, grid, axis, error);
                    let (mut least, mut most) = (at.load(estimate), at.load(estimate));
                    for stride in grid.strides() {
                        let (below, above) =
                            (at.below(estimate, stride), at.above(estimate, stride));
                        least = least.min(below.min(above));
                        most = most.max(below.max(above));
                    }
                    let mapped = (at.load(estimate) - pulled).max(least).min(most) + at.read(force);
                    let is_valid = is_valid & at.load(&solids.open[axis]).gt(0.0);
                    at.write(out, (mapped - at.load(&velocity[axis])).keep(is_valid));
                    at.write(force, at.load(&solids.open[axis]).keep(is_valid));
                }
            );
        }
        first.iter_mut().zip(forces).for_each(|(marks, weights)| marks.assign(weights));
        // The difference holds `∇χ`, which is as large as the velocity itself. Patching it into the
        // guide would turn that into vorticity along the seam, and an open side would take `χ` for a
        // pressure.
        projection.remove_gradient(first, origin, scratch);
        projection.assemble(solids, None, scratch);
        for (axis, faces) in velocity.iter_mut().enumerate() {
            for_chunks!(grid, grid.extent(Site::Face(axis)), [out = faces], |at| {
                at.write(out, at.read(out) + at.load(&origin[axis]));
            });
        }
    }
}
