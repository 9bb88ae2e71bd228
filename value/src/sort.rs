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
    /// A list of strings. Any sort of list may have nulls too.
    StringList = 8,
    /// A list of integers.
    IntegerList = 9,
    /// A list of numbers that are not all integers.
    DecimalList = 10,
    /// A list of Booleans.
    BooleanList = 11,
    /// A list of dates.
    DateList = 12,
    /// A list of names.
    NameList = 13,
    /// Any other list that has an item.
    MixedList = 14,
    /// A list with nothing in it but nulls, if those.
    EmptyList = 15,
}

/// A set of sorts, as the union of their [bits](Sort::bit).
pub type Sorts = u32;

impl Sort {
    /// Each sort.
    pub const ALL: [Sort; 16] = [
        Sort::Name,
        Sort::Blank,
        Sort::String,
        Sort::Integer,
        Sort::Decimal,
        Sort::Boolean,
        Sort::Date,
        Sort::OtherLiteral,
        Sort::StringList,
        Sort::IntegerList,
        Sort::DecimalList,
        Sort::BooleanList,
        Sort::DateList,
        Sort::NameList,
        Sort::MixedList,
        Sort::EmptyList,
    ];

    /// The set of all sorts.
    pub const ANY: Sorts = (1 << Sort::ALL.len()) - 1;

    /// The sorts of literals.
    pub const LITERALS: Sorts = Sort::ANY & !Sort::Name.bit() & !Sort::Blank.bit();

    /// The sorts of numbers.
    pub const NUMBERS: Sorts = Sort::Integer.bit() | Sort::Decimal.bit();

    /// The sorts of lists.
    pub const LISTS: Sorts = Sort::ANY & !(Sort::StringList.bit() - 1);

    /// The sort of a list that has items of each of these sorts.
    pub fn list_of(items: Sorts) -> Sort {
        let narrowest_first = [
            Sort::EmptyList,
            Sort::StringList,
            Sort::IntegerList,
            Sort::DecimalList,
            Sort::BooleanList,
            Sort::DateList,
            Sort::NameList,
        ];
        let allows_all = |list: &Sort| items & !list.items() == 0;
        let found = narrowest_first.into_iter().find(allows_all);
        found.unwrap_or(Sort::MixedList)
    }

    /// The sorts that the items of such a list can have. None, if it is no sort of list.
    pub fn items(self) -> Sorts {
        match self {
            Sort::StringList => Sort::String.bit(),
            Sort::IntegerList => Sort::Integer.bit(),
            Sort::DecimalList => Sort::NUMBERS,
            Sort::BooleanList => Sort::Boolean.bit(),
            Sort::DateList => Sort::Date.bit(),
            Sort::NameList => Sort::Name.bit(),
            Sort::MixedList => Sort::ANY,
            _ => 0,
        }
    }

    /// The sorts that a list can have whose items may have any of these sorts.
    pub fn lists_of(items: Sorts) -> Sorts {
        let alike = Sort::among(items).map(|item| Sort::list_of(item.bit()));
        let lists = alike.chain([Sort::list_of(items), Sort::EmptyList]);
        lists.fold(0, |sorts, list| sorts | list.bit())
    }

    /// The sorts that an item can have in a list of any of these sorts.
    pub fn items_of(lists: Sorts) -> Sorts {
        Sort::among(lists).fold(0, |items, list| items | list.items())
    }

    /// Each sort in `sorts`.
    pub fn among(sorts: Sorts) -> impl Iterator<Item = Sort> {
        Sort::ALL
            .into_iter()
            .filter(move |sort| sorts & sort.bit() != 0)
    }

    /// Whether its terms are numbers.
    pub const fn is_number(self) -> bool {
        self.bit() & Sort::NUMBERS != 0
    }

    /// The set of this sort alone.
    pub const fn bit(self) -> Sorts {
        1 << self as u8
    }
}
