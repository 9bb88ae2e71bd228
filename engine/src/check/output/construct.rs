//! Typing the template of a `CONSTRUCT`.

use std::collections::{BTreeMap, BTreeSet};

use wendb_query::automaton::Hop;
use wendb_query::syntax::pattern::{Form, Piece, Selection, Triple, distinct};
use wendb_query::syntax::tree::{Constant, End, Name, PathKind, Query};
use wendb_typing::ClassSet;
use wendb_typing::output::{Origin, Role};

use super::{Functions, OutputSchema, origin, origins};
use crate::catalog::names::{Names, Scope};
use crate::catalog::schema::vocabulary::written;
use crate::check::patterns;
use crate::check::patterns::UNBOUND;
use crate::check::world::{Basis, Spelled, Subject, World};
use crate::term::RDF_TYPE;
use crate::term::encoding::Sort;
use crate::term::prefixes::Prefixes;
use crate::{Error, Result, Term};

struct Typer<'a> {
    basis: Basis<'a>,
    world: &'a World<'a>,
    functions: Functions<'a>,
    text: &'a str,
    selection: &'a Selection,
    scope: Scope<'a>,
    /// Those of the source's classes, then those of terms that are not in the source, then those of new nodes.
    origins: Vec<Origin>,
    /// By what makes new nodes, their origin.
    makers: BTreeMap<(String, Option<usize>), usize>,
}

/// The origins that an edge's source and target can have together with a label, or with any.
type Shapes = BTreeSet<(usize, Option<String>, usize)>;

pub fn of_construct(basis: Basis, text: &str) -> Result<OutputSchema> {
    let not_construct = || {
        Error::input("only a `CONSTRUCT` has an output schema")
            .help("`wendb check` gives the types of rows")
    };
    let Query::Selection(selection) = crate::catalog::statement::parse(text)? else {
        return Err(not_construct());
    };
    let Form::Construct(edges) = &selection.form else {
        return Err(not_construct());
    };
    let ends = edges
        .iter()
        .flat_map(|[source, _, target]| [source, target]);
    let constants = ends
        .clone()
        .filter_map(|end| {
            if let Piece::Given(end) = end {
                end.constant()
            } else {
                None
            }
        })
        .collect();
    let subject = Subject {
        prefixes: &selection.prefixes,
        paths: selection
            .pattern
            .triples()
            .map(|triple| &triple.path)
            .collect(),
        constants,
    };
    World::with(basis, &subject, |world, labels| {
        let none = Prefixes::default();
        let scope = Scope {
            declared: &selection.prefixes,
            remembered: basis.graph().map_or(&none, |graph| &graph.prefixes),
        };
        let mut typer = Typer {
            basis,
            world,
            functions: Functions::new(basis, world)?,
            text,
            selection: &selection,
            scope,
            origins: origins(world),
            makers: BTreeMap::new(),
        };
        typer.add_origin("Name", Sort::Name.bit() | Sort::Blank.bit());
        typer.add_origin(
            "Value",
            Sort::ALL.into_iter().map(Sort::bit).sum::<u32>()
                - Sort::Name.bit()
                - Sort::Blank.bit(),
        );
        for end in ends {
            if let Some(maker) = typer
                .maker(end)
                .filter(|maker| !typer.makers.contains_key(maker))
            {
                let (name, sort) = match end {
                    Piece::Skolem(name, _) => (name.text.as_str(), Sort::Name),
                    _ => ("Blank", Sort::Blank),
                };
                typer.makers.insert(maker, typer.origins.len());
                typer.add_origin(name, sort.bit());
            }
        }
        let shapes = edges
            .iter()
            .map(|edge| typer.shapes(edge))
            .collect::<Result<Vec<_>>>()?;
        let names: Vec<_> = BTreeSet::from_iter(
            shapes
                .iter()
                .flatten()
                .filter_map(|(_, label, _)| label.clone()),
        )
        .into_iter()
        .collect();
        let roles = typer.roles(edges, &shapes, &names, labels);
        OutputSchema::new(typer.origins, names, &roles, basis)
    })
}

fn is_same(a: &Piece, b: &Piece) -> bool {
    match (a, b) {
        (Piece::Skolem(f, own), Piece::Skolem(g, others)) => {
            f.to_string() == g.to_string() && own == others
        }
        (Piece::Given(a), Piece::Given(b)) => a.to_string() == b.to_string(),
        _ => a == b,
    }
}

