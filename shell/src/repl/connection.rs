//! The shell's hold on its database.

use std::path::Path;
use std::time::Duration;

use wendb::{Database, Options, Snapshot};

use crate::failure::Outcome;

pub struct Connection {
    db: Database,
    options: Options,
}

impl Connection {
    /// To the database at `path`, of which the shell is the writer only while a statement writes.
    pub fn stored(path: &Path, options: &Options) -> Outcome<Connection> {
        Ok(Connection {
            db: options.clone().take_turns(Duration::ZERO).open(path)?,
            options: options.clone(),
        })
    }

    /// To a temporary database.
    pub fn scratch(db: Database, options: &Options) -> Connection {
        let options = options.clone();
        Connection { db, options }
    }

    /// The database, with all that has been committed so far, by whatever process.
    pub fn read(&self) -> Outcome<Database> {
        self.db.refresh()?;
        Ok(self.db.clone())
    }

    /// The same, opened once more and so with empty caches.
    pub fn open_anew(&self) -> Outcome<Snapshot> {
        Ok(self.options.open_read_only(self.db.path())?.snapshot())
    }

    /// The database, for a write. That looks for other processes' commits when its turn has come.
    pub fn write(&self) -> &Database {
        &self.db
    }
}
