//! Certain answers: which graph a statement about the target runs on, and in what form.

use std::sync::Arc;

use wendb_query::mapping::Rewriter;
use wendb_query::syntax::tree::{Constant, Name, Query};
use wendb_storage::{Settings, Store};

use super::{Mapping, MappingClass, Target};
use crate::api::task::Task;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Names, Scope};
use crate::catalog::warnings::Nearest;
use crate::term::prefixes::{Prefixes, local_name};
use crate::{Database, Diagnostic, LoadOptions, QueryOptions, Result, traverse};

impl Mapping {
    /// `query` as a statement about the source if the mapping is full, and else about its representative; and
    /// warnings about the labels that the mapping does not make.
    pub(super) fn route(
        &self,
        source: Option<&Graph>,
        mut query: Query,
    ) -> Result<(Query, Vec<Diagnostic>)> {
        let (target, none, mut warnings) =
            (Target::new(self, source), Prefixes::default(), Vec::new());
        let own = match &mut query {
            Query::Path(statement) => &mut statement.prefixes,
            Query::Selection(selection) => &mut selection.prefixes,
        };
        own.splice(..0, self.model().prefixes.iter().cloned());
        let declared = own.clone();
        let scope = Scope {
            declared: &declared,
            remembered: source.map_or(&none, |graph| &graph.prefixes),
        };
        let view = if self.class() == MappingClass::Full {
            target.view_of_source(self)
        } else {
            target.consequences().1
        };
        let mut find = |name: &Name, is_label: bool| {
            let found = target.find(scope, name)?;
            if found.is_none() && is_label {
                let mut nearest = Nearest::new(local_name(&name.text));
                target.labels.iter().for_each(|label| {
                    nearest.offer(local_name(label), || {
                        wendb_query::syntax::spelling::name(label)
                    })
                });
                warnings.push(
                    Diagnostic::new(format_args!("the mapping makes no label `{name}`"))
                        .at(name.span)
                        .with_help(nearest.suggestion()),
                );
            }
            Result::<_>::Ok(found)
        };
        // A constant that cannot be looked up is reported when the statement is planned.
        let names = source.map(|graph| Names::new(graph, &declared));
        let is_node = |constant: &Constant| {
            names.as_ref().is_none_or(|names| {
                !names
                    .find_node(constant)
                    .is_ok_and(|bound| bound.node.is_none())
            })
        };
        Ok((
            Rewriter::new(&view, &mut find)
                .with_nodes(&is_node)
                .query(query)?,
            warnings,
        ))
    }

    /// What gives the certain answers of `query`.
    pub(crate) fn task(
        &self,
        source: &Arc<Graph>,
        text: &str,
        query: Query,
        options: &QueryOptions,
    ) -> Result<Task> {
        let (query, mut warnings) = self.route(Some(source), query)?;
        let graph = if self.class() == MappingClass::Full {
            source.clone()
        } else {
            self.representative(source, options)?
        };
        warnings.extend((self.class() == MappingClass::General).then(|| {
            Diagnostic::new(
                "the mapping is general, so these answers are certain, but there may be more",
            )
        }));
        let mut task = Task::new(
            &graph,
            text,
            query,
            &QueryOptions {
                mapping: None,
                ..options.clone()
            },
        )?;
        task.replace_label_warnings(warnings);
        Ok(task)
    }

    /// It is written to a temporary database, and kept until another graph is asked about.
    fn representative(&self, source: &Arc<Graph>, options: &QueryOptions) -> Result<Arc<Graph>> {
        let mut kept = self.0.representative.lock();
        if let Some((_, representative)) = kept
            .as_ref()
            .filter(|(known, _)| known.as_ptr() == Arc::as_ptr(source))
        {
            return Ok(representative.0.clone());
        }
        *kept = None;
        let db = Database::start(Store::temporary(Settings {
            sync: false,
            ..source.settings
        })?)?;
        let loading = options
            .cancel
            .iter()
            .fold(LoadOptions::new(), LoadOptions::cancel_with);
        self.write(
            source,
            &db,
            Target::new(self, Some(source)).consequences().0,
            &loading,
            &traverse::control(source, options),
        )
        .map_err(crate::Error::without_span)?;
        Ok(kept
            .insert((Arc::downgrade(source), db.snapshot()))
            .1
            .0
            .clone())
    }
}
