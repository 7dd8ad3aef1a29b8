//! 2D pictures.

use glam::{Vec2, Vec3A};

use super::dots::Dot;
use super::field::Field;
use super::flow::Flow;
use super::glow;
use super::picture::{Colour, Picture, pixel_centre};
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
    pub(super) fn aspect(lattice: &Lattice) -> f32 {
        lattice.cells[0] as f32 / lattice.cells[1] as f32
    }

    /// The map to a picture of a width and height.
    pub(super) fn new(lattice: &Lattice, size: [usize; 2]) -> Self {
        let scale = |axis: usize| size[axis] as f32 / lattice.cells[axis] as f32;
        Self { lattice: *lattice, size, pixels_per_cell: Vec2::new(scale(0), scale(1)) }
    }

    /// How a particle at a position in metres appears.
    pub(super) fn place(&self, position: [f32; 3]) -> Dot {
        let point = self.lattice.to_cells(Vec3A::from(position).as_dvec3());
        let centre = self.flip(point.truncate().as_vec2() * self.pixels_per_cell);
        Dot { centre, visibility: 1.0, brightness: 1.0 }
    }

    /// Paints all but the particles.
    pub(super) fn paint(&self, frame: &Frame, has_particles: bool) -> Picture {
        let in_cells = |distance: Field| distance.in_cells(self.lattice.cell_size);
        let solid = in_cells(Field::on_nodes(&frame.obstacles.distance));
        let liquid = frame.liquid.as_ref().map(Field::on_cells).map(in_cells);
        let density = frame.array("density").map(Field::on_cells);
        let temperature = frame.array("temperature").map(Field::on_cells);
        let flame = frame.array("flame").map(Field::on_cells);
        let flow = (liquid.is_none() && density.is_none()).then(|| Flow::new(frame, 0));
        let flow_strength = if has_particles { FLOW_BEHIND_PARTICLES } else { 1.0 };
        let colour_at = |point: Vec3A| {
            let mut colour =
                flow.as_ref().map_or(AIR, |flow| AIR.lerp(flow.colour(point), flow_strength));
            if let Some(density) = &density {
                let heat = temperature.as_ref().map_or(0.0, |heat| heat.at(point)).clamp(0.0, 1.0);
                let opacity = 1.0 - (-2.4 * density.at(point).max(0.0)).exp();
                colour = colour.lerp(
                    if flame.is_some() { SOOT } else { COLD_SMOKE.lerp(HOT_SMOKE, heat) },
                    opacity,
                );
            }
            if let Some(flame) = flame.as_ref().map(|flame| flame.at(point)) {
                colour = colour.lerp(glow::colour(flame), 1.0 - (-6.0 * flame.max(0.0)).exp());
            }
            if let Some(liquid) = &liquid {
                let height = point.y / self.lattice.cells[1] as f32;
                let fill = DEEP_WATER.lerp(SHALLOW_WATER, (1.5 * height).min(1.0));
                colour = self.outlined(colour, liquid.at(point), fill, WATER_LINE);
            }
            self.outlined(colour, solid.at(point), SOLID, SOLID_LINE)
        };
        Picture::from_rows(self.size, &|y, row| {
            for (x, colour) in row.iter_mut().enumerate() {
                let point = self.flip(pixel_centre(x, y)) / self.pixels_per_cell;
                *colour = colour_at(point.extend(0.0).into());
            }
        })
    }

    /// Lays a shape with a line inside its edge over a colour, given its signed distance in cells.
    fn outlined(&self, behind: Colour, distance: f32, fill: Colour, line: Colour) -> Colour {
        // Distances are clamped to a few cells. Taking a cell for at least a pixel ensures that
        // the clamped value lies beyond the outline, however small the cells are drawn.
        let pixels = distance * self.pixels_per_cell.x.max(1.0);
        let coverage = |inset: f32| (0.5 - pixels - inset).clamp(0.0, 1.0);
        behind.lerp(line.lerp(fill, coverage(LINE_WIDTH)), coverage(0.0))
    }

    /// Rows count down and y counts up.
    fn flip(&self, pixel: Vec2) -> Vec2 {
        pixel.with_y(self.size[1] as f32 - pixel.y)
    }
}
