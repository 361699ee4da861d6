//! Rank 0's writing: each finished run goes to the journal at once, and the result files are rebuilt from the journals.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::routing::MainRoads;
use super::run_list::RunList;
use super::stale::Staleness;
use crate::base::error::Result;
use crate::io::input::AreaFiles;
use crate::io::store::journal::{self, Finished};
use crate::io::store::{Folder, checkpoint};
use crate::report::{Files, Heading, Sheet, Summary};

/// Partial results are rewritten at most this often, and so as to take at most a two-hundredth of the time.
const PUBLISHING_PERIOD: Duration = Duration::from_secs(2);
const PUBLISHING_SHARE: u32 = 200;

/// A finished run, ready for the journal.
pub struct Line {
    pub key: String,
    pub text: String,
}

/// Appends lines until their sender is dropped. Those that come during one sync share the next.
pub fn keep_journal(folder: &Folder, lines: &Receiver<Line>) -> Result<()> {
    let mut journal = journal::Writer::new(folder);
    while let Ok(first) = lines.recv() {
        let (keys, text): (Vec<String>, String) =
            [first].into_iter().chain(lines.try_iter()).map(|line| (line.key, line.text)).unzip();
        journal.append(&text)?;
        keys.iter().for_each(|key| checkpoint::remove(folder, key));
    }
    Ok(())
}

pub struct Publisher<'a> {
    run_list: &'a RunList,
    folder: &'a Folder,
    pub finished: Finished,
    sheets: Vec<Sheet>,
}

pub struct Published {
    pub summary: Summary,
    pub heading: Heading,
    pub runs: usize,
    pub seconds_on_runs: f64,
}

impl<'a> Publisher<'a> {
    pub fn new(
        run_list: &'a RunList,
        folder: &'a Folder,
        finished: Finished,
        mut roads: HashMap<AreaFiles, MainRoads>,
    ) -> Self {
        let areas = run_list.inputs.areas.iter();
        let sheets = areas
            .map(|(files, loaded)| Sheet::new(&loaded.area, &files.dir, roads.remove(files).unwrap_or_default()))
            .collect();
        Self { run_list, folder, finished, sheets }
    }

    /// Publishes partial results now and then, until the sender of `alive` is dropped.
    pub fn keep_publishing(&mut self, alive: &Receiver<()>) -> Result<()> {
        let (mut pause, mut shown) = (PUBLISHING_PERIOD, None);
        while alive.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
            let start = Instant::now();
            self.finished.refresh()?;
            if shown.replace(self.finished.count()) != Some(self.finished.count()) {
                self.publish()?;
            }
            pause = PUBLISHING_PERIOD.max(start.elapsed() * PUBLISHING_SHARE);
        }
        Ok(())
    }

    /// Writes the result files from every journal in the folder. Shards take turns, so the last holds all their runs.
    pub fn publish(&mut self) -> Result<Published> {
        let _turn = self.folder.turn("publish")?;
        self.finished.refresh()?;
        let run_list = self.run_list;
        let runs = run_list.items.iter().filter(|item| self.finished.contains(&item.key)).count();
        let heading = run_list.heading(runs);
        let swept = run_list.job.swept_keys().map(|key| key.trim_start_matches("params.").to_owned());
        let mut files = Files::new(self.folder, &heading, self.sheets.clone(), Summary::new(swept.collect()))?;
        let (start, mut staleness) = (Instant::now(), Staleness::default());
        for (index, item) in run_list.items.iter().enumerate() {
            let Some(entry) = self.finished.get(&item.key)? else { continue };
            let run = run_list.run(index)?;
            let stale = staleness.reason(&run, &entry);
            files.add(&mut run.finished(entry.outcome, stale))?;
        }
        let seconds_on_runs = start.elapsed().as_secs_f64();
        Ok(Published { summary: files.commit()?, heading, runs, seconds_on_runs })
    }
}
