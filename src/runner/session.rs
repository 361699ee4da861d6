//! One start of a job in its folder, from reading it to publishing its results.

use std::path::PathBuf;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::checkpointer::{Checkpointer, Slot};
use super::control::{Ending, supervise};
use super::dispatch::Dispatcher;
use super::host::{Event, Host};
use super::inputs::Inputs;
use super::matrices::{self, Matrices, MatrixIndex};
use super::memory::Memory;
use super::messages::{Halt, Order, Post};
use super::result_writer::{self, Published, Publisher};
use super::run_list::RunList;
use super::timing::{RankTime, Timing, time_collective};
use super::worker::Worker;
use super::{record, resume, routing, stale};
use crate::algorithms::team::{Traffic, time_waited};
use crate::base::error::{Error, Result};
use crate::base::text::counted;
use crate::io::store::journal::Finished;
use crate::io::store::{Claim, Folder, Lease, Shard, checkpoint, write_atomically};
use crate::job::{Job, JobSource};
use crate::numerics::simd::Isa;
use crate::report::published;

/// How long a stopping job spends on bringing its result files up to date. Its work is saved either way.
const PUBLISHING_ON_STOP: Duration = Duration::from_millis(600);

/// How to run a job. Nothing here can change an answer.
#[derive(Clone, Debug)]
pub struct Options {
    pub out: PathBuf,
    pub overwrite: bool,
    /// Whether to solve stale runs again.
    pub refresh: bool,
    pub shard: Option<Shard>,
    pub checkpoint_period: Duration,
    pub profile: bool,
}

/// Takes this rank's part in a job. Only rank 0 reads the job from `source`, and only it is given the results.
pub fn run(
    host: &dyn Host,
    source: impl FnOnce() -> Result<JobSource>,
    options: &Options,
) -> Result<Option<Published>> {
    let session =
        Session { host, options, folder: Folder::new(&options.out), slot: Slot::default(), began: Instant::now() };
    if host.world().rank() == 0 { session.lead(source()).map(Some) } else { session.follow().map(|()| None) }
}

struct Session<'a> {
    host: &'a dyn Host,
    options: &'a Options,
    folder: Folder,
    slot: Slot,
    began: Instant,
}

/// A job that is ready to start in its folder.
struct Prepared {
    run_list: RunList,
    finished: Finished,
    matrix_index: MatrixIndex,
    /// Held until every rank has mapped the matrices.
    start_leases: Vec<Lease>,
    claim: Claim,
}

