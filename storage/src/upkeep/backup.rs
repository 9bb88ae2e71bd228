//! Copying one version of a graph to a new database.

use std::path::Path;

use crate::disk::folder::sync_folder;
use crate::format::keys::Generation;
use crate::{Access, Error, Fault, Result, Settings, Snapshot, Store};

impl Snapshot {
    /// Writes this version to the folder `path`, which must be absent or empty. The copy is made
    /// beside it and renamed when whole, so that a copy that was cut short is never taken for one.
    pub fn backup(&self, path: &Path, settings: Settings) -> Result<()> {
        if path.exists()
            && !path
                .read_dir()
                .is_ok_and(|mut entries| entries.next().is_none())
        {
            return Err(Error::new(
                Fault::Io,
                format_args!(
                    "{} exists already; a backup needs a new or empty folder",
                    path.display()
                ),
            ));
        }
        let io = |error| Error::io("write", path, error);
        let path = std::path::absolute(path).map_err(io)?;
        let parent = path.parent().unwrap_or(&path);
        std::fs::create_dir_all(parent).map_err(io)?;
        let scratch = tempfile::Builder::new()
            .prefix(".wendb-backup-")
            .tempdir_in(parent)
            .map_err(io)?;
        let (folder, table) = (
            scratch.path().join("copy"),
            scratch.path().join("table.sst"),
        );

        let copy = Store::open(&folder, Access::Create, settings)?;
        let (mut writer, mut keys) = (rocksdb::SstFileWriter::create(&copy.rocks.options), 0u64);
        writer.open(&table)?;
        for generation in std::collections::BTreeSet::from([0, self.head().generation])
            .into_iter()
            .map(Generation)
        {
            self.view().scan(&generation.start(), 4, |key, value| {
                keys += 1;
                Ok(writer
                    .put([&generation.start(), key].concat(), value)
                    .map(|()| true)?)
            })?;
        }
        if keys > 0 {
            writer.finish()?;
            let mut options = rocksdb::IngestExternalFileOptions::default();
            options.set_move_files(true);
            copy.rocks
                .db
                .ingest_external_file_opts(&options, vec![table])?;
        }
        drop(writer);
        drop(copy);
        std::fs::rename(&folder, &path)
            .and_then(|()| sync_folder(parent))
            .map_err(io)
    }
}
