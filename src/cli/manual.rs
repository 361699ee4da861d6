//! `completions` and `man`, from the command line's own description.

use std::path::Path;

use clap::Command;

use crate::base::error::{Error, Result};

pub fn completions(mut command: Command, shell: clap_complete::Shell) -> Result<String> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, env!("CARGO_PKG_NAME"), &mut script);
    String::from_utf8(script).map_err(|cause| Error::Failed(cause.to_string()))
}

pub fn man(command: Command, out: Option<&Path>) -> Result<String> {
    if let Some(dir) = out {
        let written = std::fs::create_dir_all(dir).and_then(|()| clap_mangen::generate_to(command, dir));
        return written
            .map(|()| format!("Wrote the pages in {}\n", dir.display()))
            .map_err(|cause| Error::unwritable(dir, cause));
    }
    let mut page = Vec::new();
    clap_mangen::Man::new(command).render(&mut page).map_err(|cause| Error::Failed(cause.to_string()))?;
    Ok(String::from_utf8_lossy(&page).into_owned())
}
