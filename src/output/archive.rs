//! Uncompressed zip archives, which hold flows and checkpoints.

use std::io::{self, Seek, SeekFrom, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, System, ZipWriter};

/// Like NumPy, always use 64-bit sizes: entries past 4 GiB then need no case of their own.
pub(super) const ENTRY: SimpleFileOptions = SimpleFileOptions::DEFAULT
    .compression_method(CompressionMethod::Stored)
    .system(System::Unix)
    .large_file(true);

/// Writes the archive that `fill` makes, to a file that is still empty.
pub(super) fn write_archive<W: Write + Seek>(
    file: W,
    fill: impl FnOnce(&mut ZipWriter<&mut Patient<W>>) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = Patient { file: Ok(file), position: 0, length: 0 };
    let mut archive = ZipWriter::new(&mut out);
    fill(&mut archive)?;
    archive.finish()?;
    out.file?.flush()
}

/// Keeps a file's first error for later, because a `ZipWriter` that meets one prints to the terminal.
pub(super) struct Patient<W> {
    file: io::Result<W>,
    position: u64,
    length: u64,
}

impl<W> Patient<W> {
    fn attempt(&mut self, action: impl FnOnce(&mut W) -> io::Result<()>) {
        if let Ok(Err(error)) = self.file.as_mut().map(action) {
            self.file = Err(error);
        }
    }
}

impl<W: Write> Write for Patient<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|file| file.write_all(bytes));
        self.position += bytes.len() as u64;
        self.length = self.length.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(W::flush);
        Ok(())
    }
}

impl<W: Seek> Seek for Patient<W> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        let position = match place {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
            SeekFrom::End(offset) => self.length.saturating_add_signed(offset),
        };
        self.attempt(|file| file.seek(SeekFrom::Start(position)).map(drop));
        self.position = position;
        Ok(position)
    }
}
