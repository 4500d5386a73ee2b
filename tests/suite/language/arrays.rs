//! Ranges, subscripts, values and reductions.

use std::f64::consts::{E, LN_2, PI, TAU};

use tempora::IntegratorBuilder;

use super::harness::{STEPPER, assert_near, cases};
use crate::cli::program::Folder;

/// u[i] = k[i] t.
const RAMPS: &str = "
  Parameters: {a: 7, 'k[i]': 0}
  States: {'u[i]': 0}
  Equations:
    - u[i]' = k[i]
";

#[test]
fn a_narrowed_range_leaves_the_ends_to_single_equations() {
    let model = "
  States:
    u[i]: sin(3*pi*(i - 1)/(N - 1))
  Equations:
    - u[N]' = 0
    - u[k]' = u[k-1] - 2*u[k] + u[k+1] for k in 2..N-1
    - u[1] = 0";
    for case in cases(model) {
        let wave = 3.0 * PI / (case.n - 1.0);
        case.ends_at(&case.each(|i| (2.0 * wave.cos() - 2.0).exp() * (wave * (i - 1.0)).sin()));
    }
}

#[test]
fn the_arm_not_taken_may_be_out_of_range() {
    let model = "
  States:
    u[i]: sin(3*pi*i/(N + 1))
  Equations:
    - u[i]' = if(i > 1, u[i-1], 0) - 2*u[i] + if(i != N, u[i+1], 0)";
    for case in cases(model) {
        let wave = 3.0 * PI / (case.n + 1.0);
        case.ends_at(&case.each(|i| (2.0 * wave.cos() - 2.0).exp() * (wave * i).sin()));
    }
}

#[test]
fn a_wave_goes_round_a_ring() {
    let model = "
  States:
    u[i]: cos(4*pi*i/N)
  Equations:
    - u[i]' = u[mod(i - 2, N) + 1] - u[i]";
    for case in cases(model) {
        let wave = 2.0 * TAU / case.n;
        case.ends_at(&case.each(|i| (wave.cos() - 1.0).exp() * (wave * i - wave.sin()).cos()));
    }
}

#[test]
fn subscripts_may_reverse_halve_and_clip() {
    let model = "
  States: {'u[i]': i, 'v[i]': 0}
  Equations:
    - u[i]' = 0
    - v[i]' = u[N + 1 - i] + 2*u[floor((i + 1)/2)] + 4*u[min(2*i, N)] + 8*u[max(i - 2, 1)]";
    for case in cases(model) {
        let n = case.n;
        let read = |i: f64| [n + 1.0 - i, (i / 2.0).ceil(), n.min(2.0 * i), (i - 2.0).max(1.0)];
        let v = case.each(|i| read(i).iter().rev().fold(0.0, |sum, u| 2.0 * sum + u));
        case.ends_at(&[case.each(|i| i), v].concat());
    }
}

#[test]
fn elements_come_in_the_order_of_declaration_with_the_last_index_fastest() {
    let model = "
  States: {first: 1, 'u[a,i,b,c]': 0, last: 2}
  Equations:
    - last' = 1
    - u[a,i,b,c]' = 1000*i + 100*a + 10*b + c for c in 7..7, b in -1..0, i in 1..N, a in 0..1
    - first' = 1";
    for case in cases(model) {
        let case = case.with("Model/Indices={i: 1..N, a: 0..1, b: -1..0, c: 7..7}");
        let layer = |a: f64| case.each(|i| [-3.0, 7.0].map(|it| 1000.0 * i + 100.0 * a + it));
        case.ends_at(&[vec![2.0], layer(0.0).concat(), layer(1.0).concat(), vec![3.0]].concat());
        let model = IntegratorBuilder::new(&case.list).unwrap().model().unwrap();
        let names = [1, 2, 3].map(|state| model.description().state_name(state));
        assert_eq!(names, ["u[0,1,-1,7]", "u[0,1,0,7]", "u[0,2,-1,7]"]);
    }
}

#[test]
fn a_list_gives_numbers_and_expressions() {
    for case in cases(RAMPS) {
        let mut items = case.each(|i| i.sqrt().to_string());
        let mut exact = case.each(f64::sqrt);
        (items[1], exact[1]) = ("2*a".to_owned(), 14.0);
        case.with(&format!("Model/Parameters/k[i]=[{}]", items.join(", "))).ends_at(&exact);
    }
}

