//! Reading a schema from a file, with the files that it imports.

use std::path::Path;

use wendb_formats::read::{file_iri, read_text};
use wendb_formats::schema_file::{module_opener, shex_files};

use crate::catalog::schema::foreign::named_if_foreign;
use crate::{Error, Result, Schema};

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

fn read_shex(path: &Path, text: String) -> Result<Schema> {
    let files = shex_files(path, text)?;
    let texts: Vec<_> = files.iter().map(|file| file.text.as_str()).collect();
    Schema::of_shex(&texts, Some(&file_iri(path)))
        .map_err(|(file, error)| files[file].locate(error.into()))
}
