//! Drawings of a plane: fields in colour, streamlines, paths and shapes. Positions are in metres.

use colorous::Gradient;
use glam::{DVec2, UVec2};

use crate::geometry::Mesh;
use crate::output::preview::Picture;
use crate::reproduce::findings::{Image, png_in_base64};
use crate::reproduce::format::number;

/// The height of a colour scale with its labels, in pixels.
const SCALE_HEIGHT: u32 = 38;

pub(crate) struct Sketch {
    pixels_per_metre: f64,
    /// The width and height of the drawing, without its colour scale.
    pixels: UVec2,
    has_scale: bool,
    /// The elements drawn so far.
    svg: String,
}

/// A map from values to colours.
pub(crate) struct ColourScale {
    /// The value at the start of the gradient.
    pub min: f64,
    /// The value at the end of the gradient.
    pub max: f64,
    pub gradient: Gradient,
    /// The quantity, with its unit.
    pub label: &'static str,
}

impl Sketch {
    /// The colour of streamlines.
    pub const DARK: &str = "#123";

    /// A blank drawing of the rectangle from the origin to `size`. It is `width` pixels wide.
    pub fn new(size: DVec2, width: u32) -> Self {
        let pixels_per_metre = f64::from(width) / size.x;
        let pixels = (size * pixels_per_metre).round().as_uvec2();
        Self { pixels_per_metre, pixels, has_scale: false, svg: String::new() }
    }

    /// The position of each pixel's centre, in rows from the top.
    pub fn pixel_centres(&self) -> Vec<DVec2> {
        let mut centres = Vec::new();
        for y in (0..self.pixels.y).rev() {
            for x in 0..self.pixels.x {
                centres.push((UVec2::new(x, y).as_dvec2() + 0.5) / self.pixels_per_metre);
            }
        }
        centres
    }

    /// Colours the pixels by their values, which are in the order of [`Self::pixel_centres`], and
    /// draws the scale below them.
    pub fn shade(&mut self, values: &[f64], scale: &ColourScale) {
        let fractions: Vec<f64> =
            values.iter().map(|value| (value - scale.min) / (scale.max - scale.min)).collect();
        self.raster(0, self.pixels.y, scale.gradient, &fractions);
        self.draw_scale(scale);
    }

    fn draw_scale(&mut self, scale: &ColourScale) {
        let UVec2 { x: width, y: height } = self.pixels;
        let fractions: Vec<f64> = (0..width).map(|x| f64::from(x) / f64::from(width)).collect();
        self.raster(height + 6, 12, scale.gradient, &fractions);
        self.scale_label(2, "start", &number(scale.min));
        self.scale_label(width / 2, "middle", scale.label);
        self.scale_label(width - 2, "end", &number(scale.max));
        self.has_scale = true;
    }

    fn scale_label(&mut self, x: u32, alignment: &str, text: &str) {
        let y = self.pixels.y + SCALE_HEIGHT - 5;
        self.svg += &format!("<text x='{x}' y='{y}' text-anchor='{alignment}'>{text}</text>\n");
    }

    /// Embeds a picture as wide as the drawing, stretched to `height` pixels from the row `top`
    /// down. `fractions` gives each of its pixels' places along the gradient, from 0 to 1.
    fn raster(&mut self, top: u32, height: u32, gradient: Gradient, fractions: &[f64]) {
        let width = self.pixels.x as usize;
        let rgb = fractions
            .iter()
            .flat_map(|&fraction| gradient.eval_continuous(fraction).as_array())
            .collect();
        let png = png_in_base64(&Picture { width, height: fractions.len() / width, rgb });
        self.svg += &format!(
            "<image y='{top}' width='{width}' height='{height}' preserveAspectRatio='none' \
             href='data:image/png;base64,{png}'/>\n"
        );
    }

    pub fn line(&mut self, points: &[DVec2], colour: &str) {
        let path = self.path(points);
        self.svg += &format!("<path d='{path}' fill='none' stroke='{colour}'/>\n");
    }

