//! Retires the stored results that this release would not give. A run's identity leaves out its defaults and its model's
//! revision, so that old folders still open. Its stored basis has both.

use rayon::prelude::*;

use super::run_list::RunList;
use super::spec::ResolvedRun;
use crate::algorithms::outcome::Status;
use crate::base::error::Result;
use crate::base::text::printable;
use crate::io::store::journal::{FinishedRuns, JournalEntry, RunBasis};

/// Why work that was stored on one basis does not hold on another. A key that only one of them has is no difference.
pub fn reason(stored: &RunBasis, now: &RunBasis) -> Option<String> {
    let changed_default = now.defaults.iter().find_map(|(key, value)| {
        let old = stored.defaults.get(key).filter(|&old| old != value)?;
        let show =
            |value: &serde_json::Value| if value.is_null() { "none".into() } else { printable(&value.to_string()) };
        Some(format!("the default of `{key}` was {} and is now {}", show(old), show(value)))
    });
    changed_default
        .or_else(|| (stored.revision < now.revision).then(|| "this release corrects the model".into()))
        .or_else(|| (stored.reading < now.reading).then(|| "this release reads the demand table differently".into()))
        .or_else(|| (stored.roads < now.roads).then(|| "this release corrects the drive times from a map".into()))
}

/// Why a result would differ under the job's time limit, or is to be refreshed.
fn reason_of_time(entry: &JournalEntry, run: &ResolvedRun<'_>, refresh: bool) -> Option<&'static str> {
    let limits = [entry.basis.time_limit_s, run.basis().time_limit_s];
    if entry.outcome.cut_off_by_clock {
        return if limits[0] == limits[1] {
            refresh.then_some("the clock cut it off")
        } else {
            Some("another time limit cut it off")
        };
    }
    // With no limit on time or nodes, a proof stops after a fixed amount of work.
    let is_open_proof = (run.method.is_exact || run.budget.bound) && entry.outcome.status == Status::Feasible;
    let is_unleashed = limits[0].is_none() && limits[1].is_some() && run.budget.max_nodes.is_none();
    (is_open_proof && is_unleashed).then_some("a time limit lets its proof go further")
}

/// The runs whose stored work does not hold.
pub struct Stale<'a> {
    pub keys: Vec<&'a str>,
    /// Why the first does not.
    pub reason: String,
}

/// Finds the stale runs, and those that took a plan from one. With `refresh`, a run that the clock cut off is stale too.
pub fn find<'a>(run_list: &'a RunList, finished: &FinishedRuns, refresh: bool) -> Result<Option<Stale<'a>>> {
    let judge = |index: usize| {
        let Some(entry) = finished.get(&run_list.items[index].key)? else { return Ok(None) };
        let run = run_list.run(index)?;
        let own =
            reason(&entry.basis, &run.basis()).or_else(|| reason_of_time(&entry, &run, refresh).map(str::to_owned));
        Ok(Some((entry.solved_at, own.map(Box::new))))
    };
    let judged: Vec<_> = (0..run_list.items.len()).into_par_iter().map(judge).collect::<Result<_>>()?;
    let (mut is_stale, mut found) = (vec![false; judged.len()], None);
    for (index, item) in run_list.items.iter().enumerate() {
        let solved_at = |run: usize| judged[run].as_ref().map(|stored| stored.0);
        let is_newer = |earlier: usize| solved_at(index).is_some_and(|own| solved_at(earlier) > Some(own));
        let own = judged[index].as_ref().and_then(|stored| stored.1.as_deref().cloned());
        let is_outdated = item.earlier().any(|earlier| is_stale[earlier] || is_newer(earlier));
        if let Some(reason) = own.or_else(|| is_outdated.then(|| "a plan that it took has changed".into())) {
            is_stale[index] = true;
            let first = || Stale { keys: Vec::new(), reason: format!("for {}, {reason}", run_list.label(index)) };
            found.get_or_insert_with(first).keys.push(&*item.key);
        }
    }
    Ok(found)
}
