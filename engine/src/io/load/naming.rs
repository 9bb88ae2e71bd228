//! Readable names for inferred classes. Classes that get the same name are one type to the user.
//!
//! A class is named by the first of these that fits most of a sample of its nodes: the kind of
//! literal they are, the tag of a document's elements, the type that their `type` edges lead to, the
//! word that their names begin with (`person7`), or else the label that its whole family has
//! (`Creator`, `HasTitle`).

use foldhash::HashMap;
use wendb_storage::Snapshot;
use wendb_value::Sort;
use wendb_value::encoding::Parts;
use wendb_value::prefixes::local_name;

use crate::Result;
use crate::catalog::classes::{LIST_CELL, is_type_label};
use crate::catalog::document::Documents;

const SAMPLE: u32 = 32;

const RDF_FIRST: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#first";

/// A name for each class. Those that have one keep it.
pub fn name_classes(graph: &Snapshot) -> Result<Vec<String>> {
    name_classes_like(graph, None)
}

/// For a graph that stands for a larger one, what to go by in place of its own nodes. Both lists
/// are by class.
pub struct Original {
    pub sizes: Vec<u64>,
    /// Nodes that agree on just what holds of the whole class.
    pub samples: Vec<Vec<u32>>,
}

/// [`name_classes`], by the `original` if there is one.
pub fn name_classes_like(graph: &Snapshot, original: Option<&Original>) -> Result<Vec<String>> {
    let classes = graph.classes();
    let mut names: Vec<String> = classes.iter().map(|class| class.name.clone()).collect();
    if names.iter().all(|name| !name.is_empty()) {
        return Ok(names);
    }
    // A class that a small load added to a family takes after the family if nothing else fits.
    let mut family_names: HashMap<u32, String> = classes
        .iter()
        .rev()
        .map(|class| (class.family, class.name.clone()))
        .collect();
    family_names.retain(|_, name| !name.is_empty());
    let incoming = incoming_labels(graph)?;
    let samples = original.map_or_else(|| samples(graph), |it| Ok(it.samples.clone()))?;
    for (class, sample) in samples.iter().enumerate() {
        if names[class].is_empty() {
            let literal = literal_name(classes[class].sorts).map(str::to_owned);
            names[class] = literal
                .or(document_name(graph, sample, &incoming[class])?)
                .or(list_name(graph, sample)?)
                .or(declared_name(graph, sample)?)
                .or(stem_name(graph, sample)?)
                .unwrap_or_default();
        }
    }

    // For each family, how many of its unnamed nodes have each label, outgoing and incoming.
    let mut holders = HashMap::<u32, HashMap<(u32, bool), u64>>::default();
    graph.for_each_quotient(|label, quotient| {
        for (ends, incoming) in quotient.ends.iter().zip([false, true]) {
            for (&class, &count) in ends
                .iter()
                .filter(|(class, _)| names[usize::from(**class)].is_empty())
            {
                *holders
                    .entry(classes[usize::from(class)].family)
                    .or_default()
                    .entry((label, incoming))
                    .or_default() +=
                    original.map_or(count.into(), |it| it.sizes[usize::from(class)]);
            }
        }
    })?;
    for (class, family) in classes.iter().map(|class| class.family).enumerate() {
        if names[class].is_empty() {
            let name = family_names.entry(family).or_insert_with(|| {
                let mut labels: Vec<_> = holders
                    .remove(&family)
                    .unwrap_or_default()
                    .into_iter()
                    .collect();
                // What leads to a node says more about it than what it has.
                labels.sort_by_key(|&((label, incoming), count)| {
                    (
                        std::cmp::Reverse(count << u8::from(incoming)),
                        label,
                        incoming,
                    )
                });
                let words = labels.iter().filter_map(|&((label, incoming), _)| {
                    let word = identifier(local_name(&graph.labels()[label as usize].name))?;
                    Some(if incoming || word.starts_with("Has") {
                        word
                    } else {
                        format!("Has{word}")
                    })
                });
                let numbered = (1..).map(|number| format!("Node{number}"));
                words
                    .take(3)
                    .chain(numbered)
                    .find(|name| !names.contains(name))
                    .unwrap_or_default()
            });
            names[class].clone_from(name);
        }
    }
    Ok(names)
}

/// Some nodes of each class, evenly spread.
fn samples(graph: &Snapshot) -> Result<Vec<Vec<u32>>> {
    let classes = graph.classes();
    let mut samples = vec![Vec::new(); classes.len()];
    let mut passed = vec![0u32; classes.len()];
    graph.class_map()?.for_each_run(|run| {
        let class = usize::from(run.class);
        let stride = classes[class].nodes.div_ceil(SAMPLE).max(1);
        let skipped = passed[class].next_multiple_of(stride) - passed[class];
        samples[class].extend(
            run.nodes
                .clone()
                .skip(skipped as usize)
                .step_by(stride as usize),
        );
        passed[class] += run.nodes.len() as u32;
    })?;
    Ok(samples)
}

