//! The extension module under the Python package. It uses only goldenhour's public API, and passes results as JSON.

mod evaluator;
mod logs;
mod solving;
mod table;
mod value;

use std::ffi::OsString;
use std::path::PathBuf;

use goldenhour::{Results, Run};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::{Value, json};

use evaluator::Evaluator;
use solving::{Answer, in_background};

fn results(Results { runs, complete, notes, .. }: &Results) -> Value {
    json!({"runs": runs.iter().collect::<Vec<&Run>>(), "complete": complete, "notes": notes})
}

#[pyclass(frozen)]
struct Job(goldenhour::Job);

#[pymethods]
impl Job {
    #[new]
    fn new(
        path: PathBuf,
        job: &Bound<'_, PyAny>,
        files: Vec<(PathBuf, PyBackedBytes)>,
        overrides: Vec<String>,
        refresh: bool,
        overwrite: bool,
    ) -> PyResult<Self> {
        let job = match value::value_of(job)? {
            toml::Value::String(text) => goldenhour::Job::new(path, text),
            values => goldenhour::Job::from_values(path, &values)
                .map_err(|error| pyo3::exceptions::PyValueError::new_err(error.to_string()))?,
        };
        let job = overrides.into_iter().fold(job, goldenhour::Job::set);
        let job = files.into_iter().fold(job, |job, (path, bytes)| job.with_file(path, bytes.to_vec()));
        let job = if overwrite { job.overwrite() } else { job };
        Ok(Self(if refresh { job.refresh() } else { job }))
    }

    fn text(&self) -> &str {
        self.0.text()
    }

    fn check(&self, py: Python<'_>) -> PyResult<Answer> {
        in_background(py, None, |_| Ok((self.0.check()?.into(), Vec::new())))
    }

    fn evaluator(&self, py: Python<'_>, run: usize) -> PyResult<(Answer, Option<Evaluator>)> {
        let mut made = None;
        let answer =
            in_background(py, None, |_| Ok((evaluator::about(made.insert(self.0.evaluator(run)?)), Vec::new())))?;
        Ok((answer, made.map(Evaluator)))
    }

    fn solve(&self, py: Python<'_>, out: Option<PathBuf>, on_progress: Option<Bound<'_, PyAny>>) -> PyResult<Answer> {
        in_background(py, on_progress, |control| {
            let (found, report) = self.0.present(out.as_deref(), control)?;
            Ok((results(&found), vec![report.summary, report.page, report.sites]))
        })
    }
}

#[pyfunction]
fn read_results(py: Python<'_>, dir: PathBuf) -> PyResult<Answer> {
    in_background(py, None, |_| Ok((results(&Results::read(&dir)?), Vec::new())))
}

/// For the tests of what becomes of a panic.
#[pyfunction]
fn panic(py: Python<'_>) -> PyResult<Answer> {
    in_background(py, None, |_| panic!("a test asked for this"))
}

/// Only for a process that is the command, since it catches signals and may exit.
#[pyfunction]
fn command(py: Python<'_>, args: Vec<OsString>) -> u8 {
    py.detach(|| goldenhour::command(args))
}

/// Says how to start the command, for a solver's child process and for batch jobs.
#[pyfunction]
fn set_program(words: Vec<OsString>) {
    goldenhour::set_program(words);
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Job>()?;
    module.add_class::<Evaluator>()?;
    module.add_function(wrap_pyfunction!(set_program, module)?)?;
    module.add_function(wrap_pyfunction!(read_results, module)?)?;
    module.add_function(wrap_pyfunction!(value::written, module)?)?;
    module.add_function(wrap_pyfunction!(panic, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(table::table, module)?)
}
