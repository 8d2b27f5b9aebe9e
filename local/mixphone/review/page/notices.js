// Text that could not be saved stays in sight until its writer decides.

import { $, announce, direction, element } from "./dom.js";
import { focusRow } from "./list.js";

// `save` and `discard` are what its buttons do. With no `save`, the text can only be copied.
export function notice({ save, discard } = {}) {
  const [reason, quoted] = [element("span"), element("q")];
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
  whole.append(quoted, ...(save ? [button("Save mine", save)] : []), button("Discard", forget));
  const show = (why, text) => {
    reason.textContent = why;
    Object.assign(quoted, { textContent: text, dir: direction(text) });
    if (!whole.isConnected) $("notices").append(whole);
    announce("link");
  };
  return { show, remove };
}
