//! The arrows in a statement's text, which a repair can change.

use std::ops::Range;

use super::tokens::{Token, significant_tokens};

/// Such as `<-[r:KNOWS]-` or `--`.
pub struct Arrow {
    /// All of it.
    pub range: Range<usize>,
    /// Its square brackets and what is in them. It is empty if there are none.
    pub filler: Range<usize>,
    /// The first word in those, if that is a variable.
    pub variable: Option<Range<usize>>,
    /// Whether it has a head at its left, and one at its right.
    pub heads: [bool; 2],
}

impl Arrow {
    /// Whether it matches in both directions.
    pub fn is_two_way(&self) -> bool {
        self.heads[0] == self.heads[1]
    }
}

/// Each arrow of `text`, wherever it stands.
pub fn arrows(text: &str) -> Vec<Arrow> {
    let tokens = Vec::from_iter(significant_tokens(text));
    let starts = (0..tokens.len()).filter(|&place| tokens[place].is(text, ")"));
    starts
        .filter_map(|place| arrow(text, &tokens[place + 1..]))
        .collect()
}

/// The arrow that `tokens` begin with.
fn arrow(text: &str, tokens: &[Token]) -> Option<Arrow> {
    let is = |place: usize, sign: &str| tokens.get(place).is_some_and(|token| token.is(text, sign));
    let points_left = is(0, "<");
    let open = usize::from(points_left) + 1;
    if !is(open - 1, "-") {
        return None;
    }
    let (mut after, mut depth) = (open, 0);
    while is(open, "[") && (after == open || depth > 0) && after < tokens.len() {
        depth += i32::from(is(after, "[")) - i32::from(is(after, "]"));
        after += 1;
    }
    let points_right = is(after + 1, ">");
    if !is(after, "-") {
        return None;
    }
    let filler = tokens[open].span.start..tokens[after].span.start;
    let first = tokens
        .get(open + 1)
        .filter(|token| after > open && token.name(text).is_some());
    Some(Arrow {
        range: tokens[0].span.start..tokens[after + usize::from(points_right)].span.end,
        filler,
        variable: first.map(|token| token.span.start..token.span.end),
        heads: [points_left, points_right],
    })
}