fn literal_name(sorts: u32) -> Option<&'static str> {
    let named = [
        (Sort::String, "Text"),
        (Sort::Integer, "Integer"),
        (Sort::Decimal, "Decimal"),
        (Sort::Boolean, "Boolean"),
        (Sort::Date, "Date"),
        (Sort::StringList, "TextList"),
        (Sort::IntegerList, "IntegerList"),
        (Sort::DecimalList, "DecimalList"),
        (Sort::BooleanList, "BooleanList"),
        (Sort::DateList, "DateList"),
        (Sort::NameList, "NameList"),
        (Sort::MixedList, "MixedList"),
        (Sort::EmptyList, "EmptyList"),
    ];
    let only = named
        .into_iter()
        .find(|(sort, _)| sort.bit() == sorts)
        .map(|(_, name)| name);
    only.or(
        (sorts != 0 && sorts & (Sort::Name.bit() | Sort::Blank.bit()) == 0).then_some("Literal"),
    )
}

/// The values that at least three quarters of a sample have.
fn prevailing<T: Ord + Clone>(mut values: Vec<T>, sample: &[u32]) -> Vec<T> {
    values.sort();
    values
        .chunk_by(|a, b| a == b)
        .filter(|same| 4 * same.len() >= 3 * sample.len())
        .map(|same| same[0].clone())
        .collect()
}

/// By class, each label that leads to it, after the number of its nodes that it leads to.
fn incoming_labels(graph: &Snapshot) -> Result<Vec<Vec<(u32, u32)>>> {
    let mut by_class = vec![Vec::new(); graph.classes().len()];
    graph.for_each_quotient(|label, quotient| {
        for (&class, &nodes) in &quotient.ends[1] {
            by_class[usize::from(class)].push((nodes, label));
        }
    })?;
    Ok(by_class)
}

/// For the nodes of a document, their commonest tag, or `Document` for its root. A tag is the label
/// that leads to an element, as opposed to an attribute that refers to it.
fn document_name(
    graph: &Snapshot,
    sample: &[u32],
    incoming: &[(u32, u32)],
) -> Result<Option<String>> {
    let terms = graph.terms()?;
    let documents = Documents::read(graph)?;
    let mut are_roots = Vec::new();
    for &node in sample {
        if let Parts::Name(name) = Parts::decode(terms.get(node)?)? {
            are_roots.extend(documents.place(name).map(|(_, number)| number == 0));
        }
    }
    let name = |label: u32| &graph.labels()[label as usize].name;
    let tags = incoming
        .iter()
        .filter(|(_, label)| !name(*label).starts_with('@'));
    Ok(match prevailing(are_roots, sample).pop() {
        Some(true) => Some("Document".to_owned()),
        Some(false) => tags
            .max()
            .and_then(|&(_, tag)| identifier(local_name(name(tag)))),
        None => None,
    })
}

/// [`LIST_CELL`], if the sample is of the blank nodes that make up RDF's lists.
fn list_name(graph: &Snapshot, sample: &[u32]) -> Result<Option<String>> {
    let Some(first) = graph.label_id(RDF_FIRST) else {
        return Ok(None);
    };
    let cells = graph.adjacency(first, false)?;
    let are_cells = sample.iter().map(|&node| cells.sources().contains(node));
    Ok((prevailing(are_cells.collect(), sample) == [true]).then(|| LIST_CELL.to_owned()))
}

/// The most specific type that the sample's `type` edges agree on.
fn declared_name(graph: &Snapshot, sample: &[u32]) -> Result<Option<String>> {
    let mut best = None;
    for label in (0..)
        .zip(graph.labels())
        .filter(|(_, label)| is_type_label(&label.name))
        .map(|(label, _)| label)
    {
        let types = graph.adjacency(label, false)?;
        let instances = graph.adjacency(label, true)?;
        let terms = graph.terms()?;
        let declared = sample
            .iter()
            .map(|&node| types.neighbours(node))
            .collect::<Result<Vec<_>, _>>()?
            .concat();
        for node in prevailing(declared, sample) {
            if let Parts::Name(text) | Parts::String(text) = Parts::decode(terms.get(node)?)? {
                let size = instances.neighbours(node)?.len();
                best = best
                    .into_iter()
                    .chain(identifier(local_name(text)).map(|name| (size, name)))
                    .min();
            }
        }
    }
    Ok(best.map(|(_, name)| name))
}

/// The word before the number in names such as `person7` or `http://x.org/person/7`.
fn stem_name(graph: &Snapshot, sample: &[u32]) -> Result<Option<String>> {
    let terms = graph.terms()?;
    let documents = Documents::read(graph)?;
    let mut stems = Vec::new();
    for &node in sample {
        if let Parts::Name(name) = Parts::decode(terms.get(node)?)?
            && name.ends_with(|c: char| c.is_ascii_digit())
            && documents.place(name).is_none()
        {
            let stem = local_name(name.trim_end_matches(|c: char| !c.is_alphabetic()));
            stems.extend(
                identifier(stem)
                    .filter(|stem| stem.len() > 2 && stem.chars().all(char::is_alphabetic)),
            );
        }
    }
    Ok(prevailing(stems, sample).pop())
}

/// `first-name` as `FirstName`, if that makes a word of reasonable length.
fn identifier(text: &str) -> Option<String> {
    let mut name = String::new();
    for mut word in text.split(|c: char| !c.is_alphanumeric()).map(str::chars) {
        name.extend(
            word.next()
                .into_iter()
                .flat_map(char::to_uppercase)
                .chain(word),
        );
    }
    (name.starts_with(char::is_alphabetic)
        && name.len() <= 60
        && wendb_value::spelling::is_bare(&name))
    .then_some(name)
}
