//! Where a record is in one version of the graph.

use wendb_value::numeric::Numeric;

use crate::Term;

/// A stored edge, by the numbers of its nodes and its label.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct EdgeId {
    pub source: u32,
    pub label: u32,
    pub target: u32,
}

/// One record of an edge. An update's `WHERE` clause hands it to the templates as a number.
#[derive(Clone, Copy)]
pub struct RecordAddress {
    pub edge: EdgeId,
    /// Its place among all the records of the edge, in order of arrival.
    pub place: u32,
}

impl RecordAddress {
    /// `r|^r` matches a loop's record twice, so the number tells the two directions apart.
    pub fn number(self, is_backward: bool) -> Numeric {
        let EdgeId {
            source,
            label,
            target,
        } = self.edge;
        // Labels are far fewer than 2^30, so the sign bit stays clear.
        let words = [
            label | u32::from(is_backward) << 30,
            source,
            target,
            self.place,
        ];
        let append = |number: i128, word: u32| number << 32 | i128::from(word);
        Numeric::Integer(words.into_iter().fold(0, append))
    }

    /// Undoes [`number`](Self::number). `None` for an unbound variable.
    pub fn of_term(term: &Term) -> Option<RecordAddress> {
        let number: i128 = term.text().parse().ok()?;
        let [label, source, target, place] = [96, 64, 32, 0].map(|shift| (number >> shift) as u32);
        let edge = EdgeId {
            source,
            label: label % (1 << 30),
            target,
        };
        Some(RecordAddress { edge, place })
    }
}
