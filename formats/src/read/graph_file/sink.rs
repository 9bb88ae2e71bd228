//! Where the readers of graph files put their nodes and edges.
//!
//! | In the file | In the graph |
//! |---|---|
//! | A node's attribute | An edge to a literal |
//! | An edge's attribute `label`, or one like it | Its label. Without one, the file's name is |
//! | Its other attributes | A record |
//! | An undirected edge | An edge in each direction |
//! | Parallel edges | A record for each, even if that is empty |

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use wendb_value::encoding::Parts;
use wendb_value::iri::name_of;

use crate::read::input::table_name;
use crate::read::property::Kind;
use crate::read::terms::{describe_properties, encode_term};
use crate::read::text::{Text, whole_lines};
use crate::read::{Edges, FileReport, Loader};
use crate::write::plain::term_of_id;
use crate::{Error, ErrorKind, Result};

/// The attributes that can hold an edge's label, the most telling first.
const LABELS: [&str; 7] = [
    "label",
    "labelE",
    "predicate",
    "relation",
    "relationship",
    "type",
    "interaction",
];

/// How deeply lists, objects and subgraphs may nest.
pub const DEPTH: usize = 100;

/// The attributes of one node or edge may take this many bytes.
const ATTRIBUTE_BYTES: usize = 4 * wendb_value::MAX_TERM_BYTES;

/// Roughly what an entry of a map or a list takes beside its text.
pub const ENTRY_BYTES: usize = 64;

/// The report names this many properties.
const LISTED_PROPERTIES: usize = 100;

