//! Sizes and offsets past 4 GiB, tested without the disk space.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use ndarray::{Array3, ShapeBuilder};
use zip::ZipArchive;

use super::vdb;
use super::vtk::vti;
use crate::output::storage::archive::{ENTRY_OPTIONS, write_archive};
use crate::output::synthetic;

const FOUR_GIB: u64 = 1 << 32;

/// A file that keeps only short writes, which is what headers are. The rest reads as zeros.
#[derive(Default)]
struct SparseFile {
    bytes: BTreeMap<u64, u8>,
    position: u64,
    length: u64,
}

impl SparseFile {
    fn at<const N: usize>(&self, position: u64) -> [u8; N] {
        std::array::from_fn(|n| *self.bytes.get(&(position + n as u64)).unwrap_or(&0))
    }
}

impl Write for SparseFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.len() < 4096 {
            self.bytes.extend((self.position..).zip(bytes.iter().copied()));
        }
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for SparseFile {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = bytes.len().min(self.length.saturating_sub(self.position) as usize);
        for byte in &mut bytes[..count] {
            [*byte] = self.at(self.position);
            self.position += 1;
        }
        Ok(count)
    }
}

impl Seek for SparseFile {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = match target {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.strict_add_signed(offset),
            SeekFrom::End(offset) => self.length.strict_add_signed(offset),
        };
        Ok(self.position)
    }
}

#[test]
fn an_archive_finds_the_entry_behind_a_large_one() {
    let mut file = SparseFile::default();
    let block = vec![0; 1 << 16];
    write_archive(&mut file, |archive| {
        archive.start_file("large", ENTRY_OPTIONS)?;
        for _ in 0..=1 << 16 {
            archive.write_all(&block)?;
        }
        archive.start_file("behind", ENTRY_OPTIONS)?;
        archive.write_all(b"found")
    })
    .unwrap();
    let mut archive = ZipArchive::new(file).unwrap();
    assert_eq!(archive.by_name("large").unwrap().size(), FOUR_GIB + (1 << 16));
    assert_eq!(io::read_to_string(archive.by_name("behind").unwrap()).unwrap(), "found");
}

#[test]
fn the_offsets_of_vdb_grids_do_not_wrap() {
    let mut file = SparseFile { position: FOUR_GIB, ..SparseFile::default() };
    vdb::write(&synthetic::frame([3, 2, 2], 0), &Default::default(), &mut file).unwrap();
    // The last grid's type and its empty parent come before its three offsets.
    let marker = b"Tree_vec3s_5_4_3\0\0\0\0";
    let offsets = (FOUR_GIB..file.length).find(|&n| file.at(n) == *marker).unwrap() + 20;
    let [start, values, end] = [0, 8, 16].map(|n| u64::from_le_bytes(file.at(offsets + n)));
    assert_eq!([start, end], [offsets + 24, file.length]);
    assert!((start..end).contains(&values));
}

#[test]
#[ignore = "maps 7 GB of zeros"]
fn the_arrays_of_a_large_image_are_where_its_header_says() {
    let mut frame = synthetic::frame([2; 3], 0);
    let [x, y, z] = [1024, 1024, 344];
    frame.lattice.cells = [x, y, z];
    frame.velocity =
        [[x + 1, y, z], [x, y + 1, z], [x, y, z + 1]].map(|n| Array3::zeros(n.f())).into();
    frame.scalars.clear();
    frame.liquid = None;
    Arc::make_mut(&mut frame.obstacles).fraction = Array3::zeros([x, y, z].f()).into();
    let mut file = SparseFile::default();
    vti::write(&frame, &Default::default(), &mut file).unwrap();

    let head = String::from_utf8_lossy(&file.at::<1024>(0)).into_owned();
    let data = head.find("\n_").unwrap() as u64 + 2;
    let offset = head.rsplit_once("offset=\"").unwrap().1.split('"').next().unwrap();
    let velocity = data + offset.parse::<u64>().unwrap();
    let size = u64::from_le_bytes(file.at(velocity));
    assert!(size == (12 * x * y * z) as u64 && size > FOUR_GIB);
    assert_eq!(&file.at(velocity + 8 + size), b"\n</AppendedData>");
}
