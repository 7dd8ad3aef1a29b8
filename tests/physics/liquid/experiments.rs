//! Dam breaks, against laboratory measurements.

use std::path::Path;

use curlflow::simulation::Frame;
use ndarray::s;

use super::tank::tank;
use crate::support::*;

/// Martin and Moyce (1952), for a column twice as high as its width `a`: `t √(2 g / a)` and the
/// front's distance from the back wall over `a`.
const MARTIN_MOYCE: [(f64, f64); 11] = [
    (1.19, 1.44),
    (1.43, 1.67),
    (1.63, 1.89),
    (1.83, 2.11),
    (1.98, 2.33),
    (2.20, 2.56),
    (2.32, 2.78),
    (2.51, 3.00),
    (2.65, 3.22),
    (2.83, 3.44),
    (2.98, 3.67),
];

#[test]
fn a_collapsing_column_keeps_pace_with_martin_and_moyce() {
    /// The customary allowance for the time that the experiment's gate took to open.
    const GATE_DELAY: f64 = 0.175;
    /// Frames in one unit of the dimensionless time.
    const FRAMES_PER_UNIT: f64 = 200.0;
    let width = 0.05715;
    let column = block(&[0.0, 0.0], &[width, 2.0 * width]);
    let mut scene = tank(&[5.0 * width, 2.5 * width], 160, &[column], &[]);
    scene["time"] = json!({ "fps": FRAMES_PER_UNIT * (2.0 * GRAVITY / width).sqrt() });
    let mut run = Run::new(&scene);
    let mut errors = Vec::new();
    for (time, measured) in MARTIN_MOYCE {
        let frame = (FRAMES_PER_UNIT * (time - GATE_DELAY)).round() as usize;
        run.advance(frame - run.stats().frame);
        let front = max_abs(run.positions("fluid").iter().map(|x| x.x)) / width;
        // `scripts/figures.py` reads this line.
        println!("T {time:.2}: front {front:.2} against {measured:.2}");
        errors.push(front / measured - 1.0);
    }
    let max_error = max_abs(errors);
    println!("largest error {:.1}%", 100.0 * max_error);
    // The floor is slippery here, and the gate's delay is known only roughly.
    assert!(max_error < 0.1);
}

/// The positions along x of Kleefsman's height gauges, in metres.
const GAUGES: [f64; 4] = [0.496, 0.992, 1.488, 2.638];

/// What the instruments in Kleefsman's tank read at one time.
struct Reading {
    time: f64,
    /// The height of water at each of the [`GAUGES`].
    heights: [f64; 4],
    /// The pressure at the sensor p1, low on the face of the box that the water strikes.
    pressure: f64,
}

impl Reading {
    fn parse(csv_row: &str) -> Self {
        let numbers: Vec<f64> = csv_row.split(',').map(|number| number.parse().unwrap()).collect();
        Self { time: numbers[0], heights: numbers[1..5].try_into().unwrap(), pressure: numbers[5] }
    }

    /// Reads the instruments in a frame of the simulation. All are on the tank's middle plane.
    fn from_frame(frame: &Frame) -> Self {
        let h = frame.cell_size();
        let distance = frame.liquid_distance().unwrap();
        let middle = distance.dim().2 / 2;
        let wetted_height = |x: f64| {
            let column = distance.slice(s![(x / h) as usize, .., middle]);
            column.iter().map(|&distance| (0.5 * h - f64::from(distance)).clamp(0.0, h)).sum()
        };
        let sensor_cell = [(0.8245 / h + 0.5) as usize, (0.021 / h) as usize, middle];
        Self {
            time: frame.time(),
            heights: GAUGES.map(wetted_height),
            pressure: frame.pressure().unwrap()[sensor_cell].into(),
        }
    }

    /// The numbers in the order of the table's columns.
    fn columns(&self) -> Vec<f64> {
        [&[self.time][..], &self.heights, &[self.pressure]].concat()
    }
}

/// Reads a CSV file with `#` comments and a header, whose columns are those of a [`Reading`].
fn read_measurements(path: &Path) -> Vec<Reading> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.starts_with('#')).skip(1).map(Reading::parse).collect()
}

/// The reading with the highest pressure.
fn impact(readings: &[Reading]) -> &Reading {
    readings.iter().max_by(|a, b| a.pressure.total_cmp(&b.pressure)).unwrap()
}

/// Kleefsman et al. (2005). `CURLFLOW_KLEEFSMAN` names the table of measurements, which has a row
/// for each frame from time 0.
#[test]
#[ignore = "takes minutes, and needs the measurements"]
fn a_dam_break_matches_kleefsman() {
    let path =
        std::env::var_os("CURLFLOW_KLEEFSMAN").expect("CURLFLOW_KLEEFSMAN must name the table");
    let measurements = read_measurements(path.as_ref());
    let mut run = Run::example("kleefsman", &[]);
    let mut simulated = Vec::new();
    for measured in &measurements[1..=600] {
        run.advance(1);
        let reading = Reading::from_frame(&run.frame());
        // `scripts/figures.py` reads this line.
        println!("ours {:.4?} measured {:?}", reading.columns(), measured.columns());
        simulated.push(reading);
    }

    let height_errors = [0, 1, 2, 3].map(|gauge| {
        let pairs = simulated.iter().zip(&measurements[1..]);
        rms(pairs.map(|(ours, measured)| ours.heights[gauge] - measured.heights[gauge]))
    });
    let ours = impact(&simulated);
    let measured = impact(&measurements);
    println!(
        "heights off by {height_errors:.4?} m; impact at {:.3?} against {:?}",
        [ours.time, ours.pressure],
        [measured.time, measured.pressure]
    );
    // That is nine tenths of a cell.
    assert!(mean(height_errors) < 0.03);
    assert!((ours.time - measured.time).abs() < 0.05);
    assert!((ours.pressure / measured.pressure - 1.0).abs() < 0.3);
}
