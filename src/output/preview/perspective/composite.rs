//! Composites the fluid with the backdrop, the floor and the obstacles.

use std::sync::Arc;

use glam::Vec3A;

use super::backdrop::{self, Edges};
use super::camera::Camera;
use super::film::Film;
use super::layer::{Fragment, Hit, Layer};
use super::smoke::{self, Smoke};
use super::solids::Solids;
use super::sun::{self, Absorber};
use super::{glass, water};
use crate::grid::Lattice;
use crate::output::preview::colour_maps::flow::Flow;
use crate::output::preview::particles::dots::Dot;
use crate::output::preview::raster::picture::{Colour, Picture, from_bytes, pixel_centre};
use crate::output::preview::sampling::field::Field;
use crate::output::preview::sampling::ray::{Bounds, Ray};
use crate::simulation::Frame;
use crate::solids::ObstacleFrame;

/// The optical depth of a solid cell.
const SOLID_EXTINCTION: f32 = 4.0;
/// The factor on the smoke's extinction for sunlight. It is below 1 to imitate forward scattering.
const SHADOW_STRENGTH: f32 = 0.55;
/// How far off a surface its light is looked up, in cells, so that it does not shadow itself.
const SHADOW_OFFSET: f32 = 1.5;
/// The most samples in the shadows of solids alone.
const MAX_SHADOW_SAMPLES: f64 = 4e6;
/// Particles count as this many cells nearer to the eye, so that those on an obstacle stay visible.
const PARTICLE_DEPTH_BIAS: f32 = 0.5;
/// The visibility of a particle behind the liquid's surface.
const SUBMERGED_VISIBILITY: f32 = 0.45;

/// The parts of a picture that change only when the obstacles move.
pub(crate) struct StaticLayers {
    camera: Camera,
    lattice: Lattice,
    obstacles: Arc<ObstacleFrame>,
    /// The obstacles that are not glass.
    opaque: Arc<ObstacleFrame>,
    /// The unit vector towards the sun.
    sun: Vec3A,
    /// The opaque obstacles, prepared for tracing.
    solids: Option<Solids>,
    backdrop: Picture,
    floor_layer: Layer,
    solid_layer: Layer,
    glass_layer: Layer,
}

impl StaticLayers {
    /// Traces the static parts of a frame.
    pub fn new(frame: &Frame, camera: Camera) -> Self {
        let sun = sun::direction(&camera);
        let obstacles = &frame.obstacles;
        let cell_size = frame.lattice.cell_size;
        let glass_layer = match &obstacles.glass {
            Some(is_glass) => glass::trace(obstacles, is_glass, cell_size, &camera, sun),
            None => Layer::empty(&camera),
        };
        let opaque = match &obstacles.glass {
            Some(is_glass) => Arc::new(glass::opaque_part(obstacles, is_glass, cell_size)),
            None => Arc::clone(obstacles),
        };
        let solids = Solids::new(&opaque, cell_size, camera.domain());
        let solid_layer = match &solids {
            Some(solids) => {
                Layer::trace(&camera, solids.bounds(), |ray| solids.intersect(ray, sun))
            }
            None => Layer::empty(&camera),
        };
        Self {
            camera,
            lattice: frame.lattice,
            obstacles: Arc::clone(obstacles),
            opaque,
            sun,
            solids,
            backdrop: backdrop::paint(&camera),
            floor_layer: backdrop::trace_floor(&camera),
            solid_layer,
            glass_layer,
        }
    }

    /// Whether these layers are valid for a frame and a camera.
    pub fn matches(&self, frame: &Frame, camera: &Camera) -> bool {
        Arc::ptr_eq(&self.obstacles, &frame.obstacles)
            && self.lattice == frame.lattice
            && self.camera == *camera
    }

    /// Paints everything except the particles. Also returns the layers that can hide particles.
    pub fn paint(&self, frame: &Frame, has_particles: bool) -> (Picture, FrameLayers<'_>) {
        let density = frame.array("density").map(Field::on_cells);
        let light = self.sunlight(density.as_ref());
        let film = density.as_ref().map(|density| self.render_smoke(frame, density, &light));
        let surface = if let Some(distance) = liquid_distance(frame) {
            water::trace(&self.camera, &distance, self.sun, |ray| self.intersect(ray))
        } else if density.is_none() && !has_particles {
            self.trace_mid_plane(frame)
        } else {
            Layer::empty(&self.camera)
        };
        let layers = FrameLayers { statics: self, film, surface };
        let mut picture =
            Picture::from_rows(self.camera.size(), &|y, row| layers.composite(y, row, &light));
        backdrop::draw_edges(&mut picture, &self.camera, Edges::Near);
        (picture, layers)
    }

