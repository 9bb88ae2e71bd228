//! From a pattern to steps.
//!
//! SPARQL evaluates a nested group by itself and joins afterwards; here rows flow into it. The two agree
//! as long as the group is not shown a variable that it would have left unbound. Such a variable gets a
//! slot of its own inside the group, which is merged with the outer one afterwards.

use std::sync::Arc;

use foldhash::HashMap;
use wendb_query::syntax::pattern::{
    Element, Expression, Function, Group, Selection, Triple, distinct,
};
use wendb_query::syntax::tree::{Constant, End, Path, Statement};
use wendb_typing::ClassSet;

use super::cells::Cells;
use super::finish::Finish;
use super::formula::Formula;
use super::link::Link;
use super::ordering::{Part, order};
use super::step::{Action, Slot, Step};
use super::walk::TreeWalk;
use super::{Join, fuse};
use crate::catalog::absent::matches_itself;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Bound, Names};
use crate::term::value::Value;
use crate::traverse::UNBOUND;
use crate::traverse::plan::Plan;
use crate::{Result, Term};

/// Classes are narrowed across a group's triples for at most this many rounds.
const NARROWING_ROUNDS: usize = 4;

/// What is known of the rows at one point of the steps.
#[derive(Clone, Default)]
pub struct Known {
    /// The slots of the variables in scope.
    slots: HashMap<String, Slot>,
    certain: Vec<Slot>,
    /// The slots that may be bound, the certain ones among them.
    possible: Vec<Slot>,
    /// The classes that a slot's node must be in for its row to become a solution.
    classes: HashMap<Slot, ClassSet>,
}

impl Known {
    /// For a group inside. It may bind an outer variable of its own accord, to a node of any class.
    fn inherited(&self) -> Known {
        let mut inner = self.clone();
        inner.classes.retain(|slot, _| self.certain.contains(slot));
        inner
    }

    fn bind(&mut self, slots: impl IntoIterator<Item = Slot>, certain: bool) {
        for slot in slots {
            self.possible.push(slot);
            self.certain.extend(certain.then_some(slot));
        }
    }
}

/// One of the things that a group joins in any order.
enum Joined<'p> {
    Link(usize),
    Values(Vec<Slot>, Vec<Vec<u32>>),
    Union(&'p [Group]),
}

pub struct Compiler<'a> {
    pub graph: &'a Arc<Graph>,
    pub names: Names<'a>,
    pub cells: Cells,
    selection: &'a Selection,
    typed: bool,
    /// How often each variable occurs in the statement.
    uses: HashMap<&'a str, usize>,
    start: Vec<u32>,
    links: Vec<Link>,
    titles: Vec<String>,
    effort: f64,
    /// Whether two ways through the steps can give one solution.
    overlaps: bool,
}

impl Join {
    pub fn new(graph: &Arc<Graph>, text: &str, selection: Selection, typed: bool) -> Result<Join> {
        let (wanted, mut uses) = (Finish::wanted(&selection), HashMap::default());
        // The variables of an ordered pattern are looked at again for their order.
        let elements = selection
            .pattern
            .with_nested()
            .into_iter()
            .flat_map(|group| &group.0);
        let ordered = elements
            .filter(|element| matches!(element, Element::Ordered(_)))
            .flat_map(Element::possible);
        wanted
            .iter()
            .copied()
            .chain(selection.pattern.mentions())
            .chain(ordered)
            .for_each(|name| *uses.entry(name).or_default() += 1);
        let (start, links, titles, effort, overlaps) = Default::default();
        let (names, cells) = (
            Names::new(graph, &selection.prefixes),
            Cells::new(graph.store.node_count()),
        );
        let mut compiler = Compiler {
            graph,
            names,
            cells,
            selection: &selection,
            typed,
            uses,
            start,
            links,
            titles,
            effort,
            overlaps,
        };
        let (mut known, mut steps) = (Known::default(), Vec::new());
        // A row is never empty, so that rows can be counted.
        compiler.new_slot(UNBOUND);
        compiler.group(&selection.pattern, &mut known, &mut steps, true)?;
        let finish = Finish::new(&mut compiler, &selection, &wanted)?;
        let wanted: Vec<_> = wanted
            .iter()
            .map(|name| compiler.slot(&mut known, name))
            .collect();
        let steps = compiler.share_work(steps, &wanted);
        let walk = if typed {
            TreeWalk::new(&compiler, &selection.pattern, &Finish::wanted(&selection))?
        } else {
            None
        };
        let is_dropped = |slot: &Slot| compiler.start[*slot] == UNBOUND && !wanted.contains(slot);
        let repeats = compiler.overlaps || known.possible.iter().any(is_dropped);
        let Compiler {
            names: Names { doubts, .. },
            cells,
            start,
            links,
            titles,
            effort,
            ..
        } = compiler;
        Ok(Join {
            graph: graph.clone(),
            text: text.to_owned(),
            selection,
            typed,
            cells,
            start,
            links,
            steps,
            titles,
            wanted,
            repeats,
            effort,
            finish,
            walk,
            doubts,
        })
    }
}

