//! Every strategy against the naive evaluator, on seeded random graphs and statements.
//!
//! These are unit tests because they reach the evaluator's thresholds, which are not public.

mod algebra;
mod evidence;
mod functions;
mod generate;
mod golden;
mod joins;
mod layers;
mod long_expressions;
mod mappings;
mod naive;
mod named_paths;
mod ordered;
mod properties;
mod schemas;
mod shapes;
mod spilling;
mod strategies;
mod values;
