//! How SoapySDR names a device.

use crate::Result;
use crate::text::quoted;
use std::collections::BTreeMap;

/// The keys that tell one device from all others.
const IDENTIFYING_KEYS: [&str; 4] = ["driver", "serial", "addr", "uri"];

/// A list such as `driver=hackrf,serial=1234`, which describes or selects a device. It prints in that form.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arguments(pub(crate) BTreeMap<String, String>);

impl Arguments {
    /// Reads `key=value` items, parted by commas.
    pub fn parse(text: &str) -> Result<Self> {
        let mut pairs = BTreeMap::new();
        for item in text.split(',') {
            if item.trim().is_empty() {
                continue;
            }
            // SoapySDR drops an item with no '=', which turns "hackrf" into "any device at all".
            let (Some((key, value)), false) = (item.split_once('='), item.contains('\0')) else {
                return Err(invalid!(
                    "{} is not key=value; write it like driver=hackrf,serial=1234",
                    quoted(item)
                ));
            };
            pairs.insert(key.trim().to_owned(), value.trim().to_owned());
        }
        Ok(Self(pairs))
    }

    /// A key's value, unless it is missing or empty.
    pub fn get(&self, key: &str) -> Option<&str> {
        let value = self.0.get(key)?;
        if value.is_empty() { None } else { Some(value) }
    }

    /// Adds `other`'s items, in place of any with the same key.
    pub(crate) fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// Only the driver, serial number, address and URI, which are enough to select this device.
    pub fn identity(&self) -> Self {
        let mut pairs = BTreeMap::new();
        for key in IDENTIFYING_KEYS {
            if let Some(value) = self.get(key) {
                pairs.insert(key.to_owned(), value.to_owned());
            }
        }
        Self(pairs)
    }
}

impl std::fmt::Display for Arguments {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut separator = "";
        for (key, value) in &self.0 {
            write!(f, "{separator}{key}={value}")?;
            separator = ",";
        }
        Ok(())
    }
}
