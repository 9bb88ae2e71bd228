//! Typing the template of a `CONSTRUCT`.
//!
//! Each node of the output has an origin: a type of the source, a constant or computed term that is
//! in no type, a Skolem function, or a blank node of the template. The rows of types of the pattern
//! tell which origins each edge of the template can connect.

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::algebra::{
    Constant, EdgeTemplate, Name, PathKind, PathPattern, Query, TemplateTerm, TermPattern,
    Variable, without_repeats,
};
use wendb_query::automaton::Hop;
use wendb_value::{Sort, Sorts};

use super::source::Source;
use super::{Origin, Output, Role};
use crate::pattern::{ColumnType, TypedPattern, required_paths};
use crate::{Catalog, Place, Precision, ValueKind};

/// One kind of edge that a template can make.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct EdgeType {
    /// The origins of its source and its target.
    ends: [usize; 2],
    /// The whole name. `None` if it can be any.
    label: Option<String>,
}

/// What makes new nodes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Maker {
    /// By its whole name and its number of arguments.
    Skolem(String, usize),
    Blank(String),
}

struct TemplateTyper<'a, 'q, 'c, C: ?Sized> {
    catalog: &'a mut C,
    query: &'q Query,
    typed: TypedPattern<'q, 'c>,
    /// The paths that every solution matches.
    required: Vec<&'q PathPattern>,
    source: Source<'c>,
    label_names: Vec<Name>,
    /// Those of the source's classes, then one for other names, one for other literals, and one for
    /// each maker.
    origins: Vec<Origin>,
    makers: BTreeMap<Maker, usize>,
    /// The sorts of the other literals that the template has been found to make.
    literal_sorts: Sorts,
}

/// The output of `query`, which constructs `edges`.
pub fn of_construct<'c, C: Catalog<'c> + ?Sized>(
    catalog: &mut C,
    query: &Query,
    edges: &[EdgeTemplate],
) -> Result<Output, C::Error> {
    let source = Source::new(catalog)?;
    let mut typer = TemplateTyper {
        typed: TypedPattern::new(catalog, &query.pattern, Precision::Full)?,
        label_names: catalog.label_names()?,
        catalog,
        query,
        required: required_paths(&query.pattern),
        origins: source.origins(),
        source,
        makers: BTreeMap::new(),
        literal_sorts: 0,
    };
    typer.add_origin("Name", Sort::Name.bit() | Sort::Blank.bit());
    typer.add_origin("Value", Sort::LITERALS);
    for end in edges.iter().flat_map(|edge| [&edge.source, &edge.target]) {
        typer.add_maker(end);
    }
    let edge_types = edges
        .iter()
        .map(|edge| typer.edge_types(edge))
        .collect::<Result<Vec<_>, _>>()?;
    let labels: BTreeSet<_> = edge_types
        .iter()
        .flatten()
        .filter_map(|edge| edge.label.clone())
        .collect();
    let labels = Vec::from_iter(labels);
    let other_literals = typer.source.classes.len() + 1;
    typer.origins[other_literals].value = ValueKind::holding(typer.literal_sorts);
    let roles = typer.roles(edges, &edge_types, &labels)?;
    Ok(Output::new(typer.origins, labels, &roles))
}

fn end_of(edge: &EdgeTemplate, side: usize) -> &TemplateTerm {
    [&edge.source, &edge.target][side]
}

/// Whether two terms are written alike, wherever they stand.
fn is_same(left: &TemplateTerm, right: &TemplateTerm) -> bool {
    match (left, right) {
        (TemplateTerm::Skolem(function, arguments), TemplateTerm::Skolem(other, others)) => {
            function.to_string() == other.to_string() && arguments == others
        }
        (TemplateTerm::Given(left), TemplateTerm::Given(right)) => {
            left.to_string() == right.to_string()
        }
        _ => left == right,
    }
}

impl<'q, 'c, C: Catalog<'c> + ?Sized> TemplateTyper<'_, 'q, 'c, C> {
    /// Adds an origin, with a number after `name` if that is taken.
    fn add_origin(&mut self, name: &str, sorts: Sorts) {
        let numbered = (2..).map(|number| format!("{name}{number}"));
        let is_free = |name: &String| self.origins.iter().all(|known| known.name.text != *name);
        let free = [name.to_owned()].into_iter().chain(numbered).find(is_free);
        self.origins
            .push(Origin::new(&free.unwrap_or_default(), sorts));
    }

    fn maker(&self, term: &TemplateTerm) -> Option<Maker> {
        match term {
            TemplateTerm::Skolem(name, arguments) => Some(Maker::Skolem(
                self.catalog.whole_name(name),
                arguments.len(),
            )),
            TemplateTerm::Blank(label) => Some(Maker::Blank(label.clone())),
            TemplateTerm::Given(_) => None,
        }
    }

