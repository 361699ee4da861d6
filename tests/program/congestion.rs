//! `congestion`, `simulation` and `capacity`.

use crate::support::{ALONE, Layout, Scratch, assert_mentions, number};

const BUSY: &str = "days = 0.5\n[travel]\nground_kmh = 40\n";

fn busy_area() -> Scratch {
    let scratch = Scratch::new();
    scratch.generate("area", 10, 40, &["--rural", "--bases", "5"]);
    scratch
}

#[test]
fn every_method_and_the_simulator_agree_on_any_layout() {
    let scratch = busy_area();
    let design = |method: &str| format!("[[case]]\nmethod = \"{method}\"\ncenters = 2\nhelicopters = 2\n");
    let simulate = |run: usize| {
        format!("[[case]]\nmodel = \"simulation\"\nplan.run = {run}\nsimulated_days = 20\nreplications = 5\n")
    };
    let designs = ["sqrt", "sqe", "gbd", "mccormick", "no-congestion", "decoupled"].map(design).concat();
    scratch.job("congestion", &format!("{BUSY}[solve]\nmax_rounds = 6\n{designs}{}", [0, 5].map(simulate).concat()));
    assert_mentions(&scratch.run(ALONE, "alone").exits(0).out, &["on the same calls"]);
    scratch.run(Layout(3, 2), "many").exits(0);
    assert_eq!(scratch.answers("many"), scratch.answers("alone"));
    let runs = scratch.runs("alone");
    assert_eq!(runs[0]["status"], "optimal");
    assert!(runs[..5].iter().all(|run| number(&run["bound"]) >= number(&runs[0]["objective"]) - 1e-6));
    let difference = number(&runs[7]["objective"]) - number(&runs[6]["objective"]);
    assert!((number(&runs[7]["metrics"]["difference"]) - difference).abs() < 1e-12);
    assert_mentions(&scratch.read("alone/comparisons.csv"), &[&format!("Run 7,Run 6,{difference:.6}")]);
}

#[test]
fn dated_calls_are_replayed_in_any_order() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nH,40,-100,1\n");
    scratch.write("area/bases.csv", "id,lat,lon,helicopters\nB,40.5,-100,1\n");
    scratch.job("simulation", "days = 2\n[params]\nwarmup_days = 0\nreplications = 2");
    // The second call finds the one helicopter busy, and the road is too long.
    let calls = ["a,40.6,-100,2025-03-04 10:00", "b,40.6,-100,2025-03-04 10:05", "c,40.6,-100,2025-03-05 09:00"];
    for (out, order) in [("sorted", [0, 1, 2]), ("mixed", [2, 1, 0])] {
        scratch.write("area/demand.csv", format!("id,lat,lon,time\n{}\n", order.map(|at| calls[at]).join("\n")));
        scratch.run(ALONE, out).exits(0);
        assert!((number(&scratch.runs(out)[0]["objective"]) - 2.0 / 3.0).abs() < 1e-12);
    }
    scratch.write("area/demand.csv", "id,lat,lon,time\na,40.6,-100,03/04/2025 10:00\n");
    assert_mentions(&scratch.run(ALONE, "out").exits(2).err, &["row 2", "`area.date_order`"]);
    scratch.run(ALONE, "out").set(&["area.date_order=day-first"]).exits(0);
    scratch.write("area/demand.csv", "id,lat,lon,time\na,40.6,-100,2025-03-04\nb,40.6,-100,soon\n");
    assert_mentions(&scratch.run(ALONE, "bad").exits(2).err, &["row 3, column `time`", "is not a date"]);
}

