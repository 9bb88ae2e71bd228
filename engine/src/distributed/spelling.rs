//! A path with every name spelled out, so that it means the same on a part of the graph.

use wendb_query::algebra::{Constant, Name, Path, PathKind, Side, Test, TestKind};
use wendb_query::{Operand, Resolver};
use wendb_value::Comparison;

use super::replica::OWN_LABELS;
use crate::Result;
use crate::catalog::graph::Graph;
use crate::catalog::names::Names;

/// Visits each part of `path` and each comparison in it, from the leaves upward.
fn visit(path: &mut Path, on: &mut dyn FnMut(Visited) -> Result<()>) -> Result<()> {
    match &mut path.kind {
        PathKind::Inverse(inner)
        | PathKind::Complement(inner)
        | PathKind::Tested(inner, _)
        | PathKind::Repeat(inner, ..) => visit(inner, on)?,
        PathKind::Sequence(parts) | PathKind::Union(parts) => {
            parts.iter_mut().try_for_each(|part| visit(part, on))?
        }
        PathKind::Intersection(left, right) | PathKind::Difference(left, right) => {
            visit(left, on)?;
            visit(right, on)?;
        }
        PathKind::Test(test) => visit_test(test, on)?,
        PathKind::Label(_) | PathKind::Any | PathKind::AnyBut(_) | PathKind::Identity => {}
    }
    on(Visited::Part(path))
}

enum Visited<'a> {
    Part(&'a mut Path),
    Comparison(&'a Side, Comparison, &'a mut Side),
}

fn visit_test(test: &mut Test, on: &mut dyn FnMut(Visited) -> Result<()>) -> Result<()> {
    match &mut test.kind {
        TestKind::Exists(path) => visit(path, on),
        TestKind::Not(inner) => visit_test(inner, on),
        TestKind::And(parts) | TestKind::Or(parts) => {
            parts.iter_mut().try_for_each(|part| visit_test(part, on))
        }
        TestKind::Is(_) => Ok(()),
        TestKind::Compare(left, comparison, right) => {
            for side in [&mut *left, &mut *right] {
                if let Side::Path(path) = side {
                    visit(path, on)?;
                }
            }
            on(Visited::Comparison(left, *comparison, right))
        }
    }
}

/// Adds the constants that the tests of `path` compare with.
pub fn constants_in(path: &mut Path, constants: &mut Vec<Constant>) {
    // This visitor cannot fail.
    let _ = visit(path, &mut |visited| {
        if let Visited::Comparison(.., Side::Constant(constant)) = visited {
            constants.push(constant.clone());
        }
        Ok(())
    });
}

/// Fails at the first part of `path` that `fault` finds fault with.
pub fn check_parts(path: &mut Path, fault: impl Fn(&Path) -> Result<()>) -> Result<()> {
    visit(path, &mut |visited| match visited {
        Visited::Part(part) => fault(part),
        Visited::Comparison(..) => Ok(()),
    })
}

/// Makes each name in `path` the exact label or term that it is in `graph`, and keeps its wildcards
/// from the labels that a replica adds.
pub fn spell_out(path: &mut Path, graph: &Graph, names: &mut Names) -> Result<()> {
    let exact = |names: &Names, name: &Name| {
        let label = names.find_label(name)?;
        let text = label.map_or(&name.text, |label| {
            &graph.store.labels()[label as usize].name
        });
        Result::<_>::Ok(Name::exact(text, name.span))
    };
    visit(path, &mut |visited| {
        match visited {
            Visited::Part(part) => {
                let span = part.span;
                let own = |backward| {
                    OWN_LABELS
                        .iter()
                        .map(move |label| (Name::exact(label, span), backward))
                };
                match &mut part.kind {
                    PathKind::Label(name) => *name = exact(names, name)?,
                    PathKind::Any => part.kind = PathKind::AnyBut(own(false).collect()),
                    PathKind::AnyBut(members) => {
                        for (name, _) in members.iter_mut() {
                            *name = exact(names, name)?;
                        }
                        // Such a step goes only in the directions that it names, or else forward.
                        let goes_back = members.iter().any(|&(_, backward)| backward);
                        if members.iter().any(|&(_, backward)| !backward) || !goes_back {
                            members.extend(own(false));
                        }
                        members.extend(own(true).filter(|_| goes_back));
                    }
                    _ => {}
                }
            }
            Visited::Comparison(left, comparison, right) => {
                let Side::Constant(constant) = right else {
                    return Ok(());
                };
                let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
                *right = match &*constant {
                    constant
                        if is_equality
                            && let Some(name) = constant.word()
                            && matches!(
                                names.operand(name, *left == Side::Here)?,
                                Operand::Label
                            ) =>
                    {
                        Side::Path(Path {
                            kind: PathKind::Label(exact(names, name)?),
                            span: name.span,
                        })
                    }
                    _ => Side::Constant(Constant::of_term(
                        names.find_node(constant)?.term.parts(),
                        constant.span(),
                    )),
                };
            }
        }
        Ok(())
    })
}
