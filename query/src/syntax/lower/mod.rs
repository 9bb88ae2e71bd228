//! From the tree of either language to the algebra, as in section 18.2 of SPARQL 1.1.
//!
//! The rules of scope are checked here, and nothing is optimised. Whatever differs between the
//! languages is decided here. A native path stays whole, while SPARQL's `/` and `|` become joins
//! and unions, which count each way of matching. The native language removes repeats wherever
//! solutions are counted, cut or shown. And each comparison and function is given the [`Semantics`]
//! of its language.

mod compound;
mod conditions;
mod expression;
mod group;
mod matched_records;
mod path;
mod property_values;
mod selection;
mod update;

use std::collections::HashMap;

use wendb_value::Semantics;
use wendb_value::Span;

pub use self::expression::function_words;
use crate::Language;
use crate::algebra::TermPattern;
use crate::algebra::{
    Context, Expression, Form, Operator, PathPattern, Pattern, Query, Update, Variable,
    without_repeats,
};
use crate::algebra::{Role, Variables};
use crate::syntax::PathStatement;
use crate::syntax::parse::statement as parse;
use crate::syntax::statement::{Body, Prologue};
use crate::{Dialect, SyntaxError, limits};

type Lowered<T> = Result<T, SyntaxError>;

/// Reads one statement that reads, which may end in `;`.
///
/// ```
/// use wendb_query::{Language, parse_query};
///
/// let query = parse_query("SELECT ?b { ?a <knows> ?b }", Language::Sparql)?;
/// assert_eq!(query.form.variables()[0].name(), "b");
/// # Ok::<(), wendb_query::SyntaxError>(())
/// ```
pub fn parse_query<'a>(text: &str, dialect: impl Into<Dialect<'a>>) -> Lowered<Query> {
    let dialect = dialect.into();
    let parsed = parse::query(text, dialect)?;
    let mut lowering = Lowering::new(dialect.language, parsed.prologue);
    let is_bare_path = matches!(parsed.body, Body::Path(_));
    let mut cost = None;
    let (mut pattern, form) = match parsed.body {
        Body::Path(mut statement) => {
            cost = statement.cost.take();
            bare_path(*statement, &mut lowering.context.variables)
        }
        Body::Selection(selection) => lowering.selection(*selection)?,
    };
    lowering.finish(&mut pattern)?;
    Ok(Query {
        context: lowering.context,
        pattern,
        form,
        cost,
        count: parsed.count,
        is_bare_path,
    })
}

/// Reads a statement that writes: operations with `;` between them.
pub fn parse_update<'a>(text: &str, dialect: impl Into<Dialect<'a>>) -> Lowered<Update> {
    let dialect = dialect.into();
    update::lower(parse::update(text, dialect)?, dialect.language)
}

/// The state of lowering one query, or one operation of an update.
struct Lowering {
    language: Language,
    context: Context,
    /// How many variables have been made up.
    hidden_variables: usize,
    /// How many path patterns have been made.
    paths: usize,
    /// Whether one of those asks for a record.
    has_records: bool,
    /// Whether a template deletes a record, and so must be told which ones have matched.
    deletes_records: bool,
    /// How many runs of triples, which SPARQL calls basic graph patterns, have begun.
    runs: usize,
    /// In SPARQL, the run that each blank node's label belongs to.
    blank_runs: HashMap<String, usize>,
}

impl Lowering {
    fn new(language: Language, prologue: Prologue) -> Lowering {
        Lowering {
            language,
            context: Context {
                keeps_repeats: language == Language::Sparql,
                prefixes: prologue.prefixes,
                base: prologue.base,
                undeclared: prologue.undeclared,
                ..Context::default()
            },
            hidden_variables: 0,
            paths: 0,
            has_records: false,
            deletes_records: false,
            runs: 0,
            blank_runs: HashMap::new(),
        }
    }

    fn variable(&mut self, name: &str) -> Variable {
        self.context.variables.named(name)
    }

    fn is_sparql(&self) -> bool {
        self.language == Language::Sparql
    }

    fn semantics(&self) -> Semantics {
        self.language.semantics()
    }

