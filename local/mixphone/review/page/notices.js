// Text that could not be saved stays in sight until its writer decides.

import { $, announce, direction, element } from "./dom.js";
import { focusRow } from "./list.js";

// Shows a text, and marks the words that the other lacks.
function compare(node, text, other) {
  const shared = new Set(other.split(/\s+/));
  const marked = (part) => (shared.has(part) || !part.trim() ? part : element("mark", {}, part));
  node.replaceChildren(...text.split(/(\s+)/).map(marked));
  node.dir = direction(text);
}

// `save` and `discard` are what its buttons do. With no `save`, the text can only be copied.
export function notice({ save, discard } = {}) {
  const [reason, mine, theirs] = [element("span"), element("q"), element("bdi")];
  const line = (label, text) => element("p", {}, element("b", {}, label), text);
  const whole = element("div", {}, element("span", {}, element("b", {}, "Not saved. "), reason));
  const remove = () => {
    whole.remove();
    announce("link");
  };
  const button = (label, action) => {
    const onclick = () => {
      action();
      focusRow();
    };
    // A box that lost the focus would save, and might take the button away before the click.
    return element("button", { onclick, onmousedown: (event) => event.preventDefault() }, label);
  };
  const forget = () => {
    discard?.();
    remove();
  };
  whole.append(line("Yours", mine), line("Saved", theirs));
  whole.append(...(save ? [button("Save mine", save)] : []), button("Discard", forget));
  const show = (why, text, saved = null) => {
    reason.textContent = why;
    compare(mine, text, saved ?? text);
    compare(theirs, saved ?? "", text);
    theirs.parentNode.hidden = saved === null;
    if (!whole.isConnected) $("notices").append(whole);
    announce("link");
  };
  return { show, remove };
}
