//! One version of the graph, with what the engine derives from it once and shares between queries.

use std::sync::Arc;

use foldhash::HashMap;
use once_cell::sync::OnceCell;
use roaring::RoaringBitmap;
use wendb_storage::{Settings, Snapshot};
use wendb_typing::{ClassGraph, ClassSet};
use wendb_value::encoding::Parts;
use wendb_value::prefixes::{Prefixes, local_name};
use wendb_value::speller::Speller;

use super::counts::ClassCounts;
use super::document::Documents;
use super::keys::NodeKey;
use super::node_finder::NodeFinder;
use super::numbering::Numbering;
use super::schema::declared::Declared;
use crate::Result;

/// The names of the engine's notes in the store.
pub mod notes {
    /// See [`Prefixes`](super::Prefixes).
    pub const PREFIXES: &str = "prefixes";
    /// In decimal, how many files have had blank nodes scoped to them.
    pub const BLANK_SCOPES: &str = "blank scopes";
    /// See [`Schema::encode`](crate::Schema::encode).
    pub const SCHEMA: &str = "schema";
    /// The names of the documents' roots, each ended by a zero byte.
    pub const DOCUMENTS: &str = "documents";
    /// How the tables of earlier loads were read, as the text of a plan.
    pub const TABLES: &str = "tables";
}

/// What is read lazily is kept only if the read succeeds, so an error of the disk does not last.
pub struct Graph {
    pub store: Snapshot,
    pub settings: Settings,
    pub prefixes: Prefixes,
    pub numbering: Numbering,
    class_graph: OnceCell<ClassGraph>,
    pub(super) counts: ClassCounts,
    pub(super) node_finder: NodeFinder,
    pub(super) property_graph: super::property_graph::PropertyGraph,
    node_keys: OnceCell<Vec<NodeKey>>,
    speller: OnceCell<Speller>,
    documents: OnceCell<Documents>,
    language_tags: OnceCell<Option<Vec<String>>>,
    declared: OnceCell<Option<Declared>>,
    pub(super) caption_labels: OnceCell<Vec<u32>>,
    labels_by_local_name: OnceCell<HashMap<String, Vec<u32>>>,
}

impl Graph {
    pub fn new(store: Snapshot, settings: Settings) -> Result<Arc<Graph>> {
        let prefixes = Self::read_prefixes(&store)?;
        Ok(Self::with_prefixes(store, settings, prefixes))
    }

    pub fn read_prefixes(store: &Snapshot) -> Result<Prefixes> {
        Ok(Prefixes::decode(
            &store.note(notes::PREFIXES)?.unwrap_or_default(),
        ))
    }

    /// As [`new`](Self::new), with the store's prefixes read beforehand, so that it cannot fail.
    pub fn with_prefixes(store: Snapshot, settings: Settings, prefixes: Prefixes) -> Arc<Graph> {
        let numbering = Numbering::of_commit(store.commits());
        Self::of_parts(store, settings, prefixes, numbering)
    }

    /// A version within a transaction, whose relationships have this `numbering`.
    pub fn numbered(
        store: Snapshot,
        settings: Settings,
        numbering: Numbering,
    ) -> Result<Arc<Graph>> {
        let prefixes = Self::read_prefixes(&store)?;
        Ok(Self::of_parts(store, settings, prefixes, numbering))
    }

    fn of_parts(
        store: Snapshot,
        settings: Settings,
        prefixes: Prefixes,
        numbering: Numbering,
    ) -> Arc<Graph> {
        Arc::new(Graph {
            numbering,
            store,
            settings,
            prefixes,
            class_graph: OnceCell::new(),
            counts: ClassCounts::default(),
            node_finder: NodeFinder::default(),
            property_graph: Default::default(),
            node_keys: OnceCell::new(),
            speller: OnceCell::new(),
            documents: OnceCell::new(),
            language_tags: OnceCell::new(),
            declared: OnceCell::new(),
            caption_labels: OnceCell::new(),
            labels_by_local_name: OnceCell::new(),
        })
    }

