//! The memory that a job will need, to within a factor of two, and whether it fits.

use super::agenda::Agenda;
use crate::area::{Journey, Leg, Matrix};
use crate::cluster::memory_limit;
use crate::error::{Error, Result};

/// The program, MPI and HDF5, before any input.
const BASE_BYTES: usize = 35 << 20;
const BYTES_A_DEMAND_ROW: usize = 200;
/// Rank 0's bookkeeping, and the result files as they are built.
const BYTES_A_RUN: usize = 5 << 10;

pub struct Memory {
    /// For each rank.
    own: usize,
    /// Once for each node.
    shared: usize,
}

fn megabytes(bytes: usize) -> usize {
    bytes.div_ceil(1_000_000)
}

impl Memory {
    pub fn estimate(agenda: &Agenda) -> Result<Self> {
        let rows: usize = agenda.inputs.areas.values().map(|loaded| loaded.area.demand.len()).sum();
        let (mut own, mut shared) = (BASE_BYTES + rows * BYTES_A_DEMAND_ROW + agenda.items.len() * BYTES_A_RUN, 0);
        for &(run, journey) in agenda.matrices.values() {
            let run = agenda.run(run)?;
            let (rows, sites) = (run.area().demand.len(), journey.site_count(run.area()));
            let file =
                run.ground_file().filter(|_| journey == Journey::Drive).and_then(|(path, _)| path.metadata().ok());
            own += file.as_ref().map_or(0, |file| file.len() as usize);
            match run.is_dense(journey) {
                true => shared += rows * sites * size_of::<Leg>(),
                false => own += file.map_or(Matrix::near_bytes(rows, sites), |file| file.len() as usize),
            }
        }
        let mut working = 0;
        for index in (0..agenda.items.len()).step_by(agenda.items.len().div_ceil(1000)) {
            let run = agenda.run(index)?;
            working = working.max(run.problem.memory(run.area(), rayon::current_num_threads()));
        }
        Ok(Self { own: own + working, shared })
    }

    /// Refuses a job that cannot fit even if the estimate is twice too high, and warns of one that may not.
    pub fn check_fit(&self, agenda: &Agenda, ranks: usize) -> Result<()> {
        let needed = self.own * ranks + self.shared;
        let Some(limit) = memory_limit(ranks).filter(|&limit| needed > limit) else { return Ok(()) };
        let cause = format!(
            "the job needs about {} MB of memory on this node, which allows {} MB",
            megabytes(needed),
            megabytes(limit)
        );
        let remedy = "use fewer ranks and more threads, set `travel.matrices = \"near\"`, or ask for more memory";
        if needed > 2 * limit {
            return Err(Error::input(&agenda.job.name, cause, remedy));
        }
        tracing::warn!("{cause}; if it is killed, {remedy}");
        Ok(())
    }
}

impl std::fmt::Display for Memory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Memory: about {} MB a rank, and {} MB of matrices once a node.",
            megabytes(self.own),
            megabytes(self.shared)
        )
    }
}
