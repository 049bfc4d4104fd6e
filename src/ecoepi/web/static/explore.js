// What follows the sliders. The run and the equilibria are asked for apart, so that neither waits for the other.

import { Lane } from "./ask.js";
import { $, element, explanation, fill, typeset } from "./dom.js";
import { bytes } from "./files.js";
import { drawPortrait, portraitControls, windowOf } from "./portrait.js";
import { drawSeries, seriesLegend } from "./series.js";
import { empty } from "./sliders.js";
import { model, on, save, state, subject } from "./state.js";
import { local, say, standard } from "./words.js";

let run = null;
let points = [];
let flowWindow = null; // over which the flow was last asked for
let shape = null; // the populations that `run` and `points` belong to

const doubles = (packed) => (Array.isArray(packed) ? packed.map(doubles) : packed && new Float64Array(bytes(packed).buffer));

function unpacked({ t, series, path, orbits, flow, until, stopped }) {
  const nullclines = flow?.nullclines?.map(({ curves, axis }) => ({ curves: doubles(curves), axis }));
  return {
    ...{ until, stopped, t: doubles(t), series: doubles(series), path: doubles(path), orbits: doubles(orbits) },
    flow: flow && { rate: doubles(flow.rate), arrows: doubles(flow.arrows), nullclines },
  };
}

/** What is marked busy belongs to earlier values, and fades if it stays so. */
function busy(ids, waiting) {
  for (const id of ids) $(id).ariaBusy = waiting;
}
const OF_RUN = ["plots", "told"];
const OF_EQUILIBRIA = ["verdict", "table", "equilibria-card", "portrait"];

const runs = new Lane("run", ({ answer, error }, newest) => {
  run = answer ? unpacked(answer) : null;
  if (answer) typeset($("told"), answer.told);
  else fill($("told"), explanation(error));
  busy(OF_RUN, !newest);
  draw();
});

const equilibria = new Lane("equilibria", ({ answer, error }, newest) => {
  points = answer?.points ?? [];
  if (answer) typeset($("outcome"), answer.outcome);
  else fill($("outcome"), explanation(error));
  typeset($("table"), answer?.table ?? "");
  $("longer").hidden = !answer?.hurried;
  busy(OF_EQUILIBRIA, !newest);
  draw({ series: false });
});

function draw({ series = true } = {}) {
  const told = $("told").textContent;
  $("told").hidden = !run && told === $("outcome").textContent; // one error is said once
  $("plots").hidden = !run && Boolean(told);
  $("equilibria-card").hidden = !$("table").firstChild || !model.about?.has.equilibria;
  if (!run) return fill($("series")), fill($("portrait"));
  if ($("explore").hidden || !model.about) return;
  if (series) drawSeries(model.about, run);
  const view = windowOf(model.about, run, points);
  if (!$("portrait-card").hidden) drawPortrait(model.about, run, points);
  if (view.length <= 2 && JSON.stringify(view) !== JSON.stringify(flowWindow)) {
    flowWindow = view;
    askForRun();
  }
}

function askForRun() {
  busy(OF_RUN, true);
  const { until, orbits } = state.work;
  if (model.current) runs.ask({ task: "run", ...subject(), until, orbits, window: flowWindow });
}

function askForEquilibria(patient = false) {
  busy(OF_EQUILIBRIA, true);
  $("longer").hidden = true;
  if (model.current) equilibria.ask({ task: "equilibria", ...subject(), patient });
}

function update() {
  const lacking = empty().filter(({ acts }) => acts);
  if (lacking.length) {
    clear();
    busy([...OF_RUN, ...OF_EQUILIBRIA], false);
    $("plots").hidden = true;
    return fill($("outcome"), element("p", {}, say("web.values.lacking", { names: lacking.map(({ symbol }) => symbol).join(", ") })));
  }
  askForEquilibria();
  askForRun();
}

function clear() {
  runs.forget();
  equilibria.forget();
  [run, points, flowWindow] = [null, [], null];
  for (const id of ["outcome", "table", "told", "key"]) fill($(id));
  draw();
}

export function start() {
  on("begun", clear);
  on("values", update);
  on("model", () => {
    const names = model.about.populations.map(({ name }) => name).join();
    if (names !== shape) clear();
    shape = names;
    $("until").value = local(state.work.until);
    seriesLegend(model.about, draw);
    portraitControls(model.about, draw, askForRun);
    update();
  });
  $("longer").onclick = () => askForEquilibria(true);
  $("until").onchange = () => ((state.work.until = standard($("until").value)), save(), askForRun());
  $("logarithmic").checked = state.logarithmic;
  $("logarithmic").onchange = () => ((state.logarithmic = $("logarithmic").checked), save(), draw());
  const resized = new ResizeObserver(() => run && draw());
  for (const id of ["series", "portrait"]) resized.observe($(id));
}
