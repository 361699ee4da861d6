//! `record.json`: the job as it was resolved, the hashes of its inputs, and the versions that solved it.

use serde::Deserialize;
use serde_json::{Value, json};

use super::run_list::RunList;
use crate::base::error::Result;
use crate::io::store::arrays::hdf5_version;
use crate::io::store::{Folder, Versioned, check_format, write_atomically};
use crate::numerics::lp::highs_version;
use crate::runner::cluster::mpi_version;

const FORMAT: u32 = 1;

pub fn versions() -> [(&'static str, String); 4] {
    [
        ("goldenhour", env!("CARGO_PKG_VERSION").into()),
        ("mpi", mpi_version()),
        ("hdf5", hdf5_version()),
        ("highs", highs_version()),
    ]
}

pub fn write(folder: &Folder, run_list: &RunList) -> Result<()> {
    write_atomically(&folder.file(Folder::RECORD), text(run_list).as_bytes())
}

pub fn text(run_list: &RunList) -> String {
    let file = |path: std::path::PathBuf, digest: &str| (path.display().to_string(), Value::from(digest));
    let tables = run_list
        .inputs
        .areas
        .iter()
        .chain(&run_list.inputs.held_out)
        .flat_map(|(files, loaded)| loaded.digests.iter().map(|(role, digest)| file(files.path(role), digest)));
    let others = run_list.inputs.digests.iter().map(|(path, digest)| file(path.clone(), digest));
    let record = json!({
        "format": FORMAT,
        "digest": run_list.digest(),
        "versions": Value::Object(versions().into_iter().map(|(name, version)| (name.into(), version.into())).collect()),
        "job": {"file": run_list.job.name, "text": run_list.source.text, "set": run_list.source.overrides},
        "runs": run_list.items.len(),
        "common_settings": run_list.common,
        "swept": run_list.job.swept_keys().collect::<Vec<_>>(),
        "sha256": Value::Object(tables.chain(others).collect()),
        "notes": run_list.notes,
    });
    format!("{record:#}\n")
}

/// The digest of the job that last started in the folder.
pub fn read_digest(folder: &Folder) -> Result<Option<String>> {
    #[derive(Deserialize)]
    struct Record {
        digest: String,
    }
    let path = folder.file(Folder::RECORD);
    let bytes = std::fs::read(&path).unwrap_or_default();
    let Ok(Versioned { format }) = serde_json::from_slice(&bytes) else { return Ok(None) };
    check_format(&path, "record", format, FORMAT)?;
    Ok(serde_json::from_slice(&bytes).ok().map(|Record { digest }| digest))
}
