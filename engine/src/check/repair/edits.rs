//! The edits of paths and expressions. Those of [constants](super::constants) are apart.

use std::cmp::Reverse;
use std::ops::Range;

use wendb_query::syntax::tokens::{TokenKind, tokens};
use wendb_value::prefixes::local_name;
use wendb_value::spelling::TEXT;
use wendb_value::xsd::XSD;

use super::sites::{LabelSite, Sites, range, touch, with_caret};
use super::{Search, Typed};
use crate::Result;
use crate::catalog::classes::is_type_label;

/// What each kind of edit costs. The likelier the mistake that it mends, the less.
pub mod cost {
    /// A known name in place of an unknown one, or a constant of another kind.
    pub const RESPELL: f64 = 0.5;
    /// For each letter that a respelling changes.
    pub const LETTER: f64 = 0.05;
    /// Going through the label that holds a value.
    pub const THROUGH_LABEL: f64 = 0.8;
    /// Adding `text()`, a cast, or the `/` before a test.
    pub const NOTATION: f64 = 0.85;
    pub const TURN: f64 = 0.9;
    /// Adding the commonest hop that fits. The rarest costs [`RARE_HOP`] more.
    pub const ADD_HOP: f64 = 1.1;
    pub const RARE_HOP: f64 = 0.3;
    pub const DROP_HOP: f64 = 1.15;
    /// Added for an edit that is seldom meant, such as a hop along `type`, which joins everything.
    pub const UNUSUAL: f64 = 0.4;
    /// Added for an edit away from where the types found the fault.
    pub const ELSEWHERE: f64 = 0.1;
}

/// At one place, only this many of the hops that fit are tried.
const HOPS_TRIED: usize = 6;
/// This many steps are listed where there is no repair.
const STEPS_LISTED: usize = 8;

/// One change to a statement's text.
pub struct Edit {
    pub range: Range<usize>,
    /// What takes the place of `range`.
    pub text: String,
    pub cost: f64,
    /// Whether it puts a known name in place of an unknown one.
    pub mends_a_name: bool,
}

impl Edit {
    pub fn new(range: Range<usize>, text: impl Into<String>, cost: f64) -> Edit {
        Edit {
            range,
            text: text.into(),
            cost,
            mends_a_name: false,
        }
    }

    pub fn applied_to(&self, text: &str) -> String {
        [
            &text[..self.range.start],
            &self.text,
            &text[self.range.end..],
        ]
        .concat()
    }
}

/// A place for one more step: `range` becomes `before`, the step and `after`.
struct Hole {
    range: Range<usize>,
    before: String,
    after: String,
}

/// A step that fits a [`Hole`].
struct Step {
    spelled: String,
    label: usize,
    edges: u64,
}

impl Hole {
    fn new(range: Range<usize>, before: impl Into<String>, after: impl Into<String>) -> Hole {
        Hole {
            range,
            before: before.into(),
            after: after.into(),
        }
    }

    fn filled(&self, step: &str, cost: f64) -> Edit {
        let text = [&self.before, step, &self.after].concat();
        Edit::new(self.range.clone(), text, cost)
    }
}

impl Search<'_, '_> {
    /// Every edit of `from` that is worth typing.
    pub(super) fn edits(&mut self, from: &Typed) -> Result<Vec<Edit>> {
        let text = &from.text;
        let sites = Sites::of(&from.query, text);
        let mut edits = Vec::new();
        for site in &sites.labels {
            edits.push(turned(text, range(site.name.span)));
            edits.extend(self.respellings(site));
        }
        for path in &sites.long_paths {
            let inverse = format!("^({})", &text[path.clone()]);
            edits.push(Edit::new(path.clone(), inverse, cost::TURN + cost::UNUSUAL));
        }
        for &start in &sites.attached_tests {
            edits.push(Edit::new(start..start, "/", cost::NOTATION));
        }
        edits.extend(sites.links.iter().filter_map(|link| dropped(text, link)));
        // A test reads `text()` as a number too, which a wildcard in its place would not show.
        for label in self.speller.labels.iter().filter(|it| it.whole == TEXT) {
            let step = format!("/{}", label.spelled);
            let after = |link: &Range<usize>| Edit::new(link.end..link.end, &step, cost::NOTATION);
            edits.extend(sites.links.iter().map(after));
        }
        edits.extend(self.casts(text));
        for site in &sites.constants {
            edits.extend(self.constant_edits(site, from)?);
        }
        let mut holes = holes(&sites, text);
        // The work may run out, so the holes nearest to the fault are typed first.
        let fault = from.fault.as_ref().map_or(0, |fault| fault.start);
        holes.sort_by_key(|hole| hole.range.start.abs_diff(fault));
        for hole in holes {
            if 2 * self.typed_parts > super::MOST_TYPED_PARTS {
                break;
            }
            edits.extend(self.added_hops(&hole, text)?);
        }
        Ok(edits)
    }

