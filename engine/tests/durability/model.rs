//! A seeded history of writes, and the edges, records and nodes that it should lead to.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use fastrand::Rng;
use wendb::{
    Database, LoadOptions, OnViolation, QueryOptions, Record, Schema, Snapshot, Term, Transaction,
};

type Edge = (String, String, String);

const LABELS: [&str; 3] = ["p", "q", "r"];
const SCHEMA: &str =
    "type Leaf { out: () } type Twig { out: p @Leaf+, q* } type Ring { out: r @Ring+, p*, q* }";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model {
    /// How many steps have been taken. The graph holds this too, as one edge.
    pub steps: u64,
    edges: BTreeSet<Edge>,
    /// Of the edges that have any.
    records: BTreeMap<Edge, Vec<Record>>,
    added_nodes: BTreeSet<String>,
    /// The list that each `User` has as its `visits`, by the key `email`.
    users: BTreeMap<String, Term>,
}

pub enum Change {
    Edge(Edge, bool),
    Record(Edge, Record, bool),
    /// These two go through a handle to the edge's first relationship, if there is such an edge.
    Amend(Edge, Record),
    Delete(Edge),
    Upsert(String, Term),
    AddNode(String),
    RemoveNode(String),
}

pub enum Step {
    Commit(Vec<Change>),
    Load(Vec<Edge>),
    /// These change no edge, so a commit of nothing else follows each.
    Compact,
    SetSchema,
}

fn stamp(steps: u64) -> Edge {
    ("clock".into(), "step".into(), format!("s{steps}"))
}

fn random_record(random: &mut Rng) -> Record {
    let record = Record::new().with("weight", random.i64(-1..3));
    match random.u32(..3) {
        0 => record.with("note", Term::string(format!("note {}", random.u8(..)))),
        1 => record.with("via", Term::list([3, random.i64(0..3), 3])),
        _ => record,
    }
}

/// The properties of the user with this `email`.
fn user(email: &str, visits: &Term) -> Record {
    Record::new()
        .with("email", Term::string(email))
        .with("visits", visits)
}

impl Change {
    fn make(&self, transaction: &mut Transaction) -> wendb::Result<()> {
        match self {
            Change::Edge((source, label, target), true) => {
                transaction.insert(source, label, target)
            }
            Change::Edge((source, label, target), false) => {
                transaction.remove(source, label, target)
            }
            Change::Record((source, label, target), record, true) => {
                transaction.insert_record(source, label, target, record)
            }
            Change::Record((source, label, target), record, false) => {
                transaction.remove_record(source, label, target, record)
            }
            Change::Amend((source, label, target), changes) => {
                let first = transaction.records(source, label, target)?.get(0)?;
                first.map_or(Ok(()), |first| transaction.set(first, changes))
            }
            Change::Delete((source, label, target)) => {
                let first = transaction.records(source, label, target)?.get(0)?;
                first.map_or(Ok(()), |first| transaction.delete(first))
            }
            Change::Upsert(email, visits) => {
                transaction.upsert("User", &user(email, visits)).map(drop)
            }
            Change::AddNode(node) => transaction.add_node(node),
            Change::RemoveNode(node) => transaction.remove_node(node),
        }
    }
}

impl Model {
    pub fn next_step(&self, seed: u64) -> Step {
        let mut random = Rng::with_seed(seed << 32 | self.steps);
        let node = |random: &mut Rng| format!("n{}", (random.f64().powi(3) * 1500.0) as u32);
        let edge = |random: &mut Rng| {
            (
                node(random),
                LABELS[random.usize(..3)].to_owned(),
                node(random),
            )
        };
        match random.u32(..16) {
            0 | 1 => Step::Load(
                (0..[10, 400][random.usize(..2)])
                    .map(|_| edge(&mut random))
                    .collect(),
            ),
            2 => Step::Compact,
            3 => Step::SetSchema,
            _ => {
                let mut changes: Vec<_> = (0..random.u32(..30))
                    .map(|_| match random.u32(..20) {
                        0 => Change::AddNode(node(&mut random)),
                        1 => Change::RemoveNode(node(&mut random)),
                        kind => Change::Edge(edge(&mut random), kind > 4),
                    })
                    .collect();
                let old = random.choose_multiple(
                    self.edges.iter().filter(|edge| edge.1 != "step"),
                    self.edges.len() / 20,
                );
                changes.extend(
                    old.into_iter()
                        .map(|edge| Change::Edge(edge.clone(), false)),
                );
                changes.extend(self.record_changes(&mut random));
                let visits = Term::list([self.steps as i64, 1, 1]);
                changes.push(Change::Upsert(format!("u{}", random.u8(..8)), visits));
                Step::Commit(changes)
            }
        }
    }

