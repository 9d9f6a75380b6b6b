//! The variants of CCSDS.
