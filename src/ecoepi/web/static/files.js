// The header: examples, opening and saving. Files pass through the browser, so the server needs no path.

import { ask, limits, tooLarge } from "./ask.js";
import { $, element, explanation, fill, option } from "./dom.js";
import { begin, model, on, state, subject } from "./state.js";
import { catalogues, say } from "./words.js";

const EXPORTS = { ".tex": "latex", ".ode": "ode", ".xml": "sbml", ".m": "matcont", ".py": "scipy" };

export function notify(error) {
  const dismiss = element("button", { onclick: () => ($("notice").hidden = true) }, say("web.dismiss"));
  fill($("notice"), explanation(error), dismiss).hidden = false;
}

/** A chosen file as a question carries it, or null. */
export async function upload(file) {
  if (file.size > 0.75 * limits.bytes) return notify(tooLarge().error), null;
  const reader = new FileReader();
  await new Promise((done) => ((reader.onloadend = done), reader.readAsDataURL(file)));
  return { name: file.name, content: reader.result?.split("base64,")[1] ?? "" };
}

function hand(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const deliver = ({ name, content }) => hand(name, bytes(content));

export function bytes(base64) {
  const text = atob(base64);
  const decoded = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) decoded[k] = text.charCodeAt(k);
  return decoded;
}

async function open(chosen) {
  const file = chosen && (await upload(chosen));
  if (!file) return;
  const { answer, error } = await ask("text", { task: "opened", file });
  if (error) notify(error);
  else begin(answer);
}

async function write(ending) {
  const { name, text } = state.work;
  const { answer, error } = await ask("text", { task: "exported", ending, ...subject() });
  if (answer) return deliver(answer);
  // Text that is not yet a model is worth saving too, and so it is when the server has gone.
  if (ending === ".eco") hand(name + (text.includes("\\") ? ".txt" : ".eco"), text);
  if (ending !== ".eco" || model.current) notify(error);
}

function menu(select, title, items, choose) {
  fill(select, element("option", { value: "", hidden: true }, title), items).value = "";
  // On a closed list an arrow key would choose at once, so it opens the list instead.
  select.onkeydown = (event) => {
    if (event.key.startsWith("Arrow") && select.showPicker) event.preventDefault(), select.showPicker();
  };
  select.onchange = () => {
    const { value } = select;
    select.value = "";
    choose(value);
  };
}

export function start(examples) {
  function menus() {
    const works = [...examples, ...state.earlier];
    const { titles } = catalogues[state.language];
    fill($("gallery"), titles.map((title, k) => element("button", { onclick: () => begin(works[k]) }, title)));
    const earlier = state.earlier.map(({ name, text }, k) => option(examples.length + k, `${name}: ${text.trim().slice(0, 50)}`));
    const items = [
      titles.map((title, k) => option(k, title)),
      earlier.length > 0 && element("optgroup", { label: say("web.file.earlier") }, earlier),
    ];
    menu($("examples"), say("web.file.examples"), items, (k) => begin(works[k]));
    const formats = Object.entries(EXPORTS).map(([ending, kind]) => option(ending, say(`web.file.${kind}`)));
    menu($("export"), say("web.file.export"), formats, write);
  }
  on("begun language", menus);
  on("begun", () => ($("notice").hidden = true));
  on("unsaved", () => notify({ cause: say("web.failure.unsaved"), remedy: "" }));
  $("new").onclick = () => (begin({}), $("text").focus());
  $("open").onclick = () => $("file").click();
  $("file").onchange = () => open($("file").files[0]).then(() => ($("file").value = ""));
  $("save").onclick = () => write(".eco");
  addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
  addEventListener("drop", (event) => {
    if (event.dataTransfer.files.length) event.preventDefault(), open(event.dataTransfer.files[0]);
  });
  addEventListener("keydown", (event) => {
    const button = (event.ctrlKey || event.metaKey) && { s: "save", o: "open" }[event.key];
    if (button) event.preventDefault(), $(button).click();
  });
}
