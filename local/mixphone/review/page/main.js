// Opens the first unfinished recording, and ties the header to the actions.

import { move } from "./actions.js";
import "./bars.js";
import { connect } from "./connection.js";
import { arrange } from "./cursor.js";
import { askFormat, download } from "./dialogs.js";
import { $, announce, on } from "./dom.js";
import "./keys.js";
import { focusRow, languages } from "./list.js";
import "./mouse.js";
import "./overview.js";
import { inTurn, open, store } from "./store.js";

const session = await connect();
const { recordings, formats } = session;
store.recordings = recordings;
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
});
on("help", () => ($("keys").hidden = !$("keys").hidden));
on("export", () => askFormat(formats, (format) => inTurn(() => download(format))));
on("dragged", ({ id, edge, time }) =>
  inTurn(() => store.segments.has(id) && move(edge, time, store.segments.get(id))),
);

$("recording").onchange = ({ target, target: { value } }) => {
  target.blur(); // or letters would choose other recordings
  inTurn(() => open(value));
};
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

const first = recordings[location.hash.slice(1) - 1] ?? recordings.find((one) => !one.finished);
inTurn(() => open((first ?? recordings[0]).key));
