//! `check`: typing a statement without running it.

use wendb_query::Dialect;
use wendb_query::algebra::{Form, Name, Path, PathPattern, Query, Variable};
use wendb_query::syntax::PathStatement;
use wendb_typing::Precision;
use wendb_typing::pattern::{Assumption, ColumnType, TypedPattern};
use wendb_value::prefixes::local_name;

use super::{
    Basis, Repairs, describes_a_constant, merged_ways, path_properties, with_own_warnings,
};
use crate::catalog::schema::vocabulary::written;
use crate::catalog::warnings::Nearest;
use crate::{Diagnostic, Error, Result};

/// What the types say of a statement.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// False if it cannot have an answer.
    pub satisfiable: bool,
    /// False where `satisfiable` only means that it was not refuted.
    pub exact: bool,
    /// The columns of its rows, or of the rows that it counts.
    pub columns: Vec<String>,
    /// The types that a row can have, one for each column. Every row has one of these. A label
    /// variable has a label in place of a type, and what is no type stands in parentheses.
    pub types: Vec<Vec<String>>,
    /// The same statement with wildcards and dead branches reduced to what the types allow.
    pub feedback: Option<String>,
    /// Why it is not satisfiable.
    pub why_empty: Option<Diagnostic>,
    /// In a satisfiable statement, the steps that can never be taken and the parts that never
    /// match.
    pub dead_branches: Vec<Diagnostic>,
    /// Unknown names, with near spellings.
    pub warnings: Vec<Diagnostic>,
    /// If it is empty or has a dead branch, up to three statements that differ from it by a few
    /// edits and are satisfiable, the best first. On a database, those that have a row come first,
    /// and a satisfiable statement that has none counts as empty.
    pub repairs: Vec<String>,
}

impl Check {
    /// Lists `repairs`, and makes the best the help of the first fault.
    pub(crate) fn take_repairs(&mut self, repairs: Repairs) {
        if let Some(fault) = self.why_empty.as_mut().or(self.dead_branches.first_mut()) {
            let help = repairs.help().or(fault.help().map(str::to_owned));
            *fault = std::mem::take(fault).with_help(help);
        }
        self.repairs = repairs.statements;
    }
}

/// Types the statement `text`. `assumed` gives variables, without `?`, each with a type
/// or a label.
pub fn check(
    basis: Basis,
    text: &str,
    dialect: Dialect,
    assumed: &[(&str, &str)],
) -> Result<Check> {
    let mut query = basis.parse(text, dialect)?;
    let mut warnings = basis.settle_numbers(&mut query)?;
    // Lowering Cypher has warned already.
    if !query.is_cypher() {
        if let Some(graph) = basis.graph() {
            warnings.extend(path_properties::warnings(graph, &query)?);
        }
        warnings.extend(merged_ways(basis.graph(), text, &query)?);
    }
    let query = &query;
    basis.with_catalog_for(query, |catalog| {
        let typed = TypedPattern::new(catalog, &query.pattern, Precision::Full)?;
        if !query.is_cypher() {
            warnings.extend(catalog.warnings()?);
        }
        let warnings = with_own_warnings(warnings, query);
        let type_names = catalog.type_names();
        let label_names = catalog.label_names()?;
        let assumptions = assumed
            .iter()
            .map(|&(variable, name)| {
                assumption(query, &typed, variable, name, &type_names, &label_names)
            })
            .collect::<Result<Vec<_>>>()?;
        let columns = columns(query);
        let found = typed.rows(
            &columns,
            &assumptions,
            &type_names,
            catalog.label_count() as usize,
        );
        let name = |column: &ColumnType| column.name(&type_names, &label_names);
        let mut check = Check {
            satisfiable: !found.rows.is_empty(),
            exact: true,
            columns: (query.context.column_names.clone())
                .unwrap_or_else(|| columns.iter().map(ToString::to_string).collect()),
            types: found
                .rows
                .iter()
                .map(|row| row.iter().map(name).collect())
                .collect(),
            feedback: None,
            why_empty: None,
            dead_branches: Vec::new(),
            warnings,
            repairs: Vec::new(),
        };
        if !check.satisfiable {
            let reason = why_unsatisfiable(query, &typed, &assumptions, text, &type_names);
            if describes_a_constant(query) && assumed.is_empty() {
                check.satisfiable = true;
                check.exact = false;
                check.feedback = Some(text.trim().to_owned());
                check.dead_branches.push(reason);
            } else {
                check.why_empty = Some(reason);
            }
            return Ok(check);
        }

        let dead_branches;
        if let Some(path) = query.bare_path().filter(|_| assumed.is_empty()) {
            // The edges that `PATHS`, `FILT` and `FULL` show depend on how the path is written.
            let is_evidence = matches!(query.form, Form::Evidence(_));
            let reduced = typed
                .reduced_path(catalog, &label_names)
                .filter(|_| !is_evidence);
            check.feedback = bare_statement(query, text, path, reduced);
            check.exact = typed.is_exact_as_path();
            dead_branches = typed.dead_steps(text, &type_names);
        } else {
            // Where repeats are kept, another way to write a path may give each row another number
            // of times.
            check.feedback = Some(match query.context.keeps_repeats {
                false => typed.reduced_text(catalog, &label_names, text),
                true => text.trim().to_owned(),
            });
            check.exact = found.is_complete && typed.is_exact();
            check.types.sort();
            check.types.dedup();
            dead_branches = super::dead_branches(query, &typed, text, &type_names);
        }
        check.dead_branches = dead_branches.into_iter().map(Diagnostic::from).collect();
        Ok(check)
    })
}

