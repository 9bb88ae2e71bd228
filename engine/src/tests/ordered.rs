//! Ordered patterns on every instance of small random DTDs: their answers, their satisfiability,
//! and the edges that A_O reads, each against its definition.

use std::collections::BTreeSet;

use fastrand::Rng;
use wendb_query::algebra::{Constant, Name};
use wendb_query::{Operand, Resolver, SyntaxError};
use wendb_typing::ordered::walk::{Branch, Tree, Walk};

use super::naive::{Graph, Path};
use super::strategies::{Trial, seeds};
use crate::{LoadOptions, Options, QueryOptions, Schema};

/// Element `l{n}` has only children with higher numbers, so there are finitely many instances.
const ELEMENTS: u32 = 6;

/// An element's number and its children.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Element(u32, Vec<Element>);

/// A content model over the elements after `own`, and the words that it allows.
fn content(random: &mut Rng, own: u32, depth: u32) -> (String, BTreeSet<Vec<u32>>) {
    let (text, mut words) = if depth == 0 {
        let child = random.u32(own + 1..ELEMENTS);
        (format!("l{child}"), BTreeSet::from([vec![child]]))
    } else {
        let ((a, left), (b, right)) = (content(random, own, depth - 1), content(random, own, 0));
        if random.u32(..3) == 0 {
            (format!("({a}|{b})"), &left | &right)
        } else {
            (
                format!("({a},{b})"),
                left.iter()
                    .flat_map(|a| right.iter().map(move |b| [&a[..], b].concat()))
                    .collect(),
            )
        }
    };
    let optional = random.u32(..5) == 0;
    words.extend(optional.then(Vec::new));
    (text + if optional { "?" } else { "" }, words)
}

/// A DTD and all its instances with the root `l0`, unless those are many.
fn random_dtd(random: &mut Rng) -> Option<(String, Vec<Element>)> {
    let (mut text, mut instances) = (String::new(), vec![Vec::new(); ELEMENTS as usize]);
    for own in (0..ELEMENTS).rev() {
        let (model, words) = if own >= 3 {
            ("EMPTY".into(), BTreeSet::from([Vec::new()]))
        } else {
            content(random, own, 1 + u32::from(own == 0))
        };
        text += &format!("<!ELEMENT l{own} {model}>\n");
        for word in words {
            let lists = word
                .iter()
                .fold(vec![Vec::new()], |lists: Vec<Vec<Element>>, &child| {
                    lists
                        .iter()
                        .flat_map(|list| {
                            instances[child as usize]
                                .iter()
                                .map(move |next| [list, std::slice::from_ref(next)].concat())
                        })
                        .take(200)
                        .collect()
                });
            instances[own as usize]
                .extend(lists.into_iter().map(|children| Element(own, children)));
        }
        (instances[own as usize].len() < 200).then_some(())?;
    }
    Some((text, instances.swap_remove(0)))
}

/// An instance with its nodes numbered in document order, the root being 1.
#[derive(Default)]
struct Document {
    xml: String,
    /// By node: its children after their labels, and the last node under it.
    children: Vec<Vec<(u32, u32)>>,
    last: Vec<u32>,
    read: BTreeSet<u32>,
}

impl Document {
    fn new(root: &Element) -> Document {
        let mut document = Document {
            children: vec![Vec::new()],
            last: vec![0],
            ..Document::default()
        };
        document.add(root);
        document
    }

    fn add(&mut self, Element(label, children): &Element) -> u32 {
        let node = self.children.len();
        self.children.push(Vec::new());
        self.last.push(0);
        self.xml += &format!("<l{label}>");
        self.children[node] = children
            .iter()
            .map(|child| (child.0, self.add(child)))
            .collect();
        self.xml += &format!("</l{label}>");
        self.last[node] = self.children.len() as u32 - 1;
        node as u32
    }