/// The names and the encoded values that one node or edge has. A name may come several times.
#[derive(Clone, Default)]
pub struct Attributes {
    pub list: Vec<(String, Vec<u8>)>,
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
        self.list.push((name.to_owned(), value));
        Ok(())
    }

    /// Adds `text` as a value of `kind`, or else as text. An empty one is no value.
    pub fn push_text(&mut self, name: &str, text: &str, kind: Kind) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        let typed = match kind {
            Kind::Text => None,
            kind => kind.literal(text.trim()),
        };
        self.push(name, typed.unwrap_or_else(|| Parts::String(text).encode()))
    }

    pub fn has(&self, name: &str) -> bool {
        self.list.iter().any(|attribute| attribute.0 == name)
    }

    /// The text of the first attribute called `name`.
    pub fn text(&self, name: &str) -> Option<&str> {
        let found = self.list.iter().find(|attribute| attribute.0 == name)?;
        Some(Parts::decode(&found.1).ok()?.text())
    }

    /// Removes the first attribute called `name`, and returns its text.
    pub fn take(&mut self, name: &str) -> Option<String> {
        let text = self.text(name)?.to_owned();
        self.list
            .remove(self.list.iter().position(|attribute| attribute.0 == name)?);
        Some(text)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// With one value for each name, as a record has. Several are joined as one text.
    fn as_record(&self) -> Result<Vec<(&str, Vec<u8>)>> {
        let mut record: Vec<(&str, Vec<u8>)> = Vec::new();
        let mut places = HashMap::default();
        for (name, value) in &self.list {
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

pub fn too_deep() -> Error {
    Error::new(
        ErrorKind::Limit,
        format_args!("brackets nest more than {DEPTH} deep"),
    )
}

pub struct Sink<'l, 'a> {
    pub edges: &'l mut Edges<'a>,
    default_label: String,
    /// Set for a file that wendb exported, to the scope of its blank nodes. Its names are then
    /// [ids](crate::write::plain), and it says which edges have records.
    pub exported: Option<u64>,
    /// By an edge's fingerprint, whether it has a record. `None` if repeats are not looked for.
    seen: Option<HashMap<[u64; 2], bool>>,
    /// How many more bytes may be kept until the end of the file.
    room: usize,
    has_undirected: bool,
    has_unlabelled: bool,
    label_attribute: Option<&'static str>,
    properties: Vec<String>,
    notes: Vec<String>,
}

impl<'a> Loader<'a> {
    /// Begins a file of this `format`.
    pub(super) fn sink(&mut self, format: &str, report: &mut FileReport) -> Result<Sink<'_, 'a>> {
        report.description = format.into();
        self.chunks += 1;
        self.edges[0].sink.begin_part(self.chunks)?;
        Ok(Sink {
            edges: &mut self.edges[0],
            default_label: self
                .options
                .label
                .clone()
                .unwrap_or_else(|| table_name(&report.path, false)),
            exported: None,
            seen: Some(HashMap::default()),
            room: self.host.budget(),
            has_undirected: false,
            has_unlabelled: false,
            label_attribute: None,
            properties: Vec::new(),
            notes: Vec::new(),
        })
    }
}

impl Sink<'_, '_> {
    /// From now on, an edge that comes again is the same edge and not a parallel one.
    pub fn merge_repeats(&mut self) {
        self.seen = None;
    }

    /// Counts `bytes` that a reader keeps until the end of the file.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.room = self.room.checked_sub(bytes).ok_or_else(|| {
            Error::new(
                ErrorKind::Limit,
                "its nodes need more than a quarter of the memory budget",
            )
            .help("raise the budget, or convert the file to GraphML or to tables")
        })?;
        Ok(())
    }

    /// Says `note` in the report, once.
    pub fn note(&mut self, note: &str) {
        if !self.notes.iter().any(|known| known == note) {
            self.notes.push(note.to_owned());
        }
    }

    fn encode(&self, id: &str) -> Result<Vec<u8>> {
        match self.exported {
            Some(blank_scope) => encode_term(&term_of_id(id), blank_scope),
            None if id.is_empty() => {
                Err(Error::input("the name of a node is empty").help("give it one"))
            }
            None => Ok(id.into()),
        }
    }

    /// The label or property that the attribute `name` stands for.
    fn decoded<'n>(&self, name: &'n str) -> std::borrow::Cow<'n, str> {
        if self.exported.is_some() {
            name_of(name)
        } else {
            name.into()
        }
    }

    pub fn node(&mut self, id: &str, attributes: &Attributes) -> Result<()> {
        let node = self.encode(id)?;
        if attributes.list.is_empty() {
            return self.edges.add_node(&node);
        }
        for (name, value) in &attributes.list {
            let label = self.decoded(name);
            self.edges.add(&node, &label, value)?;
        }
        Ok(())
    }

    fn take_label(&mut self, attributes: &mut Attributes) -> String {
        let holds_text = |name: &&&str| {
            let mut values = attributes
                .list
                .iter()
                .filter(|attribute| attribute.0 == **name);
            values
                .next()
                .is_some_and(|it| matches!(Parts::decode(&it.1), Ok(Parts::String(_))))
        };
        let names = &LABELS[..if self.exported.is_some() {
            1
        } else {
            LABELS.len()
        }];
        let name = names.iter().find(holds_text).copied();
        self.label_attribute = self.label_attribute.or(name);
        self.has_unlabelled |= name.is_none();
        match name.and_then(|name| attributes.take(name)) {
            Some(label) => self.decoded(&label).into_owned(),
            None => self.default_label.clone(),
        }
    }

    /// Adds an edge between two nodes. With `has_record`, it gets a record even if that is empty.
    pub fn edge(
        &mut self,
        ends: [&str; 2],
        mut attributes: Attributes,
        is_directed: bool,
        has_record: bool,
    ) -> Result<()> {
        let label = self.take_label(&mut attributes);
        let (source, target) = (self.encode(ends[0])?, self.encode(ends[1])?);
        self.labelled_edge(&source, &label, &target, &attributes, has_record)?;
        self.has_undirected |= !is_directed;
        // A loop is the same edge both ways.
        match is_directed || source == target {
            true => Ok(()),
            false => self.labelled_edge(&target, &label, &source, &attributes, has_record),
        }
    }

    /// Adds one edge between encoded terms.
    pub fn labelled_edge(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        attributes: &Attributes,
        has_record: bool,
    ) -> Result<()> {
        let mut has_record = has_record || !attributes.list.is_empty();
        if let Some(seen) = self.seen.as_mut().filter(|_| self.exported.is_none()) {
            let key =
                [1, 2].map(|seed| FixedState::with_seed(seed).hash_one((source, label, target)));
            let has_room = self.room > 2 * ENTRY_BYTES * seen.len();
            match seen.get_mut(&key) {
                Some(earlier_has_record) => {
                    has_record = true;
                    // The first of these parallel edges needs a record too, to be counted.
                    if !std::mem::replace(earlier_has_record, true) {
                        self.edges.add_record(source, label, target, &[])?;
                        self.edges.count -= 1;
                    }
                }
                None if has_room => _ = seen.insert(key, has_record),
                None if has_record => {}
                None => self.note("it has too many edges to compare, so later repeats without attributes are one edge"),
            }
        }
        if !has_record {
            return self.edges.add(source, label, target);
        }
        let values = attributes.as_record()?;
        let names: Vec<_> = values.iter().map(|(name, _)| self.decoded(name)).collect();
        for name in &names {
            if self.properties.len() < LISTED_PROPERTIES
                && !self.properties.iter().any(|it| it == name)
            {
                self.properties.push(name.to_string());
            }
        }
        let record: Vec<_> = names
            .iter()
            .zip(&values)
            .map(|(name, it)| (&**name, &it.1[..]))
            .collect();
        self.edges.add_record(source, label, target, &record)
    }

    /// Gives `add` each line of `text` that is not blank. One that it fails for is a bad row.
    pub fn read_lines(
        &mut self,
        text: &mut Text,
        mut add: impl FnMut(&mut Self, &str) -> Result<()>,
    ) -> Result<()> {
        while let Some(chunk) = text.next_chunk(whole_lines)? {
            for (line, number) in chunk.lines().filter(|(line, _)| !line.trim().is_empty()) {
                let added = add(self, line.trim())
                    .or_else(|error| self.edges.refuse(number, error).map_err(|it| it.1));
                added.map_err(|error| match error.kind() {
                    ErrorKind::Input | ErrorKind::Limit => error.in_file(&text.path, Some(number)),
                    _ => error,
                })?;
            }
        }
        Ok(())
    }

    pub fn finish(self, report: &mut FileReport) {
        let description = &mut report.description;
        description.extend(
            self.has_undirected
                .then_some(", with each undirected edge in both directions"),
        );
        let default = &self.default_label;
        description.extend(match (self.label_attribute, self.has_unlabelled) {
            (Some(name), true) => Some(format!(
                ", edges labelled by their `{name}` or else `{default}`"
            )),
            (Some(name), false) => Some(format!(", edges labelled by their `{name}`")),
            (None, true) => Some(format!(", every edge labelled `{default}`")),
            (None, false) => None,
        });
        describe_properties(self.properties, report);
        report.notes.extend(self.notes);
    }
}
