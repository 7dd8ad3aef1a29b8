//! The Curl-Flow velocities of one staggered field.

use std::sync::Arc;

use super::mesh::MeshRamp;
use super::smooth::{Holes, SmoothRamp};
use crate::grid::chunk::for_chunks;
use crate::grid::simd::{Mask, Real, axes};
use crate::grid::spline::{Jet, Spline};
use crate::grid::{Faces, Field, Site, from_dvec3, to_dvec3};
use crate::solids::Solids;

/// Where the multilinear distance is larger, the mesh is more than a cell away.
const MESH_REACH: f32 = 1.75;

/// Which potential's curl to take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Quadratic splines with the smooth ramp: continuous, and slides along solids at full speed.
    #[default]
    Smooth,
    /// The paper's method: quadratic splines, ramped to the solids' marching-cubes surface.
    Mesh,
    /// Multilinear splines and no ramp: the velocity jumps between cells and enters cut cells' solid.
    Linear,
}

/// A flux, with the ramps that the methods in use need.
///
/// The splines commute with the curl, so the curl of the interpolated potential is a spline of the
/// flux itself, with 12 taps a component (6 in 2D). Only the ramps need a potential.
pub(crate) struct CurlField<const D: usize> {
    solids: Arc<Solids<D>>,
    /// Face velocity times open area.
    flux: Faces<D>,
    smooth: Option<SmoothRamp<D>>,
    mesh: Option<MeshRamp<D>>,
    /// Whether any method reads the field.
    in_use: bool,
}

/// Both ramps of a [`CurlField`], and the flux that they follow.
pub(crate) struct Ramps<'a, const D: usize> {
    pub flux: &'a Faces<D>,
    pub smooth: &'a mut SmoothRamp<D>,
    pub mesh: &'a mut MeshRamp<D>,
}

impl<const D: usize> CurlField<D> {
    /// A fluid at rest, ready for `methods`. If there are no methods, updates cost nothing.
    pub fn new(solids: Arc<Solids<D>>, methods: &[Method]) -> Self {
        Self { flux: solids.grid().faces(), ..Self::without_flux(solids, methods) }
    }

    /// A field that gives only distances until its first update, and so allocates no flux yet.
    pub fn without_flux(solids: Arc<Solids<D>>, methods: &[Method]) -> Self {
        let mut smooth = None;
        if solids.any() && methods.contains(&Method::Smooth) {
            smooth = Some(SmoothRamp::new(&solids, &[]));
        }
        let mut mesh = None;
        if solids.any() && methods.contains(&Method::Mesh) {
            mesh = Some(MeshRamp::new(&solids));
        }
        let flux = std::array::from_fn(|_| Field::default());
        Self { solids, flux, smooth, mesh, in_use: !methods.is_empty() }
    }

    #[inline(always)]
    pub fn solids(&self) -> &Arc<Solids<D>> {
        &self.solids
    }

    /// The velocity times the open area on each face, as of the last update.
    #[inline(always)]
    pub fn flux(&self) -> &Faces<D> {
        &self.flux
    }

    pub fn has_smooth_ramp(&self) -> bool {
        self.smooth.is_some()
    }

    pub fn mesh_ramp(&self) -> Option<&MeshRamp<D>> {
        self.mesh.as_ref()
    }

