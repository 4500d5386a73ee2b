//! What is wrong with an array is said with its line and the values of its indices.

use super::harness::{Case, cases};

/// The first equation is on line 8.
fn with_equations(equations: &[&str]) -> impl Iterator<Item = Case> + use<> {
    let items = equations.join("\n    - ");
    cases(&format!("\n  States: {{'u[i]': 1}}\n  Equations:\n    - {items}"))
}

#[test]
fn a_subscript_out_of_range_gives_the_index() {
    for case in with_equations(&["u[i]' = u[i+1]"]) {
        let n = case.size;
        case.is_refused(&["deck.yaml:8", &format!("is {} at i = {n}", n + 1), &format!("1..{n}")]);
    }
    for (equation, place) in [
        ("u[i]' = sum(u[i-j] for j in 1..i)", "is 0 at i = 1, j = 1"),
        ("u[i]' = if(t > 2, u[i-1], 0)", "is 0 at i = 1"),
        ("u[i]' = if(i == 3, u[0], 0)", "is 0"),
        ("u[i]' = u[(i + 1)/2]", "is 1.5 at i = 2"),
        ("u[i]' = max(u[j] for j in 1..i-1)", "no values at i = 1"),
    ] {
        for case in with_equations(&[equation]) {
            case.is_refused(&["deck.yaml:8", place]);
        }
    }
}

#[test]
fn an_edge_to_no_node_is_found() {
    for case in with_equations(&["u[i]' = u[next[i]]"]) {
        let next = case.each(|i| if i == 4.0 { 0 } else { 1 });
        case.with(&format!("Model/Sizes/next[i]={next:?}")).is_refused(&["is 0 at i = 4"]);
    }
}

#[test]
fn too_few_equations_name_the_element_left_over() {
    for case in with_equations(&["u[i]' = 1 for i in 1..N-1"]) {
        case.is_refused(&["deck.yaml:6", &format!("`u[{}]` has no equation", case.size)]);
    }
}

#[test]
fn too_many_equations_give_the_line_and_the_indices() {
    for case in with_equations(&["u[i]' = 1 for i in 1..3", "u[i]' = 2 for i in 3..N"]) {
        case.is_refused(&["deck.yaml:9", "no state to determine at i = 3"]);
    }
    for case in with_equations(&["u[i]' = u[j]"]) {
        case.is_refused(&["deck.yaml:8", "repeats over `i` and `j`"]);
    }
}

#[test]
fn an_array_is_used_as_it_is_declared() {
    for (equation, message) in [
        ("u[i]' = u", "written `u[i]`"),
        ("u[i]' = u[i,i]", "written `u[i]`"),
        ("u[i]' = u(i)", "subscripts go in brackets"),
        ("u[i]' = u[floor(t) + 1]", "indices and sizes alone"),
        ("u[i]' = sum(u[k] for k)", "`k` is not under `Indices`"),
    ] {
        for case in with_equations(&[equation]) {
            case.is_refused(&["deck.yaml:8", message]);
        }
    }
}

#[test]
fn a_value_fits_its_array() {
    for case in with_equations(&["u[i]' = 1"]) {
        let counts = format!("has 2 items, but the index `i` has {} values", case.size);
        case.with("Model/States/u[i]=[1, 2]").is_refused(&[&counts]);
        case.with("Model/States/u[0]=1").is_refused(&[&format!("1..{}", case.size)]);
        case.with("Model/Parameters/k[i]=1/(i - 3)").is_refused(&["`k[3]`", "finite"]);
        case.with("Model/Sizes/N=2.5").is_refused(&["whole number"]);
    }
}

#[test]
fn each_limit_is_stated() {
    let case = with_equations(&["u[i]' = 1"]).next().unwrap();
    for (size, setting, limit) in [
        (100_000_001, "Model/States/u[i]=1", "the limit is 1e8"),
        (4000, "Model/Parameters/a[i,j]=1", "the limit is 1e7"),
        (100_001, "Events={'e[i]': {When: 'u[i] - 2'}}", "limit of 100000 events"),
        (100_000, "Responses/G/Terminal=sum(u[i]*u[j] for i, j)", "the limit is 5e8"),
        (2, "Model/Parameters/a[i,j,k,l,m]=1", "at most 4 indices"),
    ] {
        let case = case.with("Model/Indices={i: 1..N, j: 1..N, k: 1..2, l: 1..2, m: 1..2}");
        case.with(&format!("Model/Sizes/N={size}")).with(setting).is_refused(&[limit]);
    }
}
