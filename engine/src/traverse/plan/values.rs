//! Tests such as `[. >= 10 and . < 20]`, answered from the order of values.

use wendb_query::automaton::{Condition, Hop};
use wendb_value::value_test::ValueTest;
use wendb_value::{Comparison, Semantics};

use super::{Plan, State};
use crate::Result;
use crate::catalog::values::Selection;

/// A test is anchored if fewer than one in this many nodes are expected to pass it.
const FEW_OF_THE_NODES: u64 = 4;

impl Plan {
    /// Whether there is a [`selection`](Self::selection) for `condition`. This reads nothing.
    pub fn has_selection(&self, condition: usize) -> bool {
        self.graph.store.has_value_order()
            && self.only_node(condition).is_none()
            && self.value_test(condition).is_some()
    }

    /// The nodes that pass `condition`, if it only compares a node with constants.
    pub fn selection(&self, condition: usize) -> Result<Option<&Selection>> {
        let select = || match self.value_test(condition) {
            Some(test) if self.has_selection(condition) => Selection::of(&self.graph, &test, None),
            _ => Ok(None),
        };
        let selection = self.selections[condition].get_or_init(select);
        selection.as_ref().map(Option::as_ref).map_err(Clone::clone)
    }

    /// If `condition` needs a path test that ends at few given values, as `[age = 7]` does, that
    /// test and about how many nodes pass it. Going backward from the values then costs little.
    pub fn anchored_test(&self, condition: usize) -> Option<(usize, u64)> {
        match &self.path.conditions[condition] {
            Condition::All(parts) => {
                let anchored = parts.iter().filter_map(|&part| self.anchored_test(part));
                anchored.min_by_key(|&(_, nodes)| nodes)
            }
            Condition::Exists(path) => {
                let program = self.program(*path, false);
                let (rarest, values) = self.bottleneck(program)?;
                let is_test = program.states[rarest].hops().is_empty();
                let hops = program.states.iter().flat_map(State::hops);
                let fan_in = |&hop: &Hop| self.edges(&[hop]) / self.holders(hop.reversed()).max(1);
                let nodes = hops.map(fan_in).fold(values, u64::saturating_mul);
                let is_few = nodes < u64::from(self.graph.store.node_count()) / FEW_OF_THE_NODES;
                (is_test && is_few && program.loops.is_empty()).then_some((condition, nodes))
            }
            _ => None,
        }
    }

    fn value_test(&self, condition: usize) -> Option<ValueTest> {
        let of_parts = |parts: &[usize]| -> Option<Vec<ValueTest>> {
            parts.iter().map(|&part| self.value_test(part)).collect()
        };
        match &self.path.conditions[condition] {
            Condition::Value(Comparison::NotEqual, _) => None,
            Condition::Value(comparison, constant) => {
                let constant = self.constants[*constant].term.clone();
                Some(ValueTest::Compare(
                    *comparison,
                    constant,
                    Semantics::Lenient,
                ))
            }
            Condition::All(parts) => of_parts(parts).map(ValueTest::All),
            Condition::Any(parts) => of_parts(parts).map(ValueTest::Any),
            _ => None,
        }
    }
}
