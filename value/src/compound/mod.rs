//! Lists, maps, relationships and paths, which are called *compounds*.
//!
//! A compound is a literal whose text holds other terms, and it has only one such text. So it is
//! interned, grouped, spilled and written to RDF as any literal is. The text reads like JSON:
//!
//! | Item | Text |
//! |---|---|
//! | No value | `null` |
//! | A number or a Boolean that a statement can write bare | `3`, `1.5`, `1e3`, `true` |
//! | A string | `"a"`, `"Wien"@de` |
//! | Any other literal | `"2020-01-31"^^<http://www.w3.org/2001/XMLSchema#date>` |
//! | A name, a blank node | `<ann>`, `_:b1` |
//! | A list | `[1, 2]` |
//! | A map, with its keys in order | `{"a": 1, "b": 2}` |
//! | A relationship, which is a map under another datatype | `@{"label": <paid>}` |
//! | A [path], likewise | `~{"length": 0, "nodes": [<ann>], "relationships": []}` |
//! | A node with what Cypher shows of it | `*{"id": <ann>, "labels": ["User"], "properties": {}}` |
//!
//! Lists are stored, so their text is part of the format. The others are only computed.

mod compare;
pub mod path;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use self::read::{Entry, Reader};
pub use self::write::{ListWriter, item_text, map_of};
use crate::encoding::{Datatype, Parts};
use crate::scalar::Scalar;
use crate::{Error, ErrorKind, Result, Sort, Term, TermKind};

/// How deep compounds may lie within each other. `[[1]]` has a depth of two.
pub const MAX_DEPTH: usize = 32;

/// The entry of a relationship that is no part of its identity.
const PROPERTIES: &str = "properties";

/// The kinds of compound. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u8)]
pub enum Shape {
    /// Items in order.
    List = b'L',
    /// Values by key.
    Map = b'M',
    /// A map that describes one relationship of the graph.
    Relationship = b'R',
    /// A map that describes a path through the graph.
    Path = b'P',
    /// A map that describes a node, as a row of Cypher shows it.
    Node = b'N',
}

impl Shape {
    const ALL: [Shape; 5] = [
        Shape::List,
        Shape::Map,
        Shape::Relationship,
        Shape::Path,
        Shape::Node,
    ];

    /// Those that a statement can write, by their [keywords](Self::keyword). A path is only found.
    pub const WRITTEN: [Shape; 3] = [Shape::List, Shape::Map, Shape::Relationship];

    /// The IRI of its datatype.
    pub fn iri(self) -> &'static str {
        match self {
            Shape::List => "urn:wendb:list",
            Shape::Map => "urn:wendb:map",
            Shape::Relationship => "urn:wendb:relationship",
            Shape::Path => "urn:wendb:path",
            Shape::Node => "urn:wendb:node",
        }
    }

    /// The shape whose datatype has this IRI.
    #[inline]
    pub fn of_iri(iri: &str) -> Option<Shape> {
        Shape::ALL.into_iter().find(|shape| shape.iri() == iri)
    }

    /// The shape with this stored number.
    pub(crate) fn of_byte(byte: u8) -> Option<Shape> {
        Shape::ALL.into_iter().find(|&shape| shape as u8 == byte)
    }

    /// The word that a statement writes it with, as in `LIST(1, 2)`.
    pub fn keyword(self) -> &'static str {
        match self {
            Shape::List => "LIST",
            Shape::Map => "MAP",
            Shape::Relationship => "RELATIONSHIP",
            Shape::Path => "PATH",
            Shape::Node => "NODE",
        }
    }

    /// Its datatype.
    pub fn datatype(self) -> Datatype<'static> {
        match self {
            Shape::List => Datatype::List,
            Shape::Map => Datatype::Map,
            Shape::Relationship => Datatype::Relationship,
            Shape::Path => Datatype::Path,
            Shape::Node => Datatype::Node,
        }
    }

    /// What a program calls it.
    pub fn kind(self) -> TermKind {
        match self {
            Shape::List => TermKind::List,
            Shape::Map => TermKind::Map,
            Shape::Relationship => TermKind::Relationship,
            Shape::Path => TermKind::Path,
            Shape::Node => TermKind::Node,
        }
    }
}

/// A borrowed compound. It compares and hashes by value, so `[1]` equals `[1.0]`.
#[derive(Clone, Copy, Debug)]
pub struct Compound<'a> {
    /// Which kind it is.
    pub shape: Shape,
    /// Its lexical form.
    pub text: &'a str,
}

impl<'a> Compound<'a> {
    /// `term`, if it is a compound.
    #[inline]
    pub fn of(term: Parts<'a>) -> Option<Compound<'a>> {
        let Parts::Typed { text, datatype } = term else {
            return None;
        };
        let shape = datatype.shape()?;
        Some(Compound { shape, text })
    }

    /// `term`, if it is a list.
    #[inline]
    pub fn list(term: Parts<'a>) -> Option<Compound<'a>> {
        Compound::of(term).filter(|compound| compound.shape == Shape::List)
    }

    /// It as a term.
    pub fn parts(self) -> Parts<'a> {
        Parts::Typed {
            text: self.text,
            datatype: self.shape.datatype(),
        }
    }

    /// Its entries in order. Those of a list have empty keys.
    pub fn entries(self) -> Reader<'a> {
        Reader::new(self)
    }

