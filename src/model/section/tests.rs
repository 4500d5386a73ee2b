use std::sync::Arc;

use serde_json::{Value, json};

use super::{DataFile, FileSection, Pieces, TableSection};
use crate::parameters::Sheet;

fn file(text: &str) -> DataFile {
    let mut file = DataFile::default();
    file.fill("a.csv".into(), Arc::new(Sheet::from_bytes(text.as_bytes(), "a.csv").unwrap()));
    file
}

fn table(settings: Value, text: Option<&str>) -> Result<Pieces, String> {
    let mut section: TableSection = serde_json::from_value(settings).unwrap();
    section.file = text.map(file);
    section.pieces(&["rain"]).map_err(|error| error.to_string())
}

fn uneven(interpolation: &str, outside: &str) -> Pieces {
    let (x, y) = ([0.0, 1.0, 1.5, 4.0, 5.0, 7.0], [1.0, 1.2, 5.0, 4.0, 4.0, -2.0]);
    table(json!({"X": x, "Y": y, "Interpolation": interpolation, "Outside": outside}), None)
        .unwrap()
}

#[track_caller]
fn assert_values(pieces: &Pieces, arguments: &[f64], expected: &[f64]) {
    assert_eq!(arguments.len(), expected.len());
    for (&x, expected) in arguments.iter().zip(expected) {
        let k = pieces.knots.partition_point(|&knot| knot <= x);
        let offset = x - pieces.knots[k.max(1) - 1];
        let value = pieces.coefficients[k].iter().rev().fold(0.0, |sum, it| sum * offset + it);
        assert!((value - expected).abs() < 1e-13, "{value} at {x}, not {expected}");
    }
}

/// The values are those of SciPy's `PchipInterpolator` and natural `CubicSpline`, and beyond the ends
/// follow from their slopes there.
#[test]
fn cubics_agree_with_scipy() {
    let arguments = [0.3, 1.2, 2.0, 4.5, 6.9, -1.0, 8.0];
    let monotone = [1.015752866242038, 2.5689681528662414, 4.896, 4.0, -1.50525, 1.0, -7.0];
    assert_values(&uneven("Monotone Cubic", "Extend"), &arguments, &monotone);
    let spline = [
        0.2996156846810241,
        2.6131985371800073,
        7.243787078423407,
        3.927773262901259,
        -1.5726150751726955,
        3.585290532303941,
        -6.277041852905323,
    ];
    assert_values(&uneven("Cubic Spline", "Extend"), &arguments, &spline);
    // The slope at each end is cut back to three times the secant.
    let turning =
        json!({"X": [0, 1, 2, 3], "Y": [0, 1, -9, -8.5], "Interpolation": "Monotone Cubic"});
    assert_values(&table(turning, None).unwrap(), &[0.5, 1.5, 2.5], &[0.875, -4.0, -8.9375]);
}

#[test]
fn lines_and_steps_hold_or_extend() {
    let arguments = [-1.0, 0.5, 1.5, 6.0, 7.0, 8.0];
    assert_values(&uneven("Linear", "Hold"), &arguments, &[1.0, 1.1, 5.0, 1.0, -2.0, -2.0]);
    assert_values(&uneven("Linear", "Extend"), &arguments, &[0.8, 1.1, 5.0, 1.0, -2.0, -5.0]);
    assert_values(&uneven("Previous", "Extend"), &arguments, &[1.0, 1.0, 5.0, 4.0, -2.0, -2.0]);
    assert!(uneven("Linear", "Hold").is_continuous && !uneven("Previous", "Hold").is_continuous);
    let two = json!({"X": [0, 2], "Y": [0, 1], "Interpolation": "Cubic Spline"});
    assert_values(&table(two, None).unwrap(), &[0.5], &[0.25]);
}