    /// The last step for the whole pattern of a statement.
    fn finish(&self, whole: &mut Pattern) -> Lowered<()> {
        check_depth(whole)?;
        if !self.is_sparql() {
            whole.spell_out_members();
            if self.has_records {
                property_values::mark_comparisons(whole);
            }
            conditions::take_leniently(whole);
        }
        Ok(())
    }

    /// A new variable that no user can type. A plan calls it by `word`, as in `?(count1)`.
    fn hidden(&mut self, role: Role, word: &str) -> Variable {
        self.hidden_variables += 1;
        let name = match role {
            Role::Record => format!("[{word}{}]", self.hidden_variables),
            _ => format!("({word}{})", self.hidden_variables),
        };
        self.context.variables.get(role, &name)
    }
}

fn bare_path(statement: PathStatement, variables: &mut Variables) -> (Pattern, Form) {
    let mut span = statement.path.span;
    let mut variable = |name: &str| TermPattern::Variable(variables.named(name));
    let [source, target] = match statement.ends {
        None => ["source", "target"].map(variable),
        Some((source, target)) => [source, target].map(|end| match end {
            TermPattern::Variable(own) => variable(own.name()),
            constant => constant,
        }),
    };
    if let Some(first) = source.constant() {
        span = first.span().to(span);
    }
    if let Some(last) = target.constant() {
        span = span.to(last.span());
    }
    let path = PathPattern::new(source, statement.path, target);
    let columns = owned(without_repeats(path.variables()));
    let form = match statement.evidence {
        Some(evidence) => Form::Evidence(evidence),
        None if columns.is_empty() => Form::Ask,
        None => Form::Select(columns),
    };
    (Pattern::new(Operator::Path(path), span), form)
}

fn owned(variables: Vec<&Variable>) -> Vec<Variable> {
    variables.into_iter().cloned().collect()
}

fn join(mut parts: Vec<Pattern>, span: Span) -> Pattern {
    match parts.len() {
        1 => parts.remove(0),
        _ => Pattern::new(Operator::Join(parts), span),
    }
}

fn extend(input: Pattern, variable: Variable, expression: Expression, span: Span) -> Pattern {
    let extension = Operator::Extend {
        input: Box::new(input),
        variable,
        expression,
    };
    Pattern::new(extension, span)
}

/// All of `conditions` as one, if there are any.
fn conjunction(mut conditions: Vec<Expression>) -> Option<Expression> {
    match conditions.len() {
        0 | 1 => conditions.pop(),
        _ => Some(Expression::And(conditions)),
    }
}

fn filter(input: Pattern, conditions: Vec<Expression>) -> Pattern {
    let Some(condition) = conjunction(conditions) else {
        return input;
    };
    let span = input.span;
    let input = Box::new(input);
    Pattern::new(Operator::Filter { input, condition }, span)
}

fn already_bound(variable: &Variable, span: Span) -> SyntaxError {
    let message = format!("the name `?{variable}` is in use already");
    SyntaxError::new(span, message)
        .help("`AS` makes a new variable, so give it another name; to compare, use `FILTER`")
}

/// Everything that reads the algebra may recurse on it, because it is no deeper than this allows.
/// The [`conditions`] that are added afterwards can at most double that.
pub(crate) fn check_depth(whole: &Pattern) -> Lowered<()> {
    enum Part<'a> {
        Pattern(&'a Pattern),
        Expression(&'a Expression),
    }
    let mut level = vec![Part::Pattern(whole)];
    for _ in 0..=limits::DEPTH {
        let mut below = Vec::new();
        for part in level {
            match part {
                Part::Pattern(pattern) => {
                    below.extend(pattern.inputs().into_iter().map(Part::Pattern));
                    below.extend(pattern.expressions().into_iter().map(Part::Expression));
                }
                Part::Expression(Expression::Exists(pattern)) => below.push(Part::Pattern(pattern)),
                Part::Expression(expression) => {
                    if let Expression::Subquery(pattern, ..) = expression {
                        below.push(Part::Pattern(pattern));
                    }
                    below.extend(expression.arguments().into_iter().map(Part::Expression));
                }
            }
        }
        if below.is_empty() {
            return Ok(());
        }
        level = below;
    }
    let most = limits::DEPTH;
    let message = format!("the statement has more than {most} operators applied to one another");
    Err(SyntaxError::limit(Span::default(), message))
}
