//! Clauses, and the unions that they make up.

use wendb_value::cypher::{Function, fault};
use wendb_value::{Result, Term};

use super::Parser;
use crate::cypher::tree::{
    Assignment, Call, Clause, ClauseKind, Expression, Imports, Item, Kind, Labels, Match, Merge,
    Procedure, Projection, SortItem, Union,
};

impl Parser<'_> {
    pub(super) fn union(&mut self) -> Result<Union> {
        let start = self.here();
        let mut branches = vec![self.clauses()?];
        let mut keeps_repeats = None;
        while self.take("UNION") {
            let has_all = self.take("ALL");
            self.take("DISTINCT");
            if keeps_repeats.replace(has_all) == Some(!has_all) {
                let error =
                    fault::INVALID_COMPOSITION.error("`UNION` and `UNION ALL` cannot be mixed");
                return Err(error
                    .at(self.here())
                    .help("put one of them in a `CALL { … }`"));
            }
            branches.push(self.clauses()?);
        }
        Ok(Union {
            branches,
            keeps_repeats: keeps_repeats.unwrap_or(true),
            place: self.since(start),
        })
    }

    /// At least one clause. None follows a `RETURN`.
    fn clauses(&mut self) -> Result<Vec<Clause>> {
        let mut clauses = Vec::new();
        loop {
            let start = self.here();
            let subqueries = self.subqueries;
            self.refuse_by_name()?;
            let Some(kind) = self.clause()? else { break };
            let is_last = matches!(kind, ClauseKind::Return(_));
            clauses.push(Clause {
                kind,
                has_subquery: self.subqueries > subqueries,
                place: self.since(start),
            });
            if is_last {
                break;
            }
        }
        match clauses.is_empty() {
            true => Err(self.expected("a clause such as `MATCH`, `CREATE` or `RETURN`")),
            false => Ok(clauses),
        }
    }

    fn clause(&mut self) -> Result<Option<ClauseKind>> {
        let is_optional = self.take("OPTIONAL");
        Ok(Some(if self.take("MATCH") {
            ClauseKind::Match(self.match_body(is_optional)?)
        } else if self.take("CALL") {
            self.call(is_optional)?
        } else if is_optional {
            return Err(self.expected("`MATCH`"));
        } else if self.take("UNWIND") {
            let list = self.expression()?;
            self.require("AS")?;
            ClauseKind::Unwind(list, self.word("a variable")?)
        } else if self.take("WITH") {
            let projection = self.projection()?;
            ClauseKind::With(Projection {
                condition: self.condition()?,
                ..projection
            })
        } else if self.take("RETURN") {
            ClauseKind::Return(self.projection()?)
        } else if self.take("CREATE") {
            ClauseKind::Create(self.separated(Self::path_pattern)?)
        } else if self.take("MERGE") {
            ClauseKind::Merge(self.merge()?)
        } else if self.take("SET") {
            ClauseKind::Set(self.separated(Self::assignment)?)
        } else if self.take("REMOVE") {
            ClauseKind::Set(self.separated(Self::removal)?)
        } else if self.take("DETACH DELETE") {
            ClauseKind::Delete {
                elements: self.separated(Self::expression)?,
                detaches: true,
            }
        } else if self.take("DELETE") || self.take("NODETACH DELETE") {
            ClauseKind::Delete {
                elements: self.separated(Self::expression)?,
                detaches: false,
            }
        } else if self.take("FOREACH (") {
            let item = self.word("a variable")?;
            self.require("IN")?;
            let list = self.expression()?;
            self.require("|")?;
            let body = self.nested(Self::clauses)?;
            self.require(")")?;
            ClauseKind::Foreach { item, list, body }
        } else {
            return Ok(None);
        }))
    }

    pub(super) fn match_body(&mut self, is_optional: bool) -> Result<Match> {
        let patterns = self.separated(Self::path_pattern)?;
        if self.sees("USING") {
            return Err(self.unsupported("a hint", "leave it out; `wendb explain` shows the plan"));
        }
        Ok(Match {
            patterns,
            condition: self.condition()?,
            is_optional,
        })
    }

    /// A `WHERE`, if one comes next.
    pub(super) fn condition(&mut self) -> Result<Option<Expression>> {
        self.after("WHERE")
    }

    /// The expression after `keyword`, if that comes next.
    pub(super) fn after(&mut self, keyword: &str) -> Result<Option<Expression>> {
        self.take(keyword).then(|| self.expression()).transpose()
    }

    fn projection(&mut self) -> Result<Projection> {
        let is_distinct = self.take("DISTINCT");
        let has_all = self.take("*");
        let items = if !has_all || self.take(",") {
            self.separated(Self::item)?
        } else {
            Vec::new()
        };
        let order = if self.take("ORDER BY") {
            self.separated(Self::sort_item)?
        } else {
            Vec::new()
        };
        let skip = if self.sees("OFFSET") {
            self.after("OFFSET")?
        } else {
            self.after("SKIP")?
        };
        let limit = self.after("LIMIT")?;
        Ok(Projection {
            is_distinct,
            has_all,
            items,
            order,
            skip,
            limit,
            condition: None,
        })
    }

    fn item(&mut self) -> Result<Item> {
        let aggregates = self.aggregates;
        let value = self.expression()?;
        let alias = self.take("AS").then(|| self.word("a name")).transpose()?;
        Ok(Item {
            value,
            alias,
            has_aggregate: self.aggregates > aggregates,
        })
    }

    fn sort_item(&mut self) -> Result<SortItem> {
        let aggregates = self.aggregates;
        let value = self.expression()?;
        let is_descending = self.take("DESC") || self.take("DESCENDING");
        if !is_descending && !self.take("ASC") {
            self.take("ASCENDING");
        }
        Ok(SortItem {
            value,
            is_descending,
            has_aggregate: self.aggregates > aggregates,
        })
    }

    fn call(&mut self, is_optional: bool) -> Result<ClauseKind> {
        let imports = if self.take("( * )") {
            Imports::All
        } else if self.take("(") {
            Imports::Listed(self.until(")", |parser| parser.word("a variable"))?)
        } else if self.sees("{") {
            Imports::ByWith
        } else {
            return self.procedure().map(ClauseKind::Procedure);
        };
        self.require("{")?;
        let body = self.nested(Self::union)?;
        self.require("}")?;
        if self.sees("IN") {
            let help = "leave it out, since a statement is one transaction; load much data with `wendb load`";
            return Err(self.unsupported("`IN TRANSACTIONS`", help));
        }
        Ok(ClauseKind::Call(Call {
            imports,
            body,
            is_optional,
        }))
    }

    fn procedure(&mut self) -> Result<Procedure> {
        let name = self.dotted_name("`{` or a procedure")?;
        crate::cypher::lower::procedure_named(&name)?;
        if self.take("(") {
            self.require(")")?;
        }
        let column = |parser: &mut Self| {
            let column = parser.word("a column")?;
            let variable = if parser.take("AS") {
                parser.word("a name")?
            } else {
                column.clone()
            };
            Ok((column, variable))
        };
        let is_listed = self.take("YIELD") && !self.take("*");
        let yields = is_listed.then(|| self.separated(column)).transpose()?;
        Ok(Procedure {
            name,
            yields,
            condition: self.condition()?,
        })
    }

    fn merge(&mut self) -> Result<Merge> {
        let mut merge = Merge {
            pattern: self.path_pattern()?,
            on_create: Vec::new(),
            on_match: Vec::new(),
        };
        while self.take("ON") {
            let assignments = if self.take("CREATE") {
                &mut merge.on_create
            } else {
                self.require("MATCH")?;
                &mut merge.on_match
            };
            self.require("SET")?;
            assignments.extend(self.separated(Self::assignment)?);
        }
        Ok(merge)
    }

    fn assignment(&mut self) -> Result<Assignment> {
        let target = self.postfixed()?;
        if matches!(target.kind, Kind::HasLabels(..)) {
            return labels_of(target, true);
        }
        if self.take("+=") {
            return Ok(Assignment::Properties {
                element: target,
                map: self.expression()?,
                replaces: false,
            });
        }
        self.require("=")?;
        let value = self.expression()?;
        match target.kind {
            Kind::Variable(_) => Ok(Assignment::Properties {
                element: target,
                map: value,
                replaces: true,
            }),
            _ => property_of(target, value),
        }
    }

    fn removal(&mut self) -> Result<Assignment> {
        let target = self.postfixed()?;
        let null = Expression::new(Kind::Literal(Term::Unbound), *target.place);
        match target.kind {
            Kind::HasLabels(..) => labels_of(target, false),
            _ => property_of(target, null),
        }
    }
}

fn property_of(target: Expression, value: Expression) -> Result<Assignment> {
    let [element, key] = match target.kind {
        Kind::Property(element, key) => [
            *element,
            Expression::new(Kind::Literal(Term::string(key.text)), *key.place),
        ],
        Kind::Operator(Function::Index, sides) => sides.try_into().expect("an index has two sides"),
        _ => {
            let error = fault::UNEXPECTED_SYNTAX.error("only a property or a label can be changed");
            return Err(error.at(*target.place));
        }
    };
    Ok(Assignment::Property {
        element,
        key,
        value,
    })
}

fn labels_of(target: Expression, are_added: bool) -> Result<Assignment> {
    match target.kind {
        Kind::HasLabels(node, labels)
            if labels
                .conjuncts()
                .iter()
                .all(|it| matches!(it, Labels::Named(_))) =>
        {
            let labels = labels.words().into_iter().cloned().collect();
            Ok(Assignment::Labels {
                node: *node,
                labels,
                are_added,
            })
        }
        _ => Err(fault::UNEXPECTED_SYNTAX
            .error("write these labels as `:A:B`")
            .at(*target.place)),
    }
}
