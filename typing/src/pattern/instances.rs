//! What a pattern such as `?x a River` tells of `?x`.
//!
//! First, `?x` is in one of the classes that have rivers. That also goes for
//! `?x a/subClassOf* Water`, with the classes of every type below that one.
//!
//! A graph with more types than classes has several types in one class, and the class then allows
//! every label that any of them has. So for each path beside the pattern, the catalog is also asked
//! whether some river has the edge that the path begins or ends with.

use wendb_query::algebra::{Operator, TermPattern, Variable};
use wendb_query::automaton::{Action, Automaton, Hop, Position};
use wendb_value::Span;

use super::{Leaf, Resolved};
use crate::{Catalog, ClassSet, TypeTest};

/// The edges of a wildcard over more hops than this are not asked about.
const ASKED_HOPS: usize = 512;

/// A variable that a pattern gives a type.
#[derive(Clone)]
pub(super) struct Instance<'q> {
    pub variable: &'q Variable,
    /// The classes that have nodes of that type.
    pub classes: ClassSet,
    test: TypeTest,
    /// Where the type is written.
    pub of: Span,
}

/// What the type of one end of a path rules out, beyond what that end's classes do.
#[derive(Default)]
pub(super) struct Lacking {
    /// The hops that lead away from that end, and that no node of the type has.
    pub hops: Vec<Hop>,
    /// If every match needs one of those, where the type is written.
    pub fatal: Option<Span>,
}

fn only_hop(position: &Position) -> Option<Hop> {
    match &position.action {
        Action::Step(hops) if hops.len() == 1 => Some(hops[0]),
        _ => None,
    }
}

impl<'q> Leaf<'q, '_> {
    fn automaton(&self) -> &Automaton {
        &self.path.compiled.automata[self.path.compiled.root()]
    }

    /// Its two hops, if its path is like `a/subClassOf*`.
    fn step_and_closure(&self) -> Option<[Hop; 2]> {
        let automaton = self.automaton();
        let [step, closure] = &automaton.positions[..] else {
            return None;
        };
        let has_form = !automaton.nullable
            && automaton.first[..] == [0]
            && step.follow[..] == [1]
            && closure.follow[..] == [1];
        Some([only_hop(step)?, only_hop(closure)?]).filter(|_| has_form)
    }

    /// Its hop, if its path is like `subClassOf*`.
    fn closure(&self) -> Option<Hop> {
        match &self.automaton().positions[..] {
            [only] if only.follow[..] == [0] => only_hop(only),
            _ => None,
        }
    }

    /// That `variable` has an edge of `hop` to this path's end `side`, or to a type that `subtype`
    /// leads there from. `None` unless that end is a node and the catalog knows the instances.
    fn instance<'c, C: Catalog<'c> + ?Sized>(
        &self,
        catalog: &mut C,
        variable: &'q TermPattern,
        side: usize,
        (hop, subtype): (Hop, Option<Hop>),
    ) -> Result<Option<Instance<'q>>, C::Error> {
        let is_node = self.constants[side].as_ref().is_some_and(|of| of.is_node);
        let of = self.pattern.ends()[side].constant().filter(|_| is_node);
        let Some((variable, of)) = variable.variable().zip(of) else {
            return Ok(None);
        };
        if !catalog.leads_to_types(hop) {
            return Ok(None);
        }
        let test = TypeTest {
            hop,
            of: catalog.constant(of)?,
            subtype,
        };
        // That the type has no instance is better told by the path's own types.
        let classes = catalog.classes_of_instances(test)?;
        let classes = classes.filter(|classes| !classes.is_empty());
        Ok(classes.map(|classes| Instance {
            variable,
            classes,
            test,
            of: of.span(),
        }))
    }

    /// The type that this path gives one of its ends, if it does by itself.
    pub(super) fn own_instance<'c, C: Catalog<'c> + ?Sized>(
        &self,
        catalog: &mut C,
    ) -> Result<Option<Instance<'q>>, C::Error> {
        let [source, target] = self.pattern.ends();
        match (self.path.only_hop(), self.step_and_closure()) {
            (Some(hop), _) if hop.is_backward() => {
                self.instance(catalog, target, 0, (hop.reversed(), None))
            }
            (Some(hop), _) => self.instance(catalog, source, 1, (hop, None)),
            (_, Some([hop, subtype])) => self.instance(catalog, source, 1, (hop, Some(subtype))),
            _ => Ok(None),
        }
    }

    /// The hops that lead away from end `side`, of which every match has one there.
    fn outer_hops(&self, side: usize) -> Option<Vec<Hop>> {
        let automaton = self.automaton();
        let mut found = Vec::new();
        for (position, place) in automaton.positions.iter().zip(0..) {
            let is_outer = [automaton.first.contains(&place), position.last][side];
            match &position.action {
                _ if !is_outer => {}
                Action::Step(hops) if side == 0 => found.extend(hops.iter()),
                Action::Step(hops) => found.extend(hops.iter().map(|hop| hop.reversed())),
                _ => return None,
            }
        }
        (!automaton.nullable && found.len() <= ASKED_HOPS).then_some(found)
    }

    /// Whether the type of an end rules out `hop` for the step at `place` of the path itself.
    pub(super) fn lacks(&self, place: u32, hop: Hop) -> bool {
        let positions = &self.automaton().positions;
        let is_only_first = || positions.iter().all(|each| !each.follow.contains(&place));
        let is_only_last = || positions[place as usize].follow.is_empty();
        (self.lacking[0].hops.contains(&hop) && is_only_first())
            || (self.lacking[1].hops.contains(&hop.reversed()) && is_only_last())
    }
}

