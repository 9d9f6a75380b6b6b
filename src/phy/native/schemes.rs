//! Finds the scheme that a header names, and keeps what has been built for it.

use super::layout::MAX_BYTES;
use crate::coding::Scheme;

/// Enough for a link that moves among a few schemes, at a few megabytes each.
const KEPT: usize = 6;

type Builder<T> = Box<dyn Fn(&Scheme, usize) -> Option<T> + Send>;

pub struct Schemes<T> {
    /// The scheme given in the settings, which alone can explain a custom number.
    given: Option<Scheme>,
    build: Builder<T>,
    kept: Vec<(Scheme, T)>,
}

impl<T> Schemes<T> {
    /// `build` gets a scheme and its usual frame size. Only a change of scheme allocates.
    pub fn new(
        given: Option<&Scheme>,
        build: impl Fn(&Scheme, usize) -> Option<T> + Send + 'static,
    ) -> Self {
        let mut schemes = Self {
            given: given.cloned(),
            build: Box::new(build),
            kept: Vec::with_capacity(KEPT),
        };
        if let Some(scheme) = given {
            schemes.get(scheme.id());
        }
        schemes
    }

    pub fn get(&mut self, id: u64) -> Option<(&Scheme, &mut T)> {
        if !self.kept.iter().any(|(scheme, _)| scheme.id() == id) {
            let given = self
                .given
                .iter()
                .flat_map(|scheme| [Some(scheme.clone()), scheme.clone().with_outer_code().ok()]);
            let scheme = given
                .flatten()
                .find(|scheme| scheme.id() == id)
                .or_else(|| Scheme::from_id(id))?;
            let built = (self.build)(
                &scheme,
                super::Axes::Iq.frame_bytes(&scheme).unwrap_or(MAX_BYTES),
            )?;
            self.kept.truncate(KEPT - 1);
            self.kept.insert(0, (scheme, built));
        }
        self.kept
            .iter_mut()
            .find(|(scheme, _)| scheme.id() == id)
            .map(|(scheme, built)| (&*scheme, built))
    }
}

impl Schemes<()> {
    pub fn plain(given: Option<&Scheme>) -> Self {
        Self::new(given, |_, _| Some(()))
    }
}
