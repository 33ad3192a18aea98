// The chosen group's queue, a page at a time.
import { get } from "./api.js";
import {
  clock,
  command,
  complain,
  counted,
  fromTemplate,
  listed,
  page,
  partsOf,
  rowsIn,
  setText,
} from "./dom.js";

/** @typedef {import("./state.js").Track & {id: number, failure: string, place: number}} Passage */

const PAGE = 200;
const part = partsOf(page.any("queue"));
/** @type {import("./state.js").Group | undefined} */
let group;
/** Where the page begins, once somebody has turned it. Until then it follows the music. @type {number | undefined} */
let turnedTo;
let first = 0;
let loaded = "";
let loading = false;
/** @type {Passage[]} */
let passages = [];

/** @param {string} path @param {import("./api.js").Values} values */
const ask = (path, values = {}) => command(path, { group: group?.id, ...values });

/** @param {Passage} start */
function passageRow(start) {
  let now = start;
  const { element, part: own } = fromTemplate("passage");
  own.button("play").onclick = () => ask("playback/play", { id: now.id });
  own.button("up").onclick = () => ask("queue/move", { id: now.id, place: now.place - 1 });
  own.button("remove").onclick = () => {
    (element.nextElementSibling ?? element.previousElementSibling)
      ?.querySelector("button")
      ?.focus();
    ask("queue/remove", { id: now.id });
  };
  /** @param {Passage} passage */
  const show = (passage) => {
    now = passage;
    element.setAttribute("aria-current", String(now.id === group?.current));
    setText(own.any("title"), now.title);
    setText(
      own.any("detail"),
      now.failure
        ? `Skipped: ${now.failure}`
        : listed(now.artist, now.duration_ms && clock(now.duration_ms)),
    );
    own.button("up").disabled = now.place === 0;
    own.button("up").setAttribute("aria-label", `Move ${now.title} up`);
    own.button("remove").setAttribute("aria-label", `Remove ${now.title}`);
  };
  return { element, show };
}

const showRows = rowsIn(part.any("items"), (/** @type {Passage} */ one) => one.id, passageRow);

async function load() {
  if (!group || loading) return;
  first = turnedTo ?? (group.queue_length > PAGE / 4 ? Math.max(0, group.place - 2) : 0);
  if (first >= group.queue_length) first = 0;
  const wanted = JSON.stringify([group.id, group.queue_edits, group.queue_length, first]);
  if (wanted === loaded) return;
  loading = true;
  /** @type {{total: number, items: Passage[]} | undefined} */
  const found = await get("queue", { group: group.id, first }).catch(complain);
  loading = false;
  if (!found) return;
  loaded = wanted;
  passages = found.items.map((item, index) => ({ ...item, place: first + index }));
  part.button("earlier").hidden = first === 0;
  part.button("later").hidden = first + passages.length >= found.total;
  showRows(passages);
  load();
}

/** @param {number} place */
function turnTo(place) {
  turnedTo = Math.max(0, place);
  scrollTo(0, 0);
  load();
}

part.button("earlier").onclick = () => turnTo(first - PAGE);
part.button("later").onclick = () => turnTo(first + PAGE);
part.button("clear").onclick = () =>
  confirm(`Clear the queue of ${group?.name}?`) && ask("queue/clear");
part.button("undo").onclick = () => ask("queue/undo");
part.button("shuffle").onclick = () => ask("playback/settings", { shuffle: !group?.shuffle });
part.select("repeat").onchange = () =>
  ask("playback/settings", { repeat: part.select("repeat").value });
part.input("crossfade").onchange = () =>
  ask("playback/settings", {
    crossfade_ms: Math.round(part.input("crossfade").valueAsNumber * 1000) || 0,
  });

/** @param {import("./state.js").Group} chosen */
export function showQueue(chosen) {
  if (chosen.id !== group?.id) turnedTo = undefined;
  group = chosen;
  setText(
    part.any("heading"),
    group.queue_length ? counted(group.queue_length, "track") : "The queue is empty",
  );
  part.button("undo").hidden = !group.can_undo;
  part.button("clear").disabled = !group.queue_length;
  part.button("shuffle").setAttribute("aria-pressed", String(group.shuffle));
  part.select("repeat").value = group.repeat;
  if (document.activeElement !== part.input("crossfade"))
    part.input("crossfade").valueAsNumber = group.crossfade_ms / 1000;
  showRows(passages);
  load();
}
