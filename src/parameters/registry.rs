//! The kinds of pluggable component, and the members registered with each.

use std::any::Any;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator};

/// A kind of component that a deck picks by name, such as the steppers.
///
/// It is implemented for the trait object of each kind. [`register!`](crate::register) adds a
/// member, and [`Selection`](crate::components::Selection) is the setting that picks one.
pub trait Family: Send + Sync + 'static {
    /// The setting that names the member, such as `Stepper Type`.
    const KEY: &'static str;
    /// The member picked when the deck names none.
    const DEFAULT: &'static str;
    #[doc(hidden)]
    const ID: &'static str;
    #[doc(hidden)]
    const DOC: &'static str;
    #[doc(hidden)]
    const ACCEPTS_NONE: bool;

    /// Markdown for this member's page of the manual.
    #[doc(hidden)]
    fn manual_notes(&self) -> String;
}

/// Declares a trait, which must be `Send + Sync`, to be a [`Family`].
///
/// `None` is a valid name when it is the default or with `accepts_none = true`. `notes` is a
/// function from a member with its defaults to Markdown for its page of the manual.
macro_rules! family {
    (
        $family:path, key = $key:expr, default = $default:expr, doc = $doc:expr
        $(, accepts_none = $accepts_none:expr)? $(, notes = $notes:expr)? $(,)?
    ) => {
        impl $crate::parameters::Family for dyn $family {
            const KEY: &'static str = $key;
            const DEFAULT: &'static str = $default;
            const ID: &'static str = concat!(module_path!(), "::", stringify!($family));
            const DOC: &'static str = $doc;
            const ACCEPTS_NONE: bool = matches!($default.as_bytes(), b"None") $(|| $accepts_none)?;

            fn manual_notes(&self) -> String {
                let notes: &[fn(&Self) -> String] = &[$($notes)?];
                notes.iter().map(|notes| notes(self)).collect()
            }
        }
    };
}
pub(crate) use family;

/// Adds a component to a [`Family`], under the name by which decks pick it.
///
/// `register!(Trait, "Name", Settings);` stands beside an ordinary `impl Trait for Settings`, in
/// any crate. `Settings` implements `Default`, serde's `Serialize` and `Deserialize`, and schemars's
/// `JsonSchema`. Its fields are the settings of the sublist `Name`: decks are checked against them,
/// and they appear with their doc comments in the manual and the JSON Schema.
///
/// ```
/// use tempora::components::{Tableau, TableauSettings};
/// use tempora::{InputError, IntegratorBuilder, ParameterList};
///
/// /// Ralston's method of order 2.
/// #[derive(Default, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
/// struct Ralston {}
///
/// impl TableauSettings for Ralston {
///     fn tableau(&self) -> Result<Tableau, InputError> {
///         Tableau::new(&[vec![0.0, 0.0], vec![2.0 / 3.0, 0.0]], &[0.25, 0.75], None)
///     }
/// }
///
/// tempora::register!(TableauSettings, "Ralston", Ralston);
///
/// let deck = "
/// Stepper Settings:
///   Stepper Selection: {Stepper Type: Explicit RK}
///   Runge Kutta Butcher Tableau Selection: {Runge Kutta Butcher Tableau Type: Ralston}";
/// IntegratorBuilder::new(&ParameterList::from_text(deck, "deck")?)?;
/// # Ok::<(), InputError>(())
/// ```
#[macro_export]
macro_rules! register {
    ($family:path, $name:expr, $settings:ty $(,)?) => {
        const _: () = {
            use ::std::{any::Any, boxed::Box, result::Result, sync::Arc};
            use $crate::__private::{inventory, serde, typetag};

            // A type for each registration, so that one struct can have several.
            struct __Registered(Arc<$settings>);

            impl serde::Serialize for __Registered {
                fn serialize<__S: serde::Serializer>(
                    &self,
                    to: __S,
                ) -> Result<__S::Ok, __S::Error> {
                    $crate::__private::write(&*self.0, to)
                }
            }

            impl<'de> serde::Deserialize<'de> for __Registered {
                fn deserialize<__D: serde::Deserializer<'de>>(
                    from: __D,
                ) -> Result<Self, __D::Error> {
                    $crate::__private::read(from).map(|settings| Self(Arc::new(settings)))
                }
            }

            const __TAG: &str =
                concat!(module_path!(), "/", stringify!($family), "/", stringify!($name));

            #[typetag::serde(name = __TAG)]
            impl $crate::__private::Component for __Registered {
                fn as_member(&self) -> Box<dyn Any> {
                    let member: Arc<dyn $family> = self.0.clone();
                    Box::new(member)
                }
            }

            inventory::submit! {
                $crate::__private::Member::new::<dyn $family, $settings>($name, __TAG, || {
                    Box::new(__Registered(Arc::default()))
                })
            }
        };
    };
}
pub(crate) use register;

/// What the expansion of `register!` names. It is no part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use super::{Component, Member};
    pub use {inventory, serde, typetag};

    // Settings pass through a `Value`, so that typetag's type-erased visitors are compiled once and
    // not for each member.

    pub fn write<S: serde::Serializer>(
        settings: &impl serde::Serialize,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        serde::Serialize::serialize(
            &serde_json::to_value(settings).map_err(serde::ser::Error::custom)?,
            to,
        )
    }

    pub fn read<'de, D: serde::Deserializer<'de>, T: serde::de::DeserializeOwned>(
        from: D,
    ) -> Result<T, D::Error> {
        serde_json::from_value(serde::Deserialize::deserialize(from)?)
            .map_err(serde::de::Error::custom)
    }
}

/// The settings of a member of any family.
#[typetag::serde]
pub trait Component: Send + Sync {
    /// These settings as an `Arc` of the family's trait object.
    fn as_member(&self) -> Box<dyn Any>;
}

/// One registration.
pub struct Member {
    family: &'static str,
    pub(super) name: &'static str,
    /// The name of its typetag variant, which is unique across families.
    pub(super) tag: &'static str,
    pub(super) defaults: fn() -> Box<dyn Component>,
    pub(super) schema: fn(&mut SchemaGenerator) -> Schema,
    notes: fn(&dyn Component) -> String,
}

inventory::collect!(Member);

impl Member {
    /// The registration of the settings `S` with the family `K`.
    pub const fn new<K: Family + ?Sized, S: JsonSchema>(
        name: &'static str,
        tag: &'static str,
        defaults: fn() -> Box<dyn Component>,
    ) -> Self {
        let schema = SchemaGenerator::subschema_for::<S>;
        Self { family: K::ID, name, tag, defaults, schema, notes: notes_of::<K> }
    }

    /// The members of a family, by name: the linker's order is arbitrary.
    pub(super) fn all(family: &str) -> Vec<&'static Self> {
        let mut members: Vec<_> =
            inventory::iter::<Self>().filter(|member| member.family == family).collect();
        members.sort_by_key(|member| (member.name, member.tag));
        members
    }
}

/// The generated Markdown for the manual page of a member.
pub(crate) fn member_notes(family: &str, name: &str) -> String {
    let member = Member::all(family).into_iter().find(|member| member.name == name);
    member.map(|member| (member.notes)(&*(member.defaults)())).unwrap_or_default()
}

fn notes_of<K: Family + ?Sized>(component: &dyn Component) -> String {
    as_member::<K>(component).map(|member| member.manual_notes()).unwrap_or_default()
}

pub(super) fn as_member<K: Family + ?Sized>(component: &dyn Component) -> Option<Arc<K>> {
    component.as_member().downcast().ok().map(|member| *member)
}
