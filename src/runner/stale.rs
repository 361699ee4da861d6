//! Whether a stored result is what this release would give. A run's identity leaves out its defaults and its model's
//! revision, so that old folders still open. Its stored basis has both.

use super::run_list::RunList;
use super::spec::Run;
use crate::base::error::Result;
use crate::base::text::printable;
use crate::io::store::journal::{Basis, Entry, Finished};

/// The first default that differs from the stored one, in words. A key that only one of them has is no difference.
pub fn changed_default(stored: &Basis, now: &Basis) -> Option<String> {
    now.defaults.iter().find_map(|(key, value)| {
        let old = stored.defaults.get(key).filter(|&old| old != value)?;
        Some(format!("the default of `{key}` was {} and is now {value}", printable(&old.to_string())))
    })
}

/// Judges a job's stored runs, which it must be shown in order.
#[derive(Default)]
pub struct Staleness {
    /// When each run so far was solved, or 0, and whether it is stale.
    solved_at: Vec<u64>,
    is_stale: Vec<bool>,
}

impl Staleness {
    /// Why a run's entry is stale, if it is.
    pub fn reason(&mut self, run: &Run<'_>, entry: &Entry) -> Option<String> {
        let (now, name) = (run.basis(), run.model.name);
        self.solved_at.resize(run.index, 0);
        self.is_stale.resize(run.index, false);
        let earlier = run.earlier().filter_map(|at| Some((*self.is_stale.get(at)?, self.solved_at[at]))).max();
        let reason = changed_default(&entry.basis, &now).or_else(|| match earlier {
            _ if entry.basis.revision < now.revision => Some(format!("this release corrects some answers of `{name}`")),
            Some((true, _)) => Some("a plan that it took from another run is stale".into()),
            Some((_, at)) if at > entry.solved_at => {
                Some("a plan that it took from another run has been solved again".into())
            }
            _ => None,
        });
        self.solved_at.push(entry.solved_at);
        self.is_stale.push(reason.is_some());
        reason
    }
}

/// Makes every stale run count as unfinished.
pub fn forget_stale(run_list: &RunList, finished: &mut Finished) -> Result<()> {
    let (mut staleness, mut stale) = (Staleness::default(), Vec::new());
    for (index, item) in run_list.items.iter().enumerate() {
        let Some(entry) = finished.get(&item.key)? else { continue };
        stale.extend(staleness.reason(&run_list.run(index)?, &entry).map(|_| &item.key));
    }
    stale.into_iter().for_each(|key| finished.forget(key));
    Ok(())
}
