//! A path as text, for plans and messages, with as few parentheses as parse to the same path.

use std::fmt::{self, Display, Formatter};

use crate::algebra::{Path, PathKind, Side, Test, TestKind};

/// How tightly a path's outermost operator binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Union,
    Intersection,
    Sequence,
    Prefix,
    Postfix,
    Atom,
}

/// A path in a place that needs at least the given binding.
struct Within<'a>(Binding, &'a Path);

impl Display for Within<'_> {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let binding = match self.1.kind {
            PathKind::Union(_) => Binding::Union,
            PathKind::Intersection(..) | PathKind::Difference(..) => Binding::Intersection,
            PathKind::Sequence(_) => Binding::Sequence,
            PathKind::Inverse(_) | PathKind::Complement(_) => Binding::Prefix,
            PathKind::Repeat(..) => Binding::Postfix,
            _ => Binding::Atom,
        };
        if binding < self.0 {
            write!(f, "({})", self.1)
        } else {
            self.1.fmt(f)
        }
    }
}

fn join(
    f: &mut Formatter,
    separator: &str,
    parts: impl IntoIterator<Item = impl Display>,
) -> fmt::Result {
    for (index, part) in parts.into_iter().enumerate() {
        write!(f, "{}{part}", if index == 0 { "" } else { separator })?;
    }
    Ok(())
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        use Binding::*;
        match &self.kind {
            PathKind::Label(name) => name.fmt(f),
            PathKind::Any => f.write_str("_"),
            PathKind::AnyBut(members) => {
                f.write_str("!(")?;
                join(
                    f,
                    "|",
                    members
                        .iter()
                        .map(|(name, back)| format!("{}{name}", if *back { "^" } else { "" })),
                )?;
                f.write_str(")")
            }
            PathKind::Tested(step, test) => write!(f, "{}{{| {test} |}}", Within(Atom, step)),
            PathKind::Identity => f.write_str("()"),
            PathKind::Inverse(inner) => write!(f, "^{}", Within(Postfix, inner)),
            PathKind::Complement(inner) => write!(f, "~{}", Within(Postfix, inner)),
            PathKind::Sequence(parts) => {
                join(f, "/", parts.iter().map(|part| Within(Sequence, part)))
            }
            PathKind::Union(parts) => join(f, "|", parts),
            PathKind::Intersection(left, right) => {
                write!(
                    f,
                    "{} & {}",
                    Within(Intersection, left),
                    Within(Sequence, right)
                )
            }
            PathKind::Difference(left, right) => {
                write!(
                    f,
                    "{} except {}",
                    Within(Intersection, left),
                    Within(Sequence, right)
                )
            }
            PathKind::Repeat(inner, min, max) => {
                Within(Atom, inner).fmt(f)?;
                match (*min, *max) {
                    (0, None) => f.write_str("*"),
                    (1, None) => f.write_str("+"),
                    (0, Some(1)) => f.write_str("?"),
                    (min, None) => write!(f, "{{{min},}}"),
                    (min, Some(max)) if min == max => write!(f, "{{{min}}}"),
                    (min, Some(max)) => write!(f, "{{{min},{max}}}"),
                }
            }
            PathKind::Test(test) => write!(f, "[{test}]"),
        }
    }
}

impl Display for Test {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let operand = |test: &Test| match test.kind {
            TestKind::And(_) | TestKind::Or(_) => format!("({test})"),
            _ => test.to_string(),
        };
        match &self.kind {
            TestKind::Exists(path) => path.fmt(f),
            TestKind::Not(inner) => write!(f, "not {}", operand(inner)),
            TestKind::And(parts) => join(f, " and ", parts.iter().map(operand)),
            TestKind::Or(parts) => join(f, " or ", parts.iter().map(operand)),
            TestKind::Is(name) => write!(f, "is {name}"),
            // Without parentheses, a lone label on the right could be read as a node.
            TestKind::Compare(
                left,
                operator,
                Side::Path(Path {
                    kind: PathKind::Label(name),
                    ..
                }),
            ) => {
                write!(f, "{left} {operator} ({name})")
            }
            TestKind::Compare(left, operator, right) => write!(f, "{left} {operator} {right}"),
        }
    }
}

impl Display for Side {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Side::Here => f.write_str("."),
            Side::Path(path) => path.fmt(f),
            Side::Constant(constant) | Side::Parameter(constant) => constant.fmt(f),
        }
    }
}
