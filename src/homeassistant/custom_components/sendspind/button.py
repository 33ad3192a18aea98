"""Measures a room's output delay with a microphone, and sets it."""

from dbus_fast import Variant
from homeassistant.components.button import ButtonEntity
from homeassistant.const import EntityCategory
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from . import SendspindEntry
from .entity import RoomEntity, add_for_each_room

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: SendspindEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    add_for_each_room(entry, async_add_entities, lambda room: [Calibrate(entry, room, "calibrate")])


class Calibrate(RoomEntity, ButtonEntity):
    _attr_translation_key = "calibrate"
    _attr_entity_category = EntityCategory.CONFIG

    async def async_press(self) -> None:
        await self.call("Calibrate", "a{sv}", {"apply": Variant("b", True)})
