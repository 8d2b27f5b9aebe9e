// Asking for a speaker's name, for a decision, and for the format of an export.

import { request } from "./connection.js";
import { $, announce, element } from "./dom.js";
import { focusRow } from "./list.js";
import { isFolder, session } from "./session.js";
import { fromRecording, inTurn, speakers, store } from "./store.js";

const TITLES = {
  text: "Plain text",
  docx: "Word",
  eaf: "ELAN",
  textgrid: "Praat",
  chat: "CHAT (CLAN)",
  srt: "SubRip",
  vtt: "WebVTT",
};

// Calls `use` with the value of the button that closed it, unless it was cancelled.
function ask(dialog, use) {
  const [form] = dialog.children;
  form.onsubmit = ({ submitter }) => void (submitter.value && use(submitter.value));
  focusRow(); // to which the focus returns
  dialog.showModal();
}

// The box for a name, for `expectText`.
export function askName(question, name, use) {
  const field = $("name");
  $("question").textContent = question;
  $("names").replaceChildren(...speakers().map((value) => element("option", { value })));
  field.value = name;
  field.setSelectionRange(0, name.length);
  const start = () => {
    const range = [field.selectionStart, field.selectionEnd];
    ask($("naming"), () => {
      const { value } = field;
      inTurn(() => use(value));
    });
    field.setSelectionRange(...range);
  };
  return { field, start, finish: (key) => key === "Enter" && use(field.value) };
}

// Resolves to the value of the chosen answer, or to nothing. Cancel has the focus, so that a key
// that was meant for something else agrees to nothing.
export function askQuestion(question, answers) {
  if ($("ahead").hasChildNodes()) throw new Error("That needs an answer, so it was not done.");
  $("doubt").textContent = question;
  const buttons = Object.keys(answers).map((value) => element("button", { value }, value));
  $("answers").replaceChildren(...buttons);
  const dialog = $("deciding");
  return new Promise((resolve) => {
    ask(dialog, (label) => resolve(answers[label]));
    dialog.onclose = () => dialog.open || resolve(); // if it is open, that is the next question
    dialog.oncancel = $("refuse").onclick = () => resolve();
    announce("link");
  });
}

export function askFormat() {
  if (!store.key && !isFolder) return announce("message", "Open a recording to export it.");
  const buttons = Object.entries(session.formats).map(([value, extension]) => {
    const title = TITLES[value] ?? value.toUpperCase();
    return element("button", { value }, title, element("span", { className: "quiet" }, extension));
  });
  $("formats").replaceChildren(...buttons);
  $("everything").checked = !store.key;
  $("everything").disabled = !store.key;
  ask($("exporting"), (format) => inTurn(() => download(format, $("everything").checked)));
}

async function download(format, everything) {
  announce("done", "Exporting…");
  const reply = await (everything ? request : fromRecording)("export", { format });
  const name = decodeURIComponent(reply.headers.get("Content-Disposition").split("''")[1]);
  const href = URL.createObjectURL(await reply.blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  announce("done", `Exported ${name} to your downloads.`);
}
