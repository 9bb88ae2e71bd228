//! The shell's hold on its database.

use std::path::PathBuf;

use wendb::{Database, Options};

use crate::failure::Outcome;

pub enum Connection {
    Scratch(Database),
    /// It is opened for reading when a statement needs it, and for writing only while it writes.
    Stored {
        path: PathBuf,
        options: Options,
        reader: Option<Database>,
    },
}

impl Connection {
    pub fn read(&mut self) -> Outcome<Database> {
        Ok(match self {
            Connection::Scratch(db)
            | Connection::Stored {
                reader: Some(db), ..
            } => db.clone(),
            Connection::Stored {
                path,
                options,
                reader,
            } => reader.insert(options.open_read_only(path)?).clone(),
        })
    }

    /// The database stays locked until the result is dropped.
    pub fn write(&mut self) -> Outcome<Database> {
        Ok(match self {
            Connection::Scratch(db) => db.clone(),
            Connection::Stored {
                path,
                options,
                reader,
            } => {
                *reader = None;
                options.open(path)?
            }
        })
    }
}
