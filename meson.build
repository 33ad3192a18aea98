project(
  'sendspind',
  'cpp',
  version: '0.1.0',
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

if get_option('b_sanitize') != 'none'
  add_project_arguments('-DSENDSPIND_SANITIZED', language: 'cpp')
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
