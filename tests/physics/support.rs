//! Builds scenes and measures their flows.

use curlflow::scene::{Interpolation, Scene};
use curlflow::simulation::{ParticleFrame, Probe, Simulation, SimulationError, Stats};
pub use glam::DVec3;
pub use serde_json::{Value, json};

pub struct Run {
    pub simulation: Simulation,
    /// The scene with its defaults filled in.
    pub scene: Value,
}

impl Run {
    pub fn try_new(scene: &Value) -> Result<Self, SimulationError> {
        let scene = Scene::parse(&scene.to_string(), "test", ".".as_ref(), &[]).unwrap();
        Self::start(&scene)
    }

    fn start(scene: &Scene) -> Result<Self, SimulationError> {
        Ok(Self { simulation: Simulation::new(scene)?, scene: scene.to_json().parse().unwrap() })
    }

    pub fn new(scene: &Value) -> Self {
        Self::try_new(scene).unwrap()
    }

    /// One of the project's scenes, with some values changed.
    pub fn example(name: &str, changes: &[&str]) -> Self {
        Self::file(&format!("scenes/{name}.json"), changes)
    }

    /// Like [`Self::example`], by its path in the project.
    pub fn file(path: &str, changes: &[&str]) -> Self {
        let changes: Vec<_> = changes.iter().map(|change| change.parse().unwrap()).collect();
        let path = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(path);
        let scene = Scene::load(&path, &changes).unwrap();
        Self::start(&scene).unwrap()
    }

    pub fn dimension(&self) -> usize {
        self.scene["domain"]["size"].as_array().unwrap().len()
    }

    pub fn size(&self) -> DVec3 {
        [0, 1, 2].map(|axis| self.scene["domain"]["size"][axis].as_f64().unwrap_or(0.0)).into()
    }

    pub fn stats(&self) -> Stats {
        self.simulation.stats()
    }

    /// Runs some frames, and returns the statistics of each.
    pub fn advance(&mut self, frames: usize) -> Vec<Stats> {
        (0..frames).map(|_| self.simulation.advance().map(|()| self.stats()).unwrap()).collect()
    }

    /// Runs to the scene's last frame, and returns the statistics of this frame and each later one.
    pub fn finish(&mut self) -> Vec<Stats> {
        let (first, last) = (self.stats(), self.scene["time"]["frames"].as_u64().unwrap() as usize);
        let later = self.advance(last - first.frame);
        [first].into_iter().chain(later).collect()
    }

    pub fn warnings(&mut self) -> String {
        self.simulation.take_warnings().join("\n")
    }

    pub fn set(&self, name: &str) -> ParticleFrame {
        self.simulation.particles().into_iter().find(|set| set.name == name).unwrap()
    }

    pub fn positions(&self, name: &str) -> Vec<DVec3> {
        self.set(name).position.into_iter().map(vector).collect()
    }

    pub fn probe(&mut self, interpolation: Interpolation, points: &[DVec3]) -> Vec<Probe> {
        self.simulation
            .probe(interpolation, &points.iter().map(DVec3::to_array).collect::<Vec<_>>())
            .unwrap()
    }

    pub fn velocities(&mut self, interpolation: Interpolation, points: &[DVec3]) -> Vec<DVec3> {
        self.probe(interpolation, points).iter().map(|probe| probe.velocity.into()).collect()
    }

    pub fn distances(&mut self, interpolation: Interpolation, points: &[DVec3]) -> Vec<f64> {
        self.probe(interpolation, points).iter().map(|probe| probe.distance).collect()
    }

    /// The central differences of what `value` reads from a probe, along each axis.
    pub fn slopes(
        &mut self,
        interpolation: Interpolation,
        points: &[DVec3],
        value: impl Fn(&Probe, usize) -> f64,
    ) -> Vec<DVec3> {
        let step = 1e-7 * self.size().max_element();
        let mut slopes = vec![DVec3::ZERO; points.len()];
        for axis in 0..self.dimension() {
            for sign in [-1.0, 1.0] {
                let moved: Vec<_> =
                    points.iter().map(|x| x + DVec3::AXES[axis] * sign * step).collect();
                for (slope, probe) in slopes.iter_mut().zip(self.probe(interpolation, &moved)) {
                    slope[axis] += sign * value(&probe, axis) / (2.0 * step);
                }
            }
        }
        slopes
    }

