// Opens the first unfinished recording, and ties the mouse and the header to the actions.

import { change, checkAndGoOn, move, playWord } from "./actions.js";
import "./bars.js";
import { arrange, current, moveTo } from "./cursor.js";
import { askFormat, download } from "./dialogs.js";
import { $, announce, on } from "./dom.js";
import { isTyping, startTyping } from "./editor.js";
import { run } from "./keys.js";
import { focusRow, languages, segmentOf } from "./list.js";
import "./overview.js";
import { playSegment } from "./player.js";
import { inTurn, open, request, store } from "./store.js";

const session = await (await request("session")).json();
const { recordings, formats } = session;
const place = () => recordings.findIndex((one) => one.key === store.key);

languages.push(...session.languages);
$("corpus").textContent = session.corpus;
const label = ({ name }, finished) => (finished ? `✓ ${name}` : name);
$("recording").append(...recordings.map((one) => new Option(label(one, one.finished), one.key)));

on("listed", () => {
  const finished = store.inTime.every((one) => one.checked);
  $("recording").options[place()].text = label(recordings[place()], finished);
});
on("opened", () => {
  document.title = `${recordings[place()].name} – mixphone review`;
  history.replaceState(null, "", `#${place() + 1}`); // for a reload
  focusRow();
});
on("recording", (way) =>
  inTurn(() => open(recordings.at((place() + way) % recordings.length).key)),
);
on("help", () => ($("keys").hidden = !$("keys").hidden));
on("export", () => {
  const name = (format) => recordings[place()].stem + formats[format];
  askFormat(formats, (format) => inTurn(() => download(format, name(format))));
});
on("dragged", ({ edge, time }) => inTurn(() => move(edge, time)));
on("typed", (saving) =>
  inTurn(async () => (await saving) && (await checkAndGoOn()) && startTyping()),
);

$("recording").onchange = ({ target: { value } }) => inTurn(() => open(value));
for (const choice of ["order", "only"]) {
  $(choice).onchange = ({ target: { value } }) => {
    arrange({ [choice]: value });
    focusRow();
  };
}
for (const name of ["help", "export"]) {
  $(name).onclick = () => {
    focusRow();
    announce(name);
  };
}

$("segments").onclick = ({ target }) => {
  const row = target.closest("li");
  if (!row || target.matches("textarea")) return;
  const { id } = segmentOf(row);
  const word = [...row.querySelector(".words").children].indexOf(target);
  inTurn(() => {
    moveTo(store.segments.get(id), word);
    if (word >= 0) return playWord();
    if (target.matches(".mark")) return change("check", { checked: !current().checked });
    if (target.matches(".speaker")) return run("V");
    if (target.matches("time")) playSegment();
  });
};
$("segments").ondblclick = ({ target }) => {
  if (target.closest(".words")) inTurn(() => isTyping() || startTyping());
};

const first = recordings[location.hash.slice(1) - 1] ?? recordings.find((one) => !one.finished);
inTurn(() => open((first ?? recordings[0]).key));
