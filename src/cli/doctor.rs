//! `doctor`: what this launch has to work with.

use std::path::{Path, PathBuf};

use clap::Args;
use indexmap::IndexMap;
use itertools::Itertools;

use super::args::Threads;
use super::terminal;
use crate::base::error::Result;
use crate::base::platform::host_name;
use crate::base::text::{counted, printable, some_of};
use crate::io::store::probe::{Findings, probe};
use crate::numerics::simd::Isa;
use crate::report::plain_table;
use crate::runner::cluster::{Cluster, Cores, describe_mpi};
use crate::runner::{time_collective, versions};

#[derive(Args)]
pub struct DoctorArgs {
    #[command(flatten)]
    threads: Threads,
    /// The folder to test from every node, such as a job's --out; exit 1 if it is unfit [default: the working folder]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

/// Exits, unless the cluster cannot be started.
pub fn doctor(args: &DoctorArgs) -> Result<()> {
    let cluster = &Cluster::start(args.threads.threads)?;
    let world = &cluster.world;
    let sets: Vec<&str> = Isa::available().into_iter().map(Isa::name).collect();
    let ranks: Vec<(String, Cores, String)> = world.all_gather(&(host_name(), cluster.cores.clone(), sets.join(", ")));
    let collective = time_collective(world);
    let nodes: Vec<usize> = (0..ranks.len()).unique_by(|&rank| &ranks[rank].0).collect();
    // A folder that a job has yet to make is tested by the one that would hold it.
    let out = std::path::absolute(args.out.as_deref().unwrap_or(Path::new("."))).unwrap_or_default();
    let dir = out.ancestors().find(|dir| dir.exists()).unwrap_or(&out);
    let found = probe(world, &nodes, dir);
    let is_fit = found.as_ref().is_ok_and(|found| found.iter().all(|node| node.is_sound()));
    if world.rank() == 0 {
        // Ranks that are alike share a line.
        let mut alike: IndexMap<Vec<String>, usize> = IndexMap::new();
        for (host, cores, sets) in &ranks {
            let counts = [cores.allowed, cores.usable, cores.threads].map(|count| count.to_string());
            *alike.entry([host.clone(), sets.clone()].into_iter().chain(counts).collect()).or_default() += 1;
        }
        let header =
            ["Host", "Vector instructions", "Cores allowed", "Cores usable", "Threads", "Ranks"].map(str::to_owned);
        let rows = alike.into_iter().map(|(row, count)| [row, vec![count.to_string()]].concat());
        let versions: String = versions().map(|(name, version)| format!("{name}: {version}\n")).concat();
        let table = plain_table(header.into(), rows, 2);
        terminal::say(format_args!(
            "{versions}\n{}\n\n{table}\n\nA collective (all-gather) over {} takes {:.1} µs.\n",
            describe_mpi(),
            counted(world.size(), "rank"),
            collective * 1e6
        ));
        let hosts: Vec<&str> = nodes.iter().map(|&rank| ranks[rank].0.as_str()).collect();
        terminal::say(match found {
            Ok(found) => describe(dir, &hosts, &found),
            Err(error) => format!("\nThe folder could not be tested: {error}\n"),
        });
        ranks.iter().find_map(|(_, cores, _)| cores.warning()).inspect(|warning| tracing::warn!("{warning}"));
    }
    // A launcher kills every rank once one has exited with an error, so the others wait for rank 0 to print.
    world.all_gather(&());
    cluster.exit(u8::from(!is_fit && args.out.is_some()))
}

/// What each node found in a folder, in words.
fn describe(dir: &Path, hosts: &[&str], found: &[Findings]) -> String {
    let verdict = |holds: fn(&Findings) -> bool| {
        let failed = hosts.iter().zip(found).filter(|(_, node)| !holds(node)).map(|(host, _)| printable(host));
        let failed = failed.collect_vec();
        if failed.is_empty() { "work".into() } else { format!("FAIL on {}", some_of(&failed, 4)) }
    };
    let locks = match found[0].is_locked_out {
        None => "not offered",
        Some(false) => "silently do nothing",
        Some(true) if found.len() == 1 => "hold on this node",
        Some(true) if found.iter().all(|node| node.is_locked_out == Some(true)) => "hold across nodes",
        Some(true) => "hold only within a node",
    };
    let advice = match found.iter().all(|node| node.is_sound()) {
        true => "Jobs and their shards can use it.",
        false => "Give --out a folder on storage that every node sees.",
    };
    format!(
        "\nThe folder {}, from {}:\n  writes: {}\n  renames: {}\n  leases, which keep jobs apart: {}\n  \
         locks (flock), which goldenhour does not rely on: {locks}\n{advice}\n",
        dir.display(),
        counted(found.len(), "node"),
        verdict(|node| node.is_shared),
        verdict(|node| node.sees_renames),
        verdict(|node| node.sees_leases),
    )
}
