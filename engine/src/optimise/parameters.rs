//! Parameters that stay *open*: the plan is made without their values, and holds for any node.
//!
//! `$a knows ?x` is planned as if it were `VALUES ?a { … } ?a knows ?x`, with an
//! [`Operator::Parameter`] for the one row. Each place where `$a` stands gets a slot of its own,
//! so that it is as independent of the others as a constant is.

use wendb_query::algebra::{self, Constant, Name, Query, Table};
use wendb_value::Span;

use super::path::End;
use super::plan::{Node, Operator};
use super::planner::Planner;
use super::slots::Slot;

/// What stands in a statement for the open parameter `name`.
pub fn open(name: &str) -> Constant {
    Constant::Parameter(Name::bare(format!("${name}"), Span::default()))
}

fn name_of(constant: &Constant) -> Option<&str> {
    match constant {
        Constant::Parameter(name) => name.parameter(),
        _ => None,
    }
}

/// The parameter that is the only value of `table`, as SPARQL's bound variables are.
pub(super) fn only_value(table: &Table) -> Option<&str> {
    match (&table.rows[..], table.variables.len()) {
        ([row], 1) => name_of(row[0].as_ref()?),
        _ => None,
    }
}

/// Whether the parameter `name` stands only where a plan can leave it open.
pub fn can_stay_open(query: &mut Query, name: &str) -> bool {
    let mut open_places = 0;
    for pattern in query.pattern.with_nested() {
        let names: Vec<&str> = match &pattern.operator {
            algebra::Operator::Path(path) => {
                let ends = path.ends().into_iter();
                ends.filter_map(|end| name_of(end.constant()?)).collect()
            }
            algebra::Operator::Values(table) => only_value(table).into_iter().collect(),
            _ => continue,
        };
        open_places += names.iter().filter(|&&other| other == name).count();
    }
    let mut places = 0;
    let Ok(()) = query.for_each_parameter::<std::convert::Infallible>(&mut |other, _| {
        places += usize::from(other.parameter() == Some(name));
        Ok(())
    });
    places == open_places
}

impl Planner<'_> {
    /// The node that binds `slot` to the parameter `name`.
    pub(super) fn parameter(&mut self, name: &str, slot: Slot) -> Node {
        let known = self.parameters.iter().position(|known| known == name);
        let number = known.unwrap_or_else(|| {
            self.parameters.push(name.to_owned());
            self.parameters.len() - 1
        });
        Node::leaf(Operator::Parameter { slot, number })
    }

    /// The node for `leaf`, after one for each end of its path that is a parameter.
    pub(super) fn with_parameters(&mut self, mut leaf: Operator) -> Node {
        let mut inputs = Vec::new();
        for end in leaf.paths_mut().iter_mut().flat_map(|path| &mut path.ends) {
            if let End::Constant(constant) = end
                && let Some(name) = name_of(constant)
            {
                let slot = self.new_slot(name);
                inputs.push(self.parameter(name, slot));
                *end = End::Slot(slot);
            }
        }
        inputs.push(Node::leaf(leaf));
        Node::join(inputs)
    }
}
