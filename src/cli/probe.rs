//! `curlflow probe`.

use std::io::Read;
use std::path::{Path, PathBuf};

use glam::DVec3;

use super::scene_file::SceneFile;
use super::{CommandResult, Failure, points, print, warn};
use crate::scene::{Interpolation, Scene, Side};

/// A point that is outside the domain by at most this many cells is on its side, up to rounding.
const ON_SIDE: f64 = 1e-6;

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
    let positions = read(&arguments.points, &scene)?;
    let failure = Failure::of(&arguments.scene.path);
    let mut simulation = arguments.scene.start(&scene)?;
    let interpolation = arguments.interpolation.unwrap_or(scene.solver.interpolation);
    // An interpolation that the scene cannot have is refused before the wait.
    simulation.probe(interpolation, &[]).map_err(&failure)?;
    for _ in 0..arguments.frame {
        simulation.advance().map_err(&failure)?;
    }
    let probes = simulation.probe(interpolation, &positions).map_err(&failure)?;
    warn(simulation.take_warnings());
    print(|out| {
        writeln!(out, "x,y,z,u,v,w,distance")?;
        positions.iter().zip(probes).try_for_each(|([x, y, z], probe)| {
            let [u, v, w] = probe.velocity;
            writeln!(out, "{x:?},{y:?},{z:?},{u:?},{v:?},{w:?},{:?}", probe.distance)
        })
    })
}

fn read(path: &Path, scene: &Scene) -> CommandResult<Vec<[f64; 3]>> {
    let mut bytes = Vec::new();
    let read = if path == "-" {
        std::io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(|error| Failure::unreadable(path, error))?;
    let file = path.display();
    let positions = points::parse(&crate::text::decode(&bytes), scene.dimension())
        .map_err(|(line, message)| Failure::refused(format!("{file}:{line}: {message}")))?;
    warn(positions.is_empty().then(|| format!("{file} holds no points")));
    let lattice = scene.lattice();
    let beyond = |position: &&[f64; 3]| {
        let offset = DVec3::from_array(**position) - lattice.origin;
        let excess = (offset - offset.clamp(DVec3::ZERO, lattice.size())).abs().to_array();
        let sides = scene.domain.sides.by_axis();
        (0..3).any(|a| excess[a] > ON_SIDE * lattice.cell_size && sides[a][0] != Side::Periodic)
    };
    let outside = positions.iter().filter(beyond).count();
    let fate = "get the velocity of the nearest point inside";
    if outside > 0 {
        warn([format!("{file}: {outside} of the points lie outside the domain, and {fate}")]);
    }
    Ok(positions)
}
