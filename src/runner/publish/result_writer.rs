//! Rank 0's writing: each finished run goes to the journal at once, and the result files are rebuilt from the journals.
//!
//! The final files are drafted while the runs are solved, from pieces that the runs' own ranks write. So a large job's
//! ranks need not wait long for them.

use std::collections::HashMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError};
use std::time::{Duration, Instant};

use super::pieces::Pieces;
use crate::runner::prepare::routing::MainRoads;
use crate::runner::prepare::run_list::RunList;

use crate::base::error::{Error, Result};
use crate::base::platform::thread_time;
use crate::base::text::{counted, printable};
use crate::io::input::AreaFiles;
use crate::io::store::journal::{self, FinishedRuns, JournalLine};
use crate::io::store::{Claim, Folder, checkpoint};
use crate::report::{Failure, Files, Heading, Piece, Sheet, Summary};

/// Partial results are rewritten at most this often, and so as to take at most a two-hundredth of the time.
const PUBLISHING_PERIOD: Duration = Duration::from_secs(2);
const PUBLISHING_SHARE: u32 = 200;
/// About what a run adds to that time, before it has been measured.
const PUBLISHING_A_RUN: Duration = Duration::from_micros(500);
/// How often the draft takes in the runs that have finished.
pub const DRAFTING_PERIOD: Duration = Duration::from_millis(100);
/// The finished runs that may wait for the journal. Beyond that, a slow disk holds up the job, and fills no memory.
pub const MOST_UNWRITTEN: usize = 2048;

/// The failed runs that the results list.
const MOST_FAILURES: usize = 1000;

/// Appends lines until their sender is dropped. Those that come during one sync share the next.
pub fn keep_journal(folder: &Folder, lines: &Receiver<JournalLine>) -> Result<()> {
    let mut journal = journal::JournalWriter::new(folder);
    while let Ok(first) = lines.recv() {
        let batch: Vec<JournalLine> = [first].into_iter().chain(lines.try_iter().take(MOST_UNWRITTEN)).collect();
        journal.append(&batch)?;
        batch.iter().for_each(|line| checkpoint::remove(folder, &line.key));
    }
    Ok(())
}

pub struct Publisher<'a> {
    run_list: &'a RunList,
    folder: &'a Folder,
    /// `None` for `report`, which only takes a turn.
    claim: Option<&'a Claim>,
    pub finished: FinishedRuns,
    sheets: Vec<Sheet>,
    pieces: &'a Pieces,
    /// The files of the whole job, as far as its runs have finished in order.
    draft: Option<PartialFiles<'a>>,
}

/// Result files that have taken in the runs before `next`.
struct PartialFiles<'a> {
    files: Files<'a>,
    is_final: bool,
    next: usize,
    seconds: f64,
}

#[derive(Default)]
pub struct PublishedResults {
    /// The runs that failed in this start.
    pub failed: usize,
    pub summary: Summary,
    pub heading: Heading,
    pub runs: usize,
    /// The time that turning runs into files took, and the part of it that was spent while others were being solved.
    pub seconds_on_runs: f64,
    pub seconds_early: f64,
}

impl PublishedResults {
    /// The error that the job ends with, if any of its runs failed.
    pub fn failures(&self) -> Option<Error> {
        let named = self
            .heading
            .failed
            .iter()
            .take(5)
            .map(|Failure { run, cause, .. }| format!("\n  run {run}: {}", printable(cause)));
        let (runs, named) = (counted(self.failed, "run"), named.collect::<String>());
        (self.failed > 0).then(|| {
            Error::Failed(format!(
                "{runs} failed, and the rest are stored{named}\n  To fix: run the same command to try again"
            ))
        })
    }
}

