//! Random statements on random graphs, against the [naive](super::naive) evaluator.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use wendb::{Database, QueryOptions};

use super::naive::{
    Condition, Element, Graph, Link, Match, Node, NodePattern, Number, Pattern, Relationship, Row,
};
use super::try_lines;

const LABELS: [&str; 2] = ["A", "B"];
const KINDS: [&str; 2] = ["P", "Q"];

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn shown(value: Option<i64>) -> String {
    value.map_or("null".into(), |value| value.to_string())
}

/// A graph with loops, parallel relationships and missing properties, and the statement that makes it.
fn graph(random: &mut Rng) -> (Graph, String) {
    let (mut nodes, mut relationships, mut parts) = (Vec::new(), Vec::new(), Vec::new());
    let chance = random.usize(1..5);
    for id in 0..5 {
        let labels = Vec::from_iter(LABELS.into_iter().filter(|_| random.bool()));
        let n = (random.usize(..4) < chance).then(|| random.i64(0..3));
        let written = String::from_iter(labels.iter().flat_map(|label| [":", label]));
        parts.push(format!("(v{id}{written} {{id: {id}, n: {}}})", shown(n)));
        nodes.push(Node { id, labels, n });
    }
    for _ in 0..random.usize(4..8) {
        let ends @ [source, target] = [random.i64(0..4), random.i64(0..4)];
        let (kind, n) = (
            pick(random, &KINDS),
            (random.usize(..4) < chance).then(|| random.i64(0..3)),
        );
        parts.push(format!(
            "(v{source})-[:{kind} {{n: {}}}]->(v{target})",
            shown(n)
        ));
        relationships.push(Relationship { ends, kind, n });
    }
    (
        Graph {
            nodes,
            relationships,
        },
        format!("CREATE {}", parts.join(", ")),
    )
}

/// Makes each part of a statement, and its text.
struct Writer<'a> {
    random: &'a mut Rng,
    nodes: Vec<char>,
    relationships: Vec<char>,
}

