use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use glam::{DVec3, Vec3};
use ndarray::{Array3, ShapeBuilder};

use super::raster::picture::pixel_centre;
use super::{Painter, Picture, write_gif};
use crate::geometry::Mesh;
use crate::grid::Lattice;
use crate::scene::Preview;
use crate::simulation::{Frame, ParticleFrame};
use crate::solids::ObstacleFrame;

const CELL: f32 = 0.25;
const ORIGIN: Vec3 = Vec3::new(-1.0, 2.0, 0.0);
const HEAD_ON: Preview = Preview { size: 129, azimuth: 0.0, elevation: 0.0, slice: None };
/// The middle of a domain of 16³ cells. Positions in these tests are in cells.
const MIDDLE: Vec3 = Vec3::splat(8.0);

fn array(shape: [usize; 3], offset: f32, value: impl Fn(Vec3) -> f32) -> Array3<f32> {
    Array3::from_shape_fn(shape.f(), |(i, j, k)| {
        value(Vec3::new(i as f32, j as f32, k as f32) + offset)
    })
}

/// A still frame with an obstacle of a signed distance in cells.
fn frame_with(dimension: usize, cells: [usize; 3], distance: impl Fn(Vec3) -> f32) -> Frame {
    let lattice = Lattice { dimension, cells, origin: ORIGIN.as_dvec3(), cell_size: CELL.into() };
    let faces = |axis: usize| {
        let mut shape = cells;
        shape[axis] += 1;
        array(shape, 0.0, |_| 0.0)
    };
    Frame {
        index: 0,
        time: 0.0,
        lattice,
        velocity: (0..dimension).map(faces).collect(),
        obstacles: Arc::new(ObstacleFrame {
            glass: None,
            velocity: Vec::new(),
            distance: array(lattice.nodes(), 0.0, |point| distance(point) * CELL).into(),
            fraction: array(cells, 0.5, |point| (0.5 - distance(point)).clamp(0.0, 1.0)).into(),
            mesh: Mesh::default(),
            moving: false,
        }),
        shapes: Vec::new(),
        whole: None,
        pressure: None,
        vorticity: None,
        scalars: Vec::new(),
        liquid: None,
        surface: None,
        particles: Vec::new(),
    }
}

fn empty(dimension: usize, cells: [usize; 3]) -> Frame {
    frame_with(dimension, cells, |_| f32::INFINITY)
}

fn ball() -> Frame {
    frame_with(3, [16; 3], |point| point.distance(MIDDLE) - 4.0)
}

fn set(name: &str, points: &[Vec3]) -> ParticleFrame {
    ParticleFrame {
        name: name.into(),
        position: points.iter().map(|&point| (ORIGIN + point * CELL).into()).collect(),
        frozen: vec![false; points.len()],
        ..ParticleFrame::default()
    }
}

fn with_particles(frame: &Frame, points: &[Vec3]) -> Frame {
    Frame { particles: vec![set("dust", points)], ..frame.clone() }
}

fn with_smoke(frame: &Frame, density: impl Fn(Vec3) -> f32) -> Frame {
    Frame { scalars: vec![("density", array(frame.lattice.cells, 0.5, density))], ..frame.clone() }
}

fn with_liquid(frame: &Frame, distance: impl Fn(Vec3) -> f32) -> Frame {
    Frame {
        liquid: Some(array(frame.lattice.cells, 0.5, |point| distance(point) * CELL).into()),
        ..frame.clone()
    }
}

fn paint(frame: &Frame) -> Picture {
    Painter::new(HEAD_ON).paint(frame)
}

fn pixel(picture: &Picture, x: usize, y: usize) -> [u8; 3] {
    picture.rgb.as_chunks().0[y * picture.width + x]
}

fn middle(picture: &Picture) -> [u8; 3] {
    pixel(picture, picture.width / 2, picture.height / 2)
}

/// The centre of the differences between two pictures, in pixels.
fn centroid(a: &Picture, b: &Picture) -> glam::Vec2 {
    let moments = a.rgb.iter().zip(&b.rgb).enumerate().map(|(index, (p, q))| {
        let centre = pixel_centre(index / 3 % a.width, index / 3 / a.width);
        centre.extend(1.0).as_dvec3() * f64::from(p.abs_diff(*q))
    });
    let sum: DVec3 = moments.sum();
    (sum / sum.z).truncate().as_vec2()
}

#[test]
fn a_particle_lands_on_its_pixel() {
    let frame = empty(2, [20, 10, 1]);
    let painter = Painter::new(Preview { size: 200, ..HEAD_ON });
    let bare = painter.paint(&with_particles(&frame, &[]));
    let dotted = painter.paint(&with_particles(&frame, &[Vec3::new(5.0, 8.0, 0.0)]));
    assert_eq!([dotted.width, dotted.height], [200, 100]);
    assert!(centroid(&bare, &dotted).distance([50.0, 20.0].into()) < 0.05);
}