    /// Both ramps, if the field has both. Experiments time their updates separately.
    pub fn ramps_mut(&mut self) -> Option<Ramps<'_, D>> {
        Some(Ramps { flux: &self.flux, smooth: self.smooth.as_mut()?, mesh: self.mesh.as_mut()? })
    }

    /// Takes solids that differ from the present ones only in their velocity. The ramps depend on
    /// the geometry, and are kept.
    pub fn set_solids(&mut self, solids: Arc<Solids<D>>) {
        self.solids = solids;
    }

    /// Follows a new velocity.
    pub fn update(&mut self, velocity: &Faces<D>) {
        if !self.in_use {
            return;
        }
        let solids = &self.solids;
        let grid = solids.grid();
        if self.flux[0].is_empty() {
            self.flux = grid.faces();
        }
        for (axis, flux) in self.flux.iter_mut().enumerate() {
            for_chunks!(
                grid,
                velocity[axis].active(grid.extent(Site::Face(axis))),
                [out = flux],
                |at| {
                    at.write(out, solids.flux(at, velocity, axis, 0));
                }
            );
        }
        grid.mirror_faces(&mut self.flux);
        if let Some(ramp) = &mut self.smooth {
            ramp.update(&self.flux, solids.displaced_flux().or(solids.velocity()));
        }
        if let Some(ramp) = &mut self.mesh {
            ramp.update(&self.flux);
        }
    }

    /// Cells in which the smooth ramp has met a flux that it could lead neither through nor round a solid.
    pub fn leaks(&self) -> &[usize] {
        self.smooth.as_ref().map_or(&[], SmoothRamp::leaks)
    }

    /// How the smooth ramp treats narrow holes. No other state carries over between updates.
    pub fn holes(&self) -> Vec<Holes> {
        self.smooth.as_ref().map_or(Vec::new(), SmoothRamp::holes)
    }

    /// Restores the state that [`Self::holes`] returned.
    pub fn recall_holes(&mut self, holes: &[Holes]) {
        if self.smooth.is_some() {
            self.smooth = Some(SmoothRamp::new(&self.solids, holes));
        }
    }

    /// The velocity at a point of the domain.
    #[inline(always)]
    pub fn velocity<R: Real>(&self, method: Method, x: [R; D]) -> [R; D] {
        let grid = self.solids.grid();
        let spline =
            if method == Method::Linear { Spline::stepped(x) } else { Spline::quadratic(x) };
        let smooth = if method == Method::Smooth { self.smooth.as_ref() } else { None };
        let (mut velocity, support) = spline.gather(
            grid,
            #[inline(always)]
            |at| {
                let support = match smooth {
                    Some(ramp) => ramp.support(at),
                    None => x[0].zero(),
                };
                (spline.vector(at, &self.flux), support)
            },
        );
        if let Some(ramp) = smooth
            && support.gt(0.0).any()
        {
            let correction = x[0].out_of_line(
                #[inline(always)]
                move || ramp.correction(&Spline::quadratic(x), support.gt(0.0)),
            );
            velocity = axes!(|axis| velocity[axis] - correction[axis]);
        }
        if method == Method::Mesh
            && let Some(ramp) = &self.mesh
        {
            velocity = x[0].out_of_line(
                #[inline(always)]
                move || self.add_mesh_correction(ramp, x, velocity),
            );
        }
        velocity
    }

    /// The mesh ramp is not vectorised, so each lane near the surface is corrected on its own.
    #[inline(always)]
    fn add_mesh_correction<R: Real>(
        &self,
        ramp: &MeshRamp<D>,
        x: [R; D],
        mut velocity: [R; D],
    ) -> [R; D] {
        let is_near = self.solids.distance_at(x).value.lt(MESH_REACH);
        for lane in is_near.lanes() {
            let correction = ramp.correction(x.map(|x| x.lane(lane)));
            for axis in 0..D {
                let corrected = velocity[axis].lane(lane) + correction[axis];
                velocity[axis].set_lane(lane, corrected);
            }
        }
        velocity
    }

    /// The signed distance to the surface that a method respects.
    #[inline(always)]
    pub fn distance<R: Real>(&self, method: Method, x: [R; D]) -> Jet<R, D> {
        if method == Method::Smooth
            && let Some(ramp) = &self.smooth
        {
            return ramp.distance(&Spline::quadratic(x));
        }
        let mut distance = self.solids.distance_at(x);
        if method == Method::Mesh
            && let Some(ramp) = &self.mesh
        {
            for lane in distance.value.abs().lt(MESH_REACH).lanes() {
                let point = to_dvec3(x.map(|x| x.lane(lane)));
                if let Some(closest) = ramp.surface().closest_point(point, 2.0) {
                    distance.value.set_lane(lane, closest.distance);
                    let normal: [f64; D] = from_dvec3(closest.normal);
                    for axis in 0..D {
                        distance.gradient[axis].set_lane(lane, normal[axis]);
                    }
                }
            }
        }
        distance
    }
}
