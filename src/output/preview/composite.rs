//! 3D pictures: the backdrop, floor and obstacles, and the fluid composited with them.

use std::sync::Arc;

use glam::{Vec2, Vec3A};

use super::camera::{Bounds, Camera, Ray};
use super::dots::Dot;
use super::field::Field;
use super::flow::Flow;
use super::layer::{Hit, Layer, Patch};
use super::picture::{Colour, Picture, from_bytes, pixel_centre};
use super::smoke::{self, Film, Smoke};
use super::solids::Solids;
use super::{glass, sun, water};
use crate::grid::Lattice;
use crate::simulation::{Frame, ObstacleFrame};

const ZENITH: Colour = Colour::new(0.055, 0.067, 0.094);
const NADIR: Colour = Colour::new(0.125, 0.145, 0.185);
const FLOOR: Colour = Colour::new(0.27, 0.295, 0.34);
const EDGE: Colour = Colour::new(0.62, 0.70, 0.82);
/// The optical depth of a solid cell.
const SOLID_EXTINCTION: f32 = 4.0;
/// Sunlight's share of the smoke's extinction. Less than all stands in for forward scattering.
const SHADOW_STRENGTH: f32 = 0.55;
/// How far off a surface its light is looked up, in cells, so that it does not shadow itself.
const SHADOW_OFFSET: f32 = 1.5;

/// All of a picture that changes only when the obstacles move.
pub(super) struct StaticLayers {
    camera: Camera,
    lattice: Lattice,
    obstacles: Arc<ObstacleFrame>,
    /// Those that are not glass, and the picture of the others.
    opaque: Arc<ObstacleFrame>,
    glass: Layer,
    sun: Vec3A,
    solids: Option<Solids>,
    backdrop: Picture,
    floor: Layer,
    solid_layer: Layer,
}

impl StaticLayers {
    /// Traces the still parts of a frame.
    pub(super) fn new(frame: &Frame, camera: Camera) -> Self {
        let sun = sun::direction(&camera);
        let (opaque, glass) = match &frame.obstacles.glass {
            Some(is_glass) => {
                let (opaque, layer) =
                    glass::split(&frame.obstacles, is_glass, frame.lattice.cell_size, &camera, sun);
                (Arc::new(opaque), layer)
            }
            None => (Arc::clone(&frame.obstacles), Layer::empty(&camera)),
        };
        let solids = Solids::new(&opaque, frame.lattice.cell_size, camera.domain);
        let solid_layer = match &solids {
            Some(solids) => Layer::trace(&camera, solids.bounds, |ray| solids.see(ray, sun)),
            None => Layer::empty(&camera),
        };
        let mut backdrop = Picture::from_rows(camera.size, &|y, row| {
            row.fill(ZENITH.lerp(NADIR, y as f32 / camera.size[1] as f32));
        });
        draw_edges(&mut backdrop, &camera, Edges::Far);
        let ground = Bounds { max: camera.domain.max.with_y(0.0), ..camera.domain };
        Self {
            camera,
            lattice: frame.lattice,
            obstacles: Arc::clone(&frame.obstacles),
            opaque,
            glass,
            sun,
            solids,
            backdrop,
            floor: Layer::trace(&camera, ground, |ray| see_floor(ray, camera.domain)),
            solid_layer,
        }
    }

    /// Whether [`Self::new`] would make the same layers of these.
    pub(super) fn matches(&self, frame: &Frame, camera: &Camera) -> bool {
        Arc::ptr_eq(&self.obstacles, &frame.obstacles)
            && self.lattice == frame.lattice
            && self.camera == *camera
    }

