//! OpenVDB's standard tree: a root over upper nodes of 32³ lower nodes of 16³ leaves of 8³ voxels.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use glam::IVec3;

use crate::output::formats::binary::{to_half, write_floats};

const LEAF_VOXELS: usize = 8 * 8 * 8;
const LOWER_SLOTS: usize = 16 * 16 * 16;
const UPPER_SLOTS: usize = 32 * 32 * 32;

/// A flag before a node's values: every inactive value equals the background.
const ALL_BACKGROUND: u8 = 0;
/// A flag before a node's values: a mask follows, set for the background and clear for its negative.
const SIGN_MASK: u8 = 3;

/// The width of the floats in the file.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Precision {
    Half,
    Single,
}

/// A box of voxels that includes both corners.
#[derive(Clone, Copy)]
pub(super) struct VoxelBox {
    pub min: IVec3,
    pub max: IVec3,
}

/// Voxels of `N` floats. A voxel that equals the background, or its negative, is inactive and takes
/// no room. The negative marks the inside of a level set.
pub(super) struct Tree<const N: usize> {
    background: f32,
    precision: Precision,
    /// Upper nodes by their lowest voxel; their children by slot. Files list them in this order.
    root: BTreeMap<[i32; 3], BTreeMap<usize, Lower<N>>>,
    active_bounds: VoxelBox,
    active_voxels: u64,
}

#[derive(Default)]
struct Lower<const N: usize> {
    leaves: BTreeMap<usize, Leaf<N>>,
    /// The slots that lie wholly inside a level set.
    inside: Vec<usize>,
}

struct Leaf<const N: usize> {
    active: Mask,
    inside: Mask,
    /// The values of the active voxels.
    values: Vec<[f32; N]>,
}

impl<const N: usize> Tree<N> {
    /// Builds the tree from the value at each voxel of a region. Only the leaves that meet one of the
    /// `occupied` boxes are looked at.
    pub fn sample(
        region: VoxelBox,
        occupied: &[VoxelBox],
        background: f32,
        precision: Precision,
        value_at: impl Fn(IVec3) -> [f32; N],
    ) -> Self {
        let mut tree = Self {
            background,
            precision,
            root: BTreeMap::new(),
            active_bounds: VoxelBox { min: IVec3::MAX, max: IVec3::MIN },
            active_voxels: 0,
        };
        let mut blocks = BTreeSet::new();
        for part in occupied {
            let first = part.min.max(region.min) >> 3;
            let last = part.max.min(region.max) >> 3;
            for_each_in(first, last, |block| _ = blocks.insert(block.to_array()));
        }
        for block in blocks {
            let corner: IVec3 = IVec3::from(block) << 3;
            let first = corner.max(region.min);
            let last = (corner + 7).min(region.max);
            let leaf = tree.sample_leaf(first, last, &value_at);
            tree.insert(corner, leaf);
        }
        tree
    }

    /// Whether values are written in 16 bits.
    pub fn is_half(&self) -> bool {
        self.precision == Precision::Half
    }

    pub fn active_bounds(&self) -> VoxelBox {
        self.active_bounds
    }

    pub fn active_voxels(&self) -> u64 {
        self.active_voxels
    }

    /// Whether a value is too small for the precision of the file.
    fn underflows(&self, value: [f32; N]) -> bool {
        // Half of the smallest subnormal half float, 2⁻²⁴. This tie rounds to zero.
        const MAX_ROUNDED_TO_ZERO: f32 = 1.0 / (1 << 25) as f32;
        self.is_half() && value.iter().all(|component| component.abs() <= MAX_ROUNDED_TO_ZERO)
    }

    fn sample_leaf(
        &mut self,
        first: IVec3,
        last: IVec3,
        value_at: impl Fn(IVec3) -> [f32; N],
    ) -> Leaf<N> {
        let mut leaf = Leaf {
            active: Mask::of(LEAF_VOXELS, []),
            inside: Mask::of(LEAF_VOXELS, []),
            values: Vec::with_capacity(LEAF_VOXELS),
        };
        for_each_in(first, last, |voxel| {
            let value = value_at(voxel);
            if value == [self.background; N] || self.underflows(value) {
                return;
            }
            if value == [-self.background; N] {
                leaf.inside.set(slot(voxel, 3));
            } else {
                leaf.active.set(slot(voxel, 3));
                leaf.values.push(value);
                self.active_bounds.min = self.active_bounds.min.min(voxel);
                self.active_bounds.max = self.active_bounds.max.max(voxel);
            }
        });
        self.active_voxels += leaf.values.len() as u64;
        leaf
    }