    /// The items of a list, or the values of a map. `None` is a null.
    pub fn items(self) -> impl Iterator<Item = Option<Scalar<'a>>> {
        self.entries().map(|entry| entry.value)
    }

    /// The entries by which it is compared and sorted.
    pub(crate) fn telling_entries(self) -> impl Iterator<Item = Entry<'a>> {
        let has_properties = self.shape == Shape::Relationship;
        self.entries()
            .filter(move |entry| !has_properties || entry.key != PROPERTIES)
    }

    /// Whether its text can be read to the end, which that of a compound that is nested too deeply
    /// cannot.
    pub fn is_readable(self) -> bool {
        let mut reader = self.entries();
        reader.by_ref().for_each(drop);
        reader.is_complete()
    }

    /// The narrowest sort of list that allows all its items. Nulls fit any.
    pub(crate) fn sort(self) -> Sort {
        if self.shape != Shape::List {
            return Sort::OtherLiteral;
        }
        let mut sorts = 0;
        for item in self.items().flatten() {
            sorts |= item.with_term(|item| match Compound::of(item) {
                Some(_) => Sort::OtherLiteral.bit(),
                None => item.sort().bit(),
            });
        }
        Sort::list_of(sorts)
    }

    /// Fails unless it is a list of terms that can be stored in one.
    pub(crate) fn check_storable(self) -> Result<()> {
        match self.shape {
            Shape::List => {}
            Shape::Map => {
                return Err(Error::input("a map cannot be stored")
                    .help("store each of its values as a property, or a list of them"));
            }
            Shape::Relationship => {
                return Err(Error::input("a relationship cannot be stored as a value")
                    .help("store one of its ends or properties"));
            }
            Shape::Node => {
                return Err(
                    Error::input("a node cannot be stored as a value").help("add an edge to it")
                );
            }
            Shape::Path => {
                return Err(Error::input("a path cannot be stored")
                    .help("store its `LENGTH`, or the list of its `NODES`"));
            }
        }
        let mut reader = self.entries();
        for item in reader.by_ref().filter_map(|entry| entry.value) {
            item.with_term(|item| match item {
                // A load gives blank nodes new labels, which one in a list would not follow.
                Parts::Blank(_) => Err(Error::input("a blank node cannot be stored in a list")
                    .help("give the node a name, or add an edge to it")),
                other => other.check_storable(),
            })?;
        }
        match reader.is_complete() {
            true => Ok(()),
            false => Err(not_a_list(self.text)),
        }
    }
}

/// The error for a literal that has the datatype of lists and some other text.
pub(crate) fn not_a_list(text: &str) -> Error {
    const SHOWN_CHARACTERS: usize = 60;
    let mut shown: String = text.chars().take(SHOWN_CHARACTERS).collect();
    if shown.len() < text.len() {
        shown.push('…');
    }
    Error::input(format_args!(
        "{shown:?} has the datatype <{}>, but is not a list",
        Shape::List.iri()
    ))
    .help(format_args!(
        "write it like [1, \"text\", <name>, null], with lists at most {MAX_DEPTH} deep"
    ))
}

/// The compound that `text` spells, which may have other blanks, escapes and order of keys than
/// the canonical text has.
pub(crate) fn canonical(compound: Compound) -> Option<Term> {
    let mut reader = compound.entries();
    let mut list = ListWriter::default();
    let mut entries = Vec::new();
    for Entry { key, value } in reader.by_ref() {
        let inner = value.as_ref().and_then(Scalar::as_compound);
        let value = match inner {
            Some(inner) => Some(canonical(inner)?.into()),
            None => value,
        };
        match compound.shape {
            Shape::List => list.push(value.as_ref()),
            _ => entries.push(Entry { key, value }),
        }
    }
    reader.is_complete().then(|| match compound.shape {
        Shape::List => list.finish(),
        shape => map_of(shape, entries),
    })
}

/// Fails if a compound that held `item` would be nested too deeply.
pub fn check_nestable(item: &Scalar) -> Result<()> {
    match item.as_compound() {
        Some(inner) if inner.entries().inner(inner.shape).is_none() => {
            let message = format!("lists and maps can lie at most {MAX_DEPTH} deep in each other");
            Err(Error::new(ErrorKind::Limit, message))
        }
        _ => Ok(()),
    }
}

