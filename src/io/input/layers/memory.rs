//! A table that a library caller built.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Serialize;

use super::damage::Parsed;
use super::layer::{Layer, Schema};
use super::sink::Sink;
use crate::base::text::digest;

#[derive(Clone, Debug, Serialize)]
pub enum TypedCell {
    Text(String),
    Number(f64),
}

/// A row's cells, by column.
pub type TypedRow = BTreeMap<&'static str, TypedCell>;

pub struct RowsInMemory {
    schema: Schema,
    rows: Vec<TypedRow>,
}

impl RowsInMemory {
    pub fn new(rows: Vec<TypedRow>) -> Self {
        let columns = ["id", "lat", "lon"].into_iter().chain(rows.iter().flat_map(|row| row.keys().copied()));
        let names = columns.unique().map(str::to_owned).collect();
        Self { schema: Schema { names, ..Schema::default() }, rows }
    }

    pub fn digest(&self) -> String {
        digest(&bincode::serde::encode_to_vec(&self.rows, bincode::config::standard()).unwrap_or_default())
    }
}

impl Layer for RowsInMemory {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Its rows are numbered as under a header.
    fn rows_above(&self) -> u32 {
        1
    }

    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()> {
        for row in &self.rows {
            for &column in sink.columns {
                match row.get(&*self.schema.names[column]) {
                    Some(TypedCell::Text(text)) => sink.cells.text(text),
                    Some(&TypedCell::Number(number)) => sink.cells.number(number),
                    None => sink.cells.empty(),
                }
            }
            if !sink.end_row(None)? {
                break;
            }
        }
        Ok(())
    }
}
