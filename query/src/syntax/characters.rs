//! The characters of SPARQL's names, which it has from XML.

/// SPARQL's `PN_CHARS_BASE`. With `_`, these are what may begin a name in XML.
pub fn is_name_start(c: char) -> bool {
    c.is_ascii_alphabetic()
        || matches!(c,
            '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}'
            | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}' | '\u{200c}'..='\u{200d}'
            | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}' | '\u{3001}'..='\u{d7ff}'
            | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}' | '\u{10000}'..='\u{effff}')
}

/// What may begin a variable, a blank node's label or a local name.
pub(crate) fn is_label_start(c: char) -> bool {
    is_name_start(c) || c == '_' || c.is_ascii_digit()
}

/// What may continue a variable.
pub(crate) fn is_variable_part(c: char) -> bool {
    is_label_start(c) || matches!(c, '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

/// SPARQL's `PN_CHARS`, and the full stop that may stand between them. These are what may
/// continue a name in XML.
pub fn is_name_part(c: char) -> bool {
    is_variable_part(c) || c == '-' || c == '.'
}
