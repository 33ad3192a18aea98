#pragma once

#include "base/log.hpp"
#include "bus/choice.hpp"
#include "config/setting_table.hpp"

/// The settings, defaults and places that both daemons have.
namespace sendspind {

/// What the command line adds to the configuration file.
struct Overrides {
    std::filesystem::path file;  ///< empty to look in the usual places
    SettingValues flags;
    std::vector<std::string> paths;  ///< the words without a flag, for a program that takes them
};

Setting& add_name_setting(SettingTable& settings, const std::string& purpose, std::string& name,
                          const char* key = "name");
void add_state_setting(SettingTable& settings, const std::string& program,
                       std::filesystem::path& folder);
void add_bind_setting(SettingTable& settings, std::string& address);
void add_bus_setting(SettingTable& settings, BusChoice& bus);
Setting& add_log_setting(SettingTable& settings, log::Level& level);

/// The host's name, and the instance if there is one.
std::string default_name(const std::string& instance);
std::filesystem::path default_state_folder(const std::string& program);
/// The folder that systemd gives in `variable`, or nothing.
std::string unit_folder(const char* variable);

/// Where STEM.conf is looked for, in order.
std::vector<std::filesystem::path> config_places(const std::string& stem);
/// Applies `file`, or else the first that is in the usual places. Returns the one that it read, if
/// any. Throws BadInput with a line for each mistake.
std::filesystem::path apply_config(SettingTable& settings, const std::filesystem::path& file,
                                   const std::string& stem);
/// For --check-config. `file` is the one of `places` that was read, or empty.
void print_settings(const std::filesystem::path& file,
                    const std::vector<std::filesystem::path>& places, const SettingValues& given);

}  // namespace sendspind
