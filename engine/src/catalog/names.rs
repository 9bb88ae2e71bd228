//! Looking up a statement's names in a graph.
//!
//! RDF has the plain name `ann` as the IRI `urn:wendb:name:ann`, so in a statement that IRI means
//! `ann`. But as everywhere here, a name that the graph has in exactly that spelling comes first.

use std::ops::Range;

use wendb_query::algebra::{Constant, Context, Name, RecordTest};
use wendb_query::automaton::Hop;
use wendb_query::{Operand, Resolver};
use wendb_storage::{LabelRecords, Snapshot};
use wendb_value::iri::wrapped_name;
use wendb_value::prefixes::{Prefixes, local_name};
use wendb_value::spelling::{self};
use wendb_value::xsd::RDF_TYPE;

use super::graph::Graph;
use super::properties::{StepProperties, find_property};
use super::record_filter::RecordFilter;
use super::warnings::{Nearest, SuspectName};
use crate::{Error, Result, Schema, Term};

/// The prefixes in force in a statement: its own, then the database's.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub declared: &'a [(String, String)],
    pub remembered: &'a Prefixes,
}

impl Scope<'_> {
    /// The IRI of a bare name that begins with a known prefix.
    pub fn expand(&self, name: &Name) -> Option<String> {
        let (prefix, local) = name.text.split_once(':').filter(|_| !name.quoted)?;
        let declared = self
            .declared
            .iter()
            .rev()
            .find(|(known, _)| known == prefix)
            .map(|(_, namespace)| namespace.as_str());
        Some([declared.or_else(|| self.remembered.get(prefix))?, local].concat())
    }

    /// The plain name whose IRI `name` is, in full or with a prefix.
    fn plain_name(&self, name: &Name) -> Option<String> {
        let expanded = self.expand(name);
        wrapped_name(expanded.as_ref().unwrap_or(&name.text)).map(String::from)
    }

    /// What `find` has for `name` as it is spelled, for its IRI, or for the plain name of that IRI.
    fn by_whole_name<T>(&self, name: &Name, find: impl Fn(&str) -> Option<T>) -> Option<T> {
        find(&name.text)
            .or_else(|| find(&self.expand(name)?))
            .or_else(|| find(&self.plain_name(name)?))
    }

    /// The number of the property whose whole name `name` stands for.
    pub fn property(&self, records: &LabelRecords, name: &Name) -> Option<u32> {
        self.by_whole_name(name, |whole| records.property(whole))
    }

    /// The [term](Self::term) that `constant` means in `store`, where the IRI of a plain name is
    /// that name.
    pub fn value(&self, store: &Snapshot, constant: &Constant) -> Result<Term> {
        let written = self.term(constant)?;
        let plain = match &written {
            Term::Name(iri) => return meant_name(store, iri).map(Term::Name),
            Term::Literal(literal) => literal.datatype().and_then(wrapped_name),
            _ => None,
        };
        match plain.map(|datatype| Term::typed(written.text(), datatype)) {
            Some(plain) if store.node(&written.parts().encode())?.is_none() => Ok(plain),
            _ => Ok(written),
        }
    }

    /// The values of records that `constant` is: its [`value`](Self::value), and the IRI of a plain
    /// name as it is spelled. No index tells whether a record holds that spelling.
    pub fn readings_of_value(&self, store: &Snapshot, constant: &Constant) -> Result<Vec<Term>> {
        let mut readings = vec![self.value(store, constant)?, self.term(constant)?];
        readings.dedup();
        Ok(readings)
    }

    /// The term that `constant` is written as. A node whose name is spelled exactly like it, such
    /// as `42`, comes first: see [`Names::find_node`].
    pub fn term(&self, constant: &Constant) -> Result<Term> {
        constant.term(|name| self.expand(name))
    }

    /// The label of `graph` that `name` stands for.
    pub fn stored_label(&self, graph: &Graph, name: &Name) -> Result<Option<u32>> {
        let spell = |label: u32| {
            let name = &graph.store.labels()[label as usize].name;
            graph
                .speller()
                .map_or_else(|_| name.clone(), |speller| speller.name(name))
        };
        self.label(
            name,
            |name| graph.store.label_id(name),
            |local| graph.labels_with_local_name(local).to_vec(),
            spell,
        )
    }

    /// The label that `name` stands for, given how to find labels by name and by local name and how
    /// to spell one.
    pub fn label(
        &self,
        name: &Name,
        exact: impl Fn(&str) -> Option<u32>,
        by_local_name: impl FnOnce(&str) -> Vec<u32>,
        spell: impl Fn(u32) -> String,
    ) -> Result<Option<u32>> {
        // Loading XML puts a `#` after a namespace that ends in a letter, so `p:name` may be stored
        // as `http://example/ns#name`.
        let with_mark = || {
            let local = name.text.split_once(':')?.1;
            let iri = self.expand(name)?;
            exact(&format!("{}#{local}", iri.strip_suffix(local)?))
        };
        let found = self.by_whole_name(name, &exact).or_else(with_mark);
        if found.is_some() || name.quoted {
            return Ok(found);
        }
        if let Some(typing) = (name.text == "a")
            .then(|| exact(RDF_TYPE).or_else(|| exact("type")))
            .flatten()
        {
            return Ok(Some(typing));
        }
        match by_local_name(&name.text).as_slice() {
            [] => Ok(None),
            [only] => Ok(Some(*only)),
            several => {
                let candidates: Vec<_> = several.iter().map(|&label| spell(label)).collect();
                let error = Error::input(format_args!(
                    "`{name}` is the local name of {} labels",
                    several.len()
                ));
                Err(error
                    .at(name.span)
                    .help(format_args!("write one of {}", candidates.join(", "))))
            }
        }
    }
}

