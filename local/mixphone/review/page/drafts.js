// A draft is the text in one box, with the segment that it was last in step with. It is saved at
// each pause, and all of it is one step to undo.

import { direction, element } from "./dom.js";
import { notice } from "./notices.js";
import { edit, inTurn, open, store, successor } from "./store.js";

const unsaved = new Set(); // the drafts that have a notice

export const hasUnsavedText = (id) =>
  [...unsaved].some((draft) => draft.key === store.key && draft.segment.id === id);

export function newDraft(segment) {
  const field = element("textarea", { rows: 1, spellcheck: false, maxLength: 20000 });
  Object.assign(field, { ariaLabel: "The segment's text", autocapitalize: "off" });
  const draft = { key: store.key, field, follows: null };
  const discard = () => {
    draft.discarded = true;
    unsaved.delete(draft);
  };
  draft.notice = notice({ save: () => inTurn(() => insist(draft)), discard });
  reset(draft, segment);
  return draft;
}

export function reset(draft, segment) {
  Object.assign(draft, { segment, saved: segment.text });
  // An empty box begins on the side where the text before it does.
  const near = store.inTime.findLast((one) => one.text && one.start <= segment.start);
  Object.assign(draft.field, {
    value: segment.text,
    dir: direction(segment.text || (near?.text ?? "")),
  });
}

export const isTouched = (draft) => draft.follows !== null || draft.field.value !== draft.saved;

// If another window has joined the draft's segment to others, their words come into the box, around
// what is being typed. Gives whether it has.
export function followJoin(draft) {
  const { field, segment: old } = draft;
  const segment = draft.key === store.key && successor(old.id);
  if (!segment || draft.saving || segment.text === old.text) return false;
  const isFirst = segment.id === old.id;
  const place = isFirst ? 0 : segment.text.lastIndexOf(old.text);
  if ((isFirst && segment.end <= old.end) || !segment.text.startsWith(old.text, place))
    return false;
  const before = segment.text.slice(0, place).replace(/\S$/, "$& ");
  const after = segment.text.slice(place + old.text.length).replace(/^\S/, " $&");
  const [start, end] = [field.selectionStart, field.selectionEnd];
  field.value = before + field.value + after;
  field.setSelectionRange(start + before.length, end + before.length);
  Object.assign(draft, { segment, saved: before + draft.saved + after, joined: true });
  return true;
}

// Call it in a turn. Gives whether the disk now has the text of the box.
export async function save(draft) {
  if (draft.discarded) return false;
  try {
    followJoin(draft);
    await send(draft).catch((error) => (followJoin(draft) ? send(draft) : Promise.reject(error)));
    unsaved.delete(draft);
    draft.notice.remove();
    return true;
  } catch (error) {
    unsaved.add(draft);
    const theirs = draft.key === store.key ? successor(draft.segment.id)?.text : undefined;
    const isConflict = theirs !== undefined && theirs !== draft.segment.text;
    draft.notice.show(error.message, draft.field.value, isConflict ? theirs : null);
    return false;
  }
}

async function send(draft) {
  const { key, segment, follows } = draft;
  const [id, text] = [segment.id, draft.field.value];
  if (key !== store.key) throw new Error("Another recording is open.");
  const isOnDisk = text === draft.saved && store.segments.get(id)?.text === segment.text;
  if (isOnDisk || !isTouched(draft)) return;
  draft.saving = true;
  try {
    // Its text is all that matters here: typing goes on if another window moves a boundary.
    const news = await edit({ edit: "type", id, was: segment.text, seen: null, follows, text });
    const saved = news.put.find((changed) => changed.id === id);
    Object.assign(draft, { segment: saved, saved: text, follows: news.revision });
  } finally {
    draft.saving = false;
  }
}

// Saves over what another window wrote, or makes anew the segment that it deleted.
async function insist(draft) {
  if (!unsaved.has(draft)) return;
  if (store.key !== draft.key) await open(draft.key);
  followJoin(draft);
  let segment = store.segments.get(draft.segment.id);
  if (!segment && successor(draft.segment.id)) {
    throw new Error("That segment has been joined to another. Copy the text into it.");
  }
  if (!segment) {
    const { start, end, speaker } = draft.segment;
    segment = store.segments.get((await edit({ edit: "add", start, end, speaker })).made[0]);
  }
  Object.assign(draft, { segment, saved: segment.text });
  await save(draft);
}
