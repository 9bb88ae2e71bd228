//! A key as it is written on the command line: `User.email`, or `<http://…/User>.<http://…/email>`.

#[derive(Clone)]
pub struct KeyNames {
    pub owner: String,
    pub property: String,
}

pub fn key_names(text: &str) -> Result<KeyNames, String> {
    let name = |part: &str| match part.strip_prefix('<').and_then(|it| it.strip_suffix('>')) {
        Some(bracketed) => Some(bracketed.to_owned()),
        None => (!part.is_empty() && !part.contains(['.', '<', '>'])).then(|| part.to_owned()),
    };
    let mut readings = text.match_indices('.').filter_map(|(dot, _)| {
        Some(KeyNames {
            owner: name(&text[..dot])?,
            property: name(&text[dot + 1..])?,
        })
    });
    readings.next().ok_or_else(|| {
        "write a type or a label, a full stop and a property, as in User.email; \
         put a name that has a full stop in <angle brackets>"
            .to_owned()
    })
}
