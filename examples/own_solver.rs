//! Curl-Flow inside another solver: projects a stream past a disk, and follows a row of particles
//! that is aimed at it.
//!
//! Run it with `cargo run --release --example own_solver`.

use curlflow::curl_flow::{Boundary, CurlFlow, Domain, InputError, Method, Tracers};
use ndarray::{Array2, ArrayD};

const CELLS: [usize; 2] = [48, 24];
const CELL_SIZE: f64 = 1.0 / 24.0;

fn main() -> Result<(), InputError> {
    let [nx, ny] = CELLS;
    let disk = Array2::from_shape_fn([nx + 1, ny + 1], |(i, j)| {
        ((i as f64 * CELL_SIZE - 1.0).hypot(j as f64 * CELL_SIZE - 0.5) - 0.2) as f32
    });
    let mut domain = Domain::new(CELLS, CELL_SIZE);
    domain.sides[0] = [Boundary::Inflow, Boundary::Open];
    let mut flow = CurlFlow::new(domain, Some(disk.view().into_dyn()), Method::Smooth)?;

    // A solver would advect these, add its forces, and project again at every step.
    let (mut u, mut v) = (ArrayD::ones(vec![nx + 1, ny]), ArrayD::zeros(vec![nx, ny + 1]));
    flow.project([u.view_mut(), v.view_mut()], 1e-5)?;

    let row: Vec<_> = (0..100).map(|n| [0.1, 0.401 + 0.002 * f64::from(n)]).collect();
    let mut tracers = Tracers::new(&flow, &row)?;
    let mut closest = f64::INFINITY;
    while tracers.exited().contains(&false) {
        tracers.advance(&flow, 0.02)?;
        closest = tracers.positions().into_iter().map(|x| flow.distance(x)).fold(closest, f64::min);
    }
    println!(
        "The particles passed {closest:.5} m from the disk, with {} collisions.",
        tracers.collisions()
    );
    Ok(())
}
