//! Warnings about shapes that do not fit the domain or its grid.

use glam::DVec3;

use super::survey::SampledObstacle;
use crate::geometry::{Bounds, Shape, TIGHT, Wall};
use crate::grid::{Field, Grid, Lattice, to_dvec3};
use crate::scene::{Obstacle, Scene};
use crate::text::{place, rounded};

/// A mesh that covers more than this share of the domain is probably in the wrong units.
const NEARLY_ALL: f64 = 0.8;

/// In a gas, a hole in a mesh is taken for a vessel's mouth if it is this share of the surface. A
/// glass has about an eighth, and the holes in scans a few hundredths.
const MOUTH: f64 = 0.05;

/// Any surface in the domain has a node within √3 / 2 cells of it.
const NEAR: f32 = 0.9;

/// An open mesh is a vessel, and not a sheet, if it is deeper than this share of its opening's width.
const MIN_DEPTH: f64 = 0.1;

const DOMAIN_SPANS: &str = "the domain spans";

/// Each obstacle's name, and its shape at time 0.
#[derive(Clone, Default)]
pub(crate) struct Names(pub Vec<(String, Shape)>);

impl Names {
    /// The obstacle that a point is deepest in, leaving out one of them, as a message names it.
    fn around(&self, point: DVec3, except: Option<usize>) -> String {
        let others = self.0.iter().enumerate().filter(|&(number, _)| Some(number) != except);
        let depths = others.map(|(_, (name, shape))| (name, shape.distance(point)));
        match depths.min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((name, _)) => format!(", \"{name}\""),
            None => String::new(),
        }
    }
}

/// Sets a shape's bounds beside the domain's, which shows up millimetres, and gives the remedy.
fn misplaced(shape: &Shape, lattice: &Lattice, remedy: &str) -> String {
    let (bounds, dimension) = (shape.bounds(), lattice.dimension);
    let is_mesh = shape.any(|part| matches!(part, Shape::Mesh(_)));
    // A plane may miss a mesh along z.
    let shown = if is_mesh { 3 } else { dimension };
    let spans = match (0..shown).all(|axis| bounds.size()[axis].is_finite()) {
        true => format!("it spans {} m and ", bounds.describe(shown)),
        false => String::new(),
    };
    let fit = if is_mesh { ", or give the mesh a \"fit\"" } else { "" };
    format!("{spans}{DOMAIN_SPANS} {} m; {remedy}{fit}", Bounds::of(lattice).describe(dimension))
}

/// Whether a warning says that a shape does not fit the domain.
pub(super) fn is_about_place(warning: &str) -> bool {
    warning.contains(DOMAIN_SPANS)
}

/// The warning for a still obstacle that is out of place, if it is. `all` is the distance to all of them.
pub(super) fn out_of_place<const D: usize>(
    names: &Names,
    number: usize,
    survey: &SampledObstacle,
    (grid, lattice): (&Grid<D>, &Lattice),
    all: &Field,
) -> Option<String> {
    let (name, shape) = &names.0[number];
    let near = || survey.nodes(grid).filter(|&(_, distance)| distance < NEAR);
    let surface: Vec<_> = near().filter(|&(_, distance)| distance > -1.0).collect();
    let nodes = lattice.nodes().iter().product::<usize>() as f64;
    let share = near().filter(|&(_, distance)| distance <= 0.0).count() as f64 / nodes;
    let fault = if near().next().is_none() {
        format!("lies outside the domain: {}", misplaced(shape, lattice, "move it inside"))
    } else if surface.is_empty() {
        format!("fills the whole domain: {}", misplaced(shape, lattice, "make it smaller"))
    } else if share > NEARLY_ALL && !shape.solid_meshes().is_empty() {
        let remedy = "to put the fluid inside it, wrap it in \"invert\"; else make it smaller";
        format!("fills {:.0}% of the domain: {}", 100.0 * share, misplaced(shape, lattice, remedy))
    } else if surface.iter().all(|&(node, distance)| all[node] < distance.min(0.0)) {
        let point = lattice.to_scene(to_dvec3(grid.point(surface[0].0).map(|x| x as f64)));
        format!(
            "lies inside another obstacle{}; move it or remove it",
            names.around(point, Some(number))
        )
    } else {
        return None;
    };
    Some(format!("obstacle \"{name}\" {fault}"))
}

/// The warning for an obstacle with an open mesh that looks like a vessel, and was filled.
pub(super) fn filled_vessel(scene: &Scene, name: &str, shape: &Shape) -> Option<String> {
    let cell = scene.lattice().cell_size;
    let mut meshes = shape.solid_meshes().into_iter().filter(|(solid, _)| solid.is_plugged());
    let (width, scale) = meshes.find_map(|(solid, scale)| {
        let (mesh, opening) = (solid.mesh(), solid.mesh().largest_opening());
        let width = scale * opening.sqrt();
        // A sheet has no depth to fill. With a liquid about, even a bottle's neck counts.
        let is_deep = mesh.volume().abs() > MIN_DEPTH * opening.powf(1.5);
        let is_mouth = scene.liquid.is_some() || opening > MOUTH * mesh.area();
        (width > cell && is_deep && is_mouth).then_some((width, scale))
    })?;
    Some(format!(
        "obstacle \"{name}\" is an open mesh, with a hole about {} m across, and was filled \
         solid; to keep a vessel hollow, give the mesh a \"thickness\" of {} or more",
        rounded(width),
        rounded(2.0 * cell / scale)
    ))
}

/// The warning for the obstacle with this number, which has a wall that is too thin.
pub(super) fn too_thin(
    obstacle: &Obstacle,
    number: usize,
    wall: Wall,
    lattice: &Lattice,
) -> String {
    let (name, tight) = (&obstacle.name, TIGHT * lattice.cell_size);
    // A sheet measures as rounding error.
    let thickness = if wall.thickness < 1e-3 * lattice.cell_size { 0.0 } else { wall.thickness };
    let problem = format!(
        "obstacle \"{name}\" is too thin for the grid: near {} it is {} m thick, and holding \
         fluid takes {} m ({TIGHT} cells)",
        place(wall.position, lattice.dimension),
        rounded(thickness),
        rounded(tight),
    );
    if obstacle.thicken {
        format!(
            "{problem}. Its thin parts grew by up to {} m on each side; to keep its shape, raise \
             domain.resolution or set obstacles.{number}.thicken to false",
            rounded(0.5 * (tight - thickness))
        )
    } else {
        format!(
            "{problem}. Fluid may pass through it; raise domain.resolution, or set \
             obstacles.{number}.thicken to true"
        )
    }
}

/// The warning for a source or volume in which the grid finds no fluid. `covered` is a point of the
/// domain that it does cover.
pub(super) fn empty_region(
    what: &str,
    lattice: &Lattice,
    names: &Names,
    shape: Option<&Shape>,
    covered: Option<DVec3>,
) -> String {
    match (
        shape.filter(|shape| shape.bounds().intersection(Bounds::of(lattice)).is_empty()),
        covered,
    ) {
        (Some(shape), _) => format!(
            "{what} lies outside the domain: {}",
            misplaced(shape, lattice, "move it inside")
        ),
        (None, Some(point)) => format!(
            "{what} lies inside an obstacle{}; move it into the fluid",
            names.around(point, None)
        ),
        (None, None) => format!(
            "{what} is too small or thin for the grid, whose cells are {} m; enlarge it, or \
             raise domain.resolution",
            rounded(lattice.cell_size)
        ),
    }
}