#[test]
fn a_periodic_table_continues_its_end_pieces() {
    // The spline is 1.5 x - 0.5 x³ up to 1, and its mirror image from there.
    let hat = json!({"X": [0, 1, 2], "Y": [0, 1, 0], "Interpolation": "Cubic Spline", "Outside": "Periodic"});
    let hat = table(hat, None).unwrap();
    assert_values(&hat, &[-0.5, 0.5, 2.5], &[-0.6875, 0.6875, -0.6875]);
    assert!(hat.is_continuous && !uneven("Linear", "Periodic").is_continuous);
    assert_values(&uneven("Previous", "Periodic"), &[7.0], &[4.0]);
}

#[test]
fn a_table_takes_columns_by_name_or_by_place() {
    for (settings, text) in [
        (json!({}), "0,1\n2,5"),
        (json!({"X": "t"}), "y,t\n1,0\n5,2"),
        (json!({"Y": "y"}), "y,t\n1,0\n5,2"),
        (json!({"X": "t", "Y": "y"}), "y,day,t\n1,Mon,0\n5,Tue,2"),
    ] {
        assert_values(&table(settings, Some(text)).unwrap(), &[1.0], &[3.0]);
    }
}

#[test]
fn a_wrong_table_is_refused() {
    for (settings, text, phrase) in [
        (json!({"X": [0, 1]}), None, "rain/Y: a table needs `X` and `Y`"),
        (json!({"X": [0, 1], "Y": [1]}), None, "has 1 values and `X` has 2"),
        (json!({"X": [0], "Y": [1]}), None, "at least two points"),
        (json!({"X": [0, 2, 1], "Y": [1, 2, 3]}), None, "item 3, 1.0 follows 2.0"),
        (json!({"X": [0, 1e-320], "Y": [0, 1]}), None, "too steep"),
        (json!({"X": "t", "Y": "y"}), None, "a `File` with this column"),
        (json!({"X": [0, 1]}), Some("1\n2"), "the name of a column"),
        (json!({}), Some("t,y\n0,1\n\n0,2"), "a.csv, row 4, column `t`: 0.0 follows 0.0"),
        (json!({}), Some("0,1,2\n1,2,3"), "name two of them"),
        (json!({}), Some("0 1\n1 2"), "separate the columns by commas"),
    ] {
        let message = table(settings, text).unwrap_err();
        assert!(message.contains(phrase), "{message}");
    }
}

#[test]
fn an_array_takes_only_a_file_of_its_shape() {
    let numbers = |text, column: Option<&str>, shape: &[usize]| {
        FileSection { file: file(text), column: column.map(str::to_owned) }.numbers(shape)
    };
    for (text, column, shape) in [
        ("1\n2\n3\n4", None, &[4][..]),
        ("k\n1\n2\n3\n4", None, &[4]),
        ("a,b,c,d\n1,2,3,4", None, &[4]),
        ("name;k\na;1\nb;2\nc;3\nd;4", Some("k"), &[4]),
        ("1,2\n3,4", None, &[2, 2]),
        ("1,2\n3,4", None, &[2, 1, 2]),
    ] {
        assert_eq!(numbers(text, column, shape), Ok(vec![1.0, 2.0, 3.0, 4.0]), "{text}");
    }
    for (text, column, shape, phrase) in [
        ("1\n2\n3", None, &[4][..], "3 rows of 1 column (rows 1 to 3), but the array needs 4"),
        ("1,2\n3,4", None, &[4], "with `Column`"),
        ("k\n1,5\n2,5", None, &[2], "decimal commas"),
        ("1,2,3\n4,5,6", None, &[3, 2], "needs 3 rows of 2 columns"),
        ("1,2\n3", None, &[2, 2], "row 2, column 2: the cell is empty"),
        ("k\n1\n2", Some("k"), &[3], "needs 3 rows"),
        ("k\n1\n2", Some("k"), &[2, 1], "one index"),
    ] {
        let message = numbers(text, column, shape).unwrap_err();
        assert!(message.contains(phrase), "{message}");
    }
}
