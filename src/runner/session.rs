//! One start of a job, from reading it to the exit status.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::checkpointer::{Checkpointer, Slot};
use super::control::{self, Ending, supervise};
use super::dispatch::Dispatcher;
use super::inputs::Inputs;
use super::matrices::{self, Matrices, MatrixIndex};
use super::memory::Memory;
use super::messages::{Halt, Post};
use super::result_writer::{self, Publisher};
use super::run_list::RunList;
use super::timing::{RankTime, Timing, time_collective};
use super::worker::Worker;
use super::{NO_PLAN, Options, record, resume};
use crate::base::error::{Error, Result};
use crate::base::text::counted;
use crate::cli::terminal;
use crate::io::store::journal::Finished;
use crate::io::store::{Claim, Folder, Lock, checkpoint, write_atomically};
use crate::job::{Job, JobSource};
use crate::numerics::simd::Isa;
use crate::runner::cluster::{self, Cluster, STOPPED};

/// How long a stopping job spends on bringing its result files up to date. Its work is saved either way.
const PUBLISHING_ON_STOP: Duration = Duration::from_millis(600);

/// What the other ranks need from rank 0, or the status to exit with.
type Briefing<S, I, M> = Result<(S, I, M), u8>;

/// Runs the job on this rank, and exits.
pub fn run(cluster: &Cluster, options: &Options) -> ! {
    let session =
        Session { cluster, options, folder: Folder::new(&options.out), slot: Slot::default(), began: Instant::now() };
    if cluster.is_root() { session.lead() } else { session.follow() }
}

struct Session<'a> {
    cluster: &'a Cluster,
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
    start_locks: Vec<Lock>,
    _claim: Claim,
}

