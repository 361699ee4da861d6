//! `transfer` and `surge`. Name parts to run only those.

#[path = "../tests/support/mod.rs"]
mod support;

use support::{ALONE, Layout, PATHWAYS, Scratch, median, number, shared_job};

const TWO_CORES: Layout = Layout(2, 1);
/// One drawn Wisconsin tornado.
const DRAWN: &str = "days = 1\n[travel]\nair_kmh = 220\n[params]\nrelocate = 3\ndirect_share = 0.5\nmean_injuries = 250\n\
                     fresh_scenarios = 0\n[solve]\ngap = 0.01";

fn main() {
    support::benchmark(&[
        ("transfer", transfer),
        ("transfer-mixed", mixed),
        ("pathways", pathways),
        ("surge", surge),
        ("extensive", extensive),
        ("surge-ranks", ranks),
        ("scenarios", scenarios),
    ]);
}

fn transfer(scratch: &Scratch) -> Option<()> {
    scratch.real_job("transfer", "wisconsin", "days = 1\n[travel]\nair_kmh = 220")?;
    let (done, memory) =
        scratch.run(ALONE, "out").set(&["relocate=3", "direct_share=1"]).start().finish_watching_memory();
    println!("{}, in {:.1} s and {memory:.0} MB.", support::objective_and_gap(&scratch.runs("out")[0]), done.seconds);
    Some(())
}

/// Wisconsin today and with three helicopters moved, with each table's rows in four orders.
fn pathways(scratch: &Scratch) -> Option<()> {
    let area = support::data()?.join("areas/wisconsin");
    scratch
        .job("transfer", "days = 1\n[travel]\nair_kmh = 220\n[sweep]\nrelocate = [0, 3]\ndirect_share = [0, 0.7, 1]");
    let orders = [0, 1, 2, 3].map(|seed| {
        for table in ["hospitals.csv", "demand.csv", "bases.csv"] {
            scratch.write(&format!("area/{table}"), std::fs::read(area.join(table)).unwrap());
            scratch.shuffle(&format!("area/{table}"), seed);
        }
        scratch.run(TWO_CORES, "out").args(["--overwrite"]).exits(0);
        scratch.runs("out")
    });
    for (at, run) in orders[0].iter().enumerate() {
        let range = |name: &str| {
            let shares = || orders.iter().map(|runs| 100.0 * number(&runs[at]["metrics"][name]));
            shares().fold(0.0, f64::max) - shares().fold(100.0, f64::min)
        };
        let (params, flown) = (&run["params"], 100.0 * number(&run["metrics"]["flown_share"]));
        print!("{} moved, direct share {}: {flown:.1}% fly. ", params["relocate"], params["direct_share"]);
        println!("No share differs by over {:.3} points.", PATHWAYS.map(range).into_iter().fold(0.0, f64::max));
    }
    Some(())
}

/// Upgrades and helicopters at once.
fn mixed(scratch: &Scratch) -> Option<()> {
    scratch.real_job("transfer", "wisconsin", "days = 1\n[travel]\nair_kmh = 220\n[params]\nrelocate = 3")?;
    for settings in [["upgrade=2", "add=0"], ["upgrade=5", "add=5"]] {
        let done =
            scratch.run(TWO_CORES, "out").args(["--overwrite"]).set(&settings).set(&["direct_share=0.95"]).exits(0);
        println!("{settings:?}: {}, in {:.0} s.", support::objective_and_gap(&scratch.runs("out")[0]), done.seconds);
    }
    Some(())
}

fn surge(scratch: &Scratch) -> Option<()> {
    for share in ["0", "0.5", "1"] {
        let call = scratch.run_job(shared_job("wisconsin-surge")?, TWO_CORES, share);
        let (done, memory) = call.set(&[&format!("direct_share={share}")]).start().finish_watching_memory();
        let result = support::objective_and_gap(&scratch.runs(share)[0]);
        println!("Direct share {share}: {result}, in {:.1} s and {memory:.0} MB a rank.", done.seconds);
    }
    Some(())
}

/// Doubles the scenarios until `extensive` no longer closes the gap in ten minutes. Each method has one core.
fn extensive(scratch: &Scratch) -> Option<()> {
    scratch.real_job("surge", "wisconsin", DRAWN)?;
    println!("| Scenarios | `extensive` | Seconds | `benders` | Seconds | Ratio |\n|--:|---|--:|---|--:|--:|");
    for count in (0..).map(|doublings| 25 << doublings) {
        let [extensive, benders] = ["extensive", "benders"].map(|method| {
            let settings = [format!("method={method}"), format!("scenarios={count}"), "solve.time_limit_s=600".into()];
            scratch.run(ALONE, "out").args(["--overwrite"]).set(&settings.each_ref().map(String::as_str)).finish();
            scratch.runs("out").remove(0)
        });
        let [slow, quick] = [&extensive, &benders].map(|run| number(&run["seconds"]));
        let [first, second] = [&extensive, &benders].map(support::objective_and_gap);
        println!("| {count} | {first} | {slow:.1} | {second} | {quick:.1} | {:.1} |", slow / quick);
        if extensive["status"] != "optimal" || slow > 300.0 {
            break;
        }
    }
    Some(())
}

fn ranks(scratch: &Scratch) -> Option<()> {
    scratch.real_job("surge", "wisconsin", DRAWN)?;
    let seconds = |layout| scratch.run(layout, "out").args(["--overwrite"]).set(&["scenarios=300"]).exits(0).seconds;
    let ratios: Vec<f64> = (0..3).map(|_| seconds(Layout(1, 1)) / seconds(TWO_CORES)).collect();
    println!("Two ranks against one, on 300 scenarios: {ratios:.2?}, median {:.2}.", median(ratios.clone()));
    Some(())
}

fn scenarios(scratch: &Scratch) -> Option<()> {
    scratch.real_job("surge", "wisconsin", DRAWN)?;
    let [few, many] = [100, 1000].map(|count| {
        let call = scratch.run(TWO_CORES, "out").args(["--overwrite"]).set(&[&format!("scenarios={count}")]);
        let (done, memory) = call.start().finish_watching_memory();
        let result = support::objective_and_gap(&scratch.runs("out")[0]);
        println!("{count} scenarios: {result}, in {:.1} s and {memory:.0} MB a rank.", done.seconds);
        (done.seconds, memory)
    });
    println!("That is {:.1} times the time, and {:.1} times the memory.", many.0 / few.0, many.1 / few.1);
    Some(())
}
