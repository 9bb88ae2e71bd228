//! What a picture of a statement shows.

use wendb_query::algebra::{Evidence, Form};
use wendb_query::syntax::PathStatement;

use crate::traverse::with_room_for_text;
use crate::{QueryOptions, Result};

/// What a picture of a statement shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Drawn {
    /// The statement's own answer graph.
    Graph,
    /// The statement is a bare path, and this `FILT` gives the edges on its matches.
    Matches(String),
    /// The nodes in its rows.
    Nodes,
    /// Its answer is only a count, or a yes or a no.
    Nothing,
}

impl Drawn {
    /// Parses `statement`, and does not run it.
    pub fn of(statement: &str, options: &QueryOptions) -> Result<Drawn> {
        if options.language == crate::Language::Cypher {
            return wendb_query::cypher::Statement::parse(statement).map(|_| Drawn::Nodes);
        }
        with_room_for_text(statement, || {
            let query = wendb_query::parse_query(statement, options.dialect())?;
            if query.count {
                return Ok(Drawn::Nothing);
            }
            if query.gives_edges() || matches!(query.form, Form::Evidence(_)) {
                return Ok(Drawn::Graph);
            }
            Ok(match PathStatement::of(&query) {
                Some(mut path) => {
                    path.evidence = Some(Evidence::Filt);
                    Drawn::Matches(path.to_string())
                }
                None if query.is_boolean() => Drawn::Nothing,
                None => Drawn::Nodes,
            })
        })
    }
}