    pub fn random_points(&self, count: usize) -> Vec<DVec3> {
        let mut random = fastrand::Rng::with_seed(11);
        let size = self.size();
        (0..count)
            .map(|_| size * (DVec3::new(random.f64(), random.f64(), random.f64()) * 0.9999 + 5e-5))
            .collect()
    }

    pub fn holds(&self, x: DVec3, margin: f64) -> bool {
        (0..self.dimension()).all(|axis| x[axis] > margin && x[axis] < self.size()[axis] - margin)
    }

    /// About `count` points on the surface that an interpolation respects, each with its normal.
    pub fn surface(&mut self, interpolation: Interpolation, count: usize) -> Vec<(DVec3, DVec3)> {
        let cell = self.size().max_element() / self.scene["domain"]["resolution"].as_f64().unwrap();
        // A first scatter finds the box that the surface is in, and a second one fills that.
        let scatter = self.random_points(60 * count);
        let found = scatter
            .iter()
            .zip(self.distances(interpolation, &scatter))
            .filter(|(_, distance)| distance.abs() < 4.0 * cell);
        let (low, high) =
            found.fold((DVec3::MAX, DVec3::MIN), |(low, high), (x, _)| (low.min(*x), high.max(*x)));
        let scale = (high - low) / self.size().max(DVec3::splat(1e-9));
        let mut points: Vec<_> = scatter.iter().map(|x| low + x * scale).collect();
        let mut near = self
            .distances(interpolation, &points)
            .into_iter()
            .map(|distance| distance.abs() < 0.4 * cell);
        points.retain(|_| near.next().unwrap());
        points.truncate(count);
        for _ in 0..10 {
            let (distances, slopes) = (
                self.distances(interpolation, &points),
                self.slopes(interpolation, &points, |probe, _| probe.distance),
            );
            for ((x, distance), slope) in points.iter_mut().zip(distances).zip(slopes) {
                *x -= (slope * distance / slope.length_squared().max(1e-3))
                    .clamp_length_max(0.3 * cell);
            }
        }
        let (distances, slopes) = (
            self.distances(interpolation, &points),
            self.slopes(interpolation, &points, |probe, _| probe.distance),
        );
        let landed =
            |n: &usize| distances[*n].abs() < 1e-9 * cell && self.holds(points[*n], 1e-3 * cell);
        let surface: Vec<_> =
            (0..points.len()).filter(landed).map(|n| (points[n], slopes[n].normalize())).collect();
        assert!(surface.len() > count / 4, "only {} points found the surface", surface.len());
        surface
    }
}

pub fn vector(x: [f32; 3]) -> DVec3 {
    x.map(f64::from).into()
}

pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, value| if value.is_nan() { f64::INFINITY } else { most.max(value.abs()) })
}

/// Whether a value rounds to the figure that the docs give, or to a smaller one.
pub fn meets(value: f64, figure: &str) -> bool {
    let (digits, exponent) = figure.split_once('e').unwrap_or((figure, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    let last_place = 10f64.powi(exponent.parse::<i32>().unwrap() - decimals);
    value.abs() < figure.parse::<f64>().unwrap() + 0.5 * last_place
}

pub fn top_speed(stats: &[Stats]) -> f64 {
    largest(stats.iter().map(|frame| frame.max_speed))
}

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(|value| value * value)).sqrt()
}

