"""Whether something is playing into a room's line-in."""

from homeassistant.components.binary_sensor import BinarySensorDeviceClass, BinarySensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from . import SendspindEntry
from .entity import RoomEntity, add_when

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: SendspindEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    add_when("Input", entry, async_add_entities, lambda room: Signal(entry, room, "input_signal"))


class Signal(RoomEntity, BinarySensorEntity):
    _attr_translation_key = "input_signal"
    _attr_device_class = BinarySensorDeviceClass.SOUND

    @property
    def available(self) -> bool:
        return super().available and bool(self.room.properties.get("InputDevice"))

    @property
    def is_on(self) -> bool:
        return bool(self.room.properties.get("InputSignal"))
