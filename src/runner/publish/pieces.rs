//! The pieces of the result files that ranks have written, which wait on rank 0 for their turn.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

/// Beyond this many bytes a piece is dropped, and rank 0 writes it again from the journal.
const MOST_BYTES: usize = 256 << 20;

/// Each by its run, with their size in all.
#[derive(Default)]
pub struct Pieces(Mutex<(HashMap<usize, Vec<u8>>, usize)>);

impl Pieces {
    pub fn put(&self, run: usize, piece: Vec<u8>) {
        let (pieces, bytes) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if *bytes < MOST_BYTES {
            *bytes += piece.len();
            pieces.insert(run, piece);
        }
    }

    pub fn take(&self, run: usize) -> Option<Vec<u8>> {
        let (pieces, bytes) = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        pieces.remove(&run).inspect(|piece| *bytes -= piece.len())
    }
}
