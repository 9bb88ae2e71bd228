//! The schema stored in a database, and keeping its typing right through writes.
//!
//! The store holds the schema's text as a note, and each type's nodes as the mark of its number.
//! The planner never trusts the schema itself: it prunes by the stored counts alone, which hold
//! whether or not the data conforms. The schema only shapes and names the classes.

use std::sync::Arc;

use foldhash::HashMap;
use once_cell::sync::OnceCell;
use roaring::RoaringBitmap;
use wendb_storage::{Class, Draft, MAX_CLASSES, Snapshot};
use wendb_typing::{ClassSet, Verdict};

use super::vocabulary::Vocabulary;
use super::{Schema, Validation};
use crate::catalog::graph::{Graph, notes};
use crate::{Cancel, Diagnostic, Error, ErrorKind, Result};

/// How many violations a refusal or a warning spells out.
const SHOWN_VIOLATIONS: usize = 5;

/// What to do about a write that leaves a node without a type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnViolation {
    /// Fail with [`Violation`](ErrorKind::Violation), and write nothing.
    #[default]
    Refuse,
    /// Write it, and return a warning.
    Warn,
}

/// The stored schema, and what is read of its typing.
pub struct Declared {
    pub schema: Schema,
    members: Vec<OnceCell<RoaringBitmap>>,
    verdicts: Vec<OnceCell<Verdict>>,
}

impl Declared {
    pub fn read(store: &Snapshot) -> Result<Option<Declared>> {
        let Some(note) = store.note(notes::SCHEMA)? else {
            return Ok(None);
        };
        let schema = std::str::from_utf8(&note).ok().and_then(Schema::decode);
        let schema = schema.ok_or_else(|| {
            Error::new(
                ErrorKind::Corrupt,
                "the database is damaged: its schema is unreadable",
            )
        })?;
        let types = &schema.model().types;
        let (members, verdicts) = types.iter().map(|_| Default::default()).unzip();
        Ok(Some(Declared {
            schema,
            members,
            verdicts,
        }))
    }

    /// The nodes that have type `of`.
    pub fn members(&self, store: &Snapshot, of: usize) -> Result<&RoaringBitmap> {
        self.members[of].get_or_try_init(|| Ok(store.marked(of as u32)?))
    }

    fn all_members(&self, store: &Snapshot) -> Result<Vec<RoaringBitmap>> {
        (0..self.members.len())
            .map(|of| self.members(store, of).cloned())
            .collect()
    }

    /// The nodes that have a type.
    pub fn typed_nodes(&self, store: &Snapshot) -> Result<RoaringBitmap> {
        (0..self.schema.model().declared().len()).try_fold(RoaringBitmap::new(), |all, of| {
            Ok(all | self.members(store, of)?)
        })
    }

    /// The classes in which some nodes, and all nodes, have type `of`.
    pub fn verdict(&self, store: &Snapshot, of: usize) -> Result<&Verdict> {
        let count = || {
            let (members, classes) = (self.members(store, of)?, store.classes());
            let mut counts = vec![0; classes.len()];
            store.class_map()?.for_each_run(|run| {
                counts[usize::from(run.class)] += members.range_cardinality(run.nodes.clone())
            })?;
            let those = |wanted: &dyn Fn(usize) -> bool| {
                ClassSet::of(
                    classes.len(),
                    (0..classes.len()).filter(|&class| wanted(class)),
                )
            };
            Ok(Verdict {
                may: those(&|class| counts[class] > 0),
                must: those(&|class| {
                    counts[class] > 0 && counts[class] == classes[class].nodes.into()
                }),
            })
        };
        self.verdicts[of].get_or_try_init(count)
    }
}

/// How a draft's graph differs from the committed one.
pub enum Change<'a> {
    /// It is given this schema, whatever else has happened to it.
    Schema(&'a Schema),
    /// Its nodes are numbered anew.
    Rebuilt,
    /// The edges of these nodes have changed.
    Touched(RoaringBitmap),
}

