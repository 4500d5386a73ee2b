//! The user's own names, which are exact but for characters that Unicode holds twice.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// One spelling for names that differ only as `µ` and `μ`, `ϕ` and `φ`, or `𝑘` and `k` do.
pub(crate) fn canonical(name: &str) -> Cow<'_, str> {
    // Unicode counts the astronomers' ϖ as π, and the increment sign as no letter.
    if name.is_ascii() || name.contains('ϖ') {
        return Cow::Borrowed(name.trim());
    }
    name.trim().nfkc().map(|c| if c == '\u{2206}' { 'Δ' } else { c }).collect()
}

/// The place in `declared` of each wanted name: that of the same spelling, or else of the only one
/// with the same [`canonical`] form.
pub(crate) fn find_names<'n>(
    wanted: impl IntoIterator<Item = &'n str>,
    declared: impl IntoIterator<Item = impl AsRef<str>>,
) -> HashMap<&'n str, usize> {
    let wanted: Vec<_> = wanted.into_iter().collect();
    if wanted.is_empty() {
        return HashMap::new();
    }
    let mut alike: HashMap<String, Vec<(String, usize)>> =
        wanted.iter().map(|name| (canonical(name).into_owned(), Vec::new())).collect();
    for (place, name) in declared.into_iter().enumerate() {
        if let Some(found) = alike.get_mut(canonical(name.as_ref()).as_ref()) {
            found.push((name.as_ref().to_owned(), place));
        }
    }
    let find = |name: &'n str| match &alike[canonical(name).as_ref()][..] {
        [(_, place)] => Some((name, *place)),
        several => several.iter().find(|(known, _)| known == name).map(|it| (name, it.1)),
    };
    wanted.into_iter().filter_map(find).collect()
}
