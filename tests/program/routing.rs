//! `matrix`, against a stand-in server, and against a real OSRM where `GOLDENHOUR_OSRM` names its folder.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use serde_json::json;

use crate::support::{ALONE, Call, NEEDS_DATA, Scratch, assert_mentions, data, wait_until};

/// Answers each request's path on loopback, and gives the address.
fn serve(answer: impl Fn(&str) -> (u16, String) + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let lines: Vec<String> =
                BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            let (status, body) = answer(lines[0].split(' ').nth(1).unwrap());
            if status == 0 {
                continue;
            }
            let _ = write!(
                stream,
                "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
                body.len()
            );
        }
    });
    url
}

/// A degree of latitude takes 6,000 seconds. Some latitudes stand for faults.
fn table(path: &str) -> (u16, String) {
    let (points, query) = path.strip_prefix("/table/v1/driving/").unwrap().split_once('?').unwrap();
    let lats: Vec<f64> = points.split(';').map(|point| point.split_once(',').unwrap().1.parse().unwrap()).collect();
    let list = |at: usize| {
        query
            .split('&')
            .nth(at)
            .unwrap()
            .split_once('=')
            .unwrap()
            .1
            .split(';')
            .map(|at| lats[at.parse::<usize>().unwrap()])
    };
    let seconds = |from: f64, to: f64| match from {
        41.5 => None,
        41.6 => Some(1.0),
        _ => Some(6000.0 * (from - to).abs()),
    };
    let snaps =
        |at: usize| list(at).map(|lat| json!({"distance": if lat == 41.7 { 70_000 } else { 5 }})).collect::<Vec<_>>();
    let durations: Vec<Vec<_>> = list(0).map(|from| list(1).map(|to| seconds(from, to)).collect()).collect();
    match () {
        () if lats.len() > 30 => (400, json!({"code": "TooBig"}).to_string()),
        () if lats.contains(&41.8) => (400, json!({"code": "NoSegment"}).to_string()),
        () => (
            200,
            json!({"code": "Ok", "durations": durations, "sources": snaps(0), "destinations": snaps(1)}).to_string(),
        ),
    }
}

fn fetch(scratch: &Scratch, url: &str, out: &str) -> Call {
    scratch.goldenhour(0).args(["matrix", "area", "--osrm", url, "--out", out])
}

#[test]
fn a_long_request_that_is_refused_or_dropped_shrinks_and_a_slightly_negative_time_is_zero() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon\nH,40,-83\n");
    scratch.write(
        "area/demand.csv",
        format!("id,lat,lon\n{}", (0..50).map(|row| format!("p{row},40,-83\n")).collect::<String>()),
    );
    for (status, out) in [(400, "refused.csv"), (0, "dropped.csv")] {
        let url = serve(move |path| match table(path) {
            _ if path.len() > 1000 => (status, "Bad request".into()),
            (status, body) => (status, body.replace("[0.0]", "[-0.3]")),
        });
        let done = fetch(&scratch, &url, out).args(["--retries", "0"]).exits(0);
        assert!(done.out.contains("50 pairs with a time") && scratch.read(out).contains("p7,H,0.0000"));
    }
}

