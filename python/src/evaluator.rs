//! The batch evaluator. Arrays pass as bytes, in the machine's order, and Python has checked their shapes.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde_json::{Value, json};

#[pyclass(frozen)]
pub struct Evaluator(pub goldenhour::Evaluator);

/// What Python keeps of an evaluator from the start.
pub fn about(evaluator: &goldenhour::Evaluator) -> Value {
    let (hospitals, bases, minimises) = (evaluator.hospitals(), evaluator.bases(), evaluator.minimises());
    json!({"hospitals": hospitals, "bases": bases, "minimises": minimises, "today": evaluator.today(), "fleet": evaluator.fleet()})
}

fn bytes_of(numbers: Vec<f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_ne_bytes).collect()
}

#[pymethods]
impl Evaluator {
    /// The objectives, and whether each plan is feasible.
    fn score(
        &self,
        py: Python<'_>,
        kinds: PyBackedBytes,
        helicopters: Option<PyBackedBytes>,
    ) -> PyResult<(Vec<u8>, Vec<u8>)> {
        let fleets: Option<Vec<u32>> =
            helicopters.map(|bytes| bytes.as_chunks().0.iter().copied().map(u32::from_ne_bytes).collect());
        let scores = py
            .detach(|| self.0.score(&kinds, fleets.as_deref()))
            .map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
        Ok((bytes_of(scores.objective), scores.feasible.into_iter().map(u8::from).collect()))
    }

    /// The demand rows' ids, their patients, and whether those are severe.
    fn demand(&self) -> (Vec<&str>, (Vec<f64>, Vec<bool>)) {
        (self.0.demand(), self.0.patients())
    }

    fn minutes(&self, py: Python<'_>, journey: &str) -> Vec<u8> {
        py.detach(|| {
            bytes_of(match journey {
                "ground" => self.0.ground_minutes(),
                "air" => self.0.air_minutes(),
                _ => self.0.base_minutes(),
            })
        })
    }
}
