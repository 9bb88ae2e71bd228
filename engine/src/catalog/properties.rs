//! Which properties the edges of a label have, and what is wrong with a test that names others.
//!
//! The store counts each property's values by sort. So `route{| dsit < 500 |}` and
//! `route{| dist = "far" |}` are known to match nothing before an edge is read.

use wendb_query::algebra::{Name, RecordTest};
use wendb_query::automaton::Hop;
use wendb_storage::{LabelRecords, Property};
use wendb_value::encoding::Parts;
use wendb_value::prefixes::local_name;
use wendb_value::value::Value;
use wendb_value::{Comparison, Sort, Sorts};

use super::graph::Graph;
use super::names::Scope;
use super::warnings::Nearest;
use crate::{Diagnostic, Error, Result, Term};

/// A message lists at most this many properties.
const LISTED_PROPERTIES: usize = 8;

/// The number of the property that `name` stands for. As with labels, that is the one which is
/// spelled so, or has that IRI, or else is the only one with that local name.
pub fn find_property(records: &LabelRecords, scope: Scope, name: &Name) -> Result<Option<u32>> {
    let found = scope.property(records, name);
    if found.is_some() || name.quoted {
        return Ok(found);
    }
    let has_local_name = |property: &Property| {
        property.name.contains(':') && local_name(&property.name) == name.text
    };
    let mut namesakes = records
        .in_use()
        .filter(|(_, property)| has_local_name(property));
    match (namesakes.next(), namesakes.next()) {
        (Some((_, first)), Some((_, second))) => {
            let error = Error::input(format_args!(
                "`{name}` is the local name of several properties"
            ));
            Err(error
                .at(name.span)
                .help(format_args!("write <{}> or <{}>", first.name, second.name)))
        }
        (only, _) => Ok(only.map(|(number, _)| number)),
    }
}

/// Whether a value of one of these `sorts` can stand in `comparison` with `constant`.
pub fn can_compare(sorts: Sorts, comparison: Comparison, constant: &Term) -> bool {
    let value = Value::of(constant.parts());
    let by_text = match (constant.parts(), &value) {
        (Parts::String(_), _) => Sort::Name.bit(),
        (Parts::Name(_), Value::Term(_)) => Sort::String.bit(),
        (Parts::Name(_), _) if comparison == Comparison::Equal => Sort::String.bit(),
        _ => 0,
    };
    comparison == Comparison::NotEqual || sorts & (value.comparable_sorts() | by_text) != 0
}

/// What users call values of these `sorts`, such as "integer" or "integer or string".
pub fn kind_name(sorts: Sorts) -> String {
    let word = |sort: Sort| match sort {
        Sort::Name => "name",
        Sort::Blank => "blank node",
        Sort::String => "string",
        Sort::Integer => "integer",
        Sort::Decimal => "decimal",
        Sort::Boolean => "boolean",
        Sort::Date => "date",
        Sort::OtherLiteral => "literal",
        Sort::StringList => "list of string",
        Sort::IntegerList => "list of integer",
        Sort::DecimalList => "list of decimal",
        Sort::BooleanList => "list of boolean",
        Sort::DateList => "list of date",
        Sort::NameList => "list of name",
        Sort::MixedList | Sort::EmptyList => "list",
    };
    // An empty list is one of any kind, and a mixed one makes the other kinds needless.
    let implied = match sorts & Sort::LISTS & !Sort::EmptyList.bit() {
        0 => 0,
        lists if lists & Sort::MixedList.bit() != 0 => Sort::LISTS & !Sort::MixedList.bit(),
        _ => Sort::EmptyList.bit(),
    };
    let present = Sort::among(sorts & !implied);
    present.map(word).collect::<Vec<_>>().join(" or ")
}

/// The properties of the labels that one step can take.
pub struct StepProperties<'a> {
    graph: &'a Graph,
    scope: Scope<'a>,
    labels: Vec<u32>,
}

impl<'a> StepProperties<'a> {
    /// A schema may number more labels than the graph has. Those are left out.
    pub fn new(graph: &'a Graph, scope: Scope<'a>, hops: &[Hop]) -> Self {
        let mut labels: Vec<u32> = hops.iter().map(|hop| hop.label()).collect();
        labels.retain(|&label| (label as usize) < graph.store.labels().len());
        labels.sort_unstable();
        labels.dedup();
        StepProperties {
            graph,
            scope,
            labels,
        }
    }

