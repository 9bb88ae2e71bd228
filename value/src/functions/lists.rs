//! The functions on lists, maps and paths.
//!
//! A list may be as long as memory allows. So these tell a [`Watch`] how much they hold as they go,
//! which also lets it stop them when the statement's time is up.

use std::cmp::Ordering;

use foldhash::HashSet;

use super::Function;
use super::strings::Text;
use crate::compound::path::Path;
use crate::compound::{Compound, ListWriter, Shape};
use crate::durations::DurationSum;
use crate::numeric::Numeric;
use crate::order::SortKey;
use crate::order_bytes::push_key;
use crate::scalar::Scalar;
use crate::{Error, ErrorKind, MAX_TERM_BYTES, Result, Semantics, Term};

/// Is told now and then how many bytes a function holds, and fails if it must stop.
pub type Watch<'a> = &'a mut dyn FnMut(usize) -> Result<()>;

/// The watch is told after this many items, or this many more bytes.
const ITEMS_BETWEEN_REPORTS: usize = 1 << 10;
const BYTES_BETWEEN_REPORTS: usize = 1 << 16;

type Item<'a> = Option<Scalar<'a>>;
type Outcome = Result<Option<Scalar<'static>>>;

/// One call of a function on lists.
pub struct ListCall<'w> {
    semantics: Semantics,
    watch: Watch<'w>,
    items: usize,
    bytes: usize,
    reported_bytes: usize,
}

fn list_of<'a>(value: &'a Scalar) -> Option<Compound<'a>> {
    Compound::list(value.as_term()?)
}

fn owned(item: Item) -> Item<'static> {
    item.map(|item| item.into_term().into())
}

fn text_bytes(item: &Item) -> usize {
    let term = item.as_ref().and_then(Scalar::as_term);
    term.map_or(0, |term| term.text().len())
}

fn count(count: usize) -> Scalar<'static> {
    Numeric::Integer(count as i128).into()
}

impl<'w> ListCall<'w> {
    pub fn new(semantics: Semantics, watch: Watch<'w>) -> Self {
        ListCall {
            semantics,
            watch,
            items: 0,
            bytes: 0,
            reported_bytes: 0,
        }
    }

    /// Lowering has checked the number of `arguments`.
    pub fn apply(&mut self, function: Function, arguments: &[Scalar]) -> Outcome {
        match (function, arguments) {
            (Function::ListConcat, _) => self.concatenation(arguments),
            (Function::Range, _) => self.range(arguments),
            (Function::Split, [text, separator]) => self.split(text, separator),
            (Function::Size | Function::Length, [value]) => Ok(self.size(value)),
            (Function::Get, [whole, place]) => Ok(self.get(whole, place)),
            (Function::Keys, [map]) => match map.as_compound() {
                Some(map) if map.shape != Shape::List => self.written(
                    map.entries()
                        .map(|entry| Some(Term::string(entry.key).into())),
                ),
                _ => Ok(None),
            },
            (_, [first, others @ ..]) if let Some(list) = list_of(first) => {
                self.on_list(function, list, others)
            }
            (_, [first, others @ ..]) if let Some(path) = first.as_term().and_then(Path::of) => {
                self.on_path(function, path, others)
            }
            _ => Ok(None),
        }
    }

    fn on_path(&mut self, function: Function, path: Path, others: &[Scalar]) -> Outcome {
        match (function, others) {
            (Function::Nodes, []) => Ok(owned(Some(path.nodes.parts().into()))),
            (Function::Relationships, []) => Ok(owned(Some(path.relationships.parts().into()))),
            (Function::Labels, []) => self.written(path.labels()),
            (Function::Along, [property])
                if let Some(name) = Text::of(property, self.semantics) =>
            {
                self.written(path.along(name.text))
            }
            _ => Ok(None),
        }
    }

    fn on_list(&mut self, function: Function, list: Compound, others: &[Scalar]) -> Outcome {
        match (function, others) {
            (Function::ListSum, []) => self.sum(list, false),
            (Function::ListAverage, []) => self.sum(list, true),
            (Function::ListProduct, []) => self.fold(list, 1.into(), Numeric::multiply),
            (Function::ListMin, []) => self.extreme(list, Ordering::Less),
            (Function::ListMax, []) => self.extreme(list, Ordering::Greater),
            (Function::ListSlice, _) => self.slice(list, others),
            (Function::ListSort, []) => self.sorted(list),
            (Function::ListDistinct, []) => self.distinct(list),
            (Function::ListReverse, []) => {
                let mut items = Vec::new();
                for item in list.items() {
                    self.hold(2 * size_of::<Item>())?;
                    items.push(item);
                }
                self.written(items.into_iter().rev())
            }
            (Function::ListJoin, [separator]) => self.joined(list, separator),
            _ => Ok(None),
        }
    }