#[test]
fn bad_shares_plans_and_roofs_are_refused() {
    let scratch = busy_area();
    scratch.job("simulation", BUSY);
    assert_mentions(&scratch.run(ALONE, "out").set(&["ward_share=0.5"]).exits(2).err, &["shares sum to 1.214"]);
    let foreign = "plan.helicopters={ KMSN = 1 }";
    assert_mentions(&scratch.run(ALONE, "out").set(&[foreign]).exits(2).err, &["`KMSN`", "not in bases.csv"]);
    scratch.write("area/bases.csv", "id,lat,lon,hospital\nB,40,-100,nowhere\n");
    assert_mentions(&scratch.run(ALONE, "out").exits(2).err, &["bases.csv, row 2", "is not in hospitals.csv"]);
}

#[test]
fn a_queue_that_grows_without_end_is_unstable() {
    let scratch = busy_area();
    scratch.job("simulation", &format!("{BUSY}[params]\nsimulated_days = 200\nreplications = 2\ndemand_scale = 40"));
    assert_mentions(&scratch.run(ALONE, "out").exits(0).out, &["is unstable", "grows without end"]);
    assert_eq!(scratch.runs("out")[0]["metrics"]["unstable"], true);
}

#[test]
fn capacity_gives_the_papers_table_and_each_hospitals_own() {
    let scratch = Scratch::new();
    let table = scratch.goldenhour(0).args(["capacity"]).exits(0).out;
    assert_mentions(&table, &["58.92", "55.18", "51.16", "48.69", "52.17", "51.01"]);
    scratch.write("h.csv", "id,lat,lon,intensive_beds\nusual,40,-100,\nlarge,40,-100,500\n");
    let rows = scratch.goldenhour(0).args(["capacity", "--hospitals", "h.csv"]).exits(0).out;
    assert_eq!(rows, "id,capacity_per_day\nusual,51.16\nlarge,52.17\n");
    assert_mentions(&scratch.goldenhour(0).args(["capacity", "--no-wait", "1"]).exits(2).err, &["under 1"]);
}

#[test]
fn a_backlog_of_flights_harms_no_one_who_is_driven_and_every_wait_counts() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nH,40,-100,1\n");
    scratch.write("area/bases.csv", "id,lat,lon,helicopters\nB,40.5,-100,1\n");
    scratch.write("area/demand.csv", "id,lat,lon,weight,region\na,40.01,-100,5,near\nb,40.6,-100,100,far\n");
    let params = "always_wait = true\nsimulated_days = 400\nreplications = 1\nward_beds = 900";
    scratch.job("simulation", &format!("days = 1\n[params]\n{params}\n[[case]]\n[[case]]\nemergency_beds = 0\nintensive_beds = 0\ndemand_scale = 0.1"));
    scratch.run(ALONE, "out").exits(0);
    let runs = scratch.runs("out");
    assert!(runs[0]["metrics"]["unstable"] == true && runs[0]["metrics"]["by_region"]["near"]["in_time_share"] == 1.0);
    assert!(number(&runs[1]["metrics"]["waited_share"]) > 0.99);
}

#[test]
fn scaling_replayed_calls_does_not_make_them_coincide() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nH,40,-100,1\n");
    scratch.write("area/bases.csv", "id,lat,lon,helicopters\nB,40.5,-100,1\n");
    scratch.write("area/demand.csv", "id,lat,lon,time\na,40.6,-100,2025-03-04 10:00\n");
    scratch.job("simulation", "days = 1\n[params]\ndemand_scale = 2\nsimulated_days = 100");
    scratch.run(ALONE, "out").exits(0);
    let run = &scratch.runs("out")[0];
    assert!(number(&run["objective"]) > 0.9 && run["metrics"]["calls"] == 6000.0, "{run}");
}

