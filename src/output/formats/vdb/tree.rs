//! OpenVDB's standard tree: a root over upper nodes of 32³ lower nodes of 16³ leaves of 8³ voxels.

use std::collections::BTreeMap;
use std::io::{self, Write};

use glam::IVec3;

use crate::output::formats::binary::{to_half, write_floats};

const LEAF_VOXELS: usize = 8 * 8 * 8;
const LOWER_SLOTS: usize = 16 * 16 * 16;
const UPPER_SLOTS: usize = 32 * 32 * 32;

/// Before a node's values: all that are inactive equal the background.
const ALL_BACKGROUND: u8 = 0;
/// Before a node's values: a mask follows, set for the background and clear for its negative.
const SIGN_MASK: u8 = 3;

/// Voxels of `N` floats. Those that equal the background, or its negative, are inactive and take
/// no room. The negative marks the inside of a level set.
pub(super) struct Tree<const N: usize> {
    background: f32,
    /// Whether values are written in 16 bits.
    pub half: bool,
    /// Upper nodes by their lowest voxel; their children by slot. Files list them in this order.
    root: BTreeMap<[i32; 3], BTreeMap<usize, Lower<N>>>,
    /// The lowest and highest active voxel along each axis.
    pub bounds: [IVec3; 2],
    pub active_voxels: u64,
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
    /// Samples the voxels from `first` to `last`, both included.
    pub fn sample(
        [first, last]: [IVec3; 2],
        background: f32,
        half: bool,
        value_at: impl Fn(IVec3) -> [f32; N],
    ) -> Self {
        let mut tree = Self {
            background,
            half,
            root: BTreeMap::new(),
            bounds: [IVec3::MAX, IVec3::MIN],
            active_voxels: 0,
        };
        for_each_in(first >> 3, last >> 3, |block| {
            let corner: IVec3 = block << 3;
            let leaf = tree.sample_leaf(corner.max(first), (corner + 7).min(last), &value_at);
            tree.insert(corner, leaf);
        });
        tree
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
        for_each_in(first, last, |voxel| match value_at(voxel) {
            value if value == [self.background; N] => {}
            value if self.half && value.iter().all(|&part| to_half(part.abs()) == 0) => {}
            value if value == [-self.background; N] => leaf.inside.set(slot(voxel, 3)),
            value => {
                leaf.active.set(slot(voxel, 3));
                leaf.values.push(value);
                self.bounds = [self.bounds[0].min(voxel), self.bounds[1].max(voxel)];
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
        // One buffer for each leaf; the background; no tiles in the root; its children.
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
            if self.half {
                out.write_all(&Vec::from_iter(
                    values.iter().flat_map(|&value| to_half(value).to_le_bytes()),
                ))?;
            } else {
                write_floats(out, values)?;
            }
        }
        Ok(())
    }
}

/// Writes an upper or lower node. None has active tiles.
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

/// The place of `index` in a node with 2^`bits` children a side. z is fastest.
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
        set.into_iter().for_each(|&slot| mask.set(slot));
        mask
    }

    fn set(&mut self, slot: usize) {
        self.0[slot / 8] |= 1 << (slot % 8);
    }

    fn count(&self) -> usize {
        self.0.iter().map(|bits| bits.count_ones() as usize).sum()
    }
}
