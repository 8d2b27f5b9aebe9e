// The rows of the transcript. A row is redrawn only when its segment changes.

import { showRows } from "./blocks.js";
import { current, cursor, isDoubtful } from "./cursor.js";
import { $, clock, direction, element, on } from "./dom.js";
import { store } from "./store.js";

const HUES = 5; // in page.css
const list = $("segments");
const rows = new Map();
const drawn = new WeakMap(); // the segment that each row shows

export const languages = []; // the main one first, which is left plain
export const rowOf = (id) => rows.get(id);
export const segmentOf = (row) => drawn.get(row);

export function coloured(text, language) {
  const span = element("span", { textContent: text });
  if (language && !languages.includes(language)) languages.push(language); // an earlier model's
  const place = languages.indexOf(language);
  if (place > 0) span.dataset.hue = ((place - 1) % HUES) + 1;
  return span;
}

export function focusRow() {
  rows.get(cursor.id)?.focus({ preventScroll: true });
}

function rowFor(segment) {
  if (!rows.has(segment.id)) {
    const mark = element("span", { className: "mark", role: "img" });
    const speaker = element("bdi", { className: "speaker" });
    const words = element("p", { className: "words" });
    rows.set(segment.id, element("li", { tabIndex: -1 }, mark, element("time"), speaker, words));
  }
  const row = rows.get(segment.id);
  if (drawn.get(row) !== segment) draw(row, segment);
  return row;
}

function draw(row, segment) {
  const [mark, time, speaker, words] = row.children;
  drawn.set(row, segment);
  row.classList.toggle("checked", segment.checked);
  mark.textContent = segment.checked ? "✓" : "○";
  mark.ariaLabel = segment.checked ? "Checked" : "Not checked";
  time.textContent = clock(segment.start);
  speaker.textContent = speaker.title = segment.speaker;
  words.dir = direction(segment.text);
  words.replaceChildren();
  for (const word of segment.words) {
    const span = coloured(word.text, word.language);
    if (isDoubtful(segment, word)) span.className = "doubtful";
    if (words.firstChild && !word.joined) words.append(" ");
    words.append(span);
  }
}

on("listed", () => {
  for (const id of rows.keys()) if (!store.segments.has(id)) rows.delete(id);
  showRows(list, cursor.listed.map(rowFor));
  list.classList.toggle(
    "named",
    store.inTime.some((one) => one.speaker),
  );
  $("empty").hidden = store.inTime.length > 0;
});

let marked = { row: null, word: null, heard: null };
const wordAt = (place) => marked.row?.children[3].children[place];

on("cursor", () => {
  const row = rows.get(cursor.id);
  if (marked.row && marked.row !== row)
    Object.assign(marked.row, { ariaCurrent: null, tabIndex: -1 });
  marked.word?.classList.remove("current");
  marked.row = row;
  if (!row) return;
  Object.assign(row, { ariaCurrent: "true", tabIndex: 0 });
  marked.word = wordAt(cursor.word);
  marked.word?.classList.add("current");
  if (document.activeElement.matches("body, li")) focusRow();
});

export function reveal() {
  const show = () => marked.row?.scrollIntoView({ block: "nearest" });
  show();
  requestAnimationFrame(() => requestAnimationFrame(show)); // once its neighbours have their heights
}

on("rebuilt reveal", reveal);

on("playhead", (time) => {
  const word = wordAt(current()?.words.findIndex((one) => one.start <= time && time < one.end));
  if (word === marked.heard) return;
  marked.heard?.classList.remove("heard");
  word?.classList.add("heard");
  marked.heard = word;
});
