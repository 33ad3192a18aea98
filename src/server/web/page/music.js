// Browsing and searching, and adding what is found to the chosen group's queue.
import { get } from "./api.js";
import {
  clock,
  command,
  complain,
  counted,
  fromTemplate,
  listed,
  notify,
  page,
  partsOf,
  setText,
  showCover,
} from "./dom.js";

/**
 * @typedef {import("./api.js").Values} Values
 * @typedef {object} TrackSet A list of music, or one thing in a list.
 * @property {string} title
 * @property {string} [detail]
 * @property {number} [cover] The track whose cover it has.
 * @property {Values} [music] How to ask for all of it.
 * @property {(first: number) => Promise<{total: number, items: TrackSet[]}>} [list]
 */

/**
 * What the server lists. Its kind shows in which of these it has.
 * @typedef {object} Listed
 * @property {number} [track]
 * @property {number} [folder]
 * @property {string} [album]
 * @property {number} [cover]
 * @property {string} name
 * @property {string} title
 * @property {string} artist
 * @property {number} year
 * @property {number} tracks
 * @property {number} duration_ms
 */

const part = partsOf(page.any("music"));
let group = { id: "", name: "" };
/** @type {string[]} */
let stations = [];
let scans = 0;

/** @param {string} path @param {Values} values @returns {NonNullable<TrackSet["list"]>} */
function listing(path, values = {}) {
  return async (first) => {
    const { total, items } = await get(`library/${path}`, { ...values, first });
    return { total, items: items.map(shelfOf) };
  };
}

/** @param {Listed} item @returns {TrackSet} */
function shelfOf(item) {
  const { track, folder, artist, album } = item;
  if (track !== undefined) {
    const detail = listed(artist, album, item.duration_ms && clock(item.duration_ms));
    return { title: item.title, detail, music: { track } };
  }
  if (folder !== undefined)
    return {
      title: item.name,
      detail: "Folder",
      music: { folder },
      list: listing("folder", { folder }),
    };
  const detail = listed(item.year, counted(item.tracks, "track"));
  if (album === undefined)
    return {
      title: artist || "No artist",
      detail,
      music: { artist },
      list: listing("albums", { artist }),
    };
  const music = { artist, album };
  return {
    title: album || "No album",
    detail,
    cover: item.cover,
    music,
    list: listing("tracks", music),
  };
}

/** @param {TrackSet[]} items */
const allOf = async (items) => ({ total: items.length, items });

/** @type {TrackSet} */
const TOP = {
  title: "Music",
  list: () =>
    allOf([
      { title: "Artists", list: listing("artists") },
      { title: "Folders", list: listing("folder") },
      {
        title: "Stations",
        detail: stations.length ? "" : "None is saved in the server's configuration",
        list: () => allOf(stations.map((station) => ({ title: station, music: { station } }))),
      },
    ]),
};

/** The way to the list that is shown. */
let trail = [TOP];
let turn = 0;

/** @param {TrackSet} shelf @param {"now" | "next" | "last"} when */
async function enqueue(shelf, when) {
  if (!(await command("queue/add", { group: group.id, when, ...shelf.music }))) return;
  const what = { now: "is playing in", next: "plays next in", last: "is in the queue of" }[when];
  notify(`${shelf.title} ${what} ${group.name}.`);
}

/** A cover is fetched when it comes into view. @type {WeakMap<Element, () => void>} */
const coverLoaders = new WeakMap();
const sightings = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    sightings.unobserve(target);
    coverLoaders.get(target)?.();
  }
});

/** @param {TrackSet} shelf */
function rowOf(shelf) {
  const { element, part: own } = fromTemplate("item");
  setText(own.any("title"), shelf.title);
  setText(own.any("detail"), shelf.detail ?? "");
  own.button("open").onclick = () =>
    shelf.list ? open([...trail, shelf], true) : enqueue(shelf, "now");
  own.button("next").onclick = () => enqueue(shelf, "next");
  own.button("add").onclick = () => enqueue(shelf, "last");
  own.button("next").setAttribute("aria-label", `Play ${shelf.title} next`);
  own.button("add").setAttribute("aria-label", `Add ${shelf.title} to the queue`);
  own.button("next").hidden = own.button("add").hidden = !shelf.music;
  if (shelf.cover) {
    own.any("frame").hidden = false;
    coverLoaders.set(element, () =>
      showCover(own.image("cover"), { track: shelf.cover, size: 128 }),
    );
    sightings.observe(element);
  }
  return element;
}

/** @param {number} first */
async function load(first) {
  const ours = ++turn;
  const found = await trail.at(-1)?.list?.(first).catch(complain);
  if (!found || ours !== turn) return;
  if (first === 0) {
    sightings.disconnect();
    part.any("items").replaceChildren();
  }
  part.any("items").append(...found.items.map(rowOf));
  part.button("more").hidden = first + found.items.length >= found.total;
  setText(part.any("nothing"), found.total ? "" : "Nothing was found.");
}

/** @param {TrackSet[]} way @param {boolean} takesFocus */
function open(way, takesFocus) {
  trail = way;
  const shelf = way[way.length - 1];
  setText(part.any("heading"), shelf.title);
  part.button("back").hidden = way.length === 1;
  part.button("rescan").hidden = way.length > 1;
  part.button("play-all").hidden = part.button("add-all").hidden = !shelf.music;
  part.button("play-all").onclick = () => enqueue(shelf, "now");
  part.button("add-all").onclick = () => enqueue(shelf, "last");
  if (takesFocus) part.any("heading").focus();
  load(0);
}

let typingTimer = 0;
part.input("search").oninput = () => {
  const q = part.input("search").value.trim();
  const results = q ? [{ title: `Results for “${q}”`, list: listing("search", { q }) }] : [];
  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => open([TOP, ...results], false), 150);
};
part.button("back").onclick = () => {
  part.input("search").value = "";
  open(trail.slice(0, -1), true);
};
part.button("more").onclick = () => load(part.any("items").children.length);
part.button("rescan").onclick = () => command("library/rescan");

/**
 * @param {import("./state.js").State} state
 * @param {import("./state.js").Group} chosen The group that gets the music.
 */
export function showMusic(state, chosen) {
  const { library } = state;
  const outdated =
    turn === 0 || scans !== library.scans || String(stations) !== String(state.stations);
  group = chosen;
  stations = state.stations;
  scans = library.scans;
  const leftOut =
    library.left_out && `${library.left_out} left out, which sendspinctl server library names`;
  setText(
    part.any("library"),
    library.scanning
      ? `Scanning: ${counted(library.scanned, "file")} so far`
      : listed(counted(library.tracks, "track"), leftOut),
  );
  if (outdated) open(trail, false);
}