    /// The quotient graph as the planner uses it. A label is mandatory for a class exactly while
    /// the stored counts say that all of its nodes have it.
    pub fn class_graph(&self) -> Result<&ClassGraph> {
        let read = || {
            let classes = self.store.classes();
            let mut graph = ClassGraph::new(classes.len());
            self.store.for_each_quotient(|_, quotient| {
                let mandatory = quotient.ends.map(|ends| {
                    let whole = ends
                        .into_iter()
                        .filter(|&(class, count)| count == classes[usize::from(class)].nodes);
                    ClassSet::of(classes.len(), whole.map(|(class, _)| class.into()))
                });
                graph.push_label(
                    quotient
                        .links
                        .into_keys()
                        .map(|(from, to)| (from.into(), to.into())),
                    mandatory,
                );
            })?;
            Ok(graph)
        };
        self.class_graph.get_or_try_init(read)
    }

    /// The class of `node`, or no class.
    pub fn class_of(&self, node: Option<u32>) -> Result<ClassSet> {
        let classes = self.class_graph()?;
        node.map_or(Ok(classes.none()), |node| {
            Ok(classes.only(self.store.class_map()?.of(node)?.into()))
        })
    }

    pub fn term(&self, node: u32) -> Result<crate::Term> {
        Parts::decode(self.store.terms()?.get(node)?).map(crate::Term::from_parts)
    }

    /// How many scopes for blank nodes have been given out.
    pub fn blank_scopes(&self) -> Result<u64> {
        Ok(self
            .store
            .note(notes::BLANK_SCOPES)?
            .and_then(|text| String::from_utf8(text).ok()?.parse().ok())
            .unwrap_or(0))
    }

    /// Whether the bytes of some node begin with `start`.
    pub fn has_term_from(&self, start: &[u8]) -> Result<bool> {
        let mut found = false;
        self.store.scan_terms(start, |term, _| {
            found = term.starts_with(start);
            false
        })?;
        Ok(found)
    }

    pub fn class_names(&self) -> Vec<String> {
        self.store
            .classes()
            .iter()
            .map(|class| class.name.clone())
            .collect()
    }

    /// One for each of the store's keys.
    pub fn node_keys(&self) -> Result<&[NodeKey]> {
        let look_up = || {
            self.store
                .keys()
                .iter()
                .map(|key| NodeKey::new(self, key))
                .collect()
        };
        self.node_keys.get_or_try_init(look_up).map(Vec::as_slice)
    }

    pub fn speller(&self) -> Result<&Speller> {
        self.speller
            .get_or_try_init(|| super::spelling::speller_of(&self.store, &self.prefixes))
    }

    /// How `node` is written in a statement.
    pub fn spell(&self, node: u32) -> Result<String> {
        let mut spelling = String::new();
        self.speller()?.push(
            &mut spelling,
            Parts::decode(self.store.terms()?.get(node)?)?,
        );
        Ok(spelling)
    }

    /// The language tags of its strings, unless they are very many.
    pub fn language_tags(&self) -> Result<Option<&[String]>> {
        let read = || super::values::read_tags(&self.store);
        Ok(self.language_tags.get_or_try_init(read)?.as_deref())
    }

    pub fn documents(&self) -> Result<&Documents> {
        self.documents
            .get_or_try_init(|| Documents::read(&self.store))
    }

    pub fn declared(&self) -> Result<Option<&Declared>> {
        self.declared
            .get_or_try_init(|| Declared::read(&self.store))
            .map(Option::as_ref)
    }

    /// The nodes that have type `of` of the declared schema, which there must be.
    pub fn members(&self, of: usize) -> Result<&RoaringBitmap> {
        self.declared()?
            .expect("a type's number comes from the declared schema")
            .members(&self.store, of)
    }

    /// The labels that are IRIs ending in `local`.
    pub fn labels_with_local_name(&self, local: &str) -> &[u32] {
        let index = self.labels_by_local_name.get_or_init(|| {
            let mut index = HashMap::<_, Vec<_>>::default();
            for (label, id) in self.store.labels().iter().zip(0..).filter(|(label, _)| {
                label.edges > 0 && label.name.contains(':') && !label.name.starts_with('@')
            }) {
                index
                    .entry(local_name(&label.name).to_owned())
                    .or_default()
                    .push(id);
            }
            index
        });
        index.get(local).map_or(&[], Vec::as_slice)
    }
}
