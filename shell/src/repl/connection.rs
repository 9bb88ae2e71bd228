//! The shell's hold on its database.

use wendb::{Database, Options, Snapshot};

use crate::failure::Outcome;

pub enum Connection {
    Scratch(Database),
    /// The shell reads through `reader`, which keeps nobody out and keeps its cache across commits.
    /// It is a writer only while a statement writes.
    Stored {
        reader: Database,
        options: Options,
    },
}

impl Connection {
    /// The database, with all that has been committed so far, by whatever process.
    pub fn read(&self) -> Outcome<Database> {
        let (Connection::Scratch(db) | Connection::Stored { reader: db, .. }) = self;
        db.refresh()?;
        Ok(db.clone())
    }

    /// The same, opened once more and so with empty caches.
    pub fn open_anew(&self) -> Outcome<Snapshot> {
        let opened = match self {
            Connection::Scratch(db) => Database::open_read_only(db.path())?,
            Connection::Stored { reader, options } => options.open_read_only(reader.path())?,
        };
        Ok(opened.snapshot())
    }

    /// Other writers wait until the result is dropped.
    pub fn write(&self) -> Outcome<Database> {
        Ok(match self {
            Connection::Scratch(db) => db.clone(),
            Connection::Stored { reader, options } => options.open(reader.path())?,
        })
    }

    /// As [`write`](Self::write), after emptying the reader's cache, since a load needs the memory.
    pub fn write_much(&mut self) -> Outcome<Database> {
        if let Connection::Stored { reader, options } = self {
            *reader = options.open_read_only(reader.path())?;
        }
        self.write()
    }
}
