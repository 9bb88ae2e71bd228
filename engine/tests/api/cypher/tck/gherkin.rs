//! As much of Gherkin as the kit's files use.

/// A line that begins with `Given`, `When`, `Then` or `And`, and what stands below it.
#[derive(Clone, Default)]
pub struct Step {
    /// Without its first word.
    pub words: String,
    pub text: String,
    pub table: Vec<Vec<String>>,
}

pub struct Scenario {
    /// Such as `[3]`, or `[3] 2` for the second example of an outline.
    pub number: String,
    pub steps: Vec<Step>,
}

fn cells(line: &str) -> Vec<String> {
    let (mut cells, mut characters) = (Vec::<String>::new(), line.chars());
    while let Some(character) = characters.next() {
        match (character, cells.last_mut()) {
            ('\\', Some(cell)) => match characters.next().unwrap() {
                'n' => cell.push('\n'),
                escaped @ ('|' | '\\') => cell.push(escaped),
                other => cell.extend(['\\', other]),
            },
            ('|', _) | (_, None) => cells.push(String::new()),
            (_, Some(cell)) => cell.push(character),
        }
    }
    cells.pop();
    cells.iter().map(|cell| cell.trim().to_owned()).collect()
}

/// A scenario for each example of `outline`, whose last step holds them.
fn examples(mut outline: Scenario) -> Vec<Scenario> {
    let Some(examples) = outline.steps.pop_if(|step| step.words == "Examples:") else {
        return vec![outline];
    };
    let (names, rows) = examples.table.split_first().unwrap();
    let example = |(row, number): (&Vec<String>, usize)| {
        let mut steps = outline.steps.clone();
        for step in &mut steps {
            let texts = [&mut step.words, &mut step.text].into_iter();
            for text in texts.chain(step.table.iter_mut().flatten()) {
                for (name, value) in names.iter().zip(row) {
                    *text = text.replace(&format!("<{name}>"), value);
                }
            }
        }
        Scenario {
            number: format!("{} {number}", outline.number),
            steps,
        }
    };
    rows.iter().zip(1..).map(example).collect()
}

pub fn scenarios(feature: &str) -> Vec<Scenario> {
    // The first is the background, which stands before each of the others.
    let mut all = vec![Scenario {
        number: String::new(),
        steps: Vec::new(),
    }];
    let mut lines = feature.lines().map(str::trim);
    while let Some(line) = lines.next() {
        let (first, rest) = line.split_once(' ').unwrap_or((line, ""));
        let steps = &mut all.last_mut().unwrap().steps;
        let step = |words: &str| Step {
            words: words.trim_end_matches('#').to_owned(),
            ..Step::default()
        };
        match first {
            "Scenario:" | "Scenario" => all.push(Scenario {
                number: line[line.find('[').unwrap()..=line.find(']').unwrap()].to_owned(),
                steps: all[0].steps.clone(),
            }),
            "Given" | "When" | "Then" | "And" => steps.push(step(rest)),
            "Examples:" => steps.push(step(first)),
            "\"\"\"" => {
                let text = Vec::from_iter(lines.by_ref().take_while(|line| *line != first));
                steps.last_mut().unwrap().text = text.join("\n");
            }
            _ if line.starts_with('|') => steps.last_mut().unwrap().table.push(cells(line)),
            _ => {}
        }
    }
    all.into_iter().skip(1).flat_map(examples).collect()
}
