//! A scheme as a block's setting.

use crate::Result;
use crate::coding::Scheme;

settings! {
    pub struct SchemeChoice {
        /// A name from `trellink schemes`, or a code file
        scheme: String = "conv:7,5:pam4" => Text, as "NAME";
        /// The text of a code file, in place of its path
        code: Option<String> => Text;
    }
}

impl SchemeChoice {
    /// A choice that needs no other file.
    pub fn of(scheme: &Scheme) -> Self {
        Self {
            scheme: scheme.name().to_owned(),
            code: scheme.source.as_deref().map(str::to_owned),
        }
    }

    pub fn resolve(&self) -> Result<Scheme> {
        let Some(code) = &self.code else {
            return self.scheme.parse();
        };
        let inner = Scheme::recorded(&self.scheme, Some(code))?;
        if self.scheme.ends_with("+rs") {
            inner.with_outer_code()
        } else {
            Ok(inner)
        }
    }
}
