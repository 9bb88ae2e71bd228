//! The attributes of one node or edge, as a reader gathers them.

use foldhash::HashMap;
use wendb_value::encoding::Parts;

use super::audit::Audit;
use crate::read::property::Kind;
use crate::{Error, ErrorKind, Result};

/// The attributes of one node or edge may take this many bytes.
const ATTRIBUTE_BYTES: usize = 4 * wendb_value::MAX_TERM_BYTES;

/// Roughly what an entry of a map or a list takes beside its text.
pub const ENTRY_BYTES: usize = 64;

/// One value of an attribute.
#[derive(Clone)]
pub struct NamedValue {
    pub name: String,
    /// An encoded term.
    pub value: Vec<u8>,
}

/// The attributes of one node or edge. A name may come several times.
#[derive(Clone, Default)]
pub struct Attributes {
    pub list: Vec<NamedValue>,
    /// Whether the edge gets a record even if `list` is empty. A file that wendb exported says so.
    pub needs_record: bool,
    /// The names of the attributes that had an empty text for a value.
    empty: Vec<String>,
    /// The values that were not of their kind, as in `size: big`.
    mistyped: Vec<String>,
    bytes: usize,
}

impl Attributes {
    /// Fails if `bytes` are too many for one node or edge.
    pub fn check_size(bytes: usize) -> Result<()> {
        if bytes > ATTRIBUTE_BYTES {
            let message = format!(
                "the attributes of one node or edge take more than {ATTRIBUTE_BYTES} bytes"
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(())
    }

    pub fn push(&mut self, name: &str, value: Vec<u8>) -> Result<()> {
        self.bytes += name.len() + value.len() + ENTRY_BYTES;
        Attributes::check_size(self.bytes)?;
        self.list.push(NamedValue {
            name: name.to_owned(),
            value,
        });
        Ok(())
    }

    /// Adds `text` as a value of `kind`, or else as text. An empty one is no value.
    pub fn push_text(&mut self, name: &str, text: &str, kind: Kind) -> Result<()> {
        if text.is_empty() {
            self.empty.push(name.to_owned());
            self.bytes += name.len() + ENTRY_BYTES;
            return Attributes::check_size(self.bytes);
        }
        let typed = match kind {
            Kind::Text => None,
            kind => kind.literal(text.trim()).or_else(|| {
                self.mistyped.push(format!("{name}: {text}"));
                None
            }),
        };
        self.push(name, typed.unwrap_or_else(|| Parts::String(text).encode()))
    }

    /// The first value of the attribute `name`.
    pub fn first(&self, name: &str) -> Option<Parts<'_>> {
        let found = self.list.iter().find(|it| it.name == name)?;
        Parts::decode(&found.value).ok()
    }

    pub fn has(&self, name: &str) -> bool {
        self.list.iter().any(|it| it.name == name)
    }

    /// Whether the file gave the attribute `name`, if only as an empty text. No default then applies.
    pub fn mentions(&self, name: &str) -> bool {
        self.has(name) || self.empty.iter().any(|it| it == name)
    }

    /// The text of the first value of the attribute `name`.
    pub fn text(&self, name: &str) -> Option<&str> {
        Some(self.first(name)?.text())
    }

    /// Removes the first value of the attribute `name`, and returns its text.
    pub fn take(&mut self, name: &str) -> Option<String> {
        let text = self.text(name)?.to_owned();
        let place = self.list.iter().position(|it| it.name == name)?;
        self.list.remove(place);
        Some(text)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Adds all of `other`.
    pub fn append(&mut self, other: Attributes) -> Result<()> {
        self.list.extend(other.list);
        self.empty.extend(other.empty);
        self.mistyped.extend(other.mistyped);
        self.bytes += other.bytes;
        Attributes::check_size(self.bytes)
    }

    /// Tells `audit` of the values that are not kept as the file gives them.
    pub fn report_to(&self, audit: &mut Audit) {
        for name in &self.empty {
            audit.tally("empty values were left out", name);
        }
        for value in &self.mistyped {
            audit.tally(
                "values that are not of their declared type were kept as text",
                value,
            );
        }
    }

    /// The first name that has several values.
    pub fn repeated_name(&self) -> Option<&str> {
        if self.list.len() < 2 {
            return None;
        }
        let mut names = foldhash::HashSet::default();
        let mut list = self.list.iter().map(|it| it.name.as_str());
        list.find(|name| !names.insert(*name))
    }

    /// With one value for each name, as a record has. Several are joined as one text.
    pub fn as_record(&self) -> Result<Vec<(&str, Vec<u8>)>> {
        let mut record: Vec<(&str, Vec<u8>)> = Vec::new();
        let mut places = HashMap::default();
        for NamedValue { name, value } in &self.list {
            let place = *places.entry(name).or_insert(record.len());
            match record.get_mut(place) {
                None => record.push((name, value.clone())),
                Some((_, earlier)) => {
                    if !matches!(Parts::decode(earlier)?, Parts::String(_)) {
                        *earlier = Parts::String(Parts::decode(earlier)?.text()).encode();
                    }
                    earlier.push(b';');
                    earlier.extend(Parts::decode(value)?.text().bytes());
                }
            }
        }
        Ok(record)
    }
}
