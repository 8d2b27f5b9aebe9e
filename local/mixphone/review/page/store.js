// The open recording's segments, as the server has them. The server makes every edit, so what the
// page shows is on the disk. Announces "opened", "segments" (with the changed ids) and "link".

import { announce } from "./dom.js";

const POLL = 2000; // milliseconds between looks for another window's edits

export const store = { key: null, revision: 0, duration: 0, segments: new Map(), inTime: [] };
export const link = { waiting: 0, fault: "" };

export async function request(path, query = {}, options = {}) {
  const reply = await fetch(`${path}?${new URLSearchParams(query)}`, options).catch(() => null);
  if (reply?.ok) return reply;
  if (reply && reply.status !== 403) throw new Error(await reply.text());
  throw new Error("mixphone has stopped. Start it again, and open the new address.");
}

export const fromRecording = (what, query, options, key = store.key) =>
  request(`${encodeURIComponent(key)}/${what}`, query, options);

export async function open(key) {
  const news = await (await fromRecording("segments", {}, {}, key)).json();
  Object.assign(store, { key, segments: new Map() });
  absorb(news);
  announce("opened");
}

// Gives the server's news, or throws its reason for refusing.
export async function edit(body) {
  const news = await exchange({ method: "POST", body: JSON.stringify(body) });
  if (news.refusal) throw new Error(news.refusal);
  if (news.warning) announce("message", news.warning);
  return news;
}

// Tasks run one at a time, so that each key acts on the result of the one before.
let queue = Promise.resolve();
export function inTurn(task) {
  link.waiting++;
  announce("link");
  queue = queue
    .then(task)
    .catch((error) => void announce("message", error.message))
    .finally(() => {
      link.waiting--;
      announce("link");
    });
  return queue;
}

async function exchange(options) {
  const key = store.key;
  let news;
  try {
    news = await (await fromRecording("segments", { since: store.revision }, options)).json();
    link.fault = "";
  } catch (error) {
    link.fault = error.message;
    throw error;
  } finally {
    announce("link");
  }
  if (key === store.key && news.revision > store.revision) {
    absorb(news);
    announce("segments", [...news.put.map((one) => one.id), ...news.drop]);
  }
  return news;
}

function absorb({ put, drop, revision, duration, undo, redo }) {
  for (const one of put) store.segments.set(one.id, one);
  for (const id of drop) store.segments.delete(id);
  const inTime = [...store.segments.values()].sort((a, b) => a.start - b.start || a.id - b.id);
  Object.assign(store, { revision, duration, undo, redo, inTime });
}

export const speakers = () =>
  [...new Set(store.inTime.map((one) => one.speaker))].filter(Boolean).sort();

function look() {
  if (store.key && !document.hidden && !link.waiting) exchange().catch(() => {}); // `link` shows it
}
setInterval(look, POLL);
addEventListener("focus", look);