    fn add_maker(&mut self, term: &TemplateTerm) {
        let Some(maker) = self
            .maker(term)
            .filter(|maker| !self.makers.contains_key(maker))
        else {
            return;
        };
        self.makers.insert(maker, self.origins.len());
        match term {
            TemplateTerm::Skolem(name, _) => self.add_origin(&name.text, Sort::Name.bit()),
            _ => self.add_origin("Blank", Sort::Blank.bit()),
        }
    }

    /// The origins of the terms of these sorts that are neither in the source nor made.
    fn other_origins(&self, sorts: Sorts) -> impl Iterator<Item = usize> {
        let first = self.source.classes.len();
        let names = (sorts & !Sort::LITERALS != 0).then_some(first);
        let literals = (sorts & Sort::LITERALS != 0).then_some(first + 1);
        names.into_iter().chain(literals)
    }

    /// The origins of a term of which only the sorts are known. A name may be spelled like a new
    /// node's.
    fn origins_by_sort(&mut self, sorts: Sorts) -> Vec<usize> {
        self.literal_sorts |= sorts & Sort::LITERALS;
        let classes = self.source.classes.with_sorts(sorts);
        let kept = classes.iter().map(|class| self.source.origin_of[class]);
        let made = self
            .makers
            .values()
            .copied()
            .filter(|_| sorts & !Sort::LITERALS != 0);
        kept.chain(self.other_origins(sorts)).chain(made).collect()
    }

    fn origins_of_column(&mut self, column: ColumnType) -> Vec<usize> {
        match column {
            ColumnType::Node(class) => vec![class],
            ColumnType::Unbound => Vec::new(),
            ColumnType::Count => self.origins_by_sort(Sort::Integer.bit()),
            ColumnType::Computed(sorts) => self.origins_by_sort(sorts),
            ColumnType::Label(_) | ColumnType::NotANode | ColumnType::Any => {
                self.origins_by_sort(Sort::ANY)
            }
        }
    }

    fn origins_of_constant(&mut self, constant: &Constant) -> Result<Vec<usize>, C::Error> {
        let typed = self.catalog.constant_type(constant, Place::Template)?;
        let mut origins = Vec::new();
        if typed.is_node || !self.source.classes.has_graph {
            origins.extend(
                typed
                    .classes
                    .iter()
                    .map(|class| self.source.origin_of[class]),
            );
        }
        if !typed.is_node {
            if typed.sorts & Sort::LITERALS != 0 {
                self.literal_sorts = Sort::LITERALS;
            }
            origins.extend(self.other_origins(typed.sorts));
        }
        // Skolem functions make names such as `Quay(a,b)`.
        if matches!(constant, Constant::Name(name) if name.text.ends_with(')')) {
            origins.extend(self.makers.values());
        }
        Ok(origins)
    }

    fn edge_types(&mut self, edge: &'q EdgeTemplate) -> Result<BTreeSet<EdgeType>, C::Error> {
        let variables = without_repeats(edge.variables());
        let label_count = self.catalog.label_count() as usize;
        let rows = self
            .typed
            .rows(&variables, &[], &self.source.type_names, label_count)
            .rows;
        let mut types = BTreeSet::new();
        for row in rows
            .iter()
            .filter(|row| !row.contains(&ColumnType::Unbound))
        {
            let column = |variable: &Variable| {
                let place = variables.iter().position(|own| *own == variable);
                place.map_or(ColumnType::Any, |place| row[place])
            };
            let mut origins = |term: &TemplateTerm| match term {
                TemplateTerm::Given(TermPattern::Variable(variable)) => {
                    Ok(self.origins_of_column(column(variable)))
                }
                TemplateTerm::Given(TermPattern::Constant(constant)) => {
                    self.origins_of_constant(constant)
                }
                made => Ok(Vec::from_iter(
                    self.maker(made).map(|maker| self.makers[&maker]),
                )),
            };
            let sources = origins(&edge.source)?;
            let targets = origins(&edge.target)?;
            let label = match &edge.label {
                TemplateTerm::Given(TermPattern::Constant(Constant::Name(name))) => Some(name),
                // Without a graph, a schema's `knows` may stand for any IRI that ends so.
                TemplateTerm::Given(TermPattern::Variable(variable))
                    if self.source.classes.has_graph =>
                {
                    match column(variable) {
                        ColumnType::Label(label) => self.label_names.get(label),
                        _ => None,
                    }
                }
                _ => None,
            };
            let label = label
                .map(|name| self.catalog.template_label(name))
                .transpose()?;
            for source in sources
                .into_iter()
                .filter(|&source| self.origins[source].can_have_edges())
            {
                types.extend(targets.iter().map(|&target| EdgeType {
                    ends: [source, target],
                    label: label.clone(),
                }));
            }
        }
        Ok(types)
    }

