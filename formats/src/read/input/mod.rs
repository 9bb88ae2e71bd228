//! Where bytes come from: files, folders and standard input, compressed or not.

pub mod partitions;

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use walkdir::WalkDir;
use wendb_value::Diagnostic;

use self::partitions::{partitions, table_folder};
use super::Format;
use super::table::shared_header;
use crate::{Error, ErrorKind, Result};

/// The path that stands for standard input.
pub const STDIN: &str = "-";

/// How a Parquet file begins: with its mark, and the first byte of a page's header.
const PARQUET: &[u8] = b"PAR1\x15";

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

/// A file's name without its last extension, and without one for compression.
pub fn base_name(path: &Path) -> String {
    let name = document_name(path);
    name.rsplit_once('.')
        .map_or(&name[..], |(base, _)| base)
        .to_owned()
}

/// `name` without the numbers of a part: `likes` for `likes_1`, `likes-part2` and `likes_0_0`.
pub fn without_part_number(name: &str) -> &str {
    let rest = name.trim_end_matches(|c: char| c.is_ascii_digit() || "-_.".contains(c));
    let rest = rest
        .strip_suffix("part")
        .filter(|_| rest != name)
        .unwrap_or(rest);
    rest.trim_end_matches(['-', '_', '.'])
}

/// What to call the edges or the nodes of a file that does not say: `knows` for `knows.csv`, for
/// Spark's `knows/part-00000.parquet`, `knows/year=2020/…` and `label=knows/…`, and for KONECT's
/// `out.knows`.
pub fn table_name(path: &Path, is_konect: bool) -> String {
    let (stem, extension) = stem_and_extension(path);
    let mut partitions = partitions(path).map(|(partition, _)| partition).peekable();
    // Only Parquet gets columns from its folders. For text, the name is all that keeps their values.
    let is_partitioned_text = extension != "parquet" && partitions.peek().is_some();
    let label = partitions.find(|it| it.column == "label" && !it.value.is_empty());
    let folder = match is_partitioned_text {
        true => path
            .parent()
            .filter(|_| stem.starts_with("part-"))
            .map(Path::to_owned),
        false => table_folder(path),
    };
    let name = match folder.filter(|folder| folder.file_name().is_some()) {
        _ if let Some(label) = label => label.value,
        Some(folder) => stem_and_extension(&folder).0,
        None if is_konect && stem == "out" => document_name(path).replacen("out.", "", 1),
        None => stem,
    };
    if name.is_empty() { "edge".into() } else { name }
}

