//! Tables as people save them, `check`, and areas too large for dense matrices.

use crate::support::{ALONE, Layout, NEEDS_DATA, Scratch, assert_mentions, data, number};

#[test]
fn a_job_maps_columns_and_settles_what_is_ambiguous() {
    let scratch = Scratch::new();
    scratch.write("area/Hospitals.TSV", b"Site\tname\tNorth\tEast\tlevel\n01\t\xa3\xf3d\x9f\t40\t-83\tLevel I\n");
    scratch.write("area/export.txt", "Record;North;East;weight\na;40;-83;1,250\nb;42;-83;1\n");
    let columns = "columns = { lat = \"North\", lon = \"East\", hospitals = { id = \"Site\" } }";
    scratch.job(
        "coverage",
        &format!("demand = \"export.txt\"\nencoding = \"windows-1250\"\n{columns}\n[[case]]\nmethod = \"evaluate\""),
    );
    assert_mentions(
        &scratch.run(ALONE, "out").exits(2).err,
        &["no column `id`", "`area.columns.demand.id`", "`Record`"],
    );
    let mapped = |out: &str| scratch.run(ALONE, out).set(&["area.columns.demand.id=Record"]);
    assert_mentions(&mapped("out").exits(2).err, &["export.txt, row 2, column `weight`", "`area.decimal`"]);
    for (mark, covered) in [("comma", 1.25), ("point", 1250.0)] {
        mapped(mark).set(&[&format!("area.decimal={mark}")]).exits(0);
        let metrics = &scratch.runs(mark)[0]["metrics"];
        assert_eq!((number(&metrics["covered"]), &metrics["by_center"]["01"]["name"]), (covered, &"Łódź".into()));
    }
    assert_mentions(
        &mapped("out").set(&["area.columns.demand.wieght=x"]).exits(2).err,
        &["did you mean `demand.weight`"],
    );
}

#[test]
fn check_reports_every_kind_of_problem_at_once_in_groups() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nH,40,-83,1\nH,40,-83,7\n");
    let unknown: String = (0..500).map(|row| format!("p{row},40,-83,88\n")).collect();
    scratch.write("area/demand.csv", format!("id,lat,lon,iss,\n{}last,40,-83,old,\n", unknown.replace('\n', ",\n")));
    scratch.write("area/bases.csv", "id,lat,lon,helicopters\nB,40,-83,two\n");
    scratch.write("area/drive.csv", "demand,hospital,minutes\np1,H,-4\n");
    for model in ["mistriage", "nested", "coverage", "transfer", "surge", "congestion", "simulation"] {
        scratch.job(model, "[travel]\nground_minutes = \"drive.csv\"\ndetour = \"far\"\n[params]\nstandrad = 3");
        let faults = scratch.goldenhour(0).args(["check", "job.toml"]).exits(2).err;
        let tables = ["repeats the id of row 2", "`7` is outside", "Likewise 498 more, starting at rows 5, 6", "`two`"];
        assert_mentions(&faults, &tables);
        assert_mentions(&faults, &["drive.csv, row 2", "`travel.detour` cannot be", "unknown key `params.standrad`"]);
        assert!(faults.lines().count() < 30, "{faults}");
    }
}

