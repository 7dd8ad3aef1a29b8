//! Warnings about shapes that do not fit the domain or its grid.

use glam::DVec3;

use super::{Topic, Warnings};
use crate::geometry::{Bounds, Shape, WATERTIGHT_THICKNESS, Wall};
use crate::grid::{Grid, Lattice, Site, to_dvec3};
use crate::scene::{Obstacle, Scene};
use crate::solids::{NearestObstacle, RasterisedObstacle};
use crate::text::{format_position, rounded};

/// A mesh that covers more than this fraction of the domain is probably in the wrong units.
const MAX_MESH_COVERAGE: f64 = 0.8;

/// In a gas, a hole in a mesh is taken for a vessel's mouth if it is over this fraction of the
/// surface. A glass has about an eighth, and the holes in scans a few hundredths.
const MIN_MOUTH_FRACTION: f64 = 0.05;

/// An open mesh is a vessel, and not a sheet, if it is deeper than this fraction of its opening's width.
const MIN_VESSEL_DEPTH: f64 = 0.1;

/// Any surface in the domain has a node within this many cells, which is a little over √3 / 2.
const NEAREST_NODE: f32 = 0.9;

/// An obstacle's name, and its shape at time 0.
#[derive(Clone)]
pub(crate) struct NamedShape {
    pub name: String,
    pub shape: Shape,
}

/// Names the obstacle that a point is deepest in, after a comma. Without any obstacles it is empty.
fn name_of_deepest<'a>(obstacles: impl Iterator<Item = &'a NamedShape>, point: DVec3) -> String {
    let distances = obstacles.map(|obstacle| (&obstacle.name, obstacle.shape.distance(point)));
    match distances.min_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((name, _)) => format!(", \"{name}\""),
        None => String::new(),
    }
}

/// Sets a shape's bounds beside the domain's, which shows up a shape in millimetres, and adds the remedy.
fn compare_bounds(shape: &Shape, lattice: &Lattice, remedy: &str) -> String {
    let bounds = shape.bounds();
    let is_mesh = shape.any(|part| matches!(part, Shape::Mesh(_)));
    // The plane of a 2D scene may miss a mesh along z.
    let axes = if is_mesh { 3 } else { lattice.dimension };
    let mut text = String::new();
    if (0..axes).all(|axis| bounds.size()[axis].is_finite()) {
        text = format!("it spans {} m and ", bounds.describe(axes));
    }
    let domain = Bounds::of(lattice).describe(lattice.dimension);
    let fit = if is_mesh { ", or give the mesh a \"fit\"" } else { "" };
    format!("{text}the domain spans {domain} m; {remedy}{fit}")
}

/// Warns if still obstacle `number` is outside the domain, fills it, or lies inside another one.
/// `all` holds every still obstacle.
pub(crate) fn warn_if_misplaced<const D: usize>(
    obstacles: &[NamedShape],
    number: usize,
    rasterised: &RasterisedObstacle,
    grid: &Grid<D>,
    lattice: &Lattice,
    all: &NearestObstacle,
    warnings: &mut Warnings,
) {
    let NamedShape { name, shape } = &obstacles[number];
    let near_or_inside = || rasterised.nodes(grid).filter(|&(_, distance)| distance < NEAREST_NODE);
    let surface: Vec<_> = near_or_inside().filter(|&(_, distance)| distance > -1.0).collect();
    let inside_count = near_or_inside().filter(|&(_, distance)| distance <= 0.0).count();
    let coverage = inside_count as f64 / lattice.nodes().iter().product::<usize>() as f64;
    let mut warn_of_bounds = |fault: &str, remedy: &str| {
        warnings.add(Topic::MisplacedObstacle(number), || {
            format!("obstacle \"{name}\" {fault}: {}", compare_bounds(shape, lattice, remedy))
        });
    };
    if near_or_inside().next().is_none() {
        warn_of_bounds("lies outside the domain", "move it inside");
    } else if surface.is_empty() {
        warn_of_bounds("fills the whole domain", "make it smaller");
    } else if coverage > MAX_MESH_COVERAGE && !shape.solid_meshes().is_empty() {
        warn_of_bounds(
            &format!("fills {:.0}% of the domain", 100.0 * coverage),
            "to put the fluid inside it, wrap it in \"invert\"; else make it smaller",
        );
    } else if surface.iter().all(|&(node, distance)| all.distance(node) < distance.min(0.0)) {
        let (node, _) = surface[0];
        let point = lattice.to_scene(to_dvec3(Site::Node.position(grid.point(node))));
        let others = obstacles[..number].iter().chain(&obstacles[number + 1..]);
        let other = name_of_deepest(others, point);
        warnings.add(Topic::BuriedObstacle(number), || {
            format!("obstacle \"{name}\" lies inside another obstacle{other}; move it or remove it")
        });
    }
}

