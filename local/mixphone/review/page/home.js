// The list of recordings, with each one's progress, and the problems that need the person.

import { $, announce, clock, element, on, setText } from "./dom.js";
import { stopTyping } from "./editor.js";
import {
  configure,
  isFolder,
  languageName,
  otherWork,
  recording,
  session,
  stateOf,
} from "./session.js";
import { close, inTurn, open, store } from "./store.js";

const rows = new Map(); // they are kept, so that a poll takes no link from under the pointer

export function goHome() {
  stopTyping();
  inTurn(close);
}

function newRow(key) {
  const name = element("a", { href: `#${encodeURIComponent(key)}`, dir: "auto" });
  const onclick = ({ target }) => void (target === name || name.click());
  const cells = [[name], [], [element("progress"), element("span")], []];
  return element("tr", { onclick }, ...cells.map((cell) => element("td", {}, ...cell)));
}

function rowFor(one) {
  if (!rows.has(one.key)) rows.set(one.key, newRow(one.key));
  const row = rows.get(one.key);
  const [name, length, checked, state] = row.cells;
  const share = one.finished ? 1 : Math.min(one.checked / one.speech || 0, 0.99);
  setText(name.firstChild, one.name);
  setText(length, one.duration ? clock(one.duration) : "");
  checked.firstChild.value = share;
  setText(checked.lastChild, one.finished ? "✓" : `${Math.ceil(100 * share)}%`);
  setText(state, stateOf(one));
  state.className = one.error ? "fault" : "quiet";
  return row;
}

function draw() {
  const { recordings, languages, problems = [] } = session;
  const name = store.key ? (recording(store.key)?.name ?? "") : (session.folder ?? "Recordings");
  document.body.classList.toggle("home", !store.key);
  document.title = `${name} – mixphone review`;
  setText($("title"), name);
  if (store.key) return;
  const [listed, body] = [recordings.map(rowFor), $("recordings")];
  if (listed.length !== body.rows.length || listed.some((row, n) => row !== body.rows[n])) {
    body.replaceChildren(...listed);
  }
  const total = (field) => clock(recordings.reduce((sum, one) => sum + (one[field] ?? 0), 0));
  const amounts = `${total("duration")} recorded · ${total("checked")} checked`;
  setText($("progress"), [...languages.map(languageName), amounts].join(" · "));
  setText($("problem"), problems.join("\n"));
  $("problems").hidden = !problems.length && !recordings.some((one) => one.error);
  setText($("work"), otherWork() || "In the background");
  $("none").hidden = recordings.length > 0;
}

on("session", draw);
// The address names the open recording, for a reload and for the browser's Back.
export const addressed = () => recording(decodeURIComponent(location.hash.slice(1)));
let isFirst = true;
on("opened", () => {
  if (addressed()?.key !== (store.key ?? undefined)) {
    const address = `#${encodeURIComponent(store.key ?? "")}`;
    history[isFirst ? "replaceState" : "pushState"](null, "", address);
  }
  isFirst = false;
  draw();
});
addEventListener("hashchange", () => {
  const { key } = addressed() ?? {};
  stopTyping();
  inTurn(() => (key ? open(key) : close()));
});

$("back").onclick = goHome;
$("retry").onclick = () =>
  inTurn(async () => {
    await configure({});
    announce("done", "Trying again.");
  });
document.body.classList.toggle("of-folder", isFolder);
