//! Putting values in place of a statement's `$parameters`. They go into the tree, never into the
//! text, so a value cannot change what the statement says.

use super::{Constant, Name, Path, PathKind, Query, RowCount, Side, Test, TestKind, Written};

/// A place where a parameter stands.
pub enum Slot<'a> {
    /// In place of a node.
    Node(&'a mut Constant),
    /// In place of a label or a property.
    Label(&'a mut Name),
    /// After `LIMIT` or `OFFSET`.
    Rows(&'a mut RowCount),
}

type Visit<'v, E> = dyn FnMut(Name, Slot) -> Result<(), E> + 'v;

impl Query {
    /// Visits each parameter with its place.
    pub fn for_each_parameter<E>(&mut self, visit: &mut Visit<E>) -> Result<(), E> {
        self.written().into_iter().try_for_each(|part| match part {
            Written::Label(Constant::Name(name)) | Written::Property(name) => label(name, visit),
            Written::Constant(node) | Written::Label(node) => constant(node, visit),
            Written::Path(between) => path(between, visit),
            Written::Rows(rows) => match rows {
                RowCount::Parameter(name) => visit(name.clone(), Slot::Rows(rows)),
                RowCount::Given(_) => Ok(()),
            },
        })
    }
}

fn constant<E>(constant: &mut Constant, visit: &mut Visit<E>) -> Result<(), E> {
    match constant {
        Constant::Parameter(name) => visit(name.clone(), Slot::Node(constant)),
        _ => constant
            .items_mut()
            .try_for_each(|item| self::constant(item, visit)),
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
        PathKind::Tested(step, test) => {
            path(step, visit)?;
            test.leaves_mut()
                .into_iter()
                .try_for_each(|(property, value)| {
                    label(property, visit)?;
                    value.map_or(Ok(()), |value| constant(value, visit))
                })
        }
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
