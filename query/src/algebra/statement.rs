//! Whole statements: what is made of a pattern's solutions.

use wendb_value::{Diagnostic, Semantics, Span};

use super::{Name, Operator, PathPattern, Pattern, Property, TermPattern, Variable, Variables};

/// What a statement's names and functions depend on, apart from the graph.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Context {
    /// Whether lowering has left repeated solutions in, so that each way to match counts. If not,
    /// a path may be written in any way that relates the same pairs.
    pub keeps_repeats: bool,
    /// Whether the rows must leave in the order in which one thread would find them.
    pub keeps_order: bool,
    /// Whether each `UNWIND` must go through its list within each row of its input, in that order.
    pub unwinds_in_place: bool,
    /// What the columns are called, if not as their variables are.
    pub column_names: Option<Vec<String>>,
    /// The `PREFIX` lines, as prefix (without its colon) and namespace.
    pub prefixes: Vec<(String, String)>,
    /// What the function `IRI` resolves against. Constants are resolved already.
    pub base: Option<String>,
    /// In SPARQL, the first use of each prefix that the text does not declare. It is a mistake
    /// unless the database remembers the prefix.
    pub undeclared: Vec<Name>,
    /// All of its variables.
    pub variables: Variables,
    /// What is valid in the text, and yet unlikely to be meant.
    pub warnings: Vec<Diagnostic>,
}

/// A statement that reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Query {
    /// Its prefixes and variables.
    pub context: Context,
    /// Its solutions, after grouping, sorting and slicing.
    pub pattern: Pattern,
    /// What it makes of them.
    pub form: Form,
    /// After `PATHS BY`, the property whose sum the matches keep least.
    pub cost: Option<Name>,
    /// Whether the answer is only the number of rows that `form` gives: `COUNT` before a statement.
    pub count: bool,
    /// Whether it was written as one path, with no braces. This changes no answer. `check` and the
    /// messages then speak of a source and a target instead of variables.
    pub is_bare_path: bool,
}

/// What a [`Query`] makes of its solutions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Form {
    /// A row for each, with these columns. The pattern binds no other variable.
    Select(Vec<Variable>),
    /// Whether there is one.
    Ask,
    /// The distinct edges that these templates give, over all solutions.
    Construct(Vec<EdgeTemplate>),
    /// The distinct edges that leave these nodes, and those that leave any blank node so reached.
    Describe(Vec<TermPattern>),
    /// `PATHS`, `FILT` or `FULL`. The pattern is one [`Operator::Path`].
    Evidence(Evidence),
}

/// The ways to show how a path matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// A shortest match for each pair.
    Paths,
    /// For each start, the edges on its matches.
    Filt,
    /// For each start, the edges on the beginnings of matches.
    Full,
}

impl Evidence {
    /// The word that asks for it.
    pub fn keyword(self) -> &'static str {
        match self {
            Evidence::Paths => "PATHS",
            Evidence::Filt => "FILT",
            Evidence::Full => "FULL",
        }
    }
}

/// An edge to be made from each solution. A solution gives none if it leaves a variable unbound,
/// or makes the source a literal or the label anything but a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EdgeTemplate {
    /// Where the edge starts.
    pub source: TemplateTerm,
    /// Its label. A constant here is resolved as a label, not as a node.
    pub label: TemplateTerm,
    /// Where it ends.
    pub target: TemplateTerm,
    /// In an update, the record that is written after it in `{| … |}`. No property comes twice.
    pub record: Option<Vec<Property>>,
    /// For a record to delete, the [variables](super::RecordPattern::relationship) of those that the
    /// `WHERE` clause matches, the likeliest first. It means one of these, if one fits it.
    pub matched: Vec<Variable>,
    /// For a record to delete, the properties that the `WHERE` clause looks at without matching a
    /// record for certain: in a step's test, an `EXISTS` or a subquery.
    pub tested: Vec<Name>,
    /// Where it stands.
    pub span: Span,
}

