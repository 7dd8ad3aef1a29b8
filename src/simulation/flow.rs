//! The velocity on the grid, the solids in it, and its interpolations.

use std::mem::replace;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glam::DVec3;
use ndarray::Array3;

use super::ObstacleFrame;
use super::placement::Placement;
use super::shell::Shell;
use crate::curl_flow::{CurlField, Method};
use crate::fluid::{Flip, Inflows, SolidExtrapolation};
use crate::geometry::{Shape, contour_closed, fill};
use crate::grid::parallel::join;
use crate::grid::simd::Scalar;
use crate::grid::{Faces, Field, Grid, Lattice, Side, Site, from_dvec3, to_dvec3};
use crate::particles::{Inlet, Interpolation, Particles, Rules, Sampler, Snapshot, Volume, trace};
use crate::solids::{Chambers, Solids, Warp};

pub(crate) struct FlowField<const D: usize> {
    pub lattice: Lattice,
    pub solids: Arc<Solids<D>>,
    pub chambers: Arc<Chambers<D>>,
    /// On faces, in m/s.
    pub velocity: Faces<D>,
    pub inflows: Inflows<D>,
    pub extrapolation: SolidExtrapolation<D>,
    pub curl: CurlField<D>,
    pub warp: Option<Warp<D>>,
    shell: Shell<D>,
    /// 1 on the nodes whose nearest obstacle is glass, if any is.
    glass: Option<Field>,
    description: OnceLock<Arc<ObstacleFrame>>,
    /// The still obstacles' exact shapes, where they are known.
    pub shapes: Vec<Shape>,
    methods: Vec<Method>,
    curl_is_current: bool,
}

/// The interpolants from before the solids last moved.
pub(super) struct Midway<const D: usize> {
    pub curl: CurlField<D>,
    pub warp: Option<Warp<D>>,
}

impl<const D: usize> FlowField<D> {
    /// A fluid at rest. Of Curl-Flow it builds only what the `interpolations` need.
    pub(super) fn new(
        lattice: Lattice,
        Placement { chambers, warp, shell, glass }: Placement<D>,
        interpolations: impl Iterator<Item = Interpolation>,
    ) -> Self {
        let solids = chambers.solids.clone();
        let methods: Vec<_> = interpolations.filter_map(Interpolation::method).collect();
        Self {
            lattice,
            velocity: solids.grid.faces(),
            chambers,
            extrapolation: SolidExtrapolation::new(&solids),
            curl: CurlField::new(solids.clone(), &methods),
            inflows: Inflows::default(),
            warp,
            shell: Shell::new(shell),
            glass,
            description: OnceLock::new(),
            shapes: Vec::new(),
            solids,
            methods,
            curl_is_current: false,
        }
    }

    pub fn grid(&self) -> &Grid<D> {
        &self.solids.grid
    }

    /// The solids as they are written out.
    pub fn obstacles(&self) -> &Arc<ObstacleFrame> {
        self.description
            .get_or_init(|| describe(&self.lattice, &self.chambers, self.glass.as_ref()))
    }

    /// In m³.
    pub fn solid_volume(&self) -> f64 {
        self.chambers.solid_volume * self.lattice.cell_volume()
    }

    /// Puts the solids elsewhere. The interpolants need [`Self::update_curl_flow`] after this.
    pub(super) fn move_solids(
        &mut self,
        Placement { chambers, warp, shell, glass }: Placement<D>,
    ) -> Midway<D> {
        let solids = chambers.solids.clone();
        let (extrapolation, curl) = join(
            || SolidExtrapolation::new(&solids),
            || CurlField::without_flux(solids.clone(), &self.methods),
        );
        self.description.take();
        self.shell.cells = shell;
        self.glass = glass;
        self.chambers = chambers;
        self.extrapolation = extrapolation;
        self.solids = solids;
        Midway { curl: replace(&mut self.curl, curl), warp: replace(&mut self.warp, warp) }
    }

    /// Takes solids that are where the present ones are, and move otherwise.
    pub(super) fn change_solid_velocity(&mut self, solids: Arc<Solids<D>>, warp: Warp<D>) {
        self.chambers = Arc::new(self.chambers.with(solids.clone()));
        self.curl.solids = solids.clone();
        self.solids = solids;
        self.warp = Some(warp);
    }

    /// Gets an interpolant ready, with the present velocity.
    pub fn prepare(&mut self, interpolation: Interpolation) {
        if let Some(method) = interpolation.method().filter(|method| !self.methods.contains(method))
        {
            self.methods.push(method);
            self.curl = CurlField::new(self.solids.clone(), &self.methods);
            self.curl_is_current = false;
        }
        if !self.curl_is_current {
            self.update_curl_flow();
        }
    }

