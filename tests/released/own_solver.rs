use curlflow::curl_flow::{Boundary, CurlFlow, Domain, InputError, Method};
use ndarray::{Array2, ArrayD};

const CELLS: [usize; 2] = [48, 24];
const CELL_SIZE: f64 = 1.0 / 24.0;

fn main() -> Result<(), InputError> {
    let [nx, ny] = CELLS;
    let disk = Array2::from_shape_fn([nx + 1, ny + 1], |(i, j)| {
        ((i as f64 * CELL_SIZE - 1.0).hypot(j as f64 * CELL_SIZE - 0.5) - 0.2) as f32
    });
    let mut domain = Domain::new(CELLS, CELL_SIZE);
    domain.sides[0] = [Boundary::Open; 2];
    let mut flow = CurlFlow::new(domain, Some(disk.view().into_dyn()), Method::Smooth)?;

    let [u, v] = project([0, 1].map(|axis| flow.open_area(axis)));
    flow.set_velocity([u.view(), v.view()])?;

    let (mut position, mut closest) = ([0.1, 0.501], f64::INFINITY);
    while position[0] < 1.9 {
        let step =
            |from: [f64; 2], by: [f64; 2], dt: f64| [from[0] + dt * by[0], from[1] + dt * by[1]];
        let middle = step(position, flow.velocity(position), 0.001);
        position = step(position, flow.velocity(middle), 0.002);
        closest = closest.min(flow.distance(position));
    }
    println!(
        "The particle passed {closest:.5} m from the disk, and left at y = {:.4}.",
        position[1]
    );
    Ok(())
}

/// A stream of speed 1 along x, made divergence-free with each face weighted by its open area.
fn project(open: [ArrayD<f32>; 2]) -> [ArrayD<f32>; 2] {
    let mut velocity = [open[0].mapv(|_| 1.0), open[1].mapv(|_| 0.0)];
    for _ in 0..2000 {
        for (i, j) in ndarray::indices(CELLS) {
            // Each face's axis, place and outward sign. Those on the domain's sides stay as they are.
            let faces =
                [(0, [i, j], -1.0), (0, [i + 1, j], 1.0), (1, [i, j], -1.0), (1, [i, j + 1], 1.0)];
            let free = || faces.iter().filter(|(axis, face, _)| face[*axis] % CELLS[*axis] != 0);
            let outflow: f32 = faces
                .iter()
                .map(|&(axis, face, sign)| sign * open[axis][face] * velocity[axis][face])
                .sum();
            let area: f32 = free().map(|&(axis, face, _)| open[axis][face]).sum();
            for &(axis, face, sign) in free().filter(|_| area > 0.0) {
                velocity[axis][face] -= 1.8 * sign * outflow / area;
            }
        }
    }
    velocity
}
