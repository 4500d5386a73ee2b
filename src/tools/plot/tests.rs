use super::contour::boundary;
use super::history::History;
use super::patch::{Patch, Span};
use super::polyline::{clipped, dashes, thinned};
use super::trace::Trace;
use super::{Axis, Chart, Figure, Format, Plotted, Series, SolutionPlot};
use crate::model::{Arrays, Field};

/// A plot of these states and no quantities.
fn plot_of(arrays: &Arrays, tolerance: f64) -> SolutionPlot {
    let name = &|column| arrays.element_name(column);
    let states = Plotted { count: arrays.len(), name, arrays: arrays.0.clone() };
    let quantities = Plotted { count: 0, name, arrays: Vec::new() };
    SolutionPlot::new("title", [states, quantities], None, &[tolerance])
}

fn labels(axis: Axis) -> Vec<String> {
    let ticks = axis.fit(&mut [].into_iter()).ticks(5);
    ticks.into_iter().map(|tick| tick.label).filter(|label| !label.is_empty()).collect()
}

fn svg(figure: &Figure) -> String {
    String::from_utf8(figure.render(Format::Svg).unwrap()).unwrap()
}

fn texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    texts.map(|node| node.text().unwrap().trim().to_owned()).collect()
}

#[test]
fn ticks_are_round() {
    assert_eq!(labels(Axis::linear("").within(-0.3, 0.5)), ["−0.2", "0", "0.2", "0.4"]);
    assert_eq!(labels(Axis::linear("").within(0.0, 2.1e7))[1..3], ["0.5×10⁷", "1.0×10⁷"]);
    assert_eq!(labels(Axis::log("").within(1e-7, 1.0)), ["10⁻⁶", "10⁻⁴", "10⁻²", "10⁰"]);
    assert_eq!(labels(Axis::log("").within(1.0, 10.0)), ["10⁰", "2×10⁰", "5×10⁰", "10¹"]);
}

#[test]
fn lines_are_clipped_broken_thinned_and_dashed() {
    let line = [[-1.0, 0.5], [0.5, 0.5], [0.5, 0.75], [f64::NAN, 0.0], [0.0, 0.0], [0.0, 2.0]];
    let pieces = [vec![[0.0, 0.5], [0.5, 0.5], [0.5, 0.75]], vec![[0.0, 0.0], [0.0, 1.0]]];
    assert_eq!(clipped(&line), pieces);
    let corner = [[0.0, 0.0], [5.0, 0.0], [9.0, 0.0], [9.0, 9.0]];
    assert_eq!(thinned(&corner), [[0.0, 0.0], [9.0, 0.0], [9.0, 9.0]]);
    let dashed = [[[0.0, 0.0], [7.0, 0.0]], [[11.0, 0.0], [16.0, 0.0]]];
    assert_eq!(dashes(&[[0.0, 0.0], [16.0, 0.0]]), dashed);
}

#[test]
fn a_region_with_a_hole_has_its_area() {
    let curves = boundary(&|[x, y]| 0.25 - (x - 0.5).hypot(y - 0.5));
    let edges = curves.iter().flat_map(|curve| curve.windows(2));
    let area: f64 =
        edges.map(|edge| (edge[0][0] * edge[1][1] - edge[1][0] * edge[0][1]) / 2.0).sum();
    assert_eq!(curves.len(), 2);
    assert!((area - (1.0 - std::f64::consts::PI / 16.0)).abs() < 1e-4, "{area}");
}

#[test]
fn a_long_trace_stays_small_and_keeps_its_spike() {
    let mut trace = Trace::default();
    (0..500_000).for_each(|row| {
        trace.push(row.into(), if row == 123_457 { 9.0 } else { f64::from(row).sin() })
    });
    assert!(trace.points.capacity() <= 32_768);
    assert!(trace.points.contains(&(123_457.0, 9.0)));
    assert_eq!(trace.points.last().unwrap().0, 499_999.0);
}

