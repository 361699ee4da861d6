//! Travel matrices: made and stored by rank 0, then mapped by every rank.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::agenda::Agenda;
use super::spec::Run;
use crate::area::{Journey, Leg, Matrix, Travel};
use crate::error::{Error, Result};
use crate::input::{read_bytes, read_ground_minutes};
use crate::store::cache::{self, Extent, Wanted};
use crate::store::{Folder, Lock};
use crate::text::digest;

/// Where each matrix of a job lies, by its key.
#[derive(Default, Serialize, Deserialize)]
pub struct Shelf(Vec<(String, PathBuf, Extent)>);

/// Makes a run's matrix from its inputs.
pub fn make(run: &Run<'_>, journey: Journey) -> Result<Matrix> {
    let Some((path, expected)) = run.ground_file().filter(|_| journey == Journey::Drive) else {
        return Ok(Matrix::estimate(run.area(), journey, run.speeds));
    };
    let bytes = read_bytes(path)?;
    if digest(&bytes) != expected {
        return Err(Error::input(path.display(), "the file changed while it was being read", "run the command again"));
    }
    read_ground_minutes(path, &bytes, run.area())
}

/// Warns of the pairs that the user's ground matrix leaves out.
pub fn warn_of_gaps(run: &Run<'_>, journey: Journey, matrix: &Matrix) {
    let Some((path, _)) = run.ground_file().filter(|_| journey == Journey::Drive) else { return };
    let (gaps, pairs) = (matrix.cells().iter().filter(|&&leg| leg == Leg::UNREACHABLE).count(), matrix.cells().len());
    if gaps > 0 {
        tracing::warn!("{}: {gaps} of {pairs} pairs are empty or absent, and count as unreachable", path.display());
    }
}

fn source(run: &Run<'_>, journey: Journey) -> String {
    match (run.ground_file().filter(|_| journey == Journey::Drive), run.speeds.of(journey)) {
        (Some((_, digest)), _) => format!("the user's matrix, SHA-256 {digest}"),
        (None, (detour, kmh)) => format!("great-circle distance x {detour}, at {kmh} km/h"),
    }
}

/// Stores every matrix that is not stored yet. Keep the locks until every rank has mapped the files, so that no other
/// job replaces one meanwhile.
pub fn store(agenda: &Agenda, folder: &Folder) -> Result<(Shelf, Vec<Lock>)> {
    let mut files: IndexMap<Option<&Path>, Vec<(&str, Run<'_>, Journey)>> = IndexMap::new();
    for ((shared, key), &(run, journey)) in &agenda.matrices {
        files.entry(shared.as_deref()).or_default().push((key, agenda.run(run)?, journey));
    }
    // Jobs that lock the same files do so in the same order.
    files.sort_keys();
    let (mut shelf, mut locks) = (Shelf::default(), IndexMap::new());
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
            warn_of_gaps(run, *journey, &cache::map(&path, extent)?);
            shelf.0.push(((*key).to_owned(), std::path::absolute(&path).unwrap_or_else(|_| path.clone()), extent));
        }
    }
    Ok((shelf, locks.into_values().collect()))
}

/// A job's matrices, by key.
pub struct Matrices(HashMap<String, Matrix>);

impl Matrices {
    pub fn map(shelf: Shelf) -> Result<Self> {
        shelf
            .0
            .into_iter()
            .map(|(key, path, extent)| Ok((key, cache::map(&path, extent)?)))
            .collect::<Result<_>>()
            .map(Self)
    }

    pub fn of(&self, run: &Run<'_>) -> Travel {
        let mut travel = Travel::default();
        for &journey in run.problem.journeys() {
            travel.set(journey, self.0[&run.matrix_key(journey)].clone());
        }
        travel
    }
}
