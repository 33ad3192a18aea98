// The token, the requests and the events of a daemon's JSON API.

/** @typedef {Record<string, string | number | boolean | undefined>} Values */

/** The daemon sends something every 2 s. */
const LONGEST_SILENCE_MS = 7000;

let token = "";
try {
  token = localStorage.getItem("token") ?? "";
} catch {
  // A browser that stores nothing needs the link each time.
}

/** @param {string} link That link, or only its token. */
export function takeToken(link) {
  token = /[\w-]*$/.exec(link.trim())?.[0] ?? "";
  try {
    localStorage.setItem("token", token);
  } catch {
    // As above.
  }
}

class Refused extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {string} path @param {RequestInit} options */
async function request(path, options = {}) {
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Error("there is no connection");
  });
  if (!response.ok) throw new Refused(response.status, (await response.json()).error);
  return response;
}

/** @param {string} path @param {Values} values */
function withQuery(path, values) {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return `${path}?${new URLSearchParams(given.map(([key, value]) => [key, String(value)]))}`;
}

/** @param {string} path @param {Values} values */
export async function get(path, values = {}) {
  return (await request(withQuery(path, values))).json();
}

/** @param {string} path @param {Values} values */
export async function post(path, values = {}) {
  return (await request(path, { method: "POST", body: JSON.stringify(values) })).json();
}

/**
 * @param {Values} values
 * @returns {Promise<Blob | null>} Null if there is no cover, or it cannot be had now.
 */
export async function cover(values) {
  const response = await request(withQuery("cover", values)).catch(() => null);
  return response?.status === 200 ? response.blob() : null;
}

/**
 * @template State
 * @param {AbortController} connection @param {(state: State) => void} onState
 */
async function readEvents(connection, onState) {
  let watchdog = setTimeout(() => connection.abort(), LONGEST_SILENCE_MS);
  const reader = (await request("events", { signal: connection.signal })).body?.getReader();
  const decoder = new TextDecoder();
  let rest = "";
  for (let piece = await reader?.read(); piece?.value; piece = await reader?.read()) {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => connection.abort(), LONGEST_SILENCE_MS);
    const events = (rest + decoder.decode(piece.value, { stream: true })).split("\n\n");
    rest = events.pop() ?? "";
    const latest = events.pop();
    if (latest) onState(JSON.parse(latest.slice("data: ".length)));
  }
}

let following = new AbortController();

/**
 * Follows the daemon until it refuses the token, and connects again whenever it has to. It takes
 * the place of any earlier call.
 * @template State
 * @param {(state: State) => void} onState
 * @param {(tokenIsWrong: boolean) => void} onLost
 */
export async function follow(onState, onLost) {
  following.abort();
  const ours = new AbortController();
  following = ours;
  while (!ours.signal.aborted) {
    const connection = new AbortController();
    ours.signal.onabort = () => connection.abort();
    const error = await readEvents(connection, onState).catch((/** @type {unknown} */ why) => why);
    connection.abort();
    if (ours.signal.aborted) return;
    const tokenIsWrong = error instanceof Refused && error.status === 401;
    onLost(tokenIsWrong);
    if (tokenIsWrong) return;
    await new Promise((resume) => setTimeout(resume, 1000));
  }
}
