//! One run of a job, outside any folder: to score many plans under its settings, or to write its program.

use std::path::Path;
use std::sync::Arc;

use super::prepare::inputs::LoadedArea;
use super::prepare::matrices::Matrices;
use super::prepare::run_list::RunList;
use crate::area::{Area, Journey, Matrix, Speeds, Travel};
use crate::base::error::{Error, Result};
use crate::base::text::counted;
use crate::io::store::{Readers, new_file, parent};
use crate::numerics::simd::Isa;
use crate::planning::districts::is_vast;
use crate::planning::{Model, Problem, StudyData};

pub struct SingleRun {
    pub model: &'static Model,
    pub problem: Box<dyn Problem>,
    loaded: Arc<LoadedArea>,
    travel: Travel,
    seed: u64,
    days: f64,
    speeds: Speeds,
    isa: Isa,
}

impl SingleRun {
    /// With `is_scoring` its limits are those of `evaluate`. It uses any of `matrices` that it needs, and leaves its own there.
    pub fn new(run_list: &RunList, index: usize, is_scoring: bool, matrices: &mut Matrices) -> Result<Self> {
        if index >= run_list.items.len() {
            let cause = format!("there is no run {index}; the job has {}", counted(run_list.items.len(), "run"));
            return Err(Error::input(&run_list.job.name, cause, "count the runs from 0"));
        }
        let mut run = run_list.run(index)?;
        if is_scoring {
            run.problem = run.for_scoring();
        }
        matrices.complete_for(&run)?;
        let (travel, loaded) = (matrices.of(&run), run_list.inputs.areas[&run.sources.area].clone());
        let StudyData { seed, days, speeds, isa, .. } = run.study(&travel, Isa::chosen()?);
        let (model, problem) = (run.model, run.problem);
        Ok(Self { model, problem, loaded, travel, seed, days, speeds, isa })
    }

    pub fn area(&self) -> &Area {
        &self.loaded.area
    }

    pub fn study(&self) -> StudyData<'_> {
        let &Self { seed, days, speeds, isa, .. } = self;
        StudyData { area: self.area(), travel: &self.travel, seed, days, speeds, isa, starts: &[], start: None }
    }

    /// The run's own times, or an estimate of those that its model does not read.
    pub fn matrix(&self, journey: Journey) -> Matrix {
        match (self.problem.journeys().contains(&journey), journey) {
            (true, Journey::Drive) => self.travel.drive.clone(),
            (true, Journey::Flight) => self.travel.flight.clone(),
            (true, Journey::Approach) => self.travel.approach.clone(),
            _ => Matrix::estimate(self.area(), journey, self.speeds),
        }
    }

    /// Writes the model's program to a file, and says what that holds.
    pub fn export(&self, job: &str, out: &Path, readers: Readers) -> Result<String> {
        let ending = out.extension().map(|ending| format!(".{}", ending.display()).to_lowercase()).unwrap_or_default();
        if ![".mps", ".lp"].contains(&&*ending) {
            return Err(Error::input(
                out.display(),
                "the name does not say which format to write",
                "end it in .mps or .lp",
            ));
        }
        if is_vast(self.area()) {
            return Err(Error::input(
                job,
                "the program would be too large for any solver",
                "export a smaller area, such as one state",
            ));
        }
        let Some(program) = self.problem.program(self.study()) else {
            let cause = format!("`{}` has no compact mixed-integer program", self.model.name);
            return Err(Error::input(job, cause, "score the plans of your own solver with `goldenhour score`"));
        };
        let file =
            new_file(parent(out), ".program", &ending, readers).map_err(|cause| Error::unwritable(out, cause))?;
        if !program.write(file.path()) {
            return Err(Error::Failed(format!("{}: HiGHS could not write the program", out.display())));
        }
        file.persist(out).map_err(|cause| Error::unwritable(out, cause.error))?;
        let (columns, way) = (&program.program.columns, if program.is_maximised { "maximum" } else { "minimum" });
        Ok(format!(
            "Wrote {}: {}, {} of them integer, and {}. Its {way} is the objective of `{}`.\n",
            out.display(),
            counted(columns.len(), "column"),
            columns.iter().filter(|column| column.is_integer).count(),
            counted(program.program.rows.len(), "row"),
            self.model.name
        ))
    }
}
