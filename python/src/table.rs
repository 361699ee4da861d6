//! A frame's columns as CSV, which then passes through the same reader as a file does.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::PyBytes;

/// The greatest size up to which a double holds every whole number.
const WHOLE: f64 = 9e15;

#[derive(FromPyObject)]
pub enum Column {
    /// Doubles in the machine's byte order. NaN is an empty cell.
    Numbers(PyBackedBytes),
    Texts(Vec<PyBackedStr>),
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(bytes) => bytes.len() / 8,
            Self::Texts(texts) => texts.len(),
        }
    }

    fn write(&self, row: usize, table: &mut csv::Writer<Vec<u8>>) -> csv::Result<()> {
        match self {
            Self::Texts(texts) => table.write_field(texts[row].as_bytes()),
            Self::Numbers(bytes) => match f64::from_ne_bytes(bytes.as_chunks().0[row]) {
                number if number.is_nan() => table.write_field(""),
                // An id or a level that pandas has made a float reads as it was.
                number if number.fract() == 0.0 && number.abs() < WHOLE => {
                    table.write_field(itoa::Buffer::new().format(number as i64))
                }
                number => table.write_field(ryu::Buffer::new().format(number)),
            },
        }
    }
}

#[pyfunction]
pub fn table(py: Python<'_>, header: Vec<String>, columns: Vec<Column>) -> PyResult<Bound<'_, PyBytes>> {
    let write = || {
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(&header)?;
        for row in 0..columns.iter().map(Column::len).min().unwrap_or(0) {
            columns.iter().try_for_each(|column| column.write(row, &mut table))?;
            table.write_record(None::<&[u8]>)?;
        }
        table.into_inner().map_err(|cause| csv::Error::from(cause.into_error()))
    };
    py.detach(write).map(|bytes| PyBytes::new(py, &bytes)).map_err(|cause| PyValueError::new_err(cause.to_string()))
}
