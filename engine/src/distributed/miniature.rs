//! A small database that the typer cannot tell from a large graph.
//!
//! Each class has a *stand-in* for all its nodes, and beside that the nodes that are known by name:
//! the frequent types, and the constants of a statement. Where the graph has an edge between two
//! classes, all of those nodes have one. So whatever can match in the graph can match here.
//!
//! Each class also has a *bare* node, with only the labels that every node of the class has. So
//! whatever holds for all of a class here holds for all of it in the graph.

use std::collections::BTreeSet;

use wendb_query::algebra::{Constant, Query, Role, TermPattern, Written};
use wendb_storage::Class;
use wendb_value::Sort;
use wendb_value::xsd::XSD;

use super::keys::{key_of, term_of_key};
use super::program::{can_stay, joined, paths_of};
use super::summary::{Link, Summary, is_type_label};
use crate::catalog::classes::HINTS;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Bound, Names};
use crate::catalog::statement::parse_query;
use crate::io::load::{Original, name_classes_like};
use crate::traverse::with_room_for_text;
use crate::{
    Check, Database, Diagnostic, LoadOptions, Loading, Options, QueryOptions, Result, Snapshot,
    Term, check,
};

/// The made-up nodes begin with this, so that no statement names them by chance.
const MARK: &str = "\u{10fffd}";
const BLANK_MARK: &str = "made-up-";

/// It types statements for the graph of a [`Summary`].
#[derive(Debug)]
pub struct Miniature {
    pub(super) snapshot: Snapshot,
    pub(super) summary: Summary,
}

/// The nodes of one class.
struct Members {
    stand_in: Term,
    bare: Term,
    /// Those that are known by name, each with its place among the frequent types, or zero.
    named: Vec<(Term, u32)>,
}

impl Members {
    /// The made-up nodes end as real ones do, since a class may be named after its nodes' names.
    fn new(class: usize, sort: u8, examples: &[String; 2]) -> Members {
        let [stand_in, bare] = [0, 1].map(|number| {
            let text = format!(
                "{MARK}{class}-{number}/{}",
                term_of_key(&examples[number]).text()
            );
            let typed = |local: &str| Term::typed(&text, format!("{XSD}{local}"));
            match Sort::ALL[usize::from(sort)] {
                Sort::Name => Term::name(&text),
                Sort::Blank => Term::Blank(format!("{BLANK_MARK}{class}-{number}")),
                Sort::String => Term::string(&text),
                Sort::Integer => typed("integer"),
                Sort::Decimal => typed("decimal"),
                Sort::Boolean => typed("boolean"),
                Sort::Date => typed("date"),
                _ => typed("anyURI"),
            }
        });
        Members {
            stand_in,
            bare,
            named: Vec::new(),
        }
    }

    /// Those that have every edge which some node of the class has.
    fn full(&self) -> impl Iterator<Item = &Term> {
        self.named
            .iter()
            .map(|(term, _)| term)
            .chain([&self.stand_in])
    }

    /// Those that the edges of `link` may lead to. The stand-in is last, if it is among them.
    fn targets_of(&self, link: &Link, is_typing: bool) -> Vec<&Term> {
        let named = self
            .named
            .iter()
            .filter(|(_, number)| !is_typing || *number == link.to_type);
        let stand_in = (link.to_type == 0).then_some(&self.stand_in);
        named.map(|(term, _)| term).chain(stand_in).collect()
    }
}

fn add_edges(summary: &Summary, members: &[Members], loading: &mut Loading) -> Result<()> {
    // With two such labels, it is not known by which a node has its type.
    let has_one_type_label = summary
        .labels
        .iter()
        .filter(|label| is_type_label(label))
        .count()
        == 1;
    for link in &summary.links {
        let label = &summary.labels[link.label as usize];
        let [from, to] = link.classes.map(|class| &members[usize::from(class)]);
        let [source_class, target_class] = link
            .classes
            .map(|class| &summary.classes[usize::from(class)].0.shared);
        let targets = to.targets_of(link, is_type_label(label));
        for source in from.full() {
            targets
                .iter()
                .try_for_each(|target| loading.edge(source, label, target))?;
        }
        let is_for_all_sources = match link.to_type {
            0 => source_class.features.contains(&(2 * link.label)),
            number => has_one_type_label && source_class.declared_type == number,
        };
        if let Some(target) = targets.last().filter(|_| is_for_all_sources) {
            loading.edge(&from.bare, label, target)?;
        }
        if link.to_type == 0 && target_class.features.contains(&(2 * link.label + 1)) {
            loading.edge(&from.stand_in, label, &to.bare)?;
        }
    }
    Ok(())
}

/// Gives `db` the classes of `summary` in place of those that it inferred.
fn impose_classes(db: &Database, summary: &Summary, members: &[Members]) -> Result<()> {
    let (mut draft, before) = db.begin()?;
    let mut class_of = vec![0; before.store.node_count() as usize];
    for (class, members) in members.iter().enumerate() {
        for term in members.full().chain([&members.bare]) {
            if let Some(node) = before.store.node(&term.parts().encode())? {
                class_of[node as usize] = class as u8;
            }
        }
    }
    let classes = summary.classes.iter().map(|(class, ..)| Class {
        family: class.family,
        ..Class::default()
    });
    draft.reclassify(classes.collect(), &class_of, HINTS)?;
    let mut samples = Vec::new();
    for members in members {
        let [stand_in, bare] = [&members.stand_in, &members.bare].map(|term| term.parts().encode());
        samples.push(
            before
                .store
                .node(&stand_in)?
                .into_iter()
                .chain(before.store.node(&bare)?)
                .collect(),
        );
    }
    let original = Original {
        sizes: summary.classes.iter().map(|&(_, nodes, _)| nodes).collect(),
        samples,
    };
    draft.name_classes(name_classes_like(&draft.snapshot()?, Some(&original))?);
    db.commit(draft)
}

