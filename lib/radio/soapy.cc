// SPDX-License-Identifier: GPL-3.0-or-later

#include "radio/drivers.h"

#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Modules.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <utility>

namespace gr::kite::radio {
namespace {

constexpr size_t most_messages = 20;

struct driver_log {
    std::mutex mutex;
    std::vector<std::string> messages;
};

driver_log& the_log()
{
    static auto* const log = new driver_log; // a driver's thread may outlive main()
    return *log;
}

void keep_message(const SoapySDRLogLevel level, const char* text)
{
    const std::lock_guard lock(the_log().mutex);
    auto& kept = the_log().messages;
    if (level <= SOAPY_SDR_WARNING && kept.size() < most_messages &&
        std::find(kept.begin(), kept.end(), text) == kept.end()) {
        kept.emplace_back(text);
    }
}

} // namespace

device_ptr open_soapy(const std::string& arguments)
{
    SoapySDR::registerLogHandler(keep_message);
    device_ptr device(SoapySDR::Device::make(arguments),
                      [](SoapySDR::Device* made) { SoapySDR::Device::unmake(made); });
    // As gr-soapy does. A bias tee is switched on in this way.
    const SoapySDR::Kwargs given = SoapySDR::KwargsFromString(arguments);
    for (const SoapySDR::ArgInfo& setting : device->getSettingInfo()) {
        if (const auto found = given.find(setting.key); found != given.end()) {
            device->writeSetting(found->first, found->second);
        }
    }
    return device;
}

SoapySDR::KwargsList find_soapy() { return SoapySDR::Device::enumerate(); }

std::vector<std::string> soapy_drivers()
{
    SoapySDR::loadModules();
    std::vector<std::string> names;
    for (const auto& [name, find] : SoapySDR::Registry::listFindFunctions()) {
        names.push_back(name);
    }
    return names;
}

std::vector<std::string> take_driver_messages()
{
    const std::lock_guard lock(the_log().mutex);
    return std::exchange(the_log().messages, {});
}

} // namespace gr::kite::radio
