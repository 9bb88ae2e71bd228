//! Certain answers: which graph a statement about the target runs on, and in what form.

use std::sync::Arc;

use wendb_query::algebra::{Constant, Name, Query};
use wendb_query::mapping::Rewriter;
use wendb_storage::Settings;
use wendb_value::prefixes::{Prefixes, local_name};

use super::{Mapping, MappingClass, Target};
use crate::catalog::graph::Graph;
use crate::catalog::names::{Names, Scope};
use crate::catalog::warnings::Nearest;
use crate::io::load::Destination;
use crate::traverse::Limits;
use crate::{Diagnostic, LoadOptions, Result, traverse};

impl Mapping {
    /// `query` as a statement about the source if the mapping is full, and else about its
    /// representative; and warnings about the labels that the mapping does not make.
    pub(crate) fn route(
        &self,
        source: Option<&Graph>,
        mut query: Query,
    ) -> Result<(Query, Vec<Diagnostic>)> {
        let target = Target::new(self, source);
        let none = Prefixes::default();
        let mut warnings = Vec::new();
        let own = &mut query.context.prefixes;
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
                    nearest.offer(local_name(label), || wendb_value::spelling::name(label))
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

    /// The graph that stands for all the solutions for `source`. It is written to the empty
    /// database that `create` gives, and kept until another graph is asked about.
    pub(crate) fn representative(
        &self,
        source: &Arc<Graph>,
        limits: &Limits,
        create: fn(Settings) -> Result<Box<dyn Destination>>,
    ) -> Result<Arc<Graph>> {
        let mut kept = self.0.representative.lock();
        if let Some((known, representative)) = kept.as_ref()
            && known.as_ptr() == Arc::as_ptr(source)
        {
            return Ok(representative.clone());
        }
        *kept = None;
        let database = create(Settings {
            sync: false,
            ..source.settings
        })?;
        let loading = limits
            .cancel
            .iter()
            .fold(LoadOptions::new(), LoadOptions::cancel_with);
        let templates = Target::new(self, Some(source)).consequences().0;
        let control = traverse::control(source, limits);
        self.write(source, &*database, templates, &loading, &control)
            .map_err(crate::Error::without_span)?;
        let representative = database.current();
        *kept = Some((Arc::downgrade(source), representative.clone()));
        Ok(representative)
    }
}
