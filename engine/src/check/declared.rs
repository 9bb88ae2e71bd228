//! A schema as the typer's catalog. Its classes are the alternatives of its types, so what the
//! typer finds with them holds for every graph that conforms.

use wendb_query::algebra::{Constant, Context, Name, Path, RecordTest};
use wendb_query::automaton::{Compiled, Condition, Hop};
use wendb_query::{Operand, Resolver};
use wendb_typing::{
    Catalog, ClassGraph, ClassSet, Classes, ConstantType, Normalised, Place, Verdict,
};
use wendb_value::prefixes::{Prefixes, local_name};
use wendb_value::xsd::RDF_TYPE;
use wendb_value::{Sort, Sorts};

use super::basis::{Constants, WarningCatalog};
use super::stored::{avoid_hidden_prefixes, readings};
use crate::catalog::absent::matches_itself;
use crate::catalog::facts::value_verdict;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Bound, Names, Scope, find_type};
use crate::catalog::schema::Schema;
use crate::catalog::schema::vocabulary::Vocabulary;
use crate::catalog::warnings::{Nearest, SuspectName};
use crate::{Diagnostic, Error, Result, Term};

/// Lends `use_it` the catalog of `schema` for a statement with these `paths`. If there is a
/// `graph`, names mean what they do in it.
pub fn with_schema<T>(
    schema: &Schema,
    graph: Option<&Graph>,
    context: &Context,
    paths: &[&Path],
    use_it: impl for<'c> FnOnce(&mut dyn WarningCatalog<'c>) -> Result<T>,
) -> Result<T> {
    // By itself, a schema lends its prefixes to the statement.
    let mut prefixes = if graph.is_some() {
        Vec::new()
    } else {
        schema.model().prefixes.clone()
    };
    prefixes.extend_from_slice(&context.prefixes);
    let no_prefixes = Prefixes::default();
    let (vocabulary, label_numbers) = Vocabulary::new(schema, graph)?;
    let mut names = SchemaNames {
        schema,
        known_labels: vocabulary.spellings.len(),
        vocabulary,
        scope: Scope {
            declared: &prefixes,
            remembered: graph.map_or(&no_prefixes, |graph| &graph.prefixes),
        },
        stored: graph.map(|graph| Names::new(graph, &prefixes)),
        compared: Vec::new(),
        unknown_labels: Vec::new(),
    };
    // The class graph needs every label, also those that only the statement has.
    for path in paths {
        wendb_query::lower(path, false, &mut names)?;
    }

    let model = names.vocabulary.bind(schema, &label_numbers).plain();
    let normalised = Normalised::new(&model);
    let (class_graph, viable) = normalised.class_graph(names.label_count());
    let types = normalised.types();
    let classes = Classes {
        graph: &class_graph,
        viable,
        sorts: sorts_of_classes(&model, &types, &class_graph, names.label_count()),
        schema: Some(&normalised),
        has_enumerations: schema.model().helpers > 0,
        has_graph: graph.is_some(),
    };
    use_it(&mut SchemaCatalog {
        names,
        graph,
        context,
        model: &model,
        normalised: &normalised,
        types,
        classes,
        constants: Constants::default(),
        absent_ends: Vec::new(),
    })
}

/// The sorts of term that each class can hold. A literal has no outgoing edges.
fn sorts_of_classes(
    model: &wendb_typing::Schema,
    types: &[usize],
    classes: &ClassGraph,
    label_count: u32,
) -> Vec<Sorts> {
    let forward: Vec<_> = (0..label_count)
        .map(|label| Hop::new(label, false))
        .collect();
    let with_edges = classes.forced_into(&forward, classes.all());
    let sorts = types.iter().enumerate().map(|(class, &of)| {
        let fits = |sort: &Sort| match (model.types[of].value, wendb_typing::ValueKind::of(*sort)) {
            (Some(wanted), kind) => kind.is_some_and(|kind| wanted.includes(kind)),
            (None, kind) => kind.is_none() || !with_edges.contains(class),
        };
        Sort::ALL.into_iter().filter(fits).map(Sort::bit).sum()
    });
    sorts.collect()
}

/// Looks up a statement's names in a schema, and in a graph if there is one.
struct SchemaNames<'a> {
    schema: &'a Schema,
    vocabulary: Vocabulary<'a>,
    /// How many of the vocabulary's labels are the schema's or the graph's.
    known_labels: usize,
    scope: Scope<'a>,
    stored: Option<Names<'a>>,
    /// The constants in the tests of paths.
    compared: Vec<Bound>,
    /// The labels that neither the schema nor the graph has.
    unknown_labels: Vec<Name>,
}