#[test]
fn text_stays_text() {
    let name = r#"</text><script a="1" opacity="1">&"#;
    let chart = Chart::new("a\u{1}b", Axis::linear("x"), Axis::linear("y"));
    let figure = Figure::of(chart.with([Series::line(name, [(0.0, 1.0), (1.0, 2.0)]).marked()]));
    let found = texts(&svg(&figure));
    assert!(found.contains(&name.to_owned()) && found.contains(&"a b".to_owned()), "{found:?}");
    assert_eq!(svg(&figure), svg(&figure));
}

#[test]
fn any_values_can_be_drawn() {
    let odd =
        [0.0, 1.0, 1.0 + f64::EPSILON, -1e300, 1e300, f64::MAX, 5e-324, f64::NAN, f64::INFINITY];
    for (a, b) in odd.into_iter().flat_map(|a| odd.map(|b| (a, b))) {
        let mut plot = plot_of(&Arrays::of(&[("a", &[]), ("b", &[])]), 0.0);
        [(0.0, [a, b]), (a, [b, b]), (b, [a, 0.0])].iter().for_each(|(t, x)| plot.push(*t, x, &[]));
        let found = texts(&svg(&plot.into_figure()));
        assert!(found.len() > 6 && !found.concat().contains("NaN"), "{a} {b}: {found:?}");
    }
}

#[test]
fn log_axes_are_used_where_the_data_needs_them() {
    let powers = |times: &dyn Fn(f64) -> f64, x: &dyn Fn(f64) -> [f64; 2]| {
        let mut plot = plot_of(&Arrays::of(&[("a", &[]), ("b", &[])]), 0.0);
        (0..=100).map(|row| times(row.into())).for_each(|t| plot.push(t, &x(t), &[]));
        texts(&svg(&plot.into_figure()))
            .into_iter()
            .filter(|it| it.starts_with("10") && !it.is_ascii())
            .collect::<Vec<_>>()
    };
    assert!(powers(&|row| row / 10.0, &|t| [t.sin(), t.cos()]).is_empty());
    let found =
        powers(&|row| 10_f64.powf(row / 10.0 - 2.0), &|t| [t / (1.0 + t), 1e-5 / (1.0 + t)]);
    assert!(found.contains(&"10⁶".to_owned()) && found.contains(&"10⁻¹⁰".to_owned()), "{found:?}");
}

#[test]
fn each_kind_of_array_gets_its_panel() {
    let (i, j) = (("i", 1, 30), ("j", 0, 20));
    let arrays = Arrays::of(&[
        ("line", &[("cell", 1, 50)]),
        ("s", &[]),
        ("plane", &[i, j]),
        ("few", &[("m", 1, 3)]),
        ("pair", &[("species", 1, 2), i, j]),
        ("cube", &[i, ("k", 1, 9), j]),
    ]);
    let mut plot = plot_of(&arrays, 1e-9);
    for t in [0.0, 1.0, 2.0] {
        let x: Vec<_> = (0..arrays.len()).map(|column| (t + column as f64).sin()).collect();
        plot.push(t, &x, &[]);
    }
    let found = texts(&svg(&plot.into_figure()));
    let maps = ["plane[i,j]", "pair[1,i,j]", "pair[2,i,j]", "cube[i,5,j]"];
    let others = ["line[cell]", "cell", "i", "j", "s", "few[1]", "few[3]"].map(String::from);
    for text in maps.map(|name| format!("{name} at t = 2")).iter().chain(&others) {
        assert!(found.contains(text), "{text}: {found:?}");
    }
    assert!(!found.concat().contains("uniform") && !found.concat().contains("line[1]"));
}

