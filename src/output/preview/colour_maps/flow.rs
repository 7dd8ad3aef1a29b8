//! Colours for a velocity field: lighter where it is fast, and warm or cool by the vorticity's sign.

use glam::{Vec3, Vec3A};

use crate::output::preview::raster::picture::Colour;
use crate::output::preview::sampling::field::Field;
use crate::simulation::Frame;

const STILL: Colour = Colour::new(0.05, 0.06, 0.09);
const FAST: Colour = Colour::new(0.19, 0.23, 0.31);

/// The colours of one sense of rotation. The two senses have about the same lightness.
struct Ramp {
    moderate: Colour,
    strong: Colour,
}

const ANTICLOCKWISE: Ramp =
    Ramp { moderate: Colour::new(0.80, 0.36, 0.18), strong: Colour::new(1.0, 0.86, 0.62) };
const CLOCKWISE: Ramp =
    Ramp { moderate: Colour::new(0.16, 0.50, 0.80), strong: Colour::new(0.70, 0.92, 1.0) };

/// A cell is fluid if its solid fraction is below this, that is if it is mostly fluid.
const SOLID_FRACTION: f32 = 0.5;

/// Speed and vorticity about z in one plane of cells, in units of their typical sizes.
///
/// The units are root mean squares, because maxima would jump from frame to frame.
pub(crate) struct Flow {
    speed: Field<'static>,
    vorticity: Field<'static>,
}

impl Flow {
    /// The flow in the cells with index `k` along z.
    pub fn new(frame: &Frame, k: usize) -> Self {
        let [nx, ny, _] = frame.lattice.cells;
        let cells = || (0..ny).flat_map(|j| (0..nx).map(move |i| [i, j, k]));
        let speed_in = |cell| Vec3::from(frame.cell_velocity(cell)).length();
        let curl_in = |cell| derivative(frame, cell, 1, 0) - derivative(frame, cell, 0, 1);
        let speed = Vec::from_iter(cells().map(speed_in));
        let vorticity = Vec::from_iter(cells().map(curl_in));
        let typical_speed = root_mean_square(&speed);
        // The second term keeps the rounding errors of a flow without spin from being magnified.
        let typical_vorticity =
            2.0 * root_mean_square(&vorticity) + 2.0 * typical_speed / nx.min(ny) as f32;
        let scaled = |values: &[f32], unit: f32| {
            Field::new([nx, ny, 1], values.iter().map(|value| value / unit.max(1e-20)).collect())
        };
        let speed = scaled(&speed, typical_speed);
        Self { speed, vorticity: scaled(&vorticity, typical_vorticity) }
    }

    /// The colour at a point.
    pub fn colour(&self, point: Vec3A) -> Colour {
        let base = STILL.lerp(FAST, (0.6 * self.speed.at(point)).min(1.5));
        let vorticity = self.vorticity.at(point);
        let Ramp { moderate, strong } = if vorticity > 0.0 { ANTICLOCKWISE } else { CLOCKWISE };
        let level = vorticity.abs() / (1.0 + vorticity * vorticity).sqrt();
        base.lerp(moderate.lerp(strong, level.powi(5)), level)
    }
}

/// The derivative of a velocity component along an axis, per cell. The difference is central, or
/// one-sided next to a solid or a side of the domain.
fn derivative(frame: &Frame, cell: [usize; 3], component: usize, axis: usize) -> f32 {
    let fraction = frame.solid_fraction();
    let is_fluid = |cell: [usize; 3]| fraction.get(cell).is_some_and(|&f| f < SOLID_FRACTION);
    let neighbour_or_self = |step: isize| {
        let mut neighbour = cell;
        neighbour[axis] = cell[axis].wrapping_add_signed(step);
        if is_fluid(cell) && is_fluid(neighbour) { neighbour } else { cell }
    };
    let low = neighbour_or_self(-1);
    let high = neighbour_or_self(1);
    let change = frame.cell_velocity(high)[component] - frame.cell_velocity(low)[component];
    change / (high[axis] - low[axis]).max(1) as f32
}

fn root_mean_square(values: &[f32]) -> f32 {
    let sum: f64 = values.iter().map(|&value| f64::from(value).powi(2)).sum();
    (sum / values.len() as f64).sqrt() as f32
}
