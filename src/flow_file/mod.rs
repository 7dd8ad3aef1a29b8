//! Reads flow files, ours and those that other solvers save with NumPy.

pub(crate) mod npy;

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use glam::DVec3;
use ndarray::Array3;
use zip::ZipArchive;
use zip::result::ZipError;

use self::npy::{ArrayError, Header};
use crate::grid::Lattice;

/// The names of the velocity's components.
pub(crate) const COMPONENTS: [&str; 3] = ["u", "v", "w"];

/// The name of the array that holds the distance to a liquid's surface.
pub(crate) const LIQUID: &str = "liquid_distance";

/// A staggered velocity field from a file.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SavedFlow {
    /// The grid's place in the scene.
    pub lattice: Lattice,
    /// Seconds.
    pub time: f64,
    /// One array per axis of the velocity on the faces normal to it, in m/s.
    pub velocity: Vec<Array3<f32>>,
    /// Signed distance to the solids on nodes, in metres: negative inside.
    pub solid: Option<Array3<f32>>,
    /// The axes along which the domain wraps around.
    pub periodic: [bool; 3],
    /// Signed distance to a liquid's surface on cells, in metres: negative inside.
    pub liquid: Option<Array3<f32>>,
}

/// The limit on the values in one array: a grid of about 1290³.
const MAX_VALUES: usize = 1 << 31;

