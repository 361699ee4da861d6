//! `matrix`, joined to job files and to signals.

use std::path::Path;

use crate::base::error::Result;
use crate::base::settings::Keys;
use crate::io::input::AreaFiles;
use crate::io::routing::{self, MatrixArgs};
use crate::job::{JobSource, ParsedJob};
use crate::runner::cluster::{STOPPED, catch_signals, stop_requested};

/// The summary, and the exit status.
pub fn matrix(args: &MatrixArgs) -> Result<(String, u8)> {
    Ok(match routing::matrix(args, area_files, catch_signals, &stop_requested)? {
        Some(summary) => (summary, 0),
        None => ("Stopped early. Run the same command to resume.\n".into(), STOPPED),
    })
}

/// The files of an area's folder, or those that a job's first run reads.
fn area_files(path: &Path) -> Result<AreaFiles> {
    if !path.is_file() {
        return Ok(AreaFiles { dir: path.to_owned(), ..AreaFiles::default() });
    }
    let job = ParsedJob::parse(&JobSource::read(path, &[])?)?;
    let settings = job.run(0).settings;
    let keys = &mut Keys::new(&job.name, &settings);
    let files = AreaFiles::read(keys, |dir, setting| job.locate(dir, setting));
    keys.check().map(|()| files)
}
