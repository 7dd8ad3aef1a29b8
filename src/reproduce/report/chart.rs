//! Line charts, with axes and a legend.

use std::ops::Range;

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use crate::reproduce::Result;
use crate::reproduce::findings::{Findings, Image, Table, number};

/// Okabe and Ito's colours, which most people can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(60, 60, 60),
];

pub(crate) struct Chart {
    /// What x and y are, with their units.
    axes: [&'static str; 2],
    logarithmic: [bool; 2],
    lines: Vec<(String, Vec<(f64, f64)>)>,
}

impl Chart {
    pub fn new(x: &'static str, y: &'static str) -> Self {
        Self { axes: [x, y], logarithmic: [false; 2], lines: Vec::new() }
    }

    pub fn log_y(self) -> Self {
        Self { logarithmic: [false, true], ..self }
    }

    pub fn log_log(self) -> Self {
        Self { logarithmic: [true, true], ..self }
    }

    /// Continues the line of this name, or begins it.
    pub fn add(&mut self, line: impl ToString, x: f64, y: f64) {
        let name = line.to_string();
        match self.lines.iter_mut().find(|(known, _)| *known == name) {
            Some((_, points)) => points.push((x, y)),
            None => self.lines.push((name, vec![(x, y)])),
        }
    }

    /// Adds the chart to some findings, with a table of its data.
    pub fn publish(&self, findings: &mut Findings, name: &str, caption: &str) -> Result {
        let [x, y] = [0, 1].map(|axis| self.range(axis));
        let svg = match self.logarithmic {
            [false, false] => self.draw(x, y),
            [false, true] => self.draw(x, y.log_scale()),
            [true, _] => self.draw(x.log_scale().base(2.0), y.log_scale()),
        };
        findings.show(name, caption, Image::Svg(svg?));
        let mut table = Table::new(name, caption, &format!("line | {}", self.axes.join("|")));
        for (line, points) in &self.lines {
            points.iter().for_each(|&(x, y)| table.add(&[line], &[x, y]));
        }
        findings.tables.push(table);
        Ok(())
    }

    /// The data's span along an axis. Along y it leaves room at the top for the legend.
    fn range(&self, axis: usize) -> Range<f64> {
        let logarithmic = self.logarithmic[axis];
        let points = self.lines.iter().flat_map(|(_, points)| points);
        let values =
            points.map(|&(x, y)| [x, y][axis]).map(|v| if logarithmic { v.ln() } else { v });
        let (low, high) = (values.filter(|value| value.is_finite()))
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) = if low < high { (low, high) } else { (-1.0, 1.0) };
        let room = axis as f64 * (0.1 + 0.08 * self.lines.len() as f64) * (high - low);
        if logarithmic { (low - 0.1).exp()..(high + room + 0.1).exp() } else { low..high + room }
    }

    fn draw<X, Y>(&self, x: X, y: Y) -> Result<String>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let (mut svg, font) = (String::new(), ("sans-serif", 15));
        let area = SVGBackend::with_string(&mut svg, (600, 380)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(72)
            .build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(font)
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .draw()?;
        for ((name, points), colour) in self.lines.iter().zip(COLOURS.iter().cycle()) {
            let style = colour.stroke_width(2);
            let drawable = points.iter().copied().filter(|&(_, y)| y > 0.0 || !self.logarithmic[1]);
            chart
                .draw_series(LineSeries::new(drawable, style))?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(font)
            .background_style(WHITE.mix(0.85))
            .draw()?;
        area.present()?;
        drop((chart, area));
        Ok(svg)
    }
}

/// A number without the zeros that end its decimals.
fn tick(value: &f64) -> String {
    /// A tick nearer to zero than this is zero, but for the rounding of the steps that led to it.
    const ROUNDING: f64 = 1e-14;
    let text = number(if value.abs() < ROUNDING { 0.0 } else { *value }).replace(".00e", "e");
    let padded = text.contains('.') && !text.contains('e');
    if padded { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
}
