// The open recording's segments, as the server has them. The server makes every edit, so what the
// page shows is on the disk. Announces "opened", "segments" (with the ids that this tab changed)
// "edited" and "link".

import { connection, request, windowName } from "./connection.js";
import { announce, on } from "./dom.js";
import { link, refresh } from "./session.js";

const POLL = 2000; // milliseconds between looks for another window's edits

export const store = {
  key: null, // while the list of recordings is shown
  revision: 0,
  duration: 0,
  segments: new Map(),
  inTime: [],
  newer: new Map(), // the drafts that wait until their rows are out of sight, or are asked for
  joined: {}, // where each segment went that a join removed
  inherited: {}, // by recording: the revision up to which any tab may undo with no question
};
export const attention = { rows: new Set(), current: null }; // the ids that a person may be reading
let restarts = 0; // of the server, when the whole recording was last read

export const fromRecording = (what, query, options, key = store.key) =>
  request(`${encodeURIComponent(key)}/${what}`, query, options);

export async function open(key) {
  const news = await (await fromRecording("segments", {}, {}, key)).json();
  store.inherited[key] ??= news.inherited;
  begin(key, news);
}

export function close() {
  begin(null, { put: [], drop: [], joined: {}, revision: 0, duration: 0 });
  refresh();
}

function begin(key, news) {
  Object.assign(store, { key, segments: new Map() });
  absorb(news, true);
  announce("opened");
}

export const isSettled = (segment) => segment.checked || segment.corrected;

export function showNewer(ids) {
  const waiting = ids.filter((id) => store.newer.has(id));
  for (const id of waiting) {
    store.segments.set(id, store.newer.get(id));
    store.newer.delete(id);
  }
  if (!waiting.length) return;
  store.inTime = store.inTime.map(({ id }) => store.segments.get(id));
  announce("segments", []);
}

// The segment with this id, or the one that it has been joined to.
export const successor = (id) =>
  store.segments.get(id) ?? (id in store.joined ? successor(store.joined[id]) : undefined);

// Gives the server's news, or throws its reason for refusing, with the answers if it is a question.
export async function edit(body) {
  const seen = shown.key === store.key ? shown.revision : null;
  const sent = JSON.stringify({ window: windowName, seen, ...body });
  const news = await exchange({ method: "POST", body: sent });
  if (news.refusal) throw Object.assign(new Error(news.refusal), { answers: news.answers });
  announce("edited");
  if (news.warning) announce("message", news.warning);
  return news;
}

// Tasks run one at a time, so that each key acts on the result of the one before.
let queue = Promise.resolve();
let shown = {}; // what the page showed when the running task was asked for
export function inTurn(task) {
  const { key, revision } = store;
  link.waiting++;
  announce("link");
  queue = queue
    .then(() => {
      shown = { key, revision };
      return task();
    })
    .catch((error) => void announce("message", error.message))
    .finally(() => {
      link.waiting--;
      announce("link");
    });
  return queue;
}

async function exchange(options) {
  // The journal may have been replaced while the server was stopped.
  const [key, stale] = [store.key, restarts !== connection.restarts];
  let news;
  try {
    const since = stale ? 0 : store.revision;
    const at = store.segments.get(attention.current)?.start ?? 0; // where drafts are needed first
    news = await (await fromRecording("segments", { since, at }, options)).json();
    link.fault = "";
  } catch (error) {
    link.fault = error.message;
    throw error;
  } finally {
    announce("link");
  }
  const whole = stale && restarts !== connection.restarts;
  // A look that a task has overtaken may hold that task's edit, which its own reply will bring.
  const overtaken = !options && link.waiting;
  if (key === store.key && !overtaken && (whole || news.revision > store.revision)) {
    const wasWaiting = !store.revision;
    absorb(news, whole);
    announce(wasWaiting ? "opened" : "segments", news.made ?? []);
  }
  return news;
}

// The server takes an edit of an earlier draft, so a row may go on showing one.
function isRedraft(old, segment) {
  if (!old || isSettled(old) || isSettled(segment) || old.text === segment.text) return false;
  return old.start === segment.start && old.end === segment.end;
}

function absorb({ put, drop, joined, revision, duration, action, made }, whole) {
  const before = store.segments;
  const asked = ["language", "new transcription"].includes(action) ? made : [];
  if (whole) {
    Object.assign(store, { segments: new Map(), newer: new Map(), joined: {} });
    restarts = connection.restarts;
  }
  for (const id of drop) store.segments.delete(id);
  for (const id of [...drop, ...put.map((segment) => segment.id)]) {
    delete store.joined[id];
    store.newer.delete(id);
  }
  for (const segment of put) {
    const [{ id }, old] = [segment, before.get(segment.id)];
    const isWatched = (attention.rows.has(id) || id === attention.current) && !asked.includes(id);
    if (isWatched && isRedraft(old, segment)) store.newer.set(id, segment);
    const shown = store.newer.has(id) ? { ...segment, text: old.text, words: old.words } : segment;
    store.segments.set(id, shown);
  }
  Object.assign(store.joined, joined);
  const inTime = [...store.segments.values()].sort((a, b) => a.start - b.start || a.id - b.id);
  Object.assign(store, { revision, duration, inTime });
}

export const speakers = () =>
  [...new Set(store.inTime.map((one) => one.speaker))].filter(Boolean).sort();

let [looking, composing] = [false, false]; // news could move a box from under an input method
async function look() {
  if (!store.key || document.hidden || link.waiting || looking || composing) return;
  looking = true;
  await exchange().catch(() => {}); // `link` shows it
  looking = false;
}
on("configured", () => (restarts = null)); // so all is read again, as words' languages may differ
setInterval(look, POLL);
addEventListener("focus", look);
addEventListener("compositionstart", () => (composing = true));
for (const name of ["compositionend", "focusin"]) addEventListener(name, () => (composing = false));