    /// Paints all but the particles, and tells what hides those.
    pub(super) fn paint(&self, frame: &Frame, has_particles: bool) -> (Picture, FrameLayers<'_>) {
        let density = frame.array("density").map(Field::on_cells);
        let light = self.light(density.as_ref());
        let film = density.as_ref().map(|density| {
            let temperature = frame.array("temperature").map(Field::on_cells);
            let extinction = smoke::extinction(&self.lattice);
            let flame = frame.array("flame").map(Field::on_cells);
            let smoke = Smoke { density, temperature, flame, light: &light, extinction };
            Film::render(&self.camera, &smoke, &self.solid_layer)
        });
        let surface = match &frame.liquid {
            Some(liquid) => {
                let fine = frame.surface.as_ref().and_then(|surface| surface.level.as_ref());
                let distance = fine.map_or_else(
                    || Field::on_cells(liquid),
                    |level| Field::on_fine_nodes(level, self.lattice.cells[0]),
                );
                let distance = distance.in_cells(self.lattice.cell_size);
                water::trace(&self.camera, &distance, self.sun, |ray| self.see(ray))
            }
            None if density.is_none() && !has_particles => self.mid_plane(frame),
            None => Layer::empty(&self.camera),
        };
        let layers = FrameLayers { statics: self, film, surface };
        let mut picture =
            Picture::from_rows(self.camera.size, &|y, row| layers.composite(y, row, &light));
        draw_edges(&mut picture, &self.camera, Edges::Near);
        (picture, layers)
    }

    fn light(&self, density: Option<&Field>) -> Field<'static> {
        let fraction = Field::on_cells(&self.opaque.fraction);
        let casts_shadow = self.solids.as_ref().is_some_and(|solids| !solids.is_vessel());
        let strength = SHADOW_STRENGTH * smoke::extinction(&self.lattice) / self.sun.y;
        let mut absorbers = Vec::from_iter(density.map(|density| (density, strength)));
        absorbers.extend(casts_shadow.then_some((&fraction, SOLID_EXTINCTION)));
        sun::sweep(self.lattice.cells, self.sun, &absorbers)
    }

    /// What a ray meets first: an obstacle, the floor or the backdrop.
    fn see(&self, ray: Ray) -> Hit {
        let domain = self.camera.domain;
        (self.solids.as_ref().and_then(|solids| solids.see(ray, self.sun)))
            .or_else(|| see_floor(ray, domain))
            .unwrap_or_else(|| Hit::emissive(ray.at(domain.max.length()), NADIR))
    }

    /// The flow in the plane halfway along z.
    fn mid_plane(&self, frame: &Frame) -> Layer {
        let flow = Flow::new(frame, self.lattice.cells[2] / 2);
        let domain = self.camera.domain;
        let z = 0.5 * domain.max.z;
        let plane = Bounds { min: domain.min.with_z(z), max: domain.max.with_z(z) };
        Layer::trace(&self.camera, plane, |ray| {
            let point = ray.at(plane.span(ray)?[0]);
            Some(Hit::emissive(point, flow.colour(point)))
        })
    }
}

/// One frame's fluid, with the static layers that it is composited with.
pub(super) struct FrameLayers<'a> {
    statics: &'a StaticLayers,
    film: Option<Film>,
    /// The liquid, or the plane that shows the flow.
    surface: Layer,
}

