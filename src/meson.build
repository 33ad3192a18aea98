src_include = include_directories('.')

server_libraries = []
microhttpd = dependency('libmicrohttpd', version: '>= 0.9.75', required: get_option('server'), include_type: 'system')
with_server = microhttpd.found()
foreach name, version : {
  'libavformat': '59.27',
  'libavcodec': '59.37',
  'libavutil': '57.28',
  'libswresample': '4',
  'libswscale': '6',
  'libcurl': '7.85',
  'libebur128': '1.2',
  'libutf8proc': '2',
  'pugixml': '1.10',
  'sqlite3': '3.31',
  'taglib': '1.12',
}
  found = dependency(name, version: '>= ' + version, required: get_option('server'), include_type: 'system')
  server_libraries += found
  with_server = with_server and found.found()
endforeach

# One static library for each folder. A folder includes only from those above it.
subdir('base')
subdir('api')
subdir('doctor')
subdir('crypto')
subdir('clock')
subdir('dsp')
subdir('eq')
subdir('codec')
subdir('protocol')
subdir('net')
subdir('playback')
subdir('capture')
subdir('audio')
subdir('sounds')
subdir('player')
if with_server
  subdir('net/http')
  subdir('server')
endif
subdir('bus')
subdir('config')
subdir('ctl')
subdir('apps')
