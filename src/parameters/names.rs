//! How names are compared, and the valid name nearest to a misspelt one.

/// The form in which setting names and option values are compared: lower case, with one space for
/// each run of spaces, `_` and dashes.
pub(crate) fn fold(name: &str) -> String {
    let is_gap = |c: char| {
        c.is_whitespace() || matches!(c, '_' | '-' | '\u{2010}'..='\u{2014}' | '\u{2212}')
    };
    let words: Vec<_> = name.split(is_gap).filter(|word| !word.is_empty()).collect();
    words.join(" ").to_lowercase()
}

/// Whether two spellings name the same setting or option.
pub(crate) fn same(a: &str, b: &str) -> bool {
    let letter = |name: &str| {
        name.bytes().next().filter(u8::is_ascii_alphanumeric).map(|it| it.to_ascii_lowercase())
    };
    let may_agree = letter(a).zip(letter(b)).is_none_or(|(a, b)| a == b);
    a == b || may_agree && fold(a) == fold(b)
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    // An edit distance costs the product of the lengths, and nobody misspells a page of text.
    const LONGEST: usize = 200;
    if name.len() > LONGEST {
        return None;
    }
    let name = fold(name);
    let allowed = name.chars().count().div_ceil(3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len() <= LONGEST)
        .filter_map(|candidate| {
            let folded = fold(candidate);
            let distance = strsim::osa_distance(&name, &folded);
            let is_close = distance <= allowed && distance < name.len().max(folded.len());
            (is_close || abbreviates(&name, &folded) || abbreviates(&folded, &name))
                .then_some((!is_close, distance, candidate))
        })
        .min_by_key(|&(is_far, distance, _)| (is_far, distance))
        .map(|(.., candidate)| candidate)
}

/// Whether a name is no more than a slip of the fingers away from another.
pub(super) fn is_slip(name: &str, meant: &str) -> bool {
    let (name, meant) = (fold(name), fold(meant));
    strsim::osa_distance(&name, &meant) <= (meant.len() / 4).min(2)
}

/// Whether each word of `short` begins a word of `long`, in order, as in `rel tol`.
fn abbreviates(short: &str, long: &str) -> bool {
    let mut words = long.split(' ');
    short.len() >= 3 && short.split(' ').all(|part| words.any(|word| word.starts_with(part)))
}
