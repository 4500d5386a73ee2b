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

/// The message for a key that holds its own value, as YAML reads `{k:0.5}` and `{k = 0.5}`.
pub(super) fn missing_colon(key: &str) -> String {
    format!("write {}, with a colon and a space", quoted(&format!("{key}: value")))
}

/// The paths of the settings that a key may stand for, which the list at `path` does not declare.
pub(super) fn meanings(name: &str, path: &[String], list: &List, root: &List) -> Vec<Vec<String>> {
    let name = name.split([':', '=']).next().unwrap_or_default();
    let near = nearest(name, list.settings.iter().map(|setting| setting.name.as_str()));
    let here = near.map(|near| vec![near]).into_iter().chain(home(name, list));
    let here = here.map(|rest| path.iter().map(String::as_str).chain(rest).collect());
    let owned = |path: Vec<&str>| path.into_iter().map(str::to_owned).collect();
    here.chain(home(name, root)).map(owned).collect()
}

/// The message for a key that `list` does not declare.
pub(super) fn unknown_setting(name: &str, list: &List, root: &List) -> String {
    if let Some((key, _)) = name.split_once([':', '='])
        && let Some(setting) = list.setting(key)
    {
        return format!("unknown setting; {}", missing_colon(&setting.name));
    } else if let Some(setting) = list.setting(name) {
        return format!(
            "Rythmos does not read a name with a stray space; write `{}`",
            setting.name
        );
    }
    let home = home(name, list).or_else(|| home(name, root)).map(|path| match &path[..] {
        [parents @ .., _] if !parents.is_empty() => format!("in `{}`", parents.join("/")),
        _ => "at the top level of the deck".to_owned(),
    });
    let valid: Vec<_> = list.settings.iter().map(|setting| setting.name.as_str()).collect();
    match (home, nearest(name, valid.iter().copied())) {
        (Some(home), None) => format!("unknown setting here; it belongs {home}"),
        (Some(home), Some(near)) => {
            format!("unknown setting here; did you mean `{near}`? {} belongs {home}", quoted(name))
        }
        (None, _) => format!("unknown setting; {}", unknown_name(name, &valid)),
    }
}

/// The path from `top` of the shallowest setting with this name.
fn home<'a>(name: &str, top: &'a List) -> Option<Vec<&'a str>> {
    let mut queue = VecDeque::from([(Vec::new(), top)]);
    while let Some((path, list)) = queue.pop_front() {
        if let Some(setting) = list.setting(name) {
            return Some([&path[..], &[setting.name.as_str()]].concat());
        }
        let declared = list.settings.iter().map(|setting| (setting.name.as_str(), &setting.shape));
        for (name, shape) in declared.chain(list.named.as_deref().map(|shape| ("NAME", shape))) {
            queue.extend(shape.list().map(|child| ([&path[..], &[name]].concat(), child)));
        }
    }
    None
}