/// The plain name whose IRI `iri` is, unless `store` has a node or a label that is spelled `iri`.
fn meant_name(store: &Snapshot, iri: &str) -> Result<String> {
    Ok(match wrapped_name(iri) {
        Some(plain) if store.label_id(iri).is_none() && store.node(iri.as_bytes())?.is_none() => {
            plain.into_owned()
        }
        _ => iri.to_owned(),
    })
}

/// In SPARQL, a prefix that the statement does not declare must be one that is `remembered`.
pub fn check_prefixes(remembered: &Prefixes, context: &Context) -> Result<()> {
    for name in &context.undeclared {
        let prefix = name.text.split(':').next().unwrap_or_default();
        if remembered.get(prefix).is_none() {
            let error = Error::input(format_args!("the prefix `{prefix}:` is not declared"));
            return Err(error.at(name.span).help(format_args!(
                "add `PREFIX {prefix}: <…>`; a plain name with a colon is written `<{name}>`"
            )));
        }
    }
    Ok(())
}

/// A constant, and the node that it is if the graph has it.
#[derive(Clone, Debug)]
pub struct Bound {
    pub term: Term,
    pub node: Option<u32>,
}

/// Fails once a statement's time is up, or it is cancelled.
pub type Interrupt<'a> = &'a dyn Fn() -> Result<()>;

/// Resolves one statement's names against a graph, and keeps what the plan needs of them.
pub struct Names<'a> {
    graph: &'a Graph,
    pub scope: Scope<'a>,
    /// The constants in the tests of paths, by the numbers that the automata know them by.
    pub constants: Vec<Bound>,
    pub suspects: Vec<SuspectName>,
    pub unrolls_counters: bool,
    /// Asked before each node is looked up, since a statement may list a hundred thousand.
    pub interrupt: Interrupt<'a>,
}

impl<'a> Names<'a> {
    pub fn new(graph: &'a Graph, declared: &'a [(String, String)]) -> Self {
        Names {
            graph,
            scope: Scope {
                declared,
                remembered: &graph.prefixes,
            },
            constants: Vec::new(),
            suspects: Vec::new(),
            unrolls_counters: false,
            interrupt: &|| Ok(()),
        }
    }

