//! Keeping a read-only RocksDB from deleting files.
//!
//! When it closes, RocksDB lists its folder and deletes the tables that it does not know. Some
//! versions do so even if they were opened read-only, and then the unknown tables are those that a
//! writer has added since. These are 11.1.0 to 11.1.1, 11.2.0 to 11.2.3, 11.3.0 to 11.3.1, 11.4.0 to
//! 11.4.2, and 11.5.0.
//!
//! The library is chosen when the program runs, and does not tell its version. So on Linux every
//! version is given a path that stops leading to the folder just before the close. Elsewhere the
//! library is tried on a database in memory, and refused if it deletes.

use std::path::Path;
use std::sync::OnceLock;

use rocksdb::{DB, Env, LogLevel, Options, SstFileWriter};

use super::paths::Revocable;
use crate::{Error, Fault, Result};

/// An open RocksDB.
pub(crate) struct Handle {
    /// It is there until the drop.
    db: Option<DB>,
    /// The path that RocksDB was given, if it is to be revoked before the close.
    path: Option<Revocable>,
}

impl Handle {
    /// The writer's, which may delete.
    pub fn of_writer(db: DB) -> Handle {
        Handle {
            db: Some(db),
            path: None,
        }
    }

    /// A reader's, which deletes nothing in `folder` when it closes. `open` is given the path to use.
    pub fn of_reader(folder: &Path, open: impl FnOnce(&Path) -> Result<DB>) -> Result<Handle> {
        let path = Revocable::new(folder).map_err(|error| Error::io("read", folder, error))?;
        if path.is_none() {
            check_library()?;
        }
        Ok(Handle {
            db: Some(open(path.as_ref().map_or(folder, Revocable::path))?),
            path,
        })
    }
}

impl std::ops::Deref for Handle {
    type Target = DB;

    fn deref(&self) -> &DB {
        self.db.as_ref().expect("it is there until the drop")
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if self.path.as_mut().is_some_and(|it| it.revoke().is_err()) {
            // To leave it open wastes memory, and to close it could lose data.
            std::mem::forget(self.db.take());
        }
    }
}

/// Fails if the RocksDB in this process deletes files when a reader closes.
fn check_library() -> Result<()> {
    static DELETES: OnceLock<std::result::Result<bool, rocksdb::Error>> = OnceLock::new();
    let as_reader = |options: &Options, path: &Path| DB::open_for_read_only(options, path, false);
    if DELETES
        .get_or_init(|| deletes_on_closing(as_reader))
        .clone()?
    {
        return Err(Error::new(
            Fault::Io,
            "this program's RocksDB deletes a writer's files when a reader closes, as some from \
             11.1.0 to 11.5.0 do; link RocksDB 11.6 or later, or the latest patch of your version",
        ));
    }
    Ok(())
}

/// Whether a database that `open` opens deletes a table that appears beside it, when it closes.
fn deletes_on_closing(
    open: impl FnOnce(&Options, &Path) -> std::result::Result<DB, rocksdb::Error>,
) -> std::result::Result<bool, rocksdb::Error> {
    let mut options = Options::default();
    options.set_env(&Env::mem_env()?);
    options.set_log_level(LogLevel::Header);
    options.create_if_missing(true);
    // The binding makes a database's folder on the real disk too, so both of these name the root.
    let (folder, other_folder) = (Path::new("/."), Path::new("/.."));
    drop(DB::open(&options, folder)?);

    let db = open(&options, folder)?;
    let table = folder.join("999999.sst");
    let mut writer = SstFileWriter::create(&options);
    writer.open(&table)?;
    writer.put("key", "value")?;
    writer.finish()?;
    drop(db);

    // The only way to look for a file in memory is to have a database take it in.
    let other = DB::open(&options, other_folder)?;
    Ok(other.ingest_external_file(vec![table]).is_err())
}

/// In these tests a RocksDB that is open for writing stands in for a faulty one that is open for
/// reading, since the two run the same code when they close.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[cfg(target_os = "linux")]
    fn a_readers_handle_keeps_a_table_that_the_close_would_delete() {
        let folder = tempfile::tempdir().unwrap();
        let table = folder.path().join("999999.sst");
        let open = |path: &Path| Ok(DB::open_default(path)?);
        let survives = |handle: Handle| {
            std::fs::write(&table, "a writer's new table").unwrap();
            drop(handle);
            table.exists()
        };
        assert!(!survives(Handle::of_writer(open(folder.path()).unwrap())));
        assert!(survives(Handle::of_reader(folder.path(), open).unwrap()));
    }

    #[test]
    fn the_trial_in_memory_finds_what_a_close_does_on_the_disk() {
        assert!(deletes_on_closing(|options, path| DB::open(options, path)).unwrap());

        let folder = tempfile::tempdir().unwrap();
        drop(DB::open_default(folder.path()).unwrap());
        let reader = DB::open_for_read_only(&Options::default(), folder.path(), false).unwrap();
        let table = folder.path().join("999999.sst");
        std::fs::write(&table, "a writer's new table").unwrap();
        drop(reader);
        assert_eq!(check_library().is_ok(), table.exists());
    }
}
