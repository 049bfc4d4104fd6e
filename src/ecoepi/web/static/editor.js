// The editor: a plain text area over a layer that numbers its lines and marks the faulty one.

import { Lane } from "./ask.js";
import { $, element, explanation, fill, typeset } from "./dom.js";
import { model, on, save, state, subject, tell } from "./state.js";
import { say } from "./words.js";

const PAUSE = 300; // milliseconds after the last key
const text = $("text");
let fault = null;
let typing;

const lane = new Lane("text", ({ answer, error }, newest, question) => {
  if (!newest || question.text !== state.work.text) return;
  if (answer) {
    Object.assign(model, { about: answer, text: question.text, current: true });
    // A value that was edited in the text, or is gone from it, overrules its slider.
    const { changes, bases } = state.work;
    const still = answer.values.filter(({ key, text }) => key in changes && bases[key] === text);
    state.work.changes = Object.fromEntries(still.map(({ key }) => [key, changes[key]]));
  } else model.current = false;
  show(error);
  tell(answer ? "model" : "fault");
});

function read() {
  clearTimeout(typing);
  if (state.work.text.trim()) return lane.ask({ task: "describe", ...subject(), changes: {} });
  Object.assign(model, { about: null, text: null, current: false });
  show(null);
  tell("fault");
}

function show(error) {
  fault = error;
  const { about } = model;
  text.ariaInvalid = Boolean(error);
  fill($("fault"), (error ? [error] : (about?.doubts ?? [])).map(placed));
  $("system-part").hidden = !(error?.systems || state.work.system);
  $("title").textContent = about?.title ?? "";
  document.title = about ? `${about.title} – ecoepi` : "ecoepi";
  typeset($("equations"), about?.equations ?? "").classList.toggle("old", Boolean(error));
  const blank = !text.value.trim();
  $("blocked").hidden = !blank && !error;
  $("blocked").textContent = say(blank ? "web.editor.empty" : about ? "web.editor.mend" : "web.editor.unread");
  $("gallery").hidden = !blank;
  $("results").classList.toggle("empty", !about);
  $("results").classList.toggle("faulty", Boolean(error));
  number();
}

/** An error or a warning, with a button that leads to its line. */
function placed(told) {
  const shown = explanation(told);
  if (told !== fault) shown.className = "caution";
  if (told.line) shown.prepend(element("button", { class: "place", onclick: () => jump(told) }, say("web.editor.line", told)));
  return shown;
}

function jump({ line: row, column }) {
  const before = text.value.split("\n").slice(0, row - 1);
  const at = before.reduce((sum, line) => sum + line.length + 1, 0) + (column ?? 1) - 1;
  if (!text.offsetParent) document.querySelector("#text-part .fold").click();
  text.focus();
  text.setSelectionRange(at, at + 1);
  text.scrollTop = (row - 3) * parseFloat(getComputedStyle(text).lineHeight);
}

/** Only the lines in view are made, so that a whole manuscript can be pasted. */
function number() {
  const height = parseFloat(getComputedStyle(text).lineHeight);
  const first = Math.floor(text.scrollTop / height);
  const lines = text.value.split("\n").slice(first, first + Math.ceil(text.clientHeight / height) + 1);
  const rows = lines.map((line, k) => {
    const faulty = first + k + 1 === fault?.line;
    const letters = [...line];
    const at = fault?.column - 1;
    const word = faulty && at >= 0 && letters.slice(at).join("").match(/^(\\?[\p{L}\p{N}_]+|.?)/u)[0];
    const marked = word !== false && [letters.slice(0, at).join(""), element("mark", {}, word || " ")];
    return element("div", { class: faulty && "faulty" }, element("b", {}, first + k + 1), element("span", {}, marked));
  });
  fill($("lines"), rows);
  $("lines").style.setProperty("--up", `${first * height - text.scrollTop}px`);
  $("lines").style.setProperty("--left", `${-text.scrollLeft}px`);
}

/** Replace the text so that Ctrl-Z brings the old one back. */
export function rewrite(newText) {
  const { scrollTop } = text;
  const focused = document.activeElement;
  text.focus();
  text.select();
  if (document.activeElement !== text || !document.execCommand("insertText", false, newText)) text.value = newText;
  text.oninput();
  text.setSelectionRange(0, 0);
  text.scrollTo(0, scrollTop);
  focused.focus();
  read();
}

export function start() {
  text.oninput = () => {
    state.work.text = text.value;
    model.current = false;
    save();
    number();
    clearTimeout(typing);
    typing = setTimeout(read, PAUSE);
  };
  text.onscroll = number;
  new ResizeObserver(number).observe(text);
  $("system").oninput = () => {
    state.work.system = Number.parseInt($("system").value) || null;
    save();
    read();
  };
  on("begun", () => {
    text.value = state.work.text;
    state.work.text = text.value; // with the line ends that the editor has
    if (state.work.pristine.replaceAll("\r\n", "\n") === text.value) state.work.pristine = text.value;
    $("system").value = state.work.system ?? "";
    text.setSelectionRange(0, 0);
    text.scrollTo(0, 0);
    show(null);
    fill($("fault")); // the warnings are those of the text before
    read();
  });
  on("language", () => text.value && read());
}
