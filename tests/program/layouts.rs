use crate::stops::SHARED_WORK;
use crate::support::{ALONE, Layout, Scratch, assert_mentions, signal, wait_until};
use crate::{ENDLESS, QUICK};

#[test]
fn every_layout_and_instruction_set_gives_the_same_answers() {
    let scratch = Scratch::with_area();
    let cases = "[[case]]\n[[case]]\nmethod = \"bpso-published\"\n[[case]]\nmethod = \"evaluate\"\nplan.run = 0\n";
    scratch.job("mistriage", &format!("{QUICK}particles = 3\n[sweep]\nseed = [1, 2]\n{cases}"));
    scratch.run(ALONE, "alone").env("GOLDENHOUR_SIMD", "portable").exits(0);
    let expected = scratch.answers("alone");
    assert_eq!(expected[4]["plan"], expected[0]["plan"]);
    for (index, layout) in
        [Layout(0, 3), Layout(1, 1), Layout(2, 1), Layout(3, 2), Layout(9, 1)].into_iter().enumerate()
    {
        scratch.run(layout, &format!("out{index}")).exits(0);
        assert_eq!(scratch.answers(&format!("out{index}")), expected, "{layout:?}");
    }
}

#[test]
fn more_ranks_than_particles_give_the_same_answer() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}particles = 2"));
    scratch.run(ALONE, "alone").exits(0);
    scratch.run(Layout(5, 1), "many").exits(0);
    assert_eq!(scratch.answers("many"), scratch.answers("alone"));
}

/// With more ranks than cores, some run out of tasks long before their neighbours.
#[test]
fn ranks_that_take_over_each_others_particles_give_the_same_answer() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}particles = 151"));
    scratch.run(ALONE, "alone").exits(0);
    for layout in [Layout(2, 1), Layout(3, 3), Layout(7, 1)] {
        scratch.run(layout, "many").args(["--overwrite"]).exits(0);
        assert_eq!(scratch.answers("many"), scratch.answers("alone"), "{layout:?}");
    }
}

/// From 32 ranks the leader keeps no scenario, and solves each master beside them.
#[test]
fn work_that_stays_on_its_ranks_or_shares_a_root_gives_the_same_answers() {
    let scratch = Scratch::with_rural_area();
    scratch.write("job.toml", format!("area.dir = \"area\"\n{SHARED_WORK}"));
    scratch.run(ALONE, "alone").exits(0);
    for layout in [Layout(0, 3), Layout(3, 2), Layout(7, 1)] {
        scratch.run(layout, "many").args(["--overwrite"]).exits(0);
        assert_eq!(scratch.answers("many"), scratch.answers("alone"), "{layout:?}");
    }
    let surge = SHARED_WORK.rsplit_once("[[case]]").unwrap().1;
    scratch.write("job.toml", format!("area.dir = \"area\"\n{surge}"));
    scratch.run(Layout(33, 1), "most").exits(0);
    let [most, alone] = ["most", "alone"].map(|out| scratch.runs(out).pop().unwrap());
    assert!(["plan", "objective", "bound", "metrics"].iter().all(|&field| most[field] == alone[field]));
}

#[test]
fn a_rank_that_falls_free_joins_the_run_that_is_left() {
    for method in ["lns", "bpso"] {
        let scratch = Scratch::with_area();
        scratch.job("mistriage", &format!("{QUICK}[sweep]\n\"solve.max_rounds\" = [1, 150]\nmethod = [\"{method}\"]"));
        scratch.run(Layout(2, 1), "two").args(["--profile"]).exits(0);
        let timing = scratch.json("two/timing.json");
        // Results are gathered, and so have a size, only while the run has more than one rank.
        let last_step = timing["profiles"][1]["steps"].as_array().unwrap().last().unwrap();
        assert!(last_step["batches"][0]["bytes"].as_u64().unwrap() > 0);
        scratch.run(Layout(0, 2), "one").exits(0);
        assert_eq!(scratch.answers("two"), scratch.answers("one"));
    }
}

#[test]
fn a_killed_rank_ends_the_job_and_its_run_is_named() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "[[case]]\nname = \"long one\"");
    let running = scratch.run(Layout(2, 1), "out").set(&[ENDLESS]).start();
    wait_until("there is progress", || running.err().contains("runs solved"));
    signal(running.ranks()[1], "KILL");
    let done = running.finish();
    assert_ne!(done.status, 0);
    // MPICH's launcher kills the other ranks with no warning, so they can say nothing.
    if !*crate::support::IS_HYDRA {
        assert_mentions(&done.err, &["rank 1", "run 0 (long one)"]);
    }
}

#[test]
fn a_rank_that_falls_silent_ends_the_job() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "");
    let running = scratch.run(Layout(2, 1), "out").set(&[ENDLESS]).env("GOLDENHOUR_SILENCE_S", "3").start();
    wait_until("there is progress", || running.err().contains("runs solved"));
    signal(running.ranks()[1], "STOP");
    let done = running.finish();
    assert_eq!(done.status, 1);
    assert_mentions(&done.err, &["run 0", "has been silent for 3 s"]);
}

#[test]
fn more_threads_than_cores_draws_a_warning() {
    let scratch = Scratch::new();
    let done =
        scratch.command("taskset").args(["-c", "0", crate::support::BINARY, "doctor", "--threads", "8"]).exits(0);
    assert_mentions(&done.err, &["8 threads share 1 core"]);
}
