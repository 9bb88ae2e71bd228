//! Example statements, made from a graph's own types and nodes. The first is run when the workbench
//! opens, so it starts from one node and is quick on a graph of any size.

use std::collections::BTreeSet;

use wendb::{Direction, QueryOptions, Result, Snapshot, Stats, Term, TypeLink};

/// So many of the largest links are tried for an example, with so many edges and nodes of each.
const TRIED_LINKS: usize = 12;
const TRIED_EDGES: u64 = 20_000;
const TRIED_NODES: usize = 500;

/// A node with about this many neighbours makes a good first picture.
const GOOD_DEGREE: u64 = 25;

/// The most properties that an example lists.
const COLUMNS: usize = 4;

pub struct Example {
    pub title: String,
    pub statement: String,
}

fn example(title: impl Into<String>, statement: impl Into<String>) -> Example {
    Example {
        title: title.into(),
        statement: statement.into(),
    }
}

/// A named node at one end of a link.
struct Anchor {
    spelling: String,
    caption: String,
    /// The direction of its edges in that link.
    direction: Direction,
}

struct Maker<'a> {
    snapshot: &'a Snapshot,
    stats: &'a Stats,
    links: &'a [TypeLink],
    options: &'a QueryOptions,
}

/// `links` has the largest first.
pub fn examples(
    snapshot: &Snapshot,
    stats: &Stats,
    links: &[TypeLink],
    options: &QueryOptions,
) -> Result<Vec<Example>> {
    if stats.edges == 0 {
        let statement = "INSERT DATA { ann knows bob . bob knows eve }";
        return Ok(vec![example("Add the first edges", statement)]);
    }
    let maker = Maker {
        snapshot,
        stats,
        links,
        options,
    };
    let mut examples = Vec::new();
    if let Some((link, anchor)) = maker.anchored_link()? {
        examples.extend(maker.around(link, &anchor));
        examples.push(example(
            format!("The ten nodes that most {} edges lead to", link.label),
            format!(
                "SELECT ?node (COUNT(?from) AS ?edges) {{ ?from {} ?node }}\nGROUP BY ?node \
                 ORDER BY DESC(?edges) LIMIT 10",
                link.label
            ),
        ));
    }
    examples.extend(maker.properties());
    examples.extend(maker.two_steps());
    examples.push(example(
        "Some edges of any label",
        "SELECT * { ?source ?label ?target } LIMIT 100",
    ));
    Ok(examples)
}

/// A variable's name for a label or a type, such as `runways` for `air:runways`.
fn variable(name: &str) -> String {
    let mut words = name.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let last = words.find(|word| !word.is_empty());
    last.unwrap_or("value").to_ascii_lowercase()
}

impl<'a> Maker<'a> {
    fn leads_to_values(&self, link: &TypeLink) -> bool {
        let mut types = self.stats.types.iter();
        types.any(|of| of.is_value && of.name == link.target)
    }

    /// The links between nodes, but for those that only say what type a node has.
    fn relations(&self) -> impl Iterator<Item = &'a TypeLink> {
        let is_relation =
            |link: &&TypeLink| !self.leads_to_values(link) && variable(&link.label) != "type";
        self.links.iter().filter(is_relation)
    }

    /// A large link with a node to start from. One from a type to itself is best, since it can be
    /// followed any number of times.
    fn anchored_link(&self) -> Result<Option<(&'a TypeLink, Anchor)>> {
        let mut tried: Vec<_> = self.relations().take(TRIED_LINKS).collect();
        tried.sort_by_key(|link| link.source != link.target);
        for link in tried {
            if let Some(anchor) = self.anchor(link)? {
                return Ok(Some((link, anchor)));
            }
        }
        Ok(None)
    }

    fn anchor(&self, link: &TypeLink) -> Result<Option<Anchor>> {
        let Some(label) = self
            .stats
            .labels
            .iter()
            .find(|label| label.spelling == link.label)
        else {
            return Ok(None);
        };
        // Edges are followed the way that they fan out.
        let (column, direction) = match label.sources > 2 * label.targets {
            true => (1, Direction::Incoming),
            false => (0, Direction::Outgoing),
        };
        let statement = format!("?from {} ?to", link.label);
        let mut nodes = BTreeSet::new();
        for row in self
            .snapshot
            .query_with(&statement, &self.options.clone().limit(TRIED_EDGES))?
        {
            let mut ends = row?.into_terms();
            if ends.iter().all(|end| matches!(end, Term::Name(_))) {
                nodes.insert(ends.swap_remove(column));
            }
        }
        let mut ranked = Vec::new();
        for node in nodes.into_iter().take(TRIED_NODES) {
            let degree = self.snapshot.degree(node.clone(), &label.name, direction)?;
            let misfit = degree.max(GOOD_DEGREE) * 100 / degree.clamp(1, GOOD_DEGREE);
            ranked.push((misfit, node));
        }
        let Some((_, node)) = ranked.into_iter().min() else {
            return Ok(None);
        };
        let spelling = self.snapshot.spell(&node)?;
        Ok(Some(Anchor {
            caption: self.snapshot.caption(&node)?.unwrap_or(spelling.clone()),
            spelling,
            direction,
        }))
    }

    fn around(&self, link: &TypeLink, anchor: &Anchor) -> Vec<Example> {
        let Anchor {
            caption, spelling, ..
        } = anchor;
        let label = &link.label;
        let (way, step) = match anchor.direction {
            Direction::Outgoing => ("from", label.clone()),
            Direction::Incoming => ("to", format!("^{label}")),
        };
        let mut examples = vec![example(
            format!("The {label} edges {way} {caption}, as a graph"),
            format!("FILT {spelling} {step} ?other"),
        )];
        if link.source == link.target {
            examples.push(example(
                format!("All chains of {label} {way} {caption}"),
                format!("{spelling} {step}+ ?other"),
            ));
        }
        examples
    }

    /// A table of the properties of the type that has the largest link to values.
    fn properties(&self) -> Option<Example> {
        let mut to_values = self.links.iter().filter(|link| self.leads_to_values(link));
        let first = to_values.next()?;
        let mut variables = vec!["node".to_owned()];
        let mut lines = Vec::new();
        for link in [first]
            .into_iter()
            .chain(to_values.filter(|link| link.source == first.source))
        {
            let name = variable(&link.label);
            if lines.len() < COLUMNS && !variables.contains(&name) {
                let pattern = format!("?node {} ?{name}", link.label);
                lines.push(match link.edges == first.edges {
                    true => format!("  {pattern} ."),
                    false => format!("  OPTIONAL {{ {pattern} }}"),
                });
                variables.push(name);
            }
        }
        Some(example(
            format!("Some properties of {}", first.source),
            format!("SELECT * {{\n{}\n}} LIMIT 100", lines.join("\n")),
        ))
    }

    /// A path of two different labels that the types allow.
    fn two_steps(&self) -> Option<Example> {
        self.relations().take(TRIED_LINKS).find_map(|first| {
            let follows =
                |link: &&TypeLink| link.source == first.target && link.label != first.label;
            let second = self.relations().find(follows)?;
            Some(example(
                format!(
                    "From {} by way of {} to {}",
                    first.source, first.target, second.target
                ),
                format!(
                    "SELECT * {{ ?from {}/{} ?to }} LIMIT 1000",
                    first.label, second.label
                ),
            ))
        })
    }
}