impl<'a> Change<'a> {
    /// That of a `draft` which has changed the edges of the `touched` nodes, and may get a `schema`.
    pub fn of(draft: &Draft, schema: Option<&'a Schema>, touched: RoaringBitmap) -> Change<'a> {
        match schema {
            Some(schema) => Change::Schema(schema),
            None if draft.is_rebuilt() => Change::Rebuilt,
            None => Change::Touched(touched),
        }
    }
}

/// What [`enforce`] did.
#[derive(Default)]
pub struct Enforced {
    pub warnings: Vec<Diagnostic>,
    /// How many times a node's edges were checked.
    pub checks: u64,
}

/// Brings the typing in `draft` up to date, if it has a schema, and fails or warns if a node that
/// had a type in `before`, or is new, has none.
pub fn enforce(
    draft: &mut Draft,
    before: &Graph,
    change: Change,
    on_violation: OnViolation,
    cancel: &Cancel,
) -> Result<Enforced> {
    let old = if matches!(change, Change::Schema(_)) {
        None
    } else {
        before.declared()?
    };
    let schema = match (&change, old) {
        (Change::Schema(schema), _) => *schema,
        (_, Some(old)) => &old.schema,
        (_, None) => return Ok(Enforced::default()),
    };
    let graph = Graph::new(draft.snapshot()?, before.settings)?;
    let known = match (change, old) {
        (Change::Touched(nodes), Some(old)) if binds_alike(schema, before, &graph)? => {
            Some((nodes.iter().collect(), old.all_members(&before.store)?))
        }
        _ => None,
    };
    let whole = known.is_none();
    let validation = Validation::run(graph.clone(), schema, known, cancel)?;
    let warnings = judge(&validation, before, old, on_violation)?;

    let (typing, members) = (&validation.typing, validation.members());
    if whole {
        draft.clear_marks()?;
        draft.set_note(notes::SCHEMA, Some(schema.encode().into()));
        let mut kinds = schema.model().types.iter().filter_map(|it| it.value);
        if kinds.any(|kind| kind.is_list()) {
            draft.need_format_3();
        }
    }
    for (of, new) in members.iter().enumerate() {
        draft.set_marked(
            of as u32,
            validation.before.get(of).unwrap_or(&RoaringBitmap::new()),
            new,
        )?;
    }

    // A node with several types is called by the rarest.
    let name = |set: usize| {
        typing.sets[set]
            .iter()
            .filter(|&of| of < schema.model().declared().len())
            .min_by_key(|&of| members[of].len())
            .map_or("", |of| schema.model().type_name(of))
            .to_owned()
    };
    if whole {
        align_classes(draft, &validation, name)?;
    } else {
        let (mut names, classes) = (graph.class_names(), graph.store.class_map()?);
        for (node, set) in typing
            .nodes()
            .into_iter()
            .filter_map(|node| Some((node, typing.set_of(node)?)))
        {
            let class = &mut names[usize::from(classes.of(node)?)];
            if class.is_empty() {
                *class = name(set);
            }
        }
        draft.name_classes(names);
    }
    Ok(Enforced {
        warnings,
        checks: typing.visits,
    })
}

/// Takes the schema and its typing out of `draft`, and the types' names off its classes.
pub fn remove(draft: &mut Draft) -> Result<()> {
    draft.set_note(notes::SCHEMA, None);
    draft.name_classes(vec![String::new(); MAX_CLASSES]);
    Ok(draft.clear_marks()?)
}

/// Whether each of the schema's labels means the same old edges in both graphs. A new label can
/// capture a name that stood for another by its local name.
fn binds_alike(schema: &Schema, before: &Graph, after: &Arc<Graph>) -> Result<bool> {
    let old_labels = before.store.labels().len() as u32;
    let [before, after] = [before, after]
        .map(|graph| Vocabulary::new(schema, Some(graph)).map(|(_, numbers)| numbers));
    Ok(before?
        .into_iter()
        .zip(after?)
        .all(|(before, after)| before == after || before.min(after) >= old_labels))
}

/// Fails on, or warns of, the violations that `before` did not have under its schema `old`.
fn judge(
    validation: &Validation,
    before: &Graph,
    old: Option<&Declared>,
    on_violation: OnViolation,
) -> Result<Vec<Diagnostic>> {
    let mut new = validation.typing.untyped.clone();
    if let Some(old) = old.filter(|_| !new.is_empty()) {
        let (typed, terms) = (
            old.typed_nodes(&before.store)?,
            validation.graph.store.terms()?,
        );
        if typed.len() < before.store.live_nodes() {
            new.clear();
            for &node in &validation.typing.untyped {
                new.extend(
                    before
                        .store
                        .node(terms.get(node)?)?
                        .is_none_or(|was| typed.contains(was))
                        .then_some(node),
                );
            }
        }
    }
    if new.is_empty() {
        return Ok(Vec::new());
    }
    let shown = validation
        .describe(
            new.iter()
                .take(SHOWN_VIOLATIONS)
                .map(|&node| (node, None))
                .collect(),
        )
        .collect::<Result<Vec<_>>>()?;
    let mut details: Vec<String> = shown.iter().map(ToString::to_string).collect();
    details
        .extend((new.len() > shown.len()).then(|| format!("and {} more", new.len() - shown.len())));
    let nodes = if new.len() == 1 {
        "1 node".to_owned()
    } else {
        format!("{} nodes", new.len())
    };
    match on_violation {
        OnViolation::Warn => Ok(vec![
            Diagnostic::new(format_args!("{nodes} without a type in the schema"))
                .with_details(details),
        ]),
        OnViolation::Refuse => {
            let error = Error::new(
                ErrorKind::Violation,
                format_args!("{nodes} would have no type in the schema, so nothing was written"),
            );
            Err(error
                .details(details)
                .help("correct the data or the schema, or pass `--on-violation warn`"))
        }
    }
}

/// Splits the classes by their nodes' types, as far as there is room, and names them after those.
fn align_classes(
    draft: &mut Draft,
    validation: &Validation,
    name: impl Fn(usize) -> String,
) -> Result<()> {
    let (store, typing) = (&validation.graph.store, &validation.typing);
    let (mut runs, mut sizes) = (Vec::new(), HashMap::<(usize, u8), usize>::default());
    store.class_map()?.for_each_run(|run| {
        let sets: Vec<_> = run.nodes.clone().map(|node| typing.set_of(node)).collect();
        for same in sets.chunk_by(|a, b| a == b) {
            let pair = same[0].map(|set| (set, run.class));
            runs.push((pair, same.len()));
            pair.into_iter()
                .for_each(|pair| *sizes.entry(pair).or_default() += same.len());
        }
    })?;
    let mut pairs: Vec<_> = sizes.keys().copied().collect();
    pairs.sort_by_key(|pair| (std::cmp::Reverse(sizes[pair]), pair.1, name(pair.0)));
    let mut names = vec![None; store.classes().len()];
    if pairs
        .iter()
        .all(|&(set, class)| names[usize::from(class)].replace(name(set)).is_none())
    {
        draft.name_classes(names.into_iter().map(Option::unwrap_or_default).collect());
        return Ok(());
    }

    // Each set of types gets a class first. The rest go to the largest pairs, and a pair that gets
    // none joins the first class of its set.
    let mut first_of_set = HashMap::default();
    let (firsts, others): (Vec<_>, Vec<_>) = pairs.into_iter().partition(|&(set, _)| {
        let number = first_of_set.len().min(MAX_CLASSES - 1);
        !first_of_set.contains_key(&set) && first_of_set.insert(set, number).is_none()
    });
    let own: Vec<_> = firsts.into_iter().chain(others).take(MAX_CLASSES).collect();
    let numbers: HashMap<_, _> = own.iter().copied().zip(0..).collect();
    let class_of = runs.into_iter().flat_map(|(pair, length)| {
        // A removed node counts in no class, so any will do.
        std::iter::repeat_n(
            pair.map_or(0, |pair| {
                *numbers.get(&pair).unwrap_or(&first_of_set[&pair.0]) as u8
            }),
            length,
        )
    });
    let classes = own.iter().map(|&(set, class)| Class {
        name: name(set),
        ..store.classes()[usize::from(class)].clone()
    });
    Ok(draft.reclassify(
        classes.collect(),
        &class_of.collect::<Vec<_>>(),
        crate::catalog::classes::HINTS,
    )?)
}