/// How many of the points are in each of `bins` boxes between two corners, x fastest.
pub fn histogram(points: &[DVec3], [low, high]: [DVec3; 2], bins: [usize; 3]) -> Vec<f64> {
    let mut counts = vec![0.0; bins.iter().product()];
    for x in points {
        let share = ((x - low) / (high - low).max(DVec3::splat(1e-9))).to_array();
        if share.iter().all(|share| (0.0..1.0).contains(share)) {
            counts[(0..3).rev().fold(0, |bin, axis| {
                bin * bins[axis] + (share[axis] * bins[axis] as f64) as usize
            })] += 1.0;
        }
    }
    counts
}

/// The counts' variance over their mean: 1 for a random scatter, less for an even one.
pub fn dispersion(counts: &[f64]) -> f64 {
    let average = mean(counts.iter().copied());
    mean(counts.iter().map(|count| (count - average).powi(2))) / average
}

pub fn sphere(center: &[f64], radius: f64) -> Value {
    json!({ "sphere": { "center": center, "radius": radius } })
}

pub fn block(min: &[f64], max: &[f64]) -> Value {
    json!({ "box": { "min": min, "max": max } })
}

/// A steady stream of speed 1 along x past some shapes. Cells are 1 m.
pub fn tunnel(cells: &[usize], shapes: &[Value]) -> Value {
    let stream = &[1, 0, 0][..cells.len()];
    json!({
        "domain": { "size": cells, "resolution": cells.iter().max(), "sides": { "x-": { "inflow": stream }, "x+": "open" } },
        "time": { "fps": 0.5 },
        "obstacles": shapes.iter().map(|shape| json!({ "shape": shape })).collect::<Vec<_>>(),
        "flow": { "initial": { "uniform": stream }, "steady": true },
        "solver": { "tolerance": 1e-6 }
    })
}

/// Potential flow of speed 1 along x past a sphere or disk at the origin.
pub fn potential_flow(x: DVec3, radius: f64, dimension: usize) -> DVec3 {
    let strength = (radius / x.length()).powi(dimension as i32) / (dimension - 1) as f64;
    DVec3::X * (1.0 + strength) - x * (dimension as f64 * strength * x.x / x.length_squared())
}

/// The steps of a history at which a value rises through its mean, to a fraction of a step.
pub fn rises(history: &[f64]) -> Vec<f64> {
    let average = mean(history.iter().copied());
    let pairs =
        history.array_windows().enumerate().filter(|(_, [a, b])| *a < average && *b >= average);
    pairs.map(|(step, [a, b])| step as f64 + (average - a) / (b - a)).collect()
}

/// The mean number of steps between those.
pub fn period(history: &[f64]) -> f64 {
    mean(rises(history).array_windows().map(|[a, b]| b - a))
}

/// A sphere of radius 1 about the origin, of `4 * rings * (rings - 1)` triangles, with each vertex moved by `place`.
pub fn globe(rings: usize, place: impl Fn(DVec3) -> DVec3) -> String {
    let (around, mut text) = (2 * rings, String::new());
    for (i, j) in (0..=rings).flat_map(|i| (0..around).map(move |j| (i, j))) {
        let [down, round] =
            [i, j].map(|n| (std::f64::consts::PI * n as f64 / rings as f64).sin_cos());
        let width = if i % rings == 0 { 0.0 } else { down.0 };
        let DVec3 { x, y, z } = place(DVec3::new(width * round.1, down.1, width * round.0));
        text += &format!("v {x} {y} {z}\n");
        let [a, b] = [j, (j + 1) % around].map(|j| i * around + j + 1);
        if (1..rings).contains(&i) {
            text += &format!("f {a} {b} {}\n", b + around);
        }
        if i + 1 < rings {
            text += &format!("f {a} {} {}\n", b + around, a + around);
        }
    }
    text
}

/// Writes numbered OBJ files to a folder, and returns the shape that plays them.
pub fn sequence(folder: &tempfile::TempDir, files: impl Iterator<Item = String>) -> Value {
    for (number, text) in files.enumerate() {
        std::fs::write(folder.path().join(format!("pose_{number:03}.obj")), text).unwrap();
    }
    json!({ "mesh": { "path": folder.path().join("pose_###.obj") } })
}