#[test]
fn near_matrices_give_the_dense_results_in_every_model() {
    let scratch = Scratch::with_rural_area();
    let mut drives = String::from("demand,hospital,minutes\n");
    (0..600 * 40)
        .filter(|pair| pair % 3 > 0)
        .for_each(|pair| drives += &format!("P{},H{},{}\n", pair / 40 + 1, pair % 40 + 1, pair * 7 % 83));
    scratch.write("area/drive.csv", drives);
    let cases = [
        "model = \"mistriage\"\nbypass_min = -9\nmax_volume = 90\nmax_flights = 30",
        "model = \"mistriage\"\nmax_centers = 5\ntravel.ground_minutes = \"drive.csv\"\ntravel.trust_matrix = true\narea.demand = \"mixed.csv\"",
        "model = \"mistriage\"\nmax_centers = 35\narea.demand = \"mixed.csv\"",
        "model = \"nested\"\nsolve.particles = 2",
        "model = \"coverage\"\ncenters = 4\ndepots = 3",
        "model = \"transfer\"\nrelocate = 1",
        "model = \"surge\"\nmethod = \"evaluate\"\nscenarios = 3\nfresh_scenarios = 0\nmean_injuries = 60",
        "model = \"congestion\"\nmethod = \"evaluate\"",
        "model = \"simulation\"\nreplications = 2",
    ];
    scratch.write("area/mixed.csv", scratch.read("area/demand.csv").replace(",16,R", ",4,R").replace(",25,R", ",9,R"));
    scratch.job(
        "coverage",
        &format!("[solve]\nmax_rounds = 2\n{}", cases.map(|case| format!("[[case]]\n{case}\n")).concat()),
    );
    for holding in ["dense", "near"] {
        scratch.run(Layout(2, 1), holding).set(&[&format!("travel.matrices={holding}")]).exits(0);
    }
    assert_eq!(scratch.answers("near"), scratch.answers("dense"));
    // Another job maps the same lists from the file, and one whose lists are damaged computes them again.
    let again = || scratch.run(Layout(3, 1), "near").args(["--overwrite"]).set(&["travel.matrices=near"]).exits(0).err;
    let stored = std::fs::read(scratch.path("near/travel.h5")).unwrap();
    assert!(!again().contains("damaged") && std::fs::read(scratch.path("near/travel.h5")).unwrap() == stored);
    let file = hdf5::File::open_rw(scratch.path("near/travel.h5")).unwrap();
    let lists = file.group("air").unwrap().groups().unwrap()[0].dataset("near_sites").unwrap();
    lists.write_raw(&vec![0_u16; lists.size()]).unwrap();
    drop((lists, file));
    assert_mentions(&again(), &["is damaged"]);
    assert_eq!(scratch.answers("near"), scratch.answers("dense"));
}

#[test]
fn a_run_that_cannot_fit_says_so_before_it_writes_anything() {
    let scratch = Scratch::with_area();
    scratch.job("coverage", "");
    assert_mentions(
        &scratch.run(ALONE, "out").env("GOLDENHOUR_MEMORY_MB", "5").exits(2).err,
        &["MB of memory", "allows 5 MB"],
    );
    assert!(!scratch.path("out").exists());
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn san_franciscos_street_distances_give_the_known_cover() {
    let dir = data().expect(NEEDS_DATA).join("public/san_francisco");
    let scratch = Scratch::new();
    // At 3.6 km/h a metre takes a second.
    let job = format!(
        r#"
        model = "coverage"
        method = "exact"
        params = {{ centers = 4, standard_min = 83.3333 }}
        solve.gap = 0
        [area]
        dir = {dir:?}
        hospitals = "SF_store_site_16_longlat.csv"
        demand = "SF_demand_205_centroid_uniform_weight.csv"
        columns = {{ id = "NAME", weight = "POP2000", matrix = {{ demand = "DestinationName", hospital = "name" }} }}
        [travel]
        ground_minutes = "SF_network_distance_candidateStore_16_censusTract_205_new.csv"
        ground_units = "metres"
        ground_kmh = 3.6"#
    );
    scratch.write("job.toml", job);
    scratch.run(ALONE, "out").exits(0);
    let run = &scratch.runs("out")[0];
    assert_eq!((number(&run["metrics"]["covered"]), &run["status"]), (875_247.0, &"optimal".into()));
}

#[test]
fn a_matrix_with_numbers_for_ids_keeps_its_header_and_its_unit() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\n1,40,-83,1\n2,40,-83,0\n");
    scratch.write("area/demand.csv", "id,lat,lon\n1,40,-83\n2,40,-83\n");
    scratch.write("area/wide.csv", ",1,2\n1,2,1\n2,40,5\n");
    scratch.write("area/long.csv", "demand,hospital,minutes,seconds\n1,1,0,1\n1,2,0,2\n2,1,40,2400\n");
    let cases = "[[case]]\ntravel.ground_minutes = \"wide.csv\"\n[[case]]\ntravel = { ground_minutes = \"long.csv\", ground_units = \"seconds\" }";
    scratch.job("coverage", cases);
    scratch.run(ALONE, "out").set(&["method=evaluate"]).exits(0);
    assert!(scratch.runs("out").iter().all(|run| run["objective"] == 0.5));
    assert_mentions(&scratch.run(ALONE, "bad").set(&["area.columns.iss=Score"]).exits(2).err, &["no column `Score`"]);
}
