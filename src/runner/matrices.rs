//! Travel matrices: made and stored by rank 0, then mapped by every rank. Each rank makes those that are not dense.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;
use super::run_list::{Need, RunList};
use super::spec::Run;
use crate::area::{Journey, Matrix, Travel};
use crate::base::error::{Error, Result};
use crate::base::text::digest;
use crate::io::input::{GroundFile, ground_cautions, read_ground_times};
use crate::io::store::cache::{self, Extent, Wanted};
use crate::io::store::{Folder, Lock};
use crate::job::Job;

/// Where each matrix of a job lies, by its key.
#[derive(Default, Serialize, Deserialize)]
pub struct MatrixIndex {
    stored: Vec<(String, PathBuf, Extent)>,
    /// With a run that needs each.
    near: Vec<(String, Need)>,
    pub cautions: Vec<String>,
}

/// Makes a run's matrix from its inputs.
pub fn make(run: &Run<'_>, journey: Journey) -> Result<Matrix> {
    let Some((path, expected)) = run.ground_file().filter(|_| journey == Journey::Drive) else {
        let estimate = if run.is_dense(journey) { Matrix::estimate } else { Matrix::estimate_near };
        return Ok(estimate(run.area(), journey, run.speeds));
    };
    let bytes = run.inputs.bytes(path)?;
    if digest(&bytes) != expected {
        return Err(Error::input(path.display(), "the file changed while it was being read", "run the command again"));
    }
    let tables = run.inputs.areas.values().chain(run.inputs.held_out.values()).map(|loaded| &loaded.area);
    let others = tables.filter(|&other| !std::ptr::eq(other, run.area())).collect();
    let (reading, unit, is_dense) = (&run.sources.area.reading, run.ground_unit, run.is_dense(journey));
    let file = GroundFile { path, reading, unit, is_dense, others, must_cover: run.is_held_out };
    read_ground_times(&file, &bytes, run.area())
}

/// Warns of what is odd in the user's ground matrix, and gives that for the notes.
pub fn cautions(run: &Run<'_>, journey: Journey, matrix: &Matrix) -> Vec<String> {
    let Some((path, _)) = run.ground_file().filter(|_| journey == Journey::Drive) else { return Vec::new() };
    let cautions = ground_cautions(run.area(), matrix);
    cautions.iter().for_each(|caution| tracing::warn!("{}: {caution}", path.display()));
    cautions
}

fn source(run: &Run<'_>, journey: Journey) -> String {
    match (run.ground_file().filter(|_| journey == Journey::Drive), run.speeds.of(journey)) {
        (Some((_, digest)), _) => format!("the user's matrix, SHA-256 {digest}"),
        (None, (detour, kmh)) => format!("great-circle distance x {detour}, at {kmh} km/h"),
    }
}

/// Stores every matrix that is not stored yet. Keep the locks until every rank has mapped the files, so that no other
/// job replaces one meanwhile.
pub fn store(run_list: &RunList, folder: &Folder) -> Result<(MatrixIndex, Vec<Lock>)> {
    let mut files: IndexMap<Option<&Path>, Vec<(&str, Run<'_>, Journey)>> = IndexMap::new();
    let (mut matrix_index, mut locks) = (MatrixIndex::default(), IndexMap::new());
    for ((shared, key), &need) in &run_list.matrices {
        let (run, journey) = (need.run(&run_list.job, &run_list.inputs)?, need.journey);
        if run.is_dense(journey) {
            files.entry(shared.as_deref()).or_default().push((key, run, journey));
            continue;
        }
        if run.ground_file().is_some() && journey == Journey::Drive {
            matrix_index.cautions.extend(cautions(&run, journey, &make(&run, journey)?));
        }
        matrix_index.near.push((key.clone(), need));
    }
    // Jobs that lock the same files do so in the same order.
    files.sort_keys();
    for (shared, matrices) in files {
        let path = shared.map_or_else(|| folder.file(Folder::TRAVEL), Path::to_owned);
        if shared.is_some() {
            // A cache on read-only storage can have no lock, and needs none.
            let _ = path.parent().map(std::fs::create_dir_all);
            if let Ok(lock) = Lock::open(&path.with_added_extension("lock")) {
                locks.entry(path.with_added_extension("lock").canonicalize().ok()).or_insert_with(|| lock.wait());
            }
        }
        let wanted: Vec<Wanted<'_>> = (matrices.iter())
            .map(|(key, run, journey)| Wanted {
                key,
                journey: *journey,
                area: run.area(),
                source: source(run, *journey),
                make: Box::new(|| make(run, *journey)),
            })
            .collect();
        for ((key, run, journey), extent) in matrices.iter().zip(cache::ensure(&path, shared.is_some(), &wanted)?) {
            matrix_index.cautions.extend(cautions(run, *journey, &cache::map(&path, extent)?));
            matrix_index.stored.push((
                (*key).to_owned(),
                std::path::absolute(&path).unwrap_or_else(|_| path.clone()),
                extent,
            ));
        }
    }
    Ok((matrix_index, locks.into_values().collect()))
}

/// A job's matrices, by key.
pub struct Matrices(HashMap<String, Matrix>);

impl Matrices {
    /// Makes every matrix in memory, and adds their cautions to the job's notes.
    pub fn make(run_list: &mut RunList) -> Result<Self> {
        let mut matrices = HashMap::new();
        for ((_, key), need) in &run_list.matrices {
            let (run, journey) = (need.run(&run_list.job, &run_list.inputs)?, need.journey);
            let matrix = make(&run, journey)?;
            run_list.notes.extend(cautions(&run, journey, &matrix));
            matrices.insert(key.clone(), matrix);
        }
        Ok(Self(matrices))
    }

    pub fn map(matrix_index: MatrixIndex, job: &Job, inputs: &Inputs) -> Result<Self> {
        let stored = matrix_index.stored.into_iter().map(|(key, path, extent)| Ok((key, cache::map(&path, extent)?)));
        let near =
            matrix_index.near.into_iter().map(|(key, need)| Ok((key, make(&need.run(job, inputs)?, need.journey)?)));
        stored.chain(near).collect::<Result<_>>().map(Self)
    }

    pub fn of(&self, run: &Run<'_>) -> Travel {
        let mut travel = Travel::default();
        for &journey in run.problem.journeys() {
            travel.set(journey, self.0[&run.matrix_key(journey)].clone());
        }
        travel
    }
}
