//! The places in a statement's text where an edit can go.

use std::ops::Range;

use wendb_query::algebra::{Constant, Name, Path, PathKind, Query, Side, Test, TestKind, Written};
use wendb_value::Span;

/// A label as it is written.
pub struct LabelSite {
    pub name: Name,
    /// Whether a repetition follows it, so that a longer path in its place needs parentheses.
    pub is_repeated: bool,
}

/// A constant, and what it stands beside.
pub struct ConstantSite {
    pub constant: Constant,
    pub role: Role,
}

pub enum Role {
    /// An end of the path that has this text.
    End { path: Range<usize>, is_loose: bool },
    /// The right side of a test such as `[livesIn = Paris]`, whose path ends here.
    Compared { path_end: usize },
    /// In an expression or a table.
    Value,
}

#[derive(Default)]
pub struct Sites {
    pub labels: Vec<LabelSite>,
    /// The parts that a `/` could stand before or after, as `^a+` and `(b|c)` in `^a+/(b|c)`.
    pub links: Vec<Range<usize>>,
    /// The paths of several steps that stand between two ends.
    pub long_paths: Vec<Range<usize>>,
    /// Where each test begins that follows a step with no `/` between them.
    pub attached_tests: Vec<usize>,
    pub constants: Vec<ConstantSite>,
}

pub fn range(span: Span) -> Range<usize> {
    span.start..span.end
}

/// Whether two pieces of text overlap or meet.
pub fn touch(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start <= b.end && b.start <= a.end
}

/// `piece` with the `^` before it, if it has one. In SPARQL that is not part of any path, since the
/// ends have changed places instead.
pub fn with_caret(text: &str, piece: Range<usize>) -> Range<usize> {
    let before = text[..piece.start].trim_end();
    before.strip_suffix('^').map_or(piece.start, str::len)..piece.end
}

impl Sites {
    /// `query` stands in `text`.
    pub fn of(query: &Query, text: &str) -> Sites {
        let mut sites = Sites::default();
        let patterns = query.pattern.with_nested().into_iter();
        for pattern in patterns.flat_map(|pattern| pattern.paths()) {
            let path = &pattern.path;
            if pattern.label.is_none() {
                sites.add_path(path, text);
            }
            if matches!(path.kind, PathKind::Sequence(_)) {
                sites.long_paths.push(range(path.span));
            }
            for constant in pattern.ends().into_iter().filter_map(|end| end.constant()) {
                let role = Role::End {
                    path: range(path.span),
                    is_loose: is_loose(path),
                };
                sites.add_constant(constant, role);
            }
        }
        for written in query.clone().written() {
            if let Written::Constant(constant) = written {
                sites.add_constant(constant, Role::Value);
            }
        }
        // After a comma, several patterns share one piece of text.
        sites.labels.sort_by_key(|site| site.name.span);
        sites.labels.dedup_by_key(|site| site.name.span);
        sites.links.sort_by_key(|link| (link.start, link.end));
        sites.links.dedup();
        sites
    }

    fn add_constant(&mut self, constant: &Constant, role: Role) {
        let span = constant.span();
        let mut known = self.constants.iter();
        if span.start < span.end && known.all(|site| site.constant.span() != span) {
            let constant = constant.clone();
            self.constants.push(ConstantSite { constant, role });
        }
    }

    fn add_path(&mut self, path: &Path, text: &str) {
        let written = &text[range(path.span)];
        let is_link = match path.kind {
            PathKind::Sequence(_) | PathKind::Test(_) | PathKind::Identity => false,
            _ => !is_loose(path) || (written.starts_with('(') && written.ends_with(')')),
        };
        if is_link {
            self.links.push(with_caret(text, range(path.span)));
        }
        self.add_inside(path, false, text);
    }

    fn add_inside(&mut self, path: &Path, is_repeated: bool, text: &str) {
        match &path.kind {
            PathKind::Label(name) => self.labels.push(LabelSite {
                name: name.clone(),
                is_repeated,
            }),
            PathKind::Any | PathKind::AnyBut(_) | PathKind::Identity => {}
            PathKind::Repeat(inner, ..) => self.add_inside(inner, true, text),
            PathKind::Inverse(inner) | PathKind::Complement(inner) | PathKind::Tested(inner, _) => {
                self.add_inside(inner, is_repeated, text);
            }
            PathKind::Sequence(parts) | PathKind::Union(parts) => {
                parts.iter().for_each(|part| self.add_path(part, text));
            }
            PathKind::Intersection(left, right) | PathKind::Difference(left, right) => {
                self.add_path(left, text);
                self.add_path(right, text);
            }
            PathKind::Test(test) => {
                let ends_a_step = |c: char| c.is_alphanumeric() || matches!(c, '>' | ')');
                if text[..path.span.start].ends_with(ends_a_step) {
                    self.attached_tests.push(path.span.start);
                }
                self.add_test(test, text);
            }
        }
    }

    fn add_test(&mut self, test: &Test, text: &str) {
        match &test.kind {
            TestKind::Exists(path) => self.add_path(path, text),
            TestKind::Not(inner) => self.add_test(inner, text),
            TestKind::And(parts) | TestKind::Or(parts) => {
                parts.iter().for_each(|part| self.add_test(part, text));
            }
            TestKind::Is(_) => {}
            TestKind::Compare(left, _, right) => {
                let mut role = Role::Value;
                if let Side::Path(path) = left {
                    self.add_path(path, text);
                    let path_end = path.span.end;
                    role = Role::Compared { path_end };
                }
                match right {
                    Side::Path(path) => self.add_path(path, text),
                    Side::Constant(constant) => self.add_constant(constant, role),
                    Side::Here | Side::Parameter(_) => {}
                }
            }
        }
    }
}

/// Whether the operator of `path` binds less tightly than `/`.
fn is_loose(path: &Path) -> bool {
    matches!(
        path.kind,
        PathKind::Union(_) | PathKind::Intersection(..) | PathKind::Difference(..)
    )
}