    pub fn find_node(&self, constant: &Constant) -> Result<Bound> {
        (self.interrupt)()?;
        let term = self.value(constant)?;
        if let Constant::Name(name) | Constant::NameOrLiteral(name, _) = constant {
            let node = self.graph.store.node(name.text.as_bytes())?;
            if matches!(&term, Term::Name(text) if *text == name.text) {
                return Ok(Bound { term, node });
            }
            if node.is_some() {
                return Ok(Bound {
                    term: Term::name(&name.text),
                    node,
                });
            }
        }
        Ok(Bound {
            node: self.graph.store.node(&term.parts().encode())?,
            term,
        })
    }

    /// Looks up one end of a statement.
    pub fn node(&mut self, constant: &Constant) -> Result<Bound> {
        let bound = self.find_node(constant)?;
        if bound.node.is_none() {
            self.suspects.push(SuspectName::UnknownEnd(
                constant.clone(),
                bound.term.clone(),
            ));
        }
        Ok(bound)
    }

    /// The term that `constant` is as the value of a property. A value is no node, so `5` is the
    /// number even if some node has that name.
    pub fn value(&self, constant: &Constant) -> Result<Term> {
        self.scope.value(&self.graph.store, constant)
    }

    /// The whole name of a label or a property that is new.
    fn new_name(&self, name: &Name) -> Result<String> {
        let expanded = self.scope.expand(name);
        meant_name(&self.graph.store, expanded.as_ref().unwrap_or(&name.text))
    }

    /// The whole name of the property that `name` stands for on the first of `labels` that has it.
    /// None need have it.
    pub fn property_to_write(&self, labels: Range<u32>, name: &Name) -> Result<String> {
        for label in labels {
            let records = self.graph.store.label_records(label);
            if let Some(known) = find_property(records, self.scope, name)? {
                return Ok(records.properties[known as usize].name.clone());
            }
        }
        self.new_name(name)
    }

    /// The whole name of the label that `name` stands for, which the graph need not have.
    pub fn label_to_write(&self, name: &Name) -> Result<String> {
        Ok(match self.find_label(name)? {
            Some(known) => self.graph.store.labels()[known as usize].name.clone(),
            None if name.text == "a" && !name.quoted => RDF_TYPE.to_owned(),
            None => self.new_name(name)?,
        })
    }

    /// The properties that the labels of `hops` have.
    pub fn properties(&self, hops: &[Hop]) -> StepProperties<'a> {
        StepProperties::new(self.graph, self.scope, hops)
    }

    pub fn find_label(&self, name: &Name) -> Result<Option<u32>> {
        self.scope.stored_label(self.graph, name)
    }
}

/// The number of the type that `schema` calls `name`: exactly so, by the same IRI, or by its local
/// name.
pub fn find_type(schema: &Schema, scope: Scope, name: &Name) -> Result<usize> {
    let names = schema.type_names();
    let model = schema.model();
    let own = Scope {
        declared: &model.prefixes,
        ..scope
    };
    let full = |name: &Name, scope: Scope| {
        let iri = scope
            .expand(name)
            .or_else(|| own.expand(name))
            .unwrap_or_else(|| name.text.clone());
        wendb_typing::shex::resolved(model.base.as_deref(), &iri).unwrap_or(iri)
    };
    let by_iri = || {
        let wanted = full(name, scope);
        model
            .declared()
            .iter()
            .position(|of| full(&of.name, own) == wanted)
    };
    let by_local_name = || {
        let mut found =
            (0..names.len()).filter(|&of| !name.quoted && local_name(names[of]) == name.text);
        found.next().filter(|_| found.next().is_none())
    };
    let by_plain_name = || {
        let plain = scope.plain_name(name)?;
        names.iter().position(|known| *known == plain)
    };
    names
        .iter()
        .position(|known| *known == name.text)
        .or_else(by_iri)
        .or_else(by_plain_name)
        .or_else(by_local_name)
        .ok_or_else(|| {
            let mut nearest = Nearest::new(&name.text);
            names
                .iter()
                .for_each(|known| nearest.offer(known, || spelling::name(known)));
            let help = nearest
                .suggestion()
                .unwrap_or_else(|| "`wendb schema` shows the types".into());
            Error::input(format_args!("the schema has no type `{name}`"))
                .at(name.span)
                .help(help)
        })
}

