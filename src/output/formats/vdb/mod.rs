//! The grid as an OpenVDB file (format 224), sparse and without further compression.
//!
//! Voxel (i, j, k) stands at the centre of cell (i, j, k). A 2D grid is one voxel deep, at z = 0.
//!
//! We write the format ourselves because we know of no crate that writes it without the OpenVDB
//! C++ library, and curlflow needs no system library.

mod tree;

use std::io::{self, Seek, SeekFrom, Write};

use glam::{DVec3, IVec3};

use super::writer::{FrameSize, FrameWriter};
use crate::grid::{Lattice, SparseArray};
use crate::output::error::Result;
use crate::output::storage::folder::RunFolder;
use crate::scene::{Output, Scene};
use crate::simulation::Frame;
use tree::{Precision, Tree, VoxelBox};

/// The half width of a level set's narrow band, in voxels: OpenVDB's convention.
const HALF_BAND: i32 = 3;
/// The compression flag that says only active values are stored.
const ACTIVE_VALUES_ONLY: u32 = 2;

pub(super) struct Vdb {
    settings: Output,
}

impl Vdb {
    pub fn new(scene: &Scene) -> Self {
        Self { settings: scene.output.clone() }
    }
}

impl FrameWriter for Vdb {
    fn write(&mut self, frame: &Frame, folder: &RunFolder) -> Result {
        let name = folder.frame_file("grid", frame.index, "vdb");
        folder.write(&name, |out| write(frame, &self.settings, out))
    }

    /// The estimate assumes that every voxel near the fluid is active. The tree adds 5% to the values.
    fn bytes(&self, size: &FrameSize) -> f64 {
        4.2 * size.cells * size.occupied * (4.0 + size.scalars + size.level_sets)
    }
}

/// Writes each scalar, `solid`, a liquid's `surface`, any further arrays, and `vel`.
pub(in crate::output) fn write(
    frame: &Frame,
    settings: &Output,
    out: &mut (impl Write + Seek),
) -> io::Result<()> {
    let lattice = &frame.lattice;
    let precision = if settings.half { Precision::Half } else { Precision::Single };
    let cells = VoxelBox { min: IVec3::ZERO, max: last_cell(lattice) };
    let in_fluid = frame.liquid.as_ref().map_or(vec![cells], occupied_boxes);
    let in_solids = occupied_boxes(&frame.obstacles.fraction);
    let mut fog: Vec<_> = frame.scalars().map(|(name, array)| (name, array, &in_fluid)).collect();
    fog.push(("solid", frame.solid_fraction(), &in_solids));
    fog.retain(|(name, ..)| settings.keeps(name));
    let liquid = if settings.keeps("liquid") { frame.liquid.as_ref() } else { None };
    let has_velocity = settings.keeps("velocity");
    let optional_grids =
        [liquid.is_some(), frame.pressure.is_some(), frame.vorticity.is_some(), has_velocity];
    let grid_count =
        fog.len() + optional_grids.into_iter().filter(|&is_present| is_present).count();
    write_header(frame, grid_count, out)?;

    for (name, array, occupied) in fog {
        let tree = Tree::sample(cells, occupied, 0.0, precision, |voxel| [array[cell(voxel)]]);
        write_grid(name, "fog volume", &tree, lattice, out)?;
    }
    // The next three grids keep single precision. A level set's narrow band is small already, and
    // pressures and vorticities would overflow 16 bits.
    if let Some(liquid) = liquid {
        write_grid("surface", "level set", &level_set(liquid, lattice), lattice, out)?;
    }
    if let Some(pressure) = &frame.pressure {
        let tree =
            Tree::sample(cells, &in_fluid, 0.0, Precision::Single, |voxel| [pressure[cell(voxel)]]);
        write_grid("pressure", "unknown", &tree, lattice, out)?;
    }
    if let Some(vorticity) = &frame.vorticity {
        let tree = Tree::sample(cells, &in_fluid, 0.0, Precision::Single, |voxel| {
            vorticity.each_ref().map(|part| part[cell(voxel)])
        });
        write_grid("vorticity", "unknown", &tree, lattice, out)?;
    }
    if has_velocity {
        let tree = Tree::sample(cells, &in_fluid, 0.0, precision, |voxel| {
            frame.cell_velocity(cell(voxel))
        });
        write_grid("vel", "unknown", &tree, lattice, out)?;
    }
    Ok(())
}

