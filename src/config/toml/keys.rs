//! The valid keys. They are found by asking serde about the structs of [`Settings`], so that no second
//! list of them has to be kept.

use crate::config::sections::Settings;
use serde::Deserialize;
use serde::de::value::MapDeserializer;
use serde::de::{self, IntoDeserializer, Visitor};

/// What a dotted key stands for.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("{self:?}")]
pub(crate) enum Shape {
    /// A section with these keys.
    Section(&'static [&'static str]),
    /// A section whose entries the user names, as `[tracers]` and `[constants]` are.
    NamedSections,
    /// A setting that takes any text, such as a title or a path.
    Text,
    /// Any other setting.
    Value,
    Unknown,
}

impl Shape {
    /// The shape of `key`; the empty key is the whole file.
    pub fn of(key: &str) -> Self {
        let path: Vec<&str> = if key.is_empty() { Vec::new() } else { key.split('.').collect() };
        Settings::deserialize(Probe(&path)).err().unwrap_or(Self::Unknown)
    }

    pub fn is_section(self) -> bool {
        matches!(self, Self::Section(_) | Self::NamedSections)
    }

    pub fn is_setting(self) -> bool {
        matches!(self, Self::Text | Self::Value)
    }
}

pub(crate) fn join(section: &str, name: &str) -> String {
    if section.is_empty() { name.to_owned() } else { format!("{section}.{name}") }
}

/// A key's section, empty at the top of the file, and its name there.
pub(crate) fn split(key: &str) -> (&str, &str) {
    key.rsplit_once('.').unwrap_or(("", key))
}

/// Every setting in and below `section`, with `NAME` where the user names a section.
pub(crate) fn below(section: &str) -> Vec<String> {
    match Shape::of(section) {
        Shape::Section(names) => {
            names.iter().flat_map(|name| below(&join(section, name))).collect()
        }
        Shape::NamedSections => below(&join(section, "NAME")),
        Shape::Text | Shape::Value => vec![section.to_owned()],
        Shape::Unknown => Vec::new(),
    }
}

/// A pretend document that holds only this path. When serde reaches the end of the path and asks for
/// a struct, a string or some other value, the probe returns that request as its error.
struct Probe<'a>(&'a [&'a str]);

impl Probe<'_> {
    fn setting<T>(self, shape: Shape) -> Result<T, Shape> {
        Err(if self.0.is_empty() { shape } else { Shape::Unknown })
    }

    fn section<'de, V: Visitor<'de>>(self, shape: Shape, visitor: V) -> Result<V::Value, Shape> {
        let Some((&name, rest)) = self.0.split_first() else { return Err(shape) };
        visitor.visit_map(MapDeserializer::new(std::iter::once((name, Probe(rest)))))
    }
}

impl de::Error for Shape {
    fn custom<T>(_: T) -> Self {
        Self::Unknown
    }
}

impl IntoDeserializer<'_, Shape> for Probe<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> de::Deserializer<'de> for Probe<'_> {
    type Error = Shape;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Shape> {
        self.setting(Shape::Value)
    }

    fn deserialize_string<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Shape> {
        self.setting(Shape::Text)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Shape> {
        Err(Shape::Unknown)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Shape> {
        visitor.visit_some(self)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Shape> {
        self.section(Shape::NamedSections, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        names: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Shape> {
        self.section(Shape::Section(names), visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str bytes byte_buf unit unit_struct
        newtype_struct seq tuple tuple_struct enum identifier
    }
}
