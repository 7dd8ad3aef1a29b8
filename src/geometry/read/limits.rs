//! Limits that bound the memory and the time that reading a mesh can take.

/// The maximum number of triangles in one file.
pub(super) const MAX_TRIANGLES: usize = 20_000_000;

/// The maximum number of vertices in a PLY file.
pub(super) const MAX_VERTICES: usize = 3 * MAX_TRIANGLES;

/// The maximum number of corners of one face. Triangulation takes time quadratic in the corners.
pub(super) const MAX_CORNERS: usize = 10_000;

/// The maximum size of a file: enough for [`MAX_TRIANGLES`] in ASCII STL, the longest format.
pub(super) const MAX_BYTES: u64 = 300 * MAX_TRIANGLES as u64;

/// The maximum number of triangles in all files of a sequence. A sequence is kept in memory, at
/// about 25 bytes for each triangle.
pub(super) const MAX_SEQUENCE_TRIANGLES: usize = 100_000_000;

/// The maximum count of numbers that are decoded from one glTF, counting each use of an accessor. An
/// accessor may be used many times, so the file's size is no bound.
pub(super) const MAX_NUMBERS: usize = 300_000_000;
