//! Changing the spans and names all through a path.

use wendb_value::Span;

use crate::algebra::{Constant, Name, Path, PathKind, Side, Suffix, Test, TestKind};

/// What a path is made of, apart from its operators.
pub enum Leaf<'a> {
    /// The place of any part.
    Span(&'a mut Span),
    /// A label, a node, a datatype or a type.
    Name(&'a mut Name),
}

type Visit<'a> = &'a mut dyn FnMut(Leaf);

fn name(name: &mut Name, visit: Visit) {
    visit(Leaf::Span(&mut name.span));
    visit(Leaf::Name(name));
}

impl Path {
    /// Visits every span and name in it.
    pub fn for_each_leaf(&mut self, visit: Visit) {
        visit(Leaf::Span(&mut self.span));
        match &mut self.kind {
            PathKind::Label(label) => name(label, visit),
            PathKind::AnyBut(members) => {
                members.iter_mut().for_each(|(label, _)| name(label, visit))
            }
            PathKind::Any | PathKind::Identity => {}
            PathKind::Tested(step, test) => {
                step.for_each_leaf(visit);
                for (property, value) in test.leaves_mut() {
                    name(property, visit);
                    if let Some(value) = value {
                        constant(value, visit);
                    }
                }
            }
            PathKind::Inverse(inner)
            | PathKind::Complement(inner)
            | PathKind::Repeat(inner, ..) => inner.for_each_leaf(visit),
            PathKind::Sequence(parts) | PathKind::Union(parts) => {
                parts.iter_mut().for_each(|part| part.for_each_leaf(visit))
            }
            PathKind::Intersection(left, right) | PathKind::Difference(left, right) => {
                left.for_each_leaf(visit);
                right.for_each_leaf(visit);
            }
            PathKind::Test(inner) => test(inner, visit),
        }
    }

    /// The same path, with all of it standing at `span`.
    pub fn moved(mut self, span: Span) -> Path {
        self.for_each_leaf(&mut |leaf| {
            if let Leaf::Span(own) = leaf {
                *own = span
            }
        });
        self
    }
}

fn test(whole: &mut Test, visit: Visit) {
    visit(Leaf::Span(&mut whole.span));
    match &mut whole.kind {
        TestKind::Exists(path) => path.for_each_leaf(visit),
        TestKind::Not(inner) => test(inner, visit),
        TestKind::And(parts) | TestKind::Or(parts) => {
            parts.iter_mut().for_each(|part| test(part, visit))
        }
        TestKind::Is(of) => name(of, visit),
        TestKind::Compare(left, _, right) => {
            side(left, visit);
            side(right, visit);
        }
    }
}

fn side(side: &mut Side, visit: Visit) {
    match side {
        Side::Here => {}
        Side::Path(path) => path.for_each_leaf(visit),
        Side::Constant(value) | Side::Parameter(value) => constant(value, visit),
    }
}

fn constant(constant: &mut Constant, visit: Visit) {
    if let Some(mut word) = constant.word().cloned() {
        name(&mut word, visit);
        // With its prefix expanded, `_:b` is no blank node any more.
        *constant = Constant::of_word(word);
    } else if let Constant::Literal { suffix, span, .. } = constant {
        visit(Leaf::Span(span));
        if let Suffix::Datatype(datatype) = suffix {
            name(datatype, visit);
        }
    } else if let Constant::Compound { span, .. } = constant {
        visit(Leaf::Span(span));
        constant
            .items_mut()
            .for_each(|item| self::constant(item, visit));
    }
}
