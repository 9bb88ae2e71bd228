//! The functions and operators of SPARQL 1.1, section 17, and those that the native language adds.
//!
//! Each call has its [`Semantics`], which says whether a name counts as the value that it spells.

mod casts;
mod function;
mod lists;
mod matching;
mod powers;
mod strings;
mod times;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use oxiri::{Iri, IriRef};
use oxsdatatypes::DateTime;

use crate::xsd::LANG_STRING;
use crate::{Semantics, Span};

pub(super) use self::casts::duration_literal;
pub use self::function::{CastType, Function, NAMED_FUNCTIONS, NATIVE_FUNCTIONS};
use self::lists::ListCall;
pub use self::lists::Watch;
use self::matching::Matcher;
use self::strings::Text;
use crate::Result;
use crate::Term;
use crate::compare::{compare, compare_texts};
use crate::compound::Compound;
use crate::compound::path::Path;
use crate::encoding::Parts;
use crate::numeric::{Numeric, NumericType};
use crate::scalar::Scalar;
use crate::value::Value;

/// What the functions of one statement share.
#[derive(Clone, Debug)]
pub struct Environment {
    base: Option<Iri<String>>,
    /// `NOW()` has one value throughout a statement. Working it out takes longer than a small
    /// query does, so that waits until it is asked for.
    now: Arc<OnceLock<DateTime>>,
    /// The number of the next new blank node. It starts anywhere, so that the nodes of two
    /// statements differ.
    next_blank: Arc<AtomicU64>,
}

impl Environment {
    /// `base` is what `IRI` resolves against.
    pub fn new(base: Option<&str>) -> Environment {
        Environment {
            base: base.and_then(|base| Iri::parse(base.to_owned()).ok()),
            now: Arc::default(),
            next_blank: Arc::new(fastrand::u64(..).into()),
        }
    }
}

/// A function at one place in a statement, ready to be applied to each solution's arguments.
#[derive(Clone, Debug)]
pub struct Call {
    function: Function,
    /// How it takes its arguments.
    pub semantics: Semantics,
    /// Where it stands.
    pub span: Span,
    environment: Environment,
    /// The regular expression of `REGEX` or `REPLACE`, if it is the same for all solutions.
    matcher: Option<Matcher>,
}

impl Call {
    /// `constants` has, for each argument, its value if it is a constant. This fails only for a
    /// regular expression that is a constant and is not valid.
    pub fn new(
        function: Function,
        semantics: Semantics,
        constants: &[Option<&Term>],
        span: Span,
        environment: &Environment,
    ) -> Result<Call> {
        let matcher = Matcher::of_constants(function, constants, semantics);
        Ok(Call {
            function,
            semantics,
            span,
            environment: environment.clone(),
            matcher: matcher.map_err(|error| error.at(span))?,
        })
    }

