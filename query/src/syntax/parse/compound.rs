//! Lists and maps of constants: `LIST(3, 1, UNDEF)` and `MAP("a", 1)`.

use wendb_value::compound::Shape;
use wendb_value::speller::NULL;

use super::lexical::{Parsed, Source, expected, keyword, require, sign};
use crate::algebra::{Constant, Item, Suffix};

/// The word and the bracket that begin a list or a map.
#[derive(Clone, Copy)]
pub(super) struct Opening<'a> {
    pub shape: Shape,
    /// The input from the bracket on.
    pub after_word: &'a str,
    /// The input after the bracket.
    pub inside: &'a str,
}

/// `LIST(` or the like, if that comes next.
pub(super) fn opening(input: &str) -> Option<Opening<'_>> {
    Shape::WRITTEN.into_iter().find_map(|shape| {
        let after_word = keyword(input, shape.keyword())?;
        let inside = sign(after_word, "(")?;
        Some(Opening {
            shape,
            after_word,
            inside,
        })
    })
}

impl Source {
    /// The list or map that `input` begins with.
    pub(super) fn compound<'a>(
        &self,
        input: &'a str,
        opening: Opening<'a>,
    ) -> Parsed<'a, Constant> {
        let shape = opening.shape;
        let mut rest = opening.inside;
        let mut items = Vec::new();
        while sign(rest, ")").is_none() {
            if !items.is_empty() {
                (rest, ()) = require(rest, ",", "`,` or `)`")?;
            }
            let (after, item) = self.item(rest, shape)?;
            items.push(item);
            rest = after;
        }
        let (rest, ()) = require(rest, ")", "`)`")?;
        let span = self.span(input, rest);
        Ok((rest, Constant::Compound { shape, items, span }))
    }

    fn item<'a>(&self, mut input: &'a str, shape: Shape) -> Parsed<'a, Item> {
        const KEY: &str = "a key in quotation marks, as in `MAP(\"a\", 1)`";
        const VALUE: &str =
            "a name, a literal or `UNDEF` (to make a list of variables, use `BIND`)";
        let mut key = String::new();
        if shape != Shape::List {
            let (rest, written) = self.single_constant(input, KEY)?;
            key = match written {
                Constant::Literal {
                    text,
                    suffix: Suffix::None,
                    ..
                } => text,
                _ => return expected(input, KEY),
            };
            (input, ()) = require(rest, ",", "`,` and the key's value")?;
        }
        let (rest, value) = match keyword(input, NULL) {
            Some(rest) => (rest, None),
            None => self
                .constant(input, VALUE)
                .map(|(rest, value)| (rest, Some(value)))?,
        };
        Ok((rest, Item { key, value }))
    }
}
