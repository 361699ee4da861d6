//! Shards in one folder, on storage whose locks do nothing.

use std::time::Duration;

use rand::{RngExt, SeedableRng};

use crate::support::{ALONE, Call, Scratch, signal};

/// Builds a library that replaces `flock` with one that always gives an answer, and gives its path for `LD_PRELOAD`.
pub fn flock_that_gives(scratch: &Scratch, answer: &str) -> String {
    scratch.write("flock.c", format!("#include <errno.h>\nint flock(int file, int what) {{ return {answer}; }}\n"));
    scratch.command("cc").args(["-shared", "-fPIC", "-o", "flock.so", "flock.c"]).exits(0);
    scratch.path("flock.so").to_str().unwrap().into()
}

/// Runs `job.toml` as eight shards at once. Some are killed at seeded moments, and started again. Gives the failures.
pub fn run_with_kills(scratch: &Scratch, library: &str, out: &str, seed: u64) -> Vec<String> {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let shard = |index: usize| -> Call {
        let options = ["--shard", &format!("{index}/8"), "--checkpoint-every", "0.02"];
        scratch.run(ALONE, out).args(options).env("LD_PRELOAD", library)
    };
    let mut shards: Vec<_> = (0..8).map(|index| shard(index).start()).collect();
    for _ in 0..3 {
        std::thread::sleep(Duration::from_millis(random.random_range(0..400)));
        let index = random.random_range(0..shards.len());
        if !shards[index].has_ended() {
            signal(shards[index].child.id(), "KILL");
            shards[index] = shard(index).start();
        }
    }
    shards.into_iter().map(|shard| shard.finish()).filter(|done| done.status != 0).map(|done| done.err).collect()
}