impl FrameLayers<'_> {
    /// Fills a row. What is beside an obstacle and the obstacle itself are each seen through their
    /// own smoke and only then mixed, which keeps the outline sharp though the smoke is coarse.
    fn composite(&self, y: usize, row: &mut [Colour], light: &Field) {
        let StaticLayers { camera, backdrop, floor, solid_layer, .. } = self.statics;
        let lit = |hit: &Hit| hit.colour(light.at(hit.point + SHADOW_OFFSET * hit.normal));
        let cover = |colour: Colour, patch: &Patch| colour.lerp(lit(&patch.hit), patch.coverage);
        let pixels = &backdrop.rgb.as_chunks().0[y * backdrop.width..];
        for (colour, &bytes) in row.iter_mut().zip(pixels) {
            *colour = from_bytes(bytes);
        }
        for patch in floor.rows[y].iter().chain(&self.surface.rows[y]) {
            row[patch.x] = cover(row[patch.x], patch);
        }
        if let Some(film) = self.film.as_ref().filter(|film| film.window[1].contains(&y)) {
            let columns = film.window[0].clone();
            let mut direction = camera.towards(pixel_centre(columns.start, y));
            for colour in &mut row[columns] {
                *colour = film.over_backdrop(direction, *colour);
                direction += camera.right;
            }
        }
        for patch in &solid_layer.rows[y] {
            let mut colour = lit(&patch.hit);
            if let Some(surface) = self.in_front(&self.surface, [patch.x, y], patch.hit.point) {
                colour = cover(colour, surface);
            }
            if let Some(film) = &self.film {
                colour = film.over_solid(patch.hit.point - camera.eye, colour);
            }
            row[patch.x] = row[patch.x].lerp(colour, patch.coverage);
        }
        for patch in &self.statics.glass.rows[y] {
            let hidden = self
                .in_front(solid_layer, [patch.x, y], patch.hit.point)
                .map_or(0.0, |solid| solid.coverage);
            row[patch.x] = row[patch.x].lerp(patch.hit.shaded, patch.coverage * (1.0 - hidden));
        }
    }

    /// A layer's patch at a pixel, if it is nearer than a point.
    fn in_front<'a>(&self, layer: &'a Layer, pixel: [usize; 2], point: Vec3A) -> Option<&'a Patch> {
        let camera = &self.statics.camera;
        layer.at(pixel).filter(|patch| camera.depth(patch.hit.point) < camera.depth(point))
    }

    /// How a particle at a position in metres appears, unless it is behind the eye.
    pub(super) fn place(&self, position: [f32; 3]) -> Option<Dot> {
        /// Particles on an obstacle's surface count as this many cells in front of it.
        const LIFT: f32 = 0.5;
        const THROUGH_WATER: f32 = 0.45;
        let StaticLayers { camera, lattice, solid_layer, .. } = self.statics;
        let point = lattice.to_cells(Vec3A::from(position).as_dvec3()).as_vec3a();
        let centre: Vec2 = (camera.depth(point) > 0.0).then(|| camera.project(point))?;
        let pixel = centre.to_array().map(|coordinate| coordinate as usize);
        let solid = self.in_front(solid_layer, pixel, point - LIFT * camera.forward);
        let visibility = solid.map_or(1.0, |patch| 1.0 - patch.coverage)
            * self.in_front(&self.surface, pixel, point).map_or(1.0, |_| THROUGH_WATER)
            * self.film.as_ref().map_or(1.0, |film| film.visibility(point));
        let reach = camera.domain.max.dot(camera.forward.abs());
        let farness = 0.5 + (point - 0.5 * camera.domain.max).dot(camera.forward) / reach;
        Some(Dot { centre, visibility, brightness: 1.15 - 0.6 * farness })
    }
}

/// The domain's bottom from above, faintly tiled to show perspective and refraction.
fn see_floor(ray: Ray, domain: Bounds) -> Option<Hit> {
    let point = ray.at(-ray.origin.y / ray.direction.y).with_y(0.0);
    let inside = ray.direction.y < 0.0 && point.clamp(domain.min, domain.max) == point;
    inside.then(|| {
        let tile = (point * (8.0 / domain.max.x.max(domain.max.z))).as_ivec3();
        let colour = FLOOR * if (tile.x + tile.z) % 2 == 0 { 1.0 } else { 0.93 };
        Hit { point, normal: Vec3A::ZERO, shaded: 0.55 * colour, sunlit: 0.45 * colour }
    })
}

/// The near edges of the domain belong to a face that is turned to the eye.
#[derive(PartialEq)]
enum Edges {
    Near,
    Far,
}

fn draw_edges(picture: &mut Picture, camera: &Camera, edges: Edges) {
    let corners = camera.domain.corners();
    for (bits, &from) in corners.iter().enumerate() {
        let faces_eye = |axis: usize| (camera.eye[axis] > from[axis]) == (bits >> axis & 1 == 1);
        for axis in (0..3).filter(|axis| bits >> axis & 1 == 0) {
            let is_near = faces_eye((axis + 1) % 3) || faces_eye((axis + 2) % 3);
            if is_near == (edges == Edges::Near) {
                let ends = [from, corners[bits | 1 << axis]].map(|end| camera.project(end));
                picture.line(ends, EDGE, 0.16);
            }
        }
    }
}
