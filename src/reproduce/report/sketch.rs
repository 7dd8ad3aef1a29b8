//! Drawings of a plane: fields in colour, streamlines, paths and shapes. Positions are in metres.

use colorous::Gradient;
use glam::{DVec2, UVec2};

use crate::geometry::Mesh;
use crate::output::preview::Picture;
use crate::reproduce::findings::{Image, number, png_in_base64};

/// The height of a colour scale with its labels, in pixels.
const SCALE_HEIGHT: u32 = 38;

pub(crate) struct Sketch {
    /// Pixels a metre.
    zoom: f64,
    pixels: UVec2,
    has_scale: bool,
    svg: String,
}

impl Sketch {
    /// The colour of streamlines.
    pub const DARK: &str = "#123";

    /// A blank drawing from the origin to `size`, that is `width` pixels wide.
    pub fn new(size: DVec2, width: u32) -> Self {
        let zoom = f64::from(width) / size.x;
        let pixels = (size * zoom).round().as_uvec2();
        Self { zoom, pixels, has_scale: false, svg: String::new() }
    }

    /// The pixels' centres, in rows from the top.
    pub fn samples(&self) -> Vec<DVec2> {
        let UVec2 { x: width, y: height } = self.pixels;
        let pixels = (0..height).rev().flat_map(|y| (0..width).map(move |x| UVec2::new(x, y)));
        pixels.map(|pixel| (pixel.as_dvec2() + 0.5) / self.zoom).collect()
    }

    /// Colours the pixels by their values, and adds the scale below.
    pub fn shade(&mut self, values: &[f64], [low, high]: [f64; 2], colours: Gradient, label: &str) {
        let UVec2 { x: width, y: height } = self.pixels;
        let shares = values.iter().map(|value| (value - low) / (high - low));
        self.raster(0, height, colours, shares.collect());
        self.raster(height + 6, 12, colours, (0..width).map(|x| x as f64 / width as f64).collect());
        let marks = [
            (2, "start", number(low)),
            (width / 2, "middle", label.to_owned()),
            (width - 2, "end", number(high)),
        ];
        for (x, anchor, text) in marks {
            let y = height + SCALE_HEIGHT - 5;
            self.svg += &format!("<text x='{x}' y='{y}' text-anchor='{anchor}'>{text}</text>\n");
        }
        self.has_scale = true;
    }

    fn raster(&mut self, top: u32, height: u32, colours: Gradient, shares: Vec<f64>) {
        let width = self.pixels.x as usize;
        let rgb = shares.iter().flat_map(|&share| colours.eval_continuous(share).as_array());
        let png =
            png_in_base64(&Picture { width, height: shares.len() / width, rgb: rgb.collect() });
        self.svg += &format!(
            "<image y='{top}' width='{width}' height='{height}' preserveAspectRatio='none' \
             href='data:image/png;base64,{png}'/>\n"
        );
    }

    pub fn line(&mut self, points: &[DVec2], colour: &str) {
        self.svg += &format!("<path d='{}' fill='none' stroke='{colour}'/>\n", self.path(points));
    }

    pub fn polygon(&mut self, corners: &[DVec2], colour: &str) {
        self.svg +=
            &format!("<path d='{}Z' fill='{colour}' stroke='{colour}'/>\n", self.path(corners));
    }

    pub fn dots(&mut self, points: impl Iterator<Item = DVec2>, width: f64, colour: &str) {
        let dots: String = points.map(|point| self.path(&[point]) + "h0").collect();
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

    /// Draws a short piece of streamline from each of some even seeds, `spacing` pixels apart. It
    /// starts at a dot, and has the colour `leftward` if the flow there goes to the left.
    pub fn streaks(&mut self, spacing: f64, leftward: &str, flow: &dyn Fn(DVec2) -> DVec2) {
        let size = self.pixels.as_dvec2();
        let counts = (size / spacing).as_uvec2();
        let seed =
            |n| (UVec2::new(n % counts.x, n / counts.x).as_dvec2() + 0.5) / counts.as_dvec2();
        let seeds: Vec<_> = (0..counts.x * counts.y).map(|n| seed(n) * size / self.zoom).collect();
        for &seed in &seeds {
            let step = |x: &DVec2| Some(x + flow(*x).try_normalize()? * 0.5 / self.zoom);
            let streak = std::iter::successors(Some(seed), step).take((2.0 * spacing) as usize);
            let colour = if flow(seed).x < 0.0 { leftward } else { Self::DARK };
            self.line(&Vec::from_iter(streak.step_by(4)), colour);
        }
        self.dots(seeds.into_iter(), 2.2, Self::DARK);
    }

    fn path(&self, points: &[DVec2]) -> String {
        let height = f64::from(self.pixels.y);
        let place = |x: &DVec2| format!("{:.1},{:.1}", x.x * self.zoom, height - x.y * self.zoom);
        format!("M{}", Vec::from_iter(points.iter().map(place)).join(" "))
    }
}

impl From<Sketch> for Image {
    fn from(Sketch { pixels: UVec2 { x: width, y: height }, has_scale, svg, .. }: Sketch) -> Self {
        let whole = height + if has_scale { SCALE_HEIGHT } else { 0 };
        Self::Svg(format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{whole}' \
             viewBox='0 0 {width} {whole}' font-family='sans-serif' font-size='13' \
             stroke-linejoin='round'>\n<rect width='{width}' height='{whole}' fill='#fff'/>\n{svg}\
             <rect width='{width}' height='{height}' fill='none' stroke='#555'/>\n</svg>\n"
        ))
    }
}
