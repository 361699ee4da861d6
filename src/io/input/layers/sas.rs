//! SAS's `.sas7bdat`.

use std::ops::ControlFlow;

use sas7bdat::{CellValue, Dataset};

use super::damage::Parsed;
use super::layer::{Layer, Schema};
use super::sink::Sink;

struct Sas(Dataset, Schema);

pub fn is_sas(bytes: &[u8]) -> bool {
    bytes.strip_prefix(&[0; 12]).is_some_and(|rest| rest.starts_with(&[0xc2, 0xea, 0x81, 0x60]))
}

pub fn open(bytes: &[u8]) -> Parsed<Box<dyn Layer>> {
    let dataset = Dataset::from_bytes(bytes.to_vec())?;
    let names = dataset.columns().iter().map(|column| column.name.clone()).collect();
    Ok(Box::new(Sas(dataset, Schema { names, ..Schema::default() })))
}

impl Layer for Sas {
    fn schema(&self) -> &Schema {
        &self.1
    }

    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()> {
        let (mut goes_on, mut rows) = (Ok(true), 0);
        self.0.visit_rows(|row| {
            for &column in sink.columns {
                match row.get(column).unwrap_or(&CellValue::Null) {
                    CellValue::Null => sink.cells.empty(),
                    CellValue::Int32(number) => sink.cells.integer(*number),
                    CellValue::Int64(number) => sink.cells.integer(*number),
                    CellValue::Float64(number) => sink.cells.number(*number),
                    CellValue::Str(text) => sink.cells.text(text),
                    CellValue::Bytes(text) => sink.cells.text(&String::from_utf8_lossy(text)),
                    CellValue::Date(day) => sink.cells.day(day.unix_days().into()),
                    CellValue::DateTime(moment) => sink.cells.moment(moment.unix_seconds()),
                    CellValue::Time(clock) => sink.cells.clock(clock.seconds_since_midnight.into()),
                }
            }
            (goes_on, rows) = (sink.end_row(None), rows + 1);
            Ok(if matches!(goes_on, Ok(true)) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        if goes_on? && rows == 0 && self.0.metadata().row_count > 0 { Err("it is cut short".into()) } else { Ok(()) }
    }
}
