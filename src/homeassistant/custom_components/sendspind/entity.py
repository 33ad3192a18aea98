"""What every entity of a room has."""

from collections.abc import Callable, Iterable
from typing import Any

from dbus_fast import Variant
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import device_registry
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from . import SendspindEntry
from .bus import PLAYER, PROPERTIES, BusError, Room
from .const import DOMAIN


def add_for_each_room(
    entry: SendspindEntry,
    add: AddConfigEntryEntitiesCallback,
    make: Callable[[Room], Iterable[Entity]],
) -> None:
    """Also for those that come later."""
    hub = entry.runtime_data
    hub.on_new_room.append(lambda room: add(make(room)))
    add(entity for room in hub.rooms.values() for entity in make(room))


def add_when(
    name: str,
    entry: SendspindEntry,
    add: AddConfigEntryEntitiesCallback,
    make: Callable[[Room], Entity],
) -> None:
    """For each room, as soon as its property of that name is not empty."""

    def follow(room: Room) -> list[Entity]:
        def look() -> None:
            if room.properties.get(name):
                room.listeners.remove(look)
                add([make(room)])

        room.listeners.append(look)
        look()
        return []

    add_for_each_room(entry, add, follow)


class RoomEntity(Entity):
    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, entry: SendspindEntry, room: Room, key: str) -> None:
        self.entry, self.room = entry, room
        self._attr_unique_id = f"{room.id}-{key}"
        self._attr_device_info = self._device()

    def _device(self) -> DeviceInfo:
        now = self.room.properties
        return DeviceInfo(
            identifiers={(DOMAIN, self.room.id)},
            name=now["Name"],
            model="sendspind",
            sw_version=now["Version"],
        )

    @property
    def available(self) -> bool:
        return self.room.owner is not None

    async def async_added_to_hass(self) -> None:
        self.room.listeners.append(self._on_change)
        self.async_on_remove(lambda: self.room.listeners.remove(self._on_change))

    def _on_change(self) -> None:
        if (device := self._device()) != self._attr_device_info and self.device_entry:
            self._attr_device_info = device
            device_registry.async_get(self.hass).async_update_device(
                self.device_entry.id, name=device["name"], sw_version=device["sw_version"]
            )
        self.async_write_ha_state()

    async def call(
        self,
        member: str,
        signature: str = "",
        *body: Any,
        interface: str = PLAYER,
        fd: int | None = None,
    ) -> Any:
        try:
            return await self.entry.runtime_data.call(
                self.room, interface, member, signature, *body, fd=fd
            )
        except BusError as error:
            kind = (
                ServiceValidationError
                if error.name.endswith(".InvalidArgument")
                else HomeAssistantError
            )
            raise kind(
                translation_domain=DOMAIN,
                translation_key="refused",
                translation_placeholders={"cause": str(error)},
            ) from error

    async def set_property(self, name: str, signature: str, value: Any) -> None:
        await self.call("Set", "ssv", PLAYER, name, Variant(signature, value), interface=PROPERTIES)
