//! The typer: which classes each variable of a pattern can have, and which operators are empty.
//!
//! It walks the algebra once. On the way down it carries what is *wanted* of each operator, and on
//! the way up what its *solutions* can be. Take
//!
//! ```text
//! ?work creator ?who  OPTIONAL { ?who _ ?other }  FILTER (?work = paper1)
//! ```
//!
//! The filter wants `?work` in the class of `paper1`. So the first path is typed from that class
//! alone, and finds that `?who` is a Person. That is then what is wanted of the `OPTIONAL`, whose
//! `_` shrinks to the labels that persons have.
//!
//! The result is a [`TypedPattern`], which is data. The optimiser reads the [ends] of each path
//! from it. The other files here make of it what people read: why an answer is [empty], the [rows]
//! of types that `check` lists, and the statement with its paths reduced.
//!
//! [ends]: TypedPattern::ends
//! [empty]: Emptiness
//! [rows]: TypedPattern::rows

mod alternatives;
mod assignments;
mod domain;
mod emptiness;
mod exact;
mod expression;
mod feedback;
mod instances;
mod join;
mod operators;
mod ordered;
mod rows;
mod scope;

use std::collections::BTreeSet;

use foldhash::HashMap;
use wendb_query::algebra::{
    Constant, Expression, Operator, PathPattern, Pattern, TermPattern, Variable,
};

pub use self::domain::{Domain, Domains};
pub use self::emptiness::{Cause, DeadPart, Emptiness, PartKind};
use self::instances::{Instance, Lacking};
use self::operators::Typer;
pub use self::rows::{Assumption, ColumnType, TypeRows};
pub use self::scope::{ScopeWarning, scope_warnings};
use crate::path::ResolvedPath;
use crate::{Catalog, ClassSet, Classes, ConstantType, Place, Precision};
use wendb_value::{Sort, Sorts};

/// A `VALUES` with more rows than this may hold anything, so that typing never looks them all up.
const TYPED_ROWS: usize = 256;

/// A pattern with its types.
///
/// Its parts are known by their addresses: pass its methods references into the very pattern that
/// was typed, not into a copy.
pub struct TypedPattern<'q, 'c> {
    resolved: Resolved<'q, 'c>,
    found: Found<'q>,
}

/// A pattern with its names looked up.
struct Resolved<'q, 'c> {
    root: &'q Pattern,
    classes: Classes<'c>,
    /// Every path, also in an `EXISTS`, in order of the text.
    leaves: Vec<Leaf<'q, 'c>>,
    leaf_numbers: HashMap<*const PathPattern, usize>,
    /// The constants in expressions and in `VALUES`.
    values: HashMap<*const Constant, ConstantType>,
}

/// One path of a pattern, with its names looked up.
struct Leaf<'q, 'c> {
    pattern: &'q PathPattern,
    path: ResolvedPath<'c>,
    /// Its source and its target, where they are constants.
    constants: [Option<ConstantType>; 2],
    /// Whether a constant end that may be no node is related to itself.
    matches_itself: bool,
    /// The variables that are not its ends, each with the sorts of its values.
    other_variables: Vec<(&'q Variable, Sorts)>,
    /// If it is like `?x a River`, the variable and its type.
    instance: Option<Instance<'q>>,
    /// For its source and its target, what a type that another path gives them rules out.
    lacking: [Lacking; 2],
}

/// What one walk over a pattern has found.
#[derive(Default)]
struct Found<'q> {
    /// By leaf. See [`TypedPattern::ends`].
    ends: Vec<Option<[ClassSet; 2]>>,
    /// By leaf, whether a match that matters may be at a term that is no node.
    matches_no_node: Vec<bool>,
    /// The solutions of each operator that can have any.
    solutions: HashMap<*const Pattern, Domains<'q>>,
    /// Why the whole pattern has none.
    emptiness: Option<Emptiness<'q>>,
    dead_parts: Vec<DeadPart<'q>>,
}

