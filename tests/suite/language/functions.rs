//! A deck's own functions.

use super::harness::cases;

/// u' = −k u², so u[i] = i/(1 + k i t). The argument `u` hides the state, and `gamma` the built-in.
const SQUARES: &str = "
  Parameters: {k: 2}
  Tables:
    same: {X: [0, 1], Y: [0, 1], Outside: Extend}
  Functions:
    loss(u): gamma(u, same(u))/N
    gamma(a, b): k*N*a*b
  States: {'u[i]': i}
  Equations:
    - u[i]' = -loss(u[i])
Responses: {G: {Terminal: 'loss(u[1])'}}";

#[test]
fn a_function_sees_parameters_sizes_tables_and_functions() {
    for case in cases(SQUARES) {
        case.ends_at(&case.each(|i| i / (1.0 + 2.0 * i)));
        // G = k/(1 + k)².
        case.has_gradient("k", &[-1.0 / 27.0]);
    }
}

#[test]
fn a_function_may_give_a_subscript_and_read_an_array() {
    let model = "
  Parameters: {'w[i]': i^2}
  Functions:
    next(k): mod(k, N) + 1
    weight(k): w[next(k)]
  States: {'u[i]': 0}
  Equations:
    - u[i]' = weight(i)";
    for case in cases(model) {
        case.ends_at(&case.each(|i| (i % case.n + 1.0).powi(2)));
        case.with("Model/Functions/next(k)=k + 1").is_refused(&[&format!("i = {}", case.size)]);
    }
}

#[test]
fn each_call_has_its_own_switch() {
    let model = "
  Functions:
    pulse(x, at): if(x > at and x < at + 1e-5, 1e5, 0)
  States: {'u[i]': 0}
  Equations:
    - u[i]' = pulse(t, 0.3) + i*pulse(t, 0.6)";
    cases(model).for_each(|case| case.ends_at(&case.each(|i| 1.0 + i)));
}

#[test]
fn a_mistake_in_a_function_is_reported_once() {
    for (functions, message) in [
        ("loss(x): loss(x)", "loss -> loss"),
        ("loss(x): other(x), other(x): loss(x)", "loss -> other -> loss"),
        ("loss(x): 'x*u[1]'", "`u` is a state"),
        ("loss(x): x*t", "`t` is the time"),
        ("loss(x): x*q", "unknown name `q`"),
    ] {
        for case in cases(SQUARES) {
            let case = case.with(&format!("Model/Functions={{{functions}}}"));
            let text = case.is_refused(&[message]);
            assert!(!text.contains("mistakes"), "{text}");
        }
    }
}

#[test]
fn arguments_are_counted_and_named_apart() {
    for case in cases(SQUARES) {
        case.with("Model/Functions/loss(u)=gamma(u)").is_refused(&["takes 2 arguments, but has 1"]);
        case.with("Model/Functions/f(x, x)=x").is_refused(&["two arguments are named `x`"]);
    }
}

/// The rate fades smoothly to nothing at t = 1/2, as sunlight does at dusk.
#[test]
fn an_arm_may_overflow_just_beyond_its_switch() {
    let model = "
  Functions:
    fading(x): if(x > 0, exp(-1/x)/x^2, 0)
  States: {'u[i]': 0}
  Equations:
    - u[i]' = i*fading(0.5 - t)";
    cases(model).for_each(|case| case.ends_at(&case.each(|i| i * (-2_f64).exp())));
}
