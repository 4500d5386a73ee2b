//! From the JSON Schema that schemars derives to the tree of valid settings.

use serde_json::{Map, Value};

use super::shape::{List, Range, Setting, Shape};

type Keywords = Map<String, Value>;

/// The valid settings of a root struct.
pub(crate) fn compile(schema: &schemars::Schema) -> List {
    let mut compiler = Compiler { root: schema.as_value(), open: Vec::new() };
    match compiler.shape(schema.as_value(), Range::default()) {
        Some(Shape::List(list)) => list,
        _ => List::default(),
    }
}

struct Compiler<'a> {
    root: &'a Value,
    /// The references being expanded.
    open: Vec<&'a str>,
}

impl<'a> Compiler<'a> {
    /// `None` is the shape of `null` alone. Bounds declared on a field reach the numbers in it.
    fn shape(&mut self, schema: &'a Value, outer: Range) -> Option<Shape> {
        let Some(keywords) = schema.as_object() else { return Some(Shape::Any) };
        let range = range(keywords, outer);
        let mut shape = if let Some(reference) = schema["$ref"].as_str() {
            self.referenced(reference, range)?
        } else if let Some(options) = options(schema) {
            Shape::Options(options)
        } else if let (Some(variants), None) = (variants(schema).first(), keywords.get("type")) {
            self.either(variants, range)?
        } else {
            self.typed(schema, range)?
        };
        if let Shape::List(list) = &mut shape {
            if schema.get("$ref").is_some() {
                list.settings.extend(self.list(schema, range).settings);
            }
            list.is_lenient |= schema["x-lenient"] == true;
        }
        Some(shape)
    }

    /// A type that contains itself is checked two levels deep, and by serde alone below that.
    fn referenced(&mut self, reference: &'a str, range: Range) -> Option<Shape> {
        let is_too_deep = self.open.iter().filter(|&&open| open == reference).count() >= 2;
        let Some(target) = self.target(reference).filter(|_| !is_too_deep) else {
            return Some(Shape::Any);
        };
        self.open.push(reference);
        let shape = self.shape(target, range);
        self.open.pop();
        shape
    }

    fn target(&self, reference: &str) -> Option<&'a Value> {
        self.root.pointer(reference.strip_prefix('#')?)
    }

    fn either(&mut self, variants: &'a [Value], range: Range) -> Option<Shape> {
        let mut shapes = Vec::new();
        for variant in variants {
            match (self.shape(variant, range), shapes.last_mut()) {
                (Some(Shape::Options(more)), Some(Shape::Options(options))) => options.extend(more),
                (Some(Shape::Either(more)), _) => shapes.extend(more),
                (shape, _) => shapes.extend(shape),
            }
        }
        if shapes.len() > 1 { Some(Shape::Either(shapes)) } else { shapes.pop() }
    }

    fn typed(&mut self, schema: &'a Value, range: Range) -> Option<Shape> {
        let mut shapes: Vec<_> = types(schema)
            .filter(|&name| name != "null")
            .map(|name| match name {
                "boolean" => Shape::Bool,
                "integer" => Shape::Integer(range),
                "number" => Shape::Number(range),
                "string" => Shape::Text,
                "array" => self.array(schema, range),
                _ => Shape::List(self.list(schema, range)),
            })
            .collect();
        match shapes.len() {
            0 if schema.get("type").is_none() => Some(Shape::Any),
            0 | 1 => shapes.pop(),
            _ => Some(Shape::Either(shapes)),
        }
    }

    fn array(&mut self, schema: &'a Value, range: Range) -> Shape {
        let item = match schema["prefixItems"].as_array() {
            Some(items) if items.iter().all(|item| *item == items[0]) => &schema["prefixItems"][0],
            _ => &schema["items"],
        };
        let (min, max) = (schema["minItems"].as_f64(), schema["maxItems"].as_f64());
        let item = Box::new(self.shape(item, range).unwrap_or(Shape::Any));
        Shape::Array { item, length: Range { min, max, ..Range::default() } }
    }

    fn list(&mut self, schema: &'a Value, range: Range) -> List {
        let properties = schema["properties"].as_object().into_iter().flatten();
        let settings =
            properties.map(|(name, property)| self.setting(name, property, schema)).collect();
        let named = ["additionalProperties", "unevaluatedProperties"]
            .iter()
            .find_map(|keyword| schema.get(keyword).filter(|&named| *named != false))
            .and_then(|named| self.shape(named, range).map(Box::new));
        let mut list =
            List { description: text(&schema["description"]), settings, named, is_lenient: false };
        // A flattened enum or option adds its variants' settings, of which none is then required.
        for variant in variants(schema).into_iter().flatten() {
            if let Some(Shape::List(more)) = self.shape(variant, range) {
                list.settings.extend(
                    more.settings.into_iter().map(|it| Setting { is_required: false, ..it }),
                );
            }
        }
        list
    }

    fn setting(&mut self, name: &str, schema: &'a Value, parent: &Value) -> Setting {
        let target = schema["$ref"].as_str().and_then(|it| self.target(it)).unwrap_or(schema);
        let keyword = |name: &str| schema.get(name).or(target.get(name)).map(text);
        let description = keyword("description").unwrap_or_default();
        // A member with no fields is a unit struct, and its sublist is empty.
        let empty = || Shape::List(List { description: description.clone(), ..List::default() });
        let mut shape = self.shape(schema, Range::default()).unwrap_or_else(empty);
        let default = schema.get("default").filter(|default| !default.is_null());
        default.inspect(|default| _ = inherit_defaults(&mut shape, default));
        let is_null = |schema| types(schema).any(|name| name == "null");
        Setting {
            name: name.to_owned(),
            description,
            shape,
            default: default.cloned(),
            is_default_inherited: false,
            is_required: parent["required"]
                .as_array()
                .is_some_and(|all| all.iter().any(|it| it == name)),
            is_optional: is_null(schema) || variants(schema).into_iter().flatten().any(is_null),
            inert: keyword("x-inert"),
            selected_by: keyword("x-selected-by").zip(keyword("x-family")),
        }
    }
}