    /// The sorts of the values of the property `name`.
    pub fn sorts(&self, name: &Name) -> Result<Sorts> {
        let mut sorts = 0;
        for &label in &self.labels {
            let records = self.graph.store.label_records(label);
            if let Some(property) = find_property(records, self.scope, name)? {
                sorts |= records.properties[property as usize].sorts();
            }
        }
        Ok(sorts)
    }

    /// A warning for each property in `test` that no edge has, and each comparison that never holds.
    pub fn mistakes(&self, test: &RecordTest) -> Result<Vec<Diagnostic>> {
        Ok(match test {
            RecordTest::Has(name) => Vec::from_iter(self.unknown(name)?),
            RecordTest::Compare(name, comparison, constant) => {
                let sorts = self.sorts(name)?;
                let term = self.scope.term(constant)?;
                if sorts == 0 || can_compare(sorts, *comparison, &term) {
                    return Ok(Vec::from_iter(self.unknown(name)?));
                }
                let kind = kind_name(sorts);
                let message = format!("`{test}` never holds, because `{name}` is of kind {kind}");
                let warning = Diagnostic::new(message).at(name.span.to(constant.span()));
                vec![warning.with_help(respelling(sorts, &term))]
            }
            RecordTest::ComparePrevious(compared) => {
                // The step before may have any label.
                let anywhere = StepProperties {
                    labels: (0..self.graph.store.labels().len() as u32).collect(),
                    ..*self
                };
                let own = self.unknown(&compared.own)?;
                match anywhere.sorts(&compared.previous)? {
                    0 => own
                        .into_iter()
                        .chain(self.unknown(&compared.previous)?)
                        .collect(),
                    _ => Vec::from_iter(own),
                }
            }
            RecordTest::Not(inner) => self.mistakes(inner)?,
            RecordTest::And(parts) | RecordTest::Or(parts) => {
                let mistakes = parts.iter().map(|part| self.mistakes(part));
                mistakes.collect::<Result<Vec<_>>>()?.concat()
            }
        })
    }

    /// A warning if no edge has the property `name`, with those that it may be meant for.
    pub fn unknown(&self, name: &Name) -> Result<Option<Diagnostic>> {
        if self.labels.is_empty() || self.sorts(name)? != 0 {
            return Ok(None);
        }
        let store = &self.graph.store;
        let speller = self.graph.speller()?;
        let mut nearest = Nearest::new(local_name(&name.text));
        let mut known = Vec::new();
        for (_, property) in self
            .labels
            .iter()
            .flat_map(|&label| store.label_records(label).in_use())
        {
            let spelling = speller.name(&property.name);
            nearest.offer(local_name(&property.name), || spelling.clone());
            if known.len() < LISTED_PROPERTIES && !known.contains(&spelling) {
                known.push(spelling);
            }
        }
        let edge = match self.labels[..] {
            [only] => format!(
                "`{}` edge",
                speller.name(&store.labels()[only as usize].name)
            ),
            _ => "edge of this path".to_owned(),
        };
        let help = nearest
            .suggestion()
            .unwrap_or_else(|| match known.is_empty() {
                true => {
                    "these edges have no properties; `wendb stats` shows which labels do".into()
                }
                false => format!("these edges have `{}`", known.join("`, `")),
            });
        let warning = Diagnostic::new(format_args!("no {edge} has the property `{name}`"));
        Ok(Some(warning.at(name.span).with_help(Some(help))))
    }
}

/// How to write `term` so that it compares with values of these `sorts`, if there is a way.
fn respelling(sorts: Sorts, term: &Term) -> Option<String> {
    let text = term.text();
    if matches!(term, Term::Name(_)) && text.split('.').next() == Some("previous") {
        return Some("a property of the step before is written as in `previous day`".into());
    }
    if sorts & Sort::String.bit() != 0 {
        return Some(format!("a string is written {}", Term::string(text)));
    }
    let bare = Term::name(text);
    let is_value = !matches!(Value::of(bare.parts()), Value::Term(_));
    (is_value && can_compare(sorts, Comparison::Equal, &bare))
        .then(|| format!("write it bare, as {text}"))
}