    /// Counts an item, for which it holds this many more `bytes`.
    fn hold(&mut self, bytes: usize) -> Result<()> {
        self.items += 1;
        self.bytes += bytes;
        if self.items.is_multiple_of(ITEMS_BETWEEN_REPORTS)
            || self.bytes - self.reported_bytes > BYTES_BETWEEN_REPORTS
        {
            self.reported_bytes = self.bytes;
            (self.watch)(self.bytes)?;
        }
        Ok(())
    }

    fn push(&mut self, list: &mut ListWriter, item: &Item) -> Result<()> {
        let before = list.bytes();
        list.push(item.as_ref());
        self.hold(list.bytes() - before)
    }

    /// The list of `items`.
    fn written<'a>(&mut self, items: impl Iterator<Item = Item<'a>>) -> Outcome {
        let mut list = ListWriter::default();
        for item in items {
            self.push(&mut list, &item)?;
        }
        Ok(Some(list.finish().into()))
    }

    /// A whole decimal counts, since `SIZE(?list) / 2` is one.
    fn integer(&self, value: &Scalar) -> Option<i128> {
        match Numeric::of(value, self.semantics)? {
            Numeric::Integer(integer) => Some(integer),
            Numeric::Decimal(decimal) if decimal.is_integer() => {
                Some(decimal.normalize().mantissa())
            }
            _ => None,
        }
    }

    /// The place from the start that `index` means. A negative one counts from the end.
    fn place(&self, list: Compound, index: &Scalar) -> Option<i128> {
        let index = self.integer(index)?;
        Some(match index < 0 {
            true => index + list.entries().count() as i128,
            false => index,
        })
    }

    fn size(&self, value: &Scalar) -> Item<'static> {
        Some(count(match value.as_compound() {
            Some(compound) if let Some(path) = Path::of(compound.parts()) => path.length(),
            Some(compound) => compound.entries().count(),
            None => Text::of(value, self.semantics)?.text.chars().count(),
        }))
    }

    fn get(&self, whole: &Scalar, place: &Scalar) -> Item<'static> {
        let whole = whole.as_compound()?;
        let entry = if whole.shape == Shape::List {
            let place = self.place(whole, place)?.try_into().ok()?;
            whole.entries().nth(place)
        } else {
            let key = Text::of(place, self.semantics)?.text;
            whole.entries().find(|entry| entry.key == key)
        };
        owned(entry?.value)
    }

    fn slice(&mut self, list: Compound, ends: &[Scalar]) -> Outcome {
        let place = |end: &Scalar| {
            let place = self.place(list, end)?.max(0);
            Some(usize::try_from(place).unwrap_or(usize::MAX))
        };
        let start = ends.first().and_then(place);
        let end = ends.get(1).map_or(Some(usize::MAX), place);
        match start.zip(end) {
            Some((start, end)) => self.written(list.items().take(end).skip(start)),
            None => Ok(None),
        }
    }

    fn concatenation(&mut self, arguments: &[Scalar]) -> Outcome {
        match arguments.iter().map(list_of).collect::<Option<Vec<_>>>() {
            Some(lists) => self.written(lists.into_iter().flat_map(Compound::items)),
            None => Ok(None),
        }
    }

    fn range(&mut self, arguments: &[Scalar]) -> Outcome {
        let integers: Option<Vec<_>> = arguments.iter().map(|each| self.integer(each)).collect();
        let (first, last, step) = match integers.as_deref() {
            Some(&[first, last]) => (first, last, 1),
            Some(&[first, last, step]) if step != 0 => (first, last, step),
            _ => return Ok(None),
        };
        let numbers = std::iter::successors(Some(first), |number| number.checked_add(step));
        let within = numbers.take_while(|&number| number == last || (number < last) == (step > 0));
        self.written(within.map(|number| Some(Numeric::Integer(number).into())))
    }

    fn split(&mut self, text: &Scalar, separator: &Scalar) -> Outcome {
        let Some(text) = Text::of(text, self.semantics) else {
            return Ok(None);
        };
        let part = |part: &str| Some(text.with_text(part));
        match Text::of(separator, self.semantics).map(|separator| separator.text) {
            Some("") => self.written(text.text.split_inclusive(|_| true).map(part)),
            Some(separator) => self.written(text.text.split(separator).map(part)),
            None => Ok(None),
        }
    }

    /// As with `GROUP_CONCAT`, an item counts as its text, and a null leaves no value.
    fn joined(&mut self, list: Compound, separator: &Scalar) -> Outcome {
        let Some(separator) = Text::of(separator, self.semantics) else {
            return Ok(None);
        };
        let mut text = String::new();
        for (place, item) in list.items().enumerate() {
            let Some(item) = item else { return Ok(None) };
            let before = text.len();
            text.extend((place > 0).then_some(separator.text));
            text.push_str(&item.text());
            if text.len() > MAX_TERM_BYTES {
                let message = format!("this string would be longer than {MAX_TERM_BYTES} bytes");
                return Err(Error::new(ErrorKind::Limit, message));
            }
            self.hold(text.len() - before)?;
        }
        Ok(Some(Term::string(text).into()))
    }

    /// No value unless each item is a number.
    fn fold(
        &mut self,
        list: Compound,
        mut total: Numeric,
        combine: fn(Numeric, Numeric) -> Option<Numeric>,
    ) -> Outcome {
        for item in list.items() {
            self.hold(0)?;
            let number = item.and_then(|item| Numeric::of(&item, self.semantics));
            match number.and_then(|number| combine(total, number)) {
                Some(next) => total = next,
                None => return Ok(None),
            }
        }
        Ok(Some(total.into()))
    }

    /// The sum or the mean of numbers, or of durations.
    fn sum(&mut self, list: Compound, is_mean: bool) -> Outcome {
        let count = || list.entries().count() as u64;
        let total = self.fold(list, 0.into(), Numeric::checked_add)?;
        if let Some(Scalar::Number(total)) = total {
            let result = match is_mean {
                true => total.divide(Numeric::Integer(count().into())),
                false => Some(total),
            };
            return Ok(result.map(Scalar::from));
        }
        let durations = list.items().map(|item| DurationSum::of(item?.as_term()?));
        let total = durations
            .reduce(|sum, next| sum?.checked_add(next?))
            .flatten();
        let result = total.and_then(|total| {
            if is_mean {
                total.mean(count())
            } else {
                Some(total)
            }
        });
        Ok(result.and_then(DurationSum::literal))
    }

    /// The first item that no other is `beyond` in the order of `ORDER BY`. Nulls are passed over.
    fn extreme(&mut self, list: Compound, beyond: Ordering) -> Outcome {
        let mut best_key = None;
        let mut best = None;
        for item in list.items().flatten() {
            self.hold(0)?;
            let key = SortKey::of(&item, self.semantics);
            if best_key.as_ref().is_none_or(|best| key.cmp(best) == beyond) {
                best_key = Some(key);
                best = Some(item);
            }
        }
        Ok(owned(best))
    }

    fn sorted(&mut self, list: Compound) -> Outcome {
        let mut keyed = Vec::new();
        for item in list.items() {
            let mut key = Vec::new();
            push_key(item.as_ref(), self.semantics, &mut key);
            self.hold(2 * size_of::<(Vec<u8>, Item)>() + key.capacity())?;
            keyed.push((key, item));
        }
        keyed.sort_by(|a, b| a.0.cmp(&b.0));
        self.written(keyed.into_iter().map(|(_, item)| item))
    }

    /// As with `DISTINCT`, only the same term is a repeat: `1.0` is none of `1`.
    fn distinct(&mut self, list: Compound) -> Outcome {
        let mut seen = HashSet::default();
        let mut firsts = ListWriter::default();
        for item in list.items() {
            let encoded = item
                .as_ref()
                .map(|item| item.with_term(|term| term.encode()));
            if seen.insert(encoded) {
                self.hold(3 * size_of::<Vec<u8>>() + text_bytes(&item))?;
                self.push(&mut firsts, &item)?;
            } else {
                self.hold(0)?;
            }
        }
        Ok(Some(firsts.finish().into()))
    }
}
