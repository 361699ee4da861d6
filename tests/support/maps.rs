//! Writes synthetic maps as `.osm.pbf`, for tests and benchmarks.

// Each test and benchmark uses its own part of this.
#![allow(dead_code)]

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use flate2::Compression;
use flate2::write::ZlibEncoder;

/// The real maps that come with no points, and a place in the middle of each.
pub const CENTRES: [(&str, [f64; 2]); 7] = [
    ("isle-of-man-2020", [54.17, -4.51]),
    ("andorra-2021", [42.51, 1.53]),
    ("porto", [41.165, -8.61]),
    ("columbus", [39.97, -83.0]),
    ("portland", [45.52, -122.66]),
    ("harrisburg", [40.26, -76.8]),
    ("campo-grande", [-20.47, -54.57]),
];

fn varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

fn number(field: u64, value: u64) -> Vec<u8> {
    let mut out = Vec::new();
    [field << 3, value].into_iter().for_each(|value| varint(&mut out, value));
    out
}

fn bytes(field: u64, body: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    [field << 3 | 2, body.len() as u64].into_iter().for_each(|value| varint(&mut out, value));
    out.extend(body);
    out
}

/// A packed list of signed numbers, each as its difference from the last.
fn deltas(field: u64, values: impl Iterator<Item = i64>) -> Vec<u8> {
    let (mut body, mut last) = (Vec::new(), 0);
    for value in values {
        let delta = value - std::mem::replace(&mut last, value);
        varint(&mut body, ((delta << 1) ^ (delta >> 63)) as u64);
    }
    bytes(field, &body)
}

fn block(out: &mut impl Write, kind: &str, body: &[u8]) {
    let mut packed = ZlibEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(body).unwrap();
    let blob = [number(2, body.len() as u64), bytes(3, &packed.finish().unwrap())].concat();
    let header = [bytes(1, kind.as_bytes()), number(3, blob.len() as u64)].concat();
    out.write_all(&[&(header.len() as u32).to_be_bytes(), &header[..], &blob].concat()).unwrap();
}

/// A map that is drawn way by way. Its positions are kilometres east and north of 0 N 30 E, and tags are `key=value,...`.
#[derive(Default)]
pub struct Sketch {
    words: Vec<String>,
    nodes: Vec<[f64; 2]>,
    /// Ways and relations, each as a group of a block.
    groups: Vec<Vec<u8>>,
}

impl Sketch {
    /// The latitude and longitude of a position, as two cells.
    pub fn cells([x, y]: [f64; 2]) -> String {
        format!("{:.7},{:.7}", y / 111.195, 30.0 + x / 111.195)
    }

    fn words<'t>(&mut self, field: u64, words: impl Iterator<Item = &'t str>) -> Vec<u8> {
        let mut body = Vec::new();
        for word in words {
            self.words.push(word.into());
            varint(&mut body, self.words.len() as u64);
        }
        bytes(field, &body)
    }

    /// The start of the next way or relation: its id, and its tags.
    fn element(&mut self, tags: &str) -> Vec<u8> {
        let tags = || tags.split(',').filter_map(|tag| tag.split_once('='));
        let id = number(1, self.groups.len() as u64 + 1);
        [id, self.words(2, tags().map(|tag| tag.0)), self.words(3, tags().map(|tag| tag.1))].concat()
    }

    /// Adds a way, and gives its id. Ways meet where they have the same position.
    pub fn way(&mut self, tags: &str, positions: &[[f64; 2]]) -> i64 {
        let start = self.element(tags);
        let mut id = |position: &[f64; 2]| {
            self.nodes.extend((!self.nodes.contains(position)).then_some(position));
            1 + self.nodes.iter().position(|node| node == position).unwrap() as i64
        };
        let nodes = deltas(8, positions.iter().map(&mut id));
        self.groups.push(bytes(3, &[start, nodes].concat()));
        self.groups.len() as i64
    }

    pub fn relation(&mut self, tags: &str, ways: &[i64]) {
        let (start, roles) = (self.element(tags), self.words(8, ways.iter().map(|_| "")));
        self.groups
            .push(bytes(4, &[start, roles, deltas(9, ways.iter().copied()), bytes(10, &vec![1; ways.len()])].concat()));
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        block(&mut out, "OSMHeader", &[bytes(4, b"OsmSchema-V0.6"), bytes(4, b"DenseNodes")].concat());
        let words =
            [""].into_iter().chain(self.words.iter().map(String::as_str)).flat_map(|word| bytes(1, word.as_bytes()));
        let degrees = |axis: usize, from: f64| {
            self.nodes.iter().map(move |node| (1e7 * (from + node[axis] / 111.195)).round() as i64)
        };
        let dense = [deltas(1, 1..=self.nodes.len() as i64), deltas(8, degrees(1, 0.0)), deltas(9, degrees(0, 30.0))];
        let groups =
            [bytes(2, &dense.concat())].into_iter().chain(self.groups.clone()).flat_map(|group| bytes(2, &group));
        block(&mut out, "OSMData", &[bytes(1, &words.collect::<Vec<_>>()), groups.collect()].concat());
        out
    }
}

/// A square lattice of streets from 40 N 83 W, whose ways each run two blocks. Every tenth street is a primary road.
#[derive(Clone, Copy)]
pub struct Lattice {
    /// Junctions along a side; an odd number.
    pub side: i64,
    /// The nodes within each block of a street.
    pub bends: i64,
    /// The degrees from one junction to the next.
    pub step: f64,
}

