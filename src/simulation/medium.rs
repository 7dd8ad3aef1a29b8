//! The flow that particles move through, with the solids in it.

use std::sync::Arc;

use ndarray::Array3;

use super::Obstacles;
use crate::curl_flow::{CurlField, Method};
use crate::fluid::Boundary;
use crate::geometry::{Chambers, Shape, Solids, contour_closed, fill, inside_fractions};
use crate::grid::simd::Scalar;
use crate::grid::{Faces, Grid, Lattice, Site, to_dvec3};
use crate::particles::{Interpolant, Sampler, Snapshot, Volume, Warp};
use crate::scene::Interpolation;

pub(crate) struct Medium<const D: usize> {
    pub lattice: Lattice,
    pub solids: Arc<Solids<D>>,
    pub chambers: Arc<Chambers<D>>,
    /// On faces, in m/s.
    pub velocity: Faces<D>,
    pub boundary: Boundary<D>,
    pub curl: CurlField<D>,
    pub warp: Option<Warp<D>>,
    /// The solids as they are written out.
    pub obstacles: Arc<Obstacles>,
    pub solid_volume: f64,
    /// The still obstacles' exact shapes, where they are known.
    pub shapes: Vec<Shape>,
    methods: Vec<Method>,
}

impl From<Interpolation> for Interpolant {
    fn from(interpolation: Interpolation) -> Self {
        match interpolation {
            Interpolation::CurlFlow => Self::Curl(Method::Smooth),
            Interpolation::CurlFlowMesh => Self::Curl(Method::Mesh),
            Interpolation::CurlFlowLinear => Self::Curl(Method::Linear),
            Interpolation::Linear => Self::Linear,
            Interpolation::Cubic => Self::Cubic,
            Interpolation::Conservative => Self::Conservative,
        }
    }
}

impl<const D: usize> Medium<D> {
    /// A fluid at rest that does the work of `interpolants`, and no other.
    pub fn new(
        lattice: Lattice,
        solids: Arc<Solids<D>>,
        interpolants: impl Iterator<Item = Interpolant>,
    ) -> Self {
        let methods: Vec<_> = interpolants.filter_map(Interpolant::method).collect();
        let (obstacles, solid_volume) = describe(&lattice, &solids);
        Self {
            lattice,
            velocity: solids.grid.faces(),
            chambers: Arc::new(Chambers::new(solids.clone(), obstacles.fraction.view())),
            boundary: Boundary::new(&solids),
            curl: CurlField::new(solids.clone(), &methods),
            warp: None,
            obstacles,
            solid_volume,
            shapes: Vec::new(),
            solids,
            methods,
        }
    }

    pub fn grid(&self) -> &Grid<D> {
        &self.solids.grid
    }

    /// Puts the solids elsewhere. The interpolants need [`Self::refresh`] after this.
    pub fn move_solids(&mut self, solids: Arc<Solids<D>>) {
        let ((boundary, description), curl) = rayon::join(
            || (Boundary::new(&solids), describe(&self.lattice, &solids)),
            || CurlField::new(solids.clone(), &self.methods),
        );
        (self.obstacles, self.solid_volume) = description;
        self.chambers = Arc::new(Chambers::new(solids.clone(), self.obstacles.fraction.view()));
        (self.boundary, self.curl, self.solids) = (boundary, curl, solids);
    }

    /// Gets one more interpolant ready.
    pub fn prepare(&mut self, interpolant: Interpolant) {
        if let Some(method) = interpolant.method().filter(|method| !self.methods.contains(method)) {
            self.methods.push(method);
            self.curl = CurlField::new(self.solids.clone(), &self.methods);
            self.refresh();
        }
    }

    /// Continues the velocity into the solids and past the sides.
    pub fn extend(&mut self) {
        self.boundary.extend_velocity(&self.solids, &mut self.velocity);
    }

    /// Brings the Curl-Flow interpolants up to date with the velocity.
    pub fn refresh(&mut self) {
        self.curl.update(&self.velocity);
    }

    pub fn snapshot(&self) -> Snapshot<'_, D> {
        Snapshot { velocity: &self.velocity, curl: &self.curl }
    }

    /// The flow during the coming step.
    pub fn sampler(&self, interpolant: Interpolant) -> Sampler<'_, D> {
        Sampler { warp: self.warp.as_ref(), ..Sampler::steady(interpolant, self.snapshot()) }
    }

    /// Runs `body` on the part of a shape that is outside the obstacles, both as they are given and
    /// as the grid and an interpolant see them.
    pub fn with_volume<T>(
        &self,
        shape: Option<&Shape>,
        interpolant: Interpolant,
        body: impl FnOnce(Volume<D>) -> T,
    ) -> T {
        let sampler = Sampler::steady(interpolant, self.snapshot());
        let clearance = |x: [Scalar; D]| {
            let seen =
                self.solids.distance_at(x).value.0.min(sampler.distance(x, Scalar(0.0)).value.0);
            let position = self.lattice.to_scene(to_dvec3(Scalar::unwrap(x)));
            let exact =
                self.shapes.iter().map(|shape| shape.distance(position) / self.lattice.cell_size);
            if (0.0..1.0).contains(&seen) { exact.fold(seen, f64::min) } else { seen }
        };
        body(Volume { lattice: &self.lattice, shape, solids: &self.solids, clearance: &clearance })
    }

    /// The velocity on each axis's faces, with the solids' own on closed ones.
    pub fn export_velocity(&self) -> Vec<Array3<f32>> {
        let export = |axis: usize| {
            let (site, solids) = (Site::Face(axis), &self.solids);
            let mut faces = self.grid().export(site, &self.velocity[axis]);
            for face in self.boundary.filled_faces(axis) {
                let point = self.grid().point(face);
                faces[[0, 1, 2].map(|axis| *point.get(axis).unwrap_or(&0))] =
                    solids.velocity.as_ref().map_or(0.0, |own| own[axis][face]);
            }
            faces
        };
        (0..D).map(export).collect()
    }
}

/// The solids in scene units, and their volume.
fn describe<const D: usize>(lattice: &Lattice, solids: &Solids<D>) -> (Arc<Obstacles>, f64) {
    let mut distance = solids.grid.export(Site::Node, &solids.distance);
    let fraction = inside_fractions(distance.view());
    let volume = fraction.fold(0.0, |sum, &share| sum + f64::from(share)) * lattice.cell_volume();
    let mut mesh = if D == 2 { fill(distance.view()) } else { contour_closed(distance.view()) };
    mesh.vertices.iter_mut().for_each(|vertex| *vertex = lattice.to_scene(*vertex));
    distance *= lattice.cell_size as f32;
    (Arc::new(Obstacles { distance, fraction, mesh, moving: solids.velocity.is_some() }), volume)
}