impl Resolver for Names<'_> {
    type Error = Error;

    fn unrolls_counters(&self) -> bool {
        self.unrolls_counters
    }

    fn label_count(&self) -> u32 {
        self.graph.store.labels().len() as u32
    }

    fn label(&mut self, name: &Name) -> Result<Option<u32>> {
        let label = self.find_label(name)?;
        if label.is_none() {
            self.suspects.push(SuspectName::UnknownLabel(name.clone()));
        }
        Ok(label)
    }

    fn constant(&mut self, constant: &Constant) -> Result<usize> {
        let bound = self.find_node(constant)?;
        if bound.node.is_none() {
            self.suspects.push(SuspectName::UnknownValue(
                constant.clone(),
                bound.term.clone(),
            ));
        }
        self.constants.push(bound);
        Ok(self.constants.len() - 1)
    }

    fn node_type(&mut self, name: &Name) -> Result<usize> {
        if let Some(declared) = self.graph.declared()? {
            return find_type(&declared.schema, self.scope, name);
        }
        let error = Error::input(format_args!(
            "`is {name}` needs a declared schema, and this database has none"
        ));
        Err(error.at(name.span).help(format_args!(
            "set one with `wendb schema DB --set FILE`; for a type given by an edge, write `a = {name}`"
        )))
    }

    fn narrow_by_test(&mut self, test: &RecordTest, hops: &mut Vec<Hop>) -> Result<Option<String>> {
        let store = &self.graph.store;
        let mistakes = self.properties(hops).mistakes(test)?;
        for hop in std::mem::take(hops) {
            let is_stored = (hop.label() as usize) < store.labels().len();
            if !is_stored
                || !RecordFilter::new(test, store, hop.label(), self.scope)?.is_decided(false)
            {
                hops.push(hop);
            }
        }
        let refutation = mistakes.first().filter(|_| hops.is_empty());
        let refutation = refutation.map(|mistake| mistake.message().to_owned());
        let suspects = mistakes
            .into_iter()
            .map(Box::new)
            .map(SuspectName::Property);
        self.suspects.extend(suspects);
        Ok(refutation)
    }

    fn operand(&mut self, name: &Name, here: bool) -> Result<Operand> {
        let constant = self.find_node(&Constant::of_word(name.clone()))?;
        let is_node = constant.node.is_some() || matches!(constant.term, Term::Literal(_));
        let label_id = |whole: &str| self.graph.store.label_id(whole);
        let is_label = self.scope.by_whole_name(name, label_id).is_some();
        Ok(match (is_node, is_label) {
            (true, true) if !here => {
                self.suspects.push(SuspectName::LabelOrNode(name.clone()));
                Operand::Label
            }
            (false, _) if self.find_label(name)?.is_some() => Operand::Label,
            _ => Operand::Constant,
        })
    }
}

/// The one of `labels`, which are whole names, that `name` stands for.
pub fn find_label(labels: &[String], scope: Scope, name: &Name) -> Result<Option<usize>> {
    let exact = |name: &str| {
        labels
            .iter()
            .position(|label| label == name)
            .map(|label| label as u32)
    };
    let by_local_name = |local: &str| {
        labels
            .iter()
            .zip(0..)
            .filter(|(label, _)| {
                label.contains(':') && !label.starts_with('@') && local_name(label) == local
            })
            .map(|(_, number)| number)
            .collect()
    };
    Ok(scope
        .label(name, exact, by_local_name, |number| {
            let name = Name::exact(labels[number as usize].clone(), Default::default());
            name.to_string()
        })?
        .map(|label| label as usize))
}
