//! One table of a file, and the choice among several.

use std::path::Path;

use super::damage::Parsed;
use super::sink::Sink;
use crate::base::error::{Error, Result};
use crate::base::text::{quoted, some_of};
use crate::io::input::reading::Reading;

#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub names: Vec<String>,
    pub has_shapes: bool,
    /// The file's descriptions of its coordinate system, the best first. There is none if it does not say.
    pub crs: Vec<String>,
    /// The length at which the format cuts a column's name, if it does.
    pub longest_name: Option<usize>,
}

/// One table of a file.
pub trait Layer: Send + Sync {
    fn schema(&self) -> &Schema;

    /// Whether its numbers may have labels.
    fn has_labels(&self) -> bool {
        false
    }

    /// The rows that messages count before its first.
    fn rows_above(&self) -> u32 {
        0
    }

    /// Gives each row's cells in the sink's columns, and then ends the row, until the sink wants no more.
    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()>;
}

/// What is needed to choose among the layers of a file.
pub struct WantedLayer<'a> {
    pub path: &'a Path,
    pub table: &'a str,
    pub reading: &'a Reading,
    /// How well a layer fits the table; 0 if not at all.
    pub fit: &'a dyn Fn(&Schema) -> usize,
}

pub type Named = (String, Box<dyn Layer>);

impl WantedLayer<'_> {
    /// The layer that the job names, or that is named after the table, or else the one that fits best.
    pub fn choose(&self, mut layers: Vec<Named>) -> Result<Box<dyn Layer>> {
        let (file, table) = (self.path.display(), self.table);
        let named = |name: &str| layers.iter().position(|layer| layer.0.eq_ignore_ascii_case(name.trim()));
        let list = |some: &[usize]| some_of(&some.iter().map(|&at| quoted(&layers[at].0)).collect::<Vec<_>>(), 20);
        let all: Vec<usize> = (0..layers.len()).collect();
        let asked = self.reading.sheet_of(table).filter(|_| layers.iter().any(|layer| !layer.0.is_empty()));
        let fits: Vec<usize> = layers.iter().map(|layer| (self.fit)(layer.1.schema())).collect();
        let fittest = all.iter().copied().max_by_key(|&at| fits[at]).unwrap_or(0);
        // A layer with nearly all of the same columns is another part of the same table, such as another year's.
        let is_rival = |at: usize| {
            let [own, other] = [fittest, at].map(|at| &layers[at].1.schema().names);
            let shared = own.iter().filter(|name| other.contains(name)).count();
            fits[at] == fits[fittest] || (shared + 1 >= own.len() && shared == other.len() && shared > 1)
        };
        let best: Vec<usize> = all.iter().copied().filter(|&at| is_rival(at)).collect();
        let chosen = match (asked, named(table), &best[..]) {
            (Some(name), ..) => named(name).ok_or_else(|| {
                let remedy = format!("set `area.sheets.{table}` to one of {}", list(&all));
                Error::input(&file, format!("no layer is named {}", quoted(name)), remedy)
            })?,
            (_, Some(at), _) | (_, _, &[at]) => at,
            (.., []) => return Err(Error::input(file, "the file holds no table", "export the layer again")),
            _ => {
                let remedy =
                    format!("export one of them alone{}", self.reading.or_set(&format!("area.sheets.{table}")));
                return Err(Error::input(file, format!("the layers {} could each be the table", list(&best)), remedy));
            }
        };
        Ok(layers.swap_remove(chosen).1)
    }
}
