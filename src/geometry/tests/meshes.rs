use fastrand::Rng;
use glam::{DAffine3, DVec3, Vec3, dvec3};

use super::*;
use crate::geometry::animation::{Poses, Sequence};
use crate::geometry::mesh::triangle;
use crate::geometry::{Animation, AnimationOptions, Bvh, RasterGrid};

#[test]
fn fit_centres_and_scales() {
    let mut mesh = box_mesh(dvec3(10.0, 0.0, 0.0), dvec3(14.0, 2.0, 1.0));
    mesh.fit(DVec3::ONE, 2.0);
    assert_eq!(mesh, box_mesh(dvec3(0.0, 0.5, 0.75), dvec3(2.0, 1.5, 1.25)));
    assert_near(mesh.volume(), 1.0, 1e-12);
}

#[test]
fn vertex_normals_approach_the_surfaces() {
    let mesh = torus_mesh(40);
    for (vertex, normal) in mesh.vertices.iter().zip(mesh.vertex_normals()) {
        let exact = (vertex - vertex.with_z(0.0).normalize()) / 0.4;
        assert!(normal.is_normalized() && normal.distance(exact) < 0.01);
    }
}

#[test]
fn the_tree_finds_what_a_full_search_finds() {
    let mut rng = Rng::with_seed(3);
    assert_eq!(Bvh::new(&Mesh::default()).closest(DVec3::ZERO, f64::INFINITY), None);
    let random_meshes = [1, 2, 5, 9, 100].map(|count| Mesh {
        vertices: (0..20).map(|_| random_point(&mut rng, 1.0)).collect(),
        triangles: (0..count).map(|_| std::array::from_fn(|_| rng.u32(..20))).collect(),
    });
    for mesh in random_meshes.into_iter().chain([torus_mesh(15)]) {
        let bvh = Bvh::new(&mesh);
        for _ in 0..300 {
            let point = random_point(&mut rng, 2.0);
            let found = bvh.closest(point, f64::INFINITY).unwrap();
            let distances = mesh
                .all_corners()
                .map(|corners| triangle::closest(&corners, point).position.distance(point));
            assert_near(found.distance, distances.fold(f64::INFINITY, f64::min), 1e-12);
            let corners = mesh.corners_of(found.triangle);
            let blend: DVec3 = (0..3).map(|n| found.barycentric[n] * corners[n]).sum();
            assert!(blend.abs_diff_eq(found.point, 1e-12));
            // No direction into the triangle leads any nearer.
            assert!(corners.iter().all(|corner| (corner - blend).dot(point - blend) < 1e-9));
            assert_eq!(bvh.closest(point, 0.999 * found.distance), None);
        }
    }
}

#[test]
fn barycentric_coordinates_are_zero_on_edges_and_vertices() {
    let bvh = Bvh::new(&cube_mesh(-0.3, 0.7));
    for (point, zeros) in
        [([0.1, 0.2, 1.0], 0), ([0.1, 0.1, 1.0], 1), ([0.1, 0.9, 1.0], 1), ([0.7, 0.7, 1.0], 2)]
    {
        let weights = bvh.closest(point.into(), 1.0).unwrap().barycentric;
        assert_eq!(weights.iter().filter(|&&weight| weight == 0.0).count(), zeros);
    }
}

#[test]
fn points_on_and_just_off_a_badly_wound_cube_come_out_right() {
    let mut rng = Rng::with_seed(4);
    let exact = block([-1.0; 3], [1.0; 3]);
    let levels = [-1.0 - 1e-7, -1.0, -1.0 + 1e-7, 0.0, 0.3, 1.0 - 1e-7, 1.0, 1.0 + 1e-7, 5.0];
    for _ in 0..20 {
        let mut mesh = soup(&[cube_mesh(-1.0, 1.0)]);
        for triangle in &mut mesh.triangles {
            if rng.bool() {
                triangle.reverse();
            }
        }
        let shape = solid(mesh, 0.0);
        for n in 0..729 {
            let point = dvec3(levels[n % 9], levels[n / 9 % 9], levels[n / 81]);
            assert_near(shape.distance(point), exact.distance(point), 1e-12);
        }
    }
}