impl SchemaNames<'_> {
    fn find_node(&self, constant: &Constant) -> Result<Bound> {
        match &self.stored {
            Some(names) => names.find_node(constant),
            None => Ok(Bound {
                term: self.scope.term(constant)?,
                node: None,
            }),
        }
    }
}

impl Resolver for SchemaNames<'_> {
    type Error = Error;

    /// The last stands for every label that is not named.
    fn label_count(&self) -> u32 {
        self.vocabulary.spellings.len() as u32 + 1
    }

    fn label(&mut self, name: &Name) -> Result<Option<u32>> {
        if let Some(label) = self.vocabulary.find(self.scope, name)? {
            return Ok(Some(label));
        }
        self.unknown_labels.push(name.clone());
        Ok(Some(self.vocabulary.add(self.scope, name)))
    }

    fn constant(&mut self, constant: &Constant) -> Result<usize> {
        self.compared.push(self.find_node(constant)?);
        Ok(self.compared.len() - 1)
    }

    fn node_type(&mut self, name: &Name) -> Result<usize> {
        find_type(self.schema, self.scope, name)
    }

    fn operand(&mut self, name: &Name, here: bool) -> Result<Operand> {
        if let Some(names) = &mut self.stored {
            return names.operand(name, here);
        }
        Ok(match self.vocabulary.find(self.scope, name)? {
            Some(_) => Operand::Label,
            None => Operand::Constant,
        })
    }
}

struct SchemaCatalog<'c> {
    names: SchemaNames<'c>,
    graph: Option<&'c Graph>,
    context: &'c Context,
    /// The schema in plain form, over the vocabulary's label numbers.
    model: &'c wendb_typing::Schema,
    normalised: &'c Normalised<'c>,
    /// By class, the type that it is an alternative of.
    types: Vec<usize>,
    classes: Classes<'c>,
    constants: Constants,
    /// The ends of paths that are not in the graph.
    absent_ends: Vec<Constant>,
}

impl SchemaCatalog<'_> {
    /// For a node of the graph, the classes of the types that it has. For any other term, all
    /// those that can hold a term of its sort.
    fn classes_of(&self, constant: &Bound) -> Result<ClassSet> {
        let by_sort = self.classes.with_sorts(constant.term.parts().sort().bit());
        let (Some(graph), Some(node)) = (self.graph, constant.node) else {
            return Ok(by_sort);
        };
        let mut classes = self.classes.graph.none();
        for class in self.classes.viable.iter() {
            // A type that was made up for a nested shape has another number in the stored typing.
            let is_declared = self.types[class] < self.names.schema.model().declared().len();
            let is_member = if is_declared {
                graph.members(self.types[class])?.contains(node)
            } else {
                by_sort.contains(class)
            };
            if is_member {
                classes.insert(class);
            }
        }
        Ok(classes)
    }
}

/// The name that is spelled like `literal`. In a graph that has such a node, a bare `42` means
/// that.
fn as_name(literal: &Term) -> Bound {
    Bound {
        term: Term::name(literal.text()),
        node: None,
    }
}

impl Resolver for SchemaCatalog<'_> {
    type Error = Error;

    fn label_count(&self) -> u32 {
        self.names.label_count()
    }

    fn label(&mut self, name: &Name) -> Result<Option<u32>> {
        self.names.label(name)
    }

    fn constant(&mut self, constant: &Constant) -> Result<usize> {
        self.names.constant(constant)
    }

    fn node_type(&mut self, name: &Name) -> Result<usize> {
        self.names.node_type(name)
    }

    fn operand(&mut self, name: &Name, here: bool) -> Result<Operand> {
        self.names.operand(name, here)
    }

    /// A schema says nothing of properties, so they are those of the graph, if there is one.
    fn narrow_by_test(&mut self, test: &RecordTest, hops: &mut Vec<Hop>) -> Result<Option<String>> {
        let stored = self.names.stored.as_mut();
        stored.map_or(Ok(None), |names| names.narrow_by_test(test, hops))
    }
}

