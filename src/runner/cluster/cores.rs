//! How many threads a rank should run.

use serde::{Deserialize, Serialize};

use super::launch;
use crate::algorithms::team::Group;
use crate::base::platform::affinity;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cores {
    /// Cores that this rank is allowed to run on.
    pub allowed: usize,
    /// Its fair part of them, given the node's other ranks and what Slurm granted.
    pub usable: usize,
    pub threads: usize,
    /// Ranks on its node.
    pub neighbours: usize,
}

impl Cores {
    pub(super) fn share_out(node: &Group, threads: Option<usize>) -> Self {
        let quota = std::thread::available_parallelism().map_or(1, usize::from);
        let mine = affinity().unwrap_or_else(|| (0..quota).collect());
        let everyone = node.all_gather(&mine);
        let granted = launch::number("SLURM_CPUS_PER_TASK")
            .or(launch::number("SLURM_CPUS_ON_NODE").map(|cpus| cpus / node.size()));
        let usable = fair_part(&mine, &everyone).min(quota).min(granted.unwrap_or(usize::MAX)).max(1);
        Self { allowed: mine.len(), usable, threads: threads.unwrap_or(usable), neighbours: node.size() }
    }

    pub fn warning(&self) -> Option<String> {
        (self.threads > self.usable).then(|| {
            format!(
                "{} threads share {}; lower --threads, or give each rank more cores \
                 (mpirun --bind-to none, or srun --cpus-per-task)",
                self.threads,
                crate::base::text::counted(self.usable, "core")
            )
        })
    }
}

/// Each core counts in equal parts for the ranks that may use it.
fn fair_part(mine: &[usize], everyone: &[Vec<usize>]) -> usize {
    let sharers = |core: &usize| everyone.iter().filter(|cores| cores.binary_search(core).is_ok()).count();
    (mine.iter().map(|core| 1.0 / sharers(core) as f64).sum::<f64>() + 1e-6) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bound_ranks_keep_their_cores_and_unbound_ranks_split_them() {
        let all: Vec<usize> = (0..6).collect();
        assert_eq!(fair_part(&[0, 1], &[vec![0, 1], vec![2, 3]]), 2);
        assert_eq!(fair_part(&all, &vec![all.clone(); 3]), 2);
        assert_eq!(fair_part(&all, &vec![all.clone(); 8]), 0);
    }
}