/// Boxes of voxels that together hold an array's support.
fn occupied_boxes(array: &SparseArray) -> Vec<VoxelBox> {
    let voxel = |cell: [usize; 3]| IVec3::from(cell.map(|index| index as i32));
    if array.support().is_whole() {
        return vec![VoxelBox { min: IVec3::ZERO, max: voxel(array.shape()) - 1 }];
    }
    let stretches = array.stretches().map(|(first, values)| VoxelBox {
        min: voxel(first),
        max: voxel(first) + (values.len() as i32 - 1) * IVec3::X,
    });
    stretches.collect()
}

fn cell(voxel: IVec3) -> [usize; 3] {
    voxel.to_array().map(|index| index as usize)
}

fn last_cell(lattice: &Lattice) -> IVec3 {
    IVec3::from(lattice.cells.map(|cells| cells as i32 - 1))
}

/// The liquid's level set, intersected with the domain's box. OpenVDB's tools need a closed surface
/// with a band all around it.
fn level_set(liquid: &SparseArray, lattice: &Lattice) -> Tree<1> {
    let cell_size = lattice.cell_size as f32;
    let outside = if liquid.support().is_whole() { 0.0 } else { liquid.background() };
    let distances = liquid.stretches().flat_map(|(_, values)| values);
    let max_distance = distances.fold(outside, |max, distance| distance.abs().max(max));
    let band = max_distance.clamp(cell_size, HALF_BAND as f32 * cell_size);
    let last = last_cell(lattice);
    let margin_z = if lattice.dimension == 3 { HALF_BAND } else { 0 };
    let margin = IVec3::new(HALF_BAND, HALF_BAND, margin_z);
    let region = VoxelBox { min: -margin, max: last + margin };
    let mut occupied = occupied_boxes(liquid);
    for part in &mut occupied {
        *part = VoxelBox { min: part.min - margin, max: part.max + margin };
    }
    Tree::sample(region, &occupied, band, Precision::Single, |voxel| {
        // Voxels beyond the outermost cell along each axis. The count is negative inside.
        let excess = (-voxel).max(voxel - last).to_array();
        let max_excess = excess[..lattice.dimension].iter().fold(i32::MIN, |a, &b| a.max(b));
        let box_distance = (max_excess as f32 - 0.5) * cell_size;
        let distance = liquid[cell(voxel.clamp(IVec3::ZERO, last))].max(box_distance);
        [distance.clamp(-band, band)]
    })
}

fn write_header(frame: &Frame, grids: usize, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b" BDV\0\0\0\0")?;
    // The format's version, then the first library version that wrote it.
    for version in [224u32, 4, 0] {
        out.write_all(&version.to_le_bytes())?;
    }
    // Grids come with their offsets.
    out.write_all(&[1])?;
    // A random identifier belongs here, but a run must give the same bytes every time.
    write!(out, "00000000-0000-4000-8000-{:012x}", frame.index as u32)?;
    let time = frame.time.to_le_bytes();
    let metadata =
        [Metadatum::new("creator", "string", b"curlflow"), Metadatum::new("time", "double", &time)];
    write_metadata(&metadata, out)?;
    out.write_all(&(grids as u32).to_le_bytes())
}

