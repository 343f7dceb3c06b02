//! The kinds of value in a specification, each with its place in the file and its JSON Schema.

use crate::formats::Dimension;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, IntoDeserializer, Visitor};
use std::any::type_name;
use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

/// Implements `JsonSchema` for a type, as `inline_schema!([generics] Type, |generator| schema)`.
/// The schema is written out wherever the type is used, so these wrappers add no definitions.
macro_rules! inline_schema {
    ([$($generics:tt)*] $kind:ty, |$generator:pat_param| $schema:expr) => {
        impl<$($generics)*> JsonSchema for $kind {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                type_name::<Self>().into()
            }

            fn json_schema($generator: &mut SchemaGenerator) -> Schema {
                $schema
            }
        }
    };
}

/// A value and its place in the file. It wraps the type of `toml` in order to give it a schema.
pub struct Spanned<T>(toml::Spanned<T>);

/// A list and its place. Points are lists too, so that an error can name one of the wrong length.
pub type List<T> = Spanned<Vec<T>>;
/// A number in the unit `U`, and its place.
pub type Number<U = Plain> = Spanned<Quantity<U>>;
/// A whole number and its place.
pub type Count = Spanned<Whole>;

impl<T> Spanned<T> {
    /// The value.
    pub fn get_ref(&self) -> &T {
        self.0.get_ref()
    }

    /// Its bytes in the file.
    pub fn span(&self) -> Range<usize> {
        self.0.span()
    }
}

impl<U> Number<U> {
    /// The number, in the unit that its key names.
    pub fn value(&self) -> f64 {
        self.get_ref().value
    }
}

impl Count {
    /// The number.
    pub fn value(&self) -> i64 {
        self.get_ref().value
    }
}

impl Spanned<bool> {
    /// Whether it is true.
    pub fn value(&self) -> bool {
        *self.get_ref()
    }
}

impl<T: Copy> Spanned<Word<T>> {
    /// What the word stands for.
    pub fn value(&self) -> T {
        self.get_ref().value
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Spanned<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        toml::Spanned::deserialize(deserializer).map(Self)
    }
}

inline_schema!([T: JsonSchema] Spanned<T>, |generator| generator.subschema_for::<T>());

/// The items of a list, or none if its key is left out.
pub fn items<T>(list: &Option<List<T>>) -> &[T] {
    match list {
        Some(list) => list.get_ref(),
        None => &[],
    }
}

/// The place of a value, unless its key is left out.
pub fn span_of<T>(value: &Option<Spanned<T>>) -> Option<Range<usize>> {
    value.as_ref().map(Spanned::span)
}

/// The unit that a key names.
pub trait Unit {
    /// What it measures, which decides the other units that the user may type.
    const DIMENSION: Dimension;
}

/// Declares a marker type for each unit.
macro_rules! units {
    ($($name:ident = $dimension:ident),*) => {$(
        #[doc = concat!("The unit of [`Dimension::", stringify!($dimension), "`].")]
        pub struct $name;

        impl Unit for $name {
            const DIMENSION: Dimension = Dimension::$dimension;
        }
    )*};
}

units!(Plain = Plain, Mm = Length, Ghz = Frequency, Deg = Angle, Db = Level);

/// A quantity that is typed as a number in the unit `U`, or as text such as "20 mil".
pub struct Quantity<U> {
    /// The number, in the unit `U`.
    pub value: f64,
    unit: PhantomData<U>,
}

impl<'de, U: Unit> Deserialize<'de> for Quantity<U> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = deserializer.deserialize_any(NumberVisitor { dimension: U::DIMENSION })?;
        Ok(Self { value, unit: PhantomData })
    }
}

inline_schema!([U: Unit] Quantity<U>, |_| match U::DIMENSION {
    Dimension::Plain => json_schema!({ "type": "number" }),
    _ => json_schema!({ "type": ["number", "string"] }),
});

/// Takes a float, an integer, or text with a unit of some dimension.
struct NumberVisitor {
    dimension: Dimension,
}

impl Visitor<'_> for NumberVisitor {
    type Value = f64;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number")
    }

    fn visit_f64<E>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }

    fn visit_i64<E>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        self.dimension.parse(text).map_err(E::custom)
    }
}

/// A whole number, which may be typed as 30, 30.0 or "30".
pub struct Whole {
    value: i64,
}

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = deserializer.deserialize_any(NumberVisitor { dimension: Dimension::Plain })?;
        if value.fract() != 0.0 {
            return Err(de::Error::custom(format!("{value} is not a whole number")));
        }

        // The cast saturates, so a huge number is still refused by the range of its key.
        Ok(Self { value: value as i64 })
    }
}

inline_schema!([] Whole, |_| json_schema!({ "type": "integer" }));

/// The name of a variant of the enum `T`, in any letter case.
#[derive(Clone, Copy)]
pub struct Word<T> {
    /// The variant.
    pub value: T,
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Word<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let word = String::deserialize(deserializer)?.trim().to_lowercase();
        T::deserialize(word.into_deserializer()).map(|value| Self { value })
    }
}

inline_schema!([T: JsonSchema] Word<T>, |generator| T::json_schema(generator));

/// Which features of a map to keep. It is typed as a name, a list of names, or a table of
/// properties, each with a value or a list of them.
pub struct Selection {
    /// A feature must meet all of these.
    pub criteria: Vec<Criterion>,
}

/// One condition on a feature.
pub struct Criterion {
    /// The property to look in, or `None` for bare names.
    pub property: Option<String>,
    /// The feature must have one of these values.
    pub values: Vec<String>,
}

impl Criterion {
    fn new<E: de::Error>(property: Option<String>, typed: toml::Value) -> Result<Self, E> {
        let typed_values = match typed {
            toml::Value::Array(several) => several,
            one => vec![one],
        };

        let mut values = Vec::new();
        for value in typed_values {
            values.push(match value {
                toml::Value::String(text) => text,
                toml::Value::Array(_) | toml::Value::Table(_) => {
                    return Err(E::custom("give a name, a list of names, or { property = value }"));
                }
                other => other.to_string(),
            });
        }
        Ok(Self { property, values })
    }
}

impl<'de> Deserialize<'de> for Selection {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut criteria = Vec::new();
        match toml::Value::deserialize(deserializer)? {
            toml::Value::Table(properties) => {
                for (property, values) in properties {
                    criteria.push(Criterion::new(Some(property), values)?);
                }
            }
            names => criteria.push(Criterion::new(None, names)?),
        }
        Ok(Self { criteria })
    }
}

inline_schema!([] Selection, |_| json_schema!({ "type": ["string", "number", "array", "object"] }));
