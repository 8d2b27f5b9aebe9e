// Plays a stretch that the server cuts, so it ends exactly and its pitch stays when it is slowed.
// Announces "player", and "playhead" with the time, or with NaN once nothing plays.

import { current, cursor, moveTo } from "./cursor.js";
import { announce, eachFrame, on } from "./dom.js";
import { link } from "./session.js";
import { fromRecording, store } from "./store.js";

const SPEEDS = [1, 0.75, 0.5];
const PIECE = 120; // seconds that are fetched at once, to play on
const REACTION = 1; // seconds for which a key is still meant for the segment that has just ended
const REWIND = 0.5; // seconds that are heard again after a pause

const audio = new Audio();
let stretch = null;
let behind = null; // the id of the segment that playback left, until the current one is heard too
export const player = { speed: 1, loop: false, playing: false };

// The current segment, unless playback has only just run on into it.
export const lastHeard = () => store.segments.get(behind) ?? current();

// To play on, `origin` is the time at which that began.
export async function play(start, end, origin = null, key = store.key) {
  const onward = origin !== null;
  const asked = (stretch = { start: Math.max(start, 0), end, origin, onward, key });
  if (origin === null || origin === start) behind = null;
  set({ playing: true });
  try {
    const sound = await (await fromRecording("sound", { start: asked.start, end }, {}, key)).blob();
    if (asked !== stretch) return;
    URL.revokeObjectURL(audio.src);
    audio.src = URL.createObjectURL(sound);
    asked.loaded = true;
    if (player.playing) await audio.play();
  } catch (error) {
    if (asked !== stretch || error.name === "AbortError") return;
    stop();
    announce("message", error.message);
  }
}

export const position = () => (stretch?.loaded ? stretch.start + audio.currentTime : null);
export const playSegment = () => current() && play(current().start, current().end);
export const playOn = (start, origin = start) => play(start, start + PIECE, origin);

export function playOrPause() {
  if (player.playing) {
    audio.pause();
    set({ playing: false });
  } else if (stretch?.loaded) {
    audio.currentTime = Math.max(audio.currentTime - REWIND, 0);
    audio.play().catch(() => {}); // it was paused again at once
    set({ playing: true });
  } else playSegment();
}

export const slower = () =>
  set({ speed: SPEEDS[(SPEEDS.indexOf(player.speed) + 1) % SPEEDS.length] });

export function loop() {
  set({ loop: !player.loop });
  if (player.loop && !player.playing) playSegment();
}

function stop() {
  audio.pause();
  stretch = behind = null;
  set({ playing: false });
  announce("playhead", NaN);
}

function set(changes) {
  Object.assign(player, changes);
  audio.defaultPlaybackRate = audio.playbackRate = player.speed;
  audio.loop = player.loop && !stretch?.onward;
  announce("player");
}

let following = false;
const tick = eachFrame(() => {
  if (!stretch?.loaded || audio.paused || stretch.key !== store.key) return;
  const time = position();
  if (stretch.onward) follow(time);
  announce("playhead", time);
  tick();
});

// The cursor goes with the sound, but not while keys are being typed or wait for their turn.
function follow(time) {
  const left = current();
  const last = left?.words.at(-1) ?? left;
  if (last && time > (last.start + last.end) / 2) behind = null;
  const holds = (segment) => segment && segment.start <= time && time < segment.end;
  const busy = link.waiting || document.activeElement.matches("textarea, input, dialog *");
  const reached = !busy && !holds(left) && cursor.listed.find(holds);
  if (!reached) return;
  const wasHeard = left && stretch.origin < left.end && left.end <= time;
  if (wasHeard && time < Math.min(left.end + REACTION, (reached.start + reached.end) / 2)) return;
  following = true;
  moveTo(reached);
  following = false;
  behind = wasHeard ? left.id : null;
}

audio.onplaying = tick;
audio.onended = () => {
  if (!stretch?.loaded) return; // the next is on its way
  if (stretch.onward && stretch.end < store.duration) playOn(stretch.end, stretch.origin);
  else stop();
};
on("expecting", () => (behind = null));
on("opened", stop);
on("cursor", (another) => {
  if (!another || following) return;
  if (player.loop && player.playing && current()) playSegment();
  else stop();
});
