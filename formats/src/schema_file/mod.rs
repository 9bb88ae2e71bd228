//! Finding the files of a schema: a DTD's modules, and what ShEx imports. Nothing is fetched.

mod catalog;

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use wendb_typing::{dtd, shex};

use self::catalog::Catalogs;
use crate::read::read_text;
use crate::{Error, ErrorKind, Result};

/// The most files in one schema.
const MOST_FILES: usize = 4096;

/// Opens the modules of the DTD at `path`: beside the file that declares each, or else by a catalog.
pub fn module_opener(path: &Path) -> dtd::OpenModule {
    let own = path.to_owned();
    let mut opened: Vec<PathBuf> = Vec::new();
    let mut catalogs = Catalogs::of_this_machine();
    Box::new(move |id| {
        let declaring = id.declared_in.map_or(&own, |module| &opened[module]);
        let beside = local_file(declaring, &id.system).filter(|file| file.is_file());
        let file = beside.or_else(|| catalogs.find(id.public.as_deref(), &id.system));
        let file = file.ok_or_else(|| {
            format!(
                "stands for `{}`, which is no local file and is in no XML catalog; nothing is \
                 fetched, so save it beside the DTD",
                id.system
            )
        })?;
        if opened.len() == MOST_FILES {
            return Err(format!(
                "is one more than the {MOST_FILES} files that a DTD may have"
            ));
        }
        let module = dtd::Module {
            name: file.display().to_string(),
            text: read_text(&file).map_err(|error| format!("cannot be read: {error}"))?,
        };
        opened.push(file);
        Ok(module)
    })
}

/// The path that `reference` means in the file `within`. `None` if it is a URL of something else.
fn local_file(within: &Path, reference: &str) -> Option<PathBuf> {
    let path = match reference.split_once(':') {
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => path_of_file_uri(rest)?,
        Some((scheme, _)) if !scheme.contains('/') => return None,
        _ if reference.starts_with("//") => return None,
        _ => reference,
    };
    let decoded = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
    Some(within.with_file_name("").join(&*decoded))
}

/// The path in what follows `file:`, if it is one on this machine. RFC 8089 has three ways to write
/// that: `file:/a`, `file:///a` and `file://localhost/a`.
fn path_of_file_uri(rest: &str) -> Option<&str> {
    let Some(rest) = rest.strip_prefix("//") else {
        return rest.starts_with('/').then_some(rest);
    };
    let (host, path) = rest.split_at(rest.find('/')?);
    (host.is_empty() || host.eq_ignore_ascii_case("localhost")).then_some(path)
}

/// One file of a schema in ShEx.
pub struct ShexFile {
    path: PathBuf,
    /// All that is in it.
    pub text: String,
    is_imported: bool,
}

impl ShexFile {
    /// Gives an error in its text the file and the line.
    pub fn locate(&self, error: Error) -> Error {
        let error = error.in_text(&self.path, &self.text);
        // Only the first file's text is the caller's to show.
        match self.is_imported {
            true => error.without_span(),
            false => error,
        }
    }
}

/// The file at `path`, which holds `text`, and then all that it imports, directly or not.
pub fn shex_files(path: &Path, text: String) -> Result<Vec<ShexFile>> {
    let identity = |file: &Path| file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let mut files = vec![ShexFile {
        path: path.to_owned(),
        text,
        is_imported: false,
    }];
    let mut known = HashSet::from_iter([identity(path)]);
    // The files of one folder import each other by the same few names.
    let mut asked = HashSet::default();
    let mut done = 0;
    while let Some(file) = files.get(done) {
        for (iri, span) in shex::imports(&file.text).map_err(|error| file.locate(error.into()))? {
            let importer = &files[done];
            if !asked.insert((importer.path.with_file_name(""), iri.clone())) {
                continue;
            }
            let path =
                imported(&importer.path, &iri).map_err(|error| importer.locate(error.at(span)))?;
            if files.len() == MOST_FILES {
                let message = format!("the schema imports more than {MOST_FILES} files");
                return Err(Error::new(ErrorKind::Limit, message));
            }
            if known.insert(identity(&path)) {
                let text = read_text(&path)?;
                files.push(ShexFile {
                    path,
                    text,
                    is_imported: true,
                });
            }
        }
        done += 1;
    }
    Ok(files)
}

/// The file that `importer` means by `iri`, with or without `.shex`.
fn imported(importer: &Path, iri: &str) -> Result<PathBuf> {
    let file = local_file(importer, iri).ok_or_else(|| {
        Error::input(format_args!(
            "<{iri}> is not a local file, and nothing is fetched"
        ))
        .help("save it beside the schema, and import it by its name")
    })?;
    let candidates = [file.clone(), file.with_added_extension("shex")];
    let found = candidates.into_iter().find(|file| file.is_file());
    found.ok_or_else(|| {
        Error::input(format_args!(
            "there is no file `{iri}` or `{iri}.shex` to import"
        ))
    })
}
