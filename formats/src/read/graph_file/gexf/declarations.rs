//! GEXF's `<attribute>`, which declares an attribute with its type and its default.

use foldhash::HashMap;

use super::super::attributes::Attributes;
use crate::Result;
use crate::read::document::Element;
use crate::read::property::Kind;

#[derive(Clone)]
pub struct Declared {
    pub title: String,
    kind: Kind,
    is_list: bool,
}

/// The text up to the `quote` that closes it, and the rest. A backslash escapes the next character.
fn quoted(text: &str, quote: char) -> Option<(String, &str)> {
    let mut inside = String::new();
    let mut letters = text.chars();
    loop {
        match letters.next()? {
            '\\' => inside.push(match letters.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                other => other,
            }),
            letter if letter == quote => return Some((inside, letters.as_str())),
            letter => inside.push(letter),
        }
    }
}

/// The first of the items in `text`, unless it is null, and what follows its comma.
fn first_item(text: &str) -> (Option<String>, &str) {
    let text = text.trim_start();
    if let Some(quote @ ('"' | '\'')) = text.chars().next()
        && let Some((item, rest)) = quoted(&text[1..], quote)
        && let rest = rest.trim_start()
        && (rest.is_empty() || rest.starts_with(','))
    {
        return (Some(item), rest.get(1..).unwrap_or(""));
    }
    let (item, rest) = text.split_once(',').unwrap_or((text, ""));
    let item = Some(item.trim()).filter(|item| *item != "null");
    (item.map(str::to_owned), rest)
}

/// The items of a list, which is `[a, "b, c"]` since version 1.3, and `a|b` before it.
pub fn list_items(text: &str) -> Vec<String> {
    if text == "<empty>" {
        return Vec::new();
    }
    let Some(mut rest) = text.strip_prefix('[').and_then(|it| it.strip_suffix(']')) else {
        let plain = |item: &str| item.trim().trim_matches(['"', '\'']).to_owned();
        return text.split('|').map(plain).collect();
    };
    let mut items = Vec::new();
    while !rest.trim_start().is_empty() {
        let (item, after) = first_item(rest);
        items.extend(item);
        rest = after;
    }
    items
}

impl Declared {
    pub fn of(element: &Element) -> Result<Declared> {
        let id = element.required("id")?;
        let written = element.attribute("type").unwrap_or("string");
        let single = written.trim_start_matches("list");
        let kind = match single {
            "bigdecimal" | "biginteger" => Kind::Inferred,
            _ => Kind::named(single).unwrap_or(Kind::Text),
        };
        Ok(Declared {
            title: element.attribute("title").unwrap_or(id).to_owned(),
            kind,
            is_list: single != written,
        })
    }

    /// For a value whose attribute has no declaration.
    pub fn undeclared(id: &str) -> Declared {
        Declared {
            title: id.to_owned(),
            kind: Kind::Inferred,
            is_list: false,
        }
    }

    /// Adds `text` as the value or the values of this attribute.
    pub fn push(&self, attributes: &mut Attributes, text: &str) -> Result<()> {
        let mut push = |item: &str| {
            let item = match (self.kind, item) {
                (Kind::Boolean, "1") => "true",
                (Kind::Boolean, "0") => "false",
                _ => item,
            };
            attributes.push_text(&self.title, item, self.kind)
        };
        match self.is_list {
            true => list_items(text).iter().try_for_each(|item| push(item)),
            false => push(text),
        }
    }
}

/// The attributes that are declared for nodes, or those for edges.
#[derive(Default)]
pub struct Declarations {
    pub by_id: HashMap<String, Declared>,
    /// Those that have a default, each with its text.
    pub defaults: Vec<(Declared, String)>,
}
