//! The functions and operators of Cypher, and what is known of each before it is called.

use std::ops::RangeInclusive;

use super::Type;
use super::time::{TimeKind, Unit};

/// A function that is null if any argument is. Those that [have a signature](Self::signature) are
/// named as in Cypher.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
#[rustfmt::skip]
pub enum Function {
    Add, Subtract, Multiply, Divide, Modulo, Power, Negate, Plus, Xor,
    /// `list[1]` or `map['key']`
    Index,
    /// `list[1..3]`
    Slice,
    /// `x.key`
    Property,
    /// `x:Label`, which also asks for the type of a relationship.
    HasLabel,

    Abs, Ceil, Floor, Round, Sign, Sqrt, Exp, Log, Log10, E, Pi, IsNaN,
    Sin, Cos, Tan, Cot, Asin, Acos, Atan, Atan2, Haversin, Degrees, Radians,
    ToString, ToInteger, ToFloat, ToBoolean,
    /// `toIntegerOrNull` and the like.
    OrNull(&'static Function),
    /// `toIntegerList` and the like.
    Each(&'static Function),
    Left, Right, Substring, Replace, Split, Trim, LTrim, RTrim, ToUpper, ToLower,
    Size, IsEmpty, Head, Last, Tail, Reverse, Range,
    Keys, Properties, Labels, Type, Id, ElementId, StartNode, EndNode, Nodes, Relationships, Length,
    /// `date(…)` and the like. Its last argument is the statement's own time.
    Time(TimeKind),
    /// `date.truncate(…)` and the like. So is this one's.
    Truncate(TimeKind),
    /// `duration.between`, or with a unit `duration.inDays` and the like.
    Between(Option<Unit>),
    Duration, FromEpoch, FromEpochMillis,
    /// These aggregates are functions of the list of their values.
    StDev, StDevP, PercentileCont, PercentileDisc,

    // No statement names the rest.
    /// True, and so null only for a null.
    IsValue,
    /// These give their argument, and fail if it has another type.
    AsBoolean, AsList, AsNode,
    /// A list itself, or else the list of that one value.
    Listed,
    /// The entries of two maps. The second's hide the first's.
    Overlay,
    /// The path from a node along a list of relationships, if they lead on from each other.
    Walk,
    /// The node that has this `elementId`.
    NodeNamed,
    /// See [`plain`](super::plain).
    Plain,
    /// The value with each number and time in its one spelling.
    Canonical,
    /// The value as a row shows it, where each node has its labels and properties.
    Shown,
    /// What Cypher calls a label of the graph.
    NameOf,
    /// Whether a trail leads from a node back to it, in either direction. It takes the node, the most
    /// steps, and then the labels to follow.
    OnCycle,
}

/// A function that is called by its name.
pub struct Signature {
    /// That name, whose letter case does not matter.
    pub name: &'static str,
    /// What it does.
    pub function: Function,
    /// How many arguments it takes.
    pub arguments: RangeInclusive<usize>,
    /// The types that the first can have. With none listed, it is not checked before the call.
    pub takes: &'static [Type],
    /// The type of its value, if that is always the same.
    pub gives: Option<Type>,
}

const ANY: &[Type] = &[];
const NUMBER: &[Type] = &[Type::Integer, Type::Float];
const STRING: &[Type] = &[Type::String];
const LIST: &[Type] = &[Type::List];
const SEQUENCE: &[Type] = &[Type::List, Type::String];
const KEYED: &[Type] = &[Type::Map, Type::Node, Type::Relationship];
const ELEMENT: &[Type] = &[Type::Node, Type::Relationship];
const RELATIONSHIP: &[Type] = &[Type::Relationship];
const PATH: &[Type] = &[Type::Path];

macro_rules! signatures {
    ($($name:literal $function:expr, $arguments:expr, $takes:expr $(=> $gives:ident)?;)*) => {{
        use Function::*;
        &[$(Signature {
            name: $name,
            function: $function,
            arguments: $arguments,
            takes: $takes,
            gives: signatures!(@gives $($gives)?),
        }),*]
    }};
    (@gives) => { None };
    (@gives $gives:ident) => { Some(super::Type::$gives) };
}

/// All of them.
pub const FUNCTIONS: &[Signature] = signatures! {
    "abs" Abs, 1..=1, NUMBER;
    "ceil" Ceil, 1..=1, NUMBER => Float;
    "floor" Floor, 1..=1, NUMBER => Float;
    "round" Round, 1..=3, NUMBER => Float;
    "sign" Sign, 1..=1, NUMBER => Integer;
    "sqrt" Sqrt, 1..=1, NUMBER => Float;
    "exp" Exp, 1..=1, NUMBER => Float;
    "log" Log, 1..=1, NUMBER => Float;
    "log10" Log10, 1..=1, NUMBER => Float;
    "e" E, 0..=0, ANY => Float;
    "pi" Pi, 0..=0, ANY => Float;
    "isNaN" IsNaN, 1..=1, NUMBER => Boolean;
    "sin" Sin, 1..=1, NUMBER => Float;
    "cos" Cos, 1..=1, NUMBER => Float;
    "tan" Tan, 1..=1, NUMBER => Float;
    "cot" Cot, 1..=1, NUMBER => Float;
    "asin" Asin, 1..=1, NUMBER => Float;
    "acos" Acos, 1..=1, NUMBER => Float;
    "atan" Atan, 1..=1, NUMBER => Float;
    "atan2" Atan2, 2..=2, NUMBER => Float;
    "haversin" Haversin, 1..=1, NUMBER => Float;
    "degrees" Degrees, 1..=1, NUMBER => Float;
    "radians" Radians, 1..=1, NUMBER => Float;

    "toString" ToString, 1..=1, ANY => String;
    "toInteger" ToInteger, 1..=1, ANY => Integer;
    "toFloat" ToFloat, 1..=1, ANY => Float;
    "toBoolean" ToBoolean, 1..=1, ANY => Boolean;
    "toStringOrNull" OrNull(&ToString), 1..=1, ANY => String;
    "toIntegerOrNull" OrNull(&ToInteger), 1..=1, ANY => Integer;
    "toFloatOrNull" OrNull(&ToFloat), 1..=1, ANY => Float;
    "toBooleanOrNull" OrNull(&ToBoolean), 1..=1, ANY => Boolean;
    "toStringList" Each(&ToString), 1..=1, LIST => List;
    "toIntegerList" Each(&ToInteger), 1..=1, LIST => List;
    "toFloatList" Each(&ToFloat), 1..=1, LIST => List;
    "toBooleanList" Each(&ToBoolean), 1..=1, LIST => List;

    "left" Left, 2..=2, STRING => String;
    "right" Right, 2..=2, STRING => String;
    "substring" Substring, 2..=3, STRING => String;
    "replace" Replace, 3..=3, STRING => String;
    "split" Split, 2..=2, STRING => List;
    "trim" Trim, 1..=1, STRING => String;
    "btrim" Trim, 1..=2, STRING => String;
    "ltrim" LTrim, 1..=2, STRING => String;
    "rtrim" RTrim, 1..=2, STRING => String;
    "toUpper" ToUpper, 1..=1, STRING => String;
    "upper" ToUpper, 1..=1, STRING => String;
    "toLower" ToLower, 1..=1, STRING => String;
    "lower" ToLower, 1..=1, STRING => String;

    "size" Size, 1..=1, SEQUENCE => Integer;
    "char_length" Size, 1..=1, STRING => Integer;
    "isEmpty" IsEmpty, 1..=1, ANY => Boolean;
    "head" Head, 1..=1, LIST;
    "last" Last, 1..=1, LIST;
    "tail" Tail, 1..=1, LIST => List;
    "reverse" Reverse, 1..=1, SEQUENCE;
    "range" Range, 2..=3, ANY => List;

    "keys" Keys, 1..=1, KEYED => List;
    "properties" Properties, 1..=1, KEYED => Map;
    "labels" Labels, 1..=1, &[super::Type::Node] => List;
    "type" Type, 1..=1, RELATIONSHIP => String;
    "id" Id, 1..=1, ELEMENT => Integer;
    "elementId" ElementId, 1..=1, ELEMENT => String;
    "startNode" StartNode, 1..=1, RELATIONSHIP => Node;
    "endNode" EndNode, 1..=1, RELATIONSHIP => Node;
    "nodes" Nodes, 1..=1, PATH => List;
    "relationships" Relationships, 1..=1, PATH => List;
    "length" Length, 1..=1, PATH => Integer;

    "date" Time(TimeKind::Date), 0..=1, ANY => Time;
    "localtime" Time(TimeKind::LocalTime), 0..=1, ANY => Time;
    "time" Time(TimeKind::Time), 0..=1, ANY => Time;
    "localdatetime" Time(TimeKind::LocalDateTime), 0..=1, ANY => Time;
    "datetime" Time(TimeKind::DateTime), 0..=1, ANY => Time;
    "date.truncate" Truncate(TimeKind::Date), 2..=3, STRING => Time;
    "localtime.truncate" Truncate(TimeKind::LocalTime), 2..=3, STRING => Time;
    "time.truncate" Truncate(TimeKind::Time), 2..=3, STRING => Time;
    "localdatetime.truncate" Truncate(TimeKind::LocalDateTime), 2..=3, STRING => Time;
    "datetime.truncate" Truncate(TimeKind::DateTime), 2..=3, STRING => Time;
    "datetime.fromEpoch" FromEpoch, 2..=2, NUMBER => Time;
    "datetime.fromEpochMillis" FromEpochMillis, 1..=1, NUMBER => Time;
    "duration" Duration, 1..=1, ANY => Duration;
    "duration.between" Between(None), 2..=2, ANY => Duration;
    "duration.inMonths" Between(Some(Unit::Months)), 2..=2, ANY => Duration;
    "duration.inDays" Between(Some(Unit::Days)), 2..=2, ANY => Duration;
    "duration.inSeconds" Between(Some(Unit::Seconds)), 2..=2, ANY => Duration;
};

impl Function {
    /// Whether some arguments make it an error.
    pub fn may_fail(self) -> bool {
        use Function::*;
        !matches!(self, IsValue | Listed | Plain | Canonical | NameOf)
    }

    /// How it is called, if that is by a name.
    pub fn signature(self) -> Option<&'static Signature> {
        FUNCTIONS.iter().find(|named| named.function == self)
    }

    /// Its name or its sign, for plans and messages.
    pub fn spelling(self) -> &'static str {
        use Function::*;
        match self {
            Add | Plus => "+",
            Subtract | Negate => "-",
            Multiply => "*",
            Divide => "/",
            Modulo => "%",
            Power => "^",
            Xor => "XOR",
            Index => "[]",
            Slice => "[..]",
            Property => "property",
            HasLabel => "hasLabel",
            StDev => "stDev",
            StDevP => "stDevP",
            PercentileCont => "percentileCont",
            PercentileDisc => "percentileDisc",
            IsValue => "isValue",
            AsBoolean => "asBoolean",
            AsList => "asList",
            AsNode => "asNode",
            Listed => "listed",
            Overlay => "overlay",
            Walk => "walk",
            NodeNamed => "nodeNamed",
            Plain => "plain",
            Canonical => "canonical",
            Shown => "shown",
            NameOf => "nameOf",
            OnCycle => "onCycle",
            _ => self.signature().map_or("", |named| named.name),
        }
    }

    /// Whether its value can depend on the graph, and not only on its arguments.
    pub fn reads_graph(self) -> bool {
        use Function::*;
        matches!(
            self,
            Index
                | Property
                | HasLabel
                | Keys
                | Properties
                | Labels
                | Type
                | Shown
                | NameOf
                | OnCycle
        )
    }

    #[rustfmt::skip]
    pub(super) fn is_on_numbers(self) -> bool {
        use Function::*;
        matches!(
            self,
            Negate | Plus | Abs | Ceil | Floor | Round | Sign | Sqrt | Exp | Log | Log10 | E | Pi | IsNaN
                | Sin | Cos | Tan | Cot | Asin | Acos | Atan | Atan2 | Haversin | Degrees | Radians
        )
    }
}
