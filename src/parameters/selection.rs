//! The setting that picks one member of a family.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use serde_json::{Map, Value, json};

use super::names::same;
use super::registry::{Component, Family, Member, as_member};

/// The name that picks no member.
const NONE: &str = "None";

/// A list that picks one member of the family `K`: it holds `K::KEY: Name`, beside a sublist `Name`
/// with that member's settings.
pub struct Selection<K: ?Sized> {
    choice: Choice,
    member: Option<Arc<K>>,
}

/// The part of a selection that does not depend on the family's type.
#[derive(Clone)]
struct Choice {
    name: &'static str,
    is_named: bool,
    settings: Option<Arc<dyn Component>>,
    /// The deck's sublists, by the name of their member.
    sublists: Arc<Map<String, Value>>,
}

impl<K: Family + ?Sized> Selection<K> {
    /// The names of all registered members, in alphabetical order.
    pub fn names() -> Vec<&'static str> {
        Member::all(K::ID).iter().map(|member| member.name).collect()
    }

    /// The member with this name, with its default settings, if there is one.
    pub fn named(name: &str) -> Option<Self> {
        Choice::new(K::ID, Self::memberless(), name, Arc::default()).ok().map(Self::from_choice)
    }

    /// Another member, with whatever settings the deck's sublist for it holds.
    pub(crate) fn switched_to(&self, name: &str) -> Option<Self> {
        let sublists = self.choice.sublists.clone();
        Choice::new(K::ID, Self::memberless(), name, sublists).ok().map(Self::from_choice)
    }

    /// The name of the member, as it was registered.
    pub fn name(&self) -> &'static str {
        self.choice.name
    }

    /// The member's settings, unless the name is `None`.
    pub fn get(&self) -> Option<&K> {
        self.member.as_deref()
    }

    /// Whether the member was asked for by name, rather than being the default.
    pub fn is_named(&self) -> bool {
        self.choice.is_named
    }

    /// The valid name that picks no member: `None`, or a default such as `Equations` for which the
    /// holder of the selection has its own meaning.
    fn memberless() -> Option<&'static str> {
        let is_default_bare = || !Self::names().contains(&K::DEFAULT);
        if K::ACCEPTS_NONE { Some(NONE) } else { is_default_bare().then_some(K::DEFAULT) }
    }

    fn from_choice(choice: Choice) -> Self {
        Self { member: choice.settings.as_deref().and_then(as_member), choice }
    }
}

impl Choice {
    fn new(
        family: &str,
        memberless: Option<&'static str>,
        name: &str,
        sublists: Arc<Map<String, Value>>,
    ) -> Result<Self, String> {
        let mut members = Member::all(family);
        members.retain(|member| same(member.name, name));
        let (name, settings) = match members[..] {
            [] => match memberless.filter(|known| same(known, name)) {
                Some(name) => (name, None),
                None => return Err(format!("nothing is registered as `{name}`")),
            },
            [member] => (member.name, Some(read_member(member, sublists.get(member.name))?.into())),
            _ => return Err(format!("several components are registered as `{name}`")),
        };
        Ok(Self { name, is_named: true, settings, sublists })
    }

    fn to_map(&self, key: &str) -> serde_json::Result<Map<String, Value>> {
        let mut map = Map::from_iter([(key.to_owned(), self.name.into())]);
        if let Value::Object(tagged) = serde_json::to_value(self.settings.as_deref())? {
            let settings = tagged.into_values().filter(|settings| !is_empty(settings));
            map.extend(settings.map(|settings| (self.name.to_owned(), settings)));
        }
        Ok(map)
    }
}

fn is_empty(settings: &Value) -> bool {
    settings.is_null() || settings.as_object().is_some_and(Map::is_empty)
}

fn read_member(member: &Member, sublist: Option<&Value>) -> Result<Box<dyn Component>, String> {
    match sublist.filter(|sublist| !is_empty(sublist)) {
        None => Ok((member.defaults)()),
        Some(sublist) => serde_json::from_value(json!({ member.tag: sublist }))
            .map_err(|error| format!("{}: {error}", member.name)),
    }
}

