// The rows of the transcript. A row is redrawn only when its segment changes.

import { showRows } from "./blocks.js";
import { current, cursor, isDoubtful } from "./cursor.js";
import { $, clock, direction, element, on } from "./dom.js";
import { otherWork, recording, session, stateOf } from "./session.js";
import { attention, showNewer, speakers, store } from "./store.js";

const [HUES, VOICES] = [5, 8]; // the colours of languages and of speakers, in page.css
const list = $("segments");
const rows = new Map();
const drawn = new WeakMap(); // the segment that each row shows

const earlierLanguages = new Set(); // of another model's words
const voices = new Map(); // each speaker's place among the colours

// The main one is first, and is left plain.
export const languages = () => [...new Set([...session.languages, ...earlierLanguages])];
export const voiceOf = (speaker) => (speaker ? `voice-${voices.get(speaker) % VOICES}` : "faint");
export const rowOf = (id) => rows.get(id);
export const segmentOf = (row) => drawn.get(row);

export function coloured(text, language) {
  const span = element("span", { textContent: text });
  if (language && !session.languages.includes(language)) earlierLanguages.add(language);
  const place = languages().indexOf(language);
  if (place > 0) span.dataset.hue = ((place - 1) % HUES) + 1;
  return span;
}

export function focusRow() {
  rows.get(cursor.id)?.focus({ preventScroll: true });
}

// A new draft is shown once its row has left the screen.
const sight = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    const { id } = drawn.get(target);
    if (rows.get(id) === target) attention.rows[isIntersecting ? "add" : "delete"](id);
  }
  showNewer([...store.newer.keys()].filter((id) => !attention.rows.has(id) && id !== cursor.id));
});

// A speaker keeps a colour, and passes it on to a new name.
function colourVoices(names) {
  for (const name of voices.keys()) if (!names.includes(name)) voices.delete(name);
  for (const name of names.filter((one) => !voices.has(one))) {
    const taken = new Set(voices.values());
    voices.set(
      name,
      [...names.keys()].find((n) => !taken.has(n)),
    );
  }
}

function rowFor(segment) {
  if (!rows.has(segment.id)) {
    const mark = element("span", { className: "mark", role: "img" });
    const speaker = element("bdi", { className: "speaker" });
    const words = element("p", { className: "words" });
    rows.set(segment.id, element("li", { tabIndex: -1 }, mark, element("time"), speaker, words));
    sight.observe(rows.get(segment.id));
  }
  const row = rows.get(segment.id);
  row.classList.toggle("newer", store.newer.has(segment.id));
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
  speaker.textContent = segment.speaker;
  speaker.style.color = `var(--${voiceOf(segment.speaker)})`;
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
  for (const [id, row] of rows) {
    if (store.segments.has(id)) continue;
    sight.unobserve(row);
    rows.delete(id);
    attention.rows.delete(id);
  }
  const names = speakers();
  colourVoices(names);
  showRows(list, cursor.listed.map(rowFor));
  list.style.setProperty("--letters", Math.max(0, ...names.map((name) => name.length + 2)));
});

on("listed session", () => {
  const one = recording(store.key);
  $("empty").hidden = store.inTime.length > 0 || !store.revision;
  $("unready").hidden = !one || store.revision > 0;
  $("unready").textContent = one ? [stateOf(one), otherWork()].join(" ") : "";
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
