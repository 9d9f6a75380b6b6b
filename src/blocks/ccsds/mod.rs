//! The blocks of CCSDS.
