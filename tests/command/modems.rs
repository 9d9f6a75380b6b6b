//! OQPSK, GMSK and FSK.