impl Lattice {
    /// The latitude and longitude at some blocks east and north.
    pub fn place(self, x: f64, y: f64) -> [f64; 2] {
        [40.0 + y * self.step, -83.0 + x * self.step]
    }

    /// Each junction's id is followed by those of the nodes east of it, and then by those north of it.
    fn id(self, x: i64, y: i64) -> i64 {
        1 + (y * self.side + x) * (1 + 2 * self.bends)
    }

    /// Writes the ways that start in some columns, with their nodes, and gives the numbers of nodes and ways.
    pub fn write(self, path: &Path, columns: Range<i64>) -> (usize, usize) {
        let (Self { side, bends, .. }, out) =
            (self, &mut std::io::BufWriter::new(std::fs::File::create(path).unwrap()));
        let features = [
            bytes(4, b"OsmSchema-V0.6"),
            bytes(4, b"DenseNodes"),
            bytes(16, b"a synthetic map"),
            number(32, 1_767_225_600),
        ];
        block(out, "OSMHeader", &features.concat());
        let words = bytes(1, &["", "highway", "residential", "primary"].map(|word| bytes(1, word.as_bytes())).concat());
        let mut counts = (0, 0);
        for y in 0..side {
            let node = |(x, at): (i64, i64)| {
                let (id, along) =
                    (self.id(x, y) + at, ((at - 1).rem_euclid(bends.max(1)) + 1) as f64 / (bends + 1) as f64);
                // Real nodes are not evenly spaced, and so do not pack so well.
                let wobble = ((id as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 54) as f64 / 1024.0 * 0.005;
                let (east, north) = if at == 0 {
                    (0.0, 0.0)
                } else if at <= bends {
                    (along + wobble, wobble)
                } else {
                    (wobble, along + wobble)
                };
                let [lat, lon] =
                    self.place(x as f64 + east, y as f64 + north).map(|degrees| (degrees * 1e7).round() as i64);
                [id, lat, lon]
            };
            let nodes: Vec<_> = (columns.start..side.min(columns.end + 2))
                .flat_map(|x| (0..=2 * bends).map(move |at| (x, at)))
                .map(node)
                .collect();
            for nodes in nodes.chunks(8000) {
                let dense =
                    [(1, 0), (8, 1), (9, 2)].map(|(field, part)| deltas(field, nodes.iter().map(|node| node[part])));
                block(out, "OSMData", &[words.clone(), bytes(2, &bytes(2, &dense.concat()))].concat());
            }
            counts.0 += nodes.len();
        }
        for y in 0..side {
            let mut ways = Vec::new();
            for (x, is_north) in columns.clone().flat_map(|x| [(x, false), (x, true)]) {
                let (along, across) = if is_north { (y, x) } else { (x, y) };
                if along % 2 == 0 && along + 2 < side {
                    let start = |block: i64| if is_north { self.id(x, y + block) } else { self.id(x + block, y) };
                    let nodes = (0..2).flat_map(|block| {
                        (0..=bends).map(move |at| start(block) + if is_north && at > 0 { at + bends } else { at })
                    });
                    let id = number(1, (2 * (y * side + x) + i64::from(is_north)) as u64);
                    let way = [
                        id,
                        bytes(2, &[1]),
                        bytes(3, &[if across % 10 == 0 { 3 } else { 2 }]),
                        deltas(8, nodes.chain([start(2)])),
                    ];
                    ways.extend(bytes(3, &way.concat()));
                    counts.1 += 1;
                }
            }
            block(out, "OSMData", &[words.clone(), bytes(2, &ways)].concat());
        }
        counts
    }

    /// A table of seeded points on the lattice, with any further columns' header and cells.
    pub fn table(self, count: usize, seed: u64, (header, cells): (&str, &dyn Fn(usize) -> String)) -> String {
        use rand::{RngExt, SeedableRng};
        let random = &mut rand_pcg::Pcg64Mcg::seed_from_u64(seed);
        let row = |at: usize| {
            let [x, y] = [(); 2].map(|()| random.random_range(0.0..(self.side - 1) as f64));
            let [lat, lon] = self.place(x, y);
            format!("S{seed}-{at},{lat:.6},{lon:.6}{}\n", cells(at))
        };
        format!("id,lat,lon{header}\n{}", (0..count).map(row).collect::<String>())
    }
}

/// A matrix's minutes against OSRM's seconds in a wide table: the median relative error, and the share of rows whose
/// nearest hospital is over 30 s slower than the nearest by OSRM.
pub fn against_osrm(long_table: &str, osrm: &[Vec<f64>]) -> (f64, f64) {
    let mut rows: Vec<Vec<&str>> = long_table.lines().skip(1).map(|line| line.split(',').collect()).collect();
    rows.sort();
    let ours: Vec<f64> = rows.iter().map(|row| 60.0 * row[2].parse().unwrap_or(f64::INFINITY)).collect();
    let pairs = ours.iter().zip(osrm.concat()).filter(|&(_, theirs)| theirs > 0.0 && theirs.is_finite());
    let mut errors: Vec<f64> = pairs.map(|(ours, theirs)| (ours / theirs - 1.0).abs()).collect();
    errors.sort_by(f64::total_cmp);
    let is_slow = |(ours, theirs): &(&[f64], &Vec<f64>)| {
        let nearest = (0..ours.len()).min_by(|&a, &b| ours[a].total_cmp(&ours[b])).unwrap();
        theirs[nearest] > theirs.iter().copied().fold(f64::INFINITY, f64::min) + 30.0
    };
    (errors[errors.len() / 2], ours.chunks(osrm[0].len()).zip(osrm).filter(is_slow).count() as f64 / osrm.len() as f64)
}
