//! Where the readers of graph files put their nodes and edges.
//!
//! | In the file | In the graph |
//! |---|---|
//! | A node's attribute | An edge to a literal |
//! | An edge's attribute `label`, or one like it | Its label. An edge without one is labelled with the file's name |
//! | Its other attributes | A *record*, which holds the properties of an edge |
//! | An undirected edge | An edge in each direction |
//! | Parallel edges | A record for each, even if that is empty |

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use wendb_value::encoding::Parts;
use wendb_value::iri::name_of;

use super::attributes::{Attributes, ENTRY_BYTES, NamedValue};
use super::audit::Audit;
use crate::read::input::table_name;
use crate::read::terms::{describe_properties, encode_term};
use crate::read::text::{Text, whole_lines};
use crate::read::{Edges, FileReport, Loader};
use crate::write::plain::term_of_id;
use crate::{Error, ErrorKind, Result};

/// The attributes that can hold an edge's label, the most telling first.
const LABELS: [&str; 7] = [
    "labelE",
    "label",
    "predicate",
    "relation",
    "relationship",
    "type",
    "interaction",
];

/// How deeply lists, objects and subgraphs may nest.
pub const DEPTH: usize = 100;

/// The report names this many properties.
const LISTED_PROPERTIES: usize = 100;

/// Whether an edge in a file leads one way or both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Directedness {
    Directed,
    Undirected,
}

impl Directedness {
    pub fn directed_if(condition: bool) -> Directedness {
        match condition {
            true => Directedness::Directed,
            false => Directedness::Undirected,
        }
    }
}

/// An edge that a reader keeps for a while before it gives it to the [`Sink`].
pub struct PendingEdge {
    pub source: String,
    pub target: String,
    pub attributes: Attributes,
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
    /// A hash of each edge so far, with whether that edge has a record. It shows which edges are
    /// parallel, and is `None` if the format has no such edges.
    seen: Option<HashMap<[u64; 2], bool>>,
    /// How many more bytes may be kept until the end of the file.
    room: usize,
    // The rest is for the report.
    pub audit: Audit,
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
            audit: Audit::new(self.host.budget()),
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

    /// The encoded term for the node that the file calls `id`.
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

    /// Adds a node, with an edge to the value of each attribute.
    pub fn node(&mut self, id: &str, attributes: &Attributes) -> Result<()> {
        let node = self.encode(id)?;
        self.audit.list(id);
        self.check_values(attributes);
        if attributes.list.is_empty() {
            return self.edges.add_node(&node);
        }
        for NamedValue { name, value } in &attributes.list {
            let label = self.decoded(name);
            self.edges.replace(&node, std::iter::once(&label[..]))?;
            self.edges.add(&node, &label, value)?;
        }
        Ok(())
    }

    /// An export has the exact term beside each value that would not be read back as it was.
    fn check_values(&mut self, attributes: &Attributes) {
        if self.exported.is_none() {
            attributes.report_to(&mut self.audit);
        }
    }

    /// Removes the attribute that holds an edge's label, and returns that label or else the default.
    fn take_label(&mut self, attributes: &mut Attributes) -> String {
        let candidates = match self.exported {
            Some(_) => &["label"][..],
            None => &LABELS,
        };
        let holds_text = |name: &&str| matches!(attributes.first(name), Some(Parts::String(_)));
        let name = candidates.iter().copied().find(holds_text);
        self.label_attribute = self.label_attribute.or(name);
        self.has_unlabelled |= name.is_none();
        match name.and_then(|name| attributes.take(name)) {
            Some(label) => self.decoded(&label).into_owned(),
            None => self.default_label.clone(),
        }
    }

    /// Adds an edge between the nodes that the file calls `source` and `target`. Its label is among
    /// its `attributes`.
    pub fn edge(
        &mut self,
        source: &str,
        target: &str,
        directedness: Directedness,
        mut attributes: Attributes,
    ) -> Result<()> {
        let label = self.take_label(&mut attributes);
        self.check_values(&attributes);
        if let Some(name) = attributes.repeated_name() {
            let what = "an edge's several values of one property were joined with `;`";
            self.audit.tally(what, name);
        }
        self.audit.refer_to(source);
        self.audit.refer_to(target);
        let source = self.encode(source)?;
        let target = self.encode(target)?;
        self.labelled_edge(&source, &label, &target, &attributes)?;
        if directedness == Directedness::Undirected {
            self.has_undirected = true;
            // A loop is the same edge both ways.
            if source != target {
                self.labelled_edge(&target, &label, &source, &attributes)?;
            }
        }
        Ok(())
    }

    /// Adds one edge between encoded terms.
    pub fn labelled_edge(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        attributes: &Attributes,
    ) -> Result<()> {
        let mut has_record = attributes.needs_record || !attributes.list.is_empty();
        if let Some(seen) = self.seen.as_mut().filter(|_| self.exported.is_none()) {
            let hash =
                [1, 2].map(|seed| FixedState::with_seed(seed).hash_one((source, label, target)));
            let has_room = self.room > 2 * ENTRY_BYTES * seen.len();
            match seen.get_mut(&hash) {
                // Parallel edges are stored as one edge with a record for each, the first included.
                Some(first_has_record) => {
                    has_record = true;
                    if !std::mem::replace(first_has_record, true) {
                        self.edges.add_record(source, label, target, &[])?;
                        // It was counted when it came.
                        self.edges.count -= 1;
                    }
                }
                None if has_room => _ = seen.insert(hash, has_record),
                None if has_record => {}
                None => self.note("it has too many edges to compare, so later repeats without attributes are one edge"),
            }
        }
        match has_record {
            true => self.edge_with_record(source, label, target, attributes),
            false => self.edges.add(source, label, target),
        }
    }

    fn edge_with_record(
        &mut self,
        source: &[u8],
        label: &str,
        target: &[u8],
        attributes: &Attributes,
    ) -> Result<()> {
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
            .map(|(name, (_, value))| (&**name, &value[..]))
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

    /// Says in `report` how the file was read.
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
        report.notes.extend(self.audit.into_notes());
    }
}
