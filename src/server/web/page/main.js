// Connects to the server, and hands its state to each section.
import { follow, takeToken } from "./api.js";
import { offer, page, sentence, setText } from "./dom.js";
import { showGroups } from "./groups.js";
import { showMusic } from "./music.js";
import { showQueue } from "./queue.js";
import { showRooms } from "./rooms.js";
import { withDistinctNames } from "./state.js";

/** @typedef {import("./state.js").State} State */

/** @type {State | undefined} */
let latest;
let chosenId = "";

/** @param {State} state */
function show(state) {
  latest = state;
  const { groups } = state;
  const chosen =
    groups.find((one) => one.id === chosenId) ?? groups.find((one) => one.target) ?? groups[0];
  document.title = state.name;
  setText(page.any("house"), state.name);
  setText(page.any("connection"), "");
  setText(page.any("problems"), state.problems.map(sentence).join(" "));
  page.any("login").hidden = true;
  page.any("remote").hidden = false;
  page.any("choice").hidden = groups.length < 2;
  offer(
    page.select("chosen"),
    groups.map(({ id, name }) => [id, name]),
  );
  page.select("chosen").value = chosen.id;
  showGroups(state);
  showMusic(state, chosen);
  showQueue(chosen);
  showRooms(state);
}

/** @param {boolean} tokenIsWrong */
function showLoss(tokenIsWrong) {
  setText(page.any("connection"), tokenIsWrong ? "" : "Connecting again…");
  page.any("login").hidden = !tokenIsWrong;
  if (tokenIsWrong) page.any("remote").hidden = true;
}

function connect() {
  if (location.hash.startsWith("#token=")) {
    takeToken(location.hash);
    history.replaceState(null, "", location.pathname);
  }
  follow((/** @type {State} */ state) => show(withDistinctNames(state)), showLoss);
}

const tabs = [...document.querySelectorAll("nav button")];
const wide = matchMedia("(min-width: 56rem)");

/** @param {string} name */
function openTab(name) {
  const shown = name === "playing" && wide.matches ? "music" : name;
  document.body.dataset.tab = shown;
  for (const tab of tabs)
    tab.setAttribute("aria-current", String(tab.getAttribute("data-opens") === shown));
}

for (const tab of tabs)
  tab.addEventListener("click", () => openTab(tab.getAttribute("data-opens") ?? ""));
wide.onchange = () => openTab(document.body.dataset.tab ?? "");
page.select("chosen").onchange = () => {
  chosenId = page.select("chosen").value;
  if (latest) show(latest);
};
page.any("login").onsubmit = (event) => {
  event.preventDefault();
  takeToken(page.input("link").value);
  connect();
};
addEventListener("hashchange", connect);
// A phone that wakes need not wait to find that its connection has gone.
document.addEventListener("visibilitychange", () => document.hidden || connect());
openTab("playing");
connect();
