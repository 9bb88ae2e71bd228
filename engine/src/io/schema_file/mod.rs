//! Reading a schema from a file, with the files that it imports.

mod catalog;

use std::path::{Path, PathBuf};

use foldhash::HashSet;
use wendb_typing::{dtd, shex};

use self::catalog::Catalogs;
use super::load::{file_iri, read_text};
use crate::catalog::schema::foreign::named_if_foreign;
use crate::{Error, Result, Schema};

/// The most files in one schema.
const MOST_FILES: usize = 4096;

impl Schema {
    /// Reads a `.shex` file with the local files that it imports, a `.dtd` file with its local
    /// modules, or else the `.schema` language. An error's span is in the text that
    /// [`text::read`](crate::text::read) gives.
    pub fn read(path: impl AsRef<Path>) -> Result<Schema> {
        let path = path.as_ref();
        let text = read_text(path)?;
        let extension = path.extension().map(|it| it.to_ascii_lowercase());
        let in_file = |error: Error| error.in_text(path, &text);
        match extension.as_ref().and_then(|extension| extension.to_str()) {
            Some("shex" | "shexc") => read_shex(path, text.clone()).map_err(|error| {
                match error.diagnostic().file() == Some(path) {
                    true => in_file(named_if_foreign(error, &text)),
                    false => error,
                }
            }),
            Some("dtd") => Schema::of_dtd(&text, module_opener(path)).map_err(in_file),
            _ => Schema::parse(&text).map_err(in_file),
        }
    }
}

/// Opens the modules of the DTD at `path`: beside the file that declares each, or else by a catalog.
fn module_opener(path: &Path) -> dtd::OpenModule {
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

fn read_shex(path: &Path, text: String) -> Result<Schema> {
    let identity = |file: &Path| file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let mut files: Vec<(PathBuf, String)> = vec![(path.to_owned(), text)];
    let mut known = HashSet::from_iter([identity(path)]);
    // The files of one folder import each other by the same few names.
    let mut asked = HashSet::default();
    let mut done = 0;
    // Only the first file's text is the caller's to show.
    let located = |files: &[(PathBuf, String)], file: usize, error: Error| {
        let error = error.in_text(&files[file].0, &files[file].1);
        if file > 0 {
            error.without_span()
        } else {
            error
        }
    };
    while done < files.len() {
        for (iri, span) in
            shex::imports(&files[done].1).map_err(|error| located(&files, done, error.into()))?
        {
            if !asked.insert((files[done].0.with_file_name(""), iri.clone())) {
                continue;
            }
            let file = imported(&files[done].0, &iri)
                .map_err(|error| located(&files, done, error.at(span)))?;
            if files.len() == MOST_FILES {
                return Err(Error::new(
                    crate::ErrorKind::Limit,
                    format_args!("the schema imports more than {MOST_FILES} files"),
                ));
            }
            if known.insert(identity(&file)) {
                files.push((file.clone(), read_text(&file)?));
            }
        }
        done += 1;
    }
    let texts: Vec<_> = files.iter().map(|(_, text)| text.as_str()).collect();
    Schema::of_shex(&texts, Some(&file_iri(path)))
        .map_err(|(file, error)| located(&files, file, error.into()))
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
