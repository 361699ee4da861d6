//! Stata's `.dta`. A value that has a label is read as its label, unless its column is wanted as numbers.

use std::io::Cursor;

use dta::stata::dta::byte_order::ByteOrder;
use dta::stata::dta::dta_reader::DtaReader;
use dta::stata::dta::long_string_table::LongStringTable;
use dta::stata::dta::record_reader::RecordReader;
use dta::stata::dta::release::Release;
use dta::stata::dta::value::Value;
use dta::stata::dta::value_label_table::ValueLabelTable;
use dta::stata::temporal::kind::TemporalKind;

use super::damage::Parsed;
use super::layer::{Layer, Schema};
use super::sink::Sink;

/// The days from 1960, where Stata's dates start, to 1970.
const EPOCH_DAYS: i64 = 3653;
const DAY_SECONDS: i64 = 86_400;
/// The days since 1970 before which a leap second came. `%tC` counts those seconds.
const LEAP_DAYS: [i64; 27] = [
    912, 1096, 1461, 1826, 2191, 2557, 2922, 3287, 3652, 4199, 4564, 4929, 5660, 6574, 7305, 7670, 8217, 8582, 8947,
    9496, 10_043, 10_592, 13_149, 14_245, 15_522, 16_617, 17_167,
];
const CUT_SHORT: &str = "it is cut short";

struct Stata {
    bytes: Vec<u8>,
    schema: Schema,
}

/// Releases before 117 start with their number, their byte order and a 1.
pub fn is_stata(bytes: &[u8]) -> bool {
    bytes.starts_with(b"<stata_dta>") || matches!(bytes, [102..=115, 1 | 2, 1, ..])
}

fn records(bytes: &[u8]) -> Parsed<RecordReader<Cursor<&[u8]>>> {
    let mut characteristics = DtaReader::new().from_reader(Cursor::new(bytes)).read_header()?.read_schema()?;
    characteristics.skip_to_end()?;
    Ok(characteristics.into_record_reader()?)
}

/// The long texts and the labels, which follow the rows.
fn appendices(bytes: &[u8]) -> Parsed<(LongStringTable, ValueLabelTable)> {
    let (mut texts, mut labels) = (LongStringTable::for_reading(), ValueLabelTable::new());
    let mut records = records(bytes)?;
    records.skip_to_end()?;
    let mut rest = records.into_long_string_reader()?;
    rest.read_remaining_into(&mut texts)?;
    rest.into_value_label_reader()?.read_remaining_into(&mut labels)?;
    Ok((texts, labels))
}

/// The layout of each entry in a chain of them.
struct Chain {
    /// What an entry starts with.
    tag: &'static [u8],
    /// Where its payload's length stands.
    length_at: usize,
    /// Its bytes beside that payload.
    overhead: usize,
}

/// Follows a chain to its end, and gives the bytes after it.
fn past_entries(mut rest: &[u8], Chain { tag, length_at, overhead }: Chain, order: ByteOrder) -> Parsed<&[u8]> {
    while let Some(&length) = rest.get(length_at..).and_then(<[u8]>::first_chunk).filter(|_| rest.starts_with(tag)) {
        let length =
            if order == ByteOrder::BigEndian { u32::from_be_bytes(length) } else { u32::from_le_bytes(length) };
        // An untagged chain may end with an empty entry.
        if length == 0 && tag.is_empty() {
            break;
        }
        rest = rest.get(overhead + length as usize..).ok_or(CUT_SHORT)?;
    }
    Ok(rest)
}

/// The parser takes the memory that a length asks for before it reads, so no length may pass the end of the file.
fn check_lengths(bytes: &[u8]) -> Parsed<()> {
    let past = |rest: &[u8], tags: &[&str]| {
        let length = |at: usize, tag: &&str| at + if rest[at..].starts_with(tag.as_bytes()) { tag.len() } else { 0 };
        &bytes[bytes.len() - rest.len() + tags.iter().fold(0, length)..]
    };
    let mut cursor = Cursor::new(bytes);
    let schema = DtaReader::new().from_reader(&mut cursor).read_header()?;
    let (release, order) = (schema.header().release(), schema.header().byte_order());
    if schema.header().observation_count().max(schema.header().variable_count().into()) > bytes.len() as u64 {
        return Err(CUT_SHORT.into());
    }
    schema.read_schema()?;
    let characteristics = past(&bytes[cursor.position() as usize..], &["<characteristics>"]);
    if release.is_xml_like() {
        past_entries(characteristics, Chain { tag: b"<ch>", length_at: 4, overhead: 13 }, order)?;
    } else if release >= Release::V110 {
        past_entries(characteristics, Chain { tag: b"", length_at: 1, overhead: 5 }, order)?;
    }
    cursor.set_position(0);
    let mut characteristics = DtaReader::new().from_reader(&mut cursor).read_header()?.read_schema()?;
    characteristics.skip_to_end()?;
    characteristics.into_record_reader()?.skip_to_end()?;
    let rest = past(&bytes[cursor.position() as usize..], &["<data>", "</data>", "<strls>"]);
    if release.is_xml_like() {
        let key_bytes = if release == Release::V117 { 12 } else { 16 };
        let name_bytes = if release == Release::V117 { 33 } else { 129 };
        let long_texts = Chain { tag: b"GSO", length_at: key_bytes, overhead: key_bytes + 4 };
        let labels = past(past_entries(rest, long_texts, order)?, &["</strls>", "<value_labels>"]);
        past_entries(labels, Chain { tag: b"<lbl>", length_at: 5, overhead: name_bytes + 18 }, order)?;
    } else if release >= Release::V108 {
        let overhead = if release == Release::V108 { 16 } else { 40 };
        past_entries(rest, Chain { tag: b"", length_at: 0, overhead }, order)?;
    }
    Ok(())
}