    /// The variables that tell one node of `term` from another.
    fn key<'t>(&self, term: &'t TemplateTerm) -> Vec<&'t Variable>
    where
        'q: 't,
    {
        match term {
            TemplateTerm::Blank(_) => self.query.pattern.possible(),
            _ => term.variables(),
        }
    }

    /// Whether the node of `from` leaves only one for `to`, by the paths that have at most one end.
    fn determines(&mut self, from: &TemplateTerm, to: &TemplateTerm) -> bool {
        // Where solutions can repeat, each copy gets a blank node of its own.
        let is_blank = |term| matches!(term, &TemplateTerm::Blank(_));
        if is_blank(to) && !is_blank(from) && self.query.context.keeps_repeats {
            return false;
        }
        let mut known = self.key(from);
        loop {
            let known_before = known.len();
            for (path, near) in self
                .required
                .iter()
                .flat_map(|&path| [(path, 0), (path, 1)])
            {
                let Some(far) = path.ends()[1 - near]
                    .variable()
                    .filter(|far| !known.contains(far))
                else {
                    continue;
                };
                let is_near_known = path.ends()[near]
                    .variable()
                    .is_none_or(|near| known.contains(&near));
                if is_near_known
                    && let Some(ends) = self.typed.ends(path)
                    && self.source.is_function(
                        self.catalog,
                        &path.path,
                        near == 1,
                        ends[near].clone(),
                    )
                {
                    known.push(far);
                }
            }
            if known.len() == known_before {
                return self.key(to).iter().all(|variable| known.contains(variable));
            }
        }
    }

    /// Whether every solution that makes the edge `given` makes `edge` too.
    fn comes_with(&mut self, edge: &EdgeTemplate, given: &EdgeTemplate) -> Result<bool, C::Error> {
        let mut bound = self.query.pattern.certain();
        bound.extend(given.variables());
        if !edge.variables().all(|variable| bound.contains(&variable)) {
            return Ok(false);
        }
        // A solution makes no edge from a literal.
        Ok(match &edge.source {
            source if is_same(source, &given.source) => true,
            TemplateTerm::Given(TermPattern::Constant(constant)) => {
                self.catalog.constant_type(constant, Place::Template)?.sorts & Sort::LITERALS == 0
            }
            TemplateTerm::Given(TermPattern::Variable(variable)) => self.is_never_literal(variable),
            TemplateTerm::Skolem(..) | TemplateTerm::Blank(_) => true,
        })
    }

    fn is_never_literal(&self, variable: &Variable) -> bool {
        let has_an_edge = |path: &&PathPattern| {
            path.source.variable() == Some(variable)
                && matches!(path.path.kind, PathKind::Label(_) | PathKind::Any)
        };
        let literal_classes = self.source.classes.with_sorts(Sort::LITERALS);
        let domain = self.typed.domain(&self.query.pattern, variable);
        self.required.iter().any(has_an_edge)
            || domain.is_some_and(|domain| {
                (domain.computed | domain.absent) & Sort::LITERALS == 0
                    && !domain.classes.meets(&literal_classes)
            })
    }

    /// `edge_types` has those of each of `edges`, whose labels are among `labels`.
    fn roles(
        &mut self,
        edges: &[EdgeTemplate],
        edge_types: &[BTreeSet<EdgeType>],
        labels: &[String],
    ) -> Result<Vec<Role>, C::Error> {
        let hop = |edge: &EdgeType, side: usize| {
            let known = edge
                .label
                .as_ref()
                .and_then(|label| labels.binary_search(label).ok());
            Hop::new(known.unwrap_or(labels.len()) as u32, side == 1)
        };
        let mut roles = Vec::new();
        for (edge, own_types) in edges.iter().zip(edge_types) {
            for side in 0..2 {
                let here = end_of(edge, side);
                let mut implied = BTreeSet::new();
                for (other, other_types) in edges.iter().zip(edge_types) {
                    let has_one_label =
                        matches!(other.label, TemplateTerm::Given(TermPattern::Constant(_)));
                    if has_one_label
                        && let Some(other_type) = other_types.first()
                        && self.comes_with(other, edge)?
                    {
                        let sides = (0..2).filter(|&side| is_same(here, end_of(other, side)));
                        implied.extend(sides.map(|side| hop(other_type, side)));
                    }
                }
                let single = self.determines(here, end_of(edge, 1 - side));
                let mut far_origins = BTreeMap::<_, BTreeSet<_>>::new();
                for own in own_types {
                    far_origins
                        .entry((own.ends[side], hop(own, side)))
                        .or_default()
                        .insert(own.ends[1 - side]);
                }
                roles.extend(far_origins.into_iter().map(|((origin, hop), others)| Role {
                    origin,
                    hop,
                    others,
                    single,
                    implies: implied.iter().copied().chain([hop]).collect(),
                }));
            }
        }
        Ok(roles)
    }
}
