//! Says how much of a scene's step could be shared among 64 threads, on a machine with any number.
//!
//! ```sh
//! cargo run --release --example parallelism scenes/bench/smoke.json domain.resolution=256
//! ```

use std::error::Error;

use curlflow::Parallelism;
use curlflow::scene::Scene;
use curlflow::simulation::Simulation;

const THREADS: usize = 64;

/// The frames that are run before those that are measured.
const WARM_UP_FRAMES: usize = 3;

const MEASURED_FRAMES: usize = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("give a scene, and any settings as KEY=VALUE")?;
    let overrides = arguments.map(|setting| setting.parse()).collect::<Result<Vec<_>, _>>()?;
    let mut simulation = Simulation::new(&Scene::load(path.as_ref(), &overrides)?)?;
    for _ in 0..WARM_UP_FRAMES {
        simulation.advance()?;
    }

    // Sorting divides its work by the number of threads, so the pool has them all, though one works.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(THREADS).build()?;
    let mut outcome = Ok(());
    let advance = || outcome = (0..MEASURED_FRAMES).try_for_each(|_| simulation.advance());
    let found = pool.install(|| Parallelism::measure(advance));
    outcome?;
    println!("serial                  {:.1}%", 100.0 * found.serial_fraction());
    println!(
        "in loops under {THREADS} tasks {:.1}%",
        100.0 * found.fraction_in_loops_under(THREADS)
    );
    println!("speed-up on {THREADS} threads  at most {:.0}", found.max_speed_up(THREADS));
    Ok(())
}