    pub fn polygon(&mut self, corners: &[DVec2], colour: &str) {
        let path = self.path(corners);
        self.svg += &format!("<path d='{path}Z' fill='{colour}' stroke='{colour}'/>\n");
    }

    /// Draws dots that are `width` pixels across.
    pub fn dots(&mut self, points: &[DVec2], width: f64, colour: &str) {
        // A dot is a line of zero length with round caps.
        let dots: String = points.iter().map(|&point| self.path(&[point]) + "h0").collect();
        self.svg += &format!(
            "<path d='{dots}' stroke='{colour}' stroke-width='{width}' stroke-linecap='round'/>\n"
        );
    }

    /// Fills the triangles of a 2D scene's obstacles.
    pub fn solids(&mut self, mesh: &Mesh) {
        for &triangle in &mesh.triangles {
            self.polygon(&mesh.corners(triangle).map(|corner| corner.truncate()), "#99a");
        }
    }

    /// Draws short streamlines from a lattice of dots that are about `spacing` pixels apart.
    /// A streamline has `leftward_colour` if the flow at its dot goes to the left.
    pub fn streamlines(
        &mut self,
        spacing: f64,
        leftward_colour: &str,
        flow: &dyn Fn(DVec2) -> DVec2,
    ) {
        let seeds = self.lattice(spacing);
        for &seed in &seeds {
            let colour = if flow(seed).x < 0.0 { leftward_colour } else { Self::DARK };
            self.line(&self.streamline(seed, spacing, flow), colour);
        }
        self.dots(&seeds, 2.2, Self::DARK);
    }

    /// Evenly spread positions that are about `spacing` pixels apart.
    fn lattice(&self, spacing: f64) -> Vec<DVec2> {
        let size = self.pixels.as_dvec2();
        let counts = (size / spacing).as_uvec2();
        let mut positions = Vec::new();
        for row in 0..counts.y {
            for column in 0..counts.x {
                let fraction = (UVec2::new(column, row).as_dvec2() + 0.5) / counts.as_dvec2();
                positions.push(fraction * size / self.pixels_per_metre);
            }
        }
        positions
    }

    /// Follows the flow for `length` pixels, or up to a stagnation point, in Euler steps of half a
    /// pixel. Returns every fourth point.
    fn streamline(&self, seed: DVec2, length: f64, flow: &dyn Fn(DVec2) -> DVec2) -> Vec<DVec2> {
        let steps = (2.0 * length) as usize;
        let mut points = Vec::new();
        let mut position = seed;
        for step in 0..steps {
            if step.is_multiple_of(4) {
                points.push(position);
            }
            let Some(direction) = flow(position).try_normalize() else { break };
            position += direction * 0.5 / self.pixels_per_metre;
        }
        points
    }

    /// The SVG path through some points.
    fn path(&self, points: &[DVec2]) -> String {
        let coordinates: Vec<String> =
            points.iter().map(|&point| self.coordinates(point)).collect();
        format!("M{}", coordinates.join(" "))
    }

    /// A point in SVG's coordinates, which are pixels from the top left corner.
    fn coordinates(&self, point: DVec2) -> String {
        let x = point.x * self.pixels_per_metre;
        let y = f64::from(self.pixels.y) - point.y * self.pixels_per_metre;
        format!("{x:.1},{y:.1}")
    }
}

impl From<Sketch> for Image {
    fn from(sketch: Sketch) -> Self {
        let UVec2 { x: width, y: height } = sketch.pixels;
        let full_height = if sketch.has_scale { height + SCALE_HEIGHT } else { height };
        let elements = sketch.svg;
        Self::Svg(format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{full_height}' \
             viewBox='0 0 {width} {full_height}' font-family='sans-serif' font-size='13' \
             stroke-linejoin='round'>\n\
             <rect width='{width}' height='{full_height}' fill='#fff'/>\n{elements}\
             <rect width='{width}' height='{height}' fill='none' stroke='#555'/>\n</svg>\n"
        ))
    }
}
