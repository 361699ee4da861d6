//! Feeds damaged files to every parser that the project wrote. `GOLDENHOUR_FUZZ_S` makes it go on for so many seconds.

use std::path::Path;
use std::time::{Duration, Instant};

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::area::Area;
use crate::base::error::{Error, Result};
use crate::io::input::{
    GroundFile, Reading, read_ground_times, read_outlines, read_scenarios, read_table, read_tornadoes, tests,
};
use crate::io::routing::osrm;
use crate::job::{Job, JobSource};
use crate::numerics::random::{Generator, stream};

const CASES: u64 = 30_000;
/// Inputs kept for each parser, to be damaged further.
const POOL: usize = 400;

const TOKENS: [&str; 36] = [
    ",",
    ";",
    "\t",
    "\n",
    "\r",
    "\"",
    "'",
    "-",
    "+",
    ".",
    ":",
    "/",
    "0",
    "-1",
    "1e999",
    "NaN",
    "inf",
    "99999999999999999999",
    "1,234",
    "\u{feff}",
    "\0",
    "é",
    "−",
    "𝟗",
    "[",
    "]",
    "{",
    "}",
    "[[[]]]",
    "null",
    "=",
    " PM",
    "Level ",
    "id",
    "-9223372036854775808",
    "sep=;\n",
];

type Parser = fn(&[u8], &Area) -> Result<()>;

fn table(bytes: &[u8], role: &'static str) -> Result<()> {
    let mut area = Area::default();
    read_table(Path::new("f"), bytes, role, &Reading::default(), &mut area)?;
    let mut points = area.hospital_points().into_iter().chain(area.demand_points());
    assert!(points.all(|point| point.lat.abs() <= 90.0 && point.lon.abs() <= 180.0));
    assert!(area.demand.len() == area.demand_ids.len() && area.demand.iter().all(|row| row.weight >= 0.0));
    Ok(())
}

/// A matrix reads the same whether or not it is held whole.
fn matrix(bytes: &[u8], area: &Area) -> Result<()> {
    let (path, reading) = (Path::new("f"), &Reading::default());
    let [dense, listed] = [true, false].map(|is_dense| {
        read_ground_times(&GroundFile { path, reading, unit: ("minutes", 60.0), is_dense }, bytes, area)
    });
    let (dense, listed) = (dense?, listed?);
    assert!((0..area.demand.len()).all(|row| dense.row(row) == listed.row(row)));
    Ok(())
}

const PARSERS: [(&str, Parser); 11] = [
    ("id,name,lat,lon,level\nH1,\"A, B\",40.5,-83,Level II\nH2,C,41,-83.25,\n", |bytes, _| table(bytes, "hospitals")),
    (
        "id;lat;lon;weight;iss;time\na;40,5;-83;1.234,5;9;3/24/2025 1:45 PM\nb;41;-83;;20;2025-03-24T08:45:00-05:00\nc;4;8;1;1;202503241345\n",
        |bytes, _| table(bytes, "demand"),
    ),
    ("id,lat,lon,helicopters,hospital\nB,40,-83,2,\n", |bytes, _| table(bytes, "bases")),
    ("demand,hospital,minutes\na,H1,1.5\nb,H1,\nb,H2,7\n", matrix),
    (",id,H1,H2\n0,a,1.5,\n1,b,3,4\n", matrix),
    ("scenario,demand,minute,probability\n1,a,70,0.5\n2,b,9,0.5\n", |bytes, area| {
        read_scenarios(Path::new("f"), bytes, area, &Reading::default()).map(drop)
    }),
    (
        "1,2011,1,1,2011-01-01,00:02:00,3,MS,28,1,3,2,0,3,2,33.03,-89.81,33.22,-89.47,23.45,1300,1,1,1,7,0,0,0\n",
        |bytes, _| read_tornadoes(Path::new("f"), bytes, &Reading::default()).map(drop),
    ),
    (
        r#"{"type":"Topology","transform":{"scale":[1,1],"translate":[0,0]},"arcs":[[[0,0],[1,0],[0,1]],[[0,0],[0,1],[1,0]]],"objects":{"a":{"type":"Polygon","arcs":[[0,-2]]}}}"#,
        |bytes, _| read_outlines(Path::new("f"), bytes).map(drop),
    ),
    (
        r#"{"type":"Feature","properties":{},"geometry":{"type":"Polygon","coordinates":[[[0,0],[1,0],[1,1],[0,0]]]}}"#,
        |bytes, _| read_outlines(Path::new("f"), bytes).map(drop),
    ),
    (
        r#"{"code":"Ok","durations":[[1.5,null]],"sources":[{"distance":3}],"destinations":[{"distance":0},{"distance":9}]}"#,
        |bytes, _| osrm::parse(bytes, [1, 2]).map(drop).map_err(|cause| Error::input("f", cause, "none")),
    ),
    (
        "model = \"nested\"\n[area]\ndir = \"a\"\n[sweep]\nseed = [1, 2]\n[[case]]\nname = \"x\"\nplan.run = 0\n",
        |bytes, _| {
            let text = String::from_utf8_lossy(bytes).into_owned();
            let overrides = text.lines().take(1).map(str::to_owned).collect();
            Job::parse(&JobSource { path: "f".into(), text, overrides }).map(|job| drop(job.run(job.run_count() - 1)))
        },
    ),
];

