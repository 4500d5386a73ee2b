//! Splits an expression into tokens, reading the signs that people paste from papers.

use unicode_ident::{is_xid_continue, is_xid_start};

use super::mistake::{Mistake, Span};
use crate::parameters::lowered;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Token {
    Number(f64),
    Name,
    /// An exponent in raised digits.
    Superscript(f64),
    Prime,
    DoublePrime,
    Plus,
    Minus,
    Star,
    Slash,
    Caret,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equals,
    Same,
    Different,
    Open,
    Close,
    OpenBracket,
    CloseBracket,
    /// The `..` of a range.
    To,
    Comma,
    End,
}

/// The sign that keyboards and papers give for a capital delta.
const INCREMENT: char = '\u{2206}';

/// The tokens of `text`, ending with [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token, Span)>, Mistake> {
    scan(text).chain([Ok((Token::End, text.len()..text.len()))]).collect()
}

/// Where each name, number and sign is, up to the first mistake.
pub(crate) fn token_spans(text: &str) -> impl Iterator<Item = Span> {
    scan(text).map_while(|token| Some(token.ok()?.1))
}

fn scan(text: &str) -> impl Iterator<Item = Result<(Token, Span), Mistake>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let rest = text[end..].trim_start_matches(is_blank);
        let (first, start) = (rest.chars().next()?, text.len() - rest.len());
        let (length, token) = match foreign_suffix(&text[..start], rest) {
            Some(message) => (1, Err(message.to_owned())),
            None => next_token(first, rest),
        };
        end = start + length;
        Some(token.map(|token| (token, start..end)).map_err(|why| Mistake::new(start..end, why)))
    })
}

/// Explains what other languages write after a name: a member or an elementwise operator.
fn foreign_suffix(before: &str, rest: &str) -> Option<&'static str> {
    let follows_name = || before.ends_with(continues_name);
    match rest.as_bytes() {
        [b'.', b'*' | b'/' | b'^', ..] => {
            Some("every value is one number, so write `*`, `/` and `^` without a dot")
        }
        [b'.', b'a'..=b'z' | b'A'..=b'Z', ..] if follows_name() => {
            Some("names have no prefix: write `exp(x)`, not `np.exp(x)` or `math.exp(x)`")
        }
        _ => None,
    }
}

/// Whether an expression can refer to this name.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// A token's length in bytes, and the token or what is wrong with it.
type Lexed = (usize, Result<Token, String>);

fn next_token(first: char, rest: &str) -> Lexed {
    let pairs = [
        ("**", Token::Caret),
        ("<=", Token::LessOrEqual),
        (">=", Token::GreaterOrEqual),
        ("==", Token::Same),
        ("!=", Token::Different),
        ("..", Token::To),
    ];
    if let Some(&(_, token)) = pairs.iter().find(|(pair, _)| rest.starts_with(pair)) {
        (2, Ok(token))
    } else if let Some(token) = sign(first) {
        (first.len_utf8(), Ok(token))
    } else if first.is_ascii_digit() || first == '.' {
        number(rest)
    } else if lowered(first).is_some() {
        superscript(rest)
    } else if starts_name(first) {
        (run(rest, continues_name), Ok(Token::Name))
    } else {
        (first.len_utf8(), Err(stray(first)))
    }
}

fn sign(c: char) -> Option<Token> {
    Some(match c {
        '+' | '＋' => Token::Plus,
        '-' | '−' | '\u{2010}'..='\u{2014}' | '﹣' | '－' => Token::Minus,
        '*' | '×' | '·' | '⋅' | '∙' | '•' | '∗' | '✕' | '⨯' | '＊' | '\u{2062}' => {
            Token::Star
        }
        '/' | '÷' | '∕' | '⁄' => Token::Slash,
        '^' | 'ˆ' => Token::Caret,
        '\'' | '′' | '’' | '‘' | '´' | 'ʹ' | 'ʼ' => Token::Prime,
        '"' | '″' | '”' => Token::DoublePrime,
        '<' => Token::Less,
        '>' => Token::Greater,
        '≤' | '⩽' | '≦' => Token::LessOrEqual,
        '≥' | '⩾' | '≧' => Token::GreaterOrEqual,
        '=' | '＝' => Token::Equals,
        '(' | '（' => Token::Open,
        ')' | '）' => Token::Close,
        '≠' => Token::Different,
        '[' | '［' => Token::OpenBracket,
        ']' | '］' => Token::CloseBracket,
        '…' | '‥' => Token::To,
        ',' => Token::Comma,
        _ => return None,
    })
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{2061}' | '\u{feff}')
}

