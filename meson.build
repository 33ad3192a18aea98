project(
  'sendspind',
  'cpp',
  version: '0.3.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['cpp_std=c++20', 'warning_level=3', 'buildtype=debugoptimized'],
)

add_project_arguments(
  '-Wconversion',
  '-Wno-sign-conversion',
  '-Wshadow',
  '-Wnon-virtual-dtor',
  '-Wno-missing-field-initializers',
  '-DSENDSPIND_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp',
)

# Meson has made off_t 64 bits wide. base/system/library_time.hpp says what time_t needs besides.
if meson.get_compiler('cpp').sizeof('time_t', prefix: '#include <time.h>') == 4
  add_project_arguments('-D_TIME_BITS=64', '-DSENDSPIND_LIBRARIES_HAVE_TIME32', language: 'cpp')
endif
if host_machine.cpu_family() == 'arm'
  # Notes on how GCC before version 7 passed arguments.
  add_project_arguments(meson.get_compiler('cpp').get_supported_arguments('-Wno-psabi'), language: 'cpp')
endif

# For the code that handles every sample, which must keep up even in an unoptimised build.
quick = get_option('optimization') == '0' ? ['optimization=1'] : []

subdir('src')
subdir('data')
subdir('dbus')
subdir('man')
subdir('systemd')
if get_option('tests')
  subdir('tests')
endif
