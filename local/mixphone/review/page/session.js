// What the server says of the whole review: its recordings, its languages and its background work.
// Announces "session" and "configured".

import { ask, connect, request } from "./connection.js";
import { announce } from "./dom.js";

const POLL = 2000; // milliseconds

export const session = await connect();
export const isFolder = "folder" in session; // or else a model and recordings were named
export const link = { waiting: 0, fault: "" };

export const recording = (key) => session.recordings.find((one) => one.key === key);
export const languageName = (code) => session.language_names?.[code] ?? code;

export async function refresh() {
  try {
    Object.assign(session, await (await request("session")).json());
    link.fault = "";
    announce("session");
  } catch (error) {
    link.fault = error.message;
  }
  announce("link");
}

export async function configure(settings) {
  const { refusal } = await ask("settings", settings);
  if (refusal) throw new Error(refusal);
  announce("configured");
  await refresh();
}

// What is being done to a recording in the background, or what keeps it from opening.
export function stateOf({ key, state, error }) {
  const { work } = session;
  if (work?.key === key) return `${work.doing}…`;
  return error || (state === "ready" ? "" : "Waiting its turn.");
}

// Work that belongs to no recording, such as a download, is what the recordings wait for.
export const otherWork = () => (session.work && !session.work.key ? `${session.work.doing}…` : "");

async function poll() {
  if (!document.hidden) await refresh();
  setTimeout(poll, POLL);
}
setTimeout(poll, POLL);
addEventListener("focus", refresh);
