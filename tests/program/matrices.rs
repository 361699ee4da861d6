use hdf5::types::VarLenUnicode;

use crate::support::{ALONE, Layout, Scratch, assert_mentions};

fn scoring() -> Scratch {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "[params]\naccess_min = 25\n[[case]]\nmethod = \"evaluate\"");
    scratch
}

fn groups(scratch: &Scratch, file: &str, kind: &str) -> usize {
    hdf5::File::open(scratch.path(file)).unwrap().group(kind).unwrap().member_names().unwrap().len()
}

#[test]
fn a_shared_cache_is_reused_and_never_serves_a_stale_matrix() {
    let scratch = scoring();
    let cached = |out: &str, setting: &str| {
        scratch.run(Layout(2, 1), out).set(&["travel.cache=shared.h5", setting]).exits(0);
        assert!(!scratch.path(out).join("travel.h5").exists());
        scratch.run(ALONE, &format!("{out}-fresh")).set(&[setting]).exits(0);
        assert_eq!(scratch.answers(out), scratch.answers(&format!("{out}-fresh")));
        scratch.runs(out)[0]["objective"].clone()
    };
    let first = cached("a", "seed=1");
    let written = std::fs::metadata(scratch.path("shared.h5")).unwrap().modified().unwrap();
    assert_eq!(cached("b", "seed=2"), first);
    assert_eq!(std::fs::metadata(scratch.path("shared.h5")).unwrap().modified().unwrap(), written);
    assert_ne!(cached("c", "travel.ground_kmh=200"), first);
    assert_eq!([groups(&scratch, "shared.h5", "ground"), groups(&scratch, "shared.h5", "air")], [2, 1]);
    scratch.write("area/hospitals.csv", scratch.read("area/hospitals.csv").replace(",-100.", ",-101."));
    assert_ne!(cached("d", "seed=1"), first);

    assert_mentions(
        &scratch.run(ALONE, "f").set(&["travel.cache=f/results.h5"]).exits(2).err,
        &["own results over it"],
    );
    let table = scratch.read("area/demand.csv");
    assert_mentions(
        &scratch.run(ALONE, "e").set(&["travel.cache=area/demand.csv"]).exits(2).err,
        &["not a travel cache"],
    );
    assert_eq!(scratch.read("area/demand.csv"), table);
}

#[test]
fn a_damaged_cache_is_computed_again() {
    let scratch = scoring();
    scratch.run(ALONE, "out").exits(0);
    let (expected, good) = (scratch.answers("out"), std::fs::read(scratch.path("out/travel.h5")).unwrap());
    let offset = {
        let ground = hdf5::File::open(scratch.path("out/travel.h5")).unwrap().group("ground").unwrap();
        ground.groups().unwrap()[0].dataset("seconds").unwrap().offset().unwrap() as usize
    };
    let mut zeroed = good.clone();
    zeroed[offset..offset + 20_000].fill(0);
    scratch.write("out/travel.h5", zeroed);
    assert_mentions(&scratch.run(ALONE, "out").args(["--overwrite"]).exits(0).err, &["is damaged"]);
    assert_eq!(scratch.answers("out"), expected);
    // A file that cannot be recognised may be the user's, and stays.
    let half = &good[..good.len() / 2];
    scratch.write("out/travel.h5", half);
    scratch.run(ALONE, "out").args(["--overwrite"]).exits(0);
    assert!(scratch.answers("out") == expected && std::fs::read(scratch.path("out/travel.h5")).unwrap() == half);
}

#[test]
fn long_wide_and_hdf5_ground_matrices_give_the_same_score() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\n01,40,-83,1\n02,40,-83,0\n");
    scratch.write("area/demand.csv", "id,lat,lon,iss\na,41,-83,20\nb,41,-83,20\nc,41,-83,20\nd,41,-83,4\n");
    // 30.008 minutes round to 30:00, and 30.009 to 30:01.
    scratch.write(
        "area/long.csv",
        "demand,hospital,minutes\nb,01,30.009\na,01,30.008\na,02,1\nb,02,1\nc,02,1\nc,01,\nd,01,2\nd,02,3\n",
    );
    scratch.write("area/wide.csv", "id,02,01\nd,3,2\na,1,30.008\nb,1,30.009\nc,1,\n");
    let file = hdf5::File::create(scratch.path("area/drive.h5")).unwrap();
    for (name, ids) in [("demand", &["a", "b", "c", "d"][..]), ("hospital", &["01", "02"])] {
        let ids: Vec<VarLenUnicode> = ids.iter().map(|id| id.parse().unwrap()).collect();
        file.new_dataset_builder().with_data(&ids).create(name).unwrap();
    }
    file.new_dataset::<f64>()
        .shape([4, 2])
        .create("minutes")
        .unwrap()
        .write_raw(&[30.008, 1.0, 30.009, 1.0, f64::NAN, 1.0, 2.0, 3.0])
        .unwrap();
    file.close().unwrap();
    scratch.job(
        "mistriage",
        "[travel]\ntrust_matrix = true\n[params]\naccess_min = 30\n[sweep]\ntravel.ground_minutes = [\"long.csv\", \"wide.csv\", \"drive.h5\"]",
    );
    let done = scratch.run(ALONE, "out").set(&["method=evaluate"]).exits(0);
    assert_eq!(done.err.matches("1 of 8 pairs are empty or absent").count(), 3);
    for run in scratch.runs("out") {
        assert_eq!([&run["metrics"]["under_triaged"], &run["metrics"]["over_triaged"]], [2, 1]);
    }
    scratch.write("area/wide.csv", "id,02,01\nd,3,2\na,1,soon\nz,1,1\n");
    let refused = scratch.run(ALONE, "out").args(["--overwrite"]).exits(2);
    assert_mentions(&refused.err, &["wide.csv, row 3, column `01`: `soon` is not a number"]);
    assert_eq!(scratch.runs("out").len(), 3);
}

#[test]
#[ignore = "needs h5py, which `scripts/setup --ci` installs"]
fn h5py_reads_the_matrices_and_the_results() {
    let scratch = scoring();
    scratch.run(ALONE, "out").exits(0);
    let has_h5py = |python: &&str| scratch.command("env").args([python, "-c", "import h5py"]).finish().status == 0;
    let python = ["python3", "/usr/bin/python3"].into_iter().find(has_h5py).expect("no Python has h5py");
    let script = "import h5py\n\
        ground, = h5py.File('out/travel.h5')['ground'].values()\n\
        print(ground['seconds'].shape, ground['seconds'].attrs['units'], ground['hospital'].asstr()[2], len(ground['demand']))\n\
        print(h5py.File('out/results.h5')['trace/objective'][-1])";
    let expected = format!("(800, 30) seconds H3 800\n{}\n", scratch.runs("out")[0]["objective"]);
    assert_eq!(scratch.command(python).args(["-c", script]).exits(0).out, expected);
}