/// The list of `values`, or the map in which they are keys and values by turns. `None` if a key
/// is neither a string nor a name.
pub fn of_values(shape: Shape, values: &[Option<Scalar>]) -> Result<Option<Term>> {
    values.iter().flatten().try_for_each(check_nestable)?;
    if shape == Shape::List {
        let mut list = ListWriter::default();
        values.iter().for_each(|value| list.push(value.as_ref()));
        return Ok(Some(list.finish()));
    }
    let entries = values.as_chunks().0.iter().map(|[key, value]| {
        let (Parts::String(key) | Parts::Name(key)) = key.as_ref()?.as_term()? else {
            return None;
        };
        let value = value.clone();
        Some(Entry {
            key: key.into(),
            value,
        })
    });
    let entries: Option<Vec<Entry>> = entries.collect();
    Ok(entries.map(|entries| map_of(shape, entries)))
}

fn owned(item: Option<Scalar>) -> Term {
    item.map_or(Term::Unbound, Scalar::into_term)
}

impl Term {
    /// A list, which keeps its order and its repeats. [`Term::Unbound`] is a null item.
    ///
    /// ```
    /// # use wendb_value::Term;
    /// let scores = Term::list([3, 1, 3]);
    /// assert_eq!(scores.to_string(), "LIST(3, 1, 3)");
    /// assert_eq!(scores.items().unwrap()[1], Term::integer(1));
    /// ```
    ///
    /// Lists and maps may lie 32 deep within each other. A deeper one can be neither read nor stored.
    pub fn list(items: impl IntoIterator<Item = impl Into<Term>>) -> Term {
        let mut list = ListWriter::default();
        for item in items {
            list.push(Scalar::unless_unbound(item.into()).as_ref());
        }
        list.finish()
    }

    /// A map from strings to terms. Of two entries with one key, the later counts.
    ///
    /// A map can be a parameter or a result, but cannot be stored.
    pub fn map(entries: impl IntoIterator<Item = (impl Into<String>, impl Into<Term>)>) -> Term {
        Term::keyed(Shape::Map, entries)
    }

    /// The items of a list. A null is [`Term::Unbound`].
    pub fn items(&self) -> Option<Vec<Term>> {
        Term::items_of(self.kind(), self.text())
    }

    /// The entries of a map, a node, a relationship or a path, in the order of their keys.
    pub fn entries(&self) -> Option<Vec<(String, Term)>> {
        Term::entries_of(self.kind(), self.text())
    }

    /// A relationship. Two are equal if all their entries but `properties` are the same.
    #[doc(hidden)]
    pub fn relationship(
        entries: impl IntoIterator<Item = (impl Into<String>, impl Into<Term>)>,
    ) -> Term {
        Term::keyed(Shape::Relationship, entries)
    }

    /// [`items`](Self::items) of the term that has this `kind` and `text`.
    #[doc(hidden)]
    pub fn items_of(kind: TermKind, text: &str) -> Option<Vec<Term>> {
        let shape = (kind == TermKind::List).then_some(Shape::List)?;
        let mut reader = Compound { shape, text }.entries();
        let items = reader.by_ref().map(|entry| owned(entry.value)).collect();
        reader.is_complete().then_some(items)
    }

    /// Visits the kind and the [bare text](crate::encoding::push_bare_text) of each item of the list
    /// that has this `text`, without making terms. Says whether that is a list.
    #[doc(hidden)]
    pub fn visit_items<E>(
        text: &str,
        mut visit: impl FnMut(TermKind, &str) -> std::result::Result<(), E>,
    ) -> std::result::Result<bool, E> {
        let shape = Shape::List;
        let mut reader = Compound { shape, text }.entries();
        for Entry { value, .. } in reader.by_ref() {
            match value.as_ref().and_then(Scalar::as_term) {
                None => visit(TermKind::Unbound, "")?,
                Some(Parts::Blank(label)) => visit(TermKind::Blank, &format!("_:{label}"))?,
                Some(item) => visit(TermKind::of(item), item.text())?,
            }
        }
        Ok(reader.is_complete())
    }

    /// [`entries`](Self::entries) of the term that has this `kind` and `text`.
    #[doc(hidden)]
    pub fn entries_of(kind: TermKind, text: &str) -> Option<Vec<(String, Term)>> {
        let shape = match kind {
            TermKind::Map => Shape::Map,
            TermKind::Relationship => Shape::Relationship,
            TermKind::Path => Shape::Path,
            TermKind::Node => Shape::Node,
            _ => return None,
        };
        let mut reader = Compound { shape, text }.entries();
        let entries = reader.by_ref();
        let entries = entries.map(|entry| (entry.key.into_owned(), owned(entry.value)));
        let entries = entries.collect();
        reader.is_complete().then_some(entries)
    }

    fn keyed(
        shape: Shape,
        entries: impl IntoIterator<Item = (impl Into<String>, impl Into<Term>)>,
    ) -> Term {
        let entries = entries.into_iter().map(|(key, value)| Entry {
            key: key.into().into(),
            value: Scalar::unless_unbound(value.into()),
        });
        map_of(shape, entries.collect())
    }
}
