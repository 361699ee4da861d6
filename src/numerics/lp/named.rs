//! A program for another solver to read, with a name for each column and row.

use std::collections::HashMap;
use std::ffi::CString;
use std::path::Path;

use super::program::{Column, Program, Row};
use super::session::Session;
use crate::base::deadline::Deadline;

/// Some readers take no longer name.
const LONGEST_NAME: usize = 200;

#[derive(Default)]
pub struct NamedProgram {
    pub program: Program,
    pub is_maximised: bool,
    /// Those of the columns, and those of the rows.
    names: [Vec<CString>; 2],
    uses: HashMap<String, usize>,
}

impl NamedProgram {
    pub fn minimising() -> Self {
        Self::default()
    }

    pub fn maximising() -> Self {
        Self { is_maximised: true, ..Self::default() }
    }

    /// A name that both formats allow. One that is taken gets a number, after a dot, which no other name has.
    fn name(&mut self, wanted: &str) -> CString {
        let plain = wanted.chars().take(LONGEST_NAME).map(|it| if it.is_ascii_alphanumeric() { it } else { '_' });
        let name: String = plain.collect();
        let uses = self.uses.entry(name.clone()).and_modify(|uses| *uses += 1).or_insert(1);
        CString::new(if *uses > 1 { format!("{name}.{uses}") } else { name }).unwrap_or_default()
    }

    pub fn column(&mut self, name: impl AsRef<str>, column: Column) -> usize {
        let name = self.name(name.as_ref());
        self.names[0].push(name);
        self.program.column(column)
    }

    /// A row that cannot bind is left out.
    pub fn row(&mut self, name: impl AsRef<str>, row: Row) {
        if (row.lower.is_finite() || row.upper.is_finite()) && (row.len() > 0 || row.violation(&[]) > 0.0) {
            let name = self.name(name.as_ref());
            self.names[1].push(name);
            self.program.row(row);
        }
    }

    /// Writes it as MPS or LP, by the path's ending. Says whether that worked.
    pub fn write(&self, path: &Path) -> bool {
        let path = path.to_str().and_then(|path| CString::new(path).ok());
        let mut session = Session::of(&self.program, &Deadline::default());
        path.is_some_and(|path| session.write(&path, &self.names, self.is_maximised))
    }
}