#[test]
fn a_slice_shows_its_own_elements() {
    let arrays = Arrays::of(&[("s", &[]), ("u", &[("i", 1, 4), ("k", 1, 2), ("j", 1, 5)])]);
    let mut plot = plot_of(&arrays, 0.0);
    // Element u[i,k,j] is 10 k.
    let x = (0..40).map(|place| f64::from(10 * (1 + place / 5 % 2)));
    plot.push(0.0, &[-1.0].into_iter().chain(x).collect::<Vec<_>>(), &[]);
    let found = texts(&svg(&plot.into_figure()));
    let found: Vec<_> = found.iter().filter(|it| it.starts_with('u')).collect();
    assert_eq!(found, ["uniform at 10", "u[i,1,j] at t = 0", "uniform at 20", "u[i,2,j] at t = 0"]);
}

#[test]
fn rounding_noise_is_no_picture() {
    let verdict = |tolerance: f64, first: f64, level: f64, ripple: f64| {
        let field = Field::new(&["c"], [10, 10], [[0.0, 1.0]; 2]);
        let part = |count| Plotted { count, name: &|_| String::new(), arrays: Vec::new() };
        let mut plot = SolutionPlot::new("", [part(100), part(0)], Some(&field), &[tolerance]);
        plot.push(0.0, &[first; 100], &[]);
        let last: Vec<_> = (0..100).map(|i| level + ripple * f64::from(i % 3 - 1)).collect();
        plot.push(1.0, &last, &[]);
        texts(&svg(&plot.into_figure())).into_iter().find(|it| it.starts_with("uniform"))
    };
    assert_eq!(verdict(0.0, 0.0, 0.5, 1e-16).as_deref(), Some("uniform at 0.5"));
    assert_eq!(verdict(1e-9, 0.0, 0.0, 1e-20).as_deref(), Some("uniform at 0"));
    assert_eq!(verdict(0.0, 1.0, 0.0, 1e-20).as_deref(), Some("uniform at 0"));
    assert_eq!(verdict(1e-26, 0.0, 0.0, 1e-20), None);
    assert_eq!(verdict(1e-9, 1.0, 1.0, 1e-7), None);
}

#[test]
fn a_long_history_stays_small_and_covers_the_run() {
    let mut history = History::default();
    (0..300_000).map(f64::from).for_each(|t| history.push(t, vec![t]));
    assert!(history.rows.capacity() <= 2048);
    for t in [0.0, 10.0, 1e3, 123_456.0, 299_999.0] {
        let found = history.nearest(|row| (row - t).abs())[0];
        assert!((found - t).abs() <= (0.05 * t).min(1500.0), "{found} for {t}");
    }
}

#[test]
fn any_values_can_be_mapped() {
    let arrays = Arrays::of(&[("u", &[("i", 1, 9)]), ("w", &[("i", 1, 3), ("j", 1, 3)])]);
    let odd = [0.0, -1e300, f64::MAX, 5e-324, f64::NAN];
    for (rows, a) in (0..3).flat_map(|rows| odd.map(|a| (rows, a))) {
        let mut plot = plot_of(&arrays, 1e-9);
        let x: Vec<_> = [a, 1.0].repeat(9);
        [(1.0, &x[..]), (a, &[a; 18])][..rows].iter().for_each(|(t, x)| plot.push(*t, x, &[]));
        let found = texts(&svg(&plot.into_figure()));
        assert!(found.contains(&"j".to_owned()), "{rows} {a}: {found:?}");
    }
}

#[test]
fn a_fine_grid_keeps_its_spike_in_its_place() {
    // 1600 by 320 values make cells of 10 by 2. The spike is at (1234, 77), and y is reversed.
    for [across, up] in [[1, 1600], [320, 1]] {
        let x = Span { len: 1600, stride: across, is_reversed: false };
        let y = Span { len: 320, stride: up, is_reversed: true };
        let (mut patch, mut row) = (Patch::new(5, [x, y]), vec![0.0; 5 + 1600 * 320]);
        row[5 + 1234 * across + 77 * up] = -3.0;
        patch.read(&row);
        let found: Vec<_> =
            patch.cells().into_iter().enumerate().filter(|it| it.1 != 0.0).collect();
        assert_eq!(found, [(123 + 160 * (159 - 38), -3.0)]);
    }
}
