//! Tables that only one model reads. The model parses their bytes, and the runner opens, hashes and shares them.

use std::any::Any;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::OnceLock;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::input::{AreaFiles, find_table, read_bytes};
use crate::algorithms::team::{decode, encode};
use crate::base::error::Result;
use crate::base::text::digest;

/// The files that a run gives its model.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct OwnFiles {
    pub model: String,
    pub area: AreaFiles,
    /// The path that each of the model's file keys names, where the job sets it.
    pub named: BTreeMap<String, PathBuf>,
}

/// What a model has made of its tables, in a form that can be sent to other ranks.
#[derive(Default, Serialize, Deserialize)]
pub struct OwnTables {
    /// The path and SHA-256 of each file that was opened, by its role.
    pub digests: BTreeMap<String, (PathBuf, String)>,
    #[serde(with = "serde_bytes")]
    encoded: Vec<u8>,
    #[serde(skip)]
    decoded: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl OwnTables {
    /// Opens the file that a key names, or with no key the area's table of that role, if there is one.
    pub fn open(&mut self, files: &OwnFiles, role: &str, key: Option<&str>) -> Result<Option<(PathBuf, Vec<u8>)>> {
        let in_area = || Some(find_table(&files.area.dir, role)).filter(|path| path.exists());
        let Some(path) = key.map_or_else(in_area, |key| files.named.get(key).cloned()) else { return Ok(None) };
        let bytes = read_bytes(&path)?;
        self.digests.insert(role.into(), (path.clone(), digest(&bytes)));
        Ok(Some((path, bytes)))
    }

    pub fn holding(self, data: &impl Serialize) -> Self {
        Self { encoded: encode(data), ..self }
    }

    /// What [`Self::holding`] was given, or the default if nothing was.
    pub fn get<T: DeserializeOwned + Default + Send + Sync + 'static>(&self) -> &T {
        let data = || if self.encoded.is_empty() { T::default() } else { decode(&self.encoded) };
        self.decoded.get_or_init(|| Box::new(data())).downcast_ref().expect("a model reads its tables as one type")
    }
}
