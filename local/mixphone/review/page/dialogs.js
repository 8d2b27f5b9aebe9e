// Asking for a speaker's name, and for the format of an export.

import { $, element } from "./dom.js";
import { fromRecording, speakers } from "./store.js";

const TITLES = { text: "Plain text", eaf: "ELAN", textgrid: "Praat", srt: "SubRip", vtt: "WebVTT" };

// Calls `use` with the value of the button that closed it, unless it was cancelled.
function ask(dialog, use) {
  const [form] = dialog.children;
  form.onsubmit = ({ submitter }) => void (submitter.value && use(submitter.value));
  dialog.showModal();
}

export function askName(question, name, use) {
  $("question").textContent = question;
  $("names").replaceChildren(...speakers().map((value) => element("option", { value })));
  $("name").value = name;
  ask($("naming"), () => use($("name").value));
  $("name").select();
}

// `formats` gives each one's extension.
export function askFormat(formats, use) {
  const buttons = Object.entries(formats).map(([value, extension]) => {
    const title = TITLES[value] ?? value.toUpperCase();
    return element("button", { value }, title, element("span", { className: "quiet" }, extension));
  });
  $("formats").replaceChildren(...buttons);
  ask($("exporting"), use);
}

export async function download(format, name) {
  const href = URL.createObjectURL(await (await fromRecording("export", { format })).blob());
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
