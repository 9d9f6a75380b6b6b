//! V.17, the fax modem.
