//! The batch script, and the resources that it asks for. They are `#SBATCH` lines, so that the user's own options win.

use std::path::Path;

use itertools::Itertools;

use super::commands::ask;
use super::options::{SbatchOptions, minutes};

use crate::base::error::{Error, Result};
use crate::base::program;
use crate::runner::prepare::cost::{Cost, USUAL_MINUTES};
use crate::runner::prepare::memory::Memory;
use crate::runner::prepare::run_list::RunList;

const TEMPLATE: &str = include_str!("../../../slurm/job.sbatch");

/// What a partition can give one job. Whatever `sinfo` does not say is `None`.
#[derive(Default)]
struct Partition {
    /// The cores of each node, most first.
    cores: Vec<usize>,
    /// A node's memory, which is 1 where Slurm does not count it.
    megabytes: Option<usize>,
    minutes: Option<u32>,
}

impl Partition {
    fn named(name: Option<&str>) -> Self {
        let listed = ask("sinfo", &["--noheader", "--Node", "--format=%P %c %m %l"]).unwrap_or_default();
        let is_ours = |listed: &str| {
            name.map_or(listed.ends_with('*'), |names| names.split(',').contains(&listed.trim_end_matches('*')))
        };
        let nodes = listed
            .lines()
            .filter_map(|line| <[&str; 4]>::try_from(line.split_whitespace().collect_vec()).ok())
            .filter(|node| is_ours(node[0]));
        let nodes = nodes.collect_vec();
        let numbers =
            |at: usize| nodes.iter().filter_map(move |node| node[at].trim_end_matches('+').parse::<usize>().ok());
        let minutes =
            nodes.iter().map(|node| minutes(node[3])).collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().max());
        Self { cores: numbers(1).sorted().rev().collect(), megabytes: numbers(2).max(), minutes }
    }
}

/// The options that size a job, or each of its shards, for a wall time.
pub struct Size {
    pub options: Vec<String>,
    pub minutes: u32,
}

fn setting(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

impl Size {
    pub fn of(
        run_list: &RunList,
        (asked_minutes, threads, shards): (Option<u32>, Option<usize>, usize),
        own: &SbatchOptions,
    ) -> Result<Self> {
        let site = [("account", "GOLDENHOUR_ACCOUNT"), ("partition", "GOLDENHOUR_PARTITION")];
        let mut options =
            site.iter().filter_map(|(name, variable)| Some(format!("--{name}={}", setting(variable)?))).collect_vec();
        let named = own
            .value("--partition", "-p")
            .map(str::to_owned)
            .or_else(|| setting("SBATCH_PARTITION").or_else(|| setting(site[1].1)));
        let partition = Partition::named(named.as_deref());
        let usual = USUAL_MINUTES.min(partition.minutes.unwrap_or(u32::MAX));
        let minutes = own.value("--time", "-t").and_then(minutes).or(asked_minutes).unwrap_or(usual);
        let threads = own.number("--cpus-per-task", "-c").or(threads).unwrap_or(1).max(1);
        let nodes = own.number("--nodes", "-N");
        let room: usize = partition.cores.iter().take(nodes.unwrap_or(usize::MAX)).map(|cores| cores / threads).sum();
        let wanted = Cost::estimate(run_list)?.cores_for(minutes).div_ceil(threads * shards);
        let ranks = wanted.min(if room > 0 { room } else { usize::MAX }).max(nodes.unwrap_or(1));
        options.extend((!own.has_any(&["--ntasks", "-n"])).then(|| format!("--ntasks={ranks}")));
        options.extend([format!("--cpus-per-task={threads}"), format!("--time={minutes}")]);

        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|cause| Error::Failed(cause.to_string()))?;
        let megabytes = pool.install(|| Memory::estimate(run_list))?.megabytes_a_rank(ranks);
        let is_own = own.has_any(&["--mem=", "--mem-per"])
            || own.value("--mem", "").is_some()
            || setting("SBATCH_MEM_PER_NODE").is_some();
        if !is_own && partition.megabytes.is_none_or(|node| node > 1) {
            options.push(format!(
                "--mem-per-cpu={}M",
                megabytes.min(partition.megabytes.unwrap_or(usize::MAX)).div_ceil(threads)
            ));
        }
        Ok(Self { options, minutes })
    }
}

/// The script of a whole job, or of an array's shards. Settings are written into it, since many sites keep the environment
/// from a job (`SBATCH_EXPORT=NONE`).
pub fn script(options: &[String], out: &Path, token: &str, is_shard: bool) -> Result<String> {
    let program = program::words().ok_or_else(|| Error::Failed("`submit` needs the goldenhour command".into()))?;
    let words =
        program.iter().map(|word| word.to_string_lossy()).chain(["batch".into(), out.to_string_lossy(), token.into()]);
    let command = shell_words::join(words.chain(is_shard.then(|| "--shard".into())));
    let is_setting = |name: &str| {
        name.starts_with("GOLDENHOUR_") && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let variables =
        std::env::vars_os().filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    let exports = variables
        .filter(|(name, _)| is_setting(name))
        .sorted()
        .map(|(name, value)| format!("export {name}={}", shell_words::quote(&value)));
    let (requests, exports) = (
        options.iter().map(|option| format!("#SBATCH {}", crate::base::text::printable(option))).join("\n"),
        exports.collect_vec().join("\n"),
    );
    let filled = TEMPLATE.lines().map(|line| match line {
        "# RESOURCES" => requests.clone(),
        "# SETTINGS" => exports.clone(),
        "exec goldenhour batch" => format!("exec {command}"),
        _ => line.to_owned(),
    });
    Ok(filled.map(|line| line + "\n").collect())
}