/// Gives a sublist's settings the defaults that the enclosing struct gives them, and says whether
/// any of those is different. Serde alone would forget them once a deck opens the sublist.
fn inherit_defaults(shape: &mut Shape, defaults: &Value) -> bool {
    let Shape::List(list) = shape else { return false };
    for setting in &mut list.settings {
        let Some(default) = defaults.get(&setting.name).filter(|it| !it.is_null()) else {
            continue;
        };
        let differs = match setting.shape {
            Shape::List(_) => inherit_defaults(&mut setting.shape, default),
            _ => setting.default.as_ref() != Some(default),
        };
        if differs {
            (setting.default, setting.is_default_inherited) = (Some(default.clone()), true);
        }
    }
    list.settings.iter().any(|setting| setting.is_default_inherited)
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_owned()
}

fn types(schema: &Value) -> impl Iterator<Item = &str> {
    let types = &schema["type"];
    types
        .as_array()
        .map_or(std::slice::from_ref(types), Vec::as_slice)
        .iter()
        .filter_map(Value::as_str)
}

fn variants(schema: &Value) -> Vec<&[Value]> {
    ["anyOf", "oneOf", "allOf"]
        .iter()
        .filter_map(|key| schema[key].as_array().map(Vec::as_slice))
        .collect()
}

fn options(schema: &Value) -> Option<Vec<(String, String)>> {
    if let Some(name) = schema["const"].as_str() {
        return Some(vec![(name.to_owned(), text(&schema["description"]))]);
    }
    let names = schema["enum"].as_array().filter(|_| types(schema).any(|name| name == "string"))?;
    Some(
        names
            .iter()
            .filter(|name| name.is_string())
            .map(|name| (text(name), String::new()))
            .collect(),
    )
}

fn range(keywords: &Keywords, outer: Range) -> Range {
    let bound = |keyword: &str| keywords.get(keyword).and_then(Value::as_f64);
    let (least, most) = match keywords.get("format").and_then(Value::as_str) {
        Some("int32") => (Some(f64::from(i32::MIN)), Some(f64::from(i32::MAX))),
        Some("int64" | "int") => (Some(-9e18), Some(9e18)),
        Some("uint32") => (None, Some(f64::from(u32::MAX))),
        _ => (None, None),
    };
    Range {
        min: outer.min.or(bound("minimum")).or(least),
        max: outer.max.or(bound("maximum")).or(most),
        above: outer.above.or(bound("exclusiveMinimum")),
        below: outer.below.or(bound("exclusiveMaximum")),
    }
}
