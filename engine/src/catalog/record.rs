//! The properties of an edge.

use std::fmt::{self, Display, Formatter};

use wendb_value::encoding::Parts;

use super::graph::Graph;
use crate::{Result, Term};

/// Properties of an edge: names, each with one value. An edge may have several records, which then
/// stand for parallel edges.
///
/// A value is any [`Term`], and does not become a node of the graph. Two records are equal if they
/// have the same terms under the same names, in whatever order.
///
/// ```
/// use wendb::{Record, Term};
///
/// let record = Record::new().with("dist", 190).with("carrier", Term::string("OS"));
/// assert_eq!(record.get("dist"), Some(&Term::integer(190)));
/// assert_eq!(record.to_string(), r#"{| dist 190 ; carrier "OS" |}"#);
/// ```
#[derive(Clone, Debug, Default, Eq)]
pub struct Record(Vec<(String, Term)>);

impl Record {
    /// A record without properties.
    pub fn new() -> Record {
        Record::default()
    }

    /// Gives the property `name`, which is a whole name or IRI, this value in place of any other. A
    /// `&str` or `String` is taken as a name.
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Term>) -> Record {
        let name = name.into();
        match self.0.iter_mut().find(|(known, _)| *known == name) {
            Some((_, old)) => *old = value.into(),
            None => self.0.push((name, value.into())),
        }
        self
    }

    /// The value of the property `name`.
    pub fn get(&self, name: &str) -> Option<&Term> {
        let found = self.iter().find(|(known, _)| *known == name);
        found.map(|(_, value)| value)
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Term)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// How many properties it has.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it has no property.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// About how much memory it takes.
    pub(crate) fn bytes(&self) -> usize {
        let texts = self
            .iter()
            .map(|(name, value)| name.len() + value.text().len());
        size_of::<Record>() + size_of_val(&*self.0) + texts.sum::<usize>()
    }

    pub(crate) fn decode(stored: wendb_storage::Record) -> Result<Record> {
        let property =
            |(name, value): (String, Vec<u8>)| Ok((name, Term::from_parts(Parts::decode(&value)?)));
        stored
            .into_iter()
            .map(property)
            .collect::<Result<_>>()
            .map(Record)
    }

    /// Calls `write` with its stored form. Fails if a value cannot be stored.
    pub(crate) fn with_encoded<T>(
        &self,
        write: impl FnOnce(&[(&str, &[u8])]) -> wendb_storage::Result<T>,
    ) -> Result<T> {
        let values = self.iter().map(|(_, value)| Ok(value.checked()?.encode()));
        let values = values.collect::<Result<Vec<_>>>()?;
        let names = self.iter().map(|(name, _)| name);
        let properties: Vec<_> = names.zip(values.iter().map(Vec::as_slice)).collect();
        Ok(write(&properties)?)
    }
}

impl PartialEq for Record {
    fn eq(&self, other: &Record) -> bool {
        self.len() == other.len()
            && self
                .iter()
                .all(|(name, value)| other.get(name) == Some(value))
    }
}

/// Of two values for one name, the later stands.
impl<N: Into<String>, V: Into<Term>> FromIterator<(N, V)> for Record {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(properties: I) -> Record {
        let properties = properties.into_iter();
        properties.fold(Record::new(), |record, (name, value)| {
            record.with(name, value)
        })
    }
}

/// As it is written in a statement, without prefixes.
impl Display for Record {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str("{|")?;
        for (place, (name, value)) in self.iter().enumerate() {
            let separator = if place == 0 { "" } else { " ;" };
            write!(f, "{separator} {} {value}", Term::name(name))?;
        }
        f.write_str(" |}")
    }
}

impl Graph {
    /// The records of an edge, in order of arrival. There are none if there is no such edge.
    pub fn records(&self, source: &Term, label: &str, target: &Term) -> Result<Vec<Record>> {
        let stored = self.stored_records(source, label, target)?;
        stored.into_iter().map(Record::decode).collect()
    }

    pub fn stored_records(
        &self,
        source: &Term,
        label: &str,
        target: &Term,
    ) -> Result<Vec<wendb_storage::Record>> {
        let store = &self.store;
        let has_records = |&label: &u32| store.label_records(label).records > 0;
        if let Some(label) = store.label_id(label).filter(has_records)
            && let Some(source) = store.node(&source.parts().encode())?
            && let Some(target) = store.node(&target.parts().encode())?
        {
            return Ok(store.edge_records(source, label, target)?);
        }
        Ok(Vec::new())
    }
}