#[test]
fn a_fetch_splits_retries_resumes_and_flags() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\n=H,40,-83,1\n02,40.5,-83,0\n");
    let rows: String = (0..150).map(|row| format!("p{row},{},-83\n", 40.0 + f64::from(row) / 200.0)).collect();
    scratch.write(
        "area/demand.csv",
        format!("id,lat,lon\n{rows}null,41.5,-83\nfast,41.6,-83\nfar,41.7,-83\nsea,41.8,-83\n"),
    );
    let left = Arc::new(AtomicUsize::new(12));
    let budget = left.clone();
    let url = serve(move |path| match budget.fetch_update(SeqCst, SeqCst, |left| left.checked_sub(1)) {
        Ok(11) | Err(_) => (503, String::new()),
        Ok(_) => table(path),
    });
    scratch.write("area/drive.csv", "earlier");
    let failed = fetch(&scratch, &url, "area/drive.csv").args(["--overwrite", "--retries", "1"]).exits(1).err;
    assert_mentions(&failed, &["trying again", "status 503", "to resume"]);
    assert!(scratch.read("area/drive.csv") == "earlier" && !failed.contains("-83"));

    left.store(usize::MAX, SeqCst);
    let done = fetch(&scratch, &url, "area/drive.csv").args(["--overwrite"]).exits(0);
    assert!(!done.err.contains("0 of 4 blocks are stored") && !scratch.path("area/drive.csv.partial").exists());
    assert_mentions(&done.out, &["300 pairs with a time, and 8 left empty", "1 far snap and 2 impossible speeds"]);
    assert_mentions(
        &scratch.read("area/drive.csv"),
        &["p20,'=H,10.0000\n", "p20,02,40.0000\n", "null,02,\n", "far,02,\n", "sea,02,\n"],
    );
    assert_mentions(
        &scratch.read("area/drive.csv.flags.csv"),
        &["far,,far snap (metres),70000", "fast,02,impossible speed"],
    );

    fetch(&scratch, &url, "area/drive.h5").exits(0);
    scratch.job("coverage", "[sweep]\nmethod = [\"evaluate\"]\ntravel.ground_minutes = [\"drive.csv\", \"drive.h5\"]");
    scratch.run(ALONE, "out").exits(0);
    assert!(scratch.runs("out").iter().all(|run| run["metrics"]["covered"] == 61.0));
    assert_mentions(
        &fetch(&scratch, &url, "near.csv").args(["--nearest", "1"]).exits(0).out,
        &["150 pairs with a time, and 4 left"],
    );
}

#[test]
fn there_is_no_default_server_and_a_wrong_one_is_refused() {
    let scratch = Scratch::with_area();
    assert_mentions(&scratch.goldenhour(0).args(["matrix", "area", "--out", "m.csv"]).exits(2).err, &["--osrm"]);
    assert_mentions(&fetch(&scratch, "localhost", "m.csv").exits(2).err, &["not the address of a server"]);
    assert_mentions(
        &fetch(&scratch, &serve(|_| (404, "<html>".into())), "m.csv").exits(2).err,
        &["not that of an OSRM", "404"],
    );
    assert!(!scratch.path("m.csv").exists() && !scratch.path("m.csv.partial").exists());
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA and GOLDENHOUR_OSRM"]
fn a_real_osrm_routes_monaco() {
    let data = data().expect(NEEDS_DATA);
    let osrm = std::env::var_os("GOLDENHOUR_OSRM").filter(|dir| !dir.is_empty()).map(std::path::PathBuf::from);
    let osrm = osrm.expect("set GOLDENHOUR_OSRM to the folder of an OSRM, such as `scripts/setup --ci` installs");
    let scratch = Scratch::new();
    std::fs::copy(data.join("public/routing/monaco.osm.pbf"), scratch.path("monaco.osm.pbf")).unwrap();
    let tool = |name: &str| scratch.command(osrm.join("bin").join(name));
    tool("osrm-extract").args(["monaco.osm.pbf", "-p"]).args([osrm.join("share/profiles/car.lua")]).exits(0);
    tool("osrm-contract").args(["monaco.osrm"]).exits(0);
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let options = ["monaco.osrm", "--ip", "127.0.0.1", "--port", &address.port().to_string(), "--max-table-size", "5"];
    let _server = tool("osrm-routed").args(options).start();
    wait_until("OSRM listens", || TcpStream::connect(address).is_ok());
    scratch.write("area/hospitals.csv", "id,lat,lon\nA,43.749002,7.436999\nB,43.730595,7.410924\n");
    let rows: String = (0..60).map(|row| format!("p{row},43.739373,7.428055\n")).collect();
    scratch.write("area/demand.csv", format!("id,lat,lon\n{rows}sea,43.2,7.9\n"));
    let done = fetch(&scratch, &format!("http://{address}"), "m.csv").exits(0);
    assert_mentions(&done.out, &["120 pairs with a time, and 2 left empty", "1 far snap and 0 impossible"]);
    // The recorded reply for this pair is 190.2 seconds. Releases of OSRM differ a little.
    let minutes: f64 =
        scratch.read("m.csv").lines().find_map(|row| row.strip_prefix("p7,A,")).unwrap().parse().unwrap();
    assert!((60.0 * minutes / 190.2 - 1.0).abs() < 0.2, "{minutes}");
}
