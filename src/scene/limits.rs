//! The limits on what a scene may ask for.

/// The newest version of the scene format.
pub(super) const VERSION: u32 = 3;
/// Bytes in a scene file.
pub(super) const FILE_BYTES: u64 = 64 << 20;
/// Objects and lists inside one another.
pub(super) const NESTING: usize = 128;
/// Cells along one side.
pub(super) const RESOLUTION: usize = 32_768;
/// Cells in the grid: 1024³.
pub(super) const CELLS: u64 = 1 << 30;
/// Particles alive at once.
pub(super) const PARTICLES: u64 = 2_000_000_000;
/// Frames in a run, and steps in a frame.
pub(super) const FRAMES: usize = 1_000_000;
/// The magnitude of any real number, so that its square fits the solver's 32-bit floats.
pub(super) const MAGNITUDE: f64 = 1e12;
/// The shortest side of the domain, in metres.
pub(super) const SHORTEST_SIDE: f64 = 1e-6;
/// Bytes in the name of a tracer set.
pub(super) const NAME_BYTES: usize = 100;
/// Pixels along the longest side of a preview.
pub(super) const PREVIEW_PIXELS: usize = 8192;
