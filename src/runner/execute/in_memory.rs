//! Solves a job's runs one after another on this process's threads, and stores nothing.

use std::collections::HashMap;

use super::messages::{Earlier, Ticket};
use super::worker::Worker;
use crate::algorithms::outcome::Outcome;
use crate::base::error::{Error, Result};
use crate::numerics::simd::Isa;
use crate::planning::output::Finished;
use crate::report::{Draft, Heading, Outputs, Report, Sheet, Summary};
use crate::runner::host::Host;
use crate::runner::prepare::matrices::Matrices;
use crate::runner::prepare::memory::Memory;
use crate::runner::prepare::record;
use crate::runner::prepare::run_list::RunList;

/// Gives the job's heading and what `take` makes of each run, and fills in the `report` if there is one. It uses any of
/// `matrices` that the job needs, and leaves the job's own there.
pub fn solve<T>(
    host: &dyn Host,
    mut run_list: RunList,
    matrices: &mut Matrices,
    report: Option<&mut Report>,
    take: impl Fn(Finished<'_>) -> Result<T>,
) -> Result<(Heading, Vec<T>)> {
    Memory::estimate(&run_list)?.check_fit(&run_list, host.ranks_on_node())?;
    matrices.keep_only(&run_list);
    let cautions = matrices.complete(&run_list, Some(host))?;
    run_list.notes.extend(cautions);
    let RunList { job, inputs, items, .. } = &run_list;
    let worker =
        Worker { host, job, inputs, matrices, store: None, isa: Isa::chosen()?, is_profiled: false, legend: None };
    let (mut outcomes, mut outputs, mut runs) = (HashMap::<&str, Outcome>::new(), Outputs::default(), Vec::new());
    let sheets = inputs.areas.iter().map(|(files, loaded)| Sheet::new(&loaded.area, &files.dir, Vec::new()));
    let mut draft = report
        .is_some()
        .then(|| Draft::new(record::text(&run_list).as_bytes(), sheets.collect(), Summary::new(run_list.swept())));
    for (run, item) in items.iter().enumerate() {
        if !outcomes.contains_key(&*item.key) {
            let earlier = run_list
                .earlier_keys(run)
                .into_iter()
                .map(|key| (key.to_owned(), Earlier::of(&outcomes[key])))
                .collect();
            let (entry, _) = worker.take_part(&Ticket { run, earlier }, vec![0])?.ok_or(Error::Stopped)?;
            outcomes.insert(&item.key, entry.outcome);
        }
        let mut finished = run_list.run(run)?.finished(&item.key, outcomes[&*item.key].clone());
        outputs.add(&mut finished);
        draft.iter_mut().for_each(|draft| draft.add(&mut finished));
        runs.push(take(finished)?);
    }
    let heading = run_list.heading(runs.len());
    report.zip(draft).into_iter().for_each(|(report, draft)| *report = draft.finish(&heading));
    Ok((heading, runs))
}