    /// The fraction of sunlight that reaches each cell. A vessel casts no shadow.
    fn sunlight(&self, density: Option<&Field>) -> Field<'static> {
        let casts_shadows = self.solids.as_ref().is_some_and(|solids| !solids.is_vessel());
        let Some(density) = density else {
            return if casts_shadows {
                self.shadows_of_solids()
            } else {
                Field::new([1; 3], vec![1.0].into())
            };
        };
        // A ray of sunlight crosses each level over a length of 1 / sun.y cells.
        let extinction = SHADOW_STRENGTH * smoke::extinction(&self.lattice) / self.sun.y;
        let mut absorbers = vec![Absorber { amount: density, extinction }];
        let solid_fraction = Field::sparse(self.opaque.fraction.clone());
        if casts_shadows {
            absorbers.push(Absorber { amount: &solid_fraction, extinction: SOLID_EXTINCTION });
        }
        sun::sweep(self.lattice.cells, self.sun, &absorbers)
    }

    /// The sunlight where there is no smoke. In a large domain it is found for blocks of cells.
    fn shadows_of_solids(&self) -> Field<'static> {
        let cells = self.lattice.cells.iter().product::<usize>() as f64;
        let size = (cells / MAX_SHADOW_SAMPLES).cbrt().ceil() as usize;
        let amount = &Field::block_means(&self.opaque.fraction, size);
        let absorber = Absorber { amount, extinction: SOLID_EXTINCTION * size as f32 };
        sun::sweep(amount.shape(), self.sun, &[absorber]).on_blocks(size)
    }

    fn render_smoke(&self, frame: &Frame, density: &Field, light: &Field) -> Film {
        let smoke = Smoke {
            density,
            temperature: frame.array("temperature").map(Field::on_cells),
            flame: frame.array("flame").map(Field::on_cells),
            light,
            extinction: smoke::extinction(&self.lattice),
        };
        Film::render(&self.camera, &smoke, &self.solid_layer)
    }

    /// What a ray meets first: an obstacle, the floor or the backdrop.
    fn intersect(&self, ray: Ray) -> Hit {
        if let Some(solids) = &self.solids
            && let Some(hit) = solids.intersect(ray, self.sun)
        {
            return hit;
        }
        backdrop::intersect(ray, self.camera.domain())
    }

    /// The flow in the plane halfway along z.
    fn trace_mid_plane(&self, frame: &Frame) -> Layer {
        let flow = Flow::new(frame, self.lattice.cells[2] / 2);
        let domain = self.camera.domain();
        let z = 0.5 * domain.max.z;
        let plane = Bounds { min: domain.min.with_z(z), max: domain.max.with_z(z) };
        Layer::trace(&self.camera, plane, |ray| {
            let point = ray.at(plane.span(ray)?.start);
            Some(Hit::emissive(point, flow.colour(point)))
        })
    }
}

/// The signed distance of a frame's liquid, in cells. The surface's finer level set is preferred.
fn liquid_distance(frame: &Frame) -> Option<Field<'static>> {
    let coarse = frame.liquid.as_ref()?;
    let fine = frame.surface.as_ref().and_then(|surface| surface.level.as_ref());
    let Lattice { cell_size, cells, .. } = frame.lattice;
    Some(match fine {
        Some(fine) => Field::distance_on_fine_nodes(fine, cell_size, cells[0]),
        None => Field::distance_on_cells(coarse, cell_size),
    })
}

/// One frame's fluid, with the static layers that it is composited with.
pub(crate) struct FrameLayers<'a> {
    statics: &'a StaticLayers,
    film: Option<Film>,
    /// The liquid, or the plane that shows the flow.
    surface: Layer,
}

