//! Every ordinary way of saving a table gives the clean file's area.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;
use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::prelude::{Strategy, any};
use proptest::sample::{Index, select};

use super::area::read_table;
use super::{Reading, limits};
use crate::area::Area;
use crate::base::property::check;

const HOSPITALS: [[&str; 6]; 4] = [
    ["id", "name", "lat", "lon", "level", "capacity_per_day"],
    ["007", "Hôpital Général, \"Süd\"; Ost", "40.125", "-83.5", "2", "1234.5"],
    ["010", "Clínica São José", "40.25", "-83.125", "", ""],
    ["H3", "Crème Médicale", "41", "-82.75", "3", "7"],
];

/// What a table reads as, or the message.
fn read(bytes: &[u8], role: &'static str) -> Result<String, String> {
    let mut area = Area::default();
    read_table(Path::new("table"), bytes, role, &Reading::default(), &mut area).map_err(|error| error.to_string())?;
    // These describe the file, and not what it holds.
    (area.lines, area.header_notes) = Default::default();
    Ok(serde_json::to_string(&area).unwrap())
}

fn csv(rows: &[Vec<String>], separator: u8, quotes: csv::QuoteStyle, ending: csv::Terminator) -> String {
    let mut table = csv::WriterBuilder::new()
        .flexible(true)
        .delimiter(separator)
        .quote_style(quotes)
        .terminator(ending)
        .from_writer(Vec::new());
    rows.iter().for_each(|row| table.write_record(row).unwrap());
    String::from_utf8(table.into_inner().unwrap()).unwrap()
}

fn clean() -> Vec<Vec<String>> {
    HOSPITALS.map(|row| row.map(str::to_owned).to_vec()).to_vec()
}

