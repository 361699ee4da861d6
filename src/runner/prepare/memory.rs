//! The memory that a job will need, to within a factor of two, and whether it fits.

use super::run_list::RunList;
use crate::area::{Journey, Leg, Matrix};
use crate::base::error::{Error, Result};
use crate::runner::cluster::memory_limit;

/// The program, MPI and HDF5, before any input.
const BASE_BYTES: usize = 35 << 20;
const BYTES_A_DEMAND_ROW: usize = 200;
/// About the rows that smoothing adds to a small table.
const SMOOTHED_ROWS: usize = 20_000;
/// Rank 0's road network, for each byte of the map's files.
const BYTES_A_MAP_BYTE: usize = 6;
/// Rank 0's bookkeeping for each run, and its share of the page until that is full.
const BYTES_A_RUN: (usize, usize) = (150, 4 << 10);
const FULL_PAGE: usize = 50 << 20;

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
    pub fn estimate(run_list: &RunList) -> Result<Self> {
        let rows: usize = run_list
            .inputs
            .areas
            .values()
            .chain(run_list.inputs.held_out.values())
            .map(|loaded| loaded.area.demand.len())
            .sum();
        let runs = run_list.items.len() * BYTES_A_RUN.0 + (run_list.items.len() * BYTES_A_RUN.1).min(FULL_PAGE);
        let (mut own, mut shared) = (BASE_BYTES + rows * BYTES_A_DEMAND_ROW + runs, 0);
        let mut routing = 0;
        for need in run_list.matrices.values() {
            let (run, journey) = (need.run(&run_list.job, &run_list.inputs)?, need.journey);
            let (rows, sites) = (journey.origins(run.area()).len(), journey.site_count(run.area()));
            let file =
                run.ground_file().filter(|_| journey == Journey::Drive).and_then(|(path, _)| path.metadata().ok());
            own += file.as_ref().map_or(0, |file| file.len() as usize);
            let maps = run
                .map_of(journey)
                .iter()
                .flat_map(|map| &map.files)
                .filter_map(|path| path.metadata().ok())
                .map(|file| file.len() as usize)
                .sum::<usize>();
            routing = routing.max(BYTES_A_MAP_BYTE * maps);
            match run.is_dense(journey) {
                // Each rank turns the distances into its run's drives and flights.
                true if run.is_scaled(journey) => {
                    shared += rows * sites * size_of::<f64>();
                    own += 2 * rows * sites * size_of::<Leg>();
                }
                true => shared += rows * sites * size_of::<Leg>(),
                false => shared += file.map_or(Matrix::near_bytes(rows, sites), |file| file.len() as usize),
            }
        }
        let mut working = 0;
        let threads = rayon::current_num_threads();
        for run in run_list.sample() {
            let run = run?;
            let (area, asked) = (run.area(), run.uncertainty);
            let mut one =
                run.problem.memory(area, threads) * if asked.criterion.is_some() { run.earlier().len() } else { 1 };
            if asked.is_smoothed {
                let rows = area.demand.len() * 2 + SMOOTHED_ROWS;
                one +=
                    4 * one + rows * (BYTES_A_DEMAND_ROW + (4 * area.hospitals.len() + 2 * area.bases.len()).min(4000));
            }
            // Each thread solves a half sample of its own.
            working = working.max(one + one * threads.min(asked.resamples) / 2);
        }
        Ok(Self { own: own + working, shared: shared + routing })
    }

    /// What to ask a cluster for, for each of some ranks. They may be spread thinly over nodes, which each map the matrices.
    pub fn megabytes_a_rank(&self, ranks: usize) -> usize {
        megabytes(2 * self.own + self.shared / ranks.clamp(1, 4)).next_multiple_of(100)
    }

    /// Refuses a job that cannot fit even if the estimate is twice too high, and warns of one that may not.
    pub fn check_fit(&self, run_list: &RunList, ranks: usize) -> Result<()> {
        let needed = self.own * ranks + self.shared;
        let Some(limit) = memory_limit(ranks).filter(|&limit| needed > limit) else { return Ok(()) };
        let cause = format!(
            "the job needs about {} MB of memory on this node, which allows {} MB",
            megabytes(needed),
            megabytes(limit)
        );
        let remedy = "use fewer ranks and more threads, set `travel.matrices = \"near\"`, or ask for more memory";
        if needed > 2 * limit {
            return Err(Error::input(&run_list.job.name, cause, remedy));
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