impl<'a> Publisher<'a> {
    pub fn new(
        run_list: &'a RunList,
        (folder, claim): (&'a Folder, Option<&'a Claim>),
        (finished, pieces): (FinishedRuns, &'a Pieces),
        mut roads: HashMap<AreaFiles, MainRoads>,
    ) -> Self {
        let areas = run_list.inputs.areas.iter();
        let sheets = areas
            .map(|(files, loaded)| Sheet::new(&loaded.area, &files.dir, roads.remove(files).unwrap_or_default()))
            .collect();
        Self { run_list, folder, claim, finished, sheets, pieces, draft: None }
    }

    /// Publishes partial results now and then, until the sender of `alive` is dropped. A job that is no shard
    /// also drafts its final files.
    pub fn keep_publishing(&mut self, alive: &Receiver<()>, is_whole: bool) -> Result<()> {
        let (began, stored) = (Instant::now(), self.finished.count());
        let (mut due, mut shown) = (began + PUBLISHING_PERIOD, None);
        let pause =
            |due: Instant| if is_whole { DRAFTING_PERIOD } else { due.saturating_duration_since(Instant::now()) };
        let is_solving = || alive.try_recv() == Err(TryRecvError::Empty);
        while alive.recv_timeout(pause(due)) == Err(RecvTimeoutError::Timeout) {
            let start = Instant::now();
            self.finished.refresh()?;
            if start >= due {
                // Where many ranks finish runs at once, partial results would hold up the final ones.
                let count = self.finished.count();
                let is_cheap = 20 * PUBLISHING_A_RUN * count.saturating_sub(stored) as u32 <= began.elapsed();
                if (is_cheap || began.elapsed() > PUBLISHING_PERIOD * 30) && shown.replace(count) != Some(count) {
                    self.publish_while(is_solving)?;
                }
                due = Instant::now() + PUBLISHING_PERIOD.max(start.elapsed() * PUBLISHING_SHARE);
            }
            if is_whole && self.is_finished(0) {
                let mut draft = self.draft.take().map_or_else(|| self.start(self.run_list.items.len()), Ok)?;
                while self.is_finished(draft.next) && is_solving() {
                    self.take_next(&mut draft)?;
                }
                self.draft = Some(draft);
            }
        }
        // The process of a job that has stopped may exit at any moment, so its draft goes first.
        self.finished.refresh()?;
        if self.count_finished() < self.run_list.items.len() {
            self.draft = None;
        }
        Ok(())
    }

    fn is_finished(&self, run: usize) -> bool {
        self.run_list.items.get(run).is_some_and(|item| self.finished.contains(&item.key))
    }

    fn count_finished(&self) -> usize {
        (0..self.run_list.items.len()).filter(|&run| self.is_finished(run)).count()
    }

    fn heading(&self, runs: usize) -> Heading {
        let items = self.run_list.items.iter().enumerate().filter(|_| runs < self.run_list.items.len());
        let failed = items.filter_map(|(run, item)| {
            Some(Failure { run, cause: self.finished.failure(&item.key)?.into(), id: item.key.to_string() })
        });
        Heading { failed: failed.take(MOST_FAILURES).collect(), ..self.run_list.heading(runs) }
    }

    /// Starts the files of some number of runs.
    fn start(&self, runs: usize) -> Result<PartialFiles<'a>> {
        let (heading, summary) = (self.heading(runs), Summary::new(self.run_list.swept()));
        let files = Files::new(self.folder, &heading, self.sheets.clone(), summary)?;
        Ok(PartialFiles { files, is_final: runs == self.run_list.items.len(), next: 0, seconds: 0.0 })
    }

    /// Takes in the next run, or passes over it if it is unfinished.
    fn take_next(&self, draft: &mut PartialFiles<'_>) -> Result<()> {
        let start = thread_time();
        let key = &self.run_list.items[draft.next].key;
        let piece = draft.is_final.then(|| self.pieces.take(draft.next)).flatten();
        let area = |sheet: usize| &self.run_list.inputs.areas[sheet].area;
        if let Some((piece, run)) = piece.and_then(|piece| Piece::unpack(&piece, area)) {
            draft.files.join(&run, piece)?;
        } else if let Some(entry) = self.finished.get(key)? {
            let run = self.run_list.run(draft.next)?;
            draft.files.add(&mut run.finished(&entry.key, entry.outcome))?;
        }
        (draft.next, draft.seconds) = (draft.next + 1, draft.seconds + (thread_time() - start).as_secs_f64());
        Ok(())
    }

    /// Writes the result files from every journal in the folder. Shards take turns, so the last holds all their runs.
    pub fn publish(&mut self) -> Result<PublishedResults> {
        self.publish_while(|| true)?.ok_or(Error::Stopped)
    }

    /// Leaves the files as they were once they cease to be wanted, so that a job's end waits for no partial results.
    fn publish_while(&mut self, is_wanted: impl Fn() -> bool) -> Result<Option<PublishedResults>> {
        self.claim.map_or(Ok(()), Claim::check)?;
        let _turn = self.folder.turn("publish")?;
        self.finished.refresh()?;
        let (runs, all) = (self.count_finished(), self.run_list.items.len());
        let mut draft = self.draft.take_if(|_| runs == all).map_or_else(|| self.start(runs), Ok)?;
        let seconds_early = draft.seconds;
        while draft.next < all {
            if !is_wanted() {
                self.draft = (runs == all).then_some(draft).or(self.draft.take());
                return Ok(None);
            }
            self.take_next(&mut draft)?;
        }
        let (heading, seconds_on_runs) = (self.heading(runs), draft.seconds);
        Ok(Some(PublishedResults {
            failed: 0,
            summary: draft.files.commit()?,
            heading,
            runs,
            seconds_on_runs,
            seconds_early,
        }))
    }
}
