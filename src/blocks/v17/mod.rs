//! The blocks of V.17.
