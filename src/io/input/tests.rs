//! Every ordinary way of saving a table gives the clean file's area.

use std::io::Write;
use std::path::Path;

use itertools::Itertools;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::area::read_table;
use super::{Reading, limits};
use crate::area::Area;
use crate::numerics::random::{Generator, stream};

pub const HOSPITALS: [[&str; 6]; 4] = [
    ["id", "name", "lat", "lon", "level", "capacity_per_day"],
    ["007", "Hôpital Général, \"Süd\"; Ost", "40.125", "-83.5", "2", "1234.5"],
    ["010", "Clínica São José", "40.25", "-83.125", "", ""],
    ["H3", "Crème Médicale", "41", "-82.75", "3", "7"],
];

/// What a table reads as, or the message.
pub fn read(bytes: &[u8], role: &'static str) -> Result<String, String> {
    let mut area = Area::default();
    read_table(Path::new("table"), bytes, role, &Reading::default(), &mut area).map_err(|error| error.to_string())?;
    // These describe the file, and not what it holds.
    (area.lines, area.accounts) = Default::default();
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

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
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

/// The hospitals, saved in some mix of the ordinary ways.
pub fn variant(random: &mut Generator) -> Vec<u8> {
    let mut rows = clean();
    let mut pick = |words: &[&str]| (*words.choose(random).unwrap()).to_owned();
    rows[0] = vec![
        pick(&["id", " ID ", "Hospital ID"]),
        pick(&["name", "Name", "facility_name"]),
        pick(&["lat", "Latitude", "LATITUDE (deg)"]),
        pick(&["lon", "lng", "Longitude "]),
        pick(&["level", "Trauma Level"]),
        pick(&["capacity_per_day", "Capacity per day"]),
    ];
    (rows[1][4], rows[2][4]) = (pick(&["2", "2.0", "II", "Level II"]), pick(&["", "0", "NA", "None"]));
    rows[1][5] = pick(&["1234.5", "1,234.5"]);
    if random.random_bool(0.4) {
        let swap = |c: char| match c {
            '.' => ',',
            ',' => '.',
            other => other,
        };
        rows[1..].iter_mut().flat_map(|row| &mut row[2..]).for_each(|cell| *cell = cell.chars().map(swap).collect());
    }
    if random.random_bool(0.3) {
        rows.iter_mut().zip(["", "0", "1", "2"]).for_each(|(row, number)| row.insert(0, number.into()));
    }
    for _ in 0..random.random_range(0..3) {
        rows.insert(random.random_range(0..=rows.len()), vec![String::new(); random.random_range(1..8)]);
    }
    if random.random_bool(0.4) {
        rows.insert(0, vec!["Hospitals by name, level; 2025".into()]);
    }
    let quotes = *[csv::QuoteStyle::Necessary, csv::QuoteStyle::Always].choose(random).unwrap();
    let ending =
        *[csv::Terminator::CRLF, csv::Terminator::Any(b'\n'), csv::Terminator::Any(b'\r')].choose(random).unwrap();
    let text = csv(&rows, *b",;\t|".choose(random).unwrap(), quotes, ending);
    let utf16 =
        |mark: &str, order: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(order).collect_vec();
    let bytes = match random.random_range(0..7) {
        0 => format!("\u{feff}{text}").into_bytes(),
        1 => utf16("\u{feff}", u16::to_le_bytes),
        2 => utf16("\u{feff}", u16::to_be_bytes),
        3 => utf16("", u16::to_le_bytes),
        4 => encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
        5 => workbook(&rows),
        _ => text.into_bytes(),
    };
    [gzipped, zipped, <[u8]>::to_vec, <[u8]>::to_vec].choose(random).unwrap()(&bytes)
}

#[test]
fn every_ordinary_variant_reads_as_the_clean_table() {
    let expected = read(csv(&clean(), b',', csv::QuoteStyle::Necessary, csv::Terminator::CRLF).as_bytes(), "hospitals");
    assert!(
        expected.as_ref().unwrap().contains(r#""007":{"name":"Hôpital Général, \"Süd\"; Ost","point":{"lat":40.125"#)
    );
    for seed in 0..2000 {
        assert_eq!(read(&variant(&mut stream(seed, &[])), "hospitals"), expected, "seed {seed}");
    }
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
    assert_eq!(read(table, "demand"), Ok(read(b"id,lat,lon\na,40,-83\n", "demand").unwrap()));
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
            "row 2, column `weight`: `1,234` could have a decimal comma",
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