/// Warns if obstacle `number` has an open mesh that looks like a vessel, and was filled.
pub(crate) fn warn_if_filled_vessel(
    scene: &Scene,
    number: usize,
    shape: &Shape,
    warnings: &mut Warnings,
) {
    let cell_size = scene.lattice().cell_size;
    for (solid, scale) in shape.solid_meshes() {
        if !solid.has_filled_holes() {
            continue;
        }
        let mesh = solid.mesh();
        let opening = mesh.largest_opening();
        let width = scale * opening.sqrt();
        // A sheet has no depth to fill.
        let is_deep = mesh.volume().abs() > MIN_VESSEL_DEPTH * opening.powf(1.5);
        // With a liquid in the scene, even a bottle's neck counts.
        let is_mouth = scene.liquid.is_some() || opening > MIN_MOUTH_FRACTION * mesh.area();
        if width > cell_size && is_deep && is_mouth {
            warnings.add(Topic::FilledVessel(number), || {
                format!(
                    "obstacle \"{}\" is an open mesh, with a hole about {} m across, and was filled \
                     solid; to keep a vessel hollow, give the mesh a \"thickness\" of {} or more",
                    scene.obstacles[number].name,
                    rounded(width),
                    rounded(2.0 * cell_size / scale)
                )
            });
            return;
        }
    }
}

/// Warns that obstacle `number` has a wall which is too thin for the grid.
pub(crate) fn warn_of_thin_wall(
    obstacle: &Obstacle,
    number: usize,
    wall: Wall,
    lattice: &Lattice,
    warnings: &mut Warnings,
) {
    let needed = WATERTIGHT_THICKNESS * lattice.cell_size;
    // A sheet measures as rounding error.
    let thickness = if wall.thickness < 1e-3 * lattice.cell_size { 0.0 } else { wall.thickness };
    let problem = format!(
        "obstacle \"{}\" is too thin for the grid: near {} it is {} m thick, and holding \
         fluid takes {} m ({WATERTIGHT_THICKNESS} cells)",
        obstacle.name,
        format_position(wall.position, lattice.dimension),
        rounded(thickness),
        rounded(needed),
    );
    let text = if obstacle.thicken {
        format!(
            "{problem}. Its thin parts grew by up to {} m on each side; to keep its shape, raise \
             domain.resolution or set obstacles.{number}.thicken to false",
            rounded(0.5 * (needed - thickness))
        )
    } else {
        format!(
            "{problem}. Fluid may pass through it; raise domain.resolution, or set \
             obstacles.{number}.thicken to true"
        )
    };
    warnings.add(Topic::ThinObstacle(number), || text);
}

/// Warns if a shape, which the scene has at `key`, lies outside the domain. Returns whether it does.
pub(crate) fn warn_if_outside(
    key: &str,
    shape: &Shape,
    lattice: &Lattice,
    warnings: &mut Warnings,
) -> bool {
    let is_outside = shape.bounds().intersection(Bounds::of(lattice)).is_empty();
    if is_outside {
        warnings.add(Topic::RegionOutside(key.to_owned()), || {
            let comparison = compare_bounds(shape, lattice, "move it inside");
            format!("{key} lies outside the domain: {comparison}")
        });
    }
    is_outside
}

/// A source, a volume or a force in which the grid finds no fluid.
pub(crate) struct EmptyRegion<'a> {
    /// What messages call it.
    pub key: &'a str,
    /// Without a shape it is the whole domain.
    pub shape: Option<&'a Shape>,
    /// A point of the domain that it covers, if there is one.
    pub covered_point: Option<DVec3>,
}

impl EmptyRegion<'_> {
    /// Warns of it, with the likeliest cause.
    pub fn warn(self, lattice: &Lattice, obstacles: &[NamedShape], warnings: &mut Warnings) {
        let key = self.key;
        if self.shape.is_some_and(|shape| warn_if_outside(key, shape, lattice, warnings)) {
            return;
        }
        warnings.add(Topic::RegionEmpty(key.to_owned()), || match self.covered_point {
            Some(point) => format!(
                "{key} lies inside an obstacle{}; move it into the fluid",
                name_of_deepest(obstacles.iter(), point)
            ),
            None => format!(
                "{key} is too small or thin for the grid, whose cells are {} m; enlarge it, or \
                 raise domain.resolution",
                rounded(lattice.cell_size)
            ),
        });
    }
}