#[test]
fn the_camera_has_x_to_the_right_and_y_up_and_turns_towards_x() {
    let frame = empty(3, [16; 3]);
    let shift = |azimuth: f64, offset: Vec3| {
        let painter = Painter::new(Preview { azimuth, ..HEAD_ON });
        let bare = painter.paint(&with_particles(&frame, &[]));
        let dotted = painter.paint(&with_particles(&frame, &[MIDDLE + 4.0 * offset]));
        (centroid(&bare, &dotted) - 64.5).normalize()
    };
    assert!(shift(0.0, Vec3::X).x > 0.99);
    assert!(shift(0.0, Vec3::Y).y < -0.99);
    assert!(shift(90.0, Vec3::Z).x < -0.99);
}

#[test]
fn smoke_appears_where_a_particle_does_from_any_side() {
    let mut random = fastrand::Rng::with_seed(1);
    let frame = empty(3, [24, 20, 28]);
    for _ in 0..12 {
        // From below, no shadow on the floor is in sight.
        let azimuth = 360.0 * random.f64();
        let elevation = -10.0 - 70.0 * random.f64();
        let painter = Painter::new(Preview { azimuth, elevation, ..HEAD_ON });
        let centre = Vec3::from([0; 3].map(|_| 4.0 + 12.0 * random.f32()));
        let bare = painter.paint(&with_particles(&frame, &[]));
        let dot = painter.paint(&with_particles(&frame, &[centre]));
        let puff = painter
            .paint(&with_smoke(&frame, |point| 0.05 * (2.5 - point.distance(centre)).max(0.0)));
        let miss = centroid(&bare, &dot).distance(centroid(&bare, &puff));
        assert!(miss < 0.7, "{miss} pixels apart from {azimuth}, {elevation}");
    }
}

#[test]
fn an_obstacle_hides_only_what_is_behind_it() {
    let bare = middle(&paint(&with_particles(&ball(), &[])));
    for (z, hidden) in [(1.5, true), (14.5, false)] {
        let centre = MIDDLE.with_z(z);
        let blob = |point: Vec3| point.distance(centre) - 1.5;
        let smoke = with_smoke(&ball(), |point| f32::from(blob(point) < 0.0));
        let water = with_liquid(&ball(), blob);
        for frame in [with_particles(&ball(), &[centre]), smoke, water] {
            assert_eq!(middle(&paint(&frame)) == bare, hidden);
        }
    }
}

#[test]
fn a_vessel_shows_what_it_holds() {
    let hollow = |point: Vec3| 6.0 - point.distance(MIDDLE);
    let cup = |point: Vec3| (hollow(point).abs() - 1.0).max(point.y - 12.0);
    for frame in [frame_with(3, [16; 3], hollow), frame_with(3, [16; 3], cup)] {
        let bare = middle(&paint(&with_particles(&frame, &[])));
        let dotted = middle(&paint(&with_particles(&frame, &[MIDDLE])));
        assert!(dotted[2] > bare[2] + 40);
    }
}

#[test]
fn smoke_shadows_itself_and_hides_particles() {
    let frame = with_smoke(&empty(3, [16; 3]), |point| f32::from(point.distance(MIDDLE) < 6.0));
    let picture = paint(&frame);
    assert!(pixel(&picture, 50, 46)[1] > pixel(&picture, 78, 82)[1] + 40);
    let with_dot = |z: f32| middle(&paint(&with_particles(&frame, &[MIDDLE.with_z(z)])));
    assert!(with_dot(1.0)[2].abs_diff(middle(&picture)[2]) <= 2);
    assert!(with_dot(15.5)[2].abs_diff(middle(&picture)[2]) > 10);
}

#[test]
fn a_slice_leaves_out_other_particles() {
    let frame = empty(3, [16; 3]);
    let sliced = Painter::new(Preview { slice: Some([1.5, 2.5]), ..HEAD_ON });
    let both = with_particles(&frame, &[MIDDLE, Vec3::splat(3.0)]);
    assert_eq!(sliced.paint(&both), paint(&with_particles(&frame, &[MIDDLE])));
    assert_ne!(sliced.paint(&both), paint(&both));
}

#[test]
fn frozen_particles_are_red_and_a_liquid_hides_its_own() {
    let mut frame = empty(2, [16, 16, 1]);
    frame.particles = vec![ParticleFrame { frozen: vec![true], ..set("fluid", &[MIDDLE]) }];
    let [red, green, _] = middle(&paint(&frame));
    assert!(red > 200 && green < 80);
    let [red, _, blue] = middle(&paint(&with_liquid(&frame, |point| point.y - 12.0)));
    assert!(red < 80 && blue > 150);
}

#[test]
fn each_set_has_its_own_panel() {
    let mut frame = empty(2, [30, 10, 1]);
    frame.particles = vec![set("a", &[]), set("b", &[])];
    let bare = paint(&frame);
    for (index, name) in ["a", "b"].into_iter().enumerate() {
        let mut frame = frame.clone();
        frame.particles[index] = set(name, &[Vec3::new(15.0, 5.0, 0.0)]);
        let position = centroid(&bare, &paint(&frame));
        assert_eq!((2.0 * position.y) as usize / bare.height, index);
    }
}

