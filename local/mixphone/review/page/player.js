// Plays a stretch that the server cuts, so it ends exactly and its pitch stays when it is slowed.
// Announces "player", and "playhead" with the time, or with NaN once nothing plays.

import { current, cursor, moveTo } from "./cursor.js";
import { announce, eachFrame, on } from "./dom.js";
import { fromRecording, store } from "./store.js";

const SPEEDS = [1, 0.75, 0.5];
const PIECE = 120; // seconds that are fetched at once, to play on
const REWIND = 0.5; // seconds that are heard again after a pause

const audio = new Audio();
let stretch = null;
export const player = { speed: 1, loop: false, playing: false };

export async function play(start, end, onward = false) {
  const asked = (stretch = { start: Math.max(start, 0), end, onward });
  set({ playing: true });
  try {
    const sound = await (await fromRecording("sound", asked)).blob();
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

export const playSegment = () => current() && play(current().start, current().end);
export const playOn = (start) => play(start, start + PIECE, true);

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
  stretch = null;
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
  if (!stretch?.loaded || audio.paused) return;
  const time = stretch.start + audio.currentTime;
  const holds = (one) => one && one.start <= time && time < one.end;
  const typing = document.activeElement.matches("textarea, dialog *");
  const reached = stretch.onward && !typing && !holds(current()) && cursor.listed.find(holds);
  following = true;
  if (reached) moveTo(reached);
  following = false;
  announce("playhead", time);
  tick();
});

audio.onplaying = tick;
audio.onended = () => {
  if (!stretch?.loaded) return; // the next is on its way
  if (stretch.onward && stretch.end < store.duration) playOn(stretch.end);
  else stop();
};
on("cursor", (another) => {
  if (!another || following) return;
  if (player.loop && player.playing && current()) playSegment();
  else stop();
});