    /// Sets the velocity through the sides that prescribe it.
    pub fn impose_sides(&mut self) {
        self.inflows.impose_sides(&self.solids.grid, &mut self.velocity);
    }

    pub fn fill_ghosts(&mut self) {
        self.inflows.fill_ghosts(&self.solids.grid, &mut self.velocity);
    }

    /// Continues the velocity into the solids and past the sides.
    pub fn extend_into_solids(&mut self) {
        self.extrapolation.apply(&self.solids, &mut self.velocity);
        self.fill_ghosts();
        self.curl_is_current = false;
    }

    /// Brings the Curl-Flow interpolants up to date with the velocity.
    pub fn update_curl_flow(&mut self) {
        if self.curl.smooth.is_some() && !self.shell.cells.is_empty() {
            self.solids.displaced_flux.get_or_init(|| self.shell.flux(&self.chambers));
        }
        self.curl.update(&self.velocity);
        self.curl_is_current = true;
    }

    pub fn snapshot(&self) -> Snapshot<'_, D> {
        Snapshot { velocity: &self.velocity, curl: &self.curl }
    }

    /// The flow during a step. The solids are where they are `epoch` seconds into it.
    pub fn sampler(&self, interpolation: Interpolation, epoch: f64) -> Sampler<'_, D> {
        Sampler {
            warp: self.warp.as_ref(),
            epoch: epoch as f32,
            ..Sampler::steady(interpolation, self.snapshot())
        }
    }

    /// Lets FLIP particles in at the inflows, and moves all of them through a step.
    pub fn advect_particles(&self, flip: &mut Flip<D>, step: &Range<f64>, epoch: f64) {
        let Flip { particles, pattern, interpolation, .. } = flip;
        self.with_volume(None, *interpolation, |volume| {
            self.admit(volume, pattern.per_cell() as f64, step, particles);
        });
        let rules = Rules::plain(self.lattice.cell_size);
        trace(
            particles,
            &self.sampler(*interpolation, epoch),
            rules,
            (step.end - step.start) as f32,
        );
    }

    /// Adds the particles that inflows bring into a volume during a step.
    pub fn admit(
        &self,
        volume: Volume<D>,
        per_cell: f64,
        step: &Range<f64>,
        particles: &mut Particles<D>,
    ) {
        for (axis, end, side) in self.grid().each_side() {
            let Side::Inflow(velocity) = side else { continue };
            let (speed, velocity) = (
                velocity[axis] * (1.0 - 2.0 * end as f32),
                std::array::from_fn(|axis| velocity[axis]),
            );
            let inlet = Inlet { axis, end, speed: speed.max(0.0), velocity, profile: None };
            match self.inflows.on(axis, end) {
                None => inlet.emit(volume, per_cell, step.clone(), particles),
                Some(profile) => Inlet {
                    speed: profile.most_inflow(),
                    profile: Some(&|x| profile.at(x)),
                    ..inlet
                }
                .emit(volume, per_cell, step.clone(), particles),
            }
        }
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
pub(super) fn describe<const D: usize>(
    lattice: &Lattice,
    chambers: &Chambers<D>,
    glass: Option<&Field>,
) -> Arc<ObstacleFrame> {
    let solids = &chambers.solids;
    let mut distance = solids.grid.export(Site::Node, &solids.distance);
    let fraction = solids.grid.export(Site::Cell, chambers.solid_shares());
    let mut mesh = if D == 2 { fill(distance.view()) } else { contour_closed(distance.view()) };
    let velocity = solid_velocities(solids, &mesh.vertices);
    mesh.vertices.iter_mut().for_each(|vertex| *vertex = lattice.to_scene(*vertex));
    distance *= lattice.cell_size as f32;
    let glass = glass.map(|glass| solids.grid.export(Site::Node, glass));
    Arc::new(ObstacleFrame {
        distance,
        fraction,
        mesh,
        velocity,
        glass,
        moving: solids.velocity.is_some(),
    })
}

/// The solids' velocity at points of their surface, which are given in cells. There is none unless they move.
pub(super) fn solid_velocities<const D: usize>(
    solids: &Solids<D>,
    points: &[DVec3],
) -> Vec<[f32; 3]> {
    let Some(own) = &solids.velocity else { return Vec::new() };
    let at = |&x: &DVec3| {
        to_dvec3(Scalar::unwrap(solids.grid.interpolate(own, Scalar::point(from_dvec3(x)))))
            .as_vec3()
            .into()
    };
    points.iter().map(at).collect()
}