/// The first day of a week, month, quarter or half-year, each counted from 1960.
fn first_day(kind: TemporalKind, count: i64) -> Option<jiff::civil::Date> {
    let (a_year, months, days) = match kind {
        TemporalKind::Week => (52, 0, 7),
        TemporalKind::Month => (12, 1, 0),
        TemporalKind::Quarter => (4, 3, 0),
        TemporalKind::HalfYear => (2, 6, 0),
        _ => return None,
    };
    let (year, part) = (i16::try_from(count.div_euclid(a_year)).ok()?.checked_add(1960)?, count.rem_euclid(a_year));
    jiff::civil::Date::new(year, 1, 1).ok()?.checked_add(jiff::Span::new().months(part * months).days(part * days)).ok()
}

pub fn open(bytes: &[u8]) -> Parsed<Box<dyn Layer>> {
    check_lengths(bytes)?;
    let records = records(bytes)?;
    let names = records.schema().variables().iter().map(|variable| variable.name().to_owned()).collect();
    Ok(Box::new(Stata { bytes: bytes.to_vec(), schema: Schema { names, ..Schema::default() } }))
}

impl Layer for Stata {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn has_labels(&self) -> bool {
        true
    }

    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()> {
        let (mut records, (texts, labels)) = (records(&self.bytes)?, appendices(&self.bytes)?);
        let (variables, encoding) = (records.schema().variables().to_vec(), records.encoding());
        // A minus sign in a format only sets its text to the left.
        let kinds: Vec<_> =
            variables.iter().map(|variable| TemporalKind::from_format(&variable.format().replace("%-", "%"))).collect();
        while let Some(record) = records.read_lazy_record()? {
            for &column in sink.columns {
                let (value, cells) = (record.value(column)?, &mut sink.cells);
                let number = match &value {
                    Value::Byte(number) => number.present().map(f64::from),
                    Value::Int(number) => number.present().map(f64::from),
                    Value::Long(number) => number.present().map(f64::from),
                    Value::Float(number) => number.present().map(f64::from),
                    Value::Double(number) => number.present(),
                    Value::String(_) | Value::LongStringRef(_) => None,
                };
                let code = number.filter(|number| number.fract() == 0.0 && !sink.amounts.contains(&column));
                let label = code.and_then(|code| labels.label_for(&variables[column], code as i32));
                match (&value, number, kinds[column]) {
                    _ if let Some(label) = label => cells.text(label),
                    (Value::String(text), ..) => cells.text(text),
                    (Value::LongStringRef(place), ..) => {
                        let text = texts.get(place);
                        cells.text(&text.as_ref().and_then(|text| text.data_str(encoding)).unwrap_or_default());
                    }
                    (_, None, _) => cells.empty(),
                    (_, Some(days), Some(TemporalKind::Date)) => cells.day(days as i32 as i64 - EPOCH_DAYS),
                    // A time of day alone is one on the first day.
                    (_, Some(ms), Some(kind @ (TemporalKind::DateTime | TemporalKind::DateTimeLeap))) => {
                        match (ms / 1e3).round() as i64 {
                            seconds @ 0..DAY_SECONDS => cells.clock(seconds),
                            seconds => {
                                let leaps = LEAP_DAYS.iter().filter(|_| kind == TemporalKind::DateTimeLeap);
                                let unleap = |seconds: i64, day: &i64| seconds - i64::from(seconds > day * DAY_SECONDS);
                                cells.moment(leaps.fold(seconds.saturating_sub(EPOCH_DAYS * DAY_SECONDS), unleap));
                            }
                        }
                    }
                    // A week, a month and so on are read as their first days.
                    (_, Some(count), Some(kind)) if let Some(day) = first_day(kind, count as i64) => {
                        cells.text(&day.to_string())
                    }
                    (Value::Float(_), Some(number), _) => cells.single(number as f32),
                    (_, Some(number), _) => cells.number(number),
                }
            }
            if !sink.end_row(None)? {
                break;
            }
        }
        Ok(())
    }
}
