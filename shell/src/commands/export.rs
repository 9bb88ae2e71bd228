//! `export`.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use wendb::Snapshot;

use crate::arguments::{Export, ExportFormat};
use crate::failure::{Failure, Outcome, say};
use crate::render::counted;

pub fn run(db: &Snapshot, arguments: &Export, out: &mut dyn Write) -> Outcome {
    let file = arguments
        .file
        .as_deref()
        .or(arguments.output.as_deref())
        .filter(|&file| file != "-");
    let format = match (arguments.format, file.and_then(Path::extension)) {
        (Some(format), _) => format,
        (None, None) => ExportFormat::Tsv,
        (None, Some(extension)) => ExportFormat::from_str(&extension.to_string_lossy(), true)
            .map_err(|_| {
                Failure::Message(format!(
                    "`.{}` is not tsv, nt, ttl, graphml, json or parquet; choose one with `--format`",
                    extension.display()
                ))
            })?,
    };
    let format = match format {
        ExportFormat::Tsv => wendb::ExportFormat::Tsv,
        ExportFormat::Nt => wendb::ExportFormat::NTriples,
        ExportFormat::Ttl => wendb::ExportFormat::Turtle,
        ExportFormat::Graphml => wendb::ExportFormat::GraphMl,
        ExportFormat::NodeLink => wendb::ExportFormat::NodeLink,
        ExportFormat::Parquet => wendb::ExportFormat::Parquet,
    };
    if format == wendb::ExportFormat::Parquet && file.is_none() && std::io::stdout().is_terminal() {
        return Err(Failure::Message(
            "Parquet is not text; name a file for it".into(),
        ));
    }
    let exported = match file {
        None => db.export(format, out)?,
        Some(file) => {
            let exported = match format == wendb::ExportFormat::Parquet && is_folder(file) {
                true => fill(file, |folder| Ok(db.export_partitioned(folder)?))?,
                false => replace(file, |out| Ok(db.export(format, out)?))?,
            };
            say(format!(
                "wrote {} to {}",
                counted(exported.edges, "edge"),
                file.display()
            ));
            exported
        }
    };
    if exported.nodes_left_out > 0 {
        let nodes = counted(exported.nodes_left_out, "node");
        say(format!(
            "warning: RDF cannot hold the {nodes} without edges; `--format tsv` can"
        ));
    }
    if exported.records_left_out > 0 {
        let records = counted(exported.records_left_out, "record");
        let limit = match format {
            wendb::ExportFormat::NTriples | wendb::ExportFormat::Turtle => {
                "RDF cannot hold the properties of edges"
            }
            _ => "this format cannot hold the properties of an edge to a literal",
        };
        say(format!(
            "warning: {limit}, so it lacks {records}; `--format tsv` can"
        ));
    }
    Ok(())
}

/// Whether `path` is a folder, or is nothing yet and is named like one.
fn is_folder(path: &Path) -> bool {
    let is_named_so =
        path.extension().is_none() || path.to_string_lossy().ends_with(std::path::is_separator);
    path.metadata().map_or(is_named_so, |found| found.is_dir())
}

/// Makes `folder`, which must be absent or empty. After a failure it is as it was.
fn fill<T>(folder: &Path, write: impl FnOnce(&Path) -> Outcome<T>) -> Outcome<T> {
    if folder
        .read_dir()
        .is_ok_and(|mut entries| entries.next().is_some())
    {
        return Err(Failure::Message(format!(
            "{} is not empty; name a new folder, or remove that one",
            folder.display()
        )));
    }
    let failed = Failure::writing(folder);
    let whole: PathBuf = std::path::absolute(folder)
        .map_err(&failed)?
        .components()
        .collect();
    let beside = tempfile::tempdir_in(whole.with_file_name("")).map_err(&failed)?;
    let draft = beside.path().join("export");
    std::fs::create_dir(&draft).map_err(&failed)?;
    let result = write(&draft)?;
    std::fs::rename(draft, whole).map_err(failed)?;
    Ok(result)
}

/// Writes `file`. If it is an ordinary one, a failure leaves it as it was.
fn replace<T>(file: &Path, write: impl FnOnce(&mut dyn Write) -> Outcome<T>) -> Outcome<T> {
    let failed = Failure::writing(file);
    if file.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return write(&mut std::fs::File::create(file).map_err(failed)?);
    }
    let folder = std::path::absolute(file)
        .map_err(&failed)?
        .with_file_name("");
    let mut draft = tempfile::Builder::new()
        .make_in(folder, |path| std::fs::File::create_new(path))
        .map_err(&failed)?;
    if let Ok(old) = file.metadata() {
        draft
            .as_file()
            .set_permissions(old.permissions())
            .map_err(&failed)?;
    }
    let result = write(&mut draft)?;
    draft.as_file().sync_all().map_err(&failed)?;
    draft.persist(file).map_err(|error| failed(error.error))?;
    Ok(result)
}
