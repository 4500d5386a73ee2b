//! The JSON Schema for editors, in draft 7, which all of them read.
//!
//! It completes and accepts each name in its declared spelling.

use serde_json::{Map, Value, json};

use super::markdown::meaning;
use crate::parameters::schema::{List, Range, Setting, Shape, VERBOSE_OBJECT, verbose_object};

/// Quoted numbers, and spellings such as `1.0d-12` that a YAML reader leaves as text.
const NUMBER: &str = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][-+]?[0-9]+)?$";

pub fn document(root: &List) -> Value {
    let head =
        json!({"$schema": "http://json-schema.org/draft-07/schema#", "title": "tempora deck"});
    let definitions = json!({"definitions": {VERBOSE_OBJECT: list(verbose_object())}});
    joined([head, list(root), definitions])
}

fn shape(of: &Shape) -> Value {
    let number =
        |name, range| joined([json!({"type": [name, "string"], "pattern": NUMBER}), bounds(range)]);
    match of {
        Shape::Any => json!({}),
        Shape::Bool => json!({"type": "boolean"}),
        Shape::Integer(range) => number("integer", range),
        Shape::Number(range) => number("number", range),
        Shape::Text => json!({"type": ["string", "number"]}),
        Shape::Options(options) => {
            let (names, meanings): (Vec<_>, Vec<_>) = options.iter().cloned().unzip();
            let meanings = meanings.iter().any(|meaning| !meaning.is_empty()).then_some(&meanings);
            joined([json!({"enum": names, "enumDescriptions": meanings})])
        }
        Shape::Array { item, length } => {
            let [min, max] = [length.min, length.max].map(|bound| bound.map(|bound| bound as u64));
            let array = joined([
                json!({"type": "array", "items": shape(item), "minItems": min, "maxItems": max}),
            ]);
            let takes_one =
                length.contains(1.0) && !matches!(**item, Shape::List(_) | Shape::Array { .. });
            if takes_one { json!({"anyOf": [array, shape(item)]}) } else { array }
        }
        Shape::List(of) => list(of),
        Shape::Either(shapes) => json!({"anyOf": shapes.iter().map(shape).collect::<Vec<_>>()}),
    }
}

fn list(of: &List) -> Value {
    let mut properties: Map<_, _> =
        of.settings.iter().map(|it| (it.name.clone(), setting(it))).collect();
    if of.named.is_none() && !std::ptr::eq(of, verbose_object()) {
        properties
            .entry(VERBOSE_OBJECT)
            .or_insert(json!({"$ref": format!("#/definitions/{VERBOSE_OBJECT}")}));
    }
    let required: Vec<_> =
        of.settings.iter().filter(|it| it.is_required).map(|it| &it.name).collect();
    joined([json!({
        "description": (!of.description.is_empty()).then_some(&of.description),
        // A name with nothing after it is an empty list.
        "type": ["object", "null"],
        "properties": properties,
        "required": (!required.is_empty()).then_some(required),
        "additionalProperties": of.named.as_deref().map_or(of.is_lenient.into(), shape),
    })])
}

fn setting(of: &Setting) -> Value {
    let description = Some(meaning(of)).filter(|meaning| !meaning.is_empty());
    let default = of.default.as_ref().filter(|default| !default.is_object());
    joined([shape(&of.shape), json!({"description": description, "default": default})])
}

fn bounds(Range { min, max, above, below }: &Range) -> Value {
    json!({"minimum": min, "maximum": max, "exclusiveMinimum": above, "exclusiveMaximum": below})
}

/// One object with the keywords of all these, except those that are `null`.
fn joined<const N: usize>(objects: [Value; N]) -> Value {
    let keywords =
        |object| if let Value::Object(keywords) = object { keywords } else { Map::new() };
    objects.into_iter().flat_map(keywords).filter(|(_, value)| !value.is_null()).collect()
}
