//! Whether a job may carry on in a folder, and which of its runs are left.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::record;
use super::run_list::RunList;
use super::spec::SPANNED;
use crate::base::error::{Error, Result};
use crate::base::text::{counted, printable, some_of};
use crate::io::store::journal::{Finished, Identity};
use crate::io::store::{Folder, Shard, checkpoint};
use crate::report::published;

const REMEDY: &str = "choose another --out, or add --overwrite to discard what is there";

/// Refuses a job that would write over a file which it reads or keeps.
pub fn check_inputs_are_not_outputs(folder: &Folder, run_list: &RunList) -> Result<()> {
    let caches = run_list.matrices.keys().filter_map(|(cache, _)| cache.as_ref());
    let locate = |path: &Path| {
        let in_folder = || Some(std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?.join(path.file_name()?));
        path.canonicalize().ok().or_else(in_folder)
    };
    let outputs: HashSet<PathBuf> = published(folder).iter().filter_map(|path| locate(path)).collect();
    for path in run_list.inputs.digests.keys().chain(caches) {
        if locate(path).is_some_and(|path| outputs.contains(&path)) {
            return Err(Error::input(
                path.display(),
                "the job names this file, and would write its own results over it",
                "choose another --out",
            ));
        }
    }
    Ok(())
}

/// Refuses a folder unless all the work stored there belongs to this job too.
pub fn check_folder(folder: &Folder, run_list: &RunList, finished: &Finished) -> Result<()> {
    let recorded = record::read_digest(folder)?;
    let ours: HashSet<&str> = run_list.items.iter().map(|item| &*item.key).collect();
    let saved = checkpoint::keys(folder);
    for key in &saved {
        checkpoint::load(folder, key, |_| {})?;
    }
    let mut foreign: Vec<String> = finished.keys().chain(saved).filter(|key| !ours.contains(key.as_str())).collect();
    foreign.sort_unstable();
    foreign.dedup();
    for key in &foreign {
        let identity = match finished.get(key)? {
            Some(entry) => entry.identity,
            None => match checkpoint::load(folder, key, |_| {})? {
                Some(saved) => saved.identity,
                None => continue,
            },
        };
        // One plan for a narrower sweep does not stand in the way of a wider one.
        if identity.contains_key(SPANNED) {
            continue;
        }
        let cause = format!(
            "it holds {} of another job. Against this job's nearest run: {}",
            counted(foreign.len(), "run"),
            some_of(&nearest_differences(run_list, &identity)?, 6)
        );
        return Err(Error::input(folder.dir().display(), cause, REMEDY));
    }
    // Results that no journal accounts for could not be written again.
    let present = published(folder).into_iter().filter(|path| path.exists());
    let names = present.filter_map(|path| Some(path.strip_prefix(folder.dir()).ok()?.display().to_string()));
    let published: Vec<String> = names.filter(|name| recorded.is_none() || name == Folder::RESULTS).collect();
    if !published.is_empty() && finished.count() == 0 && recorded != Some(run_list.digest()) {
        return Err(Error::input(
            folder.dir().display(),
            format!("it holds {} of another job", some_of(&published, 12)),
            REMEDY,
        ));
    }
    Ok(())
}

/// How a stored run differs from the run of this job that is most like it.
fn nearest_differences(run_list: &RunList, stored: &Identity) -> Result<Vec<String>> {
    let mut nearest: Option<Vec<String>> = None;
    for index in 0..run_list.items.len() {
        let differences = differences(stored, &run_list.run(index)?.identity(&run_list.earlier_keys(index)));
        if nearest.as_ref().is_none_or(|nearest| differences.len() < nearest.len()) {
            nearest = Some(differences);
        }
    }
    Ok(nearest.unwrap_or_default())
}

fn differences(stored: &Identity, now: &Identity) -> Vec<String> {
    let keys = stored.keys().chain(now.keys().filter(|key| !stored.contains_key(*key)));
    let show = |identity: &Identity, key: &str| {
        identity.get(key).map_or_else(|| "the default".into(), |value| printable(&value.to_string()))
    };
    let describe = |key: &String| match key.strip_prefix("input.") {
        Some("plan") => "the plan to score has changed".to_owned(),
        Some("validation") => "the table of `validation.demand` has changed".to_owned(),
        Some("osm") => "the map (`travel.osm`) has changed".to_owned(),
        Some("ground_minutes") => "the ground matrix (`travel.ground_minutes`) has changed".to_owned(),
        Some(table) => format!("{table}.csv has changed"),
        None => format!("`{key}` was {} and is now {}", show(stored, key), show(now, key)),
    };
    keys.filter(|key| stored.get(*key) != now.get(*key)).map(describe).collect()
}

/// The runs to solve, in order. Of runs that are the same in all but name, the first stands for the rest.
pub fn pending(run_list: &RunList, finished: &Finished, shard: Option<Shard>) -> Vec<usize> {
    // For each key: the turn of its first run, and whether that is to be solved.
    let (mut seen, mut runs) = (HashMap::<&str, (u32, bool)>::with_capacity(run_list.items.len()), Vec::new());
    for (index, item) in run_list.items.iter().enumerate() {
        let (key, earlier) = (&*item.key, run_list.earlier_keys(index));
        // A run goes to the shard that has the plan it scores, or the last of the plans that it needs.
        let turn = earlier.last().map_or(index as u32, |earlier| seen[earlier].0);
        if *seen.entry(key).or_insert((turn, false)) != (turn, false) || finished.contains(key) {
            continue;
        }
        if shard.is_some_and(|shard| turn as usize % shard.count != shard.index) {
            continue;
        }
        if earlier.iter().all(|key| finished.contains(key) || seen[key].1) {
            seen.insert(key, (turn, true));
            runs.push(index);
        } else {
            tracing::warn!(
                "{} needs other shards' plans; when they have ended, run the job once more",
                run_list.label(index)
            );
        }
    }
    runs
}
