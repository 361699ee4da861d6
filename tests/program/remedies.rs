//! Each message that names a key or a flag is provoked, and its advice is then taken.

use crate::importing::with_public_files;
use crate::maps::Lattice;
use crate::support::{ALONE, Call, Scratch, assert_mentions};

const HOSPITALS: &str = "id,lat,lon,level\nA,40,-83,1\nB,40.5,-83,3\nC,41,-83,0\n";
const DEMAND: &str = "id,lat,lon\np,40.1,-83\nq,40.9,-83\n";
const TRACK: &str = "track_lat=40.1 track_lon=-83 track_bearing=0 track_length_km=30 track_width_km=1 mean_injuries=60";

/// The model and its settings, the files that differ from the plain area's, what the message names, and the settings that follow it.
type Case = (&'static str, &'static [(&'static str, &'static [u8])], &'static str, &'static str);

#[rustfmt::skip]
const CASES: &[Case] = &[
    ("mistriage", &[("demand.csv", b"id,North,lon\np,40,-83\n")], "`area.columns.demand.lat`", "area.columns.demand.lat=North"),
    ("mistriage", &[("demand.csv", b"id,lat,lon,ISS band\np,40,-83,20\n")], "`area.columns.demand.iss`", "area.columns.demand.iss=ISSband"),
    ("mistriage", &[("demand.csv", b"id;lat;lon;weight\np;40;-83;1,234\n")], "`area.decimal`", "area.decimal=comma"),
    ("mistriage", &[("demand.csv", b"id,lat,lon\n\xe9t\xe9,40,-83\n")], "`area.encoding`", "area.encoding=windows-1252"),
    ("mistriage", &[("demand.tsv", b"id\tlat\tlon\np\t40\t-83\n")], "`area.demand = ", "area.demand=demand.tsv"),
    ("mistriage area.dir=none", &[], "`area.dir`", "area.dir=area"),
    ("mistriage travel.ground_minutes=m.csv", &[("m.csv", b"demand,hospital,seconds\np,A,700\n")], "`travel.ground_units = \"seconds\"`", "travel.ground_units=seconds"),
    ("mistriage travel.ground_minutes=m.csv", &[("m.csv", b"demand,A,B,C\np,700,3000,6000\nq,6000,3000,700\n")], "`travel.ground_units = ", "travel.ground_units=seconds"),
    ("mistriage travel.road_kmh.primary=50", &[], "`travel.ground_kmh`", "travel.road_kmh={} travel.ground_kmh=50"),
    ("mistriage travel.fit=true", &[], "`travel.ground_factor`", "travel.fit=false travel.ground_factor=1.2"),
    ("mistriage travel.cache=area/demand.csv", &[], "`travel.cache`", "travel.cache=new.h5"),
    ("mistriage plan.major=[\"B\"]", &[], "`method = \"evaluate\"`", "method=evaluate"),
    ("mistriage", &[], "`min_beds`", "area.hospitals=sized.csv min_beds=150"),
    ("mistriage method=evaluate", &[("hospitals.csv", b"id,lat,lon\nA,40,-83\nB,41,-83\n")], "`major = [", "plan.major=[\"A\"]"),
    ("mistriage method=calibrate", &[], "`observed_under_rate`", "observed_under_rate=0.5 observed_over_rate=0.2"),
    ("mistriage min_volume=2 max_openings=0 max_closings=0", &[("hospitals.csv", b"id,lat,lon,level\nA,40,-83,1\nB,40.5,-83,0\nC,41,-83,1\n"), ("demand.csv", b"id,lat,lon,weight\np,40.1,-83,1\nq,40.9,-83,9\n")], "`volume_rule = \"no-worse\"`", "volume_rule=no-worse"),
    ("mistriage solve.smoothing=true min_volume=1 method=bpso-published", &[], "`lns`", "method=lns"),
    ("mistriage validation.demand=later.csv travel.ground_minutes=m.csv", &[("m.csv", b"demand,A,B,C\np,9,50,99\nq,99,50,9\n"), ("later.csv", b"id,lat,lon\nr,40,-83\n")], "`validation.resamples`", "validation.demand= validation.resamples=2"),
    ("nested", &[("demand.csv", b"id,lat,lon,criterion\np,40,-83,whim\n")], "`criterion_mix`", "criterion_mix=[1,0,0]"),
    ("coverage centers=1 depots=1", &[], "`depots = 0`", "depots=0"),
    ("coverage centers=1 travel.ground_minutes=m.csv", &[("m.csv", b"demand,A\np,9\n"), ("demand.csv", b"id\np\n"), ("bases.csv", b"id,lat,lon\nX,40,-83\n")], "`depots = 0`", "depots=0"),
    ("congestion centers=1 helicopters=1", &[], "`helicopters = 0`", "helicopters=0"),
    ("congestion centers=1 helicopters=2 method=gbd per_base=2", &[("bases.csv", b"id,lat,lon\nX,40,-83\n")], "`per_base = 1`", "per_base=1"),
    ("simulation", &[("demand.csv", b"id,lat,lon,time\np,40,-83,soon\n")], "`replay = false`", "replay=false"),
    ("simulation", &[("demand.csv", b"id,lat,lon,time\np,40,-83,03/04/2025\n")], "`area.date_order`", "area.date_order=month-first"),
    ("simulation ward_share=0.01", &[], "`intensive_share`", "emergency_share=0.5 intensive_share=0.49"),
    ("surge", &[], "`track_lat`", TRACK),
    ("surge", &[("s.csv", b"scenario,demand,minute\n1,p,5\n")], "`scenario_file`", "scenario_file=s.csv"),
];

