//! `export` and `score`, which take one run of a job and solve nothing.

use std::path::PathBuf;

use clap::Args;

use super::args::JobArgs;
use crate::api::Evaluator;
use crate::base::error::{Error, Result};
use crate::base::text::{counted, spreadsheet_text};
use crate::io::input::{read_bytes, read_plan_table};
use crate::io::store::{Target, TempFile};
use crate::job::JobSource;
use crate::runner::{Matrices, RunList, SingleRun};

#[derive(Args)]
pub struct SingleArgs {
    #[command(flatten)]
    job: JobArgs,
    /// The file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The run whose settings to use, counted from 0; a job of several runs needs it
    #[arg(long, value_name = "N")]
    run: Option<usize>,
}

#[derive(Args)]
pub struct ScoreArgs {
    #[command(flatten)]
    single: SingleArgs,
    /// A table with a row for each plan, and a column for each site or lists of ids under `major`
    #[arg(long, value_name = "FILE")]
    plans: PathBuf,
}

impl SingleArgs {
    fn read(&self, is_scoring: bool, other_input: Option<&PathBuf>) -> Result<(RunList, SingleRun)> {
        let run_list = RunList::read(JobSource::read(&self.job.job, &self.job.overrides)?)?;
        if self.run.is_none() && run_list.items.len() > 1 {
            let cause = format!("the job has {}, and this takes one", counted(run_list.items.len(), "run"));
            return Err(Error::input(&run_list.job.name, cause, "say which with --run N, counted from 0"));
        }
        let inputs = run_list
            .inputs
            .files()
            .map(|(path, _)| path)
            .chain([&self.job.job].into_iter().chain(other_input).cloned());
        if inputs
            .filter_map(|path| path.canonicalize().ok())
            .any(|path| self.out.canonicalize().is_ok_and(|out| out == path))
        {
            return Err(Error::input(self.out.display(), "this file is one of the inputs", "give --out another name"));
        }
        let run = SingleRun::new(&run_list, self.run.unwrap_or(0), is_scoring, &mut Matrices::default())?;
        Ok((run_list, run))
    }
}

pub fn export(args: &SingleArgs) -> Result<String> {
    let (run_list, run) = args.read(false, None)?;
    let said = run.export(&run_list.job.name, &args.out, run_list.inputs.readers(&args.out))?;
    Ok(run_list.notes.iter().fold(said, |text, note| text + note + "\n"))
}

pub fn score(ScoreArgs { single, plans }: &ScoreArgs) -> Result<String> {
    let (run_list, run) = single.read(true, Some(plans))?;
    let table = read_plan_table(plans, &read_bytes(plans)?, run.area())?;
    let scores = Evaluator::new(run).score(&table.kinds, Some(&table.helicopters))?;
    let mut file = TempFile::new(&Target::new(&single.out, run_list.inputs.readers(&single.out)))?;
    file.write_rows([["plan", "objective", "feasible"]])?;
    let row = |(name, objective, feasible): (String, &f64, &bool)| {
        [
            spreadsheet_text(name),
            if objective.is_nan() { String::new() } else { objective.to_string() },
            feasible.to_string(),
        ]
    };
    file.write_rows(itertools::izip!(table.names, &scores.objective, &scores.feasible).map(row))?;
    file.commit()?;
    let (all, feasible) = (counted(scores.feasible.len(), "plan"), scores.feasible.iter().filter(|&&it| it).count());
    let said =
        format!("Scored {all}, of which {feasible} meet every limit. The scores are in {}.\n", single.out.display());
    Ok(run_list.notes.iter().fold(said, |text, note| text + note + "\n"))
}
