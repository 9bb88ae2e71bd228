//! Roots, powers and logarithms. They give doubles, and no value where the result is not a finite
//! real number, as with `SQRT(-1)` and `LN(0)`.

use rust_decimal::Decimal;

use super::Function;
use crate::numeric::Numeric;

/// `second` is the exponent, the degree of the root, or the base of the logarithm.
pub fn apply(function: Function, first: Numeric, second: Option<Numeric>) -> Option<Numeric> {
    if let (Function::Power, Some(Numeric::Integer(exponent))) = (function, second)
        && let Some(exact) = exact_power(first, exponent)
    {
        return Some(exact);
    }
    let number = first.to_f64();
    let result = match (function, second.map(Numeric::to_f64)) {
        (Function::Sqrt, _) => number.sqrt(),
        (Function::Cbrt, _) => number.cbrt(),
        (Function::Root, Some(degree)) => root(number, degree)?,
        (Function::Power, Some(exponent)) => number.powf(exponent),
        (Function::Exp, _) => number.exp(),
        (Function::Log2, _) | (Function::Log, Some(2.0)) => number.log2(),
        (Function::Log10, _) | (Function::Log, Some(10.0)) => number.log10(),
        (Function::Log, Some(base)) if base > 0.0 => number.log(base),
        (Function::Ln | Function::Log, None) => number.ln(),
        _ => return None,
    };
    result.is_finite().then_some(Numeric::Double(result))
}

/// A whole power of an integer or a decimal, if that type holds it with no digit lost.
fn exact_power(base: Numeric, exponent: i128) -> Option<Numeric> {
    let exponent = u32::try_from(exponent).ok()?;
    match base {
        Numeric::Integer(base) => base.checked_pow(exponent).map(Numeric::Integer),
        Numeric::Decimal(base) => {
            let base = base.normalize();
            let digits = base.mantissa().checked_pow(exponent)?;
            let power =
                Decimal::try_from_i128_with_scale(digits, base.scale().checked_mul(exponent)?);
            power.ok().map(Numeric::Decimal)
        }
        Numeric::Float(_) | Numeric::Double(_) => None,
    }
}

fn root(number: f64, degree: f64) -> Option<f64> {
    if degree == 0.0 {
        return None;
    }
    if number < 0.0 && degree.abs() % 2.0 == 1.0 {
        return root(-number, degree).map(|root| -root);
    }
    // A third is rounded, and so 1000 to that power falls just short of 10.
    let near = number.powf(degree.recip());
    let is_whole = near.round().powf(degree) == number;
    Some(if is_whole { near.round() } else { near })
}
