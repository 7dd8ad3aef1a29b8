//! 2D pictures.

use glam::{Vec2, Vec3A};

use super::colour_maps::flame::flame_colour;
use super::colour_maps::flow::Flow;
use super::particles::dots::Dot;
use super::raster::picture::{Colour, Picture, pixel_centre};
use super::sampling::field::Field;
use crate::grid::Lattice;
use crate::simulation::Frame;

const AIR: Colour = Colour::new(0.065, 0.078, 0.108);
const COLD_SMOKE: Colour = Colour::new(0.90, 0.94, 1.0);
const HOT_SMOKE: Colour = Colour::new(1.0, 0.80, 0.56);
const SOOT: Colour = Colour::new(0.42, 0.42, 0.45);
const SHALLOW_WATER: Colour = Colour::new(0.20, 0.60, 0.82);
const DEEP_WATER: Colour = Colour::new(0.07, 0.33, 0.60);
const WATER_LINE: Colour = Colour::new(0.76, 0.93, 1.0);
const SOLID: Colour = Colour::new(0.33, 0.36, 0.42);
const SOLID_LINE: Colour = Colour::new(0.62, 0.66, 0.73);
/// The width of outlines, in pixels.
const LINE_WIDTH: f32 = 1.3;
/// How strongly the flow shows behind particles, which matter more.
const FLOW_BEHIND_PARTICLES: f32 = 0.25;

/// The map between a 2D domain and the picture that it fills.
pub(super) struct FlatView {
    lattice: Lattice,
    size: [usize; 2],
    pixels_per_cell: Vec2,
}

impl FlatView {
    /// The domain's width over its height.
    pub fn aspect(lattice: &Lattice) -> f32 {
        lattice.cells[0] as f32 / lattice.cells[1] as f32
    }

    /// The map to a picture of a width and height.
    pub fn new(lattice: &Lattice, size: [usize; 2]) -> Self {
        let scale = |axis: usize| size[axis] as f32 / lattice.cells[axis] as f32;
        Self { lattice: *lattice, size, pixels_per_cell: Vec2::new(scale(0), scale(1)) }
    }

    /// The dot for a particle at a position in metres.
    pub fn project_particle(&self, position: [f32; 3]) -> Dot {
        let point = self.lattice.to_cells(Vec3A::from(position).as_dvec3());
        let centre = self.flip(point.truncate().as_vec2() * self.pixels_per_cell);
        Dot { centre, visibility: 1.0, brightness: 1.0 }
    }

    /// Paints everything except the particles.
    pub fn paint(&self, frame: &Frame, has_particles: bool) -> Picture {
        let fields = Fields::new(frame, has_particles);
        Picture::from_rows(self.size, &|y, row| {
            for (x, colour) in row.iter_mut().enumerate() {
                let point = self.flip(pixel_centre(x, y)) / self.pixels_per_cell;
                *colour = self.colour_at(&fields, point.extend(0.0).into());
            }
        })
    }

    /// The colour at a point: the gas, then the liquid over it, and then the solids.
    #[inline]
    fn colour_at(&self, fields: &Fields, point: Vec3A) -> Colour {
        let mut colour = fields.gas_colour(point);
        if let Some(liquid) = &fields.liquid {
            let height = point.y / self.lattice.cells[1] as f32;
            let fill = DEEP_WATER.lerp(SHALLOW_WATER, (1.5 * height).min(1.0));
            // A film on the floor lies under the lowest cells' centres.
            let below_centres = (0.5 - point.y).max(0.0);
            colour = self.outlined(colour, liquid.at(point) - below_centres, fill, WATER_LINE);
        }
        self.outlined(colour, fields.solid.at(point), SOLID, SOLID_LINE)
    }

    /// Lays a filled shape over the colour `behind`, with a line just inside the shape's edge.
    /// `distance` is the signed distance to the shape, in cells.
    fn outlined(&self, behind: Colour, distance: f32, fill: Colour, line: Colour) -> Colour {
        // Distances are clamped to a few cells. Taking a cell for at least a pixel ensures that
        // the clamped value lies beyond the outline, however small the cells are drawn.
        let pixels = distance * self.pixels_per_cell.x.max(1.0);
        let coverage = |inset: f32| (0.5 - pixels - inset).clamp(0.0, 1.0);
        behind.lerp(line.lerp(fill, coverage(LINE_WIDTH)), coverage(0.0))
    }

    /// Converts between the picture's rows, which count down, and y, which counts up.
    fn flip(&self, pixel: Vec2) -> Vec2 {
        pixel.with_y(self.size[1] as f32 - pixel.y)
    }
}

/// The fields that a 2D picture shows.
struct Fields<'a> {
    /// The signed distance to the obstacles, in cells.
    solid: Field<'static>,
    /// The signed distance to the liquid, in cells.
    liquid: Option<Field<'static>>,
    density: Option<Field<'a>>,
    temperature: Option<Field<'a>>,
    flame: Option<Field<'a>>,
    /// The velocity is shown only if there is neither liquid nor smoke.
    flow: Option<Flow>,
    flow_opacity: f32,
}

impl<'a> Fields<'a> {
    fn new(frame: &'a Frame, has_particles: bool) -> Self {
        let cell_size = frame.lattice.cell_size;
        let density = frame.array("density").map(Field::on_cells);
        let shows_flow = frame.liquid.is_none() && density.is_none();
        Self {
            solid: Field::distance_on_nodes(&frame.obstacles.distance, cell_size),
            liquid: frame.liquid.as_ref().map(|liquid| Field::distance_on_cells(liquid, cell_size)),
            density,
            temperature: frame.array("temperature").map(Field::on_cells),
            flame: frame.array("flame").map(Field::on_cells),
            flow: shows_flow.then(|| Flow::new(frame, 0)),
            flow_opacity: if has_particles { FLOW_BEHIND_PARTICLES } else { 1.0 },
        }
    }

    /// The colour of the air at a point, with its flow, smoke and flame.
    #[inline]
    fn gas_colour(&self, point: Vec3A) -> Colour {
        /// The optical depth of smoke of unit density.
        const SMOKE_EXTINCTION: f32 = 2.4;
        /// The optical depth of a flame of unit strength.
        const FLAME_EXTINCTION: f32 = 6.0;
        let mut colour = AIR;
        if let Some(flow) = &self.flow {
            colour = colour.lerp(flow.colour(point), self.flow_opacity);
        }
        if let Some(density) = &self.density {
            let opacity = 1.0 - (-SMOKE_EXTINCTION * density.at(point).max(0.0)).exp();
            colour = colour.lerp(self.smoke_colour(point), opacity);
        }
        if let Some(flame) = &self.flame {
            let strength = flame.at(point);
            let opacity = 1.0 - (-FLAME_EXTINCTION * strength.max(0.0)).exp();
            colour = colour.lerp(flame_colour(strength), opacity);
        }
        colour
    }

    #[inline]
    fn smoke_colour(&self, point: Vec3A) -> Colour {
        if self.flame.is_some() {
            return SOOT;
        }
        let temperature = self.temperature.as_ref().map_or(0.0, |field| field.at(point));
        COLD_SMOKE.lerp(HOT_SMOKE, temperature.clamp(0.0, 1.0))
    }
}