impl<K: Family + ?Sized> Default for Selection<K> {
    fn default() -> Self {
        let choice = Choice::new(K::ID, Self::memberless(), K::DEFAULT, Arc::default());
        // A default can be left out of the build by a Cargo feature.
        let (name, settings) = choice.map_or((K::DEFAULT, None), |it| (it.name, it.settings));
        Self::from_choice(Choice { name, is_named: false, settings, sublists: Arc::default() })
    }
}

impl<K: ?Sized> Clone for Selection<K> {
    fn clone(&self) -> Self {
        Self { choice: self.choice.clone(), member: self.member.clone() }
    }
}

impl<K: Family + ?Sized> fmt::Debug for Selection<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Value::Object(self.choice.to_map(K::KEY).unwrap_or_default()))
    }
}

impl<K: Family + ?Sized> Serialize for Selection<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.choice.to_map(K::KEY).map_err(ser::Error::custom)?.serialize(serializer)
    }
}

impl<'de, K: Family + ?Sized> Deserialize<'de> for Selection<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let sublists = Arc::new(Map::deserialize(deserializer)?);
        let name = sublists.get(K::KEY).map(|name| name.as_str().unwrap_or_default());
        let is_named = name.is_some();
        let name = name.unwrap_or(K::DEFAULT);
        match Choice::new(K::ID, Self::memberless(), name, sublists.clone()) {
            Ok(choice) => Ok(Self::from_choice(Choice { is_named, ..choice })),
            Err(message) => Err(de::Error::custom(message)),
        }
    }
}

impl<K: Family + ?Sized> JsonSchema for Selection<K> {
    fn schema_name() -> Cow<'static, str> {
        format!("{}Selection", K::KEY.replace(' ', "")).into()
    }

    fn schema_id() -> Cow<'static, str> {
        K::ID.into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let names: Vec<_> = Self::memberless().into_iter().chain(Self::names()).collect();
        let selector =
            json!({"description": K::DOC, "type": "string", "enum": names, "default": K::DEFAULT});
        selection_schema(K::ID, K::KEY, selector, generator)
    }
}

/// The markers sit on the properties, where they survive `#[serde(flatten)]`.
fn selection_schema(
    family: &str,
    key: &str,
    selector: Value,
    generator: &mut SchemaGenerator,
) -> Schema {
    let mut properties = Map::from_iter([(key.to_owned(), selector)]);
    for member in Member::all(family) {
        let mut schema = (member.schema)(generator);
        schema.insert("x-selected-by".to_owned(), key.into());
        schema.insert("x-family".to_owned(), family.into());
        properties.insert(member.name.to_owned(), schema.into());
    }
    json_schema!({"type": "object", "properties": properties})
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parameters::registry::{family, member_notes, register};

    trait Shape: Send + Sync {
        fn area(&self) -> f64;
    }
    family!(
        Shape,
        key = "Shape Type",
        default = "None",
        doc = "A shape.",
        notes = |shape| { format!("Area {}", shape.area()) }
    );

    #[derive(Default, Serialize, Deserialize, JsonSchema)]
    struct Point;
    register!(Shape, "Point", Point);
    impl Shape for Point {
        fn area(&self) -> f64 {
            0.0
        }
    }

    #[derive(Default, Serialize, Deserialize, JsonSchema)]
    #[serde(default)]
    struct Square {
        side: f64,
    }
    register!(Shape, "Square", Square);
    impl Shape for Square {
        fn area(&self) -> f64 {
            self.side * self.side
        }
    }

    #[test]
    fn a_selection_picks_a_member_and_keeps_only_its_sublist() {
        let deck = json!({"Shape Type": "Square", "Square": {"side": 3.0}, "Point": {}});
        let shape: Selection<dyn Shape> = serde_json::from_value(deck).unwrap();
        assert_eq!(shape.get().unwrap().area(), 9.0);
        assert_eq!(json!(shape), json!({"Shape Type": "Square", "Square": {"side": 3.0}}));
        assert_eq!(shape.switched_to("point").unwrap().name(), "Point");
        assert_eq!(Selection::<dyn Shape>::names(), ["Point", "Square"]);
        assert!(Selection::<dyn Shape>::default().get().is_none());
        assert_eq!(member_notes(<dyn Shape>::ID, "Point"), "Area 0");
    }
}
