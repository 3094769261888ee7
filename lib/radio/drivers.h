// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "radio/streams.h"

// Opening a device that is already open gives the same one. A failure is thrown.

namespace gr::kite::radio {

device_ptr open_soapy(const std::string& arguments);
SoapySDR::KwargsList find_soapy();

//! The names of SoapySDR's installed drivers, such as "hackrf".
std::vector<std::string> soapy_drivers();

//! The warnings and errors that drivers have logged since the last call.
std::vector<std::string> take_driver_messages();

//! An ADALM-Pluto through libiio, behind SoapySDR's interface so that the same code
//! checks it and streams it. It needs no module of SoapySDR's.
device_ptr open_pluto(const std::string& uri);

//! The URIs and descriptions of those on USB.
std::map<std::string, std::string> find_plutos();

} // namespace gr::kite::radio