    /// The labels that are spelled nearly like that of `site`, or that hold it as `hasName` does
    /// `name`.
    fn respellings(&self, site: &LabelSite) -> Vec<Edit> {
        let whole = self.catalog.whole_name(&site.name);
        let local = local_name(&whole);
        let is_it = |known: &str| {
            known == whole
                || (!site.name.quoted && local_name(known) == site.name.text)
                || (site.name.text == "a" && is_type_label(known))
        };
        let labels = self.speller.labels.iter().filter(|label| label.edges > 0);
        let is_known = self.basis.graph().is_some() && labels.clone().any(|it| is_it(&it.whole));
        let wanted = local.to_lowercase();
        let mut edits = Vec::new();
        for label in labels.filter(|label| !is_it(&label.whole)) {
            let offered = local_name(&label.whole).to_lowercase();
            let Some(letters) = changed_letters(&wanted, &offered) else {
                continue;
            };
            let base = if is_known {
                cost::TURN + cost::UNUSUAL
            } else {
                cost::RESPELL
            };
            edits.push(Edit {
                mends_a_name: !is_known,
                ..Edit::new(
                    range(site.name.span),
                    &label.spelled,
                    base + cost::LETTER * letters as f64,
                )
            });
        }
        edits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        edits.truncate(HOPS_TRIED);
        edits
    }

    /// Casts to a number each variable that is compared with one, as text from a document needs.
    fn casts(&self, text: &str) -> Vec<Edit> {
        let tokens: Vec<_> = tokens(text).collect();
        let compares_with_number =
            |beside: &mut dyn Iterator<Item = &(Range<usize>, TokenKind)>| {
                let is_sign = |word: &&str| ["<", ">", "=", "!"].contains(word);
                let mut words = beside.map(|token| &text[token.0.clone()]).peekable();
                let signs = std::iter::from_fn(|| words.next_if(is_sign)).count();
                signs > 0 && words.next().is_some_and(|word| word.parse::<f64>().is_ok())
            };
        let cast = self.speller.name(&format!("{XSD}decimal"));
        let mut edits = Vec::new();
        for (place, (token, kind)) in tokens.iter().enumerate() {
            if *kind == TokenKind::Variable
                && (compares_with_number(&mut tokens[place + 1..].iter())
                    || compares_with_number(&mut tokens[..place].iter().rev()))
            {
                let call = format!("{cast}({})", &text[token.clone()]);
                edits.push(Edit::new(token.clone(), call, cost::NOTATION));
            }
        }
        edits
    }

    fn added_hops(&mut self, hole: &Hole, text: &str) -> Result<Vec<Edit>> {
        let steps = self.steps_that_fit(hole, text)?;
        let most = steps.first().map_or(1, |step| step.edges) as f64;
        let edit = |step: &Step| {
            let label = &self.speller.labels[step.label].whole;
            let rarity = 1.0 - (1.0 + step.edges as f64).ln() / (1.0 + most).ln();
            let cost = cost::ADD_HOP + cost::RARE_HOP * rarity;
            let is_unusual = is_type_label(label) || hole.before.starts_with('(');
            let surcharge = if is_unusual { cost::UNUSUAL } else { 0.0 };
            hole.filled(&step.spelled, cost + surcharge)
        };
        let mut edits: Vec<Edit> = steps.iter().map(edit).collect();
        edits.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        edits.truncate(HOPS_TRIED);
        Ok(edits)
    }