    /// The values of the variables, for `paths` that each leave a variable and lead to the next new
    /// one.
    fn answers(&self, paths: &[(usize, Path)]) -> BTreeSet<Vec<u32>> {
        let edges: Vec<_> = (1..self.children.len())
            .flat_map(|node| {
                self.children[node]
                    .iter()
                    .map(move |&(label, child)| (node as u32, label, child))
            })
            .collect();
        let graph = Graph::new(&edges);
        let child_above = |parent: u32, node: u32| {
            self.children[parent as usize]
                .iter()
                .position(|&(_, child)| (child..=self.last[child as usize]).contains(&node))
        };
        paths.iter().enumerate().fold(
            BTreeSet::from([vec![1]]),
            |rows, (place, (source, path))| {
                let extend = |row: &Vec<u32>| {
                    let before = place
                        .checked_sub(1)
                        .filter(|&before| paths[before].0 == *source)
                        .and_then(|before| child_above(row[*source], row[before + 1]));
                    let ends = graph
                        .ends(path, false, row[*source])
                        .into_iter()
                        .filter(|&end| child_above(row[*source], end) > before);
                    ends.map(|end| [&row[..], &[end]].concat())
                        .collect::<Vec<_>>()
                };
                rows.iter().flat_map(extend).collect()
            },
        )
    }
}

impl Tree for Document {
    type Error = ();
    fn children(&mut self, node: u32) -> Result<Option<Vec<(u32, u32)>>, ()> {
        Ok(Some(self.children[node as usize].clone()))
    }
    fn read(&mut self, child: u32) {
        self.read.insert(child);
    }
    fn hold(&mut self, _: usize) -> Result<(), ()> {
        Ok(())
    }
}

/// An instance that agrees with all that has been seen, and its nodes from the root down to the
/// present one.
type Candidate<'a> = (&'a Document, &'a BTreeSet<u32>, Vec<u32>);

/// The extension property: the next edge of `node` is read if some candidate has an answer there or
/// to its right.
fn must_read<'a>(
    actual: &Document,
    node: u32,
    mut candidates: Vec<Candidate<'a>>,
    read: &mut BTreeSet<u32>,
) -> Vec<Candidate<'a>> {
    for place in 0.. {
        let next = |(document, _, way): &Candidate| {
            document.children[way[way.len() - 1] as usize]
                .get(place)
                .copied()
        };
        let has_answer = |candidate: &Candidate| {
            next(candidate).is_some_and(|(_, child)| {
                candidate
                    .1
                    .range(child..=candidate.0.last[candidate.2[candidate.2.len() - 1] as usize])
                    .next()
                    .is_some()
            })
        };
        if !candidates.iter().any(has_answer) {
            break;
        }
        let seen = actual.children[node as usize].get(place).copied();
        candidates.retain(|candidate| {
            next(candidate).map(|(label, _)| label) == seen.map(|(label, _)| label)
        });
        let Some((_, child)) = seen else { break };
        read.insert(child);
        candidates
            .iter_mut()
            .for_each(|candidate| candidate.2.push(next(candidate).unwrap().1));
        candidates = must_read(actual, child, candidates, read);
        candidates
            .iter_mut()
            .for_each(|candidate| _ = candidate.2.pop());
    }
    candidates
}

/// Label `l{n}` has the number `n`.
struct Numbered;

impl Resolver for Numbered {
    type Error = SyntaxError;
    fn label_count(&self) -> u32 {
        ELEMENTS
    }
    fn label(&mut self, name: &Name) -> Result<Option<u32>, SyntaxError> {
        Ok(name.text[1..].parse().ok())
    }
    fn constant(&mut self, _: &Constant) -> Result<usize, SyntaxError> {
        unreachable!()
    }
    fn node_type(&mut self, _: &Name) -> Result<usize, SyntaxError> {
        unreachable!()
    }
    fn operand(&mut self, _: &Name, _: bool) -> Result<Operand, SyntaxError> {
        unreachable!()
    }
}

