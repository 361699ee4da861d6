//! `doctor`: what this launch has to work with.

use indexmap::IndexMap;

use crate::base::text::counted;
use crate::cli::terminal;
use crate::numerics::simd::Isa;
use crate::report::plain_table;
use crate::runner::cluster::{Cluster, Cores, host_name};
use crate::runner::{time_collective, versions};

pub fn doctor(cluster: &Cluster) -> ! {
    let world = &cluster.world;
    let sets: Vec<&str> = Isa::available().into_iter().map(Isa::name).collect();
    let ranks: Vec<(String, Cores, String)> = world.all_gather(&(host_name(), cluster.cores.clone(), sets.join(", ")));
    let collective = time_collective(world);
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
            "{versions}\n{table}\n\nA collective (all-gather) over {} takes {:.1} µs.\n",
            counted(world.size(), "rank"),
            collective * 1e6
        ));
        ranks.iter().find_map(|(_, cores, _)| cores.warning()).inspect(|warning| tracing::warn!("{warning}"));
    }
    cluster.exit(0)
}
