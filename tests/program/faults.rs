use std::path::{Path, PathBuf};

use crate::support::{ALONE, BINARY, Layout, Scratch, assert_mentions, signal, wait_until};
use crate::{ENDLESS, QUICK};

/// Runs `job.toml` into `out` until it has two saves, and gives the latest.
fn stopped_with_two_saves(scratch: &Scratch, settings: &[&str]) -> PathBuf {
    let running = scratch.run(ALONE, "out").set(settings).args(["--checkpoint-every", "0"]).start();
    wait_until("there are two saves", || !scratch.state_files("out", "previous").is_empty());
    signal(running.child.id(), "TERM");
    assert_eq!(running.finish().status, 75);
    scratch.state_files("out", "checkpoint").remove(0)
}

fn edit(path: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = std::fs::read(path).unwrap();
    change(&mut bytes);
    std::fs::write(path, bytes).unwrap();
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_last_good_one() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    let rounds = ["solve.max_rounds=50"];
    scratch.run(Layout(0, 2), "unbroken").set(&rounds).exits(0);
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes.truncate(bytes.len() / 2), |bytes| *bytes.last_mut().unwrap() ^= 1, Vec::clear];
    for damage in damages {
        edit(&stopped_with_two_saves(&scratch, &rounds), damage);
        assert_mentions(
            &scratch.run(Layout(0, 2), "out").set(&rounds).exits(0).err,
            &["warning", "is damaged", "resumes after step"],
        );
        assert_eq!(scratch.answers("out"), scratch.answers("unbroken"));
        assert!(scratch.state_files("out", "previous").is_empty());
        std::fs::remove_dir_all(scratch.path("out")).unwrap();
    }
}

#[test]
fn a_run_that_fails_on_several_ranks_is_named_with_its_cause() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "[[case]]\nname = \"doomed\"");
    // The checkpoint is intact, but holds a state that the method cannot read.
    edit(&stopped_with_two_saves(&scratch, &[ENDLESS]), |bytes| {
        let mut body = bytes.split_off(bytes.iter().position(|&byte| byte == b'\n').unwrap() + 1);
        let field = body.windows(9).rposition(|window| window == b"particles").unwrap();
        body[field] = b'X';
        *bytes = [format!("goldenhour checkpoint 1 {:08x}\n", crc32fast::hash(&body)).into_bytes(), body].concat();
    });
    let done = scratch.run(Layout(3, 1), "out").set(&[ENDLESS]).exits(1);
    assert_mentions(&done.err, &["run 0", "its checkpoint cannot be read"]);
}

#[test]
fn a_torn_or_damaged_journal_loses_only_those_runs() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}[sweep]\nseed = [1, 2, 3]"));
    scratch.run(ALONE, "out").exits(0);
    let expected = scratch.answers("out");
    edit(&scratch.state_files("out", "journal")[0], |bytes| {
        bytes[40] ^= 1;
        bytes.truncate(bytes.len() - 10);
    });
    assert_mentions(&scratch.run(ALONE, "out").exits(0).err, &["is damaged", "2 runs to solve"]);
    assert_eq!(scratch.answers("out"), expected);
}

#[test]
fn newer_formats_are_refused_by_name() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "");
    let checkpoint = stopped_with_two_saves(&scratch, &[ENDLESS]);
    let refused = |what: &str| {
        assert_mentions(
            &scratch.run(ALONE, "out").set(&[ENDLESS]).exits(2).err,
            &[&format!("{what} format 9 is newer")],
        )
    };
    edit(&checkpoint, |bytes| bytes["goldenhour checkpoint ".len()] = b'9');
    refused("checkpoint");
    scratch.write("out/record.json", "{\"format\": 9}");
    refused("record");
    std::fs::remove_file(scratch.path("out/record.json")).unwrap();
    scratch.write("out/state/later.journal", format!("{:08x} {{\"format\":9}}\n", crc32fast::hash(b"{\"format\":9}")));
    refused("journal");
    scratch.write("old.json", "{\"format\": 9}");
    assert_mentions(
        &scratch.run(ALONE, "new").set(&["plan.from=old.json"]).exits(2).err,
        &["results format 9 is newer"],
    );
    scratch.write("area/about.json", "{\"format\": 9}");
    refused("area");
}

#[test]
fn a_write_that_fails_is_a_clear_error_and_leaves_what_was_stored() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}[sweep]\nseed = [1]"));
    scratch.run(ALONE, "out").exits(0);
    let stored = scratch.read("out/results.json");
    // A limit on file size, in blocks of 512 bytes, fails the record, the journal, the results and the matrices in turn.
    for (blocks, setting) in [
        (1, "sweep.seed=[1,2]"),
        (5, "sweep.seed=[1,2,3,4]"),
        (24, "sweep.seed=[1,2,3,4]"),
        (100, "sweep.travel.detour=[1.3,2]"),
    ] {
        let limited = scratch.command("sh").args(["-c", &format!("ulimit -f {blocks}; exec \"$@\""), "sh", BINARY]);
        let done = limited
            .args(["run", "job.toml", "--out", "out", "--set", "sweep.seed=[1,2,3,4]", "--set", setting])
            .exits(1);
        assert_mentions(&done.err, &["cannot be written", "is intact"]);
        assert_eq!(scratch.read("out/results.json"), stored);
    }
    scratch.run(ALONE, "out").set(&["sweep.seed=[1,2,3,4]"]).exits(0);
    assert_eq!(scratch.runs("out").len(), 4);
}

#[test]
fn a_full_disk_and_a_read_only_folder_are_clear_errors() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    scratch.run(ALONE, "out").set(&["travel.cache=shelf/travel.h5"]).exits(0);
    std::fs::create_dir(scratch.path("small")).unwrap();
    let mounted = |mount: &str, out: &str| {
        let script = format!("{mount} && exec \"$@\"");
        scratch.command("unshare").args([
            "--mount",
            "--map-root-user",
            "sh",
            "-c",
            &script,
            "sh",
            BINARY,
            "run",
            "job.toml",
            "--out",
            out,
        ])
    };
    let probe =
        scratch.command("sh").args(["-c", "unshare --mount --map-root-user mount -t tmpfs none small"]).finish();
    assert_eq!(probe.status, 0, "this test needs a private mount: {}", probe.err);
    assert_mentions(
        &mounted("mount -t tmpfs -o size=64k none small", "small").exits(1).err,
        &["travel.h5: cannot be written", "free some space"],
    );
    // With a parallel HDF5, the file that failed must not trouble the end of MPI.
    let on_ranks = mounted("mount -t tmpfs -o size=64k none small && set -- mpirun -np 1 \"$@\"", "small").exits(1);
    assert!(on_ranks.err.contains("cannot be written") && !on_ranks.err.contains("Segmentation"), "{}", on_ranks.err);
    assert_mentions(&mounted("mount --bind -o ro out out", "out").exits(1).err, &["cannot be written", "read-only"]);
    mounted("mount --bind -o ro shelf shelf", "again").set(&["travel.cache=shelf/travel.h5"]).exits(0);
    assert_eq!(scratch.answers("again"), scratch.answers("out"));
}