/// Whether `path` is an ordinary file, and not a pipe.
pub fn can_be_read_again(path: &Path) -> bool {
    path != STDIN && path.is_file()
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
/// for each folder that holds others too. A folder that `is_database` is passed over.
pub fn expand(
    paths: &[PathBuf],
    is_database: fn(&Path) -> bool,
) -> Result<(Vec<PathBuf>, Vec<Diagnostic>)> {
    let mut files = Vec::new();
    let mut warnings = Vec::new();
    for path in paths {
        if path == STDIN || !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let (data, mut others) = sort_out(files_under(path, is_database)?);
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
    // A header in a file of its own is read before the rows under it.
    files.sort_by_key(|file| shared_header::family(file).is_none());
    Ok((files, warnings))
}

/// In order of name, without hidden files and without databases.
fn files_under(folder: &Path, is_database: fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let entries = WalkDir::new(folder)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| {
            let hidden =
                entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".");
            !hidden && !is_database(entry.path())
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
    // KONECT has `out.NAME` for the edges, beside `meta.NAME`.
    let is_konect = |file: &PathBuf| {
        let name = document_name(file);
        name.strip_prefix("out.")
            .is_some_and(|rest| file.with_file_name(format!("meta.{rest}")).exists())
    };
    let is_data =
        |file: &PathBuf| stem_and_extension(file).1.parse::<Format>().is_ok() || is_konect(file);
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

/// A reader that fails once with its error, if it has one, and is then at its end.
struct Failed(Option<std::io::Error>);

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// A file's content, decompressed if its first bytes say so.
pub struct Input {
    pub path: PathBuf,
    pub reader: Box<dyn Read + Send>,
    pub compression: Option<&'static str>,
    #[cfg(feature = "parquet")]
    taken: Arc<AtomicU64>,
}

impl Input {
    /// Adds the bytes that it takes from the file to `taken`.
    pub fn open(path: &Path, taken: Arc<AtomicU64>) -> Result<Input> {
        let failed = |error| unreadable(path, error);
        let file: Box<dyn Read + Send> = if path == STDIN {
            Box::new(std::io::stdin())
        } else {
            Box::new(File::open(path).map_err(failed)?)
        };
        let mut file = Counted(file, taken.clone());
        let mut head = Vec::new();
        file.by_ref()
            .take(10)
            .read_to_end(&mut head)
            .map_err(failed)?;
        let compression = compression_of(&head);
        let whole = BufReader::with_capacity(1 << 16, Cursor::new(head).chain(file));
        let reader: Box<dyn Read + Send> = match compression {
            None => Box::new(whole),
            #[cfg(feature = "compression")]
            Some("gzip") => Box::new(flate2::bufread::MultiGzDecoder::new(whole)),
            #[cfg(feature = "compression")]
            Some("zstd") => Box::new(zstd::Decoder::with_buffer(whole).map_err(failed)?),
            #[cfg(feature = "compression")]
            Some(_) => Box::new(bzip2::bufread::MultiBzDecoder::new(whole)),
            #[cfg(not(feature = "compression"))]
            Some(kind) => {
                return Err(crate::without_feature(kind, "compression").in_file(path, None));
            }
        };
        Ok(Input {
            path: path.to_owned(),
            reader,
            compression,
            #[cfg(feature = "parquet")]
            taken,
        })
    }

    /// Looks at its first bytes, which are still to be read afterwards.
    pub fn is_parquet(&mut self) -> bool {
        let mut rest = std::mem::replace(&mut self.reader, Box::new(std::io::empty()));
        let mut head = Vec::new();
        let outcome = rest
            .by_ref()
            .take(PARQUET.len() as u64)
            .read_to_end(&mut head);
        let is_parquet = head == PARQUET
            || head.starts_with(b"PAR1") && stem_and_extension(&self.path).1 == "parquet";
        // A failure shows again when the text is read, which knows more about it.
        self.reader = Box::new(Cursor::new(head).chain(Failed(outcome.err())).chain(rest));
        is_parquet
    }

    /// Its content as a file that can be read in any order: itself, or else a temporary copy.
    #[cfg(feature = "parquet")]
    pub fn into_file(mut self) -> Result<File> {
        let file = match can_be_read_again(&self.path) && self.compression.is_none() {
            true => File::open(&self.path).inspect(|file| {
                let bytes = file.metadata().map_or(0, |it| it.len());
                self.taken.fetch_add(bytes, Ordering::Relaxed);
            }),
            false => tempfile::tempfile()
                .and_then(|mut copy| std::io::copy(&mut self.reader, &mut copy).map(|_| copy)),
        };
        file.map_err(|error| unreadable(&self.path, error))
    }
}

/// How a file that begins with `head` is compressed.
fn compression_of(head: &[u8]) -> Option<&'static str> {
    match head {
        [0x1F, 0x8B, ..] => Some("gzip"),
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some("zstd"),
        [b'B', b'Z', b'h', b'1'..=b'9', block @ ..] => {
            matches!(block, b"1AY&SY" | b"\x17rE8P\x90").then_some("bzip2")
        }
        _ => None,
    }
}

pub fn unreadable(path: &Path, error: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format_args!("cannot be read: {error}")).in_file(path, None)
}
