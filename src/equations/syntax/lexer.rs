//! Splits an expression into tokens, reading the signs that people paste from papers.

use std::borrow::Cow;

use unicode_ident::{is_xid_continue, is_xid_start};
use unicode_normalization::UnicodeNormalization;

use super::mistake::{Mistake, Span};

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
    Open,
    Close,
    Comma,
    End,
}

const RAISED_DIGITS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/// The tokens of `text`, ending with [`Token::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<(Token, Span)>, Mistake> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start_matches(is_blank);
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (length, token) = next_token(first, rest);
        let span = start..start + length;
        tokens.push((token.map_err(|message| Mistake::new(span.clone(), message))?, span));
        rest = rest[length..].trim_start_matches(is_blank);
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

/// Whether an expression can refer to this name.
pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(starts_name) && text.chars().all(continues_name)
}

/// One spelling for names that look the same: accents composed, and the micro sign as mu.
pub(crate) fn canonical(name: &str) -> Cow<'_, str> {
    if name.is_ascii() {
        return Cow::Borrowed(name);
    }
    name.nfc().map(|c| if c == '\u{b5}' { '\u{3bc}' } else { c }).collect()
}

/// A token's length in bytes, and the token or what is wrong with it.
type Lexed = (usize, Result<Token, String>);

fn next_token(first: char, rest: &str) -> Lexed {
    let pairs = [("**", Token::Caret), ("<=", Token::LessOrEqual), (">=", Token::GreaterOrEqual)];
    if let Some(&(_, token)) = pairs.iter().find(|(pair, _)| rest.starts_with(pair)) {
        (2, Ok(token))
    } else if rest.starts_with("==") || rest.starts_with("!=") {
        (2, Err("an equation has a single `=`, and conditions use `<`, `<=`, `>` or `>=`".into()))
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
        '"' | '″' | '”' | '‴' => Token::DoublePrime,
        '<' => Token::Less,
        '>' => Token::Greater,
        '≤' | '⩽' | '≦' => Token::LessOrEqual,
        '≥' | '⩾' | '≧' => Token::GreaterOrEqual,
        '=' | '＝' => Token::Equals,
        '(' | '（' => Token::Open,
        ')' | '）' => Token::Close,
        ',' => Token::Comma,
        _ => return None,
    })
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{2061}' | '\u{feff}')
}

fn starts_name(c: char) -> bool {
    c == '_' || is_xid_start(c) && sign(c).is_none()
}

fn continues_name(c: char) -> bool {
    (is_xid_continue(c) || ('₀'..='₉').contains(&c)) && sign(c).is_none()
}

/// The length of the leading characters that pass `test`.
fn run(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|c| !test(c)).unwrap_or(text.len())
}

fn number(rest: &str) -> Lexed {
    let mantissa = run(rest, |c| c.is_ascii_digit() || c == '.');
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

/// The ordinary form of a raised digit or sign.
fn lowered(c: char) -> Option<char> {
    match c {
        '⁻' => Some('-'),
        '⁺' => Some('+'),
        _ => RAISED_DIGITS.chars().zip('0'..='9').find(|&(raised, _)| raised == c).map(|d| d.1),
    }
}

fn superscript(rest: &str) -> Lexed {
    let length = run(rest, |c| lowered(c).is_some());
    let spelling: String = rest.chars().map_while(lowered).collect();
    let token = spelling.parse::<i32>().map(|power| Token::Superscript(power.into()));
    (length, token.map_err(|_| "this raised exponent is not a whole number; use `^`".into()))
}

fn stray(c: char) -> String {
    let advice = match c {
        '[' | ']' | '{' | '}' => "; group with `(` and `)`",
        '&' => "; write `and`",
        '|' => "; write `or`, or `abs(x)`",
        '!' | '~' => "; write `not`",
        '%' => "; the remainder of a/b is `a - b*floor(a/b)`",
        '?' | ':' => "; a choice is written `if(condition, a, b)`",
        ';' => "; give each equation as its own item of the list",
        '√' => "; write `sqrt(x)`",
        _ => "",
    };
    format!("`{}` has no meaning in an expression{advice}", c.escape_debug())
}
