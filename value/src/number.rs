//! Numbers, compared exactly.

use std::cmp::Ordering;

use smallvec::SmallVec;

/// A number of any size and precision, exactly as written: `sign × 0.digits × 10^exponent`.
/// Digits have no zeros at either end, so that equal numbers have equal fields.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Number {
    sign: i8,
    exponent: i64,
    digits: SmallVec<[u8; 24]>,
}

impl Number {
    /// Reads the lexical form of any of XML Schema's numbers.
    pub fn parse(text: &str) -> Option<Number> {
        let sign = if text.starts_with('-') { -1 } else { 1 };
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
        if unsigned == "INF" {
            return Some(Number {
                sign,
                exponent: i64::MAX,
                digits: SmallVec::new(),
            });
        }
        let (mantissa, power) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = || whole.bytes().chain(fraction.bytes());
        if all().next().is_none() || !all().all(|digit| digit.is_ascii_digit()) {
            return None;
        }
        let zeros = all().take_while(|&digit| digit == b'0').count();
        let mut digits: SmallVec<_> = all().skip(zeros).collect();
        while digits.last() == Some(&b'0') {
            digits.pop();
        }
        let exponent = i64::from(power.parse::<i32>().ok()?) + whole.len() as i64 - zeros as i64;
        Some(if digits.is_empty() {
            Number {
                sign: 0,
                exponent: 0,
                digits,
            }
        } else {
            Number {
                sign,
                exponent,
                digits,
            }
        })
    }

    /// How many digits it has after the point.
    pub fn fraction_digits(&self) -> u64 {
        (self.digits.len() as i64)
            .saturating_sub(self.exponent)
            .max(0) as u64
    }

    /// How many digits it has in all.
    pub fn total_digits(&self) -> u64 {
        self.exponent.max(0) as u64 + self.fraction_digits()
    }

    /// Appends bytes that compare as numbers do. Those of one number never begin with another's.
    pub fn push_ordered(&self, out: &mut Vec<u8>) {
        out.push((self.sign + 1) as u8);
        let start = out.len();
        match self.exponent {
            usual @ -127..=126 => out.push((usual + 128) as u8),
            extreme => {
                out.push(if extreme < 0 { u8::MIN } else { u8::MAX });
                out.extend(extreme.to_be_bytes());
            }
        }
        // Two digits to a byte, each as 1 to 10, and then a 0.
        let nibble = |digit: Option<&u8>| digit.map_or(0, |digit| digit - b'0' + 1);
        for place in (0..=self.digits.len()).step_by(2) {
            out.push(nibble(self.digits.get(place)) << 4 | nibble(self.digits.get(place + 1)));
        }
        if self.sign < 0 {
            out[start..].iter_mut().for_each(|byte| *byte = !*byte);
        }
    }

    fn order(&self, other: &Number) -> Ordering {
        let magnitude = (self.exponent, &self.digits).cmp(&(other.exponent, &other.digits));
        self.sign.cmp(&other.sign).then(if self.sign < 0 {
            magnitude.reverse()
        } else {
            magnitude
        })
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Number) -> Ordering {
        self.order(other)
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
