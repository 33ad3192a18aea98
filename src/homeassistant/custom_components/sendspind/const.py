"""Names that the integration's parts share."""

DOMAIN = "sendspind"
SYSTEM_BUS = "unix:path=/run/dbus/system_bus_socket"

CONF_DUCK_DB = "duck_db"
DEFAULT_DUCK_DB = 15
