# What a daemon's page has in common with the other's. A page is served from one flat folder.
http_page_files = files('page/api.js', 'page/dom.js', 'page/icon.svg', 'page/style.css')

http_deps = [api_dep, net_dep, microhttpd]
http_dep = declare_dependency(
  link_with: static_library(
    'http',
    'http_server.cpp',
    'json_api.cpp',
    'request_guard.cpp',
    'web_token.cpp',
    dependencies: http_deps,
  ),
  dependencies: http_deps,
)