#[test]
fn only_nested_shells_wound_against_their_surroundings_are_cavities() {
    let outer = cube_mesh(-1.6, 1.6);
    let inner = cube_mesh(-0.8, 0.8);
    let core = cube_mesh(-0.4, 0.4);
    let full = outer.volume();
    let hole = inner.volume();
    let island = core.volume();
    let hollow = soup(&[outer.clone(), inside_out(inner.clone())]);
    let cases = [
        (hollow.clone(), full - hole),
        (inside_out(hollow.clone()), full - hole),
        (soup(&[hollow, core.clone()]), full - hole + island),
        (soup(&[outer, inner.clone()]), full),
        (soup(&[inner.clone(), inside_out(cube_mesh(0.8, 1.6))]), hole + island),
        (soup(&[inner, inside_out(cube_mesh(0.4, 1.2))]), hole + island - 0.064),
    ];
    for (mesh, volume) in cases {
        assert_near(sampled_volume(&solid(mesh, 0.0), 40), volume, 1e-6);
    }
}

#[test]
fn a_mesh_with_holes_keeps_its_inside() {
    let whole = torus_mesh(40);
    let mut holed = inside_out(whole.clone());
    let mut rng = Rng::with_seed(5);
    holed.triangles.retain(|_| rng.u8(..50) > 0);
    assert!(!MeshSolid::new(holed.clone(), 0.0).is_closed());
    assert_near(sampled_volume(&solid(holed, 0.0), 64) / whole.volume(), 1.0, 0.015);
}

#[test]
fn thickness_turns_a_sheet_into_a_plate() {
    let mut sheet = cube_mesh(-1.0, 1.0);
    sheet.triangles.truncate(2);
    let plate = solid(sheet, 0.5);
    for offset in [-1.0, -0.1, -1e-7, 0.0, 1e-7, 0.25, 0.3_f64] {
        assert_near(plate.distance(dvec3(offset - 1.0, 0.2, 0.1)), offset.abs() - 0.25, 1e-12);
    }
    assert_eq!(plate.bounds().size(), dvec3(0.5, 2.5, 2.5));
}

#[test]
fn a_rasterised_animation_has_the_distances_of_its_pose() {
    // Two parts that pass through each other, one of them inside out.
    let pose = |shift: f64| {
        let bar = box_mesh(dvec3(shift, -0.2, -0.9), dvec3(shift + 0.5, 0.3, 0.9));
        soup(&[torus_mesh(24), inside_out(bar)])
    };
    let poses = Poses::Sequence(Sequence::new(vec![pose(0.2), pose(1.2)], 1.0));
    let options =
        AnimationOptions { speed: 1.0, start: 0.0, loops: false, fit: None, thickness: 0.0 };
    let animation = Arc::new(Animation::new(poses, options));
    let shape = Shape::Mesh(Arc::new(MeshSolid::posed(&animation, 0.0)));
    let grid = RasterGrid {
        origin: DVec3::splat(-1.6),
        spacing: 0.08,
        counts: [41; 3],
        reach: 6.0,
        growth: None,
    };
    let samples = shape.rasterise(0.5, DAffine3::IDENTITY, &grid);
    let exact = solid(pose(0.7), 0.0).sample(grid.origin, grid.spacing, grid.counts, 6.0);
    for (sample, &exact) in samples.iter().zip(exact.t()).filter(|(_, exact)| exact.abs() < 6.0) {
        let error = (sample.distance - exact).abs();
        let tolerance = if exact.abs() < 1.49 { 1e-3 } else { (0.15 * exact.abs()).min(0.5) };
        assert!(error < tolerance, "{} against {exact}", sample.distance);

        let is_at_rest = sample.velocity.length() < 1e-5;
        let moves_with_bar = sample.velocity.distance(Vec3::X) < 1e-5;
        assert!(is_at_rest || moves_with_bar);
    }
}