impl<'q, 'c> Leaf<'q, 'c> {
    fn new<C: Catalog<'c> + ?Sized>(
        catalog: &mut C,
        classes: &Classes<'c>,
        pattern: &'q PathPattern,
    ) -> Result<Self, C::Error> {
        let mut end = |end: &TermPattern, place| {
            let constant = end.constant();
            constant
                .map(|constant| catalog.constant_type(constant, place))
                .transpose()
        };
        let constants = [
            end(&pattern.source, Place::Source(&pattern.path))?,
            end(&pattern.target, Place::Target(&pattern.path))?,
        ];
        let path = ResolvedPath::new(catalog, classes.graph, &pattern.tested_path())?;
        let label = pattern.label.as_ref();
        let mut other_variables = Vec::from_iter(label.map(|name| (name, Sort::Name.bit())));
        let named = pattern.named.iter();
        other_variables.extend(named.map(|named| (&named.variable, Sort::OtherLiteral.bit())));
        if let Some(record) = &pattern.record {
            let hops = &path.compiled.record_tests[0].hops;
            for property in &record.properties {
                if let Some(variable) = property.value.variable() {
                    other_variables.push((variable, catalog.property_sorts(hops, &property.name)?));
                }
            }
            other_variables.extend(
                record
                    .relationship
                    .iter()
                    .map(|it| (it, Sort::OtherLiteral.bit())),
            );
            other_variables.push((&record.identity, Sort::ANY));
        }
        let mut leaf = Leaf {
            pattern,
            path,
            constants,
            matches_itself: false,
            other_variables,
            instance: None,
            lacking: Default::default(),
        };
        leaf.instance = leaf.own_instance(catalog)?;
        leaf.matches_itself = leaf.would_match_itself(catalog, &leaf.path);
        Ok(leaf)
    }

    /// Whether `path`, between this leaf's ends, has a match at a constant that is no node.
    fn would_match_itself(
        &self,
        catalog: &(impl Catalog<'c> + ?Sized),
        path: &ResolvedPath,
    ) -> bool {
        let constant = match &self.constants {
            [Some(source), Some(target)] if source.identity == target.identity => source,
            [Some(only), None] | [None, Some(only)] => only,
            _ => return false,
        };
        !constant.is_node && catalog.matches_itself(&path.compiled, constant)
    }

    /// The classes of its ends if nothing else in the pattern is looked at.
    fn written_ends<'a>(&'a self, all: &'a Classes) -> [&'a ClassSet; 2] {
        self.constants.each_ref().map(|constant| match constant {
            Some(constant) => &constant.classes,
            None => &all.viable,
        })
    }

    /// Whether both ends are one variable.
    fn is_loop(&self) -> bool {
        self.pattern.source.variable().is_some() && self.pattern.source == self.pattern.target
    }
}

impl<'q, 'c> Resolved<'q, 'c> {
    fn new<C: Catalog<'c> + ?Sized>(catalog: &mut C, root: &'q Pattern) -> Result<Self, C::Error> {
        let classes = catalog.classes();
        let mut leaves = Vec::new();
        let mut leaf_numbers = HashMap::default();
        let mut values = HashMap::default();
        for pattern in root.with_nested() {
            for path in pattern.paths() {
                leaf_numbers.insert(std::ptr::from_ref(path), leaves.len());
                leaves.push(Leaf::new(catalog, &classes, path)?);
            }
            for constant in values_in(pattern) {
                let typed = catalog.constant_type(constant, Place::Value)?;
                values.insert(std::ptr::from_ref(constant), typed);
            }
        }
        Ok(Resolved {
            root,
            classes,
            leaves,
            leaf_numbers,
            values,
        })
    }

    fn leaf_number(&self, path: &PathPattern) -> usize {
        self.leaf_numbers[&std::ptr::from_ref(path)]
    }

    fn leaf(&self, path: &PathPattern) -> &Leaf<'q, 'c> {
        &self.leaves[self.leaf_number(path)]
    }

    fn value(&self, constant: &Constant) -> &ConstantType {
        &self.values[&std::ptr::from_ref(constant)]
    }
}

/// The constants in the expressions or the table of `pattern`'s own operator.
fn values_in(pattern: &Pattern) -> Vec<&Constant> {
    if let Operator::Values(table) = &pattern.operator
        && table.rows.len() <= TYPED_ROWS
    {
        return table.rows.iter().flatten().flatten().collect();
    }
    let parts = pattern
        .expressions()
        .into_iter()
        .flat_map(Expression::with_nested);
    parts
        .filter_map(|part| match part {
            Expression::Constant(constant) => Some(constant),
            _ => None,
        })
        .collect()
}

/// Asks `catalog` for every name in the paths of `pattern`, and types nothing. The catalog can then
/// tell which it did not find.
pub fn look_up_names<'c, C: Catalog<'c> + ?Sized>(
    catalog: &mut C,
    pattern: &Pattern,
) -> Result<(), C::Error> {
    let classes = catalog.classes();
    let mut paths = pattern.with_nested().into_iter().flat_map(Pattern::paths);
    paths.try_for_each(|path| Leaf::new(catalog, &classes, path).map(drop))
}

