//! Named sections of a run's state. The same calls both save and restore them.

use std::collections::BTreeMap;

use bytemuck::{CheckedBitPattern, NoUninit};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::grid::{Field, Grid, Marks, Site, Support};

/// Bytes by name. Numbers are little endian, and fields have x fastest and no padding.
pub(crate) type Sections = BTreeMap<String, Vec<u8>>;

/// The version of the sections that are saved. Every earlier one must stay readable.
///
/// Version 1 was always of a frame's end, and lacks `solves`, `given_speed`, the budgets, `level`,
/// and each set's `retried` and `shifted`. Version 2 lacks `limits`, `loads` and `pressure_span`.
pub(crate) const STATE_VERSION: u32 = 4;

/// No count in a valid checkpoint comes near this, and adding to one below it cannot overflow.
pub(crate) const MAX_COUNT: u64 = 1 << 60;

/// Takes each section as it is made, so that a large state is never copied whole.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(String, Vec<u8>);

const _: () =
    assert!(cfg!(target_endian = "little"), "checkpoints are copied as they lie in memory");

/// A section that could not be restored.
#[derive(Debug, thiserror::Error)]
#[error("its \"{0}\" is missing or damaged")]
pub(crate) struct Damaged(String);

pub(crate) struct Archive<'a> {
    mode: Mode<'a>,
    version: u32,
    /// The first section that could not be restored.
    damaged: Option<Damaged>,
}

enum Mode<'a> {
    Saving(Sink<'a>),
    Restoring(Sections),
}

impl<'a> Archive<'a> {
    pub fn saving(sink: Sink<'a>) -> Self {
        Self { mode: Mode::Saving(sink), version: STATE_VERSION, damaged: None }
    }

    /// `version` is the [`STATE_VERSION`] of the release that saved the sections.
    pub fn restoring(sections: Sections, version: u32) -> Self {
        Self { mode: Mode::Restoring(sections), version, damaged: None }
    }

    pub fn version(&self) -> u32 {
        self.version
    }

    /// Whether a section can be saved or restored.
    pub fn has(&self, name: &str) -> bool {
        match &self.mode {
            Mode::Saving(_) => true,
            Mode::Restoring(sections) => sections.contains_key(name),
        }
    }

    /// Fails if any section could not be restored.
    pub fn finish(self) -> Result<(), Damaged> {
        self.damaged.map_or(Ok(()), Err)
    }

    /// Marks a section as damaged unless what was restored from it is valid.
    pub fn check(&mut self, name: &str, is_valid: bool) {
        if !is_valid && self.damaged.is_none() {
            self.damaged = Some(Damaged(name.to_owned()));
        }
    }

    fn section<T>(
        &mut self,
        name: &str,
        value: &mut T,
        encode: impl FnOnce(&T) -> Vec<u8>,
        decode: impl FnOnce(&[u8]) -> Option<T>,
    ) {
        match &mut self.mode {
            Mode::Saving(sink) => sink(name.to_owned(), encode(value)),
            Mode::Restoring(sections) => {
                match sections.remove(name).and_then(|bytes| decode(&bytes)) {
                    Some(restored) => *value = restored,
                    None => self.check(name, false),
                }
            }
        }
    }

    /// Something small, as JSON.
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) {
        let encode = |value: &T| serde_json::to_vec(value).expect("plain numbers can be written");
        self.section(name, value, encode, |bytes| serde_json::from_slice(bytes).ok());
    }

    /// A list of numbers, as they lie in memory.
    pub fn column<T: NoUninit + CheckedBitPattern>(&mut self, name: &str, column: &mut Vec<T>) {
        self.section(name, column, |column| bytemuck::cast_slice(column).to_vec(), decode_numbers);
    }

    /// The samples in a field's support. A restored field has no ghosts.
    pub fn field<const D: usize>(
        &mut self,
        name: &str,
        grid: &Grid<D>,
        site: Site,
        field: &mut Field,
    ) {
        let support = self.support(&format!("{name}/support"), grid, field.support());
        let runs = || {
            let stretches = support.stretches(grid.extent(site));
            stretches.map(|(row, x)| grid.index(row) + x.start..grid.index(row) + x.end)
        };
        let byte_count = runs().map(|run| run.len()).sum::<usize>() * size_of::<f32>();
        let encode = |field: &Field| {
            let mut bytes = Vec::with_capacity(byte_count);
            for run in runs() {
                bytes.extend_from_slice(bytemuck::cast_slice(&field[run]));
            }
            bytes
        };
        let background = field.background();
        let decode = |bytes: &[u8]| {
            let values: Vec<f32> = decode_numbers(bytes)?;
            if bytes.len() != byte_count || !values.iter().all(|value| value.is_finite()) {
                return None;
            }
            let mut field = grid.field_of(background).confined(&support);
            let mut rest = &values[..];
            for run in runs() {
                field[run.clone()].copy_from_slice(rest.split_off(..run.len())?);
            }
            Some(field)
        };
        self.section(name, field, encode, decode);
    }

    /// Saves a support, or returns the one that was saved. A whole one has no section.
    fn support<const D: usize>(&mut self, name: &str, grid: &Grid<D>, own: &Support) -> Support {
        let mut slabs = own.slabs().unwrap_or_default().to_vec();
        if matches!(self.mode, Mode::Saving(_)) {
            if !own.is_whole() {
                self.value(name, &mut slabs);
            }
            return own.clone();
        }
        if !self.has(name) {
            return Support::WHOLE;
        }
        self.value(name, &mut slabs);
        let restored = Marks::new(grid, 0).restore(slabs);
        self.check(name, restored.is_some());
        restored.unwrap_or_default()
    }
}

fn decode_numbers<T: CheckedBitPattern>(bytes: &[u8]) -> Option<Vec<T>> {
    bytes
        .chunks(size_of::<T>())
        .map(|bytes| bytemuck::checked::try_pod_read_unaligned(bytes).ok())
        .collect()
}