impl Typer<'_> {
    fn add_origin(&mut self, name: &str, sorts: u32) {
        let mut names = (1..).map(|number| {
            if number == 1 {
                name.to_owned()
            } else {
                format!("{name}{number}")
            }
        });
        let free = names
            .find(|name| self.origins.iter().all(|known| known.name.text != *name))
            .unwrap_or_default();
        self.origins.push(origin(&free, sorts));
    }

    /// A function and its number of arguments, or a blank node.
    fn maker(&self, piece: &Piece) -> Option<(String, Option<usize>)> {
        match piece {
            Piece::Skolem(name, arguments) => Some((
                self.scope.expand(name).unwrap_or_else(|| name.text.clone()),
                Some(arguments.len()),
            )),
            Piece::Blank(name) => Some((name.clone(), None)),
            Piece::Given(_) => None,
        }
    }

    /// The origins of a term of which nothing is known but, perhaps, its type's name.
    fn named(&self, name: &str) -> Vec<usize> {
        let namesakes = self.world.namesakes();
        match self.world.names.iter().position(|known| known == name) {
            Some(class) => vec![class],
            None if name == UNBOUND => Vec::new(),
            None => self
                .world
                .viable
                .iter()
                .map(|class| namesakes[class])
                .chain(namesakes.len()..self.origins.len())
                .collect(),
        }
    }

    fn of_constant(&self, constant: &Constant) -> Vec<usize> {
        let ((bound, classes), namesakes) = (self.world.constant(constant), self.world.namesakes());
        let is_absent = self.basis.graph().is_some() && bound.node.is_none();
        let (kept, size) = (
            classes
                .iter()
                .filter(|_| !is_absent)
                .map(|class| namesakes[class]),
            namesakes.len(),
        );
        // Without a graph, a bare `42` may be a name or a number. And a name may be spelled like a new node's.
        let others = [
            matches!(constant, Constant::Name(_)),
            matches!(bound.term, Term::Literal(_)),
        ]
        .into_iter()
        .zip(size..)
        .filter(|&(can_be, _)| can_be && bound.node.is_none());
        kept.chain(others.map(|(_, origin)| origin))
            .chain(
                self.makers
                    .values()
                    .copied()
                    .filter(|_| bound.term.text().ends_with(')')),
            )
            .collect()
    }

    /// The whole name of the label that the template writes so. Without a graph, a bare name is taken as it is.
    fn label(&self, name: &Name) -> Result<String> {
        match self.basis.graph() {
            Some(graph) => Names::new(graph, &self.selection.prefixes).label_to_write(name),
            None if name.text == "a" && !name.quoted => Ok(RDF_TYPE.to_owned()),
            None => Ok(self.scope.expand(name).unwrap_or_else(|| name.text.clone())),
        }
    }

    fn shapes(&self, edge: &[Piece; 3]) -> Result<Shapes> {
        let variables = distinct(edge.iter().flat_map(Piece::variables));
        let rows = Selection {
            prefixes: self.selection.prefixes.clone(),
            form: Form::Select(variables.iter().map(|&name| name.to_owned()).collect()),
            pattern: self.selection.pattern.clone(),
            ..Selection::default()
        };
        let is_label = |name: &str| {
            self.selection
                .pattern
                .with_nested()
                .iter()
                .flat_map(|group| group.triples())
                .any(|triple| triple.label.as_deref() == Some(name))
        };
        let mut shapes = Shapes::new();
        for row in patterns::check(self.basis, self.text, &rows, &[])?
            .types
            .into_iter()
            .filter(|row| !row.iter().any(|name| name == UNBOUND))
        {
            let value = |name: &str| {
                variables
                    .iter()
                    .zip(&row)
                    .find(|(own, _)| **own == name)
                    .map_or("", |(_, value)| value.as_str())
            };
            let [sources, targets] = [&edge[0], &edge[2]].map(|end| match end {
                Piece::Given(End::Variable(name)) => {
                    self.named(if is_label(name) { "" } else { value(name) })
                }
                Piece::Given(End::Constant(constant)) => self.of_constant(constant),
                made => self
                    .maker(made)
                    .map(|maker| self.makers[&maker])
                    .into_iter()
                    .collect(),
            });
            let label = match &edge[1] {
                Piece::Given(End::Constant(Constant::Name(name))) => Some(self.label(name)?),
                Piece::Given(End::Variable(name))
                    if is_label(name)
                        && !value(name).starts_with('(')
                        && self.basis.graph().is_some()
                        && !self.is_node(name) =>
                {
                    Some(self.label(&written(value(name)))?)
                }
                _ => None,
            };
            // A literal is the source of no edge.
            for &source in sources
                .iter()
                .filter(|&&source| self.origins[source].can_be[..2].contains(&true))
            {
                shapes.extend(
                    targets
                        .iter()
                        .map(|&target| (source, label.clone(), target)),
                );
            }
        }
        Ok(shapes)
    }

    fn is_node(&self, name: &str) -> bool {
        self.selection
            .pattern
            .with_nested()
            .iter()
            .flat_map(|group| group.triples())
            .flat_map(|triple| &triple.ends)
            .any(|end| end.variable() == Some(name))
    }

    /// The variables that tell one node of `piece` from another.
    fn key<'p>(&'p self, piece: &'p Piece) -> Vec<&'p str> {
        if let Piece::Blank(_) = piece {
            self.selection.pattern.possible()
        } else {
            piece.variables()
        }
    }

    /// The classes that each path of the pattern allows at `end`; `None` if it has no such path.
    fn classes(&self, end: &End) -> Option<ClassSet> {
        let triples = self.selection.pattern.triples().enumerate();
        let places = triples.flat_map(|(number, triple)| {
            (0..2)
                .filter(move |&side| triple.ends[side] == *end)
                .map(move |side| (number, side))
        });
        let allowed = places.map(|(number, side)| {
            let typing = self.world.infer(number, [&self.world.viable; 2]);
            [&typing.root().starts, &typing.root().ends][side].clone()
        });
        allowed.reduce(|all, more| all.and(&more))
    }

    /// Whether the node of `from` leaves only one for `to`, by the paths that have at most one end.
    fn determines(&self, from: &Piece, to: &Piece, labels: &mut Spelled) -> bool {
        let (mut known, triples): (_, Vec<&Triple>) =
            (self.key(from), self.selection.pattern.triples().collect());
        let mut grown = true;
        while std::mem::take(&mut grown) {
            for (triple, side) in triples.iter().flat_map(|triple| [(triple, 0), (triple, 1)]) {
                if let Some(far) = triple.ends[1 - side]
                    .variable()
                    .filter(|far| !known.contains(far))
                    && triple.ends[side]
                        .variable()
                        .is_none_or(|near| known.contains(&near))
                    && self
                        .classes(&triple.ends[side])
                        .and_then(|from| {
                            self.functions.image(labels, &triple.path, side == 1, from)
                        })
                        .is_some()
                {
                    known.push(far);
                    grown = true;
                }
            }
        }
        self.key(to).iter().all(|name| known.contains(name))
    }

    /// Whether every solution that makes `given` makes `edge` too.
    fn comes_with(&self, edge: &[Piece; 3], given: &[Piece; 3]) -> bool {
        let bound = [
            self.selection.pattern.certain(),
            given.iter().flat_map(Piece::variables).collect(),
        ]
        .concat();
        let has_edges = |end: &End| {
            self.selection.pattern.triples().any(|triple| {
                triple.ends[0] == *end
                    && matches!(triple.path.kind, PathKind::Label(_) | PathKind::Any)
            })
        };
        let is_no_literal = match &edge[0] {
            source if is_same(source, &given[0]) => true,
            Piece::Given(End::Constant(constant)) => {
                !matches!(self.world.constant(constant).0.term, Term::Literal(_))
            }
            Piece::Given(variable) => {
                // A path of length zero can lead a variable to a constant that has no class.
                let is_in_graph = self
                    .selection
                    .pattern
                    .triples()
                    .flat_map(|triple| &triple.ends)
                    .all(|end| end.variable().is_some());
                let namesakes = self.world.namesakes();
                has_edges(variable)
                    || (is_in_graph
                        && self.classes(variable).is_some_and(|classes| {
                            classes
                                .iter()
                                .all(|class| !self.origins[namesakes[class]].can_be[2])
                        }))
            }
            _ => true,
        };
        is_no_literal
            && edge
                .iter()
                .flat_map(Piece::variables)
                .all(|name| bound.contains(&name))
    }

    fn roles(
        &self,
        edges: &[[Piece; 3]],
        shapes: &[Shapes],
        names: &[String],
        labels: &mut Spelled,
    ) -> Vec<Role> {
        let hop = |label: &Option<String>, side: usize| {
            Hop::new(
                label
                    .as_ref()
                    .and_then(|label| names.binary_search(label).ok())
                    .unwrap_or(names.len()) as u32,
                side == 1,
            )
        };
        let mut roles = Vec::new();
        for ((edge, own), side) in edges
            .iter()
            .zip(shapes)
            .flat_map(|edge| [(edge, 0), (edge, 1)])
        {
            let (here, mut implied) = (&edge[2 * side], BTreeSet::new());
            for (other, shapes) in edges.iter().zip(shapes).filter(|(other, _)| {
                matches!(other[1], Piece::Given(End::Constant(_))) && self.comes_with(other, edge)
            }) {
                let sides = (0..2).filter(|side| is_same(here, &other[2 * side]));
                implied.extend(sides.filter_map(|side| Some(hop(&shapes.first()?.1, side))));
            }
            let (single, mut found) = (
                self.determines(here, &edge[2 - 2 * side], labels),
                BTreeMap::<_, BTreeSet<_>>::new(),
            );
            for (source, label, target) in own {
                found
                    .entry(([*source, *target][side], hop(label, side)))
                    .or_default()
                    .insert([*target, *source][side]);
            }
            roles.extend(found.into_iter().map(|((origin, hop), others)| Role {
                origin,
                hop,
                others,
                single,
                implies: implied.iter().copied().chain([hop]).collect(),
            }));
        }
        roles
    }
}