impl Session<'_> {
    /// Nothing stored is touched until all the input has proved good.
    fn prepare(&self, source: JobSource) -> Result<Prepared> {
        let (folder, options) = (&self.folder, self.options);
        Isa::chosen()?;
        let mut run_list = RunList::read(source)?;
        Memory::estimate(&run_list)?.check_fit(&run_list, self.host.ranks_on_node())?;
        folder.create()?;
        resume::check_inputs_are_not_outputs(folder, &run_list)?;
        let is_same_job = || Ok(record::read_digest(folder)? == Some(run_list.digest()));
        let (claim, turn) = folder.claim(options.shard, is_same_job)?;
        let mut finished = (!options.overwrite).then(|| Finished::read(folder)).transpose()?;
        finished.iter().try_for_each(|finished| resume::check_folder(folder, &run_list, finished))?;
        if claim.is_alone {
            folder.remove_temp_files();
        }
        let (matrix_index, mut start_leases) = matrices::store(&run_list, folder, self.host)?;
        start_leases.push(turn);
        run_list.notes.extend(matrix_index.cautions.iter().cloned());
        if options.overwrite {
            folder.clear(published(folder))?;
        }
        let mut finished = finished.take().map_or_else(|| Finished::read(folder), Ok)?;
        if options.refresh {
            stale::forget_stale(&run_list, &mut finished)?;
        }
        record::write(folder, &run_list)?;
        Ok(Prepared { run_list, finished, matrix_index, start_leases, claim })
    }

    /// Passes on to the host an error that other ranks or threads may be waiting behind.
    fn fatal(&self, error: Error) -> Error {
        self.host.fail(error);
        Error::Stopped
    }

    /// Maps the matrices, and waits until every rank has.
    fn map_matrices(&self, matrix_index: MatrixIndex, job: &Job, inputs: &Inputs) -> Result<(Matrices, Option<f64>)> {
        let matrices = Matrices::map(matrix_index, job, inputs).map_err(|error| self.fatal(error))?;
        self.host.world().all_gather(&());
        Ok((matrices, self.options.profile.then(|| time_collective(self.host.world()))))
    }

    /// The body of the worker thread.
    fn work(&self, job: &Job, inputs: &Inputs, matrices: &Matrices) -> RankTime {
        let (host, store, start) = (self.host, Some((&self.folder, &self.slot)), Instant::now());
        match Isa::chosen() {
            Ok(isa) => Worker { host, job, inputs, matrices, store, isa, is_profiled: self.options.profile }.work(),
            Err(error) => host.fail(error),
        }
        let waiting = time_waited().as_secs_f64();
        RankTime {
            compute: start.elapsed().as_secs_f64() - waiting,
            waiting,
            traffic: Traffic::so_far(),
            ..RankTime::default()
        }
    }

    fn gather_times(&self, worker: thread::ScopedJoinHandle<'_, RankTime>, saver: &Checkpointer<'_>) -> Vec<RankTime> {
        let time = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        self.host.world().all_gather(&RankTime { checkpoints: saver.time_saving.as_secs_f64(), ..time })
    }

    /// Ends a job that has saved its work. Unless the host exits, the worker is told to rest after its step.
    fn stop(&self) -> Error {
        self.host.notify(Event::Stopped);
        Post::new(self.host.world()).orders.send(self.host.world().rank(), &Order::Rest);
        Error::Stopped
    }

    fn follow(&self) -> Result<()> {
        routing::help(self.host);
        let briefing: Option<(JobSource, Inputs, MatrixIndex)> = self.host.world().hear();
        let Some((source, inputs, matrix_index)) = briefing else { return Ok(()) };
        let job = Job::parse(&source).map_err(|error| self.fatal(error))?;
        let (matrices, _) = self.map_matrices(matrix_index, &job, &inputs)?;
        let main = thread::current();
        thread::scope(|scope| {
            let worker = scope.spawn(|| (self.work(&job, &inputs, &matrices), main.unpark()).0);
            let mut checkpointer = Checkpointer::new(&self.slot, &self.folder, self.options.checkpoint_period);
            if supervise(self.host, &worker, &mut checkpointer, None) == Ending::Stopped {
                return Err(self.stop());
            }
            self.gather_times(worker, &checkpointer);
            Ok(())
        })
    }

    fn lead(&self, source: Result<JobSource>) -> Result<Published> {
        let (host, world, folder, threads) = (self.host, self.host.world(), &self.folder, rayon::current_num_threads());
        let prepared = source.and_then(|source| self.prepare(source));
        // There are no more searches for the other ranks to help with.
        world.tell(&None::<()>);
        let Prepared { run_list, finished, mut matrix_index, start_leases, claim } =
            prepared.inspect_err(|_| world.tell(&None::<()>))?;
        let roads = std::mem::take(&mut matrix_index.roads);
        world.tell(&Some((&run_list.source, &run_list.inputs, &matrix_index)));
        let (matrices, collective) = self.map_matrices(matrix_index, &run_list.job, &run_list.inputs)?;
        drop(start_leases);
        let pending = resume::pending(&run_list, &finished, self.options.shard);
        let stored = if finished.count() > 0 { format!(" ({} stored)", finished.count()) } else { String::new() };
        tracing::info!(
            "{} to solve{stored}, on {} of {}",
            counted(pending.len(), "run"),
            counted(world.size(), "rank"),
            counted(threads, "thread")
        );

        let (lines, journal) = mpsc::sync_channel(result_writer::MOST_UNWRITTEN);
        let (alive, publishing) = mpsc::channel();
        let (run_list, claim, solving) = (&run_list, &claim, Instant::now());
        let mut dispatcher =
            Dispatcher::new(run_list, world, threads, &pending, &finished, lines).map_err(|error| self.fatal(error))?;
        drop(pending);
        thread::scope(|scope| {
            let worker = scope.spawn(|| self.work(&run_list.job, &run_list.inputs, &matrices));
            let result_writer = scope
                .spawn(move || result_writer::keep_journal(folder, &journal).unwrap_or_else(|error| host.fail(error)));
            let publisher = scope.spawn(move || {
                let mut publisher = Publisher::new(run_list, (folder, claim), finished, roads);
                publisher
                    .keep_publishing(&publishing, self.options.shard.is_none())
                    .map_err(|error| self.fatal(error))?;
                publisher.publish().map(|published| (published, publisher.finished))
            });
            let mut checkpointer = Checkpointer::new(&self.slot, folder, self.options.checkpoint_period);
            let ending = supervise(host, &worker, &mut checkpointer, Some(&mut dispatcher));
            let (runs, dispatching, profiles) = dispatcher.close();
            let _ = result_writer.join();
            drop(alive);
            if ending == Ending::Stopped {
                let stopping = Instant::now();
                while !publisher.is_finished() && stopping.elapsed() < PUBLISHING_ON_STOP {
                    thread::sleep(Duration::from_millis(2));
                }
                host.notify(Event::Saved);
                (1..world.size()).for_each(|rank| Post::new(world).halts.send(rank, &Halt::Exit));
                return Err(self.stop());
            }
            host.notify(Event::Unsaved(false));
            let (solving, ranks) = (solving.elapsed().as_secs_f64(), self.gather_times(worker, &checkpointer));
            let timing = Timing {
                format: Timing::FORMAT,
                threads,
                runs,
                solving,
                dispatching,
                collective,
                ranks,
                profiles,
                ..Timing::default()
            };
            let (published, finished) = publisher.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            self.conclude(&published, &finished, timing).map(|()| published)
        })
    }

    /// Removes the checkpoints of finished runs, and writes the timings.
    fn conclude(&self, published: &Published, finished: &Finished, mut timing: Timing) -> Result<()> {
        let folder = &self.folder;
        checkpoint::keys(folder)
            .iter()
            .filter(|key| finished.contains(key))
            .for_each(|key| checkpoint::remove(folder, key));
        if timing.runs > 0 {
            (timing.wall, timing.publishing) = (self.began.elapsed().as_secs_f64(), published.seconds_on_runs);
            timing.publishing_early = published.seconds_early;
            // While rank 0 reads and writes, the others wait for it.
            let outside = timing.wall - timing.solving;
            timing.ranks[0].io = outside;
            timing.ranks[1..].iter_mut().for_each(|rank| rank.waiting += outside);
            write_atomically(&folder.file(Folder::TIMING), &serde_json::to_vec(&timing).unwrap_or_default())?;
        }
        Ok(())
    }
}
