//! Arrays written on one line: Teuchos's braces, and commas that may be decimal commas.

use crate::parameters::number::{parse_digits, parse_double};
use crate::parameters::place::Place;
use crate::parameters::tree::{Content, Kind, ParameterValue};

/// What stands between an item and the one before it.
#[derive(Clone, Copy, PartialEq)]
pub enum Gap {
    Comma,
    CommaAndSpace,
    Other,
}

/// Reads `{1, 2.5}` or `2x2:{1, 2, 3, 4}`.
pub(in crate::parameters) fn teuchos_array(
    text: &str,
    kind: Kind,
    place: Option<&Place>,
) -> Option<ParameterValue> {
    let (size, body) = text.trim().strip_suffix('}')?.split_once('{')?;
    let array = |items| ParameterValue::new(Content::Array(items), place.cloned());
    let pieces = if body.trim().is_empty() { Vec::new() } else { split_items(body) };
    let scalar = |piece: &&str| ParameterValue::scalar(piece.trim(), kind).placed(place.cloned());
    let items: Vec<_> = pieces.iter().map(scalar).collect();
    if size.is_empty() {
        let gap = |(index, piece): (usize, &&str)| match index {
            0 => Gap::Other,
            _ if piece.starts_with(' ') => Gap::CommaAndSpace,
            _ => Gap::Comma,
        };
        let gaps: Vec<_> = pieces.iter().enumerate().map(gap).collect();
        return Some(array(rejoin_decimal_commas(items, &gaps)));
    }
    // A second colon marks a symmetric matrix, which is still written in full.
    let (rows, columns) = size.trim().strip_suffix(':')?.trim_end_matches(':').split_once('x')?;
    let (rows, columns): (usize, usize) = (rows.trim().parse().ok()?, columns.trim().parse().ok()?);
    (rows.checked_mul(columns)? == items.len())
        .then(|| array(items.chunks(columns.max(1)).map(|row| array(row.to_vec())).collect()))
}

/// Splits at the commas outside brackets, so that `max(a, b)` and `u[1,2]` stay whole.
pub fn split_items(body: &str) -> Vec<&str> {
    let mut depth = 0_usize;
    let is_separator = |c| {
        match c {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ',' && depth == 0
    };
    body.split(is_separator).collect()
}

/// Puts back together the halves of `[0,5, 1,5]`, `[0.5, 1,5]`, `[0,05]` and `[y >= 0,5]`, so that
/// the setting refuses them and names the cause. `[0,5]` and `[1,2,3]` are ordinary arrays.
pub fn rejoin_decimal_commas(items: Vec<ParameterValue>, gaps: &[Gap]) -> Vec<ParameterValue> {
    let text = |index: usize| items[index].as_text().unwrap_or_default();
    let is_digit = |c: char| c.is_ascii_digit();
    let is_relation = |index: usize| text(index).contains(['=', '<', '>']);
    let cuts: Vec<_> = (1..items.len()).filter(|&index| gaps[index] == Gap::Comma).collect();
    let could_be_cut = |&index: &usize| {
        gaps[index - 1] != Gap::Comma
            && parse_digits(text(index - 1)).is_some()
            && text(index).starts_with(is_digit)
            && !text(index).contains('.')
            && parse_double(text(index)).is_some()
    };
    let has_leading_zero =
        |&index: &usize| matches!(text(index).as_bytes(), [b'0', b'0'..=b'9', ..]);
    let are_numbers_cut = cuts.iter().all(could_be_cut)
        && (gaps.contains(&Gap::CommaAndSpace) || cuts.iter().any(has_leading_zero));
    let is_relation_cut = |index: usize| {
        text(index - 1).ends_with(is_digit)
            && text(index).starts_with(is_digit)
            && is_relation(index - 1) != is_relation(index)
    };
    let cuts: Vec<_> =
        cuts.into_iter().filter(|&index| are_numbers_cut || is_relation_cut(index)).collect();
    if cuts.is_empty() {
        return items;
    }
    let mut joined: Vec<ParameterValue> = Vec::new();
    for (index, item) in items.into_iter().enumerate() {
        match joined.last_mut() {
            Some(last) if cuts.binary_search(&index).is_ok() => {
                rejoin(last, item.as_text().unwrap_or_default())
            }
            _ => joined.push(item),
        }
    }
    joined
}

/// Appends to a scalar the comma and the text that were cut from it.
pub fn rejoin(value: &mut ParameterValue, rest: &str) {
    if let Content::Scalar(scalar) = &mut value.content {
        scalar.text.extend([",", rest]);
        scalar.kind = Kind::Text;
    }
}
