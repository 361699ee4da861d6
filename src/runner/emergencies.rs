//! The tornado and scenario files that a run names.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::area::Area;
use crate::base::error::{Error, Faults, Result};
use crate::base::settings::Keys;
use crate::base::text::digest;
use crate::io::input::{AreaFiles, find_table, read_bytes, read_scenarios, read_tornadoes};
use crate::models::surge::storms::{Climate, Emergencies};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct EmergencyFiles {
    pub area: AreaFiles,
    scenarios: Option<PathBuf>,
    fresh: Option<PathBuf>,
}

#[derive(Serialize, Deserialize)]
pub struct LoadedEmergencies {
    pub emergencies: Emergencies,
    /// The path and SHA-256 of each file, by its role.
    pub digests: BTreeMap<String, (PathBuf, String)>,
}

impl EmergencyFiles {
    pub fn named(keys: &mut Keys<'_>, area: &AreaFiles) -> Self {
        let mut path = |key: &str| keys.text(key).map(|file| area.dir.join(file));
        Self { area: area.clone(), scenarios: path("params.scenario_file"), fresh: path("params.fresh_file") }
    }

    pub fn read(&self, area: &Area) -> Result<LoadedEmergencies> {
        let (mut digests, mut faults) = (BTreeMap::new(), Faults::default());
        let mut bytes = |role: &str, path: &Path| {
            read_bytes(path).inspect(|bytes| _ = digests.insert(role.to_owned(), (path.to_owned(), digest(bytes))))
        };
        let mut scenarios = |role: &str, path: &Option<PathBuf>| -> Result<_> {
            let Some(path) = path else { return Ok(None) };
            Ok(faults
                .absorb(bytes(role, path).and_then(|bytes| read_scenarios(path, &bytes, area, &self.area.reading)))?
                .map(Arc::new))
        };
        let (scenarios, fresh) = (scenarios("scenarios", &self.scenarios)?, scenarios("fresh", &self.fresh)?);
        faults.check()?;
        let mut climate = None;
        if scenarios.is_none() {
            area.doubts.get("population").map_or(Ok(()), |fault| Err(Error::from(fault.clone())))?;
            let path = find_table(&self.area.dir, "tornadoes");
            let records = if path.exists() {
                read_tornadoes(&path, &bytes("tornadoes", &path)?, &self.area.reading)?
            } else {
                Vec::new()
            };
            climate = Some(Arc::new(Climate::new(area, records)));
        }
        Ok(LoadedEmergencies { emergencies: Emergencies { climate, scenarios, fresh }, digests })
    }
}
