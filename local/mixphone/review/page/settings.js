// Choosing the languages by name, and correcting what mixphone has made of the spelling.

import { request } from "./connection.js";
import { $, announce, element } from "./dom.js";
import { configure, languageName, session } from "./session.js";

const SPELLING = ["inside", "start", "end", "capitals"];
const OFFERED = 12; // languages, for what has been typed

const [dialog, search] = [$("setting"), $("language")];
const { elements: fields } = dialog.firstElementChild;
let chosen = []; // each language's code and name, the main one first
let found = Promise.resolve([]);

const complain = (error) => ($("unset").textContent = error.message);
const button = (onclick, ...content) => element("button", { type: "button", onclick }, ...content);

function choose(languages) {
  chosen = languages;
  const others = (one) => chosen.filter((other) => other !== one);
  const row = (one, n) =>
    element(
      "p",
      {},
      element("b", {}, one.name),
      element("span", { className: "quiet" }, n ? one.code : `${one.code}, the main language`),
      n ? button(() => choose([one, ...others(one)]), "Make it the main one") : "",
      button(() => choose(others(one)), "Remove"),
    );
  $("chosen").replaceChildren(...chosen.map(row));
  search.focus();
}

function add(language) {
  if (!chosen.some(({ code }) => code === language.code)) choose([...chosen, language]);
  search.value = "";
  search.oninput();
}

search.oninput = async () => {
  const name = search.value.trim();
  const asked = (found = name ? request("languages", { name }).then((reply) => reply.json()) : []);
  const languages = await Promise.resolve(asked).catch((error) => complain(error) && []);
  if (asked !== found) return;
  const offer = (one) =>
    button(() => add(one), one.name, " ", element("span", { className: "quiet" }, one.code));
  const code = name
    .normalize("NFD")
    .toLowerCase()
    .replace(/[^a-z0-9]/g, "");
  const own = code && button(() => add({ code, name }), `Not listed: call it “${code}”`);
  const none = name && !languages.length ? "No language has that English name or ISO code." : "";
  $("offered").replaceChildren(none, ...languages.slice(0, OFFERED).map(offer), own);
};
search.onkeydown = async (event) => {
  if (event.key !== "Enter" || event.isComposing || !search.value) return;
  event.preventDefault();
  const [first] = await found;
  if (first) add(first);
};

export async function askSettings() {
  const now = await (await request("settings")).json();
  for (const name of SPELLING) fields[name].defaultValue = now.spelling?.[name] ?? "";
  for (const name of ["checkpoint", "encoding"]) fields[name].defaultValue = now[name] ?? "";
  fields.tiers.defaultValue = now.tiers?.join(", ") ?? "";
  $("decisions").textContent = now.decisions?.join("\n") ?? "";
  dialog.firstElementChild.reset();
  $("unset").textContent = $("offered").textContent = "";
  dialog.showModal();
  choose(session.languages.map((code) => ({ code, name: languageName(code) })));
}

// Only what was changed is sent, so the rest of the spelling still follows the text.
async function save() {
  if (!chosen.length) throw new Error("Type a language's name above, and choose it.");
  const changed = (names) =>
    Object.fromEntries(
      names
        .filter((name) => fields[name].value !== fields[name].defaultValue)
        .map((name) => [name, fields[name].value.trim()]),
    );
  const settings = changed(["checkpoint", "encoding", "tiers"]);
  if ("tiers" in settings) settings.tiers = settings.tiers.split(/\s*,\s*/).filter(Boolean);
  const languages = chosen.map(({ code }) => code);
  await configure({ ...settings, languages, spelling: changed(SPELLING) });
  dialog.close();
  announce("done", `Saved. The languages are ${chosen.map(({ name }) => name).join(", ")}.`);
}

dialog.firstElementChild.onsubmit = (event) => {
  if (!event.submitter.value) return;
  event.preventDefault();
  save().catch(complain);
};
