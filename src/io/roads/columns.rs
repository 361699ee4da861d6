//! The finished searches of a matrix, a column for each hospital in order, kept so that a stopped job resumes.
//!
//! The file is a line that names its format, and then records: a length, a CRC-32, and six bytes for each row that has a time.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::PathBuf;

use crate::area::{Leg, Listed, Matrix};
use crate::base::error::{Error, Result};

use crate::io::store::Target;

const HEADER: &[u8] = b"goldenhour columns 1\n";

pub struct SearchedColumns {
    file: Option<(File, PathBuf)>,
    /// Each column's rows that have a time, as they are stored.
    columns: Vec<Vec<u8>>,
}

fn pairs(column: &[u8]) -> impl Iterator<Item = (usize, Leg)> {
    let pair =
        |&[a, b, c, d, e, f]: &[u8; 6]| (u32::from_le_bytes([a, b, c, d]) as usize, Leg(u16::from_le_bytes([e, f])));
    column.as_chunks().0.iter().map(pair)
}

impl SearchedColumns {
    /// Reads the sound records of a file, if there is one. With no target, nothing is stored.
    pub fn open(target: Option<&Target>) -> Result<Self> {
        let mut found = Self { file: None, columns: Vec::new() };
        let Some(target @ Target { path, .. }) = target else { return Ok(found) };
        let failed = |cause| Error::unwritable(path, cause);
        let mut file = target.open_to_append()?;
        let (mut stored, mut length) = (BufReader::new(&file), 0);
        let mut take = |count: usize| {
            let mut bytes = Vec::new();
            (&mut stored).take(count as u64).read_to_end(&mut bytes).ok().filter(|&read| read == count).map(|_| bytes)
        };
        if take(HEADER.len()).is_some_and(|header| header == HEADER) {
            let mut record = || {
                let head = take(8)?;
                let [size, check] = [0, 1].map(|at| u32::from_le_bytes(head.as_chunks().0[at]));
                take(size as usize).filter(|column| crc32fast::hash(column) == check)
            };
            found.columns.extend(std::iter::from_fn(&mut record));
            length = HEADER.len() + found.columns.iter().map(|column| 8 + column.len()).sum::<usize>();
        }
        if file.metadata().map_err(failed)?.len() != length as u64 {
            file.set_len(length as u64).map_err(failed)?;
        }
        file.write_all(if length == 0 { HEADER } else { &[] }).map_err(failed)?;
        Ok(Self { file: Some((file, path.into())), ..found })
    }

    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn push(&mut self, legs: &[Leg]) -> Result<()> {
        let mut column = Vec::new();
        for (row, leg) in (0_u32..).zip(legs).filter(|(_, leg)| **leg != Leg::UNREACHABLE) {
            column.extend(row.to_le_bytes().into_iter().chain(leg.0.to_le_bytes()));
        }
        if let Some((file, path)) = &mut self.file {
            let head = [column.len() as u32, crc32fast::hash(&column)].map(u32::to_le_bytes);
            file.write_all(&[head.as_flattened(), &column].concat()).map_err(|cause| Error::unwritable(path, cause))?;
        }
        self.columns.push(column);
        Ok(())
    }

    pub fn matrix(&self, rows: usize, is_dense: bool) -> Matrix {
        let (count, all) = (self.len(), self.columns.iter().enumerate());
        let all = all
            .flat_map(|(at, column)| pairs(column).filter(|pair| pair.0 < rows).map(move |(row, leg)| (row, at, leg)));
        if is_dense {
            let mut cells = vec![Leg::UNREACHABLE; rows * count];
            all.for_each(|(row, at, leg)| cells[row * count + at] = leg);
            return Matrix::new(cells, count);
        }
        let mut listed: Vec<(u32, u16, Leg)> = all.map(|(row, at, leg)| (row as u32, at as u16, leg)).collect();
        listed.sort_unstable();
        Matrix::listed(Listed::new(rows, listed.into_iter().map(|(row, at, leg)| (row as usize, at, leg))), count)
    }
}
