//! A step allocates nothing once its buffers have grown.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering};

use curlflow::scene::Scene;
use curlflow::simulation::Simulation;

struct Counting;

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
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
static ALLOCATOR: Counting = Counting;

/// Blocks from the allocator, and fields, which are mapped from the system.
fn allocations() -> [usize; 2] {
    [ALLOCATIONS.load(Ordering::Relaxed), curlflow::fields_mapped()]
}

#[test]
fn steps_of_smoke_tracers_and_flip_allocate_nothing() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for advection in ["maccormack", "flip"] {
        let changes = [
            "domain.resolution=24",
            "smoke.vorticity=1",
            r#"tracers=[{"count": 5000}]"#,
            &format!("solver.advection={advection}"),
        ];
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/bench/smoke.json");
        let scene =
            Scene::load(path.as_ref(), &changes.map(|change| change.parse().unwrap())).unwrap();
        pool.install(|| {
            let at_first = allocations();
            let mut simulation = Simulation::new(&scene).unwrap();
            (0..3).for_each(|_| simulation.advance().unwrap());
            let before = allocations();
            assert!(before[0] > at_first[0] && before[1] > at_first[1]);
            (0..10).for_each(|_| simulation.advance().unwrap());
            assert_eq!(allocations(), before, "with {advection}");
        });
    }
}