impl Writer<'_> {
    fn node(&mut self) -> (NodePattern, String) {
        let name = self.random.char('a'..='d');
        self.nodes.push(name);
        let label = (self.random.u8(..4) == 0).then(|| pick(self.random, &LABELS));
        (
            NodePattern { name, label },
            format!(
                "({name}{})",
                label.map_or(String::new(), |it| format!(":{it}"))
            ),
        )
    }

    fn link(&mut self, must_repeat: bool, named: &mut Vec<char>) -> (Link, String) {
        let kinds = Vec::from_iter(KINDS.into_iter().filter(|_| self.random.bool()));
        let ways = pick(self.random, &[[true, false], [false, true], [true, true]]);
        let steps = (must_repeat || self.random.u8(..4) == 0).then(|| {
            (
                pick(self.random, &[0, 1, 1, 2]),
                pick(self.random, &[None, Some(2), Some(3)]),
            )
        });
        let name = Some(self.random.char('r'..='w'))
            .filter(|name| steps.is_none() && *name < 'u' && !named.contains(name));
        named.extend(name);
        self.relationships.extend(name);
        let mut text = String::from_iter(name);
        if !kinds.is_empty() {
            text += &format!(":{}", kinds.join("|"));
        }
        if let Some((least, most)) = steps {
            text += &format!(
                "*{least}..{}",
                most.map_or(String::new(), |most| most.to_string())
            );
        }
        let [left, right] =
            [("<", ways[0]), (">", ways[1])].map(|(head, lacks)| if lacks { "" } else { head });
        (
            Link {
                name,
                kinds,
                ways,
                steps,
            },
            format!("{left}-[{text}]-{right}"),
        )
    }

    fn pattern(&mut self, is_shortest: bool, named: &mut Vec<char>) -> (Pattern, String) {
        let (start, mut text) = self.node();
        let mut links = Vec::new();
        for _ in 0..if is_shortest {
            1
        } else {
            pick(self.random, &[0, 1, 1, 2])
        } {
            let ((link, arrow), (node, written)) = (self.link(is_shortest, named), self.node());
            text.extend([arrow, written]);
            links.push((link, node));
        }
        let selector = if is_shortest { "ALL SHORTEST " } else { "" };
        (
            Pattern {
                start,
                links,
                is_shortest,
            },
            format!("{selector}{text}"),
        )
    }

    fn subquery(&mut self) -> (Pattern, String) {
        let counts = (self.nodes.len(), self.relationships.len());
        let pattern = self.pattern(false, &mut Vec::new());
        self.nodes.truncate(counts.0);
        self.relationships.truncate(counts.1);
        pattern
    }

    fn element(&mut self) -> char {
        pick(
            self.random,
            &[&self.nodes[..], &self.relationships].concat(),
        )
    }

    fn number(&mut self) -> (Number, String) {
        let (element, node, constant) = (
            self.element(),
            pick(self.random, &self.nodes),
            self.random.i64(0..3),
        );
        match self.random.u8(..10) {
            0..2 => (Number::Constant(constant), constant.to_string()),
            2..6 => (Number::Of(element), format!("{element}.n")),
            6..9 => (Number::Id(node), format!("{node}.id")),
            _ => {
                let (pattern, text) = self.subquery();
                (Number::Count(pattern), format!("COUNT {{ {text} }}"))
            }
        }
    }

    fn condition(&mut self, depth: u8) -> (Condition, String) {
        let (element, [node, other]) = (
            self.element(),
            [(); 2].map(|_| pick(self.random, &self.nodes)),
        );
        match self.random.u8(..if depth < 2 { 11 } else { 7 }) {
            choice @ 0..3 => {
                let [(a, left), (b, right)] = [self.number(), self.number()];
                match choice {
                    0 => (Condition::Less(a, b), format!("{left} < {right}")),
                    _ => (Condition::Equal(a, b), format!("{left} = {right}")),
                }
            }
            3 => (Condition::IsNull(element), format!("{element} IS NULL")),
            4 => (
                Condition::Not(Condition::Same(node, other).into()),
                format!("{node} <> {other}"),
            ),
            5 => (Condition::HasLabel(node, "A"), format!("{node}:A")),
            6 => {
                let (pattern, text) = self.subquery();
                (Condition::Exists(pattern), format!("EXISTS {{ {text} }}"))
            }
            7 | 8 => {
                let (inner, text) = self.condition(depth + 1);
                (Condition::Not(inner.into()), format!("NOT ({text})"))
            }
            choice => {
                let [(a, left), (b, right)] =
                    [self.condition(depth + 1), self.condition(depth + 1)];
                match choice {
                    9 => (Condition::And([a, b].into()), format!("{left} AND {right}")),
                    _ => (Condition::Or([a, b].into()), format!("({left} OR {right})")),
                }
            }
        }
    }

    fn clause(&mut self) -> (Match, String) {
        let (is_optional, is_shortest) = (self.random.u8(..3) == 0, self.random.u8(..8) == 0);
        let count = if is_shortest {
            1
        } else {
            pick(self.random, &[1, 1, 2])
        };
        let named = &mut Vec::new();
        let (patterns, texts): (Vec<_>, Vec<_>) =
            (0..count).map(|_| self.pattern(is_shortest, named)).unzip();
        let mut text = format!(
            "{}MATCH {} ",
            if is_optional { "OPTIONAL " } else { "" },
            texts.join(", ")
        );
        let (condition, written) = self.random.bool().then(|| self.condition(0)).unzip();
        text.extend(written.map(|written| format!("WHERE {written} ")));
        (
            Match {
                patterns,
                condition,
                is_optional,
            },
            text,
        )
    }

    /// The rows of some clauses that read, and their text. `None` if there are too many rows.
    fn reading(&mut self, graph: &Graph) -> Option<(Vec<Row>, String)> {
        let (mut rows, mut text) = (vec![Row::new()], String::new());
        for _ in 0..self.random.usize(1..4) {
            let (clause, written) = self.clause();
            rows = rows
                .iter()
                .flat_map(|row| graph.run(&clause, row))
                .take(301)
                .collect();
            text += &written;
            if rows.len() > 300 {
                return None;
            }
        }
        Some((rows, text))
    }
}

#[track_caller]
fn check(db: &Database, made: &str, statement: &str, mut expected: Vec<String>) {
    expected.sort();
    for typed in [true, false] {
        let found = try_lines(db, statement, &QueryOptions::new().typed(typed));
        let mut found = found.unwrap_or_else(|error| panic!("{made}\n{statement}\n{error}"));
        found.sort();
        assert_eq!(found, expected, "typed: {typed}\n{made}\n{statement}");
    }
}

fn each_graph(count: u64, mut test: impl FnMut(&Database, Graph, &str, &mut Rng)) {
    let times = std::env::var("WENDB_SEEDS").map_or(1, |times| times.parse().unwrap());
    for seed in 0..count * times {
        let (random, db) = (&mut Rng::with_seed(seed), Database::temporary().unwrap());
        let (graph, made) = graph(random);
        db.cypher(&made).unwrap();
        test(&db, graph, &made, random);
    }
}

