//! The velocity on the grid, the solids in it, and its interpolations.

use std::array::from_fn;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use ndarray::Array3;

use super::displaced_flux::ShellSolver;
use crate::curl_flow::{CurlField, Method};
use crate::fluid::{Inflows, SolidExtrapolation};
use crate::geometry::Shape;
use crate::grid::parallel::{join, over_range};
use crate::grid::simd::Scalar;
use crate::grid::{Direction, Faces, Grid, Lattice, Side, Site, to_dvec3};
use crate::particles::{Inlet, Interpolation, Particles, Sampler, Snapshot, Volume};
use crate::solids::{Chambers, ObstacleFrame, Placement, Solids, Warp};

const FACES_PER_TASK: usize = 1 << 10;

pub(crate) struct FlowField<const D: usize> {
    lattice: Lattice,
    /// On faces, in m/s.
    velocity: Faces<D>,
    inflows: Inflows<D>,

    placement: Placement<D>,
    /// The still obstacles' exact shapes, where they are known.
    exact_shapes: Vec<Shape>,
    extrapolation: SolidExtrapolation<D>,
    /// The placement in scene units. It is made when a frame first asks for it.
    obstacle_frame: OnceLock<Arc<ObstacleFrame>>,

    curl: CurlField<D>,
    /// The Curl-Flow methods that `curl` is kept ready for.
    methods: Vec<Method>,
    curl_is_current: bool,
    /// Made when a solid first deforms.
    shell_solver: Option<Box<ShellSolver<D>>>,
}

impl<const D: usize> FlowField<D> {
    /// A fluid at rest. Of Curl-Flow it builds only what the `interpolations` need.
    pub fn new(
        lattice: Lattice,
        placement: Placement<D>,
        interpolations: &[Interpolation],
    ) -> Self {
        let solids = placement.chambers.solids();
        let methods: Vec<_> =
            interpolations.iter().filter_map(|interpolation| interpolation.method()).collect();
        Self {
            lattice,
            velocity: solids.grid().faces(),
            inflows: Inflows::default(),
            exact_shapes: Vec::new(),
            extrapolation: SolidExtrapolation::new(solids),
            obstacle_frame: OnceLock::new(),
            curl: CurlField::new(solids.clone(), &methods),
            methods,
            curl_is_current: false,
            shell_solver: None,
            placement,
        }
    }

    pub fn with_inflows(self, inflows: Inflows<D>) -> Self {
        Self { inflows, ..self }
    }

    pub fn with_exact_shapes(self, exact_shapes: Vec<Shape>) -> Self {
        Self { exact_shapes, ..self }
    }

    pub fn lattice(&self) -> &Lattice {
        &self.lattice
    }

    /// In metres.
    pub fn cell_size(&self) -> f64 {
        self.lattice.cell_size
    }

    pub fn grid(&self) -> &Grid<D> {
        self.solids().grid()
    }

    /// Cloning the `Arc` keeps the present solids while the flow moves on to others.
    pub fn solids(&self) -> &Arc<Solids<D>> {
        self.placement.chambers.solids()
    }

    pub fn chambers(&self) -> &Arc<Chambers<D>> {
        &self.placement.chambers
    }

    pub fn has_moving_solids(&self) -> bool {
        self.placement.warp.is_some()
    }

    /// The still obstacles' exact shapes, where they are known.
    pub fn exact_shapes(&self) -> &[Shape] {
        &self.exact_shapes
    }

    /// The solids as they are written out.
    pub fn obstacle_frame(&self) -> &Arc<ObstacleFrame> {
        self.obstacle_frame.get_or_init(|| {
            let glass = self.placement.glass.as_ref();
            Arc::new(ObstacleFrame::new(&self.lattice, self.chambers(), glass))
        })
    }

    /// In m³.
    pub fn solid_volume(&self) -> f64 {
        self.chambers().solid_volume() * self.lattice.cell_volume()
    }

    /// On faces, in m/s.
    pub fn velocity(&self) -> &Faces<D> {
        &self.velocity
    }

    /// Curl-Flow does not follow a change until [`Self::update_curl_flow`].
    pub fn velocity_mut(&mut self) -> &mut Faces<D> {
        &mut self.velocity
    }

