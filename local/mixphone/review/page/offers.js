// What the page offers but does not do unasked: newer drafts of the rows in sight, and the names
// of speakers whose voices are known from other recordings.

import { change } from "./actions.js";
import { ask } from "./connection.js";
import { $, announce, counted, element, on, quoted } from "./dom.js";
import { stopTyping } from "./editor.js";
import { focusRow } from "./list.js";
import { play } from "./player.js";
import { inTurn, speakers, store } from "./store.js";

const SAMPLE = 6; // seconds that are played of a voice

const refused = new Set();
let offered = new Map(); // each label's row

function offer(label, name) {
  const { key } = store;
  const turns = () => store.inTime.filter((one) => one.speaker === label);
  const button = (text, action) => {
    const onclick = () => {
      stopTyping();
      focusRow();
      inTurn(() => key === store.key && turns().length && action());
    };
    return element("button", { onclick, onmousedown: (event) => event.preventDefault() }, text);
  };
  const hear = () => {
    const [{ start, end }] = turns().sort((a, b) => b.end - b.start - (a.end - a.start));
    play(start, Math.min(end, start + SAMPLE));
  };
  const accept = async () => {
    const news = await change("assign", { speaker: name, everywhere: true }, turns()[0]);
    if (news) announce("done", `${label} is ${quoted(name)} in this recording.`);
  };
  const refuse = () => {
    refused.add(`${key} ${label} ${name}`);
    offered.delete(label);
    show();
  };
  const text = element("span", {}, `${label} sounds like ${quoted(name)}.`);
  return element(
    "p",
    {},
    text,
    button("Listen", hear),
    button("Yes", accept),
    button("No", refuse),
  );
}

// One at a time, so that they take little room.
function show() {
  const row = speakers()
    .map((label) => offered.get(label))
    .find(Boolean);
  if (row !== $("voices").firstChild) $("voices").replaceChildren(row ?? "");
}

on("opened", async () => {
  const { key } = store;
  offered = new Map();
  show();
  if (!store.revision) return;
  const { names } = await ask("across", { ask: "voices", key }).catch(() => ({ names: {} }));
  if (key !== store.key) return;
  for (const [label, name] of Object.entries(names)) {
    if (!refused.has(`${key} ${label} ${name}`)) offered.set(label, offer(label, name));
  }
  show();
});

on("listed", () => {
  show();
  $("newer").hidden = !store.newer.size;
  $("newer").firstChild.textContent =
    `New drafts are ready for ${counted(store.newer.size, "segment")} in sight.`;
});
