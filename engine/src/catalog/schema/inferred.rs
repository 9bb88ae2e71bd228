//! The schema that a graph's classes amount to. It is read off the quotient graph alone, and the
//! graph conforms to it, each node having the type that its class is named after.

use std::collections::BTreeSet;
use std::sync::Arc;

use wendb_query::automaton::Hop;
use wendb_typing::{Bounds, ClassSet, Content, Type};
use wendb_value::{Span, spelling};

use super::vocabulary::written;
use super::{Inner, Schema};
use crate::catalog::classes::LIST_CELL;
use crate::catalog::graph::Graph;
use crate::{LabelStats, PropertyStats, Result, Stats};

/// A line such as `# route {| dist: integer, carrier?: string |}` for each label with properties.
/// They are comments, because a schema does not constrain properties.
fn property_comments(stats: &Stats) -> String {
    let line = |label: &LabelStats| {
        let declared = |property: &PropertyStats| {
            let is_optional = property.records < label.records.max(label.edges);
            let mark = if is_optional { "?" } else { "" };
            format!("{}{mark}: {}", property.spelling, property.kind)
        };
        let properties: Vec<String> = label.properties.iter().map(declared).collect();
        let line = format!("# {} {{| {} |}}", label.spelling, properties.join(", "));
        spelling::visible(&line) + "\n"
    };
    let labels = stats
        .labels
        .iter()
        .filter(|label| !label.properties.is_empty());
    let lines: String = labels.map(line).collect();
    match lines.is_empty() {
        true => lines,
        false => format!("\n# Properties of edges\n{lines}"),
    }
}

/// The parts of an inferred schema, in the order in which they are printed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Section {
    Main,
    Values,
    ListCells,
}

impl Section {
    /// The section of the type called `name`.
    fn of(graph: &Graph, name: &str) -> Result<Section> {
        let classes = graph.store.classes();
        let own = (0..classes.len()).filter(|&class| classes[class].name == name);
        let own = ClassSet::of(classes.len(), own);
        let class_graph = graph.class_graph()?;
        let mut hops = (0..graph.store.labels().len() as u32).map(|label| Hop::new(label, false));
        Ok(match hops.any(|hop| class_graph.domain(hop).meets(&own)) {
            true if name == LIST_CELL => Section::ListCells,
            true => Section::Main,
            false => Section::Values,
        })
    }

    fn heading(self) -> &'static str {
        match self {
            Section::Main => "",
            Section::Values => "Values and enumerations: nodes that no edge leaves\n\n",
            Section::ListCells => "The cells of RDF lists\n\n",
        }
    }
}

/// For each type its number of nodes, after the heading of its section if it is the first there.
fn type_comments(sections: &[Section], sizes: &[u64]) -> Vec<String> {
    let comment = |(number, &size): (usize, &u64)| {
        let is_first = number == 0 || sections[number - 1] != sections[number];
        let heading = if is_first {
            sections[number].heading()
        } else {
            ""
        };
        format!("{heading}{size} node{}", if size == 1 { "" } else { "s" })
    };
    sizes.iter().enumerate().map(comment).collect()
}