    /// The function's value; `None` if it does not take such arguments. It fails only for a string
    /// that is too long, since to leave that unbound would pass for an answer, and if `watch` does.
    #[inline]
    pub fn apply(&self, arguments: &[Scalar], watch: Watch) -> Result<Option<Scalar<'static>>> {
        use Function::*;
        let semantics = self.semantics;
        let value = match self.function {
            Size | Get | Keys | Range | Split | ListSum | ListProduct | ListAverage | ListMin
            | ListMax | ListSlice | ListConcat | ListSort | ListReverse | ListDistinct
            | ListJoin | Length | Nodes | Relationships | Labels | Along => {
                ListCall::new(semantics, watch).apply(self.function, arguments)
            }
            Cypher(function) => crate::cypher::apply(function, arguments, watch),
            Concat => strings::concatenation(arguments, semantics),
            Regex | Replace => {
                matching::apply(self.function, arguments, self.matcher.as_ref(), semantics)
            }
            _ => return Ok(self.apply_infallible(arguments)),
        };
        value.map_err(|error| error.at(self.span))
    }

    fn apply_infallible(&self, arguments: &[Scalar]) -> Option<Scalar<'static>> {
        use Function::*;
        let semantics = self.semantics;
        let function = self.function;
        // Lowering has checked the number of arguments.
        let [first, second] = [0, 1].map(|place| arguments.get(place));
        match function {
            Compare(comparison) => {
                compare(first?, comparison, second?, semantics).map(Scalar::from)
            }
            CompareProperty(comparison) => {
                let (left, right) = (first?, second?);
                let terms = left.as_term().zip(right.as_term());
                let by_text =
                    terms.and_then(|(left, right)| compare_texts(left, comparison, right));
                let by_value = || compare(left, comparison, right, semantics);
                by_text.or_else(by_value).map(Scalar::from)
            }
            Truth => first?.truth(semantics).map(Scalar::from),
            Not => Some((!first?.truth(semantics)?).into()),
            Add | Subtract | Multiply | Divide | Remainder => self.arithmetic(first?, second?),
            Sqrt | Cbrt | Root | Power | Exp | Ln | Log | Log2 | Log10 => {
                let second = match second {
                    Some(second) => Some(Numeric::of(second, semantics)?),
                    None => None,
                };
                powers::apply(function, Numeric::of(first?, semantics)?, second).map(Scalar::from)
            }
            Epoch => times::since_epoch(first?.as_term()?, 1, semantics),
            EpochMilliseconds => times::since_epoch(first?.as_term()?, 1000, semantics),
            FromEpoch => times::after_epoch(Numeric::of(first?, semantics)?, 1),
            FromEpochMilliseconds => times::after_epoch(Numeric::of(first?, semantics)?, 1000),
            IsList => Some(first?.as_term().and_then(Compound::list).is_some().into()),
            UnaryPlus | UnaryMinus | Abs | Round | Ceil | Floor => {
                self.on_number(Numeric::of(first?, semantics)?)
            }
            Cast(target) => casts::cast(first?, target, semantics),
            Same | SameTerm => {
                first?.with_term(|left| Some(second?.with_term(|right| left == right).into()))
            }
            IsIri | IsBlank | IsLiteral | IsNumeric | Str | Lang | Datatype | Iri => {
                first?.with_term(|term| self.on_term(term))
            }
            BNode if arguments.is_empty() => self.new_value(),
            Uuid | StrUuid | Rand | Now => self.new_value(),
            BNode | StrDt | StrLang => self.new_term(first?, second?),
            Year | Month | Day | Hours | Minutes | Seconds | Timezone | Tz => {
                times::field(function, first?.as_term()?, semantics)
            }
            StrLen | UCase | LCase | EncodeForUri | SubStr | LangMatches | StrStarts | StrEnds
            | Contains | StrBefore | StrAfter => strings::apply(function, arguments, semantics),
            Md5 | Sha1 | Sha256 | Sha384 | Sha512 => {
                strings::digest(function, Text::plain(first?, semantics)?)
            }
            Cypher(_) | Concat | Regex | Replace | Size | Get | Keys | Range | Split | ListSum
            | ListProduct | ListAverage | ListMin | ListMax | ListSlice | ListConcat | ListSort
            | ListReverse | ListDistinct | ListJoin | Length | Nodes | Relationships | Labels
            | Along => {
                unreachable!("these can fail, so `apply` takes them")
            }
        }
    }

    fn arithmetic(&self, left: &Scalar, right: &Scalar) -> Option<Scalar<'static>> {
        let semantics = self.semantics;
        let Some(left) = Numeric::of(left, semantics) else {
            return times::arithmetic(self.function, left.as_term()?, right.as_term()?, semantics);
        };
        let right = Numeric::of(right, semantics)?;
        let result = match self.function {
            Function::Add => left.checked_add(right),
            Function::Subtract => left.subtract(right),
            Function::Multiply => left.multiply(right),
            Function::Remainder => left.remainder(right),
            _ => left.divide(right),
        };
        result.map(Scalar::from)
    }

    fn on_number(&self, number: Numeric) -> Option<Scalar<'static>> {
        let result = match self.function {
            Function::UnaryMinus => number.negated(),
            Function::Abs => number.abs(),
            Function::Round => number.round(),
            Function::Ceil => number.ceil(),
            Function::Floor => number.floor(),
            _ => Some(number),
        };
        result.map(Scalar::from)
    }

    fn on_term(&self, term: Parts) -> Option<Scalar<'static>> {
        Some(match (self.function, term) {
            (Function::IsIri, _) => matches!(term, Parts::Name(_)).into(),
            (Function::IsBlank, _) => matches!(term, Parts::Blank(_)).into(),
            (Function::IsLiteral, _) => term.is_literal().into(),
            (Function::IsNumeric, _) => match self.semantics {
                Semantics::Strict | Semantics::Cypher => {
                    NumericType::of_literal(term).is_some().into()
                }
                Semantics::Lenient => matches!(Value::of(term), Value::Number(_)).into(),
            },
            (_, Parts::Blank(_)) => return None,
            (Function::Str, _) if Path::of(term).is_some() => {
                Term::string(Term::from_parts(term).to_string()).into()
            }
            (Function::Str, _) => Term::string(term.text()).into(),
            (Function::Lang, Parts::Tagged { language, .. }) => Term::string(language).into(),
            (Function::Lang, _) if term.is_literal() => Term::string("").into(),
            (Function::Datatype, _) => Term::name(term.datatype()?.iri()).into(),
            (Function::Iri, Parts::Name(name)) => Term::name(name).into(),
            (Function::Iri, Parts::String(text)) => Term::Name(self.resolved(text)?).into(),
            _ => return None,
        })
    }

    /// Without a base, a relative IRI is a plain name. Leniently, so is any text.
    fn resolved(&self, text: &str) -> Option<String> {
        match &self.environment.base {
            Some(base) => base.resolve(text).ok().map(Iri::into_inner),
            None if self.semantics.checks_arguments() => {
                IriRef::parse(text).is_ok().then(|| text.to_owned())
            }
            None => Some(text.to_owned()),
        }
    }

    fn new_value(&self) -> Option<Scalar<'static>> {
        Some(match self.function {
            Function::BNode => {
                let number = self.environment.next_blank.fetch_add(1, Ordering::Relaxed);
                Term::Blank(format!("b{number:x}")).into()
            }
            Function::Uuid => Term::Name(format!("urn:uuid:{}", random_uuid())).into(),
            Function::StrUuid => Term::string(random_uuid()).into(),
            Function::Rand => Numeric::Double(fastrand::f64()).into(),
            _ => Scalar::typed(self.environment.now.get_or_init(DateTime::now), "dateTime"),
        })
    }

    fn new_term(&self, first: &Scalar, second: &Scalar) -> Option<Scalar<'static>> {
        let plain = |value| Text::plain(value, self.semantics);
        let term = match (self.function, second.as_term()?) {
            (Function::BNode, _) => {
                let label = strings::hex_digest::<md5::Md5>(plain(second)?);
                Term::Blank(format!("{}-{label}", first.text()))
            }
            (Function::StrDt, Parts::Name(datatype)) if datatype != LANG_STRING => {
                Term::typed(plain(first)?, datatype)
            }
            (Function::StrLang, _) => Term::in_language(plain(first)?, plain(second)?),
            _ => return None,
        };
        (term.entries().is_some() || term.checked().is_ok()).then(|| term.into())
    }
}

/// A UUID of version 4. It is unique, but no secret: the generator is not cryptographic.
fn random_uuid() -> String {
    let version = 0x4000 | fastrand::u16(..0x1000);
    let variant = 0x8000 | fastrand::u16(..0x4000);
    format!(
        "{:08x}-{:04x}-{version:04x}-{variant:04x}-{:012x}",
        fastrand::u32(..),
        fastrand::u16(..),
        fastrand::u64(..1 << 48)
    )
}