    /// For stages that change the velocity while they read the solids.
    pub fn solids_and_velocity(&mut self) -> (&Solids<D>, &mut Faces<D>) {
        (self.placement.chambers.solids(), &mut self.velocity)
    }

    /// For stages that change the velocity while they read the inflows.
    pub fn inflows_and_velocity(&mut self) -> (&Inflows<D>, &mut Faces<D>) {
        (&self.inflows, &mut self.velocity)
    }

    pub fn inflows(&self) -> &Inflows<D> {
        &self.inflows
    }

    pub fn inflows_mut(&mut self) -> &mut Inflows<D> {
        &mut self.inflows
    }

    pub fn curl(&self) -> &CurlField<D> {
        &self.curl
    }

    pub fn curl_mut(&mut self) -> &mut CurlField<D> {
        &mut self.curl
    }

    /// Puts the solids elsewhere. Curl-Flow then has only distances until [`Self::update_curl_flow`].
    pub(super) fn move_solids(&mut self, placement: Placement<D>) {
        let solids = placement.chambers.solids();
        let (extrapolation, curl) = join(
            || SolidExtrapolation::new(solids),
            || CurlField::without_flux(solids.clone(), &self.methods),
        );
        self.extrapolation = extrapolation;
        self.obstacle_frame = OnceLock::new();
        self.placement = placement;
        self.curl = curl;
    }

    /// Takes solids that are in the same place as the present ones, but have another velocity.
    pub(super) fn change_solid_velocity(&mut self, solids: Solids<D>, warp: Warp<D>) {
        let solids = Arc::new(solids);
        self.placement.chambers = Arc::new(self.chambers().with_solids(solids.clone()));
        self.placement.warp = Some(warp);
        self.curl.set_solids(solids);
    }

    /// Carries the velocity round moving solids back along their motion, by so many seconds.
    pub(super) fn carry_back_with_solids(&mut self, seconds: f64) {
        let Some(warp) = &self.placement.warp else { return };
        let grid = *self.grid();
        let sampler = self.sampler(Interpolation::Linear, seconds);
        let carried: [_; D] = from_fn(|axis| {
            let site = Site::Face(axis);
            let is_reached = |_, face: usize| (warp.reach[face] > 0.0).then_some(face as u32);
            let faces = grid.collect_in(warp.window.within(grid.extent(site)), is_reached);
            let values = over_range(0..faces.len(), FACES_PER_TASK, &|numbers| {
                let points = faces[numbers].iter().map(|&face| grid.point(face as usize));
                let points: Vec<_> = points.map(|point| site.position(point)).collect();
                let positions = from_fn(|n| points.iter().map(|x| x[n] as f32).collect());
                sampler
                    .velocities(&positions)
                    .iter()
                    .map(|velocity| velocity[axis])
                    .collect::<Vec<_>>()
            });
            faces.into_iter().zip(values)
        });
        for (field, faces) in self.velocity.iter_mut().zip(carried) {
            for (face, value) in faces {
                field[face as usize] = value;
            }
        }
        self.impose_sides();
        self.fill_ghosts();
    }

    /// Sets the velocity through the sides that prescribe it.
    pub fn impose_sides(&mut self) {
        self.inflows.impose_sides(self.placement.chambers.grid(), &mut self.velocity);
    }

    /// Continues the velocity past the sides.
    pub fn fill_ghosts(&mut self) {
        self.inflows.fill_ghosts(self.placement.chambers.grid(), &mut self.velocity);
    }

    /// Continues the velocity into the solids and past the sides.
    pub fn extend_into_solids(&mut self) {
        self.extrapolation.apply(self.placement.chambers.solids(), &mut self.velocity);
        self.fill_ghosts();
        self.curl_is_current = false;
    }

    /// Gives another velocity this flow's boundary values: on the sides, in the solids and past the sides.
    pub fn impose_boundaries_on(&mut self, other: &mut Faces<D>) {
        let solids = self.placement.chambers.solids();
        self.inflows.impose_sides(solids.grid(), other);
        self.extrapolation.apply(solids, other);
        self.inflows.fill_ghosts(solids.grid(), other);
    }