    /// The steps that the types allow in `hole`, the commonest first. A wildcard is put there, once
    /// in each direction, and the typer says what it narrows to.
    fn steps_that_fit(&mut self, hole: &Hole, text: &str) -> Result<Vec<Step>> {
        let mut steps = Vec::new();
        for caret in ["", "^"] {
            let wildcard = format!("{caret}{}", self.speller.any_step());
            let filled = hole.filled(&wildcard, 0.0).applied_to(text);
            let offset = hole.range.start + hole.before.len() + caret.len();
            let found = self.with_types(&filled, |_, types, _| types.labels_at(offset))?;
            for label in found.and_then(|found| found.1).unwrap_or_default() {
                steps.extend(self.speller.labels.get(label as usize).map(|known| Step {
                    spelled: format!("{caret}{}", known.spelled),
                    label: label as usize,
                    edges: known.edges,
                }));
            }
        }
        steps.sort_by_key(|step| Reverse(step.edges));
        Ok(steps)
    }

    /// The steps that could stand in place of the one at fault, whatever comes after it.
    pub(super) fn steps_at_fault(&mut self, statement: &Typed) -> Result<Vec<String>> {
        let sites = Sites::of(&statement.query, &statement.text);
        let labels = sites.labels.iter().map(|site| range(site.name.span));
        let fault = statement.fault.as_ref();
        let mut at_fault = labels.filter(|label| fault.is_some_and(|fault| touch(fault, label)));
        let Some(label) = at_fault.next() else {
            return Ok(Vec::new());
        };
        let any = self.speller.any_step();
        let hole = Hole::new(
            with_caret(&statement.text, label),
            "(",
            format!("/({any}|^{any})*)"),
        );
        self.typed_parts = 0;
        let steps = self.steps_that_fit(&hole, &statement.text)?.into_iter();
        Ok(steps.take(STEPS_LISTED).map(|step| step.spelled).collect())
    }
}

/// How many letters must change to make `offered` of `wanted`, if it is few enough to be a slip.
/// One word inside the other counts as more than any such.
pub fn changed_letters(wanted: &str, offered: &str) -> Option<usize> {
    const MOST: usize = 3;
    let shorter = wanted.len().min(offered.len());
    let allowed = (wanted.len() / 3).clamp(1, MOST);
    let is_near = wanted.len().abs_diff(offered.len()) <= allowed && shorter < 200;
    let distance = is_near.then(|| strsim::osa_distance(wanted, offered));
    let is_inside = shorter > MOST && (offered.contains(wanted) || wanted.contains(offered));
    let distance = distance.filter(|&distance| distance <= allowed && distance < wanted.len());
    distance.or(is_inside.then_some(MOST + 1))
}

/// The step along `label`, turned round.
fn turned(text: &str, label: Range<usize>) -> Edit {
    let step = with_caret(text, label.clone());
    let caret = if step == label { "^" } else { "" };
    Edit::new(step, [caret, &text[label]].concat(), cost::TURN)
}

/// The path without `link` and one `/` beside it. `None` if it has none.
fn dropped(text: &str, link: &Range<usize>) -> Option<Edit> {
    let after = text[link.end..].trim_start().strip_prefix('/');
    let before = text[..link.start].trim_end().strip_suffix('/');
    let range = match (after, before) {
        (Some(rest), _) => link.start..text.len() - rest.trim_start().len(),
        (None, Some(kept)) => kept.trim_end().len()..link.end,
        (None, None) => return None,
    };
    Some(Edit::new(range, "", cost::DROP_HOP))
}

/// Each place where a hop may be missing.
fn holes(sites: &Sites, text: &str) -> Vec<Hole> {
    let mut holes = Vec::new();
    for link in &sites.links {
        holes.push(Hole::new(link.start..link.start, "", "/"));
        let is_followed = |next: &Range<usize>| text.get(link.end..next.start) == Some("/");
        if !sites.links.iter().any(is_followed) {
            holes.push(Hole::new(link.end..link.end, "/", ""));
        }
    }
    for site in sites.labels.iter().filter(|site| site.is_repeated) {
        let step = with_caret(text, range(site.name.span));
        let written = &text[step.clone()];
        holes.push(Hole::new(step.clone(), "(", format!("/{written})")));
        holes.push(Hole::new(step, format!("({written}/"), ")"));
    }
    holes
}
