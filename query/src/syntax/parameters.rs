//! Putting values in place of a statement's `$parameters`. They go into the tree, never into the
//! text, so a value cannot change what the statement says.

use crate::syntax::pattern::{Element, Expression, Form, Group, Piece, Triple};
use crate::syntax::tree::{Constant, End, Name, Path, PathKind, Query, Side, Test, TestKind};

/// A place where a parameter stands.
pub enum Slot<'a> {
    /// In place of a node.
    Node(&'a mut Constant),
    /// In place of a label.
    Label(&'a mut Name),
}

impl Name {
    /// The parameter's name, without `$`, if this is one.
    pub fn parameter(&self) -> Option<&str> {
        self.text.strip_prefix('$').filter(|_| !self.quoted)
    }
}

type Visit<'v, E> = dyn FnMut(Name, Slot) -> Result<(), E> + 'v;

impl Query {
    /// Visits each parameter with its place.
    pub fn for_each_parameter<E>(&mut self, visit: &mut Visit<E>) -> Result<(), E> {
        match self {
            Query::Path(statement) => {
                statement
                    .ends
                    .iter_mut()
                    .try_for_each(|(source, _)| end(source, visit))?;
                path(&mut statement.path, visit)?;
                statement
                    .ends
                    .iter_mut()
                    .try_for_each(|(_, target)| end(target, visit))
            }
            Query::Selection(selection) => {
                let pieces = if let Form::Construct(edges) = &mut selection.form {
                    edges.as_flattened_mut()
                } else {
                    &mut []
                };
                pieces.iter_mut().try_for_each(|piece| {
                    if let Piece::Given(given) = piece {
                        end(given, visit)
                    } else {
                        Ok(())
                    }
                })?;
                group(&mut selection.pattern, visit)?;
                selection
                    .order_by
                    .iter_mut()
                    .try_for_each(|(key, _)| expression(key, visit))
            }
        }
    }
}

impl crate::algebra::Query {
    /// Visits each parameter with its place.
    pub fn for_each_parameter<E>(&mut self, visit: &mut Visit<E>) -> Result<(), E> {
        use crate::algebra::Written;
        self.written().into_iter().try_for_each(|part| match part {
            Written::Label(Constant::Name(name)) => label(name, visit),
            Written::Constant(node) | Written::Label(node) => constant(node, visit),
            Written::Path(between) => path(between, visit),
        })
    }
}

fn group<E>(outer: &mut Group, visit: &mut Visit<E>) -> Result<(), E> {
    outer.0.iter_mut().try_for_each(|element| match element {
        Element::Triple(only) => triple(only, visit),
        Element::Ordered(triples) => triples.iter_mut().try_for_each(|each| triple(each, visit)),
        Element::Filter(condition) => expression(condition, visit),
        Element::Values(_, rows) => rows
            .iter_mut()
            .flatten()
            .flatten()
            .try_for_each(|value| constant(value, visit)),
        Element::Optional(inner) => group(inner, visit),
        Element::Union(groups) => groups.iter_mut().try_for_each(|inner| group(inner, visit)),
    })
}

fn triple<E>(
    Triple {
        ends: [source, target],
        path: between,
        ..
    }: &mut Triple,
    visit: &mut Visit<E>,
) -> Result<(), E> {
    end(source, visit)
        .and_then(|()| path(between, visit))
        .and_then(|()| end(target, visit))
}

fn expression<E>(outer: &mut Expression, visit: &mut Visit<E>) -> Result<(), E> {
    match outer {
        Expression::Term(term) => end(term, visit),
        Expression::Exists(inner) => group(inner, visit),
        Expression::Call(_, arguments, _) => arguments
            .iter_mut()
            .try_for_each(|argument| expression(argument, visit)),
    }
}

fn end<E>(end: &mut End, visit: &mut Visit<E>) -> Result<(), E> {
    if let End::Constant(node) = end {
        constant(node, visit)
    } else {
        Ok(())
    }
}

fn constant<E>(constant: &mut Constant, visit: &mut Visit<E>) -> Result<(), E> {
    match constant {
        Constant::Name(name) if name.parameter().is_some() => {
            visit(name.clone(), Slot::Node(constant))
        }
        _ => Ok(()),
    }
}

fn label<E>(name: &mut Name, visit: &mut Visit<E>) -> Result<(), E> {
    if name.parameter().is_some() {
        visit(name.clone(), Slot::Label(name))
    } else {
        Ok(())
    }
}

fn path<E>(outer: &mut Path, visit: &mut Visit<E>) -> Result<(), E> {
    match &mut outer.kind {
        PathKind::Any | PathKind::Identity => Ok(()),
        PathKind::Label(name) => label(name, visit),
        PathKind::AnyBut(members) => members
            .iter_mut()
            .try_for_each(|(name, _)| label(name, visit)),
        PathKind::Inverse(inner) | PathKind::Complement(inner) | PathKind::Repeat(inner, ..) => {
            path(inner, visit)
        }
        PathKind::Sequence(parts) | PathKind::Union(parts) => {
            parts.iter_mut().try_for_each(|part| path(part, visit))
        }
        PathKind::Intersection(left, right) | PathKind::Difference(left, right) => {
            path(left, visit).and_then(|()| path(right, visit))
        }
        PathKind::Test(inner) => test(inner, visit),
    }
}

fn test<E>(outer: &mut Test, visit: &mut Visit<E>) -> Result<(), E> {
    match &mut outer.kind {
        TestKind::Is(_) => Ok(()),
        TestKind::Exists(inner) => path(inner, visit),
        TestKind::Not(inner) => test(inner, visit),
        TestKind::And(parts) | TestKind::Or(parts) => {
            parts.iter_mut().try_for_each(|part| test(part, visit))
        }
        TestKind::Compare(left, _, right) => {
            [left, right].into_iter().try_for_each(|side| match side {
                Side::Here | Side::Constant(_) => Ok(()),
                Side::Path(inner) => path(inner, visit),
                Side::Parameter(value) => constant(value, visit),
            })
        }
    }
}
