//! Reads TOML into typed settings leniently: a word may be in any case, and a single item may stand
//! for a list. Each error names its key.

use crate::config::error::Fault;
use crate::config::values::limits::LEVELS;
use crate::input::text::toml_value::{expected, flag, quoted, text};
use crate::input::text::wording::closest;
use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Error as _, Visitor};
use toml::Value as Toml;

pub(crate) fn read<T: DeserializeOwned>(given: &Toml) -> Result<T, Fault> {
    T::deserialize(Given(given))
}

/// Returns the one of `names` that `given` spells, in any case and with spaces or hyphens for
/// underscores. The error lists the names.
pub(crate) fn choice(given: &Toml, names: &[&'static str]) -> Result<&'static str, String> {
    let word = given.as_str().unwrap_or_default().trim().to_lowercase().replace(['-', ' '], "_");
    names.iter().copied().find(|&name| name == word).ok_or_else(|| {
        let all = names.iter().copied().map(quoted).collect::<Vec<_>>().join(", ");
        let guess = closest(&word, names).map(|name| format!("; did you mean \"{name}\"?"));
        expected(&format!("one of {all}"), given) + &guess.unwrap_or_default()
    })
}

impl de::Error for Fault {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self::new("", message)
    }

    fn missing_field(name: &'static str) -> Self {
        Self::new(name, "is required")
    }
}

#[derive(Clone, Copy)]
struct Given<'a>(&'a Toml);

impl<'de> de::Deserializer<'de> for Given<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.0.clone().deserialize_any(visitor).map_err(|error| Fault::custom(error.message()))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_bool(flag(self.0).map_err(Fault::custom)?)
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_str(text(self.0).map_err(Fault::custom)?)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_enum(StrDeserializer::new(choice(self.0, variants).map_err(Fault::custom)?))
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let items = self.0.as_array().map_or(std::slice::from_ref(self.0), Vec::as_slice);
        if items.len() > LEVELS as usize {
            let count = items.len();
            let message = format!("has {count} entries, past the limit of {LEVELS} levels");
            return Err(Fault::custom(message));
        }
        visitor.visit_seq(Items { items, taken: 0, is_list: self.0.is_array() })
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let table = self.0.as_table().ok_or_else(|| Fault::custom(expected("a table", self.0)))?;
        visitor.visit_map(Entries { rest: table.iter(), current: None })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.deserialize_map(visitor)
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str bytes byte_buf unit unit_struct
        newtype_struct tuple tuple_struct identifier ignored_any
    }
}

struct Items<'a> {
    items: &'a [Toml],
    taken: usize,
    is_list: bool,
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'de>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Fault> {
        let Some(item) = self.items.get(self.taken) else { return Ok(None) };
        self.taken += 1;
        seed.deserialize(Given(item)).map(Some).map_err(|mut fault| {
            if self.is_list {
                fault.message = format!("entry {}: {}", self.taken, fault.message);
            }
            fault
        })
    }
}

struct Entries<'a> {
    rest: toml::map::Iter<'a, String, Toml>,
    current: Option<(&'a String, &'a Toml)>,
}

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Fault> {
        self.current = self.rest.next();
        self.current.map(|(name, _)| seed.deserialize(StrDeserializer::new(name))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let (name, value) = self.current.expect("serde asks for a key before its value");
        seed.deserialize(Given(value)).map_err(|Fault { key, message }| Fault {
            key: if key.is_empty() { name.clone() } else { format!("{name}.{key}") },
            message,
        })
    }
}
