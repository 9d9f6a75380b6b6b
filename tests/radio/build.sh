#!/bin/bash
# Builds the pretend radios into a folder: libradios.so to preload, and modules/ for SOAPY_SDR_PLUGIN_PATH.
# Debian's HackRF and RTL-SDR modules are the only real ones linked in, since others search the network.
set -euo pipefail
here=$(dirname "$0")
mkdir -p "$1/modules" "$1/future-modules"
flags=(-std=c++17 -O3 -march=native -fcx-limited-range -fno-trapping-math -Wall -Werror -shared -fPIC -pthread)
g++ "${flags[@]}" "$here/libhackrf.cpp" "$here/librtlsdr.cpp" -o "$1/libradios.so" &
libraries=$!
g++ "${flags[@]}" "$here/modules.cpp" -o "$1/modules/libimitations.so" -lSoapySDR
wait "$libraries"
ln -sf /usr/lib/*/SoapySDR/modules0.8/lib{HackRF,rtlsdr}Support.so "$1/modules/"
# The HackRF's module again, under a version that nobody has seen.
LC_ALL=C sed 's/0\.3\.[34]\x00/0.9.9\x00/' "$1/modules/libHackRFSupport.so" > "$1/future-modules/libHackRFSupport.so"
