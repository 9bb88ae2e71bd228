//! The leaves of the algebra as a user would write them, for plans and messages.

use std::fmt::{self, Display, Formatter};

use super::{PathPattern, TermPattern};

impl Display for TermPattern {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            TermPattern::Variable(name) => write!(out, "?{name}"),
            TermPattern::Constant(constant) => constant.fmt(out),
        }
    }
}

impl Display for PathPattern {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        if let Some(named) = &self.named {
            let [source, target] = self.ends();
            return write!(out, "{named} {{ {source} {} {target} }}", self.path);
        }
        match &self.label {
            Some(label) if !label.is_hidden() => {
                write!(out, "{} ?{label} {}", self.source, self.target)
            }
            _ => write!(out, "{} {} {}", self.source, self.path, self.target),
        }?;
        self.record
            .iter()
            .try_for_each(|record| write!(out, " {record}"))
    }
}