impl<'c> Catalog<'c> for SchemaCatalog<'c> {
    fn classes(&self) -> Classes<'c> {
        self.classes.clone()
    }

    fn constant_type(&mut self, constant: &Constant, place: Place) -> Result<ConstantType> {
        let mut readings = match (&mut self.names.stored, self.graph) {
            (Some(names), Some(graph)) => readings(names, graph, constant, place)?,
            _ => vec![self.names.find_node(constant)?],
        };
        if readings[0].node.is_none() {
            if self.graph.is_some() && matches!(place, Place::Source(_) | Place::Target(_)) {
                self.absent_ends.push(constant.clone());
            }
            if let Constant::NameOrLiteral(..) = constant {
                readings.push(as_name(&readings[0].term));
            }
        }
        let mut constants = std::mem::take(&mut self.constants);
        let typed = constants.type_of(&readings, |bound| self.classes_of(bound));
        self.constants = constants;
        typed
    }

    fn verdict(&mut self, condition: &Condition) -> Result<Option<Verdict>> {
        Ok(match *condition {
            Condition::Value(comparison, constant) => {
                let constant = &self.names.compared[constant];
                let own_classes = self.classes_of(constant)?;
                Some(value_verdict(
                    self.classes.graph,
                    &self.classes.sorts,
                    comparison,
                    &constant.term,
                    &own_classes,
                ))
            }
            Condition::Type(number) => {
                let (must, may) = self.normalised.classes_of(number);
                Some(Verdict { may, must })
            }
            _ => None,
        })
    }

    fn matches_itself(&self, path: &Compiled, constant: &ConstantType) -> bool {
        matches_itself(path, &self.names.compared, self.constants.term(constant))
    }

    fn multi_valued(&self) -> Result<Vec<ClassSet>> {
        let hops = (0..self.label_count())
            .flat_map(|label| [Hop::new(label, false), Hop::new(label, true)]);
        let classes_with_several = |hop: Hop| {
            let allows_several = |&class: &usize| {
                let side =
                    &self.model.types[self.types[class]].sides[usize::from(hop.is_backward())];
                side.as_ref()
                    .is_none_or(|content| content.count(hop.label()).max > 1)
            };
            ClassSet::of(
                self.classes.len(),
                self.classes.graph.domain(hop).iter().filter(allows_several),
            )
        };
        Ok(hops.map(classes_with_several).collect())
    }

    fn property_sorts(&self, hops: &[Hop], property: &Name) -> Result<Sorts> {
        let stored = self.names.stored.as_ref();
        let sorts = stored.map_or(Ok(0), |names| names.properties(hops).sorts(property))?;
        Ok(if sorts == 0 { Sort::ANY } else { sorts })
    }

    fn type_names(&self) -> Vec<String> {
        self.types
            .iter()
            .map(|&of| self.model.type_name(of).to_owned())
            .collect()
    }

    fn label_names(&self) -> Result<Vec<Name>> {
        let mut names = self.names.vocabulary.spellings.clone();
        if let Some(graph) = self.graph {
            avoid_hidden_prefixes(&mut names, graph, self.context);
        }
        Ok(names)
    }

    fn whole_name(&self, name: &Name) -> String {
        let scope = Scope {
            declared: &self.context.prefixes,
            ..self.names.scope
        };
        scope.expand(name).unwrap_or_else(|| name.text.clone())
    }

    /// Without a graph, a bare name is taken as it is.
    fn template_label(&self, name: &Name) -> Result<String> {
        match &self.names.stored {
            Some(names) => names.label_to_write(name),
            None if name.text == "a" && !name.quoted => Ok(RDF_TYPE.to_owned()),
            None => Ok(self.whole_name(name)),
        }
    }
}

impl<'c> WarningCatalog<'c> for SchemaCatalog<'c> {
    fn warnings(&self) -> Result<Vec<Diagnostic>> {
        let mut warnings = Vec::new();
        for constant in &self.absent_ends {
            let warning = Diagnostic::new(format_args!("`{constant}` is not in the graph"));
            warnings.push(warning.at(constant.span()));
        }
        for suspect in self.names.stored.iter().flat_map(|names| &names.suspects) {
            if let SuspectName::Property(warning) = suspect {
                warnings.push((**warning).clone());
            }
        }
        for name in &self.names.unknown_labels {
            let mut nearest = Nearest::new(local_name(&name.text));
            for label in &self.names.vocabulary.spellings[..self.names.known_labels] {
                nearest.offer(local_name(&label.text), || label.to_string());
            }
            let warning = Diagnostic::new(format_args!("the schema has no label `{name}`"));
            warnings.push(warning.at(name.span).with_help(nearest.suggestion()));
        }
        Ok(warnings)
    }
}
