//! What a column's heading says of it. In
//! `from,relation,to,km`, the first three are the source, the label and the target, and `km` is a
//! property.

/// Headings for each role, in lower case without punctuation, the most telling first.
pub const SOURCES: &[&str] = &[
    "source",
    "from",
    "src",
    "subject",
    "head",
    "node1",
    "start",
    "sourceid",
    "fromid",
    "srcid",
    "startid",
    "sourcenode",
    "fromnode",
    "startnode",
    "fromnodeid",
    "subj",
    "id1",
    "s",
];
pub const TARGETS: &[&str] = &[
    "target",
    "to",
    "dst",
    "object",
    "tail",
    "node2",
    "end",
    "dest",
    "destination",
    "targetid",
    "toid",
    "dstid",
    "endid",
    "targetnode",
    "tonode",
    "endnode",
    "tonodeid",
    "obj",
    "id2",
    "o",
];
pub const LABELS: &[&str] = &[
    "label",
    "predicate",
    "relation",
    "relationship",
    "edgelabel",
    "edgetype",
    "relationtype",
    "relationshiptype",
    "rel",
    "pred",
    "type",
    "interaction",
    "property",
    "edge",
    "p",
];

/// The column of `header` that has the most telling of `headings`.
pub fn find(header: &[String], headings: &[&str]) -> Option<usize> {
    let plain: Vec<String> = header
        .iter()
        .map(|name| {
            name.chars()
                .filter(|c| c.is_alphanumeric())
                .collect::<String>()
                .to_lowercase()
        })
        .collect();
    headings
        .iter()
        .find_map(|heading| plain.iter().position(|name| name == heading))
}

/// Whether `row` names a source and a target column. Single letters count only as `s p o`, because
/// `s knows o` is more likely an edge.
pub fn is_header(row: &[String]) -> bool {
    let ends = find(row, SOURCES).zip(find(row, TARGETS));
    ends.is_some_and(|(source, target)| {
        row[source].len() > 1 || row[target].len() > 1 || find(row, &["p"]).is_some()
    })
}

/// Where the source, the label and the target are, if `header` names all three.
pub fn named_order(header: &[String]) -> Option<[usize; 3]> {
    Some([
        find(header, SOURCES)?,
        find(header, LABELS)?,
        find(header, TARGETS)?,
    ])
}

const SOURCE_WORDS: &str = "source from src subject head origin orig start sender caller follower \
    citing payer";
const TARGET_WORDS: &str = "target to dst dest destination object tail end receiver recipient \
    callee followee followed following cited payee";
const LABEL_WORDS: &str = "label predicate relation relationship rel pred type interaction \
    property attribute edge kind verb";
const ID_WORDS: &str = "id key code uuid guid no nr number pk sku";
const VALUE_WORDS: &str = "weight count value score rating cost price amount distance length \
    duration time timestamp date year since age size total quantity qty capacity km miles freq \
    frequency lat lon latitude longitude";
const OTHER_WORDS: &str = "parent child name title node vertex user item person friend author \
    category description city country email url left right entity term word actor movie product \
    customer employee manager gene protein page column col";

const OWN_TABLE_WORDS: &str = "parent manager reports supervisor boss reply previous";

/// Whether `heading` is one for a row of the same table, as `reportsTo` is.
pub fn is_for_own_table(heading: &str) -> bool {
    words(heading)
        .iter()
        .any(|word| is_among(word, OWN_TABLE_WORDS))
}

/// Whether `row` is like `carrier,name`, above a table that gives each code its name.
pub fn is_of_a_lookup(row: &[String]) -> bool {
    matches!(row, [_, second] if is_among(&second.to_lowercase(), "name title description"))
}

/// What a heading says of its column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Hint {
    Source,
    Target,
    Label,
    /// It identifies something, as `user_id` does.
    Id,
    /// It measures something, as `weight` and `start_date` do.
    Value,
    /// It is a word that headings often have, and says no more.
    Other,
    #[default]
    None,
}

/// The words of `fromNodeID2` or `from_node_id_2`, in lower case.
pub fn words(heading: &str) -> Vec<String> {
    let mut words = vec![String::new()];
    let mut previous = ' ';
    for letter in heading.chars() {
        let begins_a_word = !previous.is_alphanumeric()
            || (letter.is_uppercase() && previous.is_lowercase())
            || letter.is_numeric() != previous.is_numeric();
        if letter.is_alphanumeric() {
            words.extend(begins_a_word.then(String::new));
            words
                .last_mut()
                .into_iter()
                .for_each(|word| word.extend(letter.to_lowercase()));
        }
        previous = letter;
    }
    words.retain(|word| !word.is_empty());
    words
}

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