#[test]
fn reads() {
    let mut with_rows = 0;
    each_graph(30, |db, graph, made, random| {
        for _ in 0..60 {
            let mut writer = Writer {
                random,
                nodes: Vec::new(),
                relationships: Vec::new(),
            };
            let Some((rows, text)) = writer.reading(&graph) else {
                continue;
            };
            with_rows += usize::from(!rows.is_empty());
            let [(a, first), (b, second)] = [writer.number(), writer.number()];
            let values = rows
                .iter()
                .map(|row| (graph.number(&a, row), graph.number(&b, row)));
            let pairs = values
                .clone()
                .map(|(a, b)| format!("{}\t{}", shown(a), shown(b)));
            let (ending, expected) = match random.u8(..3) {
                0 => (format!("{first} AS x, {second} AS y"), pairs.collect()),
                1 => (
                    format!("DISTINCT {first} AS x, {second} AS y"),
                    Vec::from_iter(BTreeSet::from_iter(pairs)),
                ),
                _ => {
                    let mut groups = BTreeMap::<_, (usize, i64)>::new();
                    for (key, value) in values {
                        let group = groups.entry(key).or_default();
                        *group = (group.0 + 1, group.1 + value.unwrap_or(0));
                    }
                    let line = |(key, (count, sum))| format!("{}\t{count}\t{sum}", shown(key));
                    (
                        format!("{first} AS x, count(*), sum({second})"),
                        groups.into_iter().map(line).collect(),
                    )
                }
            };
            check(db, made, &format!("{text}RETURN {ending}"), expected);
        }
    });
    assert!(with_rows > 700, "{with_rows}");
}

#[test]
fn writes() {
    each_graph(40, |db, mut graph, made, random| {
        let mut history = made.to_owned();
        for _ in 0..5 {
            let mut writer = Writer {
                random,
                nodes: Vec::new(),
                relationships: Vec::new(),
            };
            let Some((rows, text)) = writer.reading(&graph) else {
                continue;
            };
            let (name, [source, target]) = (
                writer.element(),
                [(); 2].map(|_| pick(writer.random, &writer.nodes)),
            );
            let chosen = BTreeSet::from_iter(rows.iter().map(|row| row[&name]));
            let is_chosen = |id: &i64| chosen.contains(&Element::Node(*id));
            let ending = match random.u8(..4) {
                0 => {
                    let n = random.bool().then_some(7);
                    graph
                        .nodes
                        .iter_mut()
                        .filter(|node| is_chosen(&node.id))
                        .for_each(|node| node.n = n);
                    let places = graph.relationships.iter_mut().enumerate();
                    places
                        .filter(|(place, _)| chosen.contains(&Element::Relationship(*place)))
                        .for_each(|(_, it)| it.n = n);
                    format!("SET {name}.n = {}", shown(n))
                }
                1 => {
                    let mut places = (0..).map(Element::Relationship);
                    graph.relationships.retain(|it| {
                        !chosen.contains(&places.next().unwrap()) && !it.ends.iter().any(is_chosen)
                    });
                    graph.nodes.retain(|node| !is_chosen(&node.id));
                    format!("DETACH DELETE {name}")
                }
                _ if rows.len() > 3 => continue,
                choice => {
                    for row in &rows {
                        let (Element::Node(from), Element::Node(to)) = (row[&source], row[&target])
                        else {
                            continue;
                        };
                        let ends = [from, to];
                        if choice == 2
                            || !graph
                                .relationships
                                .iter()
                                .any(|it| it.kind == "P" && it.ends == ends)
                        {
                            graph.relationships.push(Relationship {
                                ends,
                                kind: "P",
                                n: None,
                            });
                        }
                    }
                    let verb = if choice == 2 { "CREATE" } else { "MERGE" };
                    format!(
                        "WITH * WHERE {source} IS NOT NULL AND {target} IS NOT NULL {verb} ({source})-[:P]->({target})"
                    )
                }
            };
            history += &format!(";\n{text}{ending}");
            db.cypher(&(text + &ending))
                .unwrap_or_else(|error| panic!("{history}\n{error}"));
            let nodes = graph
                .nodes
                .iter()
                .map(|node| format!("{}\t{}", node.id, shown(node.n)));
            check(db, &history, "MATCH (a) RETURN a.id, a.n", nodes.collect());
            let line = |it: &Relationship| {
                format!(
                    "{}\t'{}'\t{}\t{}",
                    it.ends[0],
                    it.kind,
                    it.ends[1],
                    shown(it.n)
                )
            };
            check(
                db,
                &history,
                "MATCH (a)-[r]->(b) RETURN a.id, type(r), b.id, r.n",
                graph.relationships.iter().map(line).collect(),
            );
        }
    });
}