fn starts_name(c: char) -> bool {
    matches!(c, '_' | INCREMENT) || is_xid_start(c) && sign(c).is_none()
}

fn continues_name(c: char) -> bool {
    (is_xid_continue(c) || matches!(c, '₀'..='₉' | INCREMENT)) && sign(c).is_none()
}

/// The length of the leading characters that pass `test`.
fn run(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|c| !test(c)).unwrap_or(text.len())
}

fn number(rest: &str) -> Lexed {
    let mantissa = run(rest, |c| c.is_ascii_digit() || c == '.');
    let mantissa = rest[..mantissa].find("..").unwrap_or(mantissa);
    if let Some(decimals) = after_raised_point(&rest[..mantissa], &rest[mantissa..]) {
        let whole = &rest[..mantissa];
        let message = format!(
            "this dot may be a decimal point or a product; write `{whole}.{decimals}` or `{whole}*{decimals}`"
        );
        return (mantissa + '·'.len_utf8() + decimals.len(), Err(message));
    }
    let (length, spelling) = match exponent(&rest[mantissa..]) {
        Some((length, power)) => (mantissa + length, format!("{}e{power}", &rest[..mantissa])),
        None => (mantissa, rest[..mantissa].to_owned()),
    };
    match spelling.parse::<f64>() {
        Ok(value) if value.is_finite() => (length, Ok(Token::Number(value))),
        Ok(_) => (length, Err("this number is too large: the largest is about 1.8e308".into())),
        Err(_) => {
            let length = run(rest, |c| c == '.' || continues_name(c));
            (length, Err(format!("`{}` is not a finite number", &rest[..length])))
        }
    }
}

/// The digits after the dot of `0·5`, which some journals print for 0.5. `3·10^7` is a product.
fn after_raised_point<'t>(whole: &str, rest: &'t str) -> Option<&'t str> {
    let rest = rest.strip_prefix('·').filter(|_| !whole.contains('.'))?;
    let (digits, after) = rest.split_at(run(rest, |c| c.is_ascii_digit()));
    let is_raised = after.starts_with(|c| sign(c) == Some(Token::Caret) || lowered(c).is_some());
    let is_power_of_ten = digits == "10" && (is_raised || after.starts_with("**"));
    (!digits.is_empty() && !is_power_of_ten).then_some(digits)
}

/// The length and the signed digits of a leading exponent such as `e5` or `D-12`.
fn exponent(text: &str) -> Option<(usize, String)> {
    let signed = text.strip_prefix(['e', 'E', 'd', 'D'])?;
    let negative = signed.strip_prefix(|c| sign(c) == Some(Token::Minus));
    let unsigned = negative.or_else(|| signed.strip_prefix('+')).unwrap_or(signed);
    let digits = &unsigned[..run(unsigned, |c| c.is_ascii_digit())];
    let length = text.len() - unsigned.len() + digits.len();
    let minus = if negative.is_some() { "-" } else { "" };
    (!digits.is_empty()).then(|| (length, format!("{minus}{digits}")))
}

fn superscript(rest: &str) -> Lexed {
    let length = run(rest, |c| lowered(c).is_some());
    let spelling: String = rest.chars().map_while(lowered).collect();
    let token = spelling.parse::<i32>().map(|power| Token::Superscript(power.into()));
    (length, token.map_err(|_| "this raised exponent is not a whole number; use `^`".into()))
}

fn stray(c: char) -> String {
    let advice = match c {
        '{' | '}' => "; group with `(` and `)`",
        '&' => "; write `and`",
        '|' => "; write `or`, or `abs(x)`",
        '!' | '~' => "; write `not`",
        '%' => "; the remainder of a/b is `mod(a, b)`",
        '?' => "; a choice is written `if(condition, a, b)`",
        ':' => "; a range is written `first..last`, and a choice `if(condition, a, b)`",
        '‴' => "; a third derivative needs a state of its own: write `x' = v` and `v'' = ...`",
        ';' => "; give each equation as its own item of the list",
        '“' | '„' | '«' | '»' => "; put straight quotes around the whole expression, or none",
        '√' => "; write `sqrt(x)`",
        _ => "",
    };
    format!("`{}` has no meaning in an expression{advice}", c.escape_debug())
}