fn write_grid<const N: usize>(
    name: &str,
    class: &str,
    tree: &Tree<N>,
    lattice: &Lattice,
    out: &mut (impl Write + Seek),
) -> io::Result<()> {
    let value_type = if N == 1 { "float" } else { "vec3s" };
    write_sized(name, out)?;
    let precision = if tree.is_half() { "_HalfFloat" } else { "" };
    write_sized(format!("Tree_{value_type}_5_4_3{precision}"), out)?;
    // An empty name says that this grid is not an instance of another.
    write_sized("", out)?;
    // Three offsets are filled in below: the grid's start, its values, and its end.
    let offsets = out.stream_position()?;
    out.write_all(&[0; 24])?;

    let start = out.stream_position()?;
    out.write_all(&ACTIVE_VALUES_ONLY.to_le_bytes())?;
    write_description(name, class, tree, out)?;
    write_transform(lattice, out)?;
    tree.write_topology(out)?;
    let values = out.stream_position()?;
    tree.write_values(out)?;
    let end = out.stream_position()?;

    out.seek(SeekFrom::Start(offsets))?;
    out.write_all([start, values, end].map(u64::to_le_bytes).as_flattened())?;
    out.seek(SeekFrom::Start(end)).map(drop)
}

/// The metadata that programs show, and size their views by, before they load the voxels.
fn write_description<const N: usize>(
    name: &str,
    class: &str,
    tree: &Tree<N>,
    out: &mut impl Write,
) -> io::Result<()> {
    let min = tree.active_bounds().min.to_array().map(i32::to_le_bytes);
    let max = tree.active_bounds().max.to_array().map(i32::to_le_bytes);
    let count = tree.active_voxels().to_le_bytes();
    let half = [u8::from(tree.is_half())];
    let mut metadata: Vec<Metadatum> = vec![
        Metadatum::new("class", "string", class.as_bytes()),
        Metadatum::new("file_bbox_max", "vec3i", max.as_flattened()),
        Metadatum::new("file_bbox_min", "vec3i", min.as_flattened()),
        Metadatum::new("file_voxel_count", "int64", &count),
        Metadatum::new("is_local_space", "bool", &[0]),
        Metadatum::new("is_saved_as_half_float", "bool", &half),
        Metadatum::new("name", "string", name.as_bytes()),
    ];
    if N == 3 {
        // Velocities turn with the grid, but do not move with it.
        metadata.push(Metadatum::new("vector_type", "string", b"contravariant relative"));
    }
    write_metadata(&metadata, out)
}

fn write_transform(lattice: &Lattice, out: &mut impl Write) -> io::Result<()> {
    let half_depth = if lattice.dimension == 3 { 0.5 } else { 0.0 };
    let translation = lattice.to_scene(DVec3::new(0.5, 0.5, half_depth));
    let h = lattice.cell_size;
    // The scale and the voxel size, then the inverses that the library caches.
    let scales = [h, h, 1.0 / h, 1.0 / (h * h), 0.5 / h].map(DVec3::splat);
    write_sized("UniformScaleTranslateMap", out)?;
    for vector in [translation].iter().chain(&scales) {
        out.write_all(vector.to_array().map(f64::to_le_bytes).as_flattened())?;
    }
    Ok(())
}

/// One named value in the metadata of a file or a grid.
struct Metadatum<'a> {
    name: &'a str,
    type_name: &'a str,
    value: &'a [u8],
}

impl<'a> Metadatum<'a> {
    fn new(name: &'a str, type_name: &'a str, value: &'a [u8]) -> Self {
        Self { name, type_name, value }
    }
}

fn write_metadata(metadata: &[Metadatum], out: &mut impl Write) -> io::Result<()> {
    out.write_all(&(metadata.len() as u32).to_le_bytes())?;
    for Metadatum { name, type_name, value } in metadata {
        write_sized(name, out)?;
        write_sized(type_name, out)?;
        write_sized(value, out)?;
    }
    Ok(())
}

/// Writes bytes preceded by their count.
fn write_sized(bytes: impl AsRef<[u8]>, out: &mut impl Write) -> io::Result<()> {
    let bytes = bytes.as_ref();
    out.write_all(&(bytes.len() as u32).to_le_bytes())?;
    out.write_all(bytes)
}
