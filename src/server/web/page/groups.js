// A card for each group, with what it plays.
import { clock, command, fromTemplate, page, rowsIn, setText, showCover, slider } from "./dom.js";

/** @typedef {import("./state.js").Player} Player */
/** @typedef {import("./state.js").Group & {members: Player[], toldAt: number}} ShownGroup */

/** @param {Player} first */
function memberRow(first) {
  const { element, part } = fromTemplate("member");
  const showVolume = slider(
    part.input("volume"),
    (volume) => command("players/volume", { player: first.id, volume }),
    true,
  );
  /** @param {Player} player */
  const show = (player) => {
    setText(part.any("name"), player.name);
    part.input("volume").setAttribute("aria-label", `Volume of ${player.name}`);
    showVolume(player.volume);
  };
  return { element, show };
}

/** @param {ShownGroup} first */
function groupCard(first) {
  let now = first;
  let covered = "";
  const { element, part } = fromTemplate("group");
  /** @param {string} what @param {import("./api.js").Values} values */
  const ask = (what, values = {}) => command(`playback/${what}`, { group: now.id, ...values });
  const plays = () => now.state === "playing" || now.state === "buffering";
  const showMembers = rowsIn(part.any("members"), (/** @type {Player} */ one) => one.id, memberRow);
  const showVolume = slider(part.input("volume"), (volume) => ask("settings", { volume }), true);
  const showPosition = slider(
    part.input("position"),
    (at) => ask("seek", { position_ms: at * 1000 }),
    false,
  );
  part.button("previous").onclick = () => ask("previous");
  part.button("next").onclick = () => ask("next");
  part.button("play").onclick = () => ask(plays() ? "pause" : "play");
  part.button("mute").onclick = () => ask("settings", { muted: !now.muted });

  function showProgress() {
    const length = now.track.duration_ms;
    const position = now.position_ms + (now.moving ? performance.now() - now.toldAt : 0);
    part.any("progress").hidden = length === 0;
    part.input("position").max = String(Math.floor(length / 1000));
    showPosition(Math.floor(position / 1000));
    const elapsed = clock(part.input("position").valueAsNumber * 1000);
    part.input("position").setAttribute("aria-valuetext", `${elapsed} of ${clock(length)}`);
    setText(part.any("elapsed"), elapsed);
    setText(part.any("length"), clock(length));
  }

  /** @param {ShownGroup} group */
  function show(group) {
    now = group;
    element.setAttribute("aria-label", now.name);
    setText(part.any("name"), now.name);
    setText(part.any("title"), now.track.title || (now.current ? "…" : "Nothing is playing"));
    setText(part.any("artist"), now.track.artist);
    setText(part.any("album"), now.live_input ? "Live input" : now.track.album);
    setText(part.any("reason"), plays() || !now.queue_length ? now.silence_reason : "");
    part.button("play").setAttribute("aria-label", plays() ? "Pause" : "Play");
    part
      .button("play")
      .querySelector("use")
      ?.setAttribute("href", plays() ? "#i-pause" : "#i-play");
    part.button("play").disabled = !now.queue_length && !now.live_input;
    for (const name of ["previous", "next"])
      part.button(name).disabled = !now.queue_length || Boolean(now.live_input);
    part.any("level").hidden = now.volume === null;
    part.button("mute").setAttribute("aria-pressed", String(now.muted));
    showVolume(now.volume ?? 0);
    showMembers(now.members);
    showProgress();
    const playing = JSON.stringify([now.current, now.live_input]);
    if (playing !== covered) showCover(part.image("cover"), { group: now.id, size: 320 });
    covered = playing;
  }
  return { element, show };
}

const showCards = rowsIn(page.any("groups"), (/** @type {ShownGroup} */ one) => one.id, groupCard);
/** @type {ShownGroup[]} */
let shown = [];
setInterval(() => showCards(shown), 500);

/** @param {import("./state.js").State} state */
export function showGroups(state) {
  const connected = state.players.filter((one) => one.state === "ready" || one.state === "playing");
  shown = state.groups.map((group) => ({
    ...group,
    members: connected.filter((one) => one.group_id === group.id),
    toldAt: performance.now(),
  }));
  showCards(shown);
}