    /// Brings the Curl-Flow interpolants up to date with the velocity.
    pub fn update_curl_flow(&mut self) {
        let Placement { chambers, shell, .. } = &self.placement;
        if self.curl.has_smooth_ramp() && !shell.is_empty() {
            let solver = self
                .shell_solver
                .get_or_insert_with(|| Box::new(ShellSolver::new(chambers.grid())));
            chambers.solids().init_displaced_flux(|| solver.displaced_flux(chambers, shell));
        }
        self.curl.update(&self.velocity);
        self.curl_is_current = true;
    }

    /// Makes an interpolation ready for the present velocity, even if the scene does not use it.
    pub fn prepare(&mut self, interpolation: Interpolation) {
        if let Some(method) = interpolation.method()
            && !self.methods.contains(&method)
        {
            self.methods.push(method);
            self.curl = CurlField::new(self.solids().clone(), &self.methods);
            self.curl_is_current = false;
        }
        if !self.curl_is_current {
            self.update_curl_flow();
        }
    }

    pub fn snapshot(&self) -> Snapshot<'_, D> {
        Snapshot { velocity: &self.velocity, curl: &self.curl }
    }

    /// The flow during a step. `solids_time` is the time within the step, in seconds from its start,
    /// for which the solids are placed.
    pub fn sampler(&self, interpolation: Interpolation, solids_time: f64) -> Sampler<'_, D> {
        Sampler::steady(interpolation, self.snapshot())
            .with_warp(self.placement.warp.as_ref(), solids_time as f32)
    }

    /// Adds the particles that inflow sides bring into a volume during a step.
    pub fn emit_at_inflows(
        &self,
        volume: Volume<D>,
        per_cell: f64,
        step: &Range<f64>,
        particles: &mut Particles<D>,
    ) {
        for direction in Direction::all::<D>() {
            let Side::Inflow(velocity) = self.grid().side(direction) else { continue };
            if let Some(profile) = self.inflows.profile_on(direction) {
                let velocity_at = |x| profile.at(x);
                let inlet =
                    Inlet::with_profile(direction, profile.max_inflow_speed(), &velocity_at);
                inlet.emit(volume, per_cell, step.clone(), particles);
            } else {
                let inlet = Inlet::uniform(direction, from_fn(|axis| velocity[axis]));
                inlet.emit(volume, per_cell, step.clone(), particles);
            }
        }
    }

    /// Runs `body` on the part of a shape, or of the whole domain, in which particles may start. That
    /// is outside the obstacles as the scene gives them, as the grid has them, and as an interpolation
    /// sees them.
    pub fn with_volume<T>(
        &self,
        shape: Option<&Shape>,
        interpolation: Interpolation,
        body: impl FnOnce(Volume<D>) -> T,
    ) -> T {
        let solids = self.solids();
        let sampler = Sampler::steady(interpolation, self.snapshot());
        let clearance = |x: [Scalar; D]| {
            let on_grid = solids.distance_at(x).value.0;
            let mut clearance = on_grid.min(sampler.distance(x, Scalar(0.0)).value.0);
            if (0.0..1.0).contains(&clearance) {
                let position = self.lattice.to_scene(to_dvec3(Scalar::unwrap(x)));
                for shape in &self.exact_shapes {
                    clearance = clearance.min(shape.distance(position) / self.cell_size());
                }
            }
            clearance
        };
        body(Volume { lattice: &self.lattice, shape, solids, clearance: &clearance })
    }

    /// The velocity on each axis's faces, with the solids' own on closed faces.
    pub fn export_velocity(&self) -> Vec<Array3<f32>> {
        let grid = self.grid();
        let mut components = Vec::new();
        for axis in 0..D {
            let mut faces = grid.export(Site::Face(axis), &self.velocity[axis]);
            let support = self.velocity[axis].support();
            for face in self.extrapolation.filled_faces(axis).filter(|&face| support.holds(face)) {
                let mut point = [0; 3];
                point[..D].copy_from_slice(&grid.point(face));
                faces[point] = self.solids().own_velocity(axis, face);
            }
            components.push(faces);
        }
        components
    }

    /// Frees all but the velocity.
    pub(super) fn into_velocity(self) -> Faces<D> {
        self.velocity
    }
}
