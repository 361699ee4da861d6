//! The blocks of an `.osm.pbf` file. Their framing is checked here, and `osmpbf` decodes them.

use std::io::Read;
use std::path::Path;

use osmpbf::{Blob, BlobDecode, BlobReader, HeaderBlock, PrimitiveBlock};
use rayon::prelude::*;

use crate::base::error::{Error, Result};

/// The format's own limits on a block's header and on its data.
const MOST_HEADER: usize = 64 << 10;
const MOST_DATA: u64 = 32 << 20;
/// Blocks that are decoded together.
const BATCH: usize = 32;
/// The fields of a block that hold its data packed in a way that `osmpbf` cannot unpack.
const PACKINGS: [(u64, &str); 4] = [(4, "LZMA"), (5, "bzip2"), (6, "LZ4"), (7, "Zstandard")];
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

/// The number of each field of a message, with its value or its length.
fn fields(mut message: &[u8]) -> impl Iterator<Item = (u64, u64)> {
    std::iter::from_fn(move || {
        let (key, value) = (varint(&mut message)?, varint(&mut message)?);
        if key & 7 == 2 {
            message = message.get(usize::try_from(value).ok()?..)?;
        }
        Some((key >> 3, value))
    })
}

/// Reads a file's blocks in turn, each still packed.
struct Blocks<'a, R> {
    path: &'a Path,
    source: R,
    offset: u64,
}

impl<'a, R: Read> Blocks<'a, R> {
    /// Reads the file's header.
    fn open(path: &'a Path, mut source: R) -> Result<(Self, HeaderBlock)> {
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
        let (_, data) =
            fields(&frame[4..]).find(|&(field, size)| field == 3 && size <= MOST_DATA).ok_or_else(absurd)?;
        self.more(&mut frame, data)?;
        let packing = |(field, _)| PACKINGS.iter().find(|packing| packing.0 == field);
        if let Some((_, name)) = fields(&frame[4 + header..]).find_map(packing) {
            let cause = format!("the map's blocks are compressed with {name}, and only zlib is read");
            return Err(Error::input(
                path.display(),
                cause,
                "convert it with `osmium cat map.osm.pbf -o zlib.osm.pbf`",
            ));
        }
        self.offset += frame.len() as u64;
        Ok(frame)
    }

    fn next(&mut self) -> Result<Option<Vec<u8>>> {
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
fn decode<T: Default>(path: &Path, frame: &[u8], read: impl FnOnce(&PrimitiveBlock) -> T) -> Result<T> {
    let decoded = crate::base::panics::contained(|| {
        match parse(path, frame)?.decode().map_err(|cause| damaged(path, cause))? {
            BlobDecode::OsmData(block) => Ok(read(&block)),
            _ => Ok(T::default()),
        }
    });
    decoded.unwrap_or_else(|| Err(damaged(path, "a block's contents are not valid")))
}

/// Decodes a file's wanted blocks in parallel, and hands `take` each one's number and result, in order.
pub fn each_block<T: Default + Send>(
    (path, source): (&Path, impl Read),
    is_wanted: impl Fn(usize) -> bool,
    read: impl Fn(&PrimitiveBlock) -> T + Sync,
    mut take: impl FnMut(usize, T),
) -> Result<()> {
    let (mut blocks, mut batch) = (Blocks::open(path, source)?.0, Vec::new());
    for number in 0.. {
        let frame = blocks.next()?;
        let is_last = frame.is_none();
        batch.extend(frame.filter(|_| is_wanted(number)).map(|frame| (number, frame)));
        if is_last || batch.len() == BATCH {
            let decoded: Vec<_> =
                batch.par_drain(..).map(|(number, frame)| (number, decode(path, &frame, &read))).collect();
            decoded.into_iter().try_for_each(|(number, found)| found.map(|found| take(number, found)))?;
        }
        if is_last {
            break;
        }
    }
    Ok(())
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
