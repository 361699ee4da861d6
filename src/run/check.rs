//! Reads and checks a job without solving it.

use std::fmt::Write;

use super::agenda::Agenda;
use super::matrices;
use crate::area::{Kind, Leg, Travel};
use crate::error::Result;
use crate::job::JobSource;
use crate::models;
use crate::settings::Keys;
use crate::simd::Isa;
use crate::text::counted;

/// The program, MPI and HDF5, before any input.
const BASE_BYTES: usize = 25 << 20;
const BYTES_A_DEMAND_ROW: usize = 200;
/// Rank 0's bookkeeping, and the result files as they are built.
const BYTES_A_RUN: usize = 8 << 10;

/// What the job holds and what it will need, or what is wrong with it.
pub fn check(source: JobSource) -> Result<String> {
    let agenda = Agenda::read(source)?;
    let (mut shared, mut working) = (0, 0);
    for &(run, journey) in agenda.matrices.values() {
        let run = agenda.run(run)?;
        if run.ground_file().is_some() && journey == crate::area::Journey::Drive {
            matrices::warn_of_gaps(&run, journey, &matrices::make(&run, journey)?);
        }
        shared += run.area().demand.len() * journey.sites(run.area()).0.len() * size_of::<Leg>();
    }
    for index in (0..agenda.items.len()).step_by(agenda.items.len().div_ceil(1000)) {
        let run = agenda.run(index)?;
        working = working.max(run.problem.memory(run.area(), rayon::current_num_threads()));
    }
    let rows: usize = agenda.inputs.areas.values().map(|loaded| loaded.area.demand.len()).sum();
    let own = BASE_BYTES + rows * BYTES_A_DEMAND_ROW + agenda.items.len() * BYTES_A_RUN + working;

    let mut text = format!("{} is sound: {}.\n", agenda.job.name, counted(agenda.items.len(), "run"));
    for (files, loaded) in &agenda.inputs.areas {
        let (area, today) = (&loaded.area, loaded.area.today());
        let patients = |severe_only: bool| {
            area.demand.iter().filter(|row| row.severe || !severe_only).fold(0.0, |sum, row| sum + row.weight)
        };
        let _ = writeln!(
            text,
            "{}: {} ({} major, {} intermediate), {}, {} with {:.0} patients ({:.0} severe).",
            files.dir.display(),
            counted(area.hospitals.len(), "hospital"),
            today.of_kind(Kind::Major).count(),
            today.of_kind(Kind::Intermediate).count(),
            counted(area.bases.len(), "base"),
            counted(area.demand.len(), "demand row"),
            patients(false),
            patients(true),
        );
    }
    agenda.notes.iter().for_each(|note| _ = writeln!(text, "{note}"));
    let megabytes = |bytes: usize| bytes.div_ceil(1_000_000);
    let _ = writeln!(
        text,
        "Memory: about {} MB a rank, and {} MB of matrices once a node.",
        megabytes(own),
        megabytes(shared)
    );
    Ok(text)
}

/// Seconds for one evaluation by each `mistriage` evaluator, with the settings of the job's first run.
pub fn time_evaluators(source: JobSource) -> Result<Vec<(String, f64)>> {
    let agenda = Agenda::read(source)?;
    let run = agenda.run(0)?;
    let mut travel = Travel::default();
    for &journey in run.problem.journeys() {
        travel.set(journey, matrices::make(&run, journey)?);
    }
    let study = run.study(&travel, Isa::chosen()?);
    models::time_evaluators(&mut Keys::new(&agenda.job.name, &agenda.job.run(0).settings), study)
}
