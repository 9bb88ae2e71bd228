//! Writing a table file for RocksDB to take in as it is.

use std::path::PathBuf;

use rocksdb::SstFileWriter;

use super::writer::Writer;
use crate::Result;

/// A table that is being written, in order of key.
pub struct NewTable<'a> {
    file: SstFileWriter<'a>,
    path: PathBuf,
    first_key: Option<Vec<u8>>,
    last_key: Vec<u8>,
}

/// A whole table, ready for [`Writer::ingest`].
pub struct FinishedTable {
    pub path: PathBuf,
    /// Its first key and its last.
    pub ends: [Vec<u8>; 2],
}

impl<'a> NewTable<'a> {
    pub fn create(writer: &'a Writer, path: PathBuf) -> Result<NewTable<'a>> {
        let file = SstFileWriter::create(&writer.options);
        file.open(&path)?;
        Ok(NewTable {
            file,
            path,
            first_key: None,
            last_key: Vec::new(),
        })
    }

    pub fn put(&mut self, key: Vec<u8>, value: &[u8]) -> Result<()> {
        self.file.put(&key, value)?;
        self.first_key.get_or_insert_with(|| key.clone());
        self.last_key = key;
        Ok(())
    }

    /// `None` if it has no keys, since RocksDB refuses such a table.
    pub fn finish(mut self) -> Result<Option<FinishedTable>> {
        let Some(first_key) = self.first_key else {
            return Ok(None);
        };
        self.file.finish()?;
        Ok(Some(FinishedTable {
            path: self.path,
            ends: [first_key, self.last_key],
        }))
    }
}
