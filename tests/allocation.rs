//! A step allocates nothing once its buffers have grown.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use curlflow::scene::Scene;
use curlflow::simulation::Simulation;

struct CountingAllocator;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller's promise holds for `System` too.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the memory came from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

/// The allocations that this process has made so far.
#[derive(Debug, PartialEq)]
struct Allocations {
    /// Blocks from the global allocator.
    blocks: usize,
    /// Fields, which are mapped from the system and so bypass the allocator.
    fields: usize,
}

impl Allocations {
    fn so_far() -> Self {
        Self { blocks: ALLOCATIONS.load(Ordering::Relaxed), fields: curlflow::fields_mapped() }
    }
}

fn small_plume(advection: &str) -> Scene {
    let overrides = [
        "domain.resolution=24",
        "smoke.vorticity=1",
        r#"tracers=[{"count": 5000}]"#,
        &format!("solver.advection={advection}"),
    ];
    let overrides = overrides.map(|text| text.parse().unwrap());
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/bench/smoke.json");
    Scene::load(path.as_ref(), &overrides).unwrap()
}

fn advance(simulation: &mut Simulation, frames: usize) {
    for _ in 0..frames {
        simulation.advance().unwrap();
    }
}

#[test]
fn steps_of_smoke_tracers_and_flip_allocate_nothing() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for advection in ["maccormack", "flip"] {
        let scene = small_plume(advection);
        pool.install(|| {
            let at_start = Allocations::so_far();
            let mut simulation = Simulation::new(&scene).unwrap();
            advance(&mut simulation, 3);
            let after_warm_up = Allocations::so_far();
            // The set-up allocates both kinds, which shows that the two counters work.
            assert!(after_warm_up.blocks > at_start.blocks);
            assert!(after_warm_up.fields > at_start.fields);

            advance(&mut simulation, 10);
            assert_eq!(Allocations::so_far(), after_warm_up, "with {advection}");
        });
    }
}
