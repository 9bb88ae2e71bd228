//! What the typer needs to know of a graph, or of all the graphs that conform to a schema.

use wendb_query::Resolver;
use wendb_query::algebra::{Constant, Name, Path};
use wendb_query::automaton::{Compiled, Condition, Hop};
use wendb_value::{Sort, Sorts};

use crate::{ClassGraph, ClassSet, Normalised, Verdict};

/// Where a statement's types come from. A stored graph and a schema each have one.
///
/// A catalog is made for one statement, whose prefixes it knows. As a [`Resolver`] it numbers the
/// labels, constants and declared types in that statement's paths.
pub trait Catalog<'c>: Resolver {
    /// The classes, and the edges between them.
    fn classes(&self) -> Classes<'c>;

    /// What `constant` can be where it stands.
    fn constant_type(
        &mut self,
        constant: &Constant,
        place: Place,
    ) -> Result<ConstantType, Self::Error>;

    /// What the classes say of a [`Condition::Value`] or a [`Condition::Type`]. `None` for any
    /// other condition, which the typer decides by the class graph.
    fn verdict(&mut self, condition: &Condition) -> Result<Option<Verdict>, Self::Error>;

    /// If `hop` leads from nodes to their types, the classes that may and must have the type that
    /// is [constant](Resolver::constant) number `of`. `None` if the catalog does not know.
    fn instances(&self, _hop: Hop, _of: usize) -> Result<Option<Verdict>, Self::Error> {
        Ok(None)
    }

    /// Whether `hop` leads from nodes to their types, and the catalog knows which nodes have which.
    fn leads_to_types(&self, _hop: Hop) -> bool {
        false
    }

    /// The classes in which some node passes `test`. `None` if the catalog does not know.
    fn classes_of_instances(&self, _test: TypeTest) -> Result<Option<ClassSet>, Self::Error> {
        Ok(None)
    }

    /// Some of `hops` that no node has which passes `test`.
    fn lacked_by_instances(&self, _test: TypeTest, _hops: &[Hop]) -> Result<Vec<Hop>, Self::Error> {
        Ok(Vec::new())
    }

    /// Whether `path` relates `constant` to itself in a graph where it is no node.
    fn matches_itself(&self, path: &Compiled, constant: &ConstantType) -> bool;

    /// By [`Hop::index`], the classes in which some node may have several edges of that hop.
    fn multi_valued(&self) -> Result<Vec<ClassSet>, Self::Error>;

    /// The sorts of the values that the edges of `hops` have for `property`.
    fn property_sorts(&self, hops: &[Hop], property: &Name) -> Result<Sorts, Self::Error>;

    /// By class, the name of its type. Several classes may have one name.
    fn type_names(&self) -> Vec<String>;

    /// By label, how the statement would write it. One more label may stand for all the others.
    fn label_names(&self) -> Result<Vec<Name>, Self::Error>;

    /// `name` with its prefix expanded.
    fn whole_name(&self, name: &Name) -> String;

    /// The whole name of the label that a template means by `name`, which need not exist yet.
    fn template_label(&self, name: &Name) -> Result<String, Self::Error>;
}

/// That a node has a type, as `a River` or `a/subClassOf* Water` asks.
#[derive(Clone, Copy)]
pub struct TypeTest {
    /// From the node to its type.
    pub hop: Hop,
    /// The type, by its number as a [constant](Resolver::constant).
    pub of: usize,
    /// From a type to the one above it, if a type below will do.
    pub subtype: Option<Hop>,
}

/// The classes that a [`Catalog`] sorts nodes into.
#[derive(Clone)]
pub struct Classes<'c> {
    /// Which labels may, and which must, connect them.
    pub graph: &'c ClassGraph,
    /// Those that can have a node. A schema's normal form may have others.
    pub viable: ClassSet,
    /// By class, the sorts of its nodes.
    pub sorts: Vec<Sorts>,
    /// The schema whose alternatives they are. `None` for the classes of a stored graph.
    pub schema: Option<&'c Normalised<'c>>,
    /// Whether that schema limits values in a way that the classes do not show.
    pub has_enumerations: bool,
    /// Whether a particular graph gives names their meaning.
    pub has_graph: bool,
}

impl Classes<'_> {
    /// How many there are.
    pub fn len(&self) -> usize {
        self.graph.size()
    }

    /// Whether there are none, as in an empty graph.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The classes that can have a node of one of these sorts.
    pub fn with_sorts(&self, sorts: Sorts) -> ClassSet {
        match sorts {
            0 => self.graph.none(),
            Sort::ANY => self.viable.clone(),
            _ => {
                let fits = |class: &usize| self.sorts[*class] & sorts != 0;
                ClassSet::of(self.len(), self.viable.iter().filter(fits))
            }
        }
    }

    /// `classes` as a set with room for one more value, which stands for a term that is no node.
    pub(crate) fn widen(&self, classes: &ClassSet) -> ClassSet {
        ClassSet::of(self.len() + 1, classes.iter())
    }

    /// Whether `hop` leads to an attribute of an XML element.
    pub(crate) fn is_attribute(&self, hop: Hop) -> bool {
        self.schema
            .is_some_and(|normal| normal.schema.is_attribute(hop.label()))
    }
}

/// Where a constant stands, which decides what a bare word such as `7` or `knows` means.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    /// At the start of this path.
    Source(&'a Path),
    /// At the end of this path.
    Target(&'a Path),
    /// In a template.
    Template,
    /// In `VALUES` or in an expression, where it may stand for a label too.
    Value,
}

/// What a [`Catalog`] knows of a constant.
#[derive(Clone, Debug)]
pub struct ConstantType {
    /// Equal for the constants of one statement that are the same term.
    pub identity: usize,
    /// The classes that it can be in.
    pub classes: ClassSet,
    /// Whether it is known to be a node. If not, it may or may not be one.
    pub is_node: bool,
    /// The sorts that it can have. Without a graph, a bare `42` may be a name or a number.
    pub sorts: Sorts,
    /// Whether it is a string with no language.
    pub is_plain_string: bool,
    /// Whether only the same term is `=` to it. That is false of `1`, which equals `1.0`.
    pub equals_only_itself: bool,
    /// The sorts of the terms that can be less than, equal to or greater than it.
    pub comparable_sorts: Sorts,
}

/// For each class, the first class whose type has the same name.
pub fn namesakes(type_names: &[String]) -> Vec<usize> {
    let mut first = foldhash::HashMap::default();
    let classes = type_names.iter().enumerate();
    classes
        .map(|(class, name)| *first.entry(name).or_insert(class))
        .collect()
}
