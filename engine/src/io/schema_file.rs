//! Reading a schema from a file, with the files that it imports.

use std::path::{Path, PathBuf};

use wendb_typing::shex;

use super::load::{file_iri, read_text};
use crate::{Error, Result, Schema};

/// The most files in one ShEx schema.
const SHEX_FILES: usize = 1000;

impl Schema {
    /// Reads a `.shex` file with the local files that it imports, a `.dtd` file, or else the
    /// `.schema` language. An error's span is in the text that [`text::read`](crate::text::read)
    /// gives.
    pub fn read(path: impl AsRef<Path>) -> Result<Schema> {
        let path = path.as_ref();
        let text = read_text(path)?;
        match path
            .extension()
            .map(|extension| extension.to_ascii_lowercase())
            .as_ref()
            .and_then(|extension| extension.to_str())
        {
            Some("shex" | "shexc") => return read_shex(path, text),
            Some("dtd") => Schema::parse_dtd(&text),
            _ => Schema::parse(&text),
        }
        .map_err(|error| error.in_text(path, &text))
    }
}

fn read_shex(path: &Path, text: String) -> Result<Schema> {
    let identity = |file: &Path| file.canonicalize().unwrap_or_else(|_| file.to_owned());
    let mut files: Vec<(PathBuf, String)> = vec![(path.to_owned(), text)];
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
            let file = imported(&files[done].0, &iri)
                .map_err(|error| located(&files, done, error.at(span)))?;
            if files.len() == SHEX_FILES {
                return Err(Error::new(
                    crate::ErrorKind::Limit,
                    format_args!("the schema imports more than {SHEX_FILES} files"),
                ));
            }
            if files
                .iter()
                .all(|(known, _)| identity(known) != identity(&file))
            {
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
    let local = iri
        .strip_prefix("file://")
        .filter(|path| path.starts_with('/'))
        .or(Some(iri).filter(|iri| !iri.contains(':') && !iri.starts_with("//")));
    let local = local.ok_or_else(|| {
        Error::input(format_args!(
            "<{iri}> is not a local file, and nothing is fetched"
        ))
        .help("save it beside the schema, and import it by its name")
    })?;
    let decoded = percent_encoding::percent_decode_str(local).decode_utf8_lossy();
    let mut candidates = ["", ".shex"].into_iter().map(|extension| {
        importer
            .with_file_name("")
            .join(format!("{decoded}{extension}"))
    });
    candidates.find(|file| file.is_file()).ok_or_else(|| {
        Error::input(format_args!(
            "there is no file `{decoded}` or `{decoded}.shex` to import"
        ))
    })
}
