//! A list that is written once and read once, and that moves to disk when it grows.

use std::io::{BufReader, BufWriter, Seek};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use bincode::config::standard;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tempfile::SpooledTempFile;

use super::files::parent;
use crate::base::error::{Error, Result};

const BYTES_IN_MEMORY: usize = 1 << 20;

pub struct Spool<T> {
    file: BufWriter<SpooledTempFile>,
    count: usize,
    target: PathBuf,
    item: PhantomData<T>,
}

impl<T: Serialize + DeserializeOwned> Spool<T> {
    /// For the makings of `target`, beside which it lies. It has no name there, so no kill can leave it behind.
    pub fn new(target: &Path) -> Self {
        let file = BufWriter::with_capacity(1 << 16, tempfile::spooled_tempfile_in(BYTES_IN_MEMORY, parent(target)));
        Self { file, count: 0, target: target.to_owned(), item: PhantomData }
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn push(&mut self, item: &T) -> Result<()> {
        self.count += 1;
        let written = bincode::serde::encode_into_std_write(item, &mut self.file, standard());
        written.map(drop).map_err(|cause| match cause {
            bincode::error::EncodeError::Io { inner, .. } => Error::unwritable(&self.target, inner.kind()),
            other => Error::unwritable(&self.target, other),
        })
    }

    pub fn read(self) -> Result<impl Iterator<Item = Result<T>>> {
        let Self { file, count, target, .. } = self;
        let rewound =
            file.into_inner().map_err(|cause| cause.into_error()).and_then(|mut file| file.rewind().map(|()| file));
        let mut file = BufReader::new(rewound.map_err(|cause| Error::unwritable(&target, cause.kind()))?);
        let mut next = move || {
            bincode::serde::decode_from_std_read(&mut file, standard())
                .map_err(|cause| Error::unwritable(&target, cause))
        };
        Ok((0..count).map(move |_| next()))
    }
}
