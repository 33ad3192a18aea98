// The players and the live inputs.
import {
  command,
  fromTemplate,
  listed,
  offer,
  page,
  partsOf,
  rowsIn,
  sentence,
  setText,
} from "./dom.js";

/** @typedef {import("./state.js").Group} Group */
/** @typedef {import("./state.js").Player} Player */
/** @typedef {import("./state.js").LiveInput} LiveInput */

/** @type {Record<string, string>} */
const METHODS = {
  dynamic: "a code that it shows",
  static: "its own code",
  qr: "the text of its QR code",
  token: "its token",
};
const rooms = partsOf(page.any("rooms"));
/** @type {Group[]} */
let groups = [];

/**
 * @param {ReturnType<typeof partsOf>} part
 * @param {(what: string, values?: import("./api.js").Values) => Promise<unknown>} ask
 * @returns {(player: Player) => void}
 */
function pairingForm(part, ask) {
  let step = "";
  let wanted = false;
  const running = () => ["waiting", "checking", "code-wanted"].includes(step);
  const showForm = () => {
    const needsSecret = running()
      ? step === "code-wanted"
      : part.select("method").value === "token";
    part.any("pairing").hidden = !wanted && !running();
    part.any("how").hidden = running();
    part.any("asking").hidden = !needsSecret;
    part.button("go").hidden = running() && !needsSecret;
    setText(part.any("question"), running() ? "The player's code" : "The player's token");
  };
  part.select("method").onchange = showForm;
  part.button("pair").onclick = () => {
    wanted = true;
    showForm();
    part.select("method").focus();
  };
  part.button("cancel").onclick = () => {
    wanted = false;
    if (running()) ask("cancel_pairing");
    showForm();
  };
  part.any("pairing").onsubmit = async (event) => {
    event.preventDefault();
    const secret = part.input("secret").value.trim();
    const asked = running()
      ? ask("code", { code: secret })
      : ask("pair", { method: part.select("method").value, secret });
    if (!(await asked)) return;
    wanted = false;
    part.input("secret").value = "";
    showForm();
  };
  return (player) => {
    step = player.pairing;
    const methods = Object.entries(METHODS).filter(([method]) =>
      player.pair_methods.includes(method),
    );
    offer(part.select("method"), methods);
    part.button("pair").hidden =
      methods.length === 0 || (player.trust === "paired" && !player.problem);
    setText(
      part.any("outcome"),
      step && `Pairing: ${listed(step.replaceAll("-", " "), player.pairing_note)}`,
    );
    showForm();
  };
}

/** @param {Player} first */
function playerCard(first) {
  let now = first;
  const { element, part } = fromTemplate("player");
  /** @param {string} what @param {import("./api.js").Values} values */
  const ask = (what, values = {}) => command(`players/${what}`, { player: now.id, ...values });
  const showPairing = pairingForm(part, ask);
  part.button("approve").onclick = () => ask("approve");
  part.button("forget").onclick = () => confirm(`Forget ${now.name}?`) && ask("forget");
  part.select("group").onchange = () => {
    const group = part.select("group").value;
    part.any("naming").hidden = group !== "";
    if (group) ask("move", { group });
  };
  part.any("naming").onsubmit = async (event) => {
    event.preventDefault();
    if (await ask("move", { group: part.input("new-name").value.trim() }))
      part.any("naming").hidden = true;
    show(now);
  };

  /** @param {Player} player */
  function show(player) {
    now = player;
    const known = now.trust !== "unapproved";
    element.setAttribute("aria-label", now.name);
    setText(part.any("name"), now.name);
    setText(part.any("connection"), listed(now.state, now.trust, now.address, now.format));
    // What follows is a command for a shell, and here there is a button for it.
    setText(part.any("problem"), sentence(now.problem.split("; run `")[0]));
    part.any("buffer").hidden = now.state !== "playing";
    setText(part.any("ahead"), `Buffer ${(now.buffered_ms / 1000).toFixed(1)} s`);
    part.any("fill").setAttribute("value", String(now.buffered_ms));
    part.any("membership").hidden = part.button("forget").hidden = !known;
    part.button("approve").hidden = known;
    offer(part.select("group"), [
      ...groups.map(({ id, name }) => /** @type {[string, string]} */ ([id, name])),
      ["", "A new group…"],
    ]);
    if (part.any("naming").hidden) part.select("group").value = now.group_id;
    showPairing(now);
  }
  return { element, show };
}

/** @typedef {{input: LiveInput, group: Group}} Route */

/** @param {Route} first */
function routeRow({ input: { name }, group: { id } }) {
  const { element, part } = fromTemplate("route");
  part.select("how").onchange = () => {
    const how = part.select("how").value;
    command(how === "off" ? "live/stop" : "live/play", {
      name,
      group: id,
      take_over: how === "take",
    });
  };
  /** @param {Route} route */
  const show = ({ input, group }) => {
    setText(part.any("name"), group.name);
    const plays = input.group_ids.includes(id) ? "play" : "off";
    part.select("how").value = input.takes_over_ids.includes(id) ? "take" : plays;
  };
  return { element, show };
}

function inputCard() {
  const { element, part } = fromTemplate("input");
  const showRoutes = rowsIn(
    part.any("routes"),
    (/** @type {Route} */ one) => one.group.id,
    routeRow,
  );
  /** @param {LiveInput} input */
  const show = (input) => {
    element.setAttribute("aria-label", `Live input ${input.name}`);
    setText(part.any("name"), input.name);
    setText(part.any("state"), listed("live input", input.state));
    setText(part.any("problem"), sentence(input.problem));
    showRoutes(groups.map((group) => ({ input, group })));
  };
  return { element, show };
}

const showPlayers = rowsIn(rooms.any("players"), (/** @type {Player} */ one) => one.id, playerCard);
const showInputs = rowsIn(
  rooms.any("inputs"),
  (/** @type {LiveInput} */ one) => one.name,
  inputCard,
);

/** @param {import("./state.js").State} state */
export function showRooms(state) {
  groups = state.groups;
  rooms.any("none").hidden = state.players.length > 0;
  showPlayers(state.players);
  showInputs(state.live_inputs);
}
