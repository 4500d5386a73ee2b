use super::contour::boundary;
use super::polyline::{clipped, dashes, thinned};
use super::trace::Trace;
use super::{Axis, Chart, Figure, Format, Series, SolutionPlot};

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
        let mut plot = SolutionPlot::new("odd", 2, &|state| format!("x{state}"), None);
        [(0.0, [a, b]), (a, [b, b]), (b, [a, 0.0])].iter().for_each(|(t, x)| plot.push(*t, x));
        let found = texts(&svg(&plot.into_figure()));
        assert!(found.len() > 6 && !found.concat().contains("NaN"), "{a} {b}: {found:?}");
    }
}

#[test]
fn log_axes_are_used_where_the_data_needs_them() {
    let powers = |times: &dyn Fn(f64) -> f64, x: &dyn Fn(f64) -> [f64; 2]| {
        let mut plot = SolutionPlot::new("", 2, &|state| format!("x{state}"), None);
        (0..=100).map(|row| times(row.into())).for_each(|t| plot.push(t, &x(t)));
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