/// The paths that every solution of `pattern` matches, with the variables that it has.
pub(crate) fn required_paths(pattern: &Pattern) -> Vec<&PathPattern> {
    match &pattern.operator {
        Operator::Path(_) | Operator::Ordered(_) => pattern.paths().iter().collect(),
        Operator::LeftJoin { left, .. } | Operator::Minus { left, .. } => required_paths(left),
        Operator::Union(_) | Operator::Group { .. } | Operator::Project { .. } => Vec::new(),
        _ => pattern
            .inputs()
            .into_iter()
            .flat_map(required_paths)
            .collect(),
    }
}

impl<'q, 'c> TypedPattern<'q, 'c> {
    /// Types `pattern`, whose names `catalog` looks up.
    pub fn new<C: Catalog<'c> + ?Sized>(
        catalog: &mut C,
        pattern: &'q Pattern,
        precision: Precision,
    ) -> Result<Self, C::Error> {
        let mut resolved = Resolved::new(catalog, pattern)?;
        resolved.relate_instances(catalog)?;
        let found = Typer::run(&resolved, precision, &Domains::new());
        Ok(TypedPattern { resolved, found })
    }

    /// The classes that it was typed by.
    pub fn classes(&self) -> &Classes<'c> {
        &self.resolved.classes
    }

    /// The classes of the source and the target nodes of `path` that can matter to the answer.
    /// `None` if no match of it can.
    ///
    /// The answer stays the same if any matches between other classes are dropped, from any number
    /// of paths at once. Both sets are empty if only a term that is no node can match, as `nobody`
    /// does in `nobody knows* ?x`.
    pub fn ends(&self, path: &PathPattern) -> Option<&[ClassSet; 2]> {
        self.found.ends[self.resolved.leaf_number(path)].as_ref()
    }

    /// The variables of those solutions of `pattern` that can matter to the answer. `None` if none
    /// can, so that it may be replaced by no solutions.
    pub fn solutions(&self, pattern: &Pattern) -> Option<&Domains<'q>> {
        self.found.solutions.get(&std::ptr::from_ref(pattern))
    }

    /// Whether `pattern` has no [solutions](Self::solutions).
    pub fn is_empty(&self, pattern: &Pattern) -> bool {
        self.solutions(pattern).is_none()
    }

    /// The domain of `variable` in the [solutions](Self::solutions) of `pattern`. `None` if there
    /// are none, or none binds it.
    pub fn domain(&self, pattern: &Pattern, variable: &Variable) -> Option<&Domain> {
        self.solutions(pattern)?.get(variable)
    }

    /// Why the whole pattern has no solution, if the types show that.
    pub fn emptiness(&self) -> Option<&Emptiness<'q>> {
        self.found.emptiness.as_ref()
    }

    /// In a pattern that can have solutions, the parts that cannot.
    pub fn dead_parts(&self) -> &[DeadPart<'q>] {
        &self.found.dead_parts
    }

    /// The labels that the step at byte `offset` of the text can take. `None` if no path is there.
    pub fn labels_at(&self, offset: usize) -> Option<BTreeSet<u32>> {
        let mut labels = None;
        for (leaf, ends) in self.resolved.leaves.iter().zip(&self.found.ends) {
            let span = leaf.pattern.path.span;
            if !(span.start..span.end).contains(&offset) {
                continue;
            }
            let labels: &mut BTreeSet<u32> = labels.get_or_insert_default();
            let Some(ends) = ends else { continue };
            let typing = leaf.path.infer(Precision::Quick, ends.each_ref());
            let compiled = &leaf.path.compiled;
            for (number, automaton) in compiled.automata.iter().enumerate() {
                let typed = &typing.automata[number].positions;
                for ((position, typed), place) in automaton.positions.iter().zip(typed).zip(0..) {
                    if (position.span.start..position.span.end).contains(&offset) {
                        let hops = typed.hops.iter().flat_map(|hops| hops.iter());
                        let is_lacked = |hop| number == compiled.root() && leaf.lacks(place, hop);
                        labels.extend(hops.filter(|&&hop| !is_lacked(hop)).map(|hop| hop.label()));
                    }
                }
            }
        }
        labels
    }
}
