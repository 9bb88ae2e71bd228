//! XML catalogs, which say where this machine keeps the files that DTDs know by a public
//! identifier or a URL. They are those of `XML_CATALOG_FILES`, or else `/etc/xml/catalog`.
//!
//! Only local files are read. A catalog that is missing or ill-formed has no entries, as the OASIS
//! standard asks.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use quick_xml::events::{BytesStart, Event};

use super::local_file;
use crate::io::load::read_text;

const SYSTEM_CATALOG: &str = "/etc/xml/catalog";

/// How an entry's key is compared with an identifier, in order of precedence.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    System,
    /// The rest of the identifier is appended to the target.
    SystemPrefix,
    SystemSuffix,
    /// The target is another catalog.
    DelegatedSystem,
    Public,
    DelegatedPublic,
    NextCatalog,
}

/// Each kind's element, the attribute that is its key, and the one that is its target.
const ELEMENTS: [(Kind, &str, &str, &str); 7] = [
    (Kind::System, "system", "systemId", "uri"),
    (
        Kind::SystemPrefix,
        "rewriteSystem",
        "systemIdStartString",
        "rewritePrefix",
    ),
    (Kind::SystemSuffix, "systemSuffix", "systemIdSuffix", "uri"),
    (
        Kind::DelegatedSystem,
        "delegateSystem",
        "systemIdStartString",
        "catalog",
    ),
    (Kind::Public, "public", "publicId", "uri"),
    (
        Kind::DelegatedPublic,
        "delegatePublic",
        "publicIdStartString",
        "catalog",
    ),
    (Kind::NextCatalog, "nextCatalog", "", "catalog"),
];

struct Entry {
    kind: Kind,
    key: String,
    target: String,
    /// What `target` is relative to.
    base: PathBuf,
}

/// The catalogs that have been read so far.
#[derive(Default)]
pub struct Catalogs(HashMap<PathBuf, Vec<Entry>>);

impl Catalogs {
    /// The local file for an entity with these identifiers, if a catalog has one.
    pub fn find(&mut self, public: Option<&str>, system: &str) -> Option<PathBuf> {
        let public = public.map(with_single_blanks);
        let listed = std::env::var("XML_CATALOG_FILES").unwrap_or_else(|_| SYSTEM_CATALOG.into());
        let roots = listed.split_whitespace().rev();
        let mut pending: Vec<_> = roots
            .filter_map(|root| local_file(Path::new(""), root))
            .collect();
        let mut seen = HashSet::default();
        while let Some(catalog) = pending.pop() {
            // The real path, so that `./catalog.xml` cannot lead to ever new spellings of itself.
            let Some(catalog) = catalog
                .canonicalize()
                .ok()
                .filter(|it| seen.insert(it.clone()))
            else {
                continue;
            };
            let entries = self.0.entry(catalog).or_insert_with_key(|file| read(file));
            let mut further = Vec::new();
            for entry in entries.iter() {
                let Some(target) = entry.target_for(public.as_deref(), system) else {
                    continue;
                };
                match entry.kind {
                    Kind::DelegatedSystem | Kind::DelegatedPublic | Kind::NextCatalog => {
                        further.push(target);
                    }
                    _ if target.is_file() => return Some(target),
                    _ => {}
                }
            }
            pending.extend(further.into_iter().rev());
        }
        None
    }
}

impl Entry {
    fn target_for(&self, public: Option<&str>, system: &str) -> Option<PathBuf> {
        let key = &self.key[..];
        let rest = match self.kind {
            Kind::System => (system == key).then_some(""),
            Kind::SystemPrefix => system.strip_prefix(key),
            Kind::SystemSuffix => system.ends_with(key).then_some(""),
            Kind::DelegatedSystem => system.starts_with(key).then_some(""),
            Kind::Public => (public? == key).then_some(""),
            Kind::DelegatedPublic => public?.starts_with(key).then_some(""),
            Kind::NextCatalog => Some(""),
        };
        local_file(&self.base, &format!("{}{}", self.target, rest?))
    }
}

fn with_single_blanks(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    let found = element.try_get_attribute(name).ok()??;
    Some(found.unescape_value().ok()?.into_owned())
}

/// The entries of a catalog, in order of precedence. Of two prefixes the longer comes first.
fn read(file: &Path) -> Vec<Entry> {
    let text = file.is_file().then(|| read_text(file).ok()).flatten();
    let text = text.unwrap_or_default();
    let mut reader = quick_xml::Reader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;
    let mut entries = Vec::new();
    // For each open element, the file that paths in it are relative to.
    let mut bases = vec![file.to_owned()];
    loop {
        match reader.read_event() {
            Ok(Event::Start(element)) => {
                let outer = bases.last().map_or(file, PathBuf::as_path);
                let own = attribute(&element, "xml:base").and_then(|base| {
                    // A base that names a folder stands for any file in it.
                    let name = if base.ends_with('/') { "catalog" } else { "" };
                    local_file(outer, &format!("{base}{name}"))
                });
                let base = own.unwrap_or_else(|| outer.to_owned());
                entries.extend(entry(&element, &base));
                bases.push(base);
            }
            Ok(Event::End(_)) => _ = bases.pop(),
            Ok(Event::Eof) => break,
            Ok(_) => {}
            Err(_) => return Vec::new(),
        }
    }
    entries.sort_by_key(|entry| (entry.kind, std::cmp::Reverse(entry.key.len())));
    entries
}

fn entry(element: &BytesStart, base: &Path) -> Option<Entry> {
    let name = element.local_name();
    let mut known = ELEMENTS.into_iter();
    let (kind, _, key, target) = known.find(|known| known.1.as_bytes() == name.as_ref())?;
    Some(Entry {
        kind,
        key: match kind {
            Kind::NextCatalog => String::new(),
            _ => with_single_blanks(&attribute(element, key)?),
        },
        target: attribute(element, target)?,
        base: base.to_owned(),
    })
}
