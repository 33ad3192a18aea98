"""Chooses a room's filter profile."""

from homeassistant.components.select import SelectEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from . import SendspindEntry
from .entity import RoomEntity, add_when

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: SendspindEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    add_when("EqProfiles", entry, async_add_entities, lambda room: Profile(entry, room, "eq"))


class Profile(RoomEntity, SelectEntity):
    _attr_translation_key = "eq_profile"

    @property
    def options(self) -> list[str]:
        return [*self.room.properties.get("EqProfiles", []), "off"]

    @property
    def current_option(self) -> str:
        return str(self.room.properties.get("EqProfile", "off"))

    async def async_select_option(self, option: str) -> None:
        await self.set_property("EqProfile", "s", option)
