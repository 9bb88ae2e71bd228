//! Random sequences of changes, beside a naive property graph in which each relationship has an id.
//!
//! Handles are kept across other writes, and used again after what they stand for has gone.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use wendb::{
    Database, Element, ErrorKind, LoadOptions, Record, Relationship, Snapshot, Term, Transaction,
};

type Edge = (String, String);

/// The one label of relationships. Its key is `id`.
const PAID: &str = "paid";

#[derive(Clone, Debug)]
struct Link {
    id: usize,
    /// `None` for the one relationship of an edge that has no record.
    record: Option<Record>,
}

#[derive(Clone, Default)]
struct Naive {
    links: BTreeMap<Edge, Vec<Link>>,
    /// Each is a `User`, whose key is `email`.
    users: BTreeMap<String, Record>,
    links_made: usize,
}

fn with_changes(old: &Record, changes: &Record) -> Record {
    let all: Record = old.iter().chain(changes.iter()).collect();
    let is_set = |(_, value): &(&str, &Term)| **value != Term::Unbound;
    all.iter().filter(is_set).collect()
}

impl Naive {
    fn new_link(&mut self, edge: &Edge, record: Option<Record>) {
        self.links_made += 1;
        let id = self.links_made;
        let links = self.links.entry(edge.clone()).or_default();
        links.push(Link { id, record });
    }

    fn insert(&mut self, edge: &Edge) {
        if !self.links.contains_key(edge) {
            self.new_link(edge, None);
        }
    }

    fn insert_record(&mut self, edge: &Edge, record: Record) {
        match self.links.get_mut(edge).map(|links| &mut links[0].record) {
            Some(bare @ None) => *bare = Some(record),
            _ => self.new_link(edge, Some(record)),
        }
    }

    /// Removes the first relationship that `is_it`, and with an edge's last one the edge.
    fn remove_link(&mut self, edge: &Edge, is_it: impl Fn(&Link) -> bool) -> bool {
        let links = self.links.entry(edge.clone()).or_default();
        let removed = links.iter().position(is_it).map(|at| links.remove(at));
        self.links.retain(|_, links| !links.is_empty());
        removed.is_some()
    }

    fn all_links(&self) -> impl Iterator<Item = &Link> {
        self.links.values().flatten()
    }

    fn users_with(&self, email: &Term) -> Vec<&String> {
        let has_it = |(_, user): &(&String, &Record)| user.get("email") == Some(email);
        self.users.iter().filter(has_it).map(|it| it.0).collect()
    }

    fn breaks_a_key(&self) -> bool {
        let repeats = |values: Vec<&Term>| BTreeSet::from_iter(&values).len() < values.len();
        let ids = self
            .all_links()
            .filter_map(|it| it.record.as_ref()?.get("id"));
        let emails = self.users.values().filter_map(|user| user.get("email"));
        repeats(ids.collect()) || repeats(emails.collect())
    }

    #[track_caller]
    fn assert_is(&self, graph: &Snapshot) {
        assert_eq!(graph.count(PAID).unwrap(), self.links.len() as u64);
        for ((source, target), links) in &self.links {
            let records = Vec::from_iter(links.iter().filter_map(|link| link.record.clone()));
            assert!(graph.contains_edge(source, PAID, target).unwrap());
            assert_eq!(graph.records(source, PAID, target).unwrap(), records);
        }
        let mut expected = BTreeSet::new();
        for (user, properties) in &self.users {
            for (name, value) in properties.iter().chain([("type", &"User".into())]) {
                expected.insert(vec![user.into(), name.into(), value.clone()]);
            }
        }
        let stored = graph.query("SELECT ?n ?p ?v { ?n ?p ?v FILTER (?p != <paid>) }");
        let stored = stored.unwrap().map(|row| row.unwrap().into_terms());
        assert_eq!(BTreeSet::from_iter(stored), expected);
    }
}

/// One transaction, and what it should hold.
struct Run<'db> {
    random: Rng,
    tx: Transaction<'db>,
    naive: Naive,
    /// Each with the id of its [`Link`].
    handles: Vec<(Relationship, usize)>,
}

