// Opens the list of recordings or one of them, and ties the header to the actions.

import { move, toSuggested } from "./actions.js";
import "./bars.js";
import { arrange } from "./cursor.js";
import { askFormat } from "./dialogs.js";
import { $, announce, on } from "./dom.js";
import { showFinding } from "./finding.js";
import { addressed, goHome } from "./home.js";
import "./keys.js";
import "./learning.js";
import { focusRow } from "./list.js";
import "./mouse.js";
import "./offers.js";
import "./overview.js";
import { isFolder, session } from "./session.js";
import { askSettings } from "./settings.js";
import { close, inTurn, open, store } from "./store.js";

$("corpus").textContent = session.corpus;

on("help", () => ($("keys").hidden = !$("keys").hidden));
on("export", askFormat);
on("dragged", ({ id, edge, time }) =>
  inTurn(() => store.segments.has(id) && move(edge, time, store.segments.get(id))),
);

for (const choice of ["order", "only"]) {
  $(choice).onchange = ({ target: { value } }) => {
    focusRow();
    inTurn(() => arrange({ [choice]: value }));
  };
}
for (const name of ["help", "export"]) {
  $(name).onclick = () => {
    focusRow();
    announce(name);
  };
}
$("find").onclick = showFinding;
$("suggest").onclick = () => inTurn(toSuggested);
$("state").onclick = goHome;
$("settings").onclick = $("resettle").onclick = () => inTurn(askSettings);
on("opened", () => {
  if (!session.languages.length && !$("setting").open) inTurn(askSettings);
});

const { recordings } = session;
const unfinished = isFolder ? null : (recordings.find((one) => !one.finished) ?? recordings[0]);
const first = addressed() ?? unfinished;
inTurn(async () => {
  try {
    if (first) await open(first.key);
  } finally {
    if (!store.key) close();
  }
});
