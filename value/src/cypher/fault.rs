//! The kinds of error that openCypher names. Each is its class, a dot and its detail.

use std::fmt::Display;

use crate::Error;

macro_rules! faults {
    ($($name:ident = $code:literal;)*) => {
        $(#[doc = $code] pub const $name: Fault = Fault($code);)*
    };
}

faults! {
    UNEXPECTED_SYNTAX = "SyntaxError.UnexpectedSyntax";
    AMBIGUOUS_AGGREGATION = "SyntaxError.AmbiguousAggregationExpression";
    COLUMN_NAME_CONFLICT = "SyntaxError.ColumnNameConflict";
    CREATING_VARIABLE_LENGTH = "SyntaxError.CreatingVarLength";
    DIFFERENT_COLUMNS = "SyntaxError.DifferentColumnsInUnion";
    FLOAT_OVERFLOW = "SyntaxError.FloatingPointOverflow";
    INTEGER_OVERFLOW = "SyntaxError.IntegerOverflow";
    INVALID_AGGREGATION = "SyntaxError.InvalidAggregation";
    INVALID_COMPOSITION = "SyntaxError.InvalidClauseComposition";
    INVALID_DELETE = "SyntaxError.InvalidDelete";
    INVALID_NUMBER = "SyntaxError.InvalidNumberLiteral";
    INVALID_PARAMETER_USE = "SyntaxError.InvalidParameterUse";
    INVALID_RELATIONSHIP = "SyntaxError.InvalidRelationshipPattern";
    INVALID_UNICODE_CHARACTER = "SyntaxError.InvalidUnicodeCharacter";
    INVALID_UNICODE_LITERAL = "SyntaxError.InvalidUnicodeLiteral";
    NEGATIVE_INTEGER = "SyntaxError.NegativeIntegerArgument";
    NESTED_AGGREGATION = "SyntaxError.NestedAggregation";
    NO_ALIAS = "SyntaxError.NoExpressionAlias";
    NO_SINGLE_TYPE = "SyntaxError.NoSingleRelationshipType";
    NO_VARIABLES = "SyntaxError.NoVariablesInScope";
    NOT_CONSTANT = "SyntaxError.NonConstantExpression";
    NUMBER_OF_ARGUMENTS = "SyntaxError.InvalidNumberOfArguments";
    RELATIONSHIP_REPEATED = "SyntaxError.RelationshipUniquenessViolation";
    REQUIRES_DIRECTION = "SyntaxError.RequiresDirectedRelationship";
    UNDEFINED_VARIABLE = "SyntaxError.UndefinedVariable";
    UNKNOWN_FUNCTION = "SyntaxError.UnknownFunction";
    UNSUPPORTED = "SyntaxError.Unsupported";
    VARIABLE_ALREADY_BOUND = "SyntaxError.VariableAlreadyBound";
    VARIABLE_TYPE_CONFLICT = "SyntaxError.VariableTypeConflict";
    WRITTEN_TYPE = "SyntaxError.InvalidArgumentType";
    MISSING_PARAMETER = "ParameterMissing.MissingParameter";
    UNKNOWN_PROCEDURE = "ProcedureError.ProcedureNotFound";
    MERGE_OF_NULL = "SemanticError.MergeReadOwnWrites";
    OPERAND_TYPE = "TypeError.InvalidArgumentType";
    ARGUMENT_TYPE = "TypeError.InvalidArgumentValue";
    KEY_TYPE = "TypeError.MapElementAccessByNonString";
    PROPERTY_TYPE = "TypeError.InvalidPropertyType";
    ARGUMENT_VALUE = "ArgumentError.InvalidArgumentValue";
    RANGE_TYPE = "ArgumentError.InvalidArgumentType";
    OUT_OF_RANGE = "ArgumentError.NumberOutOfRange";
    DIVISION_BY_ZERO = "ArithmeticError.DivisionByZero";
    OVERFLOW = "ArithmeticError.IntegerOverflow";
    DELETED_ENTITY = "EntityNotFound.DeletedEntityAccess";
    CONNECTED_NODE = "ConstraintVerificationFailed.DeleteConnectedNode";
}

/// One kind of error.
#[derive(Clone, Copy, Debug)]
pub struct Fault(&'static str);

impl Fault {
    /// Whether `error` is of this kind.
    pub fn is_kind_of(self, error: &Error) -> bool {
        error.diagnostic().code() == Some(self.0)
    }

    /// An error of this kind.
    #[cold]
    pub fn error(self, message: impl Display) -> Error {
        Error::input(message).with_code(self.0)
    }
}
