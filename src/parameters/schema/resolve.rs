//! Settings back to a list, with every default filled in.

use serde_json::Value;

use super::shape::{List, Shape};
use crate::parameters::tree::{Kind, ParameterList, ParameterValue};

/// The list that spells serialised settings, without those that are unset or have no effect.
pub(in crate::parameters) fn resolve(values: &Value, list: Option<&List>) -> ParameterList {
    let entries = values.as_object().into_iter().flatten().filter_map(|(name, value)| {
        let setting = list.and_then(|list| list.settings.iter().find(|it| it.name == *name));
        if setting.is_some_and(|setting| setting.inert.is_some()) {
            return None;
        }
        let shape = setting.map(|setting| &setting.shape).or_else(|| list?.named.as_deref());
        let value = resolve_value(value, shape.and_then(Shape::list))?;
        let says_nothing = value.as_list().is_some_and(ParameterList::is_empty)
            && setting.is_some_and(|setting| !setting.is_optional && !setting.is_required);
        (!says_nothing).then_some((name, value))
    });
    entries.collect()
}

fn resolve_value(value: &Value, list: Option<&List>) -> Option<ParameterValue> {
    Some(match value {
        Value::Null => return None,
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) if number.is_f64() => number.as_f64()?.into(),
        Value::Number(number) => ParameterValue::scalar(number.to_string(), Kind::Int),
        Value::String(text) => text.as_str().into(),
        Value::Array(items) => {
            items.iter().filter_map(|it| resolve_value(it, list)).collect::<Vec<_>>().into()
        }
        Value::Object(_) => resolve(value, list).into(),
    })
}
