//! XML catalogs, which say where this machine keeps the files that DTDs know by a public
//! identifier or a URL. They are those of `XML_CATALOG_FILES`, or else `/etc/xml/catalog`.
//!
//! Only local files are read. A catalog that is missing or ill-formed has no entries, as the OASIS
//! standard asks.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};
use quick_xml::events::{BytesStart, Event};

use super::local_file;
use crate::read::read_text;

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
    scope: Scope,
}

/// What an element passes on to those inside it.
#[derive(Clone)]
struct Scope {
    /// The file that paths are relative to.
    base: PathBuf,
    /// With `prefer="system"`, entries for public identifiers do not apply to an entity that has a
    /// system identifier too.
    prefers_system: bool,
}

/// A catalog that is to be searched.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Visit {
    catalog: PathBuf,
    /// Whether a `delegatePublic` led here. That asks for the public identifier alone, so `prefer`
    /// has no say.
    is_for_public: bool,
}

/// Some catalogs, and those that they lead to.
pub struct Catalogs {
    roots: Vec<PathBuf>,
    /// The entries of those that have been read so far.
    entries: HashMap<PathBuf, Vec<Entry>>,
}

impl Catalogs {
    pub fn of_this_machine() -> Catalogs {
        let listed = std::env::var("XML_CATALOG_FILES").unwrap_or_else(|_| SYSTEM_CATALOG.into());
        let roots = listed.split_whitespace();
        Catalogs::new(
            roots
                .filter_map(|root| local_file(Path::new(""), root))
                .collect(),
        )
    }

    fn new(roots: Vec<PathBuf>) -> Catalogs {
        Catalogs {
            roots,
            entries: HashMap::default(),
        }
    }

    /// The local file for an entity with these identifiers, if a catalog has one.
    pub fn find(&mut self, public: Option<&str>, system: &str) -> Option<PathBuf> {
        let public = public.map(with_single_blanks);
        let mut pending = Vec::from_iter(self.roots.iter().rev().map(|root| Visit {
            catalog: root.clone(),
            is_for_public: false,
        }));
        let mut seen = HashSet::default();
        while let Some(mut visit) = pending.pop() {
            // The real path, so that `./catalog.xml` cannot lead to ever new spellings of itself.
            let Ok(catalog) = visit.catalog.canonicalize() else {
                continue;
            };
            visit.catalog = catalog;
            if !seen.insert(visit.clone()) {
                continue;
            }
            let entries = self.entries.entry(visit.catalog);
            let mut further = Vec::new();
            for entry in entries.or_insert_with_key(|file| read(file)).iter() {
                let heeds_public = visit.is_for_public || !entry.scope.prefers_system;
                let public = public.as_deref().filter(|_| heeds_public);
                let Some(target) = entry.target_for(public, system) else {
                    continue;
                };
                match entry.kind {
                    Kind::DelegatedSystem | Kind::DelegatedPublic | Kind::NextCatalog => {
                        further.push(Visit {
                            catalog: target,
                            is_for_public: visit.is_for_public
                                || entry.kind == Kind::DelegatedPublic,
                        });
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

impl Scope {
    /// The scope of `element`, which is in this one.
    fn within(&self, element: &BytesStart) -> Scope {
        let base = attribute(element, "xml:base").and_then(|base| {
            // A base that names a folder stands for any file in it.
            let name = if base.ends_with('/') { "catalog" } else { "" };
            local_file(&self.base, &format!("{base}{name}"))
        });
        let may_prefer = matches!(element.local_name().as_ref(), b"catalog" | b"group");
        let prefer = attribute(element, "prefer").filter(|_| may_prefer);
        Scope {
            base: base.unwrap_or_else(|| self.base.clone()),
            prefers_system: match prefer.as_deref().map(str::trim) {
                Some("system") => true,
                Some("public") => false,
                _ => self.prefers_system,
            },
        }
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
        local_file(&self.scope.base, &format!("{}{}", self.target, rest?))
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
    let outermost = Scope {
        base: file.to_owned(),
        prefers_system: false,
    };
    // That of each open element.
    let mut scopes: Vec<Scope> = Vec::new();
    loop {
        match reader.read_event() {
            Ok(Event::Start(element)) => {
                let scope = scopes.last().unwrap_or(&outermost).within(&element);
                entries.extend(entry(&element, &scope));
                scopes.push(scope);
            }
            Ok(Event::End(_)) => _ = scopes.pop(),
            Ok(Event::Eof) => break,
            Ok(_) => {}
            Err(_) => return Vec::new(),
        }
    }
    entries.sort_by_key(|entry| (entry.kind, std::cmp::Reverse(entry.key.len())));
    entries
}

fn entry(element: &BytesStart, scope: &Scope) -> Option<Entry> {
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
        scope: scope.clone(),
    })
}

#[test]
fn prefer_decides_whether_an_entry_for_a_public_identifier_applies() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let public = r#"<public publicId="-//T//M" uri="public.mod"/>"#;
    let delegate = r#"<delegatePublic publicIdStartString="-//T" catalog="delegate.xml"/>"#;
    let group = |prefer: &str, inner: &str| format!(r#"<group prefer="{prefer}">{inner}</group>"#);
    write("public.mod", "");
    write("system.mod", "");
    write(
        "next.xml",
        r#"<catalog><system systemId="urn:m" uri="system.mod"/></catalog>"#,
    );
    write(
        "delegate.xml",
        &format!(r#"<catalog prefer="system">{public}</catalog>"#),
    );
    for (prefer, entries, expected) in [
        ("public", public.to_owned(), "public.mod"),
        ("system", public.to_owned(), "system.mod"),
        ("system", format!("<group>{public}</group>"), "system.mod"),
        ("system", group("public", public), "public.mod"),
        ("public", group("system", public), "system.mod"),
        ("public", group("system", "") + public, "public.mod"),
        ("system", delegate.to_owned(), "system.mod"),
        ("public", delegate.to_owned(), "public.mod"),
    ] {
        let text = format!(
            r#"<catalog prefer="{prefer}">{entries}<nextCatalog catalog="next.xml"/></catalog>"#
        );
        write("first.xml", &text);
        let mut catalogs = Catalogs::new(vec![folder.path().join("first.xml")]);
        let found = catalogs.find(Some("-//T//M"), "urn:m").unwrap();
        assert!(found.ends_with(expected), "{text}");
    }
}
