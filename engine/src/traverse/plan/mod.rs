//! One path, made ready for the kernels: its names are looked up, it is lowered to automata, and
//! the types prune those into [programs](Program).

mod cost;
mod ends;
mod explain;
mod previous;
mod program;
mod request;
mod values;

use std::sync::{Arc, OnceLock};

use wendb_query::algebra::Evidence;
use wendb_query::automaton::{Compiled, Condition};
use wendb_typing::{ClassGraph, ClassSet, Precision, Typing};
use wendb_value::Comparison;

pub use self::previous::LookBack;
use self::program::Types;
pub use self::program::{ACCEPT, Entry, Program, State};
pub use self::request::{Request, Shape};
use crate::Result;
use crate::catalog::facts::ClassFacts;
use crate::catalog::graph::Graph;
use crate::catalog::names::{Bound, Names};
use crate::catalog::record_filter::StepFilter;
use crate::catalog::values::Selection;
use wendb_value::value::Value;

/// A request, ready to run on one version of the graph.
pub struct Plan {
    pub graph: Arc<Graph>,
    pub text: String,
    pub request: Request,
    pub shape: Shape,
    pub path: Compiled,
    pub constants: Vec<Bound>,
    /// By the numbers of the path's record tests.
    pub step_filters: Vec<Arc<StepFilter>>,
    pub look_back: LookBack,
    /// `None` when running untyped.
    pub typing: Option<Typing>,
    /// Whether the path is `p+` or `p*` for a label that is known to form a forest.
    pub is_in_forest: bool,
    /// For each automaton, the counter of its first position; then the number of counters.
    pub counters: Vec<usize>,
    /// For each automaton, forward and backward, made when first needed.
    programs: Vec<[OnceLock<Program>; 2]>,
    /// For each operator that is an intersection, the order in which to run its sides.
    side_orders: Vec<OnceLock<[usize; 2]>>,
    /// For each condition, the nodes that pass it by their values, found when first needed.
    selections: Vec<OnceLock<Result<Option<Selection>>>>,
}

impl Plan {
    pub fn new(graph: &Arc<Graph>, text: &str, request: Request, typed: bool) -> Result<Plan> {
        Self::of(graph, text, request, typed, false)
    }

    /// A plan to talk about instead of running: its path goes from source to target, whatever its
    /// ends.
    pub fn as_written(
        graph: &Arc<Graph>,
        text: &str,
        request: Request,
        typed: bool,
    ) -> Result<Plan> {
        Self::of(graph, text, request, typed, true)
    }

    fn of(
        graph: &Arc<Graph>,
        text: &str,
        request: Request,
        typed: bool,
        as_written: bool,
    ) -> Result<Plan> {
        let mut names = Names::new(graph, &request.prefixes);
        names.unrolls_counters = request.evidence.is_some();
        let shape = request.shape.look_up(&mut names)?;
        let backward = matches!(shape, Shape::To(_)) && !as_written;
        let mut path = wendb_query::lower(&request.path, backward, &mut names)?;
        if matches!(shape, Shape::Loops) && !as_written {
            path.close_loop(request.path.span);
        }
        let mut counters = vec![0];
        path.automata.iter().for_each(|automaton| {
            counters.push(counters[counters.len() - 1] + automaton.positions.len())
        });
        let mut step_filters = Vec::new();
        for step in &path.record_tests {
            let filter = StepFilter::new(&step.test, &step.hops, &graph.store, names.scope)?;
            step_filters.push(Arc::new(filter));
        }
        let look_back = LookBack::new(&path.record_tests, &graph.store, names.scope)?;
        let constants = names.constants;
        let programs = path.automata.iter().map(|_| Default::default()).collect();
        let side_orders = path.operators.iter().map(|_| OnceLock::new()).collect();
        let selections = path.conditions.iter().map(|_| OnceLock::new()).collect();
        let mut plan = Plan {
            graph: graph.clone(),
            text: text.to_owned(),
            request,
            shape,
            path,
            constants,
            step_filters,
            look_back,
            typing: None,
            is_in_forest: false,
            counters,
            programs,
            side_orders,
            selections,
        };
        if typed {
            let [source, target] = plan.end_classes()?;
            plan.type_between(if backward {
                [&target, &source]
            } else {
                [&source, &target]
            })?;
            plan.look_for_forest()?;
        }
        Ok(plan)
    }

