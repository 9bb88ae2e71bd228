//! Where bytes come from: files, folders and standard input, compressed or not.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use walkdir::WalkDir;

use super::Format;
use crate::{Diagnostic, Error, ErrorKind, Result};

/// The path that stands for standard input.
pub const STDIN: &str = "-";

const COMPRESSED: [&str; 5] = ["gz", "gzip", "zst", "zstd", "bz2"];

/// The first words of the names of the files that come with data and are not data.
const PAPERS: [&str; 11] = [
    "readme",
    "license",
    "licence",
    "notice",
    "source",
    "sources",
    "copying",
    "changelog",
    "changes",
    "authors",
    "citation",
];

/// More files than this are counted instead of listed.
const LISTED_FILES: usize = 5;

/// A file's name without its extensions, and the one before any for compression, in lower case.
pub fn stem_and_extension(path: &Path) -> (String, String) {
    let name = path
        .file_name()
        .map(|name| name.to_string_lossy())
        .unwrap_or_default();
    let mut parts = name.split('.');
    let stem = parts
        .next()
        .filter(|&stem| stem != STDIN)
        .unwrap_or("")
        .to_owned();
    let extension = parts
        .rev()
        .map(str::to_ascii_lowercase)
        .find(|part| !COMPRESSED.contains(&part.as_str()));
    (stem, extension.unwrap_or_default())
}

/// The name of the root of the document in `path`: the file's, without an extension for
/// compression.
pub fn document_name(path: &Path) -> String {
    let is_compressed = path.extension().is_some_and(|extension| {
        COMPRESSED
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known))
    });
    let name = if is_compressed {
        path.file_stem()
    } else {
        path.file_name()
    };
    name.filter(|&name| name != STDIN)
        .map_or("stdin".into(), |name| name.to_string_lossy().into_owned())
}

/// The files that `paths` name, with each folder replaced by the data files under it, and a warning
/// for each folder that holds others too.
pub fn expand(paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Vec<Diagnostic>)> {
    let mut files = Vec::new();
    let mut warnings = Vec::new();
    for path in paths {
        if path == STDIN || !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let (data, mut others) = sort_out(files_under(path)?);
        // A DTD is read with the document that names it.
        others.retain(|file| stem_and_extension(file).1 != "dtd");
        if data.is_empty() {
            let error = Error::input("this folder holds no file that is named as graph data");
            return Err(error.help("name the files themselves").in_file(path, None));
        }
        if !others.is_empty() {
            let names = others.iter().map(|file| {
                file.strip_prefix(path)
                    .unwrap_or(file)
                    .display()
                    .to_string()
            });
            let mut names: Vec<_> = names.take(LISTED_FILES).collect();
            names.extend(
                (others.len() > LISTED_FILES)
                    .then(|| format!("and {} more", others.len() - LISTED_FILES)),
            );
            let warning = Diagnostic::new(format_args!(
                "left out, as they do not look like data: {}",
                names.join(", ")
            ));
            warnings.push(
                warning
                    .with_help(Some("to load one, name it".into()))
                    .in_file(path, None),
            );
        }
        files.extend(data);
    }
    Ok((files, warnings))
}

/// In order of name, without hidden files and without databases.
fn files_under(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = WalkDir::new(folder)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| {
            let hidden =
                entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".");
            !hidden && !wendb_storage::is_database(entry.path())
        });
    let mut files = Vec::new();
    for entry in entries {
        match entry {
            Ok(entry) if entry.file_type().is_file() => files.push(entry.into_path()),
            Err(error) if error.loop_ancestor().is_none() => {
                let path = error.path().unwrap_or(folder).to_owned();
                return Err(unreadable(&path, error.into()));
            }
            _ => {}
        }
    }
    Ok(files)
}

/// Data files and others. A `.txt` is as often prose as an edge list, so it counts only in a folder
/// that has nothing more telling.
fn sort_out(files: Vec<PathBuf>) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let is_data = |file: &PathBuf| stem_and_extension(file).1.parse::<Format>().is_ok();
    let with_data: BTreeSet<_> = files
        .iter()
        .filter(|file| is_data(file))
        .map(|file| file.with_file_name(""))
        .collect();
    files.into_iter().partition(|file| {
        let (stem, extension) = stem_and_extension(file);
        let stem = stem.to_lowercase();
        let is_paper = stem
            .split(['-', '_'])
            .next()
            .is_some_and(|word| PAPERS.contains(&word));
        // LDBC's generator writes the parameters of its queries and its updates beside the graph.
        let is_workload =
            (extension == "txt" && stem.ends_with("_param")) || stem.starts_with("updatestream_");
        let is_list =
            extension == "txt" && !is_paper && !with_data.contains(&file.with_file_name(""));
        !is_workload && (is_data(file) || is_list)
    })
}

/// The size of `files` together, if they are all ordinary files.
pub fn total_bytes(files: &[PathBuf]) -> Option<u64> {
    let size = |file: &PathBuf| {
        file.metadata()
            .ok()
            .filter(|found| file != STDIN && found.is_file())
    };
    files
        .iter()
        .map(|file| size(file).map(|found| found.len()))
        .sum()
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&length| _ = self.1.fetch_add(length as u64, Ordering::Relaxed))
    }
}

/// A file's content, decompressed if its first bytes say so.
pub struct Input {
    pub reader: Box<dyn Read + Send>,
    pub compression: Option<&'static str>,
}

impl Input {
    /// Adds the bytes that it takes from the file to `taken`.
    pub fn open(path: &Path, taken: Arc<AtomicU64>) -> std::io::Result<Input> {
        let file: Box<dyn Read + Send> = if path == STDIN {
            Box::new(std::io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        let mut file = Counted(file, taken);
        let mut head = Vec::new();
        file.by_ref().take(10).read_to_end(&mut head)?;
        let whole = BufReader::with_capacity(1 << 16, Cursor::new(head.clone()).chain(file));
        let (reader, compression): (Box<dyn Read + Send>, _) = match head[..] {
            [0x1F, 0x8B, ..] => (
                Box::new(flate2::bufread::MultiGzDecoder::new(whole)),
                Some("gzip"),
            ),
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
                (Box::new(zstd::Decoder::with_buffer(whole)?), Some("zstd"))
            }
            [b'B', b'Z', b'h', b'1'..=b'9', ref block @ ..]
                if matches!(block, b"1AY&SY" | b"\x17rE8P\x90") =>
            {
                (
                    Box::new(bzip2::bufread::MultiBzDecoder::new(whole)),
                    Some("bzip2"),
                )
            }
            _ => (Box::new(whole), None),
        };
        Ok(Input {
            reader,
            compression,
        })
    }
}

pub fn unreadable(path: &Path, error: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format_args!("cannot be read: {error}")).in_file(path, None)
}