fn workbook(rows: &[Vec<String>]) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write(0, 0, "Notes come first").unwrap();
    let (sheet, padded) = (book.add_worksheet(), rust_xlsxwriter::Format::new().set_num_format("000"));
    for (cells, row) in rows.iter().zip(1..) {
        for (cell, column) in cells.iter().zip(1..) {
            match cell.parse::<f64>() {
                Ok(number) if cell.len() == 3 && cell.starts_with('0') => {
                    sheet.write_with_format(row, column, number, &padded)
                }
                Ok(number) => sheet.write(row, column, number),
                Err(_) => sheet.write(row, column, cell),
            }
            .unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(bytes).unwrap();
    packed.finish().unwrap()
}

fn zipped(bytes: &[u8]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in [("__MACOSX/._a.csv", &b"junk"[..]), ("README.txt", b"notes"), ("data/Export.CSV", bytes)] {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A mix of the ordinary ways to save the hospitals.
#[derive(Debug)]
pub struct Variant {
    /// The six headers, the first two levels, and the first capacity.
    spellings: [&'static str; 9],
    has_decimal_commas: bool,
    has_row_numbers: bool,
    has_title: bool,
    /// Each blank row's place and width.
    blank_rows: Vec<(Index, usize)>,
    dialect: (u8, csv::QuoteStyle, csv::Terminator),
    format: &'static str,
    archive: &'static str,
}

/// Variants, which shrink towards the clean table.
pub fn variants() -> impl Strategy<Value = Variant> {
    let spellings = [
        vec!["id", " ID ", "Hospital ID"],
        vec!["name", "Name", "facility_name"],
        vec!["lat", "Latitude", "LATITUDE (deg)"],
        vec!["lon", "lng", "Longitude "],
        vec!["level", "Trauma Level"],
        vec!["capacity_per_day", "Capacity per day"],
        vec!["2", "2.0", "II", "Level II"],
        vec!["", "0", "NA", "None"],
        vec!["1234.5", "1,234.5"],
    ];
    let dialect = (
        select(b",;\t|".to_vec()),
        select(vec![csv::QuoteStyle::Necessary, csv::QuoteStyle::Always]),
        select(vec![csv::Terminator::CRLF, csv::Terminator::Any(b'\n'), csv::Terminator::Any(b'\r')]),
    );
    let format = select(vec!["utf-8", "utf-8 bom", "utf-16le bom", "utf-16be bom", "utf-16le", "windows-1252", "xlsx"]);
    let archive = select(vec!["none", "none", "gzip", "zip"]);
    let (flags, blank_rows) = ([0.4, 0.3, 0.4].map(weighted), vec((any::<Index>(), 1..8_usize), 0..3));
    (spellings.map(select), flags, blank_rows, dialect, format, archive).prop_map(
        |(spellings, [has_decimal_commas, has_row_numbers, has_title], blank_rows, dialect, format, archive)| Variant {
            spellings,
            has_decimal_commas,
            has_row_numbers,
            has_title,
            blank_rows,
            dialect,
            format,
            archive,
        },
    )
}

impl Variant {
    pub fn bytes(&self) -> Vec<u8> {
        let mut rows = clean();
        let [header @ .., first_level, second_level, capacity] = self.spellings.map(str::to_owned);
        rows[0] = header.to_vec();
        (rows[1][4], rows[2][4], rows[1][5]) = (first_level, second_level, capacity);
        if self.has_decimal_commas {
            let swap = |c: char| match c {
                '.' => ',',
                ',' => '.',
                other => other,
            };
            rows[1..]
                .iter_mut()
                .flat_map(|row| &mut row[2..])
                .for_each(|cell| *cell = cell.chars().map(swap).collect());
        }
        if self.has_row_numbers {
            rows.iter_mut().zip(["", "0", "1", "2"]).for_each(|(row, number)| row.insert(0, number.into()));
        }
        for (place, width) in &self.blank_rows {
            rows.insert(place.index(rows.len() + 1), vec![String::new(); *width]);
        }
        if self.has_title {
            rows.insert(0, vec!["Hospitals by name, level; 2025".into()]);
        }
        let (separator, quotes, ending) = self.dialect;
        let text = csv(&rows, separator, quotes, ending);
        let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
            format!("{mark}{text}").encode_utf16().flat_map(order).collect_vec()
        };
        let bytes = match self.format {
            "utf-8 bom" => format!("\u{feff}{text}").into_bytes(),
            "utf-16le bom" => utf16("\u{feff}", u16::to_le_bytes),
            "utf-16be bom" => utf16("\u{feff}", u16::to_be_bytes),
            "utf-16le" => utf16("", u16::to_le_bytes),
            "windows-1252" => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
            "xlsx" => workbook(&rows),
            _ => text.into_bytes(),
        };
        match self.archive {
            "gzip" => gzipped(&bytes),
            "zip" => zipped(&bytes),
            _ => bytes,
        }
    }
}

#[test]
fn every_ordinary_variant_reads_as_the_clean_table() {
    let expected = read(csv(&clean(), b',', csv::QuoteStyle::Necessary, csv::Terminator::CRLF).as_bytes(), "hospitals");
    assert!(
        expected.as_ref().unwrap().contains(r#""007":{"name":"Hôpital Général, \"Süd\"; Ost","point":{"lat":40.125"#)
    );
    check(2000, variants(), |variant| assert_eq!(read(&variant.bytes(), "hospitals"), expected));
}

#[test]
fn rows_named_by_r_and_dates_apart_from_times_are_read() {
    let expected = read(b"id,lat,lon,time\na,40,-83,2025-03-24 13:45\n", "demand").unwrap();
    for table in [
        "\"id\",\"lat\",\"lon\",\"time\"\n\"1\",\"a\",40,-83,2025-03-24 13:45\n",
        "sep=;\nid;lat;lon;Date;Time\na;40;-83;24.03.2025;13:45",
    ] {
        assert_eq!(read(table.as_bytes(), "demand"), Ok(expected.clone()));
    }
}

#[test]
fn a_body_weight_and_an_address_of_several_lines_are_ignored() {
    let table =
        b"id,lat,lon,Weight (kg),address\na,40,-83,80,\"410 W 10th Ave\nSuite 2, Floor, Columbus, OH, 43210\"\n";
    let [area, plain] = [&table[..], b"id,lat,lon\na,40,-83\n"]
        .map(|table| serde_json::from_str::<serde_json::Value>(&read(table, "demand").unwrap()).unwrap());
    assert_eq!(area["demand"], plain["demand"]);
    assert!(area["cautions"].to_string().contains("`Weight (kg)` are ignored"));
}

#[test]
fn what_is_ambiguous_or_past_a_limit_is_refused_with_its_cause() {
    let long = format!("id,lat,lon\n{},40,-83\n", "x".repeat(limits::CELL_BYTES + 1));
    let many = format!("id,lat,lon\n{}", (0..=limits::SITES).map(|id| format!("{id},40,-83\n")).join(""));
    let nested = (0..=limits::NESTING).fold(b"id,lat,lon\na,40,-83".to_vec(), |bytes, _| gzipped(&bytes));
    let bomb = gzipped(&gzipped(&vec![b' '; 1 << 24]).repeat(17));
    let tables: [(&[u8], &str, &str); 12] = [
        (b"p,40.1,-83.1\nid,lat,lon\nq,40,-83\n", "demand", "row 2: the header has a row of data above it"),
        (b"id,lat,lon,name\na,40,-83,Cr\xc3\xa8me\xff\n", "hospitals", "row 2: this is not UTF-8 text"),
        (
            b"id,name,lat,lon,iss,weight\np,Doe, J,40.123,-83.456,9,\n",
            "demand",
            "column `lat`: the cell is not a number",
        ),
        (
            b"id\tlat\tlon\tweight\na\t40\t-83\t1,234\n",
            "demand",
            "row 2, column `weight`: the cell could have a decimal comma",
        ),
        (b"Title\n\nid,lat,lon,name\na,40,-83,\"Open\nb,40,-83,Shut\n", "hospitals", "row 4: a quote opens here"),
        (b"id,lat,lon,level\na,40,-83,PARC\n", "hospitals", "`PARC` is not a trauma level"),
        (b"\xef\xbb\xbfid,lat,lon\n\xff,40,-83\n", "hospitals", "row 2: this is not UTF-8 text"),
        (b"PK\x03\x04cut short", "demand", "cannot be unpacked"),
        (long.as_bytes(), "demand", "over the limit of 65536 bytes"),
        (many.as_bytes(), "bases", "over the limit of 32000 rows"),
        (&nested, "demand", "nested past the limit"),
        (&bomb, "demand", "unpacks past the limit"),
    ];
    for (bytes, role, expected) in tables {
        let message = read(bytes, role).unwrap_err();
        assert!(message.contains(expected) && !message.contains("83.456"), "{message}");
    }
}
