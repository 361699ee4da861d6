//! Turns a table's bytes into text.

use std::borrow::Cow;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::base::error::{Error, Result};
use crate::io::input::reading::encoding_named;

/// Lines that the encoding is guessed from, and bytes of each.
const SAMPLE: usize = 5000;

/// UTF-16 with no byte order mark shows by the zero in every other byte of its header.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.as_chunks::<2>().0.iter().take(100);
    let is_zero = |at: usize| 2 * pairs().filter(|pair| pair[at] == 0 && pair[1 - at] != 0).count() > pairs().count();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(at, _)| is_zero(at)).map(|(_, encoding)| encoding)
}

/// Whether the bytes that are not UTF-8 are strays among others that are.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let balance = |chunk: std::str::Utf8Chunk<'_>| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64 - chunk.invalid().len() as i64
    };
    bytes.utf8_chunks().map(balance).sum::<i64>() >= 0
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let lines = bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    lines.take(SAMPLE).for_each(|line| _ = detector.feed(&line[..line.len().min(SAMPLE)], false));
    detector.guess(None, Utf8Detection::Deny)
}

/// Decodes a table. `named` is the job's encoding, which applies only if the bytes are not Unicode.
pub fn decode<'a>(path: &Path, bytes: &'a [u8], named: Option<&str>) -> Result<Cow<'a, str>> {
    let remedy = "save the table as \"CSV UTF-8\", or set `area.encoding`";
    let encoding = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes));
    let encoding = match encoding.or(str::from_utf8(bytes).is_ok().then_some(UTF_8)).or(named.and_then(encoding_named))
    {
        Some(encoding) if !bytes.starts_with(b"\xff\xfe\0\0") => encoding,
        _ if bytes.contains(&0) => {
            return Err(Error::input(path.display(), "this is not UTF-8 or UTF-16 text, or a workbook", remedy));
        }
        _ if is_mostly_utf8(bytes) => UTF_8,
        _ => {
            let guessed = guess(bytes);
            let (path, name) = (path.display(), guessed.name());
            tracing::warn!("{path} is not Unicode, and is read as {name}; if names look wrong, set `area.encoding`");
            guessed
        }
    };
    let (text, is_damaged) = encoding.decode_with_bom_removal(bytes);
    if is_damaged {
        let row = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default().matches('\n').count() + 1;
        let place = format!("{}, row {row}", path.display());
        return Err(Error::input(place, format!("this is not {} text", encoding.name()), remedy));
    }
    Ok(text)
}