/// A flow file that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{path}: {problem}")]
pub(crate) struct FlowError {
    path: PathBuf,
    problem: Problem,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Problem {
    #[error("cannot open it: {0}")]
    Open(#[from] io::Error),
    #[error("not a readable .npz file ({0}); save it with numpy.savez or numpy.savez_compressed")]
    Archive(#[from] ZipError),
    #[error("there is no array `{0}`; a flow needs u, v, w (in 3D), cell_size and time")]
    Missing(&'static str),
    #[error("there is an array `{0}`; did you mean `{1}`?")]
    Misspelt(String, &'static str),
    #[error("the array `{0}` {1}")]
    Array(&'static str, ArrayError),
    #[error("the array `{0}` has the shape {1:?}, but {2}")]
    Shape(&'static str, Vec<usize>, String),
    #[error("`cell_size` is {0}; it must be a positive length in metres")]
    CellSize(f64),
}

type Result<T, E = Problem> = std::result::Result<T, E>;

/// Reads a `.npz` file. Every shape is checked before any field is loaded.
pub(crate) fn read_flow(path: &Path) -> Result<SavedFlow, FlowError> {
    with_archive(path, Archive::flow)
}

/// Reads only the time of a `.npz` file.
pub(crate) fn read_flow_time(path: &Path) -> Result<f64, FlowError> {
    with_archive(path, |archive| archive.number("time"))
}

fn with_archive<T>(
    path: &Path,
    read: impl FnOnce(&mut Archive<BufReader<File>>) -> Result<T>,
) -> Result<T, FlowError> {
    let result = open(path).and_then(|mut archive| read(&mut archive));
    result.map_err(|problem| FlowError { path: path.to_owned(), problem })
}

fn open(path: &Path) -> Result<Archive<BufReader<File>>> {
    let file = File::open(path)?;
    Archive::new(BufReader::new(file))
}

/// A `.npz` file: a zip archive with one `.npy` file for each array.
pub(crate) struct Archive<R>(ZipArchive<R>);

impl<R: Read + Seek> Archive<R> {
    pub fn new(input: R) -> Result<Self> {
        Ok(Self(ZipArchive::new(input)?))
    }

    pub fn flow(&mut self) -> Result<SavedFlow> {
        let lattice = self.lattice()?;
        let axes = lattice.dimension;
        let components = &COMPONENTS[..axes];
        for (axis, &name) in components.iter().enumerate() {
            let mut faces = lattice.cells;
            faces[axis] += 1;
            self.check_shape(name, &faces[..axes], "faces", &lattice)?;
        }
        let has_solid = self.has_optional("solid")?;
        if has_solid {
            self.check_shape("solid", &lattice.nodes()[..axes], "nodes", &lattice)?;
        }
        let has_liquid = self.has_optional(LIQUID)?;
        if has_liquid {
            self.check_shape(LIQUID, &lattice.cells[..axes], "centres", &lattice)?;
        }
        let time = self.number("time")?;
        let periodic = self.per_axis("periodic", axes)?.map(|flag| flag != 0.0);

        let velocity = components.iter().map(|name| self.field(name)).collect::<Result<_>>()?;
        let solid = if has_solid { Some(self.field("solid")?) } else { None };
        let liquid = if has_liquid { Some(self.field(LIQUID)?) } else { None };
        Ok(SavedFlow { lattice, time, velocity, solid, periodic, liquid })
    }

    fn field(&mut self, name: &'static str) -> Result<Array3<f32>> {
        self.read(name, |header, mut input| header.read_field(&mut input))
    }

    /// The grid that the shape of `u` implies. The grid is 2D if `u` is flat and there is no `w`.
    fn lattice(&mut self) -> Result<Lattice> {
        let header = self.header("u")?;
        let refuse = |reason: &str| Err(Problem::Shape("u", header.shape.clone(), reason.into()));
        if header.count() == 0 {
            return refuse("it must have values");
        }
        let (dimension, cells) = match header.shape[..] {
            [1, ..] => return refuse("it needs two faces or more along x"),
            [x, y] if !self.has("w") => (2, [x - 1, y, 1]),
            [x, y, 1] if !self.has("w") => (2, [x - 1, y, 1]),
            [x, y, z] => (3, [x - 1, y, z]),
            _ => return refuse("it must be [nx + 1, ny, nz], or [nx + 1, ny] in 2D, without `w`"),
        };
        if header.count() > MAX_VALUES {
            return refuse(&format!("at most {MAX_VALUES} values can be read"));
        }
        let cell_size = self.number("cell_size")?;
        if !(cell_size > 0.0 && (cell_size as f32).is_normal()) {
            return Err(Problem::CellSize(cell_size));
        }
        Ok(Lattice {
            dimension,
            cells,
            origin: DVec3::from(self.per_axis("origin", dimension)?),
            cell_size,
        })
    }

    /// Checks that an array has the `expected` shape, with or without a last axis of length 1.
    /// `sites` names the sample positions for the message.
    fn check_shape(
        &mut self,
        name: &'static str,
        expected: &[usize],
        sites: &str,
        lattice: &Lattice,
    ) -> Result<()> {
        let shape = self.header(name)?.shape;
        if matches!(shape.strip_prefix(expected), Some([] | [1])) {
            return Ok(());
        }
        let cells = &lattice.cells[..lattice.dimension];
        let reason = format!(
            "`u` implies {cells:?} cells, whose {sites} need {expected:?}; arrays are staggered \
             and indexed [x, y, z]"
        );
        Err(Problem::Shape(name, shape, reason))
    }

    fn number(&mut self, name: &'static str) -> Result<f64> {
        Ok(self.numbers(name, 1..=1, "it must be one number")?[0])
    }

    /// An optional vector, 0 if absent. A 2D flow may give a z, which means nothing.
    fn per_axis(&mut self, name: &'static str, axes: usize) -> Result<[f64; 3]> {
        let mut vector = [0.0; 3];
        if self.has_optional(name)? {
            let numbers = self.numbers(name, axes..=3, "it needs one value for each axis")?;
            vector[..axes].copy_from_slice(&numbers[..axes]);
        }
        Ok(vector)
    }

    /// Reads a small array. `reason` is the message for an array whose length is not in `count`.
    fn numbers(
        &mut self,
        name: &'static str,
        count: std::ops::RangeInclusive<usize>,
        reason: &str,
    ) -> Result<Vec<f64>> {
        let header = self.header(name)?;
        if !count.contains(&header.count()) {
            return Err(Problem::Shape(name, header.shape, reason.to_owned()));
        }
        self.read(name, |header, mut input| header.read_values(&mut input, f64::from))
    }

    fn has(&self, name: &str) -> bool {
        self.0.index_for_name(&format!("{name}.npy")).is_some()
    }

    /// Whether the file has an optional array. Arrays with unknown names are ignored, but a likely
    /// misspelling of this name is an error.
    fn has_optional(&self, name: &'static str) -> Result<bool> {
        if self.has(name) {
            return Ok(true);
        }
        for other in self.0.file_names().flatten() {
            let other = other.trim_end_matches(".npy");
            if strsim::osa_distance(&other.to_lowercase(), name) <= 1 {
                return Err(Problem::Misspelt(other.to_owned(), name));
            }
        }
        Ok(false)
    }

    fn header(&mut self, name: &'static str) -> Result<Header> {
        self.read(name, |header, _| Ok(header))
    }

    /// Opens an array, and runs `body` on its header and on the data that follows.
    fn read<T>(
        &mut self,
        name: &'static str,
        body: impl FnOnce(Header, &mut dyn Read) -> Result<T, ArrayError>,
    ) -> Result<T> {
        if !self.has(name) {
            return Err(Problem::Missing(name));
        }
        let mut input = self.0.by_name(&format!("{name}.npy"))?;
        Header::read(&mut input)
            .and_then(|header| body(header, &mut input))
            .map_err(|error| Problem::Array(name, error))
    }
}
