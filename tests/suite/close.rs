//! The one assertion that numbers are close, shared by every test program.

use approx::abs_diff_eq;

/// Asserts that each value is within `relative * |expected| + absolute` of what is expected.
#[track_caller]
pub fn assert_close(values: &[f64], expected: &[f64], relative: f64, absolute: f64) {
    assert_close_in("values", values, expected, relative, absolute);
}

/// As [`assert_close`], with a message that names the case.
#[track_caller]
pub fn assert_close_in(case: &str, values: &[f64], expected: &[f64], relative: f64, absolute: f64) {
    assert_eq!(values.len(), expected.len(), "{case}: {values:?} is not {expected:?}");
    for (index, (&value, &exact)) in values.iter().zip(expected).enumerate() {
        // approx's own relative test scales by the larger number, which a wrong value can inflate.
        assert!(
            abs_diff_eq!(value, exact, epsilon = relative * exact.abs() + absolute),
            "{case}[{index}]: {value:?} is not {exact:?} to {relative:e} relative and {absolute:e} \
             absolute"
        );
    }
}
