//! Filling in the template of a `CONSTRUCT`.

use std::sync::Arc;

use wendb_query::syntax::pattern::Piece;
use wendb_query::syntax::tree::{Constant, End};

use super::Join;
use super::compile::Compiler;
use super::row_set::RowSet;
use crate::catalog::names::Bound;
use crate::term::encoding::Parts;
use crate::term::spelling::push_portable;
use crate::traverse::{Batch, Control, UNBOUND};
use crate::{Result, Term};

/// In an edge, the first of the two numbers for an end that is a cell. Others are a maker's number.
const CELL: u32 = u32::MAX;

enum Filling {
    Constant(u32),
    Variable(usize),
    Made(usize, Vec<usize>),
}

/// What makes a new node for each list of arguments.
#[derive(PartialEq)]
struct Maker {
    name: String,
    arity: usize,
    is_blank: bool,
}

pub struct Template {
    edges: Vec<[Filling; 3]>,
    makers: Vec<Maker>,
}

impl Template {
    /// `wanted` are the variables of a solution.
    pub fn new(compiler: &mut Compiler, edges: &[[Piece; 3]], wanted: &[&str]) -> Result<Template> {
        let (mut makers, mut fillings) = (Vec::new(), Vec::new());
        let place = |name: &str| {
            wanted
                .iter()
                .position(|&other| other == name)
                .expect("a template's variables are wanted")
        };
        for (index, piece) in edges.iter().flatten().enumerate() {
            let mut made = |maker: Maker, arguments| {
                let number = makers
                    .iter()
                    .position(|other| *other == maker)
                    .unwrap_or(makers.len());
                makers.extend((number == makers.len()).then_some(maker));
                Filling::Made(number, arguments)
            };
            fillings.push(match piece {
                Piece::Given(End::Variable(name)) => Filling::Variable(place(name)),
                Piece::Given(End::Constant(Constant::Name(label))) if index % 3 == 1 => {
                    let name = compiler.names.label_to_write(label)?;
                    Filling::Constant(compiler.cells.of(Bound {
                        node: compiler.graph.store.node(name.as_bytes())?,
                        term: Term::Name(name),
                    }))
                }
                Piece::Given(End::Constant(constant)) => {
                    Filling::Constant(compiler.cells.of(compiler.names.find_node(constant)?))
                }
                Piece::Blank(name) => made(
                    Maker {
                        name: name.clone(),
                        arity: wanted.len(),
                        is_blank: true,
                    },
                    (0..wanted.len()).collect(),
                ),
                Piece::Skolem(function, arguments) => {
                    // The nodes must be new, also in a graph that the same statement made.
                    let mut name = compiler
                        .names
                        .find_node(&Constant::Name(function.clone()))?
                        .term
                        .text()
                        .to_owned();
                    while compiler
                        .graph
                        .has_term_from(format!("{name}(").as_bytes())?
                    {
                        name.push('\'');
                    }
                    made(
                        Maker {
                            name,
                            arity: arguments.len(),
                            is_blank: false,
                        },
                        arguments.iter().map(|name| place(name)).collect(),
                    )
                }
            });
        }
        let mut fillings = fillings.into_iter();
        Ok(Template {
            edges: std::iter::from_fn(|| {
                Some([fillings.next()?, fillings.next()?, fillings.next()?])
            })
            .collect(),
            makers,
        })
    }
}

/// Makes the distinct edges of one run.
pub struct Builder<'a> {
    template: &'a Template,
    join: &'a Join,
    made: Vec<RowSet>,
    edges: RowSet,
}

impl<'a> Builder<'a> {
    pub fn new(template: &'a Template, join: &'a Join, control: &Arc<Control>) -> Result<Self> {
        let made = template
            .makers
            .iter()
            .map(|maker| RowSet::new(maker.arity, control))
            .collect::<Result<_>>()?;
        Ok(Builder {
            template,
            join,
            made,
            edges: RowSet::new(6, control)?,
        })
    }

    /// The new edges for `solutions`. As in SPARQL, there is none with an unbound end, a literal for its
    /// source, or a label that is no name.
    pub fn build<'r>(&mut self, solutions: impl Iterator<Item = &'r [u32]>) -> Result<Batch> {
        let (cells, terms) = (&self.join.cells, self.join.graph.store.terms()?);
        let (mut batch, mut others) = (Vec::new(), Vec::clone(&cells.others));
        for (solution, fillings) in solutions
            .flat_map(|solution| self.template.edges.iter().map(move |edge| (solution, edge)))
        {
            let mut edge = [[CELL, UNBOUND]; 3];
            for (end, filling) in edge.iter_mut().zip(fillings) {
                match filling {
                    Filling::Constant(cell) => end[1] = *cell,
                    Filling::Variable(place) => end[1] = solution[*place],
                    Filling::Made(maker, places) => {
                        let arguments: Vec<_> =
                            places.iter().map(|&place| solution[place]).collect();
                        if self.template.makers[*maker].is_blank || !arguments.contains(&UNBOUND) {
                            *end = [
                                *maker as u32,
                                self.made[*maker].insert(&arguments)?.0 as u32,
                            ];
                        }
                    }
                }
            }
            let is_whole = edge.iter().all(|end| end[1] != UNBOUND)
                && matches!(cells.parts(&terms, edge[1][1])?, Some(Parts::Name(_)))
                && (edge[0][0] != CELL
                    || matches!(
                        cells.parts(&terms, edge[0][1])?,
                        Some(Parts::Name(_) | Parts::Blank(_))
                    ));
            if !is_whole || !self.edges.insert(edge.as_flattened())?.1 {
                continue;
            }
            for [maker, number] in edge {
                let Some(Maker { name, is_blank, .. }) = self.template.makers.get(maker as usize)
                else {
                    batch.push(number);
                    continue;
                };
                let mut text = format!("{name}(");
                for (&cell, place) in self.made[maker as usize]
                    .row(number as usize)
                    .iter()
                    .zip(0..)
                    .filter(|_| !is_blank)
                {
                    text.push_str(if place > 0 { "," } else { "" });
                    cells
                        .parts(&terms, cell)?
                        .into_iter()
                        .for_each(|argument| push_portable(&mut text, argument));
                }
                batch.push(cells.nodes + others.len() as u32);
                others.push(if *is_blank {
                    Term::Blank(format!("c{maker}-{number}"))
                } else {
                    Term::Name(text + ")")
                });
            }
        }
        Ok(Batch {
            cells: batch,
            terms: Arc::new(others),
        })
    }
}