/// The variables that the rows of `query` are made of.
fn columns(query: &Query) -> Vec<&Variable> {
    let mut columns = query.form.variables();
    match &query.form {
        Form::Evidence(_) => columns = query.pattern.possible(),
        // A blank node of the template is made for each solution, so every variable counts.
        Form::Construct(edges)
            if edges
                .iter()
                .flat_map(|edge| edge.terms())
                .any(|term| matches!(term, wendb_query::algebra::TemplateTerm::Blank(_))) =>
        {
            let mut others = query.pattern.possible();
            others.retain(|variable| !columns.contains(variable) && !variable.is_hidden());
            columns.extend(others);
        }
        _ => {}
    }
    columns
}

fn why_unsatisfiable<'q>(
    query: &Query,
    typed: &TypedPattern<'q, '_>,
    assumptions: &[Assumption<'q>],
    text: &str,
    type_names: &[String],
) -> Diagnostic {
    let classes = typed.classes();
    if classes.schema.is_some() && classes.viable.is_empty() {
        return Diagnostic::new("the schema is empty: no graph with a node conforms to it")
            .with_help(Some(
                "`wendb schema --check` says which counts cannot agree".to_owned(),
            ));
    }
    let emptiness = typed.emptiness().cloned();
    match emptiness.or_else(|| typed.emptiness_assuming(assumptions)) {
        Some(emptiness) => super::explain(query, typed, &emptiness, text, type_names).into(),
        None if assumptions.is_empty() => {
            Diagnostic::new("no choice of types fits all the patterns at once")
        }
        None => Diagnostic::new("no solution has the assumed types"),
    }
}

/// That `variable` has the type, or is the label, called `name`.
fn assumption<'a>(
    query: &'a Query,
    typed: &TypedPattern,
    variable: &str,
    name: &str,
    type_names: &[String],
    label_names: &[Name],
) -> Result<Assumption<'a>> {
    let known = query.context.variables.find(variable);
    let Some((variable, is_label)) = known.zip(known.and_then(|it| typed.is_label_variable(it)))
    else {
        return Err(Error::input(format_args!(
            "no path of the statement has the variable `?{variable}`"
        )));
    };
    let known: Vec<String> = if is_label {
        let named = label_names.iter().map(ToString::to_string);
        named.chain([ColumnType::Any.name(&[], &[])]).collect()
    } else {
        let named = type_names.iter().cloned();
        named.chain([ColumnType::NotANode.name(&[], &[])]).collect()
    };
    let those = |fits: &dyn Fn(&str) -> bool| {
        Vec::from_iter((0..known.len()).filter(|&value| fits(&known[value])))
    };
    let mut values =
        those(&|known| known == name || (is_label && written(known).text == written(name).text));
    if values.is_empty() && is_label {
        values = those(&|known| local_name(&written(known).text) == name);
    }
    if values.is_empty() {
        let mut nearest = Nearest::new(name);
        for known in &known {
            nearest.offer(known, || known.clone());
        }
        let kind = if is_label { "label" } else { "type" };
        let help = nearest
            .suggestion()
            .unwrap_or_else(|| "`wendb schema` shows them".into());
        return Err(Error::input(format_args!("there is no {kind} `{name}`")).help(help));
    }
    Ok(Assumption {
        variable,
        is_label,
        values,
    })
}

/// The bare path `query` as text, with the `reduced` path if there is one. It names its ends if
/// `text` does.
fn bare_statement(
    query: &Query,
    text: &str,
    written: &PathPattern,
    reduced: Option<Path>,
) -> Option<String> {
    let mut statement = PathStatement::of(query)?;
    let after_path = &text[written.path.span.end..];
    if after_path.trim_start().starts_with("?target") {
        statement.ends = Some((written.source.clone(), written.target.clone()));
    }
    statement.path = reduced.unwrap_or(statement.path);
    Some(statement.to_string())
}