/// One of the three parts of an [`EdgeTemplate`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TemplateTerm {
    /// A variable or a constant.
    Given(TermPattern),
    /// `Quay(?c, ?r)`: one new node for each distinct list of values of the variables.
    Skolem(Name, Vec<Variable>),
    /// A new blank node for each solution. Equal labels in one solution are one node.
    Blank(String),
}

/// A statement that writes. Its operations run in order, in one transaction, and each sees what
/// those before it wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Update {
    /// What stands between its semicolons.
    pub operations: Vec<Operation>,
}

/// One step of an [`Update`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operation {
    /// The prefixes that are declared before it.
    pub context: Context,
    /// How the values of a record to delete are compared with those that are stored.
    pub semantics: Semantics,
    /// What it does.
    pub action: Action,
    /// Where it stands.
    pub span: Span,
}

/// What an [`Operation`] does.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Puts in these edges, which have no variables.
    InsertData(Vec<EdgeTemplate>),
    /// Takes out these edges, which have no variables.
    DeleteData(Vec<EdgeTemplate>),
    /// Finds every solution, then deletes, then inserts.
    Modify {
        /// The edges to take out.
        delete: Vec<EdgeTemplate>,
        /// The edges to put in.
        insert: Vec<EdgeTemplate>,
        /// The `WHERE` clause.
        pattern: Box<Pattern>,
    },
    /// `CLEAR` or `DROP`: deletes every edge.
    Clear,
}

impl Query {
    /// Whether it was written in Cypher.
    pub fn is_cypher(&self) -> bool {
        self.context.column_names.is_some()
    }

    /// Whether its answer is a yes or a no.
    pub fn is_boolean(&self) -> bool {
        self.form == Form::Ask && !self.count
    }

    /// Whether its rows are edges.
    pub fn gives_edges(&self) -> bool {
        let is_graph = matches!(
            self.form,
            Form::Construct(_)
                | Form::Describe(_)
                | Form::Evidence(Evidence::Filt | Evidence::Full)
        );
        is_graph && !self.count
    }

    /// The path of a statement that [is a bare path](Query::is_bare_path).
    pub fn bare_path(&self) -> Option<&PathPattern> {
        if !self.is_bare_path {
            return None;
        }
        let mut pattern = &self.pattern;
        loop {
            match &pattern.operator {
                Operator::Path(path) => return Some(path),
                Operator::Distinct(input) | Operator::Project { input, .. } => pattern = input,
                _ => return None,
            }
        }
    }
}

impl Form {
    /// The variables that it reads, once each, in order of the text.
    pub fn variables(&self) -> Vec<&Variable> {
        match self {
            Form::Select(columns) => columns.iter().collect(),
            Form::Ask | Form::Evidence(_) => Vec::new(),
            Form::Construct(edges) => {
                super::without_repeats(edges.iter().flat_map(EdgeTemplate::variables))
            }
            Form::Describe(nodes) => {
                super::without_repeats(nodes.iter().filter_map(TermPattern::variable))
            }
        }
    }
}

impl EdgeTemplate {
    /// Its source, label and target.
    pub fn terms(&self) -> [&TemplateTerm; 3] {
        [&self.source, &self.label, &self.target]
    }

    /// Each occurrence of a variable.
    pub fn variables(&self) -> impl Iterator<Item = &Variable> {
        let properties = self.record.iter().flatten();
        let values = properties.filter_map(|property| property.value.variable());
        self.terms()
            .into_iter()
            .flat_map(TemplateTerm::variables)
            .chain(values)
    }
}

impl TemplateTerm {
    /// The variables that it is written with.
    pub fn variables(&self) -> Vec<&Variable> {
        match self {
            TemplateTerm::Given(term) => term.variable().into_iter().collect(),
            TemplateTerm::Skolem(_, arguments) => arguments.iter().collect(),
            TemplateTerm::Blank(_) => Vec::new(),
        }
    }
}
