//! Line charts, with axes and a legend.

use std::ops::Range;

use plotters::coord::ranged1d::{AsRangedCoord, ValueFormatter};
use plotters::prelude::*;

use crate::reproduce::error::Result;
use crate::reproduce::findings::{Findings, Image, Table};
use crate::reproduce::format::number;

/// Okabe and Ito's colours, which most people can tell apart.
const COLOURS: [RGBColor; 6] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(60, 60, 60),
];

const FONT: (&str, i32) = ("sans-serif", 15);

pub(crate) struct Chart {
    x_axis: Axis,
    y_axis: Axis,
    lines: Vec<Line>,
}

struct Axis {
    /// The quantity, with its unit.
    label: &'static str,
    is_logarithmic: bool,
}

struct Line {
    name: String,
    points: Vec<(f64, f64)>,
}

impl Chart {
    pub fn new(x_label: &'static str, y_label: &'static str) -> Self {
        Self {
            x_axis: Axis { label: x_label, is_logarithmic: false },
            y_axis: Axis { label: y_label, is_logarithmic: false },
            lines: Vec::new(),
        }
    }

    pub fn log_y(mut self) -> Self {
        self.y_axis.is_logarithmic = true;
        self
    }

    pub fn log_log(mut self) -> Self {
        self.x_axis.is_logarithmic = true;
        self.log_y()
    }

    /// Appends a point to the line of this name. A new name begins a new line.
    pub fn add_point(&mut self, line_name: impl ToString, x: f64, y: f64) {
        let name = line_name.to_string();
        match self.lines.iter_mut().find(|line| line.name == name) {
            Some(line) => line.points.push((x, y)),
            None => self.lines.push(Line { name, points: vec![(x, y)] }),
        }
    }

    /// Adds the chart to the findings as a figure, and its data as a table.
    pub fn publish(&self, findings: &mut Findings, name: &str, caption: &str) -> Result {
        findings.add_figure(name, caption, Image::Svg(self.to_svg()?));
        findings.tables.push(self.to_table(name, caption));
        Ok(())
    }

    fn to_table(&self, name: &str, title: &str) -> Table {
        let header = format!("line | {} | {}", self.x_axis.label, self.y_axis.label);
        let mut table = Table::new(name, title, &header);
        for line in &self.lines {
            for &(x, y) in &line.points {
                table.add_row(&[&line.name], &[x, y]);
            }
        }
        table
    }

    fn to_svg(&self) -> Result<String> {
        let points = self.lines.iter().flat_map(|line| &line.points);
        let (xs, ys): (Vec<f64>, Vec<f64>) = points.copied().unzip();
        let legend_room = 0.1 + 0.08 * self.lines.len() as f64;
        let x_range = self.x_axis.range(&xs, 0.0);
        let y_range = self.y_axis.range(&ys, legend_room);
        if self.x_axis.is_logarithmic {
            self.draw(x_range.log_scale().base(2.0), y_range.log_scale())
        } else if self.y_axis.is_logarithmic {
            self.draw(x_range, y_range.log_scale())
        } else {
            self.draw(x_range, y_range)
        }
    }

    fn draw<X, Y>(&self, x_range: X, y_range: Y) -> Result<String>
    where
        X: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
        Y: AsRangedCoord<Value = f64, CoordDescType: ValueFormatter<f64>>,
    {
        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, (600, 380)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .margin(14)
            .x_label_area_size(42)
            .y_label_area_size(72)
            .build_cartesian_2d(x_range, y_range)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(FONT)
            .x_label_formatter(&tick_label)
            .y_label_formatter(&tick_label)
            .x_desc(self.x_axis.label)
            .y_desc(self.y_axis.label)
            .draw()?;
        for (line, colour) in self.lines.iter().zip(COLOURS.iter().cycle()) {
            let style = colour.stroke_width(2);
            let drawable = line.points.iter().copied().filter(|&(_, y)| self.y_axis.can_show(y));
            chart
                .draw_series(LineSeries::new(drawable, style))?
                .label(&line.name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(FONT)
            .background_style(WHITE.mix(0.85))
            .draw()?;
        area.present()?;
        // Both of these borrow `svg`.
        drop(chart);
        drop(area);
        Ok(svg)
    }
}

impl Axis {
    fn can_show(&self, value: f64) -> bool {
        value > 0.0 || !self.is_logarithmic
    }

    /// The span of the values, extended at its upper end by the fraction `headroom` of its length.
    fn range(&self, values: &[f64], headroom: f64) -> Range<f64> {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for &value in values {
            let coordinate = if self.is_logarithmic { value.ln() } else { value };
            if coordinate.is_finite() {
                low = low.min(coordinate);
                high = high.max(coordinate);
            }
        }
        if low >= high {
            low = -1.0;
            high = 1.0;
        }
        let top = high + headroom * (high - low);
        if self.is_logarithmic { (low - 0.1).exp()..(top + 0.1).exp() } else { low..top }
    }
}

/// Formats a tick's value without trailing zeros in its decimals.
fn tick_label(value: &f64) -> String {
    /// Ticks are sums of steps, so the tick at zero may be off by a rounding error up to this size.
    const ROUNDING_ERROR: f64 = 1e-14;

    let value = if value.abs() < ROUNDING_ERROR { 0.0 } else { *value };
    let text = number(value).replace(".00e", "e");
    let ends_in_decimals = text.contains('.') && !text.contains('e');
    if ends_in_decimals {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}
