//! The broad kinds of term, by which nodes are put in classes and statements are typed.

/// The broad kinds of term. Classes never mix them while there are classes to spare. The numbers
/// are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// A plain name or an IRI.
    Name = 0,
    /// A blank node.
    Blank = 1,
    /// A string, with or without a language.
    String = 2,
    /// A number of one of XML Schema's integer types.
    Integer = 3,
    /// Any other number.
    Decimal = 4,
    /// `true` or `false`.
    Boolean = 5,
    /// A date, with or without a time.
    Date = 6,
    /// A literal of any other datatype.
    OtherLiteral = 7,
}

/// A set of sorts, as the union of their [bits](Sort::bit).
pub type Sorts = u32;

impl Sort {
    /// Each sort.
    pub const ALL: [Sort; 8] = [
        Sort::Name,
        Sort::Blank,
        Sort::String,
        Sort::Integer,
        Sort::Decimal,
        Sort::Boolean,
        Sort::Date,
        Sort::OtherLiteral,
    ];

    /// The set of all sorts.
    pub const ANY: Sorts = (1 << Sort::ALL.len()) - 1;

    /// The sorts of literals.
    pub const LITERALS: Sorts = Sort::ANY & !Sort::Name.bit() & !Sort::Blank.bit();

    /// The sorts of numbers.
    pub const NUMBERS: Sorts = Sort::Integer.bit() | Sort::Decimal.bit();

    /// Whether its terms are numbers.
    pub const fn is_number(self) -> bool {
        self.bit() & Sort::NUMBERS != 0
    }

    /// The set of this sort alone.
    pub const fn bit(self) -> Sorts {
        1 << self as u8
    }
}
