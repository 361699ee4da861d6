//! Seeded generators. A generator is named by the run's seed and by what it is for, never by a rank or a thread,
//! so a task draws the same numbers wherever it runs and a checkpoint need only hold those names.

use rand::{Rng, SeedableRng};

pub type Generator = rand_pcg::Pcg64Mcg;

/// The generator for `seed` and a path of labels, such as a round and a task.
pub fn stream(seed: u64, labels: &[u64]) -> Generator {
    labels
        .iter()
        .fold(Generator::seed_from_u64(seed), |mut parent, &label| Generator::seed_from_u64(parent.next_u64() ^ label))
}
