//! Named pieces of a run's state. One list of them serves both saving and restoring.

use std::collections::BTreeMap;

use bytemuck::{CheckedBitPattern, NoUninit};
use ndarray::{ArrayView3, Dimension, ShapeBuilder};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::SimulationError;
use crate::grid::{Field, Grid, Site, paste};

/// Bytes by name. Numbers are little endian, and fields have x fastest and no padding.
pub(crate) type Sections = BTreeMap<String, Vec<u8>>;

/// The version of the sections that are saved. Every earlier one must stay readable.
///
/// Version 1 was always of a frame's end, and lacks `solves`, `given_speed`, the budgets, `level`,
/// and each set's `retried` and `shifted`. Version 2 lacks `limits`, `loads` and `pressure_span`.
pub(crate) const STATE_VERSION: u32 = 3;

/// Takes each section as it is made, so that a large state is never copied whole.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(String, Vec<u8>);

pub(super) struct Archive<'a> {
    direction: Direction<'a>,
    /// The first piece that could not be restored.
    damaged: Option<String>,
    /// If the pieces are from another window of the domain: its cells, and its corner in those of the present one.
    from: Option<([usize; 3], [isize; 3])>,
}

enum Direction<'a> {
    Saving(Sink<'a>),
    Restoring(Sections),
}

const _: () =
    assert!(cfg!(target_endian = "little"), "checkpoints are copied as they lie in memory");

impl<'a> Archive<'a> {
    pub fn saving(sink: Sink<'a>) -> Self {
        Self { direction: Direction::Saving(sink), damaged: None, from: None }
    }

    pub fn restoring(sections: Sections) -> Self {
        Self { direction: Direction::Restoring(sections), damaged: None, from: None }
    }

    /// Restores what was saved in another window, which had these `cells` and this `corner` in the present one.
    pub fn moving(sections: Sections, cells: [usize; 3], corner: [isize; 3]) -> Self {
        Self { from: Some((cells, corner)), ..Self::restoring(sections) }
    }

    pub fn is_moving(&self) -> bool {
        self.from.is_some()
    }

    /// What is to be added to a position in cells.
    pub fn shift(&self) -> [isize; 3] {
        self.from.map_or([0; 3], |(_, corner)| corner)
    }

    /// Whether a piece can be saved or restored.
    pub fn has(&self, name: &str) -> bool {
        match &self.direction {
            Direction::Saving(_) => true,
            Direction::Restoring(sections) => sections.contains_key(name),
        }
    }

    /// Refuses a state of which any piece could not be restored.
    pub fn finish(self) -> Result<(), SimulationError> {
        match self.damaged {
            Some(name) => {
                Err(SimulationError::Refused(format!("its \"{name}\" is missing or damaged")))
            }
            None => Ok(()),
        }
    }

    /// Notes a piece as damaged unless it is `sound`.
    pub fn check(&mut self, name: &str, sound: bool) {
        if !sound {
            self.damaged.get_or_insert_with(|| name.to_owned());
        }
    }

    fn piece<T>(
        &mut self,
        name: &str,
        piece: &mut T,
        save: impl FnOnce(&T) -> Vec<u8>,
        restore: impl FnOnce(&[u8]) -> Option<T>,
    ) {
        match &mut self.direction {
            Direction::Saving(sink) => sink(name.to_owned(), save(piece)),
            Direction::Restoring(sections) => {
                let restored = sections.remove(name).and_then(|bytes| restore(&bytes));
                self.check(name, restored.map(|restored| *piece = restored).is_some());
            }
        }
    }

    /// Something small, as JSON.
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) {
        let save = |value: &T| serde_json::to_vec(value).expect("plain numbers can be written");
        self.piece(name, value, save, |bytes| serde_json::from_slice(bytes).ok());
    }

    pub fn column<T: NoUninit + CheckedBitPattern>(&mut self, name: &str, column: &mut Vec<T>) {
        self.piece(name, column, |column| bytemuck::cast_slice(column).to_vec(), decode);
    }

    /// A restored field has no ghosts. Outside the window that it comes from, faces keep their values and cells are 0.
    pub fn field<const D: usize>(
        &mut self,
        name: &str,
        grid: &Grid<D>,
        site: Site,
        field: &mut Field,
    ) {
        let shape = grid.view(site, field).raw_dim();
        if let (Some((cells, corner)), Direction::Restoring(sections)) =
            (self.from, &mut self.direction)
        {
            let counts: [usize; 3] = std::array::from_fn(|axis| {
                cells[axis] + usize::from(axis < D && site.on_planes(axis))
            });
            let values: Vec<f32> = sections
                .remove(name)
                .and_then(|bytes| decode(&bytes))
                .expect("it has just been saved");
            if site == Site::Cell {
                field.clear();
            }
            return paste(
                grid.view_mut(site, field),
                ArrayView3::from_shape(counts.f(), &values).expect("it has that shape"),
                corner,
            );
        }
        let save = |field: &Field| {
            let (view, mut bytes) =
                (grid.view(site, field), Vec::with_capacity(shape.size() * size_of::<f32>()));
            for row in view.t().rows() {
                bytes
                    .extend_from_slice(bytemuck::cast_slice(row.to_slice().expect("x is fastest")));
            }
            bytes
        };
        self.piece(name, field, save, |bytes| {
            let values: Vec<f32> = decode(bytes)?;
            let view = ArrayView3::from_shape(shape.f(), &values).ok()?;
            (view.len() == values.len() && values.iter().all(|value| value.is_finite()))
                .then(|| grid.import(site, view))
        });
    }
}

fn decode<T: CheckedBitPattern>(bytes: &[u8]) -> Option<Vec<T>> {
    bytes
        .chunks(size_of::<T>())
        .map(|bytes| bytemuck::checked::try_pod_read_unaligned(bytes).ok())
        .collect()
}
