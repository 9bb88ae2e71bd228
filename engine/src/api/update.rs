//! `INSERT DATA` and `DELETE DATA`. Names mean what they would in a query before the update.

use wendb_query::syntax::tree::{Constant, Edit};

use crate::catalog::graph::notes;
use crate::catalog::names::Names;
use crate::term::encoding::encode_ends;
use crate::{Result, Term, Transaction};

pub fn execute(transaction: &mut Transaction, text: &str) -> Result<()> {
    let (update, graph) = (wendb_query::parse_update(text)?, transaction.graph()?);
    let names = Names::new(&graph, &update.prefixes);
    let (blank_scope, mut scoped) = (graph.blank_scopes()? + 1, false);
    let mut term = |constant: &Constant| {
        let bound = names.find_node(constant)?;
        Result::<_>::Ok(match (bound.term, bound.node) {
            // A label that the graph does not have is the statement's own, as it would be a file's.
            (Term::Blank(label), None) => {
                scoped = true;
                Term::Blank(format!("f{blank_scope}-{label}"))
            }
            (term, _) => term,
        })
    };

    let mut edges = Vec::new();
    for Edit {
        insert,
        source,
        label,
        target,
    } in &update.edits
    {
        let label = names.label_to_write(label)?;
        let (from, to) = (term(source)?, term(target)?);
        encode_ends(&from, &to).map_err(|error| error.at(source.span()))?;
        edges.push((from, label, to, *insert));
    }
    if scoped {
        transaction
            .draft
            .set_note(notes::BLANK_SCOPES, Some(blank_scope.to_string().into()));
    }
    edges
        .iter()
        .try_for_each(|(source, label, target, insert)| {
            transaction.set_edge(source, label, target, *insert)
        })
}
