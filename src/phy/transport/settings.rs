//! The setting that DVB-S and DVB-S2 share.

settings! {
    #[derive(Default)]
    pub struct ModcodSettings {
        /// The constellation and code rate, such as qpsk:3/4; dvbs2 sends a list in turn [default: qpsk:1/2; rx finds it]
        modcod: Vec<String> => List, as "MODCOD";
    }
}

impl ModcodSettings {
    /// The names that were given, in lower case and without spaces. Each format checks them for itself.
    pub fn names(&self) -> Vec<String> {
        let plain = |name: &String| name.replace(' ', "").to_lowercase();
        self.modcod.iter().map(plain).collect()
    }
}
