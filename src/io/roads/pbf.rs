//! The blocks of an `.osm.pbf` file. Their framing is checked here, and `osmpbf` decodes them.

use std::io::Read;
use std::path::Path;

use osmpbf::{Blob, BlobDecode, BlobReader, HeaderBlock, PrimitiveBlock};

use crate::base::error::{Error, Result};

/// The format's own limits on a block's header and on its data.
const MOST_HEADER: usize = 64 << 10;
const MOST_DATA: u64 = 32 << 20;
const FEATURES: [&str; 2] = ["OsmSchema-V0.6", "DenseNodes"];

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::input(
        path.display(),
        format!("the map is damaged or cut short: {cause}"),
        "download it again, and compare its checksum",
    )
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let (number, rest) = bytes.split_at(bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1);
    *bytes = rest;
    Some(number.iter().rev().fold(0, |value, byte| value << 7 | u64::from(byte & 0x7f)))
}

/// The field `datasize` of a block's header.
fn data_size(mut header: &[u8]) -> Option<u64> {
    loop {
        match (varint(&mut header)?, varint(&mut header)?) {
            (0x18, size) => return Some(size),
            (key, length) if key & 7 == 2 => header = header.get(usize::try_from(length).ok()?..)?,
            _ => {}
        }
    }
}

/// Reads a file's blocks in turn, each still packed.
pub struct Blocks<'a, R> {
    pub path: &'a Path,
    source: R,
    offset: u64,
}

impl<'a, R: Read> Blocks<'a, R> {
    /// Reads the file's header.
    pub fn open(path: &'a Path, mut source: R) -> Result<(Self, HeaderBlock)> {
        let mut start = Vec::new();
        (&mut source).take(4).read_to_end(&mut start).map_err(|cause| Error::unreadable(path, cause))?;
        let other = match &start[..] {
            [b'<', ..] | [0xef, 0xbb, 0xbf, b'<'] => Some("XML"),
            [b'B', b'Z', b'h', _] | [0x1f, 0x8b, ..] | [b'P', b'K', ..] => Some("a compressed archive"),
            [0, 0, _, _] => None,
            [] => Some("empty"),
            _ => Some("some other kind of file"),
        };
        if let Some(other) = other {
            let remedy = "download the extract as .osm.pbf, or convert it with `osmium cat map.osm -o map.osm.pbf`";
            return Err(Error::input(path.display(), format!("this is {other}, and not an OpenStreetMap PBF"), remedy));
        }
        let mut blocks = Self { path, source, offset: 0 };
        let first = blocks.rest_of(start)?;
        let first = parse(path, &first)?;
        let Ok(BlobDecode::OsmHeader(header)) = first.decode() else { return Err(damaged(path, "it has no header")) };
        if let Some(feature) = header.required_features().iter().find(|feature| !FEATURES.contains(&feature.as_str())) {
            let cause = format!("the map needs the feature {}", crate::base::text::quoted(feature));
            return Err(Error::input(path.display(), cause, "use an extract of today's map, without its history"));
        }
        Ok((blocks, *header))
    }

    fn more(&mut self, frame: &mut Vec<u8>, length: u64) -> Result<()> {
        let read =
            (&mut self.source).take(length).read_to_end(frame).map_err(|cause| Error::unreadable(self.path, cause))?;
        if read as u64 == length {
            Ok(())
        } else {
            Err(damaged(self.path, format_args!("it ends inside the block at byte {}", self.offset)))
        }
    }

    /// A whole block, given its first bytes. No size is trusted until it has been checked.
    fn rest_of(&mut self, mut frame: Vec<u8>) -> Result<Vec<u8>> {
        let (path, offset, missing) = (self.path, self.offset, 4 - frame.len() as u64);
        let absurd = || damaged(path, format_args!("the block at byte {offset} claims an impossible size"));
        self.more(&mut frame, missing)?;
        let header = u32::from_be_bytes([frame[0], frame[1], frame[2], frame[3]]) as usize;
        self.more(&mut frame, Some(header as u64).filter(|_| header < MOST_HEADER).ok_or_else(absurd)?)?;
        let data = data_size(&frame[4..]).filter(|&size| size <= MOST_DATA).ok_or_else(absurd)?;
        self.more(&mut frame, data)?;
        self.offset += frame.len() as u64;
        Ok(frame)
    }

    pub fn next(&mut self) -> Result<Option<Vec<u8>>> {
        let mut start = Vec::new();
        (&mut self.source).take(4).read_to_end(&mut start).map_err(|cause| Error::unreadable(self.path, cause))?;
        (!start.is_empty()).then(|| self.rest_of(start)).transpose()
    }
}

fn parse(path: &Path, frame: &[u8]) -> Result<Blob> {
    BlobReader::new(frame)
        .next()
        .ok_or_else(|| damaged(path, "a block is empty"))?
        .map_err(|cause| damaged(path, cause))
}

/// Unpacks a block and reads it with `read`. A block of an unknown type gives the default.
pub fn decode<T: Default>(path: &Path, frame: &[u8], read: impl FnOnce(&PrimitiveBlock) -> T) -> Result<T> {
    let decoded = crate::base::panics::contained(|| {
        match parse(path, frame)?.decode().map_err(|cause| damaged(path, cause))? {
            BlobDecode::OsmData(block) => Ok(read(&block)),
            _ => Ok(T::default()),
        }
    });
    decoded.unwrap_or_else(|| Err(damaged(path, "a block's contents are not valid")))
}

fn header(path: &Path) -> Result<HeaderBlock> {
    let file = std::fs::File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
    Ok(Blocks::open(path, file)?.1)
}

/// The west, south, east and north edges of an extract, if its header gives them.
pub fn edges(path: &Path) -> Result<Option<[f64; 4]>> {
    Ok(header(path)?.bbox().map(|edges| [edges.left, edges.bottom, edges.right, edges.top]))
}

/// The day of a map's data, if its header gives one.
pub fn date(path: &Path) -> Result<Option<String>> {
    let seconds = header(path)?.osmosis_replication_timestamp().filter(|&seconds| seconds > 0);
    let time = seconds.and_then(|seconds| jiff::Timestamp::from_second(seconds).ok());
    Ok(time.map(|time| time.strftime("%Y-%m-%d").to_string()))
}
