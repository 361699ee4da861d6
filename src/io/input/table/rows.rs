//! Goes through a table's rows, whether they are lines of text or come from a layer.

use csv::StringRecord;
use geo::Geometry;
use itertools::Itertools;

use super::dialect::{self, Lines, trimmed};
use super::{SAMPLE, Table, TableColumn, TableRow};
use crate::base::error::{Error, Faults, Result};
use crate::base::text::quoted;
use crate::io::input::layers::{CellBatch, Layer, Sink, parsed, point_of};
use crate::io::input::limits;
use crate::io::input::numbers::{self, DecimalMark};

/// Columns that may look like numbers and are not.
const LABELS: [&str; 12] = [
    "id",
    "name",
    "region",
    "demand",
    "hospital",
    "destination",
    "scenario",
    "time",
    "date",
    "position",
    "zip",
    "county",
];
/// Columns whose numbers count, even where a file gives them labels.
const AMOUNTS: [&str; 8] = ["iss", "weight", "population", "transport_min", "minutes", "helicopters", "lat", "lon"];
/// The cells that a layer's thread hands over at once.
const BATCH_CELLS: usize = 1 << 15;

/// Whether a row's first cell calls it a sum.
fn is_total(record: &StringRecord) -> bool {
    let label = record.iter().map(trimmed).find(|cell| !cell.is_empty()).unwrap_or_default().trim_end_matches(':');
    let first = label.split(' ').find(|word| !word.eq_ignore_ascii_case("grand")).unwrap_or_default();
    ["total", "totals", "sum"].iter().any(|word| word.eq_ignore_ascii_case(first))
}

/// Reads some of a layer's columns, among which may be the two of its shapes. `take` gets the cells of several rows at
/// once, one row after another, and says whether to go on.
fn read_layer(
    (file, layer, most_bytes): (&str, &dyn Layer, u64),
    (columns, amounts): (&[usize], &[usize]),
    batch: usize,
    mut take: impl FnMut(StringRecord) -> bool,
) -> Result<()> {
    let own = layer.schema().names.len();
    let (cells, axes) = columns.split_at(columns.partition_point(|&column| column < own));
    let last = parsed(file, || {
        let mut end_row = |cells: &mut CellBatch, shape: Option<Geometry>| {
            let point = shape.as_ref().and_then(point_of).unwrap_or([f64::NAN; 2]);
            axes.iter().for_each(|axis| cells.number(point[axis - own]));
            let is_full = cells.record.len() >= batch || cells.record.as_slice().len() >= 64 * BATCH_CELLS;
            !is_full || take(std::mem::take(&mut cells.record))
        };
        let mut sink = Sink::new(cells, !axes.is_empty(), most_bytes, &mut end_row);
        sink.amounts = amounts;
        layer.read(&mut sink).map(|()| sink.cells.record)
    })?;
    take(last);
    Ok(())
}