fn random_pattern(random: &mut Rng) -> Vec<(usize, Path)> {
    let step = |random: &mut Rng| {
        Box::new(if random.u32(..3) == 0 {
            Path::Any
        } else {
            Path::Label(random.u32(1..ELEMENTS))
        })
    };
    let path = |random: &mut Rng| match random.u32(..5) {
        0 => *step(random),
        1 => Path::Sequence(step(random), step(random)),
        2 => Path::Union(step(random), step(random)),
        _ => Path::Sequence(
            Box::new(Path::Repeat(Box::new(Path::Any), 0, None)),
            step(random),
        ),
    };
    let mut paths: Vec<_> = (0..random.u32(1..4)).map(|_| (0, path(random))).collect();
    paths.extend((0..random.u32(..6).saturating_sub(3)).map(|_| (1, path(random))));
    paths
}

fn statement(root: &str, paths: &[(usize, Path)]) -> String {
    let definition = |same: &[(&(usize, Path), usize)]| {
        let source = if same[0].0.0 == 0 { root } else { "?x1" };
        format!(
            "{source} ORDERED {{ {} }} .",
            same.iter()
                .map(|((_, path), target)| format!("{path} ?x{target}"))
                .collect::<Vec<_>>()
                .join(", ")
        )
    };
    let (numbered, columns) = (
        paths.iter().zip(1..).collect::<Vec<_>>(),
        (1..=paths.len()).map(|variable| format!("?x{variable} ")),
    );
    format!(
        "SELECT {}{{ {} }}",
        columns.collect::<String>(),
        numbered
            .chunk_by(|a, b| a.0.0 == b.0.0)
            .map(definition)
            .collect::<Vec<_>>()
            .join(" ")
    )
}

