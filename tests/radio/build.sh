#!/bin/bash
# Builds the pretend radios into a folder: libhackrf.so to preload, and modules/ for SOAPY_SDR_PLUGIN_PATH.
# Debian's HackRF module is the only real one linked in, since the UHD and remote modules search the network.
set -euo pipefail
here=$(dirname "$0")
mkdir -p "$1/modules"
flags=(-std=c++17 -O3 -march=native -fcx-limited-range -fno-trapping-math -Wall -Werror -shared -fPIC -pthread)
g++ "${flags[@]}" "$here/libhackrf.cpp" -o "$1/libhackrf.so"
g++ "${flags[@]}" "$here/usrp.cpp" -o "$1/modules/libpretend.so" -lSoapySDR
ln -sf /usr/lib/*/SoapySDR/modules0.8/libHackRFSupport.so "$1/modules/"