impl Table<'_> {
    /// The first cells of the column at an index. A fault in the file shows when its rows are read.
    pub fn sample(&self, index: usize) -> Vec<String> {
        self.sample_as(index, &[])
    }

    /// The first cells of a column that are numbers with labels: each label, with its number.
    fn labelled(&self, TableColumn { index, .. }: TableColumn) -> Vec<(String, String)> {
        if !self.layer.as_ref().is_some_and(|(layer, _)| layer.has_labels()) {
            return Vec::new();
        }
        self.sample(index)
            .into_iter()
            .zip(self.sample_as(index, &[index]))
            .filter(|(label, number)| label != number)
            .collect()
    }

    /// Reads a column of ids by its numbers, unless its labels are ids that were numbered from 0 or 1, as `encode` does.
    pub fn identify_by(&mut self, column: TableColumn) {
        let labelled = self.labelled(column);
        let is_encoded = labelled.iter().any(|(_, number)| ["0", "1"].contains(&&**number))
            && labelled.iter().all(|(label, _)| !label.contains(' '));
        self.unlabelled.extend((!is_encoded).then_some(column.index));
    }

    /// Reads a column that refers to another table by its numbers, if its labels are mostly not known there.
    pub fn refer(&mut self, column: TableColumn, is_known: impl Fn(&str) -> bool) {
        let labelled = self.labelled(column).into_iter().unique().collect_vec();
        let [labels, numbers] =
            [0, 1].map(|side| labelled.iter().filter(|(label, number)| is_known([label, number][side])).count());
        // Numbers from `encode` may look like ids by chance, so a label that is known counts for more.
        self.unlabelled.extend((2 * labels < numbers).then_some(column.index));
    }

    fn sample_as(&self, index: usize, amounts: &[usize]) -> Vec<String> {
        let Some((layer, most_bytes)) = &self.layer else {
            return self.first_rows().map(|row| row.get(index).map_or("", trimmed).to_owned()).collect();
        };
        let mut found = Vec::new();
        let _ = read_layer((&self.file, &**layer, *most_bytes), (&[index], amounts), SAMPLE, |cells| {
            found.extend(cells.iter().map(|cell| trimmed(cell).to_owned()));
            false
        });
        found
    }

    /// The job's decimal mark, or the one that the first rows show if they agree.
    fn mark(&self) -> Option<DecimalMark> {
        let numeric = self.used.iter().filter(|column| !LABELS.contains(&column.name)).take(100).collect_vec();
        let shown = |row: StringRecord| {
            let mark = |column: &&TableColumn| {
                let is_degrees = ["lat", "lon"].contains(&column.name) && self.reading.crs.is_none();
                numbers::mark_shown(trimmed(row.get(column.index)?), is_degrees)
            };
            numeric.iter().filter_map(mark).collect_vec()
        };
        self.reading.decimal.or_else(|| self.first_rows().flat_map(shown).all_equal_value().ok())
    }

    /// What is wrong with a row's shape, and its remedy. `lines` is the most lines that it can span.
    fn shape_fault(&self, record: &StringRecord, lines: u32) -> Option<(String, &'static str)> {
        let (width, separator) = (self.header().len(), char::from(self.header.separator));
        let is_like_a_row = |line: &str| self.is_like_a_row(line.split(separator));
        if lines > 1 && record.iter().any(|cell| cell.split(['\n', '\r']).skip(1).any(is_like_a_row)) {
            let cause = "a quote opens here, and takes in the rows after it";
            return Some((cause.into(), "close the quote, or remove it"));
        }
        if record.len() == 1 && width > 2 && !self.is_sheet {
            let cause = format!("one cell, where the header has {width}");
            return Some((cause, "delete the line if it is a note or a footer, and else give a cell for each column"));
        }
        if record.iter().skip(width).any(|cell| !trimmed(cell).is_empty()) || (record.len() < width && !self.is_sheet) {
            let remedy = "give a cell for each column, and put text that holds the separator in double quotes";
            return Some((format!("{} cells, where the header has {width}", record.len()), remedy));
        }
        if record.as_slice().len() <= limits::CELL_BYTES {
            return None;
        }
        let is_long =
            |column: &&TableColumn| record.get(column.index).is_some_and(|cell| cell.len() > limits::CELL_BYTES);
        let header = quoted(&self.header()[self.used.iter().find(is_long)?.index]);
        let cause = format!("the cell in column {header} is over the limit of {} bytes", limits::CELL_BYTES);
        Some((cause, "shorten it, and check for a quote that is not closed"))
    }

    /// Whether a row is within the limit on rows. The first that is not is noted.
    fn admits(&self, row: &mut TableRow<'_>, count: usize) -> bool {
        if count > self.most_rows {
            let cause = format!("the table is over the limit of {} rows", self.most_rows);
            row.refuse_row(cause, "keep only the rows that the study needs");
        }
        count <= self.most_rows
    }

    fn row<'r>(
        &'r self,
        record: &'r StringRecord,
        line: u32,
        mark: Option<DecimalMark>,
        faults: &'r mut Faults,
    ) -> TableRow<'r> {
        let is_private = ["demand", "scenarios", "matrix"].contains(&self.role);
        TableRow {
            file: &self.file,
            header: self.header(),
            mark,
            line,
            record,
            slots: &[],
            first: 0,
            rest: None,
            is_private,
            faults,
        }
    }

    /// Visits every row that is not blank or a last row of sums, then fails with the faults that the visits noted.
    pub fn each_row(mut self, visit: impl FnMut(&mut TableRow<'_>)) -> Result<()> {
        let mut faults = std::mem::take(&mut self.faults);
        match &self.layer {
            Some((layer, most_bytes)) => self.each_record((&self.file, &**layer, *most_bytes), &mut faults, visit)?,
            None => self.each_line(&mut faults, visit)?,
        }
        faults.check()
    }

    fn each_line(&self, faults: &mut Faults, mut visit: impl FnMut(&mut TableRow<'_>)) -> Result<()> {
        let (mark, start) = (self.mark(), self.header.span.1);
        let (mut reader, mut lines) = (dialect::reader(self.body(), self.header.separator), Lines::new(&self.text));
        let (mut record, mut next, mut rows) = (StringRecord::new(), lines.of_record_after(start), 0);
        while reader.read_record(&mut record).map_err(|cause| Error::unreadable(self.file.as_ref(), cause))? {
            let end = start + reader.position().byte() as usize;
            let line = std::mem::replace(&mut next, lines.of_record_after(end));
            if record.iter().all(|cell| trimmed(cell).is_empty()) {
                continue;
            }
            let mut row = TableRow { rest: self.text.get(end..), ..self.row(&record, line, mark, faults) };
            rows += 1;
            if (rows > 1 && row.is_last() && is_total(&record)) || !self.admits(&mut row, rows) {
                break;
            }
            match self.shape_fault(&record, next - line + u32::from(lines.is_done())) {
                Some((cause, remedy)) => row.refuse_row(cause, remedy),
                None => visit(&mut row),
            }
        }
        Ok(())
    }

    /// Another thread decodes the layer meanwhile. Its rows are numbered from 1.
    fn each_record(
        &self,
        source: (&str, &dyn Layer, u64),
        faults: &mut Faults,
        mut visit: impl FnMut(&mut TableRow<'_>),
    ) -> Result<()> {
        let columns = self.used.iter().map(|column| column.index).sorted_unstable().dedup().collect_vec();
        let slots = (0..self.header().len()).map(|index| columns.binary_search(&index).unwrap_or(0)).collect_vec();
        let is_amount = |name: &str| AMOUNTS.contains(&name) || name.ends_with("beds");
        let amounts = self.used.iter().filter(|column| is_amount(column.name)).map(|column| column.index);
        let amounts = amounts.chain(self.unlabelled.iter().copied()).collect_vec();
        let ((sender, batches), columns) = (std::sync::mpsc::sync_channel(4), (&*columns, &*amounts));
        std::thread::scope(|scope| {
            let decoder =
                scope.spawn(move || read_layer(source, columns, BATCH_CELLS, |cells| sender.send(cells).is_ok()));
            let mut rows = 0;
            'all: for cells in batches {
                for first in (0..cells.len()).step_by(columns.0.len().max(1)) {
                    rows += 1;
                    let line = rows as u32 + source.1.rows_above();
                    let mut row =
                        TableRow { slots: &slots, first, ..self.row(&cells, line, Some(DecimalMark::Point), faults) };
                    if !self.admits(&mut row, rows) {
                        break 'all;
                    }
                    match self.used.iter().find(|column| row.text(**column).len() > limits::CELL_BYTES) {
                        Some(long) => row.refuse(
                            long.secret(),
                            &format!("is over the limit of {} bytes", limits::CELL_BYTES),
                            "shorten it",
                        ),
                        None if self.used.iter().all(|column| row.text(*column).is_empty()) => {}
                        None => visit(&mut row),
                    }
                }
            }
            decoder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}