    fn insert(&mut self, corner: IVec3, leaf: Leaf<N>) {
        let inside = leaf.inside.count();
        if leaf.values.is_empty() && inside == 0 {
            return;
        }
        // A leaf spans 2³ voxels along each axis, a lower node 2⁷, and an upper node 2¹².
        let upper = self.root.entry((corner & !4095).to_array()).or_default();
        let lower = upper.entry(slot(corner >> 7, 5)).or_default();
        if inside == LEAF_VOXELS {
            lower.inside.push(slot(corner >> 3, 4));
        } else {
            lower.leaves.insert(slot(corner >> 3, 4), leaf);
        }
    }

    /// Writes the nodes, depth first, down to the leaves' masks.
    pub fn write_topology(&self, out: &mut impl Write) -> io::Result<()> {
        // The root has the number of buffers in a leaf (1), the background, the number of its
        // tiles (0), and the number of its children.
        out.write_all(&1u32.to_le_bytes())?;
        write_floats(out, &[self.background; N])?;
        out.write_all(&0u32.to_le_bytes())?;
        out.write_all(&(self.root.len() as u32).to_le_bytes())?;
        for (corner, upper) in &self.root {
            out.write_all(corner.map(i32::to_le_bytes).as_flattened())?;
            write_node(UPPER_SLOTS, upper.keys(), &[], out)?;
            for lower in upper.values() {
                write_node(LOWER_SLOTS, lower.leaves.keys(), &lower.inside, out)?;
                for leaf in lower.leaves.values() {
                    out.write_all(&leaf.active.0)?;
                }
            }
        }
        Ok(())
    }

    /// Writes the leaves' values, in the order of the topology.
    pub fn write_values(&self, out: &mut impl Write) -> io::Result<()> {
        let lower_nodes = self.root.values().flat_map(BTreeMap::values);
        for leaf in lower_nodes.flat_map(|lower| lower.leaves.values()) {
            out.write_all(&leaf.active.0)?;
            write_inactive(&leaf.inside, out)?;
            let values = leaf.values.as_flattened();
            if self.is_half() {
                let bytes = values.iter().flat_map(|&value| to_half(value).to_le_bytes());
                out.write_all(&Vec::from_iter(bytes))?;
            } else {
                write_floats(out, values)?;
            }
        }
        Ok(())
    }
}

/// Writes an upper or lower node: the mask of its children, the mask of its active tiles (always
/// empty), and the signs of its inactive tiles.
fn write_node<'a>(
    slots: usize,
    children: impl Iterator<Item = &'a usize>,
    inside: &'a [usize],
    out: &mut impl Write,
) -> io::Result<()> {
    out.write_all(&Mask::of(slots, children).0)?;
    out.write_all(&Mask::of(slots, []).0)?;
    write_inactive(&Mask::of(slots, inside), out)
}

fn write_inactive(inside: &Mask, out: &mut impl Write) -> io::Result<()> {
    if inside.count() == 0 {
        return out.write_all(&[ALL_BACKGROUND]);
    }
    out.write_all(&[SIGN_MASK])?;
    out.write_all(&Vec::from_iter(inside.0.iter().map(|bits| !bits)))
}

/// The slot of `index` in a node with 2^`bits` children a side. z varies fastest.
fn slot(index: IVec3, bits: u32) -> usize {
    let local = index & ((1 << bits) - 1);
    (((local.x << bits | local.y) << bits) | local.z) as usize
}

/// Visits a box of indices in the order of their slots.
fn for_each_in(first: IVec3, last: IVec3, mut visit: impl FnMut(IVec3)) {
    for x in first.x..last.x + 1 {
        for y in first.y..last.y + 1 {
            for z in first.z..last.z + 1 {
                visit(IVec3::new(x, y, z));
            }
        }
    }
}

/// A bit for each slot of a node.
struct Mask(Vec<u8>);

impl Mask {
    fn of<'a>(slots: usize, set: impl IntoIterator<Item = &'a usize>) -> Self {
        let mut mask = Self(vec![0; slots / 8]);
        for &slot in set {
            mask.set(slot);
        }
        mask
    }

    fn set(&mut self, slot: usize) {
        self.0[slot / 8] |= 1 << (slot % 8);
    }

    fn count(&self) -> usize {
        self.0.iter().map(|bits| bits.count_ones() as usize).sum()
    }
}