impl<'c> Resolved<'_, 'c> {
    /// Works out what the paths of each join tell each other of types.
    pub(super) fn relate_instances<C: Catalog<'c> + ?Sized>(
        &mut self,
        catalog: &mut C,
    ) -> Result<(), C::Error> {
        for pattern in self.root.with_nested() {
            if let Operator::Join(inputs) = &pattern.operator {
                let paths = inputs.iter().flat_map(|input| input.paths());
                let joined: Vec<usize> = paths.map(|path| self.leaf_number(path)).collect();
                self.join_closures(&joined, catalog)?;
                self.find_lacking(&joined, catalog)?;
            }
        }
        Ok(())
    }

    /// SPARQL splits `?x a/subClassOf* Water` into `?x a ?type` and `?type subClassOf* Water`.
    fn join_closures<C: Catalog<'c> + ?Sized>(
        &mut self,
        joined: &[usize],
        catalog: &mut C,
    ) -> Result<(), C::Error> {
        for &above in joined {
            let Some(subtype) = self.leaves[above].closure() else {
                continue;
            };
            for &own in joined {
                let [typed, closure] = [own, above].map(|leaf| &self.leaves[leaf]);
                if typed.pattern.target.variable().is_some()
                    && typed.pattern.target == closure.pattern.source
                    && typed.instance.is_none()
                    && let Some(hop) = typed.path.only_hop()
                {
                    let variable = &typed.pattern.source;
                    self.leaves[own].instance =
                        closure.instance(catalog, variable, 1, (hop, Some(subtype)))?;
                }
            }
        }
        Ok(())
    }

    fn find_lacking<C: Catalog<'c> + ?Sized>(
        &mut self,
        joined: &[usize],
        catalog: &mut C,
    ) -> Result<(), C::Error> {
        for &typed in joined {
            let Some(instance) = self.leaves[typed].instance.clone() else {
                continue;
            };
            for (&other, side) in joined.iter().flat_map(|other| [(other, 0), (other, 1)]) {
                let leaf = &mut self.leaves[other];
                if other == typed || leaf.pattern.ends()[side].variable() != Some(instance.variable)
                {
                    continue;
                }
                let mut hops = leaf.outer_hops(side).unwrap_or_default();
                // The classes tell the rest, and in better words.
                hops.retain(|&hop| self.classes.graph.domain(hop).meets(&instance.classes));
                let lacked = catalog.lacked_by_instances(instance.test, &hops)?;
                if !hops.is_empty() && lacked.len() == hops.len() {
                    leaf.lacking[side].fatal = Some(instance.of);
                }
                leaf.lacking[side].hops.extend(lacked);
            }
        }
        Ok(())
    }
}
