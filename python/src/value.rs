//! Python's plain values as those of a job.

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use toml::Value;

pub fn value_of(value: &Bound<'_, PyAny>) -> PyResult<Value> {
    if let Ok(table) = value.cast::<PyDict>() {
        let entries = table.iter().map(|(key, value)| Ok((key.extract()?, value_of(&value)?)));
        return entries.collect::<PyResult<_>>().map(Value::Table);
    }
    if let Ok(list) = value.cast::<PyList>() {
        return list.iter().map(|item| value_of(&item)).collect::<PyResult<_>>().map(Value::Array);
    }
    let whole = |_| value.extract().map(Value::Integer);
    let number = |_| value.extract().map(Value::Float);
    value.extract().map(Value::Boolean).or_else(whole).or_else(number).or_else(|_| value.extract().map(Value::String))
}

/// A value as a job's file has it.
#[pyfunction]
pub fn written(value: &Bound<'_, PyAny>) -> PyResult<String> {
    value_of(value).map(|value| value.to_string())
}