    /// Adds records, some of them beside others, and changes and removes a few.
    fn record_changes(&self, random: &mut Rng) -> Vec<Change> {
        let mut edges =
            random.choose_multiple(self.edges.iter().filter(|edge| edge.1 != "step"), 6);
        edges.extend(random.choose_multiple(self.records.keys(), 3));
        let added = edges
            .into_iter()
            .map(|edge| Change::Record(edge.clone(), random_record(random), true));
        let mut changes: Vec<_> = added.collect();
        for (edge, records) in random.choose_multiple(&self.records, 2) {
            let record = random.choice(records).unwrap();
            changes.push(Change::Record(edge.clone(), record.clone(), false));
        }
        let amended = random.choose_multiple(self.records.keys(), 3);
        for (edge, place) in amended.into_iter().zip(0..) {
            // No two changes give the key `p.id` one value.
            let unique = random_record(random).with("id", 3 * self.steps as i64 + place);
            changes.push(Change::Amend(edge.clone(), unique));
        }
        changes.extend(
            random
                .choice(self.records.keys())
                .cloned()
                .map(Change::Delete),
        );
        changes
    }

    fn remove_record(&mut self, edge: &Edge, record: &Record) {
        if let Some(records) = self.records.get_mut(edge)
            && let Some(place) = records.iter().position(|own| own == record)
        {
            records.remove(place);
        }
        self.records.retain(|_, records| !records.is_empty());
    }

    fn apply(&mut self, change: Change) {
        match change {
            Change::Edge(edge, true) => _ = self.edges.insert(edge),
            Change::Edge(edge, false) => {
                self.edges.remove(&edge);
                self.records.remove(&edge);
            }
            Change::Record(edge, record, true) => {
                self.edges.insert(edge.clone());
                self.records.entry(edge).or_default().push(record);
            }
            Change::Record(edge, record, false) => self.remove_record(&edge, &record),
            Change::Amend(edge, _) if !self.edges.contains(&edge) => {}
            Change::Amend(edge, changes) => {
                let first = &mut self.records.entry(edge).or_insert(vec![Record::new()])[0];
                *first = first.iter().chain(changes.iter()).collect();
            }
            Change::Delete(edge) => match self.records.get_mut(&edge) {
                Some(records) if records.len() > 1 => _ = records.remove(0),
                _ => self.apply(Change::Edge(edge, false)),
            },
            Change::Upsert(email, visits) => _ = self.users.insert(email, visits),
            Change::AddNode(node) => _ = self.added_nodes.insert(node),
            Change::RemoveNode(node) => {
                self.edges
                    .retain(|(source, _, target)| *source != node && *target != node);
                self.records.retain(|edge, _| self.edges.contains(edge));
                self.added_nodes.remove(&node);
            }
        }
    }

    /// Takes the next step of the history `seed`, in `db` too if there is one. Each step is atomic.
    pub fn advance(&mut self, seed: u64, db: Option<&Database>) -> wendb::Result<()> {
        let (mut next, mut changes) = (
            Model {
                steps: self.steps + 1,
                ..self.clone()
            },
            Vec::new(),
        );
        if let Some(db) = db.filter(|_| self.steps == 0) {
            db.add_key("User", "email")?;
            db.add_key("p", "id")?;
        }
        match self.next_step(seed) {
            Step::Load(mut edges) => {
                edges.push(stamp(next.steps));
                db.map(|db| {
                    db.load_edges(
                        edges.clone(),
                        &LoadOptions::new().on_violation(OnViolation::Warn),
                    )
                })
                .transpose()?;
                next.edges.extend(edges);
                *self = next;
                return Ok(());
            }
            Step::Commit(own) => changes = own,
            Step::Compact => _ = db.map(Database::compact).transpose()?,
            Step::SetSchema => {
                _ = db
                    .map(|db| db.set_schema(&Schema::parse(SCHEMA)?, OnViolation::Warn))
                    .transpose()?
            }
        }
        changes.extend([
            Change::RemoveNode("clock".into()),
            Change::Edge(stamp(next.steps), true),
        ]);
        let mut transaction = db.map(Database::transaction).transpose()?;
        for change in changes {
            if let Some(transaction) = &mut transaction {
                transaction.on_violation(OnViolation::Warn);
                change.make(transaction)?;
            }
            next.apply(change);
        }
        transaction
            .map(|transaction| transaction.commit())
            .transpose()?;
        *self = next;
        Ok(())
    }