impl FrameLayers<'_> {
    /// Fills row `y` of the picture.
    ///
    /// The background and the obstacles are each seen through their own depth of smoke, and only
    /// then mixed. That keeps an obstacle's outline sharp although the smoke is coarse.
    fn composite(&self, y: usize, row: &mut [Colour], light: &Field) {
        self.paint_background(y, row, light);
        self.paint_solids(y, row, light);
        self.paint_glass(y, row);
    }

    /// Paints the backdrop, the floor and the liquid, seen through all of the smoke.
    fn paint_background(&self, y: usize, row: &mut [Colour], light: &Field) {
        let StaticLayers { camera, backdrop, floor_layer, .. } = self.statics;
        let pixels = &backdrop.rgb.as_chunks().0[y * backdrop.width..];
        for (colour, &bytes) in row.iter_mut().zip(pixels) {
            *colour = from_bytes(bytes);
        }
        for fragment in floor_layer.row(y).iter().chain(self.surface.row(y)) {
            row[fragment.x] = row[fragment.x].lerp(lit_colour(fragment, light), fragment.coverage);
        }
        if let Some(film) = &self.film
            && film.window().rows.contains(&y)
        {
            let columns = film.window().columns.clone();
            let mut direction = camera.towards(pixel_centre(columns.start, y));
            for colour in &mut row[columns] {
                *colour = film.over_backdrop(direction, *colour);
                direction += camera.right();
            }
        }
    }

    /// Paints the opaque obstacles, seen through the liquid and the smoke in front of them.
    fn paint_solids(&self, y: usize, row: &mut [Colour], light: &Field) {
        for solid in self.statics.solid_layer.row(y) {
            let mut colour = lit_colour(solid, light);
            if let Some(surface) = self.in_front(&self.surface, [solid.x, y], solid.hit.point) {
                colour = colour.lerp(lit_colour(surface, light), surface.coverage);
            }
            if let Some(film) = &self.film {
                colour = film.over_solid(solid.hit.point - self.statics.camera.eye(), colour);
            }
            row[solid.x] = row[solid.x].lerp(colour, solid.coverage);
        }
    }

    fn paint_glass(&self, y: usize, row: &mut [Colour]) {
        for glass in self.statics.glass_layer.row(y) {
            let visibility = self.visibility_past_solids([glass.x, y], glass.hit.point);
            row[glass.x] = row[glass.x].lerp(glass.hit.shaded, glass.coverage * visibility);
        }
    }

    /// A layer's fragment at a pixel, if the fragment is nearer than a point.
    fn in_front<'a>(
        &self,
        layer: &'a Layer,
        pixel: [usize; 2],
        point: Vec3A,
    ) -> Option<&'a Fragment> {
        let camera = &self.statics.camera;
        layer.at(pixel).filter(|fragment| camera.depth(fragment.hit.point) < camera.depth(point))
    }

    /// The fraction of a pixel in which no opaque obstacle hides a point.
    fn visibility_past_solids(&self, pixel: [usize; 2], point: Vec3A) -> f32 {
        match self.in_front(&self.statics.solid_layer, pixel, point) {
            Some(solid) => 1.0 - solid.coverage,
            None => 1.0,
        }
    }

    /// The dot for a particle at a position in metres, unless the particle is behind the eye.
    pub fn project_particle(&self, position: [f32; 3]) -> Option<Dot> {
        let StaticLayers { camera, lattice, .. } = self.statics;
        let point = lattice.to_cells(Vec3A::from(position).as_dvec3()).as_vec3a();
        let is_ahead = camera.depth(point) > 0.0;
        if !is_ahead {
            return None;
        }
        let centre = camera.project(point);
        let pixel = centre.to_array().map(|coordinate| coordinate as usize);

        let biased_point = point - PARTICLE_DEPTH_BIAS * camera.forward();
        let mut visibility = self.visibility_past_solids(pixel, biased_point);
        if self.in_front(&self.surface, pixel, point).is_some() {
            visibility *= SUBMERGED_VISIBILITY;
        }
        if let Some(film) = &self.film {
            visibility *= film.visibility(point);
        }

        // The relative depth runs from 0 at the domain's nearest corner to 1 at its farthest.
        let sides = camera.domain().max;
        let domain_depth = sides.dot(camera.forward().abs());
        let relative_depth = 0.5 + (point - 0.5 * sides).dot(camera.forward()) / domain_depth;
        Some(Dot { centre, visibility, brightness: 1.15 - 0.6 * relative_depth })
    }
}

/// A fragment's colour under the sunlight that reaches it.
#[inline]
fn lit_colour(fragment: &Fragment, light: &Field) -> Colour {
    let hit = &fragment.hit;
    hit.colour(light.at(hit.point + SHADOW_OFFSET * hit.normal))
}