fn edge_of(handle: &Relationship) -> Edge {
    (handle.source().text().into(), handle.target().text().into())
}

impl Run<'_> {
    fn edge(&mut self) -> Edge {
        [(); 2].map(|()| format!("n{}", self.random.u8(..2))).into()
    }

    /// Often it is equal to another.
    fn record(&mut self) -> Record {
        let record = Record::new().with("amount", self.random.i64(0..2));
        match self.random.u8(..8) {
            0 => record.with("via", Term::list([3, 1, self.random.i64(0..2)])),
            1 | 2 => record.with("id", self.random.i64(0..40)),
            _ => record,
        }
    }

    fn email(&mut self) -> Term {
        Term::string(format!("{}@example.org", self.random.u8(..12)))
    }

    /// `found` must be the relationship `link`, and no handle to another may equal it.
    fn keep(&mut self, found: Relationship, link: &Link) {
        assert_eq!(*found.properties(), link.record.clone().unwrap_or_default());
        for (other, id) in &self.handles {
            assert_eq!(*other == found, *id == link.id, "{other:?}, {found:?}");
        }
        self.handles.push((found, link.id));
    }

    fn change_an_edge(&mut self) {
        let edge = self.edge();
        let (source, target) = &edge;
        let record = self.record();
        match self.random.u8(..16) {
            0 => {
                self.tx.insert(source, PAID, target).unwrap();
                self.naive.insert(&edge);
            }
            1 => {
                self.tx.remove(source, PAID, target).unwrap();
                self.naive.links.remove(&edge);
            }
            2..=5 => {
                self.tx
                    .remove_record(source, PAID, target, &record)
                    .unwrap();
                let is_it = |link: &Link| link.record.as_ref() == Some(&record);
                if self.naive.remove_link(&edge, is_it) {
                    self.naive.insert(&edge);
                }
            }
            6 => {
                let loaded = self.tx.load_from(&LoadOptions::new(), |loading| {
                    loading.record(&source.into(), PAID, &target.into(), &record)
                });
                loaded.unwrap();
                self.naive.insert_record(&edge, record);
            }
            7 if self.random.u8(..4) == 0 => {
                self.tx.delete(source.as_str()).unwrap();
                let links = &mut self.naive.links;
                links.retain(|other, _| other.0 != *source && other.1 != *source);
            }
            _ => {
                self.tx
                    .insert_record(source, PAID, target, &record)
                    .unwrap();
                self.naive.insert_record(&edge, record);
            }
        }
    }

    fn take_handles(&mut self) {
        let edge = self.edge();
        let (source, target) = &edge;
        let links = self.naive.links.get(&edge).cloned().unwrap_or_default();
        let found: Vec<Relationship> = if self.random.u8(..4) > 0 {
            let all = self.tx.records(source, PAID, target).unwrap();
            all.iter().map(Result::unwrap).collect()
        } else {
            let query = format!("SELECT ?r {{ {source} paid {target} {{| |}} AS ?r }}");
            let mut terms = Vec::from_iter(self.tx.query(&query).unwrap().map(Result::unwrap));
            // Their numbers rise with their places.
            let number = |term: &Term| term.entries().unwrap()[1].1.text().parse::<u64>().unwrap();
            terms.sort_by_key(|row| number(&row[0]));
            let handle = |row: &wendb::Row| Relationship::of_term(&row[0]).unwrap();
            terms.iter().map(handle).collect()
        };
        assert_eq!(found.len(), links.len());
        for (found, link) in found.into_iter().zip(&links) {
            self.keep(found, link);
        }
    }

    fn use_a_handle(&mut self) {
        let Some((handle, id)) = self.random.choice(&self.handles).cloned() else {
            return;
        };
        if self.random.bool() {
            self.tx.delete(&handle).unwrap();
            self.naive
                .remove_link(&edge_of(&handle), |link| link.id == id);
            return;
        }
        let unset = self.random.choice(["via", "id", "other"]).unwrap();
        let changes = self.record().with(unset, Term::Unbound);
        let outcome = self.tx.set(&handle, &changes);
        let mut links = self.naive.links.values_mut().flatten();
        match links.find(|link| link.id == id) {
            None => assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Input),
            Some(link) => {
                outcome.unwrap();
                link.record = Some(with_changes(
                    &link.record.take().unwrap_or_default(),
                    &changes,
                ));
            }
        }
    }

    fn find_a_relationship(&mut self) {
        let id = Term::integer(self.random.i64(0..40));
        let has_it = |link: &&Link| link.record.as_ref().and_then(|it| it.get("id")) == Some(&id);
        let holders = Vec::from_iter(self.naive.all_links().filter(has_it).cloned());
        match (self.tx.find(PAID, "id", &id).unwrap(), &holders[..]) {
            (None, []) | (Some(_), [_, _, ..]) => {}
            (Some(Element::Relationship(found)), [link]) => self.keep(*found, link),
            wrong => panic!("{id}: {wrong:?}"),
        }
    }

    fn change_a_user(&mut self) {
        let email = self.email();
        let value = match self.random.u8(..3) {
            0 => Term::Unbound,
            1 => Term::list([self.random.i64(0..2), 1]),
            _ => Term::integer(self.random.i64(0..2)),
        };
        let changes = Record::new().with("email", &email).with("score", value);
        let holders = Vec::from_iter(self.naive.users_with(&email).into_iter().cloned());
        let is_holder = |node: &Term| holders.iter().any(|holder| holder == node.text());
        match self.tx.find("User", "email", &email).unwrap() {
            Some(Element::Node(node)) => assert!(is_holder(&node)),
            other => assert!(other.is_none() && holders.is_empty()),
        }
        let user = match self.random.choice(self.naive.users.keys()).cloned() {
            Some(user) if self.random.u8(..8) == 0 => {
                self.tx.delete(user.as_str()).unwrap();
                self.naive.users.remove(&user);
                return;
            }
            Some(user) if self.random.u8(..8) == 0 => {
                self.tx.set(user.as_str(), &changes).unwrap();
                user
            }
            _ => {
                let node = self.tx.upsert("User", &changes).unwrap();
                let is_new = !self.naive.users.contains_key(node.text());
                assert!(if holders.is_empty() {
                    is_new
                } else {
                    is_holder(&node)
                });
                node.text().to_owned()
            }
        };
        let properties = self.naive.users.entry(user).or_default();
        *properties = with_changes(properties, &changes);
    }

    fn step(&mut self) {
        match self.random.u8(..32) {
            0..=10 => self.change_an_edge(),
            11..=14 => self.take_handles(),
            15..=23 => self.use_a_handle(),
            24..=26 => self.find_a_relationship(),
            27..=30 => self.change_a_user(),
            _ => self.naive.assert_is(&self.tx.snapshot().unwrap()),
        }
    }
}

#[test]
fn random_changes_agree_with_a_naive_property_graph() {
    let mut commits = 0;
    let mut refusals = 0;
    for seed in 0..12 {
        let db = Database::temporary().unwrap();
        db.add_key(PAID, "id").unwrap();
        db.add_key("User", "email").unwrap();
        let mut committed = Naive::default();
        for round in 0..12 {
            let mut run = Run {
                random: Rng::with_seed(seed << 8 | round),
                tx: db.transaction().unwrap(),
                naive: committed.clone(),
                handles: Vec::new(),
            };
            // The test shows this only if it fails.
            eprintln!("seed {seed}, round {round}");
            (0..run.random.u8(1..80)).for_each(|_| run.step());
            let outcome = run.tx.commit();
            if run.naive.breaks_a_key() {
                assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Violation);
                refusals += 1;
            } else {
                outcome.unwrap();
                committed = run.naive;
                commits += 1;
            }
            committed.assert_is(&db.snapshot());
            assert_eq!(db.snapshot().verify().unwrap(), [""; 0]);
        }
    }
    assert!(commits > 60 && refusals > 5, "{commits}, {refusals}");
}
