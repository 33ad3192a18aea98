"""The sendspind rooms of one machine, over D-Bus."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_ADDRESS, Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers.device_registry import DeviceEntry

from .bus import BusError, Hub

PLATFORMS = [
    Platform.BINARY_SENSOR,
    Platform.BUTTON,
    Platform.MEDIA_PLAYER,
    Platform.NUMBER,
    Platform.SELECT,
    Platform.SENSOR,
]

type SendspindEntry = ConfigEntry[Hub]


async def async_setup_entry(hass: HomeAssistant, entry: SendspindEntry) -> bool:
    hub = Hub(entry.data[CONF_ADDRESS])
    entry.async_on_unload(hub.close)
    try:
        await hub.connect()
        await hub.follow()
    except BusError as error:
        raise ConfigEntryNotReady(str(error)) from error
    entry.runtime_data = hub
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    entry.async_create_background_task(hass, hub.run(), "sendspind bus")
    return True


async def async_unload_entry(hass: HomeAssistant, entry: SendspindEntry) -> bool:
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: SendspindEntry, device: DeviceEntry
) -> bool:
    """A room that is not running may be deleted."""
    rooms = entry.runtime_data.rooms
    ids = [room_id for _, room_id in device.identifiers if room_id in rooms]
    if any(rooms[room_id].owner for room_id in ids):
        return False
    for room_id in ids:
        del rooms[room_id]
    return True
