//! Arguments that several commands share.

use std::path::PathBuf;

use clap::Args;
use clap::builder::RangedU64ValueParser;

#[derive(Args)]
pub struct JobArgs {
    /// The job's TOML file
    pub job: PathBuf,
    /// Override one key, such as params.access_min=45; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

#[derive(Args)]
pub struct Threads {
    /// Threads in each rank [default: the rank's usable cores]
    #[arg(long, value_name = "N", value_parser = count(1, 1024))]
    pub threads: Option<usize>,
}

pub fn count(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most)
}