impl Session<'_> {
    /// Nothing stored is touched until all the input has proved good.
    fn prepare(&self) -> Result<Prepared> {
        let (folder, options) = (&self.folder, self.options);
        Isa::chosen()?;
        let mut run_list = RunList::read(JobSource::read(&options.job, &options.overrides)?)?;
        Memory::estimate(&run_list)?.check_fit(&run_list, self.cluster.cores.neighbours)?;
        folder.create()?;
        resume::check_inputs_are_not_outputs(folder, &run_list)?;
        let turn = folder.turn("start")?;
        let claim = folder.claim(options.shard)?;
        if !claim.is_alone && record::read_digest(folder)? != Some(run_list.digest()) {
            let remedy = "give every shard the same job and --set, or choose another --out";
            return Err(Error::input(
                folder.dir().display(),
                "a shard of another job is running in this folder",
                remedy,
            ));
        }
        let mut finished = (!options.overwrite).then(|| Finished::read(folder)).transpose()?;
        finished.iter().try_for_each(|finished| resume::check_folder(folder, &run_list, finished))?;
        if claim.is_alone {
            folder.sweep_up();
        }
        let (matrix_index, mut start_locks) = matrices::store(&run_list, folder)?;
        start_locks.push(turn);
        run_list.notes.extend(matrix_index.cautions.iter().cloned());
        if options.overwrite {
            folder.clear()?;
        }
        let finished = finished.take().map_or_else(|| Finished::read(folder), Ok)?;
        record::write(folder, &run_list)?;
        Ok(Prepared { run_list, finished, matrix_index, start_locks, _claim: claim })
    }

    /// Maps the matrices, and waits until every rank has.
    fn map_matrices(&self, matrix_index: MatrixIndex, job: &Job, inputs: &Inputs) -> (Matrices, Option<f64>) {
        let matrices = Matrices::map(matrix_index, job, inputs).unwrap_or_else(|error| cluster::abort(&error));
        self.cluster.world.all_gather(&());
        (matrices, self.options.profile.then(|| time_collective(&self.cluster.world)))
    }

    /// The body of the worker thread.
    fn work(&self, job: &Job, inputs: &Inputs, matrices: &Matrices) -> RankTime {
        let (world, start) = (&self.cluster.world, Instant::now());
        let isa = Isa::chosen().unwrap_or_else(|error| cluster::abort(&error));
        Worker {
            world,
            job,
            inputs,
            matrices,
            folder: &self.folder,
            slot: &self.slot,
            isa,
            is_profiled: self.options.profile,
        }
        .work();
        let waiting = crate::algorithms::team::time_waited().as_secs_f64();
        RankTime { compute: start.elapsed().as_secs_f64() - waiting, waiting, ..RankTime::default() }
    }

    fn gather_times(
        &self,
        worker: thread::ScopedJoinHandle<'_, RankTime>,
        checkpointer: &Checkpointer<'_>,
    ) -> Vec<RankTime> {
        let time =
            RankTime { checkpoints: checkpointer.time_saving.as_secs_f64(), ..worker.join().unwrap_or_default() };
        self.cluster.world.all_gather(&time)
    }

    fn follow(&self) -> ! {
        let world = &self.cluster.world;
        let briefing: Briefing<JobSource, Inputs, MatrixIndex> = world.hear();
        let (source, inputs, matrix_index) = briefing.unwrap_or_else(|status| self.cluster.exit(status));
        let job = Job::parse(&source).unwrap_or_else(|error| cluster::abort(&error));
        let (matrices, _) = self.map_matrices(matrix_index, &job, &inputs);
        let main = thread::current();
        thread::scope(|scope| {
            let worker = scope.spawn(|| (self.work(&job, &inputs, &matrices), main.unpark()).0);
            let mut checkpointer = Checkpointer::new(&self.slot, &self.folder, self.options.checkpoint_period);
            if supervise(world, &worker, &mut checkpointer, None) == Ending::Stopped {
                self.cluster.exit(STOPPED);
            }
            self.gather_times(worker, &checkpointer);
            self.cluster.exit(world.hear())
        })
    }

    fn lead(&self) -> ! {
        let (world, cores, folder) = (&self.cluster.world, &self.cluster.cores, &self.folder);
        let Prepared { run_list, finished, matrix_index, start_locks, _claim } =
            self.prepare().unwrap_or_else(|error| {
                let status = terminal::fail(&error);
                world.tell(&Briefing::<(), (), ()>::Err(status));
                self.cluster.exit(status)
            });
        world.tell(&Briefing::Ok((&run_list.source, &run_list.inputs, &matrix_index)));
        let (matrices, collective) = self.map_matrices(matrix_index, &run_list.job, &run_list.inputs);
        drop(start_locks);
        cores.warning().inspect(|warning| tracing::warn!("{warning}"));
        let pending = resume::pending(&run_list, &finished, self.options.shard);
        let stored = if finished.count() > 0 { format!(" ({} stored)", finished.count()) } else { String::new() };
        tracing::info!(
            "{} to solve{stored}, on {} of {}",
            counted(pending.len(), "run"),
            counted(world.size(), "rank"),
            counted(cores.threads, "thread")
        );

        let (lines, journal) = mpsc::channel();
        let (alive, publishing) = mpsc::channel();
        let (run_list, solving) = (&run_list, Instant::now());
        thread::scope(|scope| {
            let worker = scope.spawn(|| self.work(&run_list.job, &run_list.inputs, &matrices));
            let result_writer = scope.spawn(move || result_writer::keep_journal(folder, &journal));
            let mut dispatcher = Dispatcher::new(run_list, world, cores.threads, &pending, &finished, lines)
                .unwrap_or_else(|error| cluster::abort(&error));
            let publisher = scope.spawn(move || {
                let mut publisher = Publisher::new(run_list, folder, finished);
                publisher.keep_publishing(&publishing);
                publisher.publish().map(|published| (published, publisher.finished))
            });
            let mut checkpointer = Checkpointer::new(&self.slot, folder, self.options.checkpoint_period);
            let ending = supervise(world, &worker, &mut checkpointer, Some(&mut dispatcher));
            let (runs, dispatching, profiles) = dispatcher.close();
            let _ = result_writer.join();
            drop(alive);
            if ending == Ending::Stopped {
                let stopping = Instant::now();
                while !publisher.is_finished() && stopping.elapsed() < PUBLISHING_ON_STOP {
                    thread::sleep(Duration::from_millis(2));
                }
                terminal::say(format_args!(
                    "Stopped early, with the work saved in {}. Run the same command to resume.\n",
                    folder.dir().display()
                ));
                (1..world.size()).for_each(|rank| Post::new(world).halts.send(rank, &Halt::Exit));
                self.cluster.exit(STOPPED);
            }
            control::all_is_saved();
            let (solving, ranks) = (solving.elapsed().as_secs_f64(), self.gather_times(worker, &checkpointer));
            let timing = Timing {
                format: Timing::FORMAT,
                threads: cores.threads,
                runs,
                solving,
                dispatching,
                collective,
                ranks,
                profiles,
                ..Timing::default()
            };
            let published =
                publisher.join().unwrap_or_else(|_| Err(Error::Failed("the results were not written".into())));
            let status = published.and_then(|(published, finished)| self.conclude(&published, &finished, timing));
            let status = status.unwrap_or_else(|error| terminal::fail(&error));
            world.tell(&status);
            self.cluster.exit(status)
        })
    }

    /// Tidies up, prints the summary, and gives the exit status.
    fn conclude(&self, published: &result_writer::Published, finished: &Finished, mut timing: Timing) -> Result<u8> {
        let folder = &self.folder;
        checkpoint::keys(folder)
            .iter()
            .filter(|key| finished.contains(key))
            .for_each(|key| checkpoint::remove(folder, key));
        if timing.runs > 0 {
            (timing.wall, timing.publishing) = (self.began.elapsed().as_secs_f64(), published.seconds_on_runs);
            // While rank 0 reads and writes, the others wait for it.
            let outside = timing.wall - timing.solving;
            timing.ranks[0].io = outside;
            timing.ranks[1..].iter_mut().for_each(|rank| rank.waiting += outside);
            write_atomically(&folder.file(Folder::TIMING), &serde_json::to_vec(&timing).unwrap_or_default())?;
        }
        let result_writer::Published { summary, heading, runs, .. } = published;
        let notes: String = heading.notes.iter().map(|note| format!("{note}\n")).collect();
        let left = if heading.complete {
            String::new()
        } else {
            format!(" They hold {runs} of {} runs; other shards have the rest.", heading.total_runs)
        };
        terminal::say(format_args!(
            "{summary}\n{notes}Results are in {}.{left} For maps and charts, open {}\n",
            folder.dir().display(),
            folder.file(Folder::REPORT).display()
        ));
        Ok(if heading.complete && !summary.has_a_plan() { NO_PLAN } else { 0 })
    }
}