#[test]
fn a_nested_list_and_a_file_have_the_first_index_outermost() {
    for case in cases(RAMPS) {
        let (folder, rows) = (Folder::with(""), case.each(|i| [i, i * i]));
        folder.write("w.csv", case.each(|i| format!("{i};{}\n", i * i)).concat());
        let case = case
            .with("Model/Indices/m=1..2")
            .with(r#"Model/Equations=["u[i]' = w[i,1] - w[i,2]/2"]"#);
        for value in [format!("{rows:?}"), format!("{{File: {:?}}}", folder.path("w.csv"))] {
            let case = case.with(&format!("Model/Parameters/w[i,m]={value}"));
            case.ends_at(&case.each(|i| i - i * i / 2.0));
        }
    }
}

#[test]
fn columns_of_a_file_give_states_and_parameters() {
    for case in cases(RAMPS) {
        let folder = Folder::with("");
        let rows = case.each(|i| format!("{},{}\n", i * i, i.recip())).concat();
        folder.write("bodies.csv", format!("start,speed\n{rows}"));
        let column = |name| format!("{{File: {:?}, Column: {name}}}", folder.path("bodies.csv"));
        case.with(&format!("Model/States/u[i]={}", column("start")))
            .with(&format!("Model/Parameters/k[i]={}", column("speed")))
            .ends_at(&case.each(|i| i * i + i.recip()));
    }
}

#[test]
fn a_key_for_one_element_wins_in_any_order() {
    let model = "
  Parameters: {'k[2]': 7, 'k[i]': i}
  States: {'u[i]': 1, 'u[1]': 5, 'u[N]': -1}
  Equations:
    - u[i]' = k[i]";
    for case in cases(model) {
        let mut exact = case.each(|i| 1.0 + i);
        (exact[0], exact[1], exact[case.size - 1]) = (6.0, 8.0, case.n - 1.0);
        case.ends_at(&exact);
    }
}

/// The edges form a ring that visits every seventh node. What starts at one node is spread along the
/// ring by Poisson's distribution.
#[test]
fn an_edge_list_makes_a_network() {
    let model = "
  States: {'u[i]': 0, 'u[1]': 1}
  Definitions:
    flow[j]: u[from[j]]
  Equations:
    - u[i]' = sum(if(to[j] == i, flow[j], 0) - if(from[j] == i, flow[j], 0) for j)";
    for case in cases(model) {
        let node = |hops: usize| 7 * hops % case.size;
        let ends = |offset| case.each(|edge| node(edge as usize + offset) + 1);
        let (mut exact, mut share) = (vec![0.0; case.size], E.recip());
        for hops in 0..30 {
            exact[node(hops)] += share;
            share /= hops as f64 + 1.0;
        }
        let case = case
            .with(&format!("Model/Sizes/from[j]={:?}", ends(0)))
            .with(&format!("Model/Sizes/to[j]={:?}", ends(1)));
        case.ends_at(&exact);
        case.with(&format!("{STEPPER}=Radau5")).ends_at(&exact);
    }
}

/// The derivative of a Laguerre polynomial is minus the sum of those before it.
#[test]
fn a_triangular_sum_starts_empty() {
    let model = "
  States: {'u[i]': 1}
  Equations:
    - u[i]' = -sum(u[j] for j in 1..i-1)/N";
    for case in cases(model) {
        let (x, mut exact) = (case.n.recip(), vec![1.0, 1.0 - case.n.recip()]);
        for degree in 1..case.size - 1 {
            let k = degree as f64;
            exact.push(((2.0 * k + 1.0 - x) * exact[degree] - k * exact[degree - 1]) / (k + 1.0));
        }
        case.ends_at(&exact);
        case.with(&format!("{STEPPER}=Radau5")).ends_at(&exact);
    }
}

/// With u[j] = j + a + t, the product telescopes to (i + a + t)/(1 + a + t).
#[test]
fn a_product_starts_at_one() {
    let model = "
  Parameters: {a: 0}
  States: {'u[i]': i + a, 'v[i]': 0}
  Equations:
    - u[i]' = 1
    - v[i]' = prod((u[j] + 1)/u[j] for j in 1..i-1)
Responses: {G: {Terminal: 'v[N]'}}";
    for case in cases(model) {
        case.ends_at(&[case.each(|i| i + 1.0), case.each(|i| 1.0 + (i - 1.0) * LN_2)].concat());
        case.has_gradient("a", &[(1.0 - case.n) / 2.0]);
    }
}

#[test]
fn a_product_with_a_zero_factor_has_a_slope() {
    let model = "
  States: {'u[i]': 1, 'u[2]': 0, 'u[3]': 4}
  Equations:
    - u[i]' = 0
Responses: {G: {Integral: 'prod(u[i] for i)'}}";
    cases(model).for_each(|case| case.has_gradient("'u[1]', 'u[2]'", &[0.0, 4.0]));
}

/// Each u[i] is a tangent to the parabola a t², so the greatest passes from each to the next.
#[test]
fn the_least_and_the_greatest_change_hands() {
    let model = "
  Parameters: {a: 1, 'touch[i]': (i - 0.5)/N}
  States: {'u[i]': '-a*touch[i]^2', high: 0, low: 0}
  Equations:
    - u[i]' = 2*a*touch[i]
    - high' = max(u[i] for i)
    - low' = min(-u[i] for i)
Responses: {G: {Terminal: high}}";
    for case in cases(model) {
        let area = 1.0 / 3.0 - 1.0 / (12.0 * case.n * case.n);
        assert_near(&case.solve().x[0][case.size..], &[area, -area]);
        case.has_gradient("a", &[area]);
    }
}

/// The mean decays at the rate 1, and the departures from it at the rate k + 1.
#[test]
fn a_sum_that_every_equation_shares_may_be_stiff() {
    let model = "
  Parameters: {k: 1e6}
  States: {'u[i]': i}
  Definitions: {mean: 'sum(u[i] for i)/N'}
  Equations:
    - u[i]' = k*(mean - u[i]) - u[i]";
    for case in cases(model) {
        let solution = case.with("Integrator Settings/Relative Tolerance=1e-8").solve();
        assert_near(&solution.x[0], &case.each(|_| (case.n + 1.0) / 2.0 / E));
        assert!(solution.statistics.steps < 2000, "{:?}", solution.statistics);
    }
}

#[test]
fn each_element_has_its_own_jump() {
    let model = "
  Parameters: {a: 1}
  States: {'u[i]': 0}
  Equations:
    - u[i]' = if(t > a*i/(N + 1) and t < a*i/(N + 1) + 1e-4, 1e4*t, 0)
Responses: {G: {Terminal: 'u[3]'}}";
    for case in cases(model) {
        case.ends_at(&case.each(|i| i / (case.n + 1.0) + 0.5e-4));
        case.has_gradient("a", &[3.0 / (case.n + 1.0)]);
    }
}

#[test]
fn an_indexed_event_is_one_event_for_each_element() {
    let model = "
  States: {'v[i]': i/(N + 1), 'count[i]': 0}
  Equations:
    - v[i]' = 1
    - count[i]' = 0
Events:
  spike[i]:
    When: v[i] >= 1
    Set: {'v[i]': 0, 'count[j]': 'count[j] + (j == i + 1)'}";
    for case in cases(model) {
        let solution = case.solve();
        let counts = case.each(|i| f64::from(i > 1.0));
        assert_near(&solution.x[0], &[case.each(|i| i / (case.n + 1.0)), counts].concat());
        let (names, times): (Vec<_>, Vec<_>) =
            solution.events.into_iter().rev().map(|event| (event.name, event.t)).unzip();
        assert_eq!(names, case.each(|i| format!("spike[{i}]")));
        assert_near(&times, &case.each(|i| 1.0 - i / (case.n + 1.0)));
    }
}

#[test]
fn a_constraint_covers_every_element() {
    let model = "
  States: {'u[i]': 1, 'u[4]': -1}
  Equations:
    - u[i]' = -u[i]
  Constraints: ['u[i] >= 0']";
    for case in cases(model) {
        let error = crate::support::solve(&case.list).unwrap_err().to_string();
        assert!(error.contains("u[4]"), "{error}");
        case.with("Model/States/u[4]=1").ends_at(&case.each(|_| E.recip()));
    }
}

#[test]
fn an_element_with_no_mass_is_algebraic() {
    let model = "
  States: {'u[i]': 1}
  Equations:
    - mod(i, 2)*u[i]' = t - u[i]";
    for case in cases(model) {
        case.ends_at(&case.each(|i| if i % 2.0 == 0.0 { 1.0 } else { 2.0 / E }));
    }
}

#[test]
fn a_remainder_at_a_multiple_is_not_negative() {
    let model = "
  States: {'u[i]': 0}
  Equations:
    - u[i]' = sqrt(mod(2*t, 0.1))";
    cases(model).for_each(|case| case.ends_at(&case.each(|_| 2.0 / 3.0 * 0.1_f64.sqrt())));
}