pub fn inferred(graph: &Graph) -> Result<Schema> {
    let store = &graph.store;
    let speller = graph.speller()?;
    let stats = Stats::of(graph)?;
    let properties = property_comments(&stats);
    let mut sections = Vec::new();
    for of in stats.types {
        sections.push((Section::of(graph, &of.name)?, of.name));
    }
    sections.sort_by_key(|(section, _)| *section);
    let (sections, names): (Vec<Section>, Vec<String>) = sections.into_iter().unzip();
    let type_of: Vec<_> = store
        .classes()
        .iter()
        .map(|class| {
            names
                .iter()
                .position(|name| *name == class.name)
                .unwrap_or(0)
        })
        .collect();
    let mut sizes = vec![0; names.len()];
    let mut sorts = vec![0; names.len()];
    for (class, &of) in store
        .classes()
        .iter()
        .zip(&type_of)
        .filter(|(class, _)| class.nodes > 0)
    {
        sizes[of] += u64::from(class.nodes);
        sorts[of] |= class.sorts;
    }

    let mut sides = vec![[Vec::new(), Vec::new()]; names.len()];
    let mut links = BTreeSet::new();
    store.for_each_quotient(|label, quotient| {
        for side in 0..2 {
            // For each type: the nodes that have the label, their edges, and the types at the far
            // end.
            let mut uses = std::collections::BTreeMap::<usize, (u64, u64, BTreeSet<usize>)>::new();
            quotient.ends[side].iter().for_each(|(&class, &nodes)| {
                uses.entry(type_of[usize::from(class)]).or_default().0 += u64::from(nodes)
            });
            for (&ends, &edges) in &quotient.links {
                let ends = <[u16; 2]>::from(ends).map(|class| type_of[usize::from(class)]);
                let used = uses.entry(ends[side]).or_default();
                used.1 += edges;
                used.2.insert(ends[1 - side]);
                links.insert((ends[0], label, ends[1]));
            }
            for (of, (holders, edges, others)) in uses {
                let edge = Content::Edge {
                    label,
                    other: others
                        .first()
                        .copied()
                        .filter(|_| side == 0 && others.len() == 1),
                    span: Span::default(),
                };
                sides[of][side].push(
                    match Bounds::new(
                        (holders == sizes[of]).into(),
                        if edges == holders { 1 } else { Bounds::MANY },
                    ) {
                        Bounds::ONE => edge,
                        bounds => Content::Repeat(Box::new(edge), bounds),
                    },
                );
            }
        }
    })?;

    let types = names
        .iter()
        .zip(sides)
        .zip(sorts)
        .map(|((name, sides), sorts)| Type {
            sides: sides.map(|side| Some(Content::All(side))),
            value: wendb_typing::ValueKind::holding(sorts),
            ..Type::new(written(&spelling::name(name)))
        });
    let mut model = wendb_typing::Schema {
        types: types.collect(),
        ..Default::default()
    };
    if model.types.is_empty() {
        model.types.push(Type::new(written("Node")));
    }
    for label in store.labels() {
        let mut name = written(&speller.name(&label.name));
        // Bare, such a label would be taken for the start of a side.
        name.quoted |=
            name.text == label.name && name.text.contains(':') && !name.text.starts_with('@');
        if ["in:", "out:"]
            .iter()
            .any(|heading| name.text.to_ascii_lowercase().starts_with(heading))
        {
            (name.text, name.quoted) = (label.name.clone(), true);
        }
        model.labels.push(name);
    }
    let used = |prefix: &str| {
        model.labels.iter().any(|label| {
            !label.quoted
                && label
                    .text
                    .split_once(':')
                    .is_some_and(|(own, _)| own == prefix)
        })
    };
    model.prefixes = graph
        .prefixes
        .iter()
        .filter(|(prefix, _)| used(prefix))
        .map(|(prefix, namespace)| (prefix.into(), namespace.into()))
        .collect();

    // Parsing the text gives the model its spans, and numbers the labels as the text has them.
    let mut text = String::new();
    _ = model.write(&mut text, &type_comments(&sections, &sizes));
    text += &properties;
    let parsed = wendb_typing::parse_schema(&text)?;
    let numbers: foldhash::HashMap<_, _> = parsed
        .labels
        .iter()
        .map(ToString::to_string)
        .zip(0..)
        .collect();
    let links = links.into_iter().filter_map(|(from, label, to)| {
        Some((
            from,
            *numbers.get(&model.labels[label as usize].to_string())?,
            to,
        ))
    });
    Ok(Schema(Arc::new(Inner {
        links: Some(links.collect()),
        imports: Vec::new(),
        text,
        model: parsed,
    })))
}