fn damage(bytes: &mut Vec<u8>, other: &[u8], random: &mut Generator) {
    let start = random.random_range(0..=bytes.len());
    let end = bytes.len().min(start + *[0, 0, 1, 1, 3, 20, 1000].choose(random).unwrap());
    let piece = match random.random_range(0..8) {
        0 => Vec::new(),
        1 => vec![random.random()],
        2 => vec![random.random_range(b'0'..=b'9')],
        3 => bytes[start..end].repeat(random.random_range(2..40)),
        4 => other.iter().skip(random.random_range(0..=other.len())).take(30).copied().collect(),
        _ => TOKENS.choose(random).unwrap().as_bytes().to_vec(),
    };
    bytes.splice(start..end, piece);
    bytes.truncate(20_000);
}

#[test]
fn no_damaged_file_panics_and_every_refusal_is_bad_input() {
    let seconds = std::env::var("GOLDENHOUR_FUZZ_S").ok().map(|seconds| Duration::from_secs(seconds.parse().unwrap()));
    let mut area = Area::default();
    for (role, text) in [("hospitals", PARSERS[0].0), ("demand", PARSERS[1].0)] {
        read_table(Path::new("f"), text.as_bytes(), role, &Reading::default(), &mut area).unwrap();
    }
    let mut pools = PARSERS.map(|(seed, _)| vec![seed.as_bytes().to_vec()]);
    pools[0].extend((0..60).map(|seed| tests::variant(&mut stream(seed, &[]))));
    let (began, mut slowest, mut accepted) = (Instant::now(), Duration::ZERO, [0_u64; PARSERS.len()]);
    let cases =
        (0..).take_while(|&case| seconds.map_or(case < CASES, |seconds| began.elapsed() < seconds)).map(|case| {
            let (random, which) = (&mut stream(case, &[]), case as usize % PARSERS.len());
            let (mut bytes, other) =
                (pools[which].choose(random).unwrap().clone(), pools.choose(random).unwrap().choose(random).unwrap());
            (0..random.random_range(1..4)).for_each(|_| damage(&mut bytes, other, random));
            let start = Instant::now();
            let read = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| PARSERS[which].1(&bytes, &area)));
            slowest = slowest.max(start.elapsed());
            match read {
                Ok(Ok(())) if pools[which].len() < POOL => pools[which].push(bytes),
                Ok(Ok(())) => pools[which][random.random_range(POOL / 4..POOL)] = bytes,
                Ok(Err(Error::Input(faults))) if !faults.is_empty() => return,
                other => panic!("case {case} gave {other:?}: {}", bytes.escape_ascii()),
            }
            accepted[which] += 1;
        });
    println!("{} cases, of which the slowest took {slowest:?}.", cases.count());
    assert!(accepted.iter().all(|&count| count > 20), "{accepted:?}");
}
