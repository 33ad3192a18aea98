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
from .bus import PLAYER, PROPERTIES, BusError, Zone
from .const import DOMAIN


def add_for_each_zone(
    entry: SendspindEntry,
    add: AddConfigEntryEntitiesCallback,
    make: Callable[[Zone], Iterable[Entity]],
) -> None:
    """Also for those that come later."""
    hub = entry.runtime_data
    hub.on_new_zone.append(lambda zone: add(make(zone)))
    add(entity for zone in hub.zones.values() for entity in make(zone))


class ZoneEntity(Entity):
    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, entry: SendspindEntry, zone: Zone, key: str) -> None:
        self.entry, self.zone = entry, zone
        self._attr_unique_id = f"{zone.id}-{key}"
        self._attr_device_info = self._device()

    def _device(self) -> DeviceInfo:
        now = self.zone.properties
        return DeviceInfo(
            identifiers={(DOMAIN, self.zone.id)},
            name=now["Name"],
            model="sendspind",
            sw_version=now["Version"],
        )

    @property
    def available(self) -> bool:
        return self.zone.owner is not None

    async def async_added_to_hass(self) -> None:
        self.zone.listeners.append(self._on_change)
        self.async_on_remove(lambda: self.zone.listeners.remove(self._on_change))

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
                self.zone, interface, member, signature, *body, fd=fd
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
