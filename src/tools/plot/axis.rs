//! Axes: their ranges, ticks and labels.

/// Larger values are left out, so that no range overflows.
const LARGEST: f64 = 1e300;

/// What an axis shows.
#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub(super) label: String,
    is_log: bool,
    is_whole: bool,
    limits: Option<[f64; 2]>,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), is_log: false, is_whole: false, limits: None }
    }

    /// Its ticks are whole numbers.
    pub fn whole(label: impl Into<String>) -> Self {
        Self { is_whole: true, ..Self::linear(label) }
    }

    /// Values that are not positive leave gaps.
    pub fn log(label: impl Into<String>) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    /// Shows exactly this range, rather than the data's with a margin.
    pub fn within(self, low: f64, high: f64) -> Self {
        Self { limits: Some([low, high]), ..self }
    }

    /// The range that shows these values.
    pub(super) fn fit(&self, values: &mut dyn Iterator<Item = f64>) -> Scale {
        let is_log = self.is_log;
        let spread = |values: &mut dyn Iterator<Item = f64>| {
            extremes(values.map(|value| transform(is_log, value)))
        };
        let given = self.limits.and_then(|limits| spread(&mut limits.into_iter()));
        let [low, high] = given.or_else(|| spread(values)).unwrap_or([0.0, 1.0]);
        let size = low.abs().max(high.abs());
        let margin = if high - low <= (1e-12 * size).max(1.0 / LARGEST) {
            if is_log || size < 1e-200 { 1.0 } else { 0.1 * size }
        } else if given.is_some() {
            0.0
        } else {
            0.04 * (high - low)
        };
        Scale { low: low - margin, high: high + margin, is_log, is_whole: self.is_whole }
    }
}

/// The least and the greatest of the values that can be drawn.
pub(super) fn extremes(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let drawn = values.filter(|value| value.abs() <= LARGEST).map(|value| [value, value]);
    drawn.reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}

fn transform(is_log: bool, value: f64) -> f64 {
    if is_log { value.log10() } else { value }
}

/// An axis with its range settled. On a log axis the ends are exponents.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scale {
    low: f64,
    high: f64,
    is_log: bool,
    is_whole: bool,
}

pub(super) struct Tick {
    /// From 0 to 1 along the axis.
    pub share: f64,
    /// Empty for a minor tick.
    pub label: String,
}

impl Scale {
    /// Where a value lies, from 0 to 1 within the range. NaN where it cannot be drawn.
    pub fn share(&self, value: f64) -> f64 {
        let place = transform(self.is_log, value);
        if place.abs() <= LARGEST { (place - self.low) / (self.high - self.low) } else { f64::NAN }
    }

    pub fn value(&self, share: f64) -> f64 {
        let place = self.low + share * (self.high - self.low);
        if self.is_log { 10_f64.powf(place) } else { place }
    }

    /// Ticks at round values, of which about `most` at most are labelled.
    pub fn ticks(&self, most: usize) -> Vec<Tick> {
        let most = most.max(2) as f64;
        let most = if self.is_whole { most.min(self.high - self.low) } else { most };
        let marks = if self.is_log && self.high - self.low >= 0.8 {
            decade_marks(self.low, self.high, most)
        } else {
            even_marks(self.value(0.0), self.value(1.0), most)
        };
        let ticks =
            marks.into_iter().map(|(value, label)| Tick { share: self.share(value), label });
        ticks.filter(|tick| (-1e-9..=1.0 + 1e-9).contains(&tick.share)).collect()
    }
}

/// The least of 1, 2 and 5 times a power of ten that is at least `least`, and that power.
fn round_step(least: f64) -> (f64, i32) {
    let power = least.log10().floor();
    let unit = 10_f64.powf(power);
    match [1.0, 2.0, 5.0].into_iter().find(|factor| factor * unit >= least * (1.0 - 1e-9)) {
        Some(factor) => (factor * unit, power as i32),
        None => (10.0 * unit, power as i32 + 1),
    }
}

fn even_marks(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
    let (step, power) = round_step((high - low) / most);
    let size = low.abs().max(high.abs());
    let label = |value: f64| match value {
        0.0 => "0".to_owned(),
        _ if (1e-3..1e6).contains(&size) => format!("{value:.*}", (-power).max(0) as usize),
        _ => {
            let exponent = (size.log10() + 1e-9).floor() as i32;
            let decimals = (exponent - power).max(0) as usize;
            let mantissa = value / 10_f64.powf(exponent.into());
            format!("{mantissa:.decimals$}×{}", power_of_ten(exponent))
        }
    };
    let first = (low / step).floor();
    let values = (0..most as u32 + 3).map(|index| (first + f64::from(index)) * step);
    values.map(|value| (value, label(value).replace('-', "−"))).collect()
}

fn decade_marks(low: f64, high: f64, most: f64) -> Vec<(f64, String)> {
    let decades = high - low;
    let stride = round_step((decades / most).max(1.0)).0.round() as i32;
    let digits = if decades <= 0.7 * most { 1..=9 } else { 1..=1 };
    let mut marks = Vec::new();
    for exponent in
        (low.floor() as i32..=high.ceil() as i32).filter(|it| stride <= 5 || it % stride == 0)
    {
        for digit in digits.clone() {
            let label = match digit {
                1 if exponent % stride == 0 => power_of_ten(exponent),
                2 | 5 if decades < 2.0 => format!("{digit}×{}", power_of_ten(exponent)),
                _ => String::new(),
            };
            marks.push((f64::from(digit) * 10_f64.powf(exponent.into()), label));
        }
    }
    marks
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raise)).collect()
}