    pub fn after(seed: u64, steps: u64) -> Model {
        let mut model = Model::default();
        (0..steps).for_each(|_| model.advance(seed, None).unwrap());
        model
    }

    /// Whether `graph` has exactly these edges, records and nodes. Edges are read in both
    /// directions and both modes.
    pub fn matches(&self, graph: &Snapshot) -> wendb::Result<bool> {
        let mut same = true;
        for (label, backward) in LABELS
            .into_iter()
            .chain(["step"])
            .flat_map(|label| [(label, false), (label, true)])
        {
            let found = rows(
                graph,
                &format!("{}{label}", if backward { "^" } else { "" }),
                backward,
            )?;
            let own = self.edges.iter().filter(|edge| edge.1 == label);
            same &= found
                == own
                    .map(|(a, _, b)| {
                        if backward {
                            vec![b.clone(), a.clone()]
                        } else {
                            vec![a.clone(), b.clone()]
                        }
                    })
                    .collect();
        }
        // An edge that had records and should have none is likely to be near those that have some.
        let sources: BTreeSet<_> = self.records.keys().map(|edge| &edge.0).collect();
        for edge in self.edges.iter().filter(|edge| sources.contains(&edge.0)) {
            let expected = self.records.get(edge).map_or(&[][..], Vec::as_slice);
            same &= graph.records(&edge.0, &edge.1, &edge.2)? == expected;
        }
        let mut nodes = self.added_nodes.clone();
        for (source, _, target) in &self.edges {
            nodes.extend([source.clone(), target.clone()]);
        }
        let mut users = BTreeSet::new();
        for (email, visits) in &self.users {
            let row = vec![
                format!("User:{email}"),
                email.clone(),
                visits.text().to_owned(),
            ];
            nodes.extend(row.iter().cloned().chain(["User".to_owned()]));
            users.insert(row);
        }
        let of_users = "SELECT ?u ?email ?visits { ?u type User ; email ?email ; visits ?visits }";
        same &= rows(graph, of_users, true)? == users;
        Ok(same
            && rows(graph, "?x () ?x", true)? == nodes.into_iter().map(|node| vec![node]).collect())
    }

    #[track_caller]
    pub fn assert_is(&self, graph: &Snapshot) {
        assert!(
            self.matches(graph).unwrap(),
            "the graph differs from the model after {} steps",
            self.steps
        );
        assert_eq!(
            graph.verify().unwrap(),
            [""; 0],
            "after {} steps",
            self.steps
        );
    }
}

pub fn rows(
    graph: &Snapshot,
    statement: &str,
    typed: bool,
) -> wendb::Result<BTreeSet<Vec<String>>> {
    let rows = graph.query_with(statement, &QueryOptions::new().typed(typed))?;
    rows.map(|row| Ok(row?.iter().map(|term| term.text().to_owned()).collect()))
        .collect()
}

/// How many steps `graph` says that it has taken.
pub fn steps_of(graph: &Snapshot) -> u64 {
    rows(graph, "clock step ?s", true)
        .unwrap()
        .iter()
        .map(|row| row[0][1..].parse().unwrap())
        .max()
        .unwrap_or(0)
}

/// The folder may be that of an open database, whose background work deletes obsolete files. The
/// copy starts again if that happens, so that it is not of two different states.
pub fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for file in from.read_dir().unwrap().map(Result::unwrap) {
        match std::fs::copy(file.path(), to.join(file.file_name())) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                std::fs::remove_dir_all(to).unwrap();
                return copy_folder(from, to);
            }
            outcome => _ = outcome.unwrap(),
        }
    }
}
