//! Variables, which a statement tells apart by their numbers.

use std::collections::HashMap;
use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

/// A variable of one statement. It displays and sorts by its name, which has no question mark.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable {
    name: Arc<str>,
    role: Role,
    number: u32,
}

/// Why a statement has a variable. All but the first two are *hidden*: lowering made them up, and
/// `SELECT *` leaves them out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    /// The user wrote it, as `?x`.
    Named,
    /// The user wrote it with no sign before it, as Cypher's `n` or `n.name`.
    Bare,
    /// It stands for a blank node in a pattern.
    BlankNode,
    /// It tells the records of one edge apart.
    Record,
    /// It is the node between two steps of a path.
    Via,
    /// It takes a value that has no name, such as an aggregate's in a `HAVING`.
    Computed,
}

impl Variable {
    /// What plans and messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Why the statement has it.
    pub fn role(&self) -> Role {
        self.role
    }

    /// Whether lowering made it up.
    pub fn is_hidden(&self) -> bool {
        !matches!(self.role, Role::Named | Role::Bare)
    }

    /// How the statement writes it, if it does. In Cypher, a name that is made up has brackets.
    pub fn as_written(&self) -> Option<String> {
        match self.role {
            Role::Named => Some(format!("?{self}")),
            Role::Bare if !self.name.starts_with('(') => Some(self.to_string()),
            _ => None,
        }
    }
}

impl Display for Variable {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// Gives out the variables of one statement.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Variables {
    by_name: HashMap<(Role, Arc<str>), Variable>,
    count: u32,
}

impl Variables {
    /// The variable that the user calls `name`.
    pub fn named(&mut self, name: &str) -> Variable {
        self.get(Role::Named, name)
    }

    /// [`named`](Self::named), if the statement has such a variable already.
    pub fn find(&self, name: &str) -> Option<&Variable> {
        let with_role = |role| self.by_name.get(&(role, name.into()));
        with_role(Role::Named).or_else(|| with_role(Role::Bare))
    }

    /// The one with this role and name. A hidden variable is never a named one, whatever its name.
    pub fn get(&mut self, role: Role, name: &str) -> Variable {
        match self.by_name.get(&(role, name.into())) {
            Some(known) => known.clone(),
            None => self.fresh(role, name),
        }
    }

    /// How many it has given out.
    pub fn count(&self) -> usize {
        self.count as usize
    }

    /// A variable that is like no other, even if one has this name.
    pub fn fresh(&mut self, role: Role, name: &str) -> Variable {
        let variable = Variable {
            name: name.into(),
            role,
            number: self.count,
        };
        self.count += 1;
        self.by_name
            .insert((role, variable.name.clone()), variable.clone());
        variable
    }
}
