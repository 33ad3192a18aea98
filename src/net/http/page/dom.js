// Small helpers for a page. What comes from the daemon is only ever set as text.
import { cover, post } from "./api.js";

/**
 * Finds elements within `root` by their data-part.
 * @param {ParentNode} root
 */
export function partsOf(root) {
  /** @template {Element} T @param {new () => T} kind @returns {(name: string) => T} */
  const finder = (kind) => (name) => {
    const found = [...root.querySelectorAll(`[data-part="${name}"]`)].find(
      (one) => one instanceof kind,
    );
    if (!(found instanceof kind)) throw new Error(`the page has no ${name}`);
    return found;
  };
  return {
    any: finder(HTMLElement),
    button: finder(HTMLButtonElement),
    image: finder(HTMLImageElement),
    input: finder(HTMLInputElement),
    select: finder(HTMLSelectElement),
    template: finder(HTMLTemplateElement),
  };
}

export const page = partsOf(document);

/** @param {string} name */
export function fromTemplate(name) {
  const element = document.importNode(page.template(name).content, true).children[0];
  return { element, part: partsOf(element) };
}

/**
 * Leaves text that has not changed, so that a screen reader does not say it again.
 * @param {Element} element @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {(string | number | false | undefined)[]} parts */
export function listed(...parts) {
  return parts.filter(Boolean).join(" · ");
}

/** @param {number} count @param {string} thing */
export function counted(count, thing) {
  return `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;
}

/** @param {string} clause */
export function sentence(clause) {
  return clause && `${clause[0].toUpperCase()}${clause.slice(1)}.`;
}

/** @param {number} ms */
export function clock(ms) {
  const seconds = Math.floor(ms / 1000);
  const two = (/** @type {number} */ number) => String(Math.floor(number) % 60).padStart(2, "0");
  const hours = Math.floor(seconds / 3600);
  return `${hours ? `${hours}:${two(seconds / 60)}` : Math.floor(seconds / 60)}:${two(seconds)}`;
}

let noticeTimer = 0;

/** @param {string} text */
export function notify(text) {
  page.any("notice").textContent = text;
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => page.any("notice").replaceChildren(), 5000);
}

/** @param {Error} error */
export function complain(error) {
  notify(sentence(error.message));
}

/**
 * Shows the reason if the daemon refuses.
 * @param {string} path @param {import("./api.js").Values} values
 */
export function command(path, values = {}) {
  return post(path, values).catch(complain);
}

/**
 * Keeps one row in `parent` for each item. Rows last, so that focus and typing do too.
 * @template T
 * @param {Element} parent
 * @param {(item: T) => string | number} keyOf
 * @param {(item: T) => {element: Element, show: (item: T) => void}} makeRow
 * @returns {(items: T[]) => void}
 */
export function rowsIn(parent, keyOf, makeRow) {
  /** @type {Map<string | number, ReturnType<typeof makeRow>>} */
  let rows = new Map();
  return (items) => {
    const before = rows;
    const focused = document.activeElement;
    rows = new Map(items.map((item) => [keyOf(item), before.get(keyOf(item)) ?? makeRow(item)]));
    for (const [key, row] of before) if (!rows.has(key)) row.element.remove();
    [...rows.values()].forEach(({ element }, place) => {
      if (parent.children[place] !== element)
        parent.insertBefore(element, parent.children[place] ?? null);
    });
    for (const item of items) rows.get(keyOf(item))?.show(item);
    if (focused instanceof HTMLElement && focused !== document.activeElement) focused.focus();
  };
}

/** @param {HTMLSelectElement} select @param {[string, string][]} choices Values and their words. */
export function offer(select, choices) {
  const key = JSON.stringify(choices);
  if (select.dataset.choices === key) return;
  select.dataset.choices = key;
  select.replaceChildren(...choices.map(([value, words]) => new Option(words, value)));
}

/**
 * A slider that the daemon moves, except while somebody is moving it.
 * @param {HTMLInputElement} input
 * @param {(value: number) => void} send
 * @param {boolean} atOnce Whether it is sent during a drag too.
 * @returns {(value: number) => void}
 */
export function slider(input, send, atOnce) {
  let heldUntil = 0;
  let sentAt = 0;
  input.oninput = () => {
    heldUntil = performance.now() + (atOnce ? 1000 : 10000);
    if (!atOnce || performance.now() - sentAt < 150) return;
    sentAt = performance.now();
    send(input.valueAsNumber);
  };
  input.onchange = () => {
    heldUntil = performance.now() + 1000;
    send(input.valueAsNumber);
  };
  return (value) => {
    if (performance.now() > heldUntil) input.valueAsNumber = value;
  };
}

/** @param {HTMLImageElement} image @param {import("./api.js").Values} values */
export async function showCover(image, values) {
  const turn = String(Math.random());
  image.dataset.turn = turn;
  const picture = await cover(values);
  if (image.dataset.turn !== turn) return;
  image.hidden = !picture;
  if (!picture) return;
  const address = URL.createObjectURL(picture);
  image.onload = () => URL.revokeObjectURL(address);
  image.src = address;
}
