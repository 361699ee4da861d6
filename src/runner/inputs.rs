//! Every file that a job's runs name, read once on rank 0 and sent to the others.

use std::collections::BTreeMap;
use std::path::PathBuf;

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use super::emergencies::{EmergencyFiles, LoadedEmergencies};
use crate::area::{Area, PlanIds};
use crate::base::error::{Faults, Result};
use crate::base::settings::Keys;
use crate::base::text::digest;
use crate::io::input::{AreaFiles, read_area, read_bytes};
use crate::job::Job;
use crate::models::MODELS;
use crate::report::read_plans;

/// The files that one run names.
pub struct Sources {
    pub area: AreaFiles,
    pub ground_minutes: Option<PathBuf>,
    pub plan_from: Option<PathBuf>,
    pub cache: Option<PathBuf>,
    pub emergencies: Option<EmergencyFiles>,
}

impl Sources {
    /// Keys that say where something is, or how it is held. What is there identifies a run, and these do not.
    pub const KEYS: [&str; 10] = [
        "area.hospitals",
        "area.bases",
        "travel.matrices",
        "area.dir",
        "area.demand",
        "travel.ground_minutes",
        "plan.from",
        "travel.cache",
        "params.scenario_file",
        "params.fresh_file",
    ];

    pub fn read(job: &Job, keys: &mut Keys<'_>) -> Self {
        let area = AreaFiles::read(keys, |dir, setting| job.locate(dir, setting));
        let [plan_from, cache] =
            ["plan.from", "travel.cache"].map(|key| keys.text(key).map(|path| job.locate(&path, keys.given(key))));
        let ground_minutes = keys.text("travel.ground_minutes").map(|file| area.dir.join(file));
        let name = keys.given("model").and_then(|model| model.value.as_str());
        let reads_emergencies = MODELS.iter().any(|model| Some(model.name) == name && model.reads_emergencies);
        let emergencies = reads_emergencies.then(|| EmergencyFiles::named(keys, &area));
        Self { area, ground_minutes, plan_from, cache, emergencies }
    }
}

#[derive(Serialize, Deserialize)]
pub struct LoadedArea {
    pub area: Area,
    /// The SHA-256 of each table, by its role.
    pub digests: BTreeMap<String, String>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Inputs {
    pub areas: IndexMap<AreaFiles, LoadedArea>,
    pub emergencies: IndexMap<EmergencyFiles, LoadedEmergencies>,
    /// The SHA-256 of each other file.
    pub digests: IndexMap<PathBuf, String>,
    /// The plans of each earlier `results.json`, by run.
    pub plans: IndexMap<PathBuf, BTreeMap<usize, Option<PlanIds>>>,
}

impl Inputs {
    pub fn read(job: &Job) -> Result<Self> {
        let (mut areas, mut matrices, mut results) = (IndexSet::new(), IndexSet::new(), IndexSet::new());
        let mut emergencies = IndexSet::new();
        for index in 0..job.run_count() {
            let run = job.run(index);
            let mut keys = Keys::new(&job.name, &run.settings);
            let sources = Sources::read(job, &mut keys);
            keys.check()?;
            areas.insert(sources.area);
            matrices.extend(sources.ground_minutes);
            results.extend(sources.plan_from);
            emergencies.extend(sources.emergencies);
        }
        let (mut inputs, mut faults) = (Self::default(), Faults::default());
        for files in areas {
            if let Some((area, digests)) = faults.absorb(read_area(&files))? {
                inputs.areas.insert(files, LoadedArea { area, digests });
            }
        }
        for files in emergencies {
            let Some(LoadedArea { area, .. }) = inputs.areas.get(&files.area) else { continue };
            if let Some(loaded) = faults.absorb(files.read(area))? {
                inputs.digests.extend(loaded.digests.values().cloned());
                inputs.emergencies.insert(files, loaded);
            }
        }
        for (path, is_results) in
            matrices.into_iter().map(|path| (path, false)).chain(results.into_iter().map(|path| (path, true)))
        {
            let Some(bytes) = faults.absorb(read_bytes(&path))? else { continue };
            if is_results && let Some(plans) = faults.absorb(read_plans(&path, &bytes))? {
                inputs.plans.insert(path.clone(), plans);
            }
            inputs.digests.insert(path, digest(&bytes));
        }
        faults.check()?;
        Ok(inputs)
    }
}
