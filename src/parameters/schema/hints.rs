//! What to say about a name that is not valid.

use std::collections::VecDeque;

use super::shape::List;
use crate::parameters::error::quoted;
use crate::parameters::names::nearest;

/// The end of a message: the nearest valid name, or else the valid ones.
pub(in crate::parameters) fn unknown_name(name: &str, valid: &[&str]) -> String {
    const MOST_LISTED: usize = 24;
    if let Some(near) = nearest(name, valid.iter().copied()) {
        return format!("did you mean `{near}`?");
    }
    let listed: Vec<_> = valid.iter().take(MOST_LISTED).map(|name| format!("`{name}`")).collect();
    match valid.len().saturating_sub(MOST_LISTED) {
        _ if valid.is_empty() => "this list takes none".to_owned(),
        0 => format!("valid here: {}", listed.join(", ")),
        more => format!("valid here: {} and {more} more", listed.join(", ")),
    }
}

/// The message for a key that `list` does not declare.
pub(super) fn unknown_setting(name: &str, list: &List, root: &List) -> String {
    if let Some((key, _)) = name.split_once([':', '='])
        && let Some(setting) = list.setting(key)
    {
        return format!(
            "unknown setting; write `{}: value`, with a colon and a space",
            setting.name
        );
    }
    let valid: Vec<_> = list.settings.iter().map(|setting| setting.name.as_str()).collect();
    match (home(name, list).or_else(|| home(name, root)), nearest(name, valid.iter().copied())) {
        (Some(home), None) => format!("unknown setting here; it belongs {home}"),
        (Some(home), Some(near)) => {
            format!("unknown setting here; did you mean `{near}`? {} belongs {home}", quoted(name))
        }
        (None, _) => format!("unknown setting; {}", unknown_name(name, &valid)),
    }
}

/// The shallowest list under `top` that declares this name.
fn home(name: &str, top: &List) -> Option<String> {
    let mut queue = VecDeque::from([(Vec::new(), top)]);
    while let Some((path, list)) = queue.pop_front() {
        if list.setting(name).is_some() {
            return Some(match path.is_empty() {
                true => "at the top level of the deck".to_owned(),
                false => format!("in `{}`", path.join("/")),
            });
        }
        let declared = list.settings.iter().map(|setting| (setting.name.as_str(), &setting.shape));
        for (name, shape) in declared.chain(list.named.as_deref().map(|shape| ("NAME", shape))) {
            queue.extend(shape.list().map(|child| ([&path[..], &[name]].concat(), child)));
        }
    }
    None
}
