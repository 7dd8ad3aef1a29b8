//! Reads the particles of the binary PLY files that a run writes.

use std::collections::BTreeMap;
use std::fs;

use glam::Vec3;

use crate::support::workspace::Workspace;

/// A record holds a position, a velocity and an age as seven `f32`s, an id as a `u32`, and one byte
/// that says whether the particle is frozen.
const RECORD_BYTES: usize = 33;

/// One particle's record. Two particles are equal if all their bytes are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Particle([u8; RECORD_BYTES]);

impl Particle {
    pub fn position(&self) -> Vec3 {
        Vec3::from_array([0, 1, 2].map(|axis| f32::from_le_bytes(self.word(axis))))
    }

    pub fn age(&self) -> f32 {
        f32::from_le_bytes(self.word(6))
    }

    fn id(&self) -> u32 {
        u32::from_le_bytes(self.word(7))
    }

    fn word(&self, index: usize) -> [u8; 4] {
        let (words, _) = self.0.as_chunks();
        words[index]
    }
}

/// The particles of one set in one frame of a run, by their ids.
pub fn particles(here: &Workspace, run: &str, set: &str, frame: usize) -> BTreeMap<u32, Particle> {
    const HEADER_END: &[u8] = b"end_header\n";
    let bytes = fs::read(here.path(&format!("{run}/{set}/{set}_{frame:04}.ply"))).unwrap();
    let header_end = bytes.windows(HEADER_END.len()).position(|text| text == HEADER_END).unwrap();
    let (records, _) = bytes[header_end + HEADER_END.len()..].as_chunks();
    records.iter().copied().map(Particle).map(|particle| (particle.id(), particle)).collect()
}
