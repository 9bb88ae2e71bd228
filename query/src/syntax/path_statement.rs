//! A statement that is one path with no braces, such as `COUNT ann knows+ ?friend`.

use std::fmt::{self, Display, Formatter};

use wendb_value::spelling::push_quoted_name;

use crate::algebra::{Evidence, Form, Name, Path, Query, TermPattern, Variable};

/// A question about one path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PathStatement {
    /// The `PREFIX` lines, as prefix (without its colon) and namespace.
    pub prefixes: Vec<(String, String)>,
    /// Whether it begins with `COUNT`.
    pub count: bool,
    /// What it shows instead of the bare pairs.
    pub evidence: Option<Evidence>,
    /// After `PATHS BY`, the property whose sum the matches keep least.
    pub cost: Option<Name>,
    /// The source and the target; `None` for a bare path.
    pub ends: Option<(TermPattern, TermPattern)>,
    /// The path between them.
    pub path: Path,
}

impl PathStatement {
    /// Undoes the lowering of a [bare path](Query::is_bare_path), so that it can be printed.
    pub fn of(query: &Query) -> Option<PathStatement> {
        let pattern = query.bare_path()?;
        let has_usual_ends = pattern
            .variables()
            .map(Variable::name)
            .eq(["source", "target"]);
        Some(PathStatement {
            prefixes: query.context.prefixes.clone(),
            count: query.count,
            evidence: match query.form {
                Form::Evidence(evidence) => Some(evidence),
                _ => None,
            },
            cost: query.cost.clone(),
            ends: (!has_usual_ends).then(|| (pattern.source.clone(), pattern.target.clone())),
            path: pattern.path.clone(),
        })
    }
}

impl Display for PathStatement {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for (prefix, namespace) in &self.prefixes {
            let mut quoted = String::new();
            push_quoted_name(&mut quoted, namespace);
            write!(f, "PREFIX {prefix}: {quoted} ")?;
        }
        if self.count {
            f.write_str("COUNT ")?;
        }
        self.evidence
            .iter()
            .try_for_each(|evidence| write!(f, "{} ", evidence.keyword()))?;
        if let Some(cost) = &self.cost {
            write!(f, "BY {cost} ")?;
            // `PATHS BY dist route` would be read as the node `BY`, a label and a node.
            if self.ends.is_none() {
                return write!(f, "?source {} ?target", self.path);
            }
        }
        match &self.ends {
            Some((source, target)) => write!(f, "{source} {} {target}", self.path),
            None => self.path.fmt(f),
        }
    }
}
