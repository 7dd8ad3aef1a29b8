//! Reads PLY, in ASCII and in binary of either byte order.
//!
//! Only positions, faces and triangle strips are interpreted. Nothing else in a file can cause an
//! error, as long as its size is known.
//!
//! `ply-rs-bw` writes our PLY files, but its grammar (version 4.0) refuses files that are read here:
//! property names such as `Attribute.001` or with spaces, 64-bit integers and half floats, header
//! lines with no known keyword, and ASCII numbers such as `.25`, `1.` or a `nan` in a normal.

mod body;
mod header;
mod number;

pub(super) use body::parse;