fn is_made_up(text: &str) -> bool {
    text.contains(MARK) || text.contains(BLANK_MARK)
}

fn without_made_up_help(diagnostic: Diagnostic) -> Diagnostic {
    match diagnostic.help().is_some_and(is_made_up) {
        true => diagnostic.with_help(None),
        false => diagnostic,
    }
}

impl Miniature {
    /// `constants` are nodes of the graph, each with its class. A statement is typed as if no other
    /// node that it names were in the graph, but for the summary's types.
    pub fn new(summary: Summary, constants: &[(String, u8)]) -> Result<Miniature> {
        let classes = summary.classes.iter().enumerate();
        let members = classes.map(|(number, (class, _, examples))| {
            Members::new(number, class.shared.sort, examples)
        });
        let mut members: Vec<_> = members.collect();
        let mut seen = BTreeSet::new();
        for ((key, class), number) in summary
            .types
            .iter()
            .zip(1..)
            .chain(constants.iter().map(|known| (known, 0)))
        {
            if seen.insert(key) {
                members[usize::from(*class)]
                    .named
                    .push((term_of_key(key), number));
            }
        }
        let db = Options::new().threads(1).temporary()?;
        db.load_from(&LoadOptions::new(), |loading| {
            for members in &members {
                members
                    .full()
                    .chain([&members.bare])
                    .try_for_each(|node| loading.node(node))?;
            }
            add_edges(&summary, &members, loading)
        })?;
        if !members.is_empty() {
            impose_classes(&db, &summary, &members)?;
        }
        Ok(Miniature {
            snapshot: db.snapshot(),
            summary,
        })
    }

    pub(super) fn graph(&self) -> &Graph {
        &self.snapshot.0
    }

    /// The keys that the constants of `statement` could have. A bare `7` has two.
    pub fn constants(&self, statement: &str) -> Result<Vec<String>> {
        let mut query = parse_query(statement, QueryOptions::new().dialect())?;
        with_room_for_text(statement, || {
            let written = constants_in(&mut query);
            let names = Names::new(self.graph(), &query.context.prefixes);
            let mut keys = BTreeSet::new();
            for constant in &written {
                keys.insert(key_of(&names.scope.term(constant)?));
                if let Some(name) = constant.word() {
                    keys.insert(key_of(&Term::name(&name.text)));
                }
            }
            Ok(keys.into_iter().collect())
        })
    }

    /// [`Snapshot::check`]. A repair may name only nodes that the statement does, or frequent types.
    pub fn check(&self, statement: &str) -> Result<Check> {
        let mut check = self.snapshot.check(statement)?;
        check.repairs.retain(|repair| !is_made_up(repair));
        check.why_empty = check.why_empty.map(without_made_up_help);
        for diagnostics in [&mut check.warnings, &mut check.dead_branches] {
            *diagnostics = diagnostics.drain(..).map(without_made_up_help).collect();
        }
        Ok(check)
    }

    /// Why `statement` has no answer whatever nodes the constant ends of its paths are, if the types
    /// show that. It spares looking those up.
    pub fn why_empty_for_any_ends(&self, statement: &str) -> Result<Option<Diagnostic>> {
        let mut query = parse_query(statement, QueryOptions::new().dialect())?;
        with_room_for_text(statement, || {
            let mut paths = paths_of(&query)?;
            let mut names = Names::new(self.graph(), &query.context.prefixes);
            for path in &paths {
                let compiled = wendb_query::lower(&path.path, false, &mut names)?;
                // A constant that is no node can match itself, which a variable cannot.
                if can_stay(&compiled) {
                    return Ok(None);
                }
            }
            let is_settled = |bound: &Bound| bound.node.is_some() || is_integer(&bound.term);
            if !names.constants.iter().all(is_settled) {
                return Ok(None);
            }
            let ends = paths
                .iter_mut()
                .flat_map(|path| [&mut path.source, &mut path.target]);
            for (number, end) in ends.filter(|end| end.constant().is_some()).enumerate() {
                let variables = &mut query.context.variables;
                *end = TermPattern::Variable(variables.get(Role::Via, &format!("[end {number}]")));
            }
            query = joined(query, paths);
            check::why_empty(self.graph(), statement, &query)
        })
    }
}

/// Such a constant compares by value, so it does not matter whether it is a node.
fn is_integer(term: &Term) -> bool {
    term.parts().sort() == Sort::Integer
        && term
            .text()
            .parse::<i64>()
            .is_ok_and(|number| number.to_string() == term.text())
}

/// The constants of `query`, also those in the tests of its paths.
fn constants_in(query: &mut Query) -> Vec<Constant> {
    let mut constants = Vec::new();
    for written in query.written() {
        match written {
            Written::Constant(constant) => constants.push(constant.clone()),
            Written::Path(path) => super::spelling::constants_in(path, &mut constants),
            Written::Label(_) | Written::Property(_) | Written::Rows(_) => {}
        }
    }
    constants
}