#[test]
fn a_mistyped_year_is_refused_and_the_clock_stops_the_replications() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nH,40,-100,1\n");
    let calls: String = (0..100).map(|at| format!("p{at},40,-100,2025-03-{:02} 10:00\n", at % 28 + 1)).collect();
    scratch.write("area/demand.csv", format!("id,lat,lon,time\n{calls}late,40,-100,1925-03-01 10:00\n"));
    scratch.job("simulation", "days = 28");
    assert_mentions(&scratch.run(ALONE, "out").exits(2).err, &["demand.csv, row 102", "within 28"]);
    scratch.run(ALONE, "out").set(&["replay=false", "solve.time_limit_s=0.001", "simulated_days=100000"]).exits(0);
    let run = &scratch.runs("out")[0];
    assert!(run["cut_off_by_clock"] == true && number(&run["metrics"]["calls"]) < 500_000.0, "{run}");
}

#[test]
fn a_problem_with_too_many_routes_has_a_bound_on_any_layout_and_no_helicopter_that_flies_no_one() {
    let scratch = Scratch::new();
    scratch.generate("area", 30, 900, &["--bases", "24"]);
    let bases = scratch.read("area/bases.csv");
    scratch.write("area/bases.csv", bases.replacen("helicopters", "unused", 1));
    scratch.job(
        "congestion",
        "days = 30\n[params]\ncenters = 3\nhelicopters = 20\n[solve]\nmax_routes = 3000\nmax_rounds = 2",
    );
    scratch.run(ALONE, "out").exits(0);
    scratch.run(Layout(2, 2), "many").exits(0);
    assert_eq!(scratch.answers("many"), scratch.answers("out"));
    assert_mentions(&scratch.run(ALONE, "paper").set(&["method=mccormick"]).exits(0).err, &["grid cells"]);
    let [own, paper] = ["out", "paper"].map(|out| scratch.runs(out).remove(0));
    assert!(number(&own["gap"]) < 0.03 && number(&own["objective"]) >= 0.999 * number(&paper["objective"]), "{own}");
    for run in [own, paper] {
        let bases = run["metrics"]["by_base"].as_object().unwrap();
        assert!(!bases.is_empty() && bases.values().all(|base| number(&base["flown"]) > 0.0), "{bases:?}");
    }
}

#[test]
fn a_raised_limit_on_routes_is_refused_if_they_cannot_fit_in_memory() {
    let scratch = Scratch::new();
    scratch.generate("area", 120, 20_000, &["--bases", "150"]);
    scratch.job("congestion", "days = 365\n[params]\ncenters = 8\nhelicopters = 10\n[solve]\nmax_routes = inf");
    let refused = scratch.run(ALONE, "out").env("GOLDENHOUR_MEMORY_MB", "400").exits(2);
    assert_mentions(&refused.err, &["MB of memory on this node"]);
}

#[test]
fn shifting_envelopes_and_cuts_lower_the_root_bound() {
    let scratch = Scratch::new();
    scratch.generate("area", 16, 150, &["--rural", "--bases", "8"]);
    let rest = "[params]\ncenters = 3\nhelicopters = 3\ncapacity_per_day = 1000\n[solve]\ngap = 0\n[sweep]\n\"solve.max_rounds\" = [1, 6]\n";
    scratch.job("congestion", &format!("days = 0.2\n[travel]\nground_kmh = 40\n{rest}"));
    for method in ["sqe", "gbd"] {
        scratch.run(ALONE, method).set(&[&format!("method={method}")]).exits(0);
        let [root, later] = [0, 1].map(|run| number(&scratch.runs(method)[run]["bound"]));
        assert!(later < root - 0.001, "{method}: {root}, {later}");
    }
}

#[test]
fn the_heuristics_place_the_whole_fleet() {
    let scratch = busy_area();
    scratch.write("area/bases.csv", scratch.read("area/bases.csv").replacen("hospital", "unused", 1));
    let rest = "[params]\ncenters = 4\nhelicopters = 5\n[sweep]\nmethod = [\"no-congestion\", \"decoupled\"]";
    scratch.job("congestion", &format!("days = 50\n{rest}"));
    scratch.run(ALONE, "out").exits(0);
    assert!(scratch.runs("out").iter().all(|run| run["plan"]["helicopters"].as_object().unwrap().len() == 5));
}