    /// Types the path anew, for the matches between these classes. The programs are then valid only
    /// between these classes.
    pub fn type_between(&mut self, ends: [&ClassSet; 2]) -> Result<()> {
        let facts = ClassFacts::stored(&self.graph, [&self.path], &self.constants)?;
        self.typing = Some(wendb_typing::infer(
            &self.path,
            facts.classes,
            &facts,
            Precision::Quick,
            ends,
        ));
        self.programs.fill_with(Default::default);
        Ok(())
    }

    /// Sets [`is_in_forest`](Self::is_in_forest), unless running untyped, and returns it.
    pub fn look_for_forest(&mut self) -> Result<bool> {
        if self.typing.is_some()
            && let [only] = &self.path.automata[self.path.root()].positions[..]
            && only.follow[..] == [0]
            && let [state] = &self.program(self.path.root(), false).states[..]
            && let (&[hop], true) = (state.hops(), state.last)
            && self.bundle(hop).is_none()
        {
            self.is_in_forest = self.graph.is_forest(hop.label())?;
        }
        Ok(self.is_in_forest)
    }

    /// How many pairs the path relates, if it is one label.
    pub fn stored_count(&self) -> Option<u64> {
        let hop = self.program(self.path.root(), false).only_hop()?;
        self.bundle(hop).is_none().then(|| self.edges(&[hop]))
    }

    /// The classes in which a match can start and end, unless running untyped.
    pub fn typed_ends(&self) -> Option<[&ClassSet; 2]> {
        self.typing
            .as_ref()
            .map(|typing| [&typing.root().starts, &typing.root().ends])
    }

    /// The source and the target, where they are constants.
    pub fn ends(&self) -> [Option<&Bound>; 2] {
        self.shape.ends()
    }

    /// The classes that the source and the target can have.
    pub fn end_classes(&self) -> Result<[ClassSet; 2]> {
        let classes = self.graph.class_graph()?;
        let [source, target] = self.ends().map(|end| {
            end.map_or_else(
                || Ok(classes.all().clone()),
                |end| self.graph.class_of(end.node),
            )
        });
        Ok([source?, target?])
    }

    /// The class graph, unless running untyped.
    pub fn classes(&self) -> Option<&ClassGraph> {
        self.typing
            .as_ref()
            .and_then(|_| self.graph.class_graph().ok())
    }

    fn types(&self, automaton: usize) -> Option<Types<'_>> {
        let typing = self.typing.as_ref()?;
        Some(Types {
            automaton: &typing.automata[automaton],
            verdicts: &typing.verdicts,
            graph: self.classes()?,
            keeps_tests: self.request.evidence == Some(Evidence::Filt),
        })
    }

    pub fn program(&self, automaton: usize, backward: bool) -> &Program {
        self.programs[automaton][usize::from(backward)].get_or_init(|| match backward {
            true => self.program(automaton, false).reversed(self.classes()),
            false => Program::forward(
                automaton,
                &self.path.automata[automaton],
                self.types(automaton),
                self.counters[automaton],
            ),
        })
    }

    pub fn reverse_of(&self, program: &Program) -> &Program {
        self.program(program.number / 2, !program.is_backward())
    }

    /// If `condition` is `. = c` for a constant that equals nothing but itself, that node if any.
    pub fn only_node(&self, condition: usize) -> Option<Option<u32>> {
        let Condition::Value(Comparison::Equal, constant) = self.path.conditions[condition] else {
            return None;
        };
        let Bound { term, node } = &self.constants[constant];
        matches!(Value::of(term.parts()), Value::Term(_)).then_some(*node)
    }

    /// Whether the types alone show that no node of the graph is in the answer.
    pub fn is_refuted(&self) -> bool {
        self.typing
            .as_ref()
            .is_some_and(|typing| !typing.is_satisfiable())
    }
}