#[test]
fn the_adaptive_walk_reads_exactly_the_edges_that_the_extension_property_names() {
    let (mut saved, mut answered, mut refuted) = (0, 0, 0);
    for seed in seeds(60) {
        let random = &mut Rng::with_seed(seed);
        let Some((dtd, instances)) = random_dtd(random) else {
            continue;
        };
        let (schema, documents) = (
            Schema::parse_dtd(&dtd).unwrap(),
            Vec::from_iter(instances.iter().map(Document::new)),
        );
        let numbers: Vec<_> = schema
            .model()
            .labels
            .iter()
            .map(|label| label.text[1..].parse().unwrap_or(ELEMENTS))
            .collect();
        let labels = (0..=ELEMENTS)
            .map(|label| Name::bare(format!("l{label}"), Default::default()))
            .collect();
        let (model, root_type) = (
            schema.model().relabelled(&numbers, labels).plain(),
            schema.type_names().iter().position(|&name| name == "l0"),
        );
        for _ in 0..6 {
            let paths = random_pattern(random);
            let lowered = paths.iter().map(|(_, path)| {
                let query = wendb_query::parse_query(&path.to_string(), crate::Language::Native);
                wendb_query::lower(
                    &query.unwrap().bare_path().unwrap().path,
                    false,
                    &mut Numbered,
                )
                .unwrap()
            });
            let (lowered, text): (Vec<_>, _) = (lowered.collect(), statement("?root", &paths));
            let branches: Vec<_> = paths
                .iter()
                .zip(&lowered)
                .zip(1..)
                .map(|((&(source, _), path), target)| Branch {
                    source,
                    path: &path.automata[0],
                    target,
                    constant: None,
                })
                .collect();
            let answers: Vec<_> = documents
                .iter()
                .map(|document| document.answers(&paths))
                .collect();
            let places: Vec<BTreeSet<u32>> = answers
                .iter()
                .map(|rows| rows.iter().flatten().copied().collect())
                .collect();
            let [adaptive, naive] =
                [Some(&model), None].map(|model| Walk::new(model, &branches, branches.len() + 1));
            for (number, instance) in instances
                .iter()
                .enumerate()
                .step_by(1 + instances.len() / 25)
            {
                let mut named = BTreeSet::new();
                must_read(
                    &documents[number],
                    1,
                    documents
                        .iter()
                        .zip(&places)
                        .map(|(document, places)| (document, places, vec![1]))
                        .collect(),
                    &mut named,
                );
                let [read, all] = [(&adaptive, root_type), (&naive, None)].map(|(walk, of)| {
                    let mut document = Document::new(instance);
                    assert_eq!(
                        BTreeSet::from_iter(walk.run(&mut document, 1, of).unwrap().unwrap()),
                        answers[number],
                        "seed {seed}: {text}\n{}",
                        document.xml
                    );
                    document.read
                });
                assert_eq!(
                    read, named,
                    "seed {seed}: {text}\n{dtd}{}",
                    documents[number].xml
                );
                saved += all.len() - read.len();
            }
            let (check, is_satisfiable) = (
                schema.check_assuming(&text, &[("root", "l0")]).unwrap(),
                places.iter().any(|places| !places.is_empty()),
            );
            assert_eq!(
                (check.satisfiable, check.exact),
                (is_satisfiable, true),
                "seed {seed}: {text}\n{dtd}"
            );
            let element = |document: &Document, node: &u32| {
                format!(
                    "l{}",
                    document
                        .children
                        .iter()
                        .flatten()
                        .find(|(_, child)| child == node)
                        .unwrap()
                        .0
                )
            };
            let types = documents.iter().zip(&answers).flat_map(|(document, rows)| {
                rows.iter().map(move |row| {
                    row[1..]
                        .iter()
                        .map(|node| element(document, node))
                        .collect::<Vec<_>>()
                })
            });
            assert_eq!(
                BTreeSet::from_iter(check.types),
                types.collect(),
                "seed {seed}: {text}\n{dtd}"
            );
            *if is_satisfiable {
                &mut answered
            } else {
                &mut refuted
            } += 1;
        }
    }
    assert!(
        saved > 1000 && answered > 60 && refuted > 40,
        "{saved} saved, {answered} answered, {refuted} refuted"
    );
}

#[test]
fn the_walk_and_the_indexes_agree_with_the_definition_on_stored_documents() {
    let (mut answered, mut walked) = (0, 0);
    for seed in seeds(40) {
        let random = &mut Rng::with_seed(seed);
        let Some((dtd, instances)) = random_dtd(random) else {
            continue;
        };
        let (document, folder) = (
            Document::new(&instances[random.usize(..instances.len())]),
            tempfile::tempdir().unwrap(),
        );
        let (file, mut trial) = (
            folder.path().join("d.xml"),
            Trial::new(0, Vec::new(), Options::new()),
        );
        std::fs::write(&file, &document.xml).unwrap();
        trial
            .db
            .load_with(
                [file],
                &LoadOptions::new().schema(&Schema::parse_dtd(&dtd).unwrap()),
            )
            .unwrap_or_else(|error| panic!("{error}\n{dtd}{}", document.xml));
        for round in 0..12 {
            if round == 6 {
                trial.db.compact().unwrap();
            }
            let paths = random_pattern(random);
            let rows = document.answers(&paths).into_iter().map(|row| {
                row[1..]
                    .iter()
                    .map(|node| format!("d.xml:{node}"))
                    .collect()
            });
            let text = statement("<d.xml:1>", &paths);
            trial.expect_text(&text, rows.collect(), 5);
            walked += trial
                .db
                .snapshot()
                .walk_edges(&text, &QueryOptions::new())
                .unwrap()
                .iter()
                .inspect(|edges| assert!(edges.adaptive <= edges.naive))
                .count();
        }
        answered += trial.answered;
    }
    assert!(
        answered > 50 && walked > 100,
        "{answered} answered, {walked} walked"
    );
}