/// The words of `heading` without one such as `id` at either end, and whether there was one.
pub fn without_id(heading: &str) -> (Vec<String>, bool) {
    let mut words = words(heading);
    if words.pop_if(|last| is_among(last, ID_WORDS)).is_some() {
        return (words, true);
    }
    match &mut words[..] {
        [first, rest @ ..] if first == "id" => (rest.to_vec(), true),
        // `userid`, but not `paid` or `valid`.
        [only] if only.len() > "valid".len() && only.ends_with("id") => {
            only.truncate(only.len() - 2);
            (words, true)
        }
        _ => (words, false),
    }
}

impl Hint {
    pub fn of(heading: &str) -> Hint {
        let (words, is_id) = without_id(heading);
        let has = |list| words.iter().any(|word| is_among(word, list));
        let ends_in = |list| words.last().is_some_and(|word| is_among(word, list));
        // The `to` of `reportsTo` has no `from`.
        let is_a_verb = words.len() > 1 && words[0].ends_with('s') && ends_in("to from");
        match () {
            () if ends_in(VALUE_WORDS) && !is_id => Hint::Value,
            () if ends_in(LABEL_WORDS) => Hint::Label,
            () if has(SOURCE_WORDS) && !is_a_verb => Hint::Source,
            () if has(TARGET_WORDS) && !is_a_verb => Hint::Target,
            () if is_id => Hint::Id,
            () if has(OTHER_WORDS) || has(VALUE_WORDS) => Hint::Other,
            () => Hint::None,
        }
    }
}

/// Whether two headings name two of one kind: `gene_a` and `gene_b`, or `mentor` and `mentee`.
pub fn are_a_pair(first: &str, second: &str) -> bool {
    const MARKS: [[&str; 2]; 7] = [
        ["1", "2"],
        ["a", "b"],
        ["u", "v"],
        ["x", "y"],
        ["i", "j"],
        ["left", "right"],
        ["parent", "child"],
    ];
    let [first, second] = [first, second].map(words);
    let mut differing = first.iter().zip(&second).filter(|(a, b)| a != b);
    let (Some((a, b)), None) = (differing.next(), differing.next()) else {
        return false;
    };
    let doer_and_done_to = |doer: &str, done_to: &str| {
        let stem = doer.strip_suffix("er").or(doer.strip_suffix("or"));
        stem.is_some_and(|stem| stem.len() > 2 && done_to.strip_suffix("ee") == Some(stem))
    };
    let fit = |a: &str, b: &str| MARKS.contains(&[a, b]) || doer_and_done_to(a, b);
    first.len() == second.len() && (fit(a, b) || fit(b, a))
}

/// How well `heading` names the table called `table`: 2 for `route_id` and `routes`, 1 for `fare_id`
/// and `fare_attributes` or for `home_team` and `teams`, and otherwise 0.
pub fn names_table(heading: &str, table: &str) -> u8 {
    let is_same = |word: &str, plural: &str| {
        let forms = ["", "s", "es"].map(|ending| [word, ending].concat());
        forms.iter().any(|form| form == plural)
            || word
                .strip_suffix('y')
                .is_some_and(|stem| plural.strip_suffix("ies") == Some(stem))
            || (word, plural) == ("person", "people")
    };
    let (own, table) = (without_id(heading).0, words(table));
    if own.is_empty() || table.is_empty() {
        return 0;
    }
    let whole_table = table.concat();
    let share_a_word = own.iter().any(|word| is_same(word, &whole_table))
        || table.iter().any(|word| is_same(&own.concat(), word));
    match is_same(&own.concat(), &whole_table) {
        true => 2,
        false => share_a_word.into(),
    }
}

/// The column that the user means by `given`: a heading, or else a number from one, as in `4` or `column4`.
pub fn column_called(given: &str, headings: &[String], width: usize) -> Option<usize> {
    let exactly = headings.iter().position(|heading| heading == given);
    let in_any_case = || {
        headings
            .iter()
            .position(|it| it.eq_ignore_ascii_case(given))
    };
    let by_number = || {
        given
            .trim_start_matches("column")
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|&it| it < width)
    };
    exactly.or_else(in_any_case).or_else(by_number)
}

/// The words of a table's `name` that stay from one night to the next: `users` for `Users_0103`,
/// `2027-01-02_users` and `users_v2`. A name of nothing but numbers is its own.
pub fn stem(name: &str) -> Vec<String> {
    let mut words = words(name);
    let is_a_mark = |word: &String| word.parse::<u128>().is_ok() || is_among(word, "v t z part");
    if !words.iter().all(is_a_mark) {
        words.retain(|word| !is_a_mark(word));
    }
    words
}
