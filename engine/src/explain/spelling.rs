//! Operators and expressions in words.

use wendb_query::algebra::Loop;
use wendb_typing::ClassSet;
use wendb_value::compound::Compound;
use wendb_value::functions::Function;
use wendb_value::speller::Speller;

use crate::Result;
use crate::optimise::{
    Aggregate, Argument, End, Expression, Kind, NamedPathScan, Node, Operator, PathScan, Probe,
    QueryPlan, Search, Slot, SlotSet, SortKey,
};

/// A list of arguments is cut after this many.
const LISTED_ARGUMENTS: usize = 8;

/// The operator of `node` on one line, without its inputs.
pub fn operator(plan: &QueryPlan, node: &Node) -> Result<String> {
    let words = Words {
        plan,
        speller: plan.graph.speller()?,
    };
    Ok(words.operator(node))
}

struct Words<'a> {
    plan: &'a QueryPlan,
    speller: &'a Speller,
}

fn list(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(separator)
}

impl Words<'_> {
    fn named_path(&self, scan: &NamedPathScan) -> String {
        let question = &scan.question;
        let mut notes = vec![scan.text.replacen("PATH", "NamedPath", 1)];
        notes.extend(
            question
                .most_steps
                .map(|most| format!("length up to {most}")),
        );
        let cost = scan.ends.cost.as_ref().zip(question.most_cost);
        notes.extend(cost.map(|(cost, most)| format!("{cost} up to {most}")));
        notes.extend(question.tally.as_ref().map(|_| "tallied".to_owned()));
        let parts = self.slots(scan.computed_slots().filter(|&slot| slot != scan.slot));
        notes.extend((!parts.is_empty()).then(|| format!("giving {parts}")));
        notes.join(", ")
    }

    fn operator(&self, node: &Node) -> String {
        let paths = || {
            list(
                node.operator.paths().iter().map(|path| self.path(path)),
                "  and  ",
            )
        };
        let text = match &node.operator {
            Operator::Path(path) => format!("Path {}{}", paths(), self.manner(path)),
            Operator::CountMatches { path, .. } => {
                format!("CountMatches {}{}", paths(), self.manner(path))
            }
            Operator::Records(scan) => match scan.probes().as_deref() {
                Some([Probe::Constants(_), ..]) => format!("Records {}, by key", scan.text),
                _ => format!("Records {}", scan.text),
            },
            Operator::NamedPath(scan) => self.named_path(scan),
            Operator::Search(search) => format!("Search {}", self.search(search)),
            Operator::Intersect { paths: sides, .. } => {
                format!("Intersect {}{}", paths(), self.manner(&sides[0]))
            }
            Operator::InOrder(_) => format!("InOrder {}", paths()),
            Operator::Values { slots, .. } => {
                format!("Values {}", self.slots(slots.iter().copied()))
            }
            Operator::Given(_) => format!(
                "Given {}",
                self.slots(node.live.and(&node.possible()).iter())
            ),
            Operator::Parameter { slot, .. } => format!("Parameter {}", self.slot(*slot)),
            Operator::Nodes(set) if let Some(classes) = &set.classes => {
                format!("Nodes {}", self.membership(set.slot, classes))
            }
            Operator::Nodes(set) => {
                let conditions = self.conditions(&set.conditions);
                let subject = if conditions.is_empty() {
                    self.slot(set.slot)
                } else {
                    conditions
                };
                format!("Nodes {subject}, {}", set.reason)
            }
            Operator::Equal(equality) => {
                format!("Equal {}", self.slots(equality.slots.into_iter()))
            }
            Operator::TextSearch { slot, .. } => format!("TextSearch {}", self.slot(*slot)),
            Operator::OrderedScan(scan) => {
                let end = |&is_descending| if is_descending { "greatest" } else { "least" };
                let ends: Vec<&str> = scan.passes.iter().map(end).collect();
                let slot = self.slot(scan.slot);
                format!(
                    "OrderedScan {slot} from the {}, to row {}",
                    ends.join(" and the "),
                    scan.wanted
                )
            }
            Operator::Correlate { to, .. } => format!("Correlate {}", self.slot(*to)),
            Operator::Empty => "Empty: answer without reading an edge".to_owned(),
            Operator::Join if node.inputs.is_empty() => "One row".to_owned(),
            Operator::Join => "Join".to_owned(),
            Operator::Union => "Union".to_owned(),
            Operator::LeftJoin(conditions) => format!("LeftJoin {}", self.conditions(conditions)),
            Operator::Minus { shared, .. } => format!("Minus {}", self.slots(shared.iter())),
            Operator::Filter(conditions) => format!("Filter {}", self.conditions(conditions)),
            Operator::Extend { slot, expression } => {
                format!("Extend {}", self.binding(*slot, expression))
            }
            Operator::Unwind(unwind) => {
                let item = self.binding(unwind.item, &unwind.list);
                format!("Unwind {item} AT {}", self.slot(unwind.position))
            }
            Operator::Compute(columns) => {
                let columns = columns
                    .iter()
                    .map(|(slot, value)| self.binding(*slot, value));
                format!("Compute {}", list(columns, ", "))
            }
            Operator::Group { keys, aggregates } => {
                let keys = keys.iter().map(|&key| self.slot(key));
                let aggregates = aggregates.iter().map(|each| self.aggregate(each));
                format!("Group {}", list(keys.chain(aggregates), ", "))
            }
            Operator::Sort(keys) => format!("Sort {}", self.sort_keys(keys)),
            Operator::TopK { keys, limit, .. } => {
                format!("TopK {limit} by {}", self.sort_keys(keys))
            }
            Operator::Distinct(slots) => format!("Distinct {}", self.slots(slots.iter())),
            Operator::Reduced => format!(
                "Reduced {}",
                self.slots(node.live.and(&node.possible()).iter())
            ),
            Operator::Slice { offset, limit } => {
                let offset = (*offset > 0).then(|| format!("OFFSET {offset}"));
                let limit = limit.map(|limit| format!("LIMIT {limit}"));
                format!("Slice {}", list(offset.into_iter().chain(limit), " "))
            }
            Operator::HashJoin => "HashJoin".to_owned(),
            Operator::Scope(hidden) => format!("Scope hiding {}", self.slots(hidden.iter())),
            Operator::Walk if self.plan.prefers_walk(node) => {
                "Walk the document in order (A_O), in place of its input".to_owned()
            }
            Operator::Walk => "Walk not taken, as its input is expected to be quicker".to_owned(),
        };
        text.trim_end().to_owned()
    }

    fn slot(&self, slot: Slot) -> String {
        format!("?{}", self.plan.variables[slot])
    }

    fn slots(&self, slots: impl Iterator<Item = Slot>) -> String {
        list(slots.map(|slot| self.slot(slot)), " ")
    }

    fn binding(&self, slot: Slot, value: &Expression) -> String {
        format!("{} AS {}", self.expression(value), self.slot(slot))
    }

    fn path(&self, path: &PathScan) -> String {
        let [source, target] = path.ends.each_ref().map(|end| match end {
            End::Slot(slot) => self.slot(*slot),
            End::Constant(constant) => constant.to_string(),
        });
        match path.label {
            Some(label) => format!("{source} {} {target}", self.slot(label)),
            None => format!("{source} {} {target}", path.path),
        }
    }

    fn membership(&self, slot: Slot, classes: &ClassSet) -> String {
        let types = wendb_typing::describe(&self.plan.graph.class_names(), classes);
        format!("{} is {types}", self.slot(slot))
    }

    /// What the rules have chosen for `path`, each after a comma. Its types stand beside it.
    fn manner(&self, path: &PathScan) -> String {
        let checked = (0..2).filter(|&end| path.within[end].is_some());
        let checked: SlotSet = checked.filter_map(|end| path.ends[end].slot()).collect();
        let mut text = String::new();
        if !checked.is_empty() {
            text += &format!(", {} by class", self.slots(checked.iter()));
        }
        for (is_so, words) in [
            (path.compiled().plan.is_in_forest, ", in a forest"),
            (path.shares_searches, ", from sets of nodes"),
            (path.column_of.is_some(), ", as a column"),
        ] {
            text.extend(is_so.then_some(words));
        }
        text
    }

    fn sort_keys(&self, keys: &[SortKey]) -> String {
        let key = |key: &SortKey| match key.descending {
            true => format!("DESC({})", self.expression(&key.expression)),
            false => self.expression(&key.expression),
        };
        list(keys.iter().map(key), ", ")
    }

    fn aggregate(&self, aggregate: &Aggregate) -> String {
        let argument = match &aggregate.argument {
            Argument::Row(_) | Argument::Weight(_) => "*".to_owned(),
            Argument::Value(value) => self.expression(value),
        };
        let keyword = aggregate.function.keyword();
        let distinct = if aggregate.distinct { "DISTINCT " } else { "" };
        format!(
            "{keyword}({distinct}{argument}) AS {}",
            self.slot(aggregate.slot)
        )
    }

    fn conditions(&self, conditions: &[Expression]) -> String {
        match conditions {
            [only] => self.expression(only),
            _ => self.operands(conditions, " && "),
        }
    }

    /// `parts` with `sign` between them, and with brackets around those that have a sign
    /// themselves.
    fn operands(&self, parts: &[Expression], sign: &str) -> String {
        let operand = |part: &Expression| match infix_sign(part) {
            Some(_) => format!("({})", self.expression(part)),
            None => self.expression(part),
        };
        let mut shown: Vec<String> = parts.iter().take(LISTED_ARGUMENTS).map(operand).collect();
        shown.extend((parts.len() > LISTED_ARGUMENTS).then(|| "…".to_owned()));
        shown.join(sign)
    }

    /// As it is written without braces: `PATHS BY km aus route+ ?to`.
    fn search(&self, search: &Search) -> String {
        let request = &search.plan.request;
        let evidence = request.evidence.map(|kind| kind.keyword().to_owned());
        let cost = request.cost.as_ref().map(|cost| format!("BY {cost}"));
        let [source, target] = request.shape.ends().map(|end| end.map(ToString::to_string));
        let source = source.or_else(|| Some(self.slot(*search.slots.first()?)));
        let target = target.or_else(|| Some(self.slot(*search.slots.last()?)));
        let words = [
            evidence,
            cost,
            source,
            Some(request.path.to_string()),
            target,
        ];
        Vec::from_iter(words.into_iter().flatten()).join(" ")
    }

    fn expression(&self, expression: &Expression) -> String {
        let arguments = &expression.arguments[..];
        if let Kind::Call(Function::Truth, _) = expression.kind {
            return self.expression(&arguments[0]);
        }
        if let Some(sign) = infix_sign(expression) {
            return self.operands(arguments, &format!(" {sign} "));
        }
        let call = |name: &str| format!("{name}({})", self.operands(arguments, ", "));
        match &expression.kind {
            Kind::Unbound => "UNDEF".to_owned(),
            Kind::Constant(constant) => {
                if let Some(list) = Compound::list(constant.term.parts())
                    && list.entries().nth(LISTED_ARGUMENTS).is_some()
                {
                    return format!("LIST({} items)", list.entries().count());
                }
                let mut text = String::new();
                self.speller.push(&mut text, constant.term.parts());
                text
            }
            Kind::Slot(slot) => self.slot(*slot),
            Kind::InClasses(slot, classes) => self.membership(*slot, classes),
            Kind::Not => format!("!{}", self.operands(arguments, "")),
            Kind::In(..) => {
                let members = self.operands(&arguments[1..], ", ");
                format!("{} IN ({members})", self.operands(&arguments[..1], ""))
            }
            Kind::InList(_) => self.operands(arguments, " IN "),
            Kind::Compound(shape, _) => call(shape.keyword()),
            Kind::Coalesce if arguments.is_empty() => "UNDEF".to_owned(),
            Kind::Exists(_) => "EXISTS".to_owned(),
            Kind::Subquery(_) => call("SUBQUERY"),
            Kind::Given(place) => format!("GIVEN({place})"),
            Kind::Local(number) => format!("LOCAL({number})"),
            Kind::Loop(Loop::Quantified(quantifier), _) => {
                call(&format!("{quantifier:?}").to_uppercase())
            }
            Kind::Loop(Loop::Map, _) => call("EACH"),
            Kind::Loop(Loop::Reduce, _) => call("REDUCE"),
            Kind::Bound => call("BOUND"),
            Kind::If => call("IF"),
            Kind::Call(function, _) => call(&function.to_string()),
            Kind::Coalesce => call("COALESCE"),
            Kind::Attempt => call("ATTEMPT"),
            Kind::And | Kind::Or | Kind::Compare(..) => unreachable!("these have a sign"),
        }
    }
}

/// The sign that stands between the arguments of `expression`, if it is written so.
fn infix_sign(expression: &Expression) -> Option<&'static str> {
    use Function::{Add, CompareProperty, Divide, Multiply, Remainder, Subtract};
    match expression.kind {
        Kind::And => Some("&&"),
        Kind::Or => Some("||"),
        Kind::Compare(comparison, _) => Some(comparison.sign()),
        Kind::Call(Function::Same, _) => Some("IS"),
        Kind::Call(Function::Cypher(function), _)
            if expression.arguments.len() == 2 && function.spelling().len() == 1 =>
        {
            Some(function.spelling())
        }
        Kind::Call(Function::Truth, _) => infix_sign(&expression.arguments[0]),
        Kind::Call(
            function @ (Add | Subtract | Multiply | Divide | Remainder | CompareProperty(_)),
            _,
        ) => Some(function.spelling()),
        _ => None,
    }
}
