//! Recognising the conditions on one variable that the store can answer without reading each term.

use wendb_query::algebra::Equality;
use wendb_value::encoding::Parts;
use wendb_value::functions::Function;
use wendb_value::needle::{self, Case};
use wendb_value::value_test::ValueTest;
use wendb_value::{Comparison, Semantics};

use super::expression::{Expression, Kind};
use super::slots::Slot;
use crate::Term;

/// A variable within `STR`, `LCASE` or `UCASE`, or none of them.
struct Subject {
    is_text: bool,
    case: Case,
}

impl Expression {
    /// The one slot that it reads, if its value depends on nothing else.
    pub fn only_slot(&self) -> Option<Slot> {
        let slots = self.reads();
        let is_simple = slots.len() == 1
            && !self.is_volatile()
            && !self.may_fail()
            && self.exists_tests().is_empty();
        slots.iter().next().filter(|_| is_simple)
    }

    /// A test that holds exactly where this condition on [one slot](Self::only_slot) is true.
    pub fn value_test(&self) -> Option<ValueTest> {
        let of_arguments = || -> Option<Vec<ValueTest>> {
            self.arguments.iter().map(Expression::value_test).collect()
        };
        let compared = |comparison, side: &Expression, semantics| {
            Some(ValueTest::Compare(
                comparison,
                side.constant()?.clone(),
                semantics,
            ))
        };
        match (&self.kind, &self.arguments[..]) {
            (Kind::And, _) => of_arguments().map(ValueTest::All),
            (Kind::Or, _) => of_arguments().map(ValueTest::Any),
            (Kind::Compare(Comparison::NotEqual, _), _) => None,
            (Kind::Compare(comparison, semantics), [left, right]) if left.slot().is_some() => {
                compared(*comparison, right, *semantics)
            }
            (Kind::Compare(comparison, semantics), [left, right]) if right.slot().is_some() => {
                compared(comparison.mirrored(), left, *semantics)
            }
            (Kind::In(Equality::Plain(semantics), _), [value, members @ ..])
                if value.slot().is_some() =>
            {
                let tests = members
                    .iter()
                    .map(|each| compared(Comparison::Equal, each, *semantics));
                tests.collect::<Option<_>>().map(ValueTest::Any)
            }
            (Kind::Call(Function::StrStarts, call), [text, prefix]) => {
                starts_with(text, prefix.plain_text(call.semantics)?, call.semantics)
            }
            (Kind::Call(Function::Regex, call), [text, pattern]) => {
                let prefix = pattern.plain_text(call.semantics)?.strip_prefix('^')?;
                starts_with(
                    text,
                    Some(prefix).filter(|text| is_verbatim(text))?,
                    call.semantics,
                )
            }
            _ => None,
        }
    }

    /// The source of a [needle](needle::Needle) that finds every term of which this condition on
    /// [one slot](Self::only_slot) is true.
    pub fn needle(&self) -> Option<String> {
        use Function::{Contains, Regex, StrEnds, StrStarts};
        let containing = |text: &Expression, part: &Expression| {
            Some(needle::for_text(
                part.constant()?.text(),
                text.subject()?.case,
            ))
        };
        // `?n = 7` is also true of `7.0`, but `STR(?n) = "7"` compares two strings.
        let is_string = |side: &Expression| side.slot().is_none() && side.subject().is_some();
        match (&self.kind, &self.arguments[..]) {
            (Kind::And, parts) => parts.iter().find_map(Expression::needle),
            (Kind::Or, parts) => {
                let each: Option<Vec<String>> = parts.iter().map(Expression::needle).collect();
                Some(each?.join("|"))
            }
            (Kind::Call(Contains | StrStarts | StrEnds, _), [text, part]) => containing(text, part),
            (Kind::Compare(Comparison::Equal, _), [text, part] | [part, text])
                if is_string(text) =>
            {
                containing(text, part)
            }
            (Kind::In(Equality::Plain(_), _), [text, members @ ..]) if is_string(text) => {
                let each = members.iter().map(|member| containing(text, member));
                Some(each.collect::<Option<Vec<_>>>()?.join("|"))
            }
            (Kind::Call(Regex, _), [text, pattern, flags @ ..]) => {
                let source = pattern.constant()?.text();
                match (text.subject()?.case, flags) {
                    (Case::Unchanged, []) => needle::for_pattern(source, ""),
                    (Case::Unchanged, [flags]) => {
                        needle::for_pattern(source, flags.constant()?.text())
                    }
                    (_, []) if is_verbatim(source) => containing(text, pattern),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    pub(super) fn constant(&self) -> Option<&Term> {
        match &self.kind {
            Kind::Constant(constant) => Some(&constant.term),
            _ => None,
        }
    }

    /// The text of a constant that string functions take with any language tag.
    fn plain_text(&self, semantics: Semantics) -> Option<&str> {
        match self.constant()?.parts() {
            Parts::String(text) => Some(text),
            Parts::Name(text) if semantics.reads_names() => Some(text),
            _ => None,
        }
    }

    fn subject(&self) -> Option<Subject> {
        let Kind::Call(function, _) = self.kind else {
            return self.slot().map(|_| Subject {
                is_text: false,
                case: Case::Unchanged,
            });
        };
        let inner = self.arguments.first()?.subject()?;
        let (is_text, case) = match (function, inner.case) {
            (Function::Str, case) => (true, case),
            (Function::LCase, Case::Unchanged) => (inner.is_text, Case::Lower),
            (Function::UCase, Case::Unchanged) => (inner.is_text, Case::Upper),
            _ => return None,
        };
        Some(Subject { is_text, case })
    }
}

fn starts_with(text: &Expression, prefix: &str, semantics: Semantics) -> Option<ValueTest> {
    let subject = text.subject().filter(|text| text.case == Case::Unchanged)?;
    Some(ValueTest::StartsWith {
        prefix: prefix.to_owned(),
        is_of_text: subject.is_text,
        reads_names: semantics.reads_names(),
    })
}

/// Whether a regular expression matches only its own text.
fn is_verbatim(pattern: &str) -> bool {
    !pattern.contains(|c| r"\.+*?()|[]{}^$".contains(c))
}
