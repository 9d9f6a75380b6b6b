//! The modulators and demodulators of OQPSK, GMSK and FSK.