#[test]
fn the_advice_on_a_jobs_keys_works() {
    for &(setup, files, named, remedy) in CASES {
        let scratch = Scratch::new();
        let sized = "id,lat,lon,level,licensed_beds\nA,40,-83,1,300\nB,40.5,-83,3,200\nC,41,-83,0,200\n";
        let plain = [("hospitals.csv", HOSPITALS), ("demand.csv", DEMAND), ("sized.csv", sized)]
            .map(|(name, text)| (name, text.as_bytes()));
        plain.iter().chain(files).for_each(|(name, bytes)| scratch.write(&format!("area/{name}"), bytes));
        let (model, setup) = setup.split_once(' ').unwrap_or((setup, ""));
        scratch.job(model, "[solve]\nmax_rounds = 1");
        let run = |out: &str, settings: &str| {
            // A key with no value stands for taking it out.
            let key = |setting: &str| setting.split('=').next().unwrap().to_owned();
            let removed: Vec<_> = settings.split(' ').filter(|setting| setting.ends_with('=')).map(key).collect();
            let kept = settings.split_whitespace().filter(|setting| !removed.contains(&key(setting)));
            let done = scratch.run(ALONE, out).set(&kept.collect::<Vec<_>>()).finish();
            (done.status, done.out + &done.err)
        };
        assert_mentions(&run("before", setup).1, &[named]);
        let (status, after) = run("after", &format!("{setup} {remedy}"));
        assert!(status == 0 && !after.contains(named), "{model} {setup} {remedy}: {after}");
    }
}

/// Checks that a command's message names an option, and that the command then works with it.
#[track_caller]
fn follow(command: impl Fn() -> Call, named: &str, options: &str) {
    let before = command().finish();
    assert_mentions(&(before.out + &before.err), &[named]);
    let after = command().args(options.split(' ')).exits(0);
    assert!(!(after.out + &after.err).contains(named), "{named}");
}

#[test]
fn the_advice_on_options_works() {
    let scratch = with_public_files();
    let command = |line: &'static str| {
        let scratch = &scratch;
        move || scratch.goldenhour(0).args(line.split(' '))
    };
    scratch.write(
        "kids.csv",
        scratch
            .read("Hospitals.csv")
            .replace(
                "001,=MADE-UP GENERAL,OH,GENERAL ACUTE CARE,OPEN,40.0,-83.0,TOP",
                "001,MADE-UP,OH,WOMEN,OPEN,40,-83,LEVEL I",
            )
            .replace("CRITICAL ACCESS", "CHILDREN"),
    );
    scratch.write("indiana.csv", "STATEFP,COUNTYFP,POPULATION,LATITUDE,LONGITUDE\n18,001,9,40,-86\n");
    scratch.write("list.csv", "name,lat,lon,tier\nMade-Up,40,-83,2\n");
    let ohio = "import --state OH --population CenPop2020_Mean_BG.txt --overwrite --out area --hospitals";
    let import = |rest: &'static str| move || command(ohio)().args(rest.split(' '));
    follow(import("kids.csv"), "--hospital-type", "--hospital-type CHILDREN");
    follow(import("kids.csv --hospital-type CHILDREN"), "--keep-hospital", "--keep-hospital 001");
    follow(import("list.csv"), "area.columns.hospitals.level", "--set area.columns.hospitals.level=tier");
    follow(import("Hospitals.csv"), "--trauma-code", "--trauma-code TOP=1");
    follow(
        command("import --state OH --hospitals list.csv --population indiana.csv --out other"),
        "add --population",
        "--population CenPop2020_Mean_BG.txt",
    );
    follow(command("generate --out area --hospitals 9 --patients 90"), "--overwrite", "--overwrite");

    scratch.job("coverage", "[params]\ncenters = 2\ndepots = 0");
    command("run job.toml --out out")().exits(0);
    follow(command("run job.toml --out out --set centers=3"), "--overwrite", "--overwrite");
    follow(
        command("run job.toml --out a --set method=evaluate --set plan.from=out/results.json --set plan.run=7"),
        "`plan.run`",
        "--set plan.run=0",
    );
    follow(command("capacity --ward-share 0.01"), "--intensive-share", "--emergency-share 0.5 --intensive-share 0.49");

    let sparse = Lattice { side: 5, bends: 0, step: 0.5 };
    sparse.write(&scratch.path("area/sparse.osm.pbf"), 0..5);
    scratch.write("area/hospitals.csv", sparse.table(4, 1, ("", &|_| String::new())));
    scratch.write("area/demand.csv", sparse.table(40, 2, ("", &|_| String::new())));
    std::fs::remove_file(scratch.path("area/bases.csv")).unwrap_or_default();
    follow(
        command("run job.toml --out b --set travel.osm=sparse.osm.pbf"),
        "`travel.max_snap_m`",
        "--set travel.max_snap_m=50000",
    );
    follow(command("matrix area --out area/m.csv --osm area/sparse.osm.pbf"), "--max-snap", "--max-snap 50000");
    follow(
        command("matrix area --out area/m.csv --max-snap 50000 --osm area/sparse.osm.pbf"),
        "--overwrite",
        "--overwrite",
    );
    command("run job.toml --out c --set travel.ground_minutes=m.csv")().exits(0);
}
