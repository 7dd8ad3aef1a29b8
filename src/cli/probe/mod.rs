//! `curlflow probe`.

mod cells;
mod columns;
mod points;

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use glam::DVec3;

use super::console::{print, warn, warn_all};
use super::failure::{CommandResult, Failure};
use super::scene_file::SceneFile;
use crate::grid::Direction;
use crate::scene::{Interpolation, Scene, Side};

/// A point that is outside the domain by at most this many cells is on its side, up to rounding.
const SIDE_TOLERANCE: f64 = 1e-6;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneFile,
    /// Rows of x,y[,z] in metres, with or without a header; - is standard input.
    #[arg(long, value_name = "FILE")]
    points: PathBuf,
    /// The frame to run to.
    #[arg(long, value_name = "N", default_value_t = 0)]
    frame: usize,
    /// The interpolation to evaluate [default: solver.interpolation].
    #[arg(long, value_name = "NAME")]
    interpolation: Option<Interpolation>,
}

pub(super) fn run(arguments: &Arguments) -> CommandResult {
    let scene = arguments.scene.load()?;
    let positions = read_points(&arguments.points, &scene)?;
    let mut simulation = arguments.scene.start(&scene)?;
    let interpolation = arguments.interpolation.unwrap_or(scene.solver.interpolation);
    let failure = |error| arguments.scene.failure(error);
    // Probing no points refuses an interpolation that the scene cannot have, before the long run.
    simulation.probe(interpolation, &[]).map_err(failure)?;
    for _ in 0..arguments.frame {
        simulation.advance().map_err(failure)?;
    }
    let probes = simulation.probe(interpolation, &positions).map_err(failure)?;
    warn_all(simulation.take_warnings());
    print(|out| {
        writeln!(out, "x,y,z,u,v,w,distance")?;
        for ([x, y, z], probe) in positions.iter().zip(probes) {
            let [u, v, w] = probe.velocity;
            writeln!(out, "{x:?},{y:?},{z:?},{u:?},{v:?},{w:?},{:?}", probe.distance)?;
        }
        Ok(())
    })?;
    Ok(())
}

/// Reads a table of points, and warns if it is empty or if some points lie outside the domain.
fn read_points(path: &Path, scene: &Scene) -> CommandResult<Vec<[f64; 3]>> {
    let bytes = read_file_or_stdin(path).map_err(|error| Failure::unreadable(path, error))?;
    let file = path.display();
    let positions = points::parse(&crate::text::decode(&bytes), scene.dimension())
        .map_err(|error| Failure::refused(format!("{file}:{}: {}", error.line, error.message)))?;
    if positions.is_empty() {
        warn(format_args!("{file} holds no points"));
    }
    let outside = count_outside(&positions, scene);
    if outside > 0 {
        warn(format_args!(
            "{file}: {outside} of the points lie outside the domain, and get the velocity of the \
             nearest point inside"
        ));
    }
    Ok(positions)
}

fn read_file_or_stdin(path: &Path) -> io::Result<Vec<u8>> {
    if path != "-" {
        return std::fs::read(path);
    }
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// How many points lie beyond a side of the domain that is not periodic.
fn count_outside(positions: &[[f64; 3]], scene: &Scene) -> usize {
    let lattice = scene.lattice();
    let tolerance = SIDE_TOLERANCE * lattice.cell_size;
    let is_periodic = |axis| *scene.domain.sides.get(Direction::lower(axis)) == Side::Periodic;
    let is_outside = |position: [f64; 3]| {
        let offset = DVec3::from_array(position) - lattice.origin;
        let excess = (offset - offset.clamp(DVec3::ZERO, lattice.size())).abs();
        (0..3).any(|axis| excess[axis] > tolerance && !is_periodic(axis))
    };
    positions.iter().filter(|&&position| is_outside(position)).count()
}
