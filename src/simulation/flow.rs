//! The velocity on the grid, the solids in it, and its interpolations.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::Array3;

use super::ObstacleFrame;
use crate::curl_flow::{CurlField, Method};
use crate::fluid::{Flip, SolidExtrapolation};
use crate::geometry::{Chambers, Shape, Solids, contour_closed, fill};
use crate::grid::parallel::join;
use crate::grid::simd::Scalar;
use crate::grid::{Faces, Grid, Lattice, Site, to_dvec3};
use crate::particles::{Interpolation, Rules, Sampler, Snapshot, Volume, Warp, trace};

pub(crate) struct FlowField<const D: usize> {
    pub lattice: Lattice,
    pub solids: Arc<Solids<D>>,
    pub chambers: Arc<Chambers<D>>,
    /// On faces, in m/s.
    pub velocity: Faces<D>,
    extrapolation: SolidExtrapolation<D>,
    pub curl: CurlField<D>,
    pub warp: Option<Warp<D>>,
    description: OnceLock<Arc<ObstacleFrame>>,
    /// The still obstacles' exact shapes, where they are known.
    pub shapes: Vec<Shape>,
    methods: Vec<Method>,
}

impl<const D: usize> FlowField<D> {
    /// A fluid at rest. Of Curl-Flow it builds only what the `interpolations` need.
    pub fn new(
        lattice: Lattice,
        solids: Arc<Solids<D>>,
        interpolations: impl Iterator<Item = Interpolation>,
    ) -> Self {
        let methods: Vec<_> = interpolations.filter_map(Interpolation::method).collect();
        Self {
            lattice,
            velocity: solids.grid.faces(),
            chambers: Arc::new(Chambers::new(solids.clone())),
            extrapolation: SolidExtrapolation::new(&solids),
            curl: CurlField::new(solids.clone(), &methods),
            warp: None,
            description: OnceLock::new(),
            shapes: Vec::new(),
            solids,
            methods,
        }
    }

    pub fn grid(&self) -> &Grid<D> {
        &self.solids.grid
    }

    /// The solids as they are written out.
    pub fn obstacles(&self) -> &Arc<ObstacleFrame> {
        self.description.get_or_init(|| describe(&self.lattice, &self.chambers))
    }

    /// In m³.
    pub fn solid_volume(&self) -> f64 {
        self.chambers.solid_volume * self.lattice.cell_volume()
    }

    /// Puts the solids elsewhere. The interpolants need [`Self::update_curl_flow`] after this.
    pub fn move_solids(&mut self, solids: Arc<Solids<D>>) {
        let ((extrapolation, chambers), curl) = join(
            || (SolidExtrapolation::new(&solids), Chambers::new(solids.clone())),
            || CurlField::new(solids.clone(), &self.methods),
        );
        self.description.take();
        self.chambers = Arc::new(chambers);
        self.extrapolation = extrapolation;
        self.curl = curl;
        self.solids = solids;
    }

    /// Gets one more interpolant ready.
    pub fn prepare(&mut self, interpolation: Interpolation) {
        if let Some(method) = interpolation.method().filter(|method| !self.methods.contains(method))
        {
            self.methods.push(method);
            self.curl = CurlField::new(self.solids.clone(), &self.methods);
            self.update_curl_flow();
        }
    }

    /// Continues the velocity into the solids and past the sides.
    pub fn extend_into_solids(&mut self) {
        self.extrapolation.apply(&self.solids, &mut self.velocity);
    }

    /// Brings the Curl-Flow interpolants up to date with the velocity.
    pub fn update_curl_flow(&mut self) {
        self.curl.update(&self.velocity);
    }

    pub fn snapshot(&self) -> Snapshot<'_, D> {
        Snapshot { velocity: &self.velocity, curl: &self.curl }
    }

    /// The flow during the coming step.
    pub fn sampler(&self, interpolation: Interpolation) -> Sampler<'_, D> {
        Sampler { warp: self.warp.as_ref(), ..Sampler::steady(interpolation, self.snapshot()) }
    }

    /// Lets FLIP particles in at the inflows, and moves all of them through a step.
    pub fn advect_particles(&self, flip: &mut Flip<D>, step: &Range<f64>) {
        let Flip { particles, inlets, interpolation, .. } = flip;
        self.with_volume(None, *interpolation, |volume| {
            inlets.iter().for_each(|inlet| inlet.emit(volume, step.clone(), particles));
        });
        let rules = Rules::plain(self.lattice.cell_size);
        trace(particles, &self.sampler(*interpolation), rules, (step.end - step.start) as f32);
    }

    /// Runs `body` on the part of a shape that is outside the obstacles, both as they are given and
    /// as the grid and an interpolant see them.
    pub fn with_volume<T>(
        &self,
        shape: Option<&Shape>,
        interpolation: Interpolation,
        body: impl FnOnce(Volume<D>) -> T,
    ) -> T {
        let sampler = Sampler::steady(interpolation, self.snapshot());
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
            for face in self.extrapolation.filled_faces(axis) {
                let point = self.grid().point(face);
                faces[[0, 1, 2].map(|axis| *point.get(axis).unwrap_or(&0))] =
                    solids.own_velocity(axis, face);
            }
            faces
        };
        (0..D).map(export).collect()
    }
}

/// The solids in scene units.
fn describe<const D: usize>(lattice: &Lattice, chambers: &Chambers<D>) -> Arc<ObstacleFrame> {
    let solids = &chambers.solids;
    let mut distance = solids.grid.export(Site::Node, &solids.distance);
    let fraction = solids.grid.export(Site::Cell, chambers.solid_shares());
    let mut mesh = if D == 2 { fill(distance.view()) } else { contour_closed(distance.view()) };
    mesh.vertices.iter_mut().for_each(|vertex| *vertex = lattice.to_scene(*vertex));
    distance *= lattice.cell_size as f32;
    Arc::new(ObstacleFrame { distance, fraction, mesh, moving: solids.velocity.is_some() })
}
