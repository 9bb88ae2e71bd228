//! Schema mappings: reshaping a graph, or querying it as if that had been done.
//!
//! The words are those of data exchange. A mapping's rules relate a *source* graph to a *target*. A
//! *solution* is a target that has every path which the rules demand. A *null* is a node that a
//! solution needs and the source does not have. The *certain answers* of a statement are those that
//! it has in every solution, and a *representative* is one graph on which they can be found.

mod apply;
mod certain;
mod solution;
mod target;
pub(crate) mod typing;

use std::fmt::{self, Display, Formatter};
use std::path::Path;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use wendb_query::mapping::{self, Rewriter};
use wendb_query::syntax::PathStatement;
use wendb_query::{Language, algebra};

use crate::traverse::plan::Request;

pub use self::apply::Applied;
pub use self::solution::{Lacking, MatchedStep};
pub(crate) use self::target::Target;
use crate::catalog::graph::Graph;
use crate::catalog::names::Scope;
use crate::traverse::plan::Plan;
use crate::{Error, Result};
use wendb_value::prefixes::Prefixes;

/// What the targets of a mapping's steps are, and so what can be done with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum MappingClass {
    /// Each is one label. There is a least solution, and statements can be rewritten.
    Full,
    /// Each is labels one after another. The nodes between those are nulls.
    Semifull,
    /// Some are other paths. No graph stands for all the solutions.
    General,
}

impl Display for MappingClass {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            MappingClass::Full => "full",
            MappingClass::Semifull => "semifull",
            MappingClass::General => "general",
        })
    }
}

/// Rules that say which paths a target graph must have for those of a source graph. Cheap to clone.
/// It displays as its text.
///
/// ```
/// # let db = wendb::Database::temporary()?;
/// db.execute("INSERT DATA { paper creator ann; partOf volume . volume series pods . note creator bob }")?;
/// let mapping = wendb::Mapping::parse("(^creator => makes) / (partOf/series => inConf);")?;
/// assert_eq!(mapping.rewrite("makes")?, "^creator/[partOf/series]");
///
/// let through = wendb::QueryOptions::new().through(&mapping);
/// assert_eq!(db.query_with("?who makes ?what", &through)?.count(), 1);
/// # Ok::<(), wendb::Error>(())
/// ```
#[derive(Clone)]
pub struct Mapping(Arc<Inner>);

struct Inner {
    text: String,
    model: mapping::Mapping,
    /// By step, its source path with tests added for the rest of its rule. It relates only the
    /// pairs that lie on a match of the whole rule.
    guarded: Vec<algebra::Path>,
    /// The last source that was queried through a mapping that is not full, and its representative.
    representative: Mutex<Option<(Weak<Graph>, Arc<Graph>)>>,
}

fn class_of(step: &mapping::Step) -> MappingClass {
    mapping::word(&step.target).map_or(MappingClass::General, |word| {
        if word.len() == 1 {
            MappingClass::Full
        } else {
            MappingClass::Semifull
        }
    })
}

impl Mapping {
    /// Parses the `.map` language.
    pub fn parse(text: &str) -> Result<Mapping> {
        let model = wendb_query::parse_mapping(text)?;
        Ok(Mapping(Arc::new(Inner {
            text: text.to_owned(),
            guarded: model.guarded(),
            model,
            representative: Mutex::default(),
        })))
    }

    /// Reads a `.map` file. An error's span is in the text that [`text::read`](crate::text::read)
    /// gives.
    pub fn read(path: impl AsRef<Path>) -> Result<Mapping> {
        let text = crate::io::load::read_text(path.as_ref())?;
        Self::parse(&text).map_err(|error| error.in_text(path.as_ref(), &text))
    }

    /// The text that it was read from. Diagnostics about it, and not about a statement, have their
    /// spans in this.
    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Whether it is full, semifull or general.
    pub fn class(&self) -> MappingClass {
        self.0
            .model
            .steps
            .iter()
            .map(class_of)
            .max()
            .unwrap_or(MappingClass::Full)
    }

    pub(crate) fn model(&self) -> &mapping::Mapping {
        &self.0.model
    }

    pub(crate) fn guarded(&self) -> &[algebra::Path] {
        &self.0.guarded
    }

    /// Fails, saying that `what` needs a full mapping, unless this is one.
    pub(crate) fn require_full(&self, what: &str, why: &str) -> Result<()> {
        let Some(step) = self
            .model()
            .steps
            .iter()
            .find(|step| class_of(step) != MappingClass::Full)
        else {
            return Ok(());
        };
        let line = self.text()[..step.span.start].matches('\n').count() + 1;
        let error = Error::input(format_args!(
            "{what} must be full, and it is {}: on line {line}, the target `{}` is not one label",
            self.class(),
            step.target
        ));
        Err(error
            .details(vec![why.to_owned()])
            .help("write the target with `wendb map apply`, and go on from that database"))
    }

    /// The statement or path over the source whose answers are the certain answers of `statement`
    /// over the target. The mapping must be full, and the statement one about a single path.
    pub fn rewrite(&self, statement: &str) -> Result<String> {
        self.require_full(
            "a mapping to rewrite through",
            "no path over the source can visit a node that only the target has",
        )?;
        let query = crate::catalog::statement::parse_query(statement, Language::Native)?;
        let rewritten = match query.is_bare_path {
            true => PathStatement::of(&self.route(None, query)?.0),
            false => None,
        };
        let Some(mut rewritten) = rewritten else {
            return Err(Error::input("only a path can be rewritten as text")
                .help("`wendb map query` answers `SELECT`, `ASK` and `CONSTRUCT`"));
        };
        // The rewriting has the mapping's names in full, so it needs only the prefixes that the
        // statement's constants have.
        let text = PathStatement {
            prefixes: Vec::new(),
            ..rewritten.clone()
        }
        .to_string();
        rewritten.prefixes.retain(|(prefix, _)| {
            text.match_indices(&format!("{prefix}:"))
                .any(|(at, _)| !text[..at].ends_with(|c: char| c == '<' || c.is_alphanumeric()))
        });
        let text = rewritten.to_string();
        wendb_query::parse_query(&text, Language::Native)
            .map(|_| text)
            .map_err(|error| Error::from(error).without_span())
    }

    /// The mapping that does this one and then `next`. This one must be full. An error's span is in
    /// the text of `next`.
    pub fn compose(&self, next: &Mapping) -> Result<Mapping> {
        self.require_full(
            "the first mapping",
            "the second could start or end a step at a null, and no rule over the source can name one",
        )?;
        let none = Prefixes::default();
        let mut model = next.model().clone();
        let target = Target::new(self, None);
        let scope = Scope {
            declared: &[],
            remembered: &none,
        };
        let view = target.view_of_source(self);
        for step in &mut model.steps {
            step.source = Rewriter::new(&view, &mut |name, _| target.find(scope, name))
                .pairs(&step.source)?;
        }
        Mapping::parse(&model.to_string()).map_err(Error::without_span)
    }

    /// Plans a path that is made of this mapping's.
    fn plan(&self, graph: &Arc<Graph>, path: algebra::Path) -> Result<Plan> {
        Plan::new(graph, self.text(), Request::pairs(path, &[]), true)
    }
}

impl Display for Mapping {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(self.text())
    }
}

impl fmt::Debug for Mapping {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.debug_tuple("Mapping").field(&self.text()).finish()
    }
}
