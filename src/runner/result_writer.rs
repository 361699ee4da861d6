//! Rank 0's writing: each finished run goes to the journal at once, and the result files are rebuilt from the journals.

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::run_list::RunList;
use crate::base::error::Result;
use crate::io::store::journal::{self, Finished};
use crate::io::store::{Folder, checkpoint};
use crate::report::{self, Files, Heading, Sheet, Summary};
use crate::runner::cluster;

/// Partial results are rewritten at most this often, and so as to take at most a two-hundredth of the time.
const PUBLISHING_PERIOD: Duration = Duration::from_secs(2);
const PUBLISHING_SHARE: u32 = 200;

/// A finished run, ready for the journal.
pub struct Line {
    pub key: String,
    pub text: String,
}

/// Appends lines until their sender is dropped. Those that come during one sync share the next.
pub fn keep_journal(folder: &Folder, lines: &Receiver<Line>) {
    let mut journal = journal::Writer::new(folder);
    while let Ok(first) = lines.recv() {
        let (keys, text): (Vec<String>, String) =
            [first].into_iter().chain(lines.try_iter()).map(|line| (line.key, line.text)).unzip();
        if let Err(error) = journal.append(&text) {
            cluster::abort(&error);
        }
        keys.iter().for_each(|key| checkpoint::remove(folder, key));
    }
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
    pub fn new(run_list: &'a RunList, folder: &'a Folder, finished: Finished) -> Self {
        let sheets = run_list.inputs.areas.iter().map(|(files, loaded)| Sheet::new(&loaded.area, &files.dir)).collect();
        Self { run_list, folder, finished, sheets }
    }

    /// Publishes partial results now and then, until the sender of `alive` is dropped.
    pub fn keep_publishing(&mut self, alive: &Receiver<()>) {
        let (mut pause, mut shown) = (PUBLISHING_PERIOD, None);
        while alive.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
            let start = Instant::now();
            let published = self.finished.refresh().and_then(|()| {
                let is_news = shown.replace(self.finished.count()) != Some(self.finished.count());
                if is_news { self.publish().map(drop) } else { Ok(()) }
            });
            if let Err(error) = published {
                cluster::abort(&error);
            }
            pause = PUBLISHING_PERIOD.max(start.elapsed() * PUBLISHING_SHARE);
        }
    }

    /// Writes the result files from every journal in the folder. Shards take turns, so the last holds all their runs.
    pub fn publish(&mut self) -> Result<Published> {
        let _turn = self.folder.turn("publish")?;
        self.finished.refresh()?;
        let run_list = self.run_list;
        let runs = run_list.items.iter().filter(|item| self.finished.contains(&item.key)).count();
        let total_runs = run_list.items.len();
        let heading = Heading {
            complete: runs == total_runs,
            total_runs,
            synthetic: run_list.is_synthetic,
            modelled_demand: run_list.inputs.areas.values().any(|loaded| loaded.area.about.modelled_demand),
            notes: run_list.notes.iter().cloned().collect(),
        };
        let mut files = Files::new(self.folder, &heading, self.sheets.clone())?;
        let mut summary =
            Summary::new(run_list.job.swept_keys().map(|key| key.trim_start_matches("params.").to_owned()).collect());
        let start = Instant::now();
        for (index, item) in run_list.items.iter().enumerate() {
            let Some(entry) = self.finished.get(&item.key)? else { continue };
            let run = run_list.run(index)?;
            let mut finished = report::Finished {
                run: index,
                case: run.case.as_deref(),
                model: run.model.name,
                method: run.method,
                seed: run.seed,
                params: run.params(),
                outcome: entry.outcome,
                area: run.area(),
                sheet: run_list.inputs.areas.get_index_of(&run.sources.area).unwrap_or(0),
                headlines: run.model.headlines,
                sense: run.model.sense,
            };
            summary.add(&mut finished);
            files.add(&mut finished)?;
        }
        let seconds_on_runs = start.elapsed().as_secs_f64();
        files.commit(&summary)?;
        Ok(Published { summary, heading, runs, seconds_on_runs })
    }
}