impl Compiler<'_> {
    fn new_slot(&mut self, cell: u32) -> Slot {
        self.start.push(cell);
        self.start.len() - 1
    }

    fn slot(&mut self, known: &mut Known, name: &str) -> Slot {
        *known
            .slots
            .entry(name.to_owned())
            .or_insert_with(|| self.new_slot(UNBOUND))
    }

    fn step(&mut self, title: impl Into<String>, action: Action) -> Step {
        self.titles.push(title.into());
        Step {
            number: self.titles.len() - 1,
            action,
        }
    }

    /// Appends the steps of `group`, with its filters unless they are the caller's to add.
    fn group(
        &mut self,
        group: &Group,
        known: &mut Known,
        steps: &mut Vec<Step>,
        filtered: bool,
    ) -> Result<()> {
        let mut filters = if filtered {
            conditions(group)
        } else {
            Vec::new()
        };
        let mut left: Vec<&Element> = group
            .0
            .iter()
            .filter(|element| !matches!(element, Element::Filter(_)))
            .collect();
        let mut certain = Vec::new();
        loop {
            // What follows an `OPTIONAL` may go before it, if it shares nothing that the `OPTIONAL` may bind.
            let mut open = Vec::new();
            let required: Vec<_> = left
                .extract_if(.., |element| {
                    let goes = !matches!(element, Element::Optional(_))
                        && !element.possible().iter().any(|name| open.contains(name));
                    if !goes {
                        open.extend(
                            element
                                .mentions()
                                .into_iter()
                                .filter(|name| !certain.contains(name)),
                        );
                    } else if open.is_empty() {
                        certain.extend(element.certain());
                    }
                    goes
                })
                .collect();
            self.conjunction(&required, group, &mut filters, known, steps)?;
            match left.first() {
                Some(Element::Optional(inner)) => {
                    let (tag, nested) = (self.new_slot(UNBOUND), self.nested(inner, known, true)?);
                    steps.push(self.step("OPTIONAL", Action::Optional(tag, nested)));
                    left.remove(0);
                }
                Some(_) => {}
                None => {
                    return filters
                        .into_iter()
                        .try_for_each(|condition| self.filter(condition, known, steps));
                }
            }
        }
    }

    /// The steps of a group in another. The filters of an `OPTIONAL` see the outer variables too.
    fn nested(&mut self, group: &Group, outer: &mut Known, optional: bool) -> Result<Vec<Step>> {
        let (possible, mut steps, mut merged) = (group.possible(), Vec::new(), Vec::new());
        let slots: Vec<_> = possible.iter().map(|name| self.slot(outer, name)).collect();
        let (mut inner, mut has_hidden) = (outer.inherited(), false);
        for name in distinct(group.mentions())
            .into_iter()
            .filter(|name| !is_safe(group, name, optional))
        {
            if let Some(&slot) = outer
                .slots
                .get(name)
                .filter(|slot| outer.possible.contains(slot))
            {
                let own = self.new_slot(UNBOUND);
                inner.slots.insert(name.to_owned(), own);
                merged.extend(possible.contains(&name).then_some((own, slot)));
                has_hidden = true;
            }
        }
        self.group(group, &mut inner, &mut steps, !(optional && has_hidden))?;
        if !merged.is_empty() {
            self.overlaps = true;
            steps.push(self.step("join with the outer variables", Action::Merge(merged)));
        }
        if optional && has_hidden {
            inner.slots = outer.slots.clone();
            inner.bind(slots.iter().copied(), false);
            conditions(group)
                .into_iter()
                .try_for_each(|condition| self.filter(condition, &mut inner, &mut steps))?;
        }
        outer.bind(slots, false);
        Ok(steps)
    }

    /// The steps that note in the returned slot whether `group` has a solution that extends a row.
    pub fn exists(&mut self, group: &Group, known: &Known, steps: &mut Vec<Step>) -> Result<Slot> {
        let (tag, mut nested, overlaps) = (self.new_slot(UNBOUND), Vec::new(), self.overlaps);
        self.group(group, &mut known.inherited(), &mut nested, true)?;
        self.overlaps = overlaps;
        steps.push(self.step("EXISTS", Action::Exists(tag, nested)));
        Ok(tag)
    }

    fn filter(
        &mut self,
        condition: &Expression,
        known: &mut Known,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let slots: HashMap<&str, Slot> = condition
            .mentions()
            .into_iter()
            .filter_map(|name| Some((name, *known.slots.get(name)?)))
            .collect();
        let formula = Formula::new(
            self,
            condition,
            &|name| slots.get(name).copied(),
            &mut |compiler, group| compiler.exists(group, known, steps),
        )?;
        let names: Vec<_> = distinct(condition.mentions())
            .into_iter()
            .filter(|name| slots.contains_key(name))
            .map(|name| format!(" ?{name}"))
            .collect();
        steps.push(self.step(
            format!("FILTER on{}", names.concat()),
            Action::Filter(formula),
        ));
        Ok(())
    }

    /// Joins `elements` of `group`, with each of `filters` as soon as its variables have their values.
    fn conjunction(
        &mut self,
        elements: &[&Element],
        group: &Group,
        filters: &mut Vec<&Expression>,
        known: &mut Known,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let mut joined = self.parts(elements, filters, known)?;
        let parts = joined
            .iter()
            .map(|part| self.estimate(part, known))
            .collect::<Result<Vec<_>>>()?;
        let (mut order, effort) = order(
            &parts,
            &(0..self.start.len())
                .map(|slot| known.certain.contains(&slot))
                .collect::<Vec<_>>(),
        );
        self.effort += effort;
        if self.typed {
            self.narrow(&joined, known)?;
        }
        let possible = group.possible();
        while !order.is_empty() {
            match std::mem::replace(&mut joined[order.remove(0)], Joined::Union(&[])) {
                Joined::Link(link) => {
                    let mut sides = vec![link];
                    if let Some(slot) = self.one_edge_to(link, known) {
                        order.retain(|&other| !matches!(joined[other], Joined::Link(other) if self.one_edge_to(other, known) == Some(slot) && { sides.push(other); true }));
                    }
                    self.follow(sides, known, steps, order.is_empty())?;
                }
                Joined::Values(slots, rows) => {
                    for (column, &slot) in slots.iter().enumerate() {
                        known.bind([slot], rows.iter().all(|row| row[column] != UNBOUND));
                    }
                    self.overlaps |= rows.iter().flatten().any(|&cell| cell == UNBOUND);
                    steps.push(self.step("VALUES", Action::Values(slots, rows)));
                }
                Joined::Union(groups) => {
                    groups
                        .iter()
                        .flat_map(Group::possible)
                        .for_each(|name| _ = self.slot(known, name));
                    let branches = groups
                        .iter()
                        .map(|group| self.nested(group, &mut known.clone(), false))
                        .collect::<Result<_>>()?;
                    for name in groups.iter().flat_map(Group::possible) {
                        known.bind(
                            [known.slots[name]],
                            groups.iter().all(|group| group.certain().contains(&name)),
                        );
                    }
                    self.overlaps |= groups.len() > 1;
                    steps.push(self.step(
                        if groups.len() > 1 { "UNION" } else { "group" },
                        Action::Union(branches),
                    ));
                }
            }
            let is_settled = |name: &&str| {
                !possible.contains(name)
                    || known
                        .slots
                        .get(*name)
                        .is_some_and(|slot| known.certain.contains(slot))
            };
            let ready: Vec<_> = filters
                .extract_if(.., |condition| condition.mentions().iter().all(is_settled))
                .collect();
            ready
                .into_iter()
                .try_for_each(|condition| self.filter(condition, known, steps))?;
        }
        elements
            .iter()
            .filter(|element| matches!(element, Element::Ordered(_)))
            .try_for_each(|element| self.in_order(element.triples(), known, steps))
    }

    /// Keeps the matches of `members` that leave their source in order.
    fn in_order(
        &mut self,
        members: &[Triple],
        known: &mut Known,
        steps: &mut Vec<Step>,
    ) -> Result<()> {
        let mut links = Vec::new();
        for Triple { ends, path, label } in members {
            let [source, target] = ends.each_ref().map(|end| match end {
                End::Variable(name) => Ok(self.slot(known, name)),
                End::Constant(constant) => self
                    .names
                    .find_node(constant)
                    .map(|bound| self.cells.of(bound))
                    .map(|cell| self.new_slot(cell)),
            });
            let (plan, label) = (
                self.plan(path.clone())?,
                label.as_ref().map(|name| self.slot(known, name)),
            );
            super::in_order::check_first_steps(&plan)?;
            links.push(self.links.len());
            self.links
                .push(Link::new(plan, [source?, target?], label, String::new()));
        }
        steps.push(self.step(
            format!("ORDERED at {}", members[0].ends[0]),
            Action::InOrder(links),
        ));
        Ok(())
    }

    /// An untyped plan for all the pairs of `path`.
    pub fn plan(&self, path: Path) -> Result<Plan> {
        Plan::new(
            self.graph,
            "",
            Statement {
                prefixes: self.selection.prefixes.clone(),
                count: false,
                evidence: None,
                ends: None,
                path,
            },
            false,
        )
    }

    fn parts<'p>(
        &mut self,
        elements: &[&'p Element],
        filters: &[&Expression],
        known: &mut Known,
    ) -> Result<Vec<Joined<'p>>> {
        let (mut joined, mut triples) = (Vec::new(), Vec::new());
        for element in elements {
            match element {
                Element::Values(variables, rows) => {
                    let mut cell = |value: &Option<Constant>| {
                        value.as_ref().map_or(Ok(UNBOUND), |value| {
                            self.value(value).map(|value| self.cells.of(value))
                        })
                    };
                    let mut rows = rows
                        .iter()
                        .map(|row| row.iter().map(&mut cell).collect())
                        .collect::<Result<Vec<Vec<_>>>>()?;
                    rows.sort_unstable();
                    rows.dedup();
                    joined.push(Joined::Values(
                        variables
                            .iter()
                            .map(|name| self.slot(known, name))
                            .collect(),
                        rows,
                    ));
                }
                Element::Union(groups) => joined.push(Joined::Union(groups)),
                _ => triples.extend_from_slice(element.triples()),
            }
        }
        // `FILTER (?x = c)` anchors a search as well as `c` itself would.
        for (name, constant) in filters.iter().filter_map(|condition| condition.equation()) {
            let value = self.value(constant)?;
            if matches!(Value::of(value.term.parts()), Value::Term(_))
                && triples
                    .iter()
                    .flat_map(Triple::variables)
                    .any(|other| other == name)
            {
                joined.push(Joined::Values(
                    vec![self.slot(known, name)],
                    vec![vec![self.cells.of(value)]],
                ));
            }
        }
        let is_node = |end: &End| !matches!(end, End::Constant(constant) if !self.names.find_node(constant).is_ok_and(|bound| bound.node.is_some()));
        let triples = fuse::fuse(
            triples,
            |name| self.uses[name],
            |triple| triple.label.is_none() && triple.ends.iter().all(is_node),
        );
        triples
            .into_iter()
            .try_for_each(|triple| self.triple(triple, known).map(|part| joined.push(part)))?;
        Ok(joined)
    }

    /// A constant that may be compared with a label, and so stands for one if it is no node.
    pub fn value(&self, constant: &Constant) -> Result<Bound> {
        let bound = self.names.find_node(constant)?;
        match (constant, &bound) {
            (
                Constant::Name(name),
                Bound {
                    term: Term::Name(_),
                    node: None,
                },
            ) if let Ok(Some(label)) = self.names.find_label(name) => self.label(label),
            _ => Ok(bound),
        }
    }

    fn label(&self, label: u32) -> Result<Bound> {
        let name = &self.graph.store.labels()[label as usize].name;
        Ok(Bound {
            term: Term::name(name),
            node: self.graph.store.node(name.as_bytes())?,
        })
    }

    fn triple(
        &mut self,
        Triple { ends, path, label }: Triple,
        known: &mut Known,
    ) -> Result<Joined<'static>> {
        let title = format!(
            "{} {} {}",
            ends[0],
            label
                .as_ref()
                .map_or_else(|| path.to_string(), |label| format!("?{label}")),
            ends[1]
        );
        let path = if ends[0] == ends[1] && ends[0].variable().is_some() && label.is_none() {
            fuse::looped(path)
        } else {
            path
        };
        let (plan, mut slots, mut absent) = (self.plan(path)?, [0; 2], None);
        for (place, end) in ends.iter().enumerate() {
            slots[place] = match end {
                End::Variable(name) => self.slot(known, name),
                End::Constant(constant) => {
                    let bound = self.names.node(constant)?;
                    absent = absent.or(bound.node.is_none().then(|| (place, bound.term.clone())));
                    let cell = self.cells.of(bound);
                    self.new_slot(cell)
                }
            };
        }
        known.bind(
            slots
                .into_iter()
                .filter(|&slot| self.start[slot] != UNBOUND),
            true,
        );
        if label.is_some() && self.cells.labels.is_empty() {
            for label in 0..self.graph.store.labels().len() as u32 {
                let cell = self.cells.of(self.label(label)?);
                self.cells.labels.push(cell);
            }
        }
        let label = label.map(|name| self.slot(known, &name));
        // A constant that is not in the graph has no edges, and may yet match itself.
        let alone = absent.map(|(place, term)| {
            let rows = matches_itself(&plan.path, &plan.constants, &term)
                .then(|| vec![self.start[slots[place]]]);
            Joined::Values(vec![slots[1 - place]], rows.into_iter().collect())
        });
        self.links.push(Link::new(plan, slots, label, title));
        Ok(alone.unwrap_or(Joined::Link(self.links.len() - 1)))
    }

    fn estimate(&self, part: &Joined, known: &Known) -> Result<Part> {
        Ok(match part {
            Joined::Link(link) => {
                let (link, mut degrees) = (&self.links[*link], [None; 2]);
                for (end, degree) in degrees.iter_mut().enumerate() {
                    let node = self.start[link.ends[end]];
                    if let Some(hop) = link.only_hop(end).filter(|_| node != UNBOUND)
                        && link.plan.bundle(hop).is_none()
                    {
                        *degree = Some(
                            self.graph
                                .store
                                .adjacency(hop.label(), hop.is_backward())?
                                .neighbours(node)?
                                .len() as f64,
                        );
                    }
                }
                Part::of(link, degrees, self.graph.store.labels().len())
            }
            Joined::Values(slots, rows) => Part::listed(slots.clone(), rows.len() as f64),
            Joined::Union(groups) => {
                let is_anchored = |group: &Group| {
                    group
                        .triples()
                        .any(|triple| triple.ends.iter().any(|end| end.variable().is_none()))
                };
                let shared = distinct(groups.iter().flat_map(Group::certain))
                    .into_iter()
                    .filter(|name| groups.iter().all(|group| group.certain().contains(name)));
                let rows = if groups.iter().all(is_anchored) {
                    100.0
                } else {
                    self.graph.store.edge_count() as f64
                };
                Part::listed(
                    shared
                        .filter_map(|name| known.slots.get(name).copied())
                        .collect(),
                    rows,
                )
            }
        })
    }

    /// Types each link for the classes that all the links leave to its ends.
    fn narrow(&mut self, joined: &[Joined], known: &mut Known) -> Result<()> {
        let (graph, map) = (self.graph.class_graph()?, self.graph.store.class_map()?);
        for _ in 0..NARROWING_ROUNDS {
            let mut changed = false;
            for part in joined {
                let Joined::Link(link) = *part else { continue };
                let link = &mut self.links[link];
                let [from, to] = link.ends.map(|slot| match self.start[slot] {
                    UNBOUND => Ok(known.classes.get(&slot).unwrap_or(graph.all()).clone()),
                    node => map.of(node).map(|class| graph.only(class.into())),
                });
                let ends = [from?, to?];
                if link
                    .plan
                    .typed_ends()
                    .is_some_and(|typed| typed == ends.each_ref())
                {
                    continue;
                }
                link.plan.type_between(ends.each_ref())?;
                for (slot, classes) in link
                    .ends
                    .into_iter()
                    .zip(link.plan.typed_ends().into_iter().flatten())
                {
                    let kept = known
                        .classes
                        .entry(slot)
                        .or_insert_with(|| graph.all().clone());
                    changed |= !kept.is_subset(classes);
                    *kept = kept.and(classes);
                }
            }
            if !changed {
                break;
            }
        }
        Ok(())
    }

    /// The slot that `link` would bind, if it is one edge from a slot that is bound.
    fn one_edge_to(&self, link: usize, known: &Known) -> Option<Slot> {
        let link = &self.links[link];
        let from = (0..2).find(|&from| {
            known.certain.contains(&link.ends[from])
                && !known.possible.contains(&link.ends[1 - from])
        })?;
        link.only_hop(from)
            .filter(|_| !link.trusts_classes())
            .map(|_| link.ends[1 - from])
    }

    fn follow(
        &mut self,
        sides: Vec<usize>,
        known: &mut Known,
        steps: &mut Vec<Step>,
        is_last: bool,
    ) -> Result<()> {
        let link = &self.links[sides[0]];
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for (end, classes) in link
            .plan
            .typed_ends()
            .into_iter()
            .flatten()
            .enumerate()
            .filter(|&(end, _)| self.start[link.ends[end]] == UNBOUND)
        {
            let slot = link.ends[end];
            let keep = || Action::Classes(slot, classes.clone());
            if link.trusts_classes() && known.possible.contains(&slot) {
                before.push(keep());
            }
            if !known.certain.contains(&slot)
                && (link.trusts_classes() || (!is_last && self.prunes_much(link, end, classes)?))
            {
                after.push(keep());
            }
        }
        let title = sides
            .iter()
            .map(|&side| self.links[side].title.as_str())
            .collect::<Vec<_>>()
            .join("  and  ");
        let (slots, action) = (
            link.slots(),
            match self.one_edge_to(sides[0], known) {
                Some(slot) if sides.len() > 1 => Action::Intersect(slot, sides),
                _ => Action::Follow {
                    link: sides[0],
                    shared_by: None,
                },
            },
        );
        known.bind(slots, true);
        let titled = |action| ("keep the classes that can match".to_owned(), action);
        for (title, action) in before
            .into_iter()
            .map(titled)
            .chain([(title, action)])
            .chain(after.into_iter().map(titled))
        {
            steps.push(self.step(title, action));
        }
        Ok(())
    }

    /// Whether a quarter of the nodes that one end of `link` can be are not in `classes`.
    fn prunes_much(&self, link: &Link, end: usize, classes: &ClassSet) -> Result<bool> {
        let size: f64 = classes
            .iter()
            .map(|class| f64::from(self.graph.store.classes()[class].nodes))
            .sum();
        Ok(size < 0.75 * link.spread[end])
    }

    /// Where a slot is read for the last time, rows that differ only in it need not go on apart.
    fn share_work(&mut self, steps: Vec<Step>, wanted: &[Slot]) -> Vec<Step> {
        let touched: Vec<Vec<Slot>> = steps
            .iter()
            .map(|step| {
                step.action
                    .slots(&self.links)
                    .into_iter()
                    .filter(|&slot| self.start[slot] == UNBOUND)
                    .collect()
            })
            .collect();
        let (count, mut shared) = (steps.len(), Vec::new());
        for (place, mut step) in steps.into_iter().enumerate() {
            let is_read_later = |slot: &Slot| {
                wanted.contains(slot)
                    || touched[place + 1..]
                        .iter()
                        .any(|slots| slots.contains(slot))
            };
            let mut live: Vec<Slot> = touched[..=place]
                .concat()
                .into_iter()
                .filter(is_read_later)
                .collect();
            live.sort_unstable();
            live.dedup();
            let drops_some = !touched[place].iter().all(is_read_later)
                && !matches!(step.action, Action::Optional(..));
            if let Action::Follow { link, shared_by } = &mut step.action
                && drops_some
                && self.links[*link].has_loop
            {
                *shared_by = Some(live.clone());
            }
            shared.push(step);
            if drops_some && place + 1 < count {
                shared.push(self.step("drop repeated rows", Action::Thin(live)));
            }
        }
        shared
    }
}

/// The parts of a group's filters that must all hold.
fn conditions(group: &Group) -> Vec<&Expression> {
    fn split(condition: &Expression) -> Vec<&Expression> {
        match condition {
            Expression::Call(Function::And, parts, _) => parts.iter().flat_map(split).collect(),
            _ => vec![condition],
        }
    }
    group
        .0
        .iter()
        .flat_map(|element| {
            if let Element::Filter(condition) = element {
                split(condition)
            } else {
                Vec::new()
            }
        })
        .collect()
}

/// Whether `group` gives the same when it is told the value of `name`: it binds the variable before
/// anything can find it unbound. A group nested in it answers for itself.
fn is_safe(group: &Group, name: &str, optional: bool) -> bool {
    for element in &group.0 {
        if element.certain().contains(&name) {
            return true;
        }
        if matches!(element, Element::Optional(_)) && element.mentions().contains(&name) {
            return false;
        }
    }
    optional
        || !conditions(group)
            .iter()
            .any(|condition| condition.mentions().contains(&name))
}
