// Starts the page. Its parts meet through the events of state.js:
//   replaced  another model takes this one's place     begun   the work is to be shown from scratch
//   model     the text was understood                  fault   it was not
//   values    a slider moved                           language

import { limits } from "./ask.js";
import { $, fill, option } from "./dom.js";
import * as editor from "./editor.js";
import * as explore from "./explore.js";
import * as files from "./files.js";
import * as sliders from "./sliders.js";
import { begin, save, state, tell } from "./state.js";
import * as views from "./views.js";
import { catalogues, translate } from "./words.js";

const setup = await (await fetch("/internal/setup")).json();
Object.assign(catalogues, setup.catalogues);
limits.bytes = setup.mostBytes;

function speak(language) {
  state.language = $("language").value = language;
  save();
  translate();
  tell("language");
}

for (const button of document.querySelectorAll(".fold")) {
  const section = button.closest("section");
  const show = () => (button.ariaExpanded = !section.classList.toggle("folded", state.folded.includes(section.id)));
  button.onclick = () => {
    const others = state.folded.filter((id) => id !== section.id);
    state.folded = others.length < state.folded.length ? others : [...others, section.id];
    save();
    show();
  };
  show();
}

files.start(setup.examples);
for (const part of [editor, sliders, explore, views]) part.start();

const codes = Object.keys(catalogues);
fill($("language"), codes.map((code) => option(code, catalogues[code].name)));
$("language").onchange = () => speak($("language").value);
const isNewLaunch = state.launch !== setup.launch;
const asked = isNewLaunch && setup.language !== "en" && setup.language;
speak([asked, state.language, navigator.language.split("-")[0], "en"].find((code) => codes.includes(code)));

const isFirstVisit = !state.launch;
state.launch = setup.launch;
if (isNewLaunch && setup.first) begin(setup.first);
else if (isFirstVisit) begin(setup.welcome);
else tell("begun");
