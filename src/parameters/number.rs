//! The spellings of numbers and of true and false.

use super::error::quoted;

/// The minus sign and the dashes that stand for it in pasted text.
pub(super) fn is_pasted_minus(c: char) -> bool {
    matches!(c, '\u{2010}'..='\u{2014}' | '\u{2212}' | '\u{fe63}' | '\u{ff0d}')
}

/// The text in Rust's spelling, if it has only the characters of a number.
fn respelt(text: &str) -> Option<String> {
    let respell = |c| match c {
        '0'..='9' | '.' | '+' | '-' => Some(c),
        'e' | 'E' | 'd' | 'D' => Some('e'),
        _ => is_pasted_minus(c).then_some('-'),
    };
    text.trim().chars().map(respell).collect()
}

/// The ordinary form of a raised digit or sign.
pub(crate) fn lowered(c: char) -> Option<char> {
    "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺".chars().zip("0123456789-+".chars()).find(|pair| pair.0 == c).map(|pair| pair.1)
}

/// The value of `1`, `1.`, `.5`, `+1E-9`, `1.0d-12` or `1.5×10⁻³`. It is infinite when it overflows.
pub(super) fn parse_double(text: &str) -> Option<f64> {
    respelt(text).or_else(|| with_power_of_ten(text))?.parse().ok()
}

/// Rust's spelling of a number as papers print it: `3×10^7`, `3·10⁻⁷` or `10^(-7)`.
fn with_power_of_ten(text: &str) -> Option<String> {
    const TIMES: [char; 9] = ['×', '·', '⋅', '∙', '∗', '✕', '⨯', '*', 'x'];
    let (start, power) = text.split_at(text.find(|c| c == '^' || lowered(c).is_some())?);
    let power = match power.trim().strip_prefix('^').map(str::trim) {
        Some(power) => {
            let enclosed = power.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
            enclosed.unwrap_or(power).to_owned()
        }
        None => power.trim().chars().map(lowered).collect::<Option<_>>()?,
    };
    let factor = start.trim().strip_suffix("10")?.trim_end();
    let mantissa = match factor.strip_suffix(TIMES) {
        Some(mantissa) => respelt(mantissa)?,
        None => respelt(factor).filter(|sign| ["", "+", "-"].contains(&sign.as_str()))? + "1",
    };
    Some(format!("{mantissa}e{}", parse_digits(&power)?))
}

/// The value of a string of digits with an optional sign.
pub(super) fn parse_digits(text: &str) -> Option<i128> {
    respelt(text)?.parse().ok()
}

/// The value of one of Teuchos's spellings of a bool.
pub(super) fn parse_bool(text: &str) -> Option<bool> {
    let is_any = |words: [&str; 3]| words.iter().any(|word| word.eq_ignore_ascii_case(text.trim()));
    let (is_true, is_false) = (is_any(["true", "yes", "1"]), is_any(["false", "no", "0"]));
    (is_true || is_false).then_some(is_true)
}

/// A bool, or why the text is not one.
pub(super) fn boolean(text: &str) -> Result<bool, String> {
    parse_bool(text).ok_or_else(|| format!("expected true or false, found {}", quoted(text)))
}

/// A finite number, or why the text is not one.
pub(super) fn finite(text: &str) -> Result<f64, String> {
    match parse_double(text) {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(format!("{} is too large for a double", quoted(text))),
        None => Err(why_not_a_number(text)),
    }
}

/// A whole number, which may be spelt `1e3`, or why the text is not one.
pub(super) fn whole(text: &str) -> Result<i128, String> {
    parse_digits(text).map_or_else(
        || match finite(text)? {
            value if value.fract() == 0.0 => Ok(value as i128),
            _ => Err(format!("expected a whole number, found {}", quoted(text))),
        },
        Ok,
    )
}

fn why_not_a_number(text: &str) -> String {
    let word = text.trim().trim_start_matches(['+', '-', '.']).to_lowercase();
    let shown = quoted(text);
    if ["nan", "inf", "infinity"].contains(&word.as_str()) {
        format!("expected a finite number, found {shown}")
    } else if text.contains(',') && parse_double(&text.replace([',', '.'], "")).is_some() {
        format!(
            "{shown} has a comma: write a decimal point for a decimal comma, no thousands \
             separator, and a space after each comma between numbers"
        )
    } else if text.contains(';') {
        format!(
            "{shown} has a semicolon: write numbers with decimal points and commas between them"
        )
    } else {
        format!("expected a number such as 2, 0.5 or 1e-6, found {shown}")
    }
}

/// The shortest spelling that reads back exactly and that YAML 1.1 also takes for a float, which
/// needs a point and a signed exponent.
pub(super) fn format_double(value: f64) -> String {
    let text = format!("{value:?}");
    let Some((digits, exponent)) = text.split_once('e') else { return text };
    let point = if digits.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with('-') { "" } else { "+" };
    format!("{digits}{point}e{sign}{exponent}")
}