#[test]
fn the_sense_of_a_vortex_shows_in_its_colour() {
    for dimension in [2, 3] {
        for sense in [1.0, -1.0] {
            let mut frame = empty(dimension, [16, 16, 1]);
            frame.velocity[0] = array([17, 16, 1], 0.5, |point| sense * (8.0 - point.y));
            let [red, _, blue] = middle(&paint(&frame));
            assert_eq!(red > blue, sense > 0.0);
        }
    }
}

#[test]
fn any_domain_view_and_content_gives_a_picture_of_the_size_asked() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let dimension = random.usize(2..=3);
        let cells = [0, 1, 2]
            .map(|axis| if axis < dimension { [1, 2, 7, 40][random.usize(..4)] } else { 1 });
        let level = 8.0 * random.f32() - 2.0;
        let mut frame = frame_with(dimension, cells, |point| point.x - level);
        let amount = [0.0, 1.0, -1.0, f32::NAN, f32::INFINITY][random.usize(..5)];
        if random.bool() {
            frame = with_smoke(&frame, |_| amount);
        }
        if random.bool() {
            frame = with_liquid(&frame, |point| amount * (point.y - 3.0));
        }
        let points = [Vec3::ZERO, Vec3::splat(amount), Vec3::splat(-1e30), Vec3::splat(500.0)];
        frame.particles = vec![set("Größe", &points); random.usize(..9)];
        let size = [1, 2, 50, 96, 130][random.usize(..5)];
        let azimuth = 45.0 * f64::from(random.i32(-4..=4));
        let elevation = 45.0 * f64::from(random.i32(-4..=4));
        let picture = Painter::new(Preview { size, azimuth, elevation, slice: None }).paint(&frame);
        assert_eq!(picture.width.max(picture.height), size);
        assert_eq!(picture.rgb.len(), 3 * picture.width * picture.height);
    }
}

#[test]
fn a_picture_depends_on_neither_earlier_frames_nor_threads() {
    let frame = with_smoke(&ball(), |point| (point.x * point.y).sin().max(0.0));
    let painter = Painter::new(HEAD_ON);
    painter.paint(&empty(3, [16; 3]));
    for threads in [1, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        assert_eq!(pool.install(|| painter.paint(&frame)), paint(&frame));
    }
}

fn save(folder: &tempfile::TempDir, pictures: &[Picture]) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for (index, picture) in pictures.iter().enumerate() {
        let path = folder.path().join(format!("{index}.png"));
        picture.write_png(File::create(&path).unwrap()).unwrap();
        paths.push(path);
    }
    paths
}

#[test]
fn the_gif_plays_the_pictures_at_their_rate() {
    let puff = |step: u8| {
        move |point: Vec3| (4.0 - point.distance(Vec3::splat(f32::from(step)))).clamp(0.0, 1.0)
    };
    let pictures: Vec<_> =
        (3..14).chain([13]).map(|step| paint(&with_smoke(&ball(), puff(step)))).collect();
    let folder = tempfile::tempdir().unwrap();
    let mut bytes = Vec::new();
    write_gif(&save(&folder, &pictures), 1.0 / 30.0, &mut bytes).unwrap();

    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let mut decoder = options.read_info(&bytes[..]).unwrap();
    let mut screen = vec![[0; 3]; 129 * 129];
    let mut duration = 0;
    for picture in &pictures {
        let frame = decoder.read_next_frame().unwrap().unwrap();
        duration += frame.delay;
        let left = usize::from(frame.left);
        let top = usize::from(frame.top);
        let width = usize::from(frame.width);
        for (index, &[red, green, blue, alpha]) in frame.buffer.as_chunks().0.iter().enumerate() {
            if alpha > 0 {
                screen[(top + index / width) * 129 + left + index % width] = [red, green, blue];
            }
        }
        let errors = screen.as_flattened().iter().zip(&picture.rgb).map(|(a, b)| a.abs_diff(*b));
        assert!(errors.clone().max().unwrap() < 24);
        assert!(errors.map(usize::from).sum::<usize>() < 2 * picture.rgb.len());
    }
    assert!(decoder.read_next_frame().unwrap().is_none());
    assert_eq!((duration, decoder.repeat()), (40, gif::Repeat::Infinite));
}

#[test]
fn a_picture_that_cannot_be_animated_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let pngs = save(&folder, &[paint(&ball()), paint(&empty(2, [4, 2, 1]))]);
    let complaint = || write_gif(&pngs, 0.1, Vec::new()).unwrap_err().to_string();
    std::fs::write(&pngs[1], "not a picture").unwrap();
    assert!(complaint().contains("1.png"));
    assert!(write_gif(&[], 0.1, Vec::new()).is_err());
}
