//! Drive times from a map: against a real OSRM, and at the size of a state. Name parts to run only those.

#[path = "../tests/support/maps.rs"]
mod maps;
#[path = "../tests/support/mod.rs"]
mod support;

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use maps::{CENTRES, Lattice, against_osrm};
use rand::{RngExt, SeedableRng};
use support::{Layout, Scratch, benchmark, data, median, wait_until};

fn main() {
    benchmark(&[("osrm", osrm), ("state", state)]);
}

/// The processor seconds of this process's children that have ended.
fn children_seconds() -> f64 {
    // SAFETY: an all-zero `rusage` is valid, and the call only fills it in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &raw mut usage);
        usage
    };
    [usage.ru_utime, usage.ru_stime].iter().map(|time| time.tv_sec as f64 + time.tv_usec as f64 / 1e6).sum()
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let before = children_seconds();
    (work(), children_seconds() - before)
}

/// OSRM's whole way from a map to a table, with its car profile and contraction hierarchies, on one thread.
fn by_osrm(scratch: &Scratch, osrm: &Path, map: &Path, points: &[Vec<String>; 2]) -> serde_json::Value {
    std::fs::write(scratch.path("map.osm.pbf"), std::fs::read(map).unwrap()).unwrap();
    let tool = |name: &str| scratch.command(osrm.join("bin").join(name)).args(["--threads", "1"]);
    tool("osrm-extract").args(["map.osm.pbf", "-p"]).args([osrm.join("share/profiles/car.lua")]).exits(0);
    tool("osrm-contract").args(["map.osrm"]).exits(0);
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let _server = tool("osrm-routed")
        .args(["map.osrm", "--ip", "127.0.0.1", "--port", &address.port().to_string(), "--max-table-size", "2000"])
        .start();
    wait_until("OSRM listens", || TcpStream::connect(address).is_ok());
    let part = |sources: &[String]| {
        let (all, count) = (sources.iter().chain(&points[1]).join(";"), sources.len());
        let query =
            format!("sources={}&destinations={}", (0..count).join(";"), (count..count + points[1].len()).join(";"));
        let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), String::new());
        write!(stream, "GET /table/v1/driving/{all}?{query} HTTP/1.0\r\nConnection: close\r\n\r\n").unwrap();
        stream.read_to_string(&mut reply).unwrap();
        serde_json::from_str::<serde_json::Value>(reply.split_once("\r\n\r\n").unwrap().1).unwrap()
    };
    points[0].chunks(100).map(part).collect()
}

/// Malta and Baltimore have their own points. On the others, points are drawn around the middle of the map and moved to
/// where OSRM puts them, so that both programs start on a road.
fn osrm(scratch: &Scratch) -> Option<()> {
    let (roads, osrm) = (data()?.join("roads"), PathBuf::from(std::env::var_os("GOLDENHOUR_OSRM")?));
    println!(
        "| Map | Median error | Nearest over 30 s too slow | Seconds | OSRM's | Ratio |\n|---|--:|--:|--:|--:|--:|"
    );
    let given = ["malta-2018", "baltimore-nw"].map(|name| (name, None));
    // OSRM refuses Portland's negative ids.
    let drawn = CENTRES.into_iter().filter(|(name, _)| *name != "portland").map(|(name, centre)| (name, Some(centre)));
    for (name, centre) in given.into_iter().chain(drawn) {
        let (map, random) = (roads.join(format!("{name}.osm.pbf")), &mut rand_pcg::Pcg64Mcg::seed_from_u64(1));
        let points = [("demand", 1000), ("hospitals", 60)].map(|(table, count)| match centre {
            Some([lat, lon]) => (0..count)
                .map(|_| [lon, lat].map(|at| format!("{:.6}", at + random.random_range(-0.03..0.03))).join(","))
                .collect(),
            None => {
                let table = std::fs::read_to_string(roads.join(format!("{name}/{table}.csv"))).unwrap();
                table.lines().skip(1).map(|row| row.rsplit(',').take(2).join(",")).collect()
            }
        });
        let (replies, theirs) = timed(|| by_osrm(scratch, &osrm, &map, &points));
        let all = |field: &'static str| {
            replies.as_array().unwrap().iter().flat_map(move |reply| reply[field].as_array().unwrap())
        };
        for (table, field, count) in [("demand", "sources", 1000), ("hospitals", "destinations", 60)] {
            let rows = all(field)
                .take(count)
                .enumerate()
                .map(|(at, point)| format!("{at:04},{},{}\n", point["location"][1], point["location"][0]));
            scratch.write(&format!("area/{table}.csv"), format!("id,lat,lon\n{}", rows.format("")));
        }
        let route = || {
            scratch
                .goldenhour(0)
                .env("RAYON_NUM_THREADS", "1")
                .args(["matrix", "area", "--overwrite", "--out", "m.csv", "--osm"])
                .args([&map])
                .exits(0)
        };
        let ours = median((0..3).map(|_| timed(route).1).collect());
        let seconds = all("durations")
            .map(|row| row.as_array().unwrap().iter().map(|time| time.as_f64().unwrap_or(f64::INFINITY)).collect());
        let (error, slow) = against_osrm(&scratch.read("m.csv"), &seconds.collect_vec());
        println!(
            "| {name} | {:.1}% | {:.1}% | {ours:.2} | {theirs:.1} | {:.0} |",
            100.0 * error,
            100.0 * slow,
            theirs / ours
        );
    }
    Some(())
}

/// Synthetic maps on which every node is on a road, with 172 hospitals. The smaller has a tenth of the patients too.
fn state(scratch: &Scratch) -> Option<()> {
    for (side, patients) in [(317, 7200), (1001, 72_000)] {
        let (map, out) = (Lattice { side, bends: 15, step: 0.0035 }, format!("out-{side}"));
        scratch.write("area/hospitals.csv", map.table(172, 1, (",level", &|at| format!(",{}", u8::from(at % 8 == 0)))));
        scratch.write("area/demand.csv", map.table(patients, 2, ("", &|_| String::new())));
        let (nodes, ways) = map.write(&scratch.path("area/synthetic.osm.pbf"), 0..side);
        scratch.job("coverage", "[travel]\nosm = \"synthetic.osm.pbf\"\n");
        let run = || scratch.run(Layout(0, 2), &out).set(&["method=evaluate"]).args(["--overwrite"]);
        let (done, megabytes) = run().start().finish_watching_memory();
        let cached = median((0..3).map(|_| run().exits(0).seconds).collect());
        println!(
            "A synthetic map of {nodes} nodes and {ways} roads: {:.1} s and {megabytes:.0} MB; from the cache, {cached:.2} s.",
            done.seconds
        );
    }
    Some(())
}
