// What follows the sliders. The run and the equilibria are asked for apart, so that neither waits for the other.

import { Lane } from "./ask.js";
import { $, element, explanation, fill, retypeset } from "./dom.js";
import { bytes } from "./files.js";
import { watchSizes } from "./plot.js";
import { drawPortrait, portraitControls, windowOf } from "./portrait.js";
import { drawSeries, seriesLegend } from "./series.js";
import { empty } from "./sliders.js";
import { model, on, save, state, subject } from "./state.js";
import { local, say, standard } from "./words.js";

const FADE = 300; // milliseconds

let run = null;
let found = null; // the last answer on the equilibria
let points = [];
let flowWindow = null; // over which the flow was last asked for
let shape = null; // the populations that `run` and `points` belong to

const doubles = (packed) => (Array.isArray(packed) ? packed.map(doubles) : packed && new Float64Array(bytes(packed).buffer));

function unpacked({ t, series, path, orbits, flow, until, stopped, restless }, { changes }) {
  const nullclines = flow?.nullclines?.map(({ curves, axis }) => ({ curves: doubles(curves), axis }));
  return {
    ...{ until, stopped, restless, changes, t: doubles(t), series: doubles(series), path: doubles(path), orbits: doubles(orbits) },
    flow: flow && { rate: doubles(flow.rate), arrows: doubles(flow.arrows), nullclines },
  };
}

/** A switch that marks these parts as belonging to earlier values. They fade if they stay so. */
function busySwitch(...ids) {
  let fading;
  const fade = (faded) => ids.forEach((id) => $(id).classList.toggle("late", faded));
  return (waiting, answered = false) => {
    for (const id of ids) $(id).ariaBusy = waiting;
    if (answered || !waiting) {
      clearTimeout(fading);
      fading = null;
      fade(false);
    }
    if (waiting) fading ??= setTimeout(fade, FADE, true);
  };
}
const runIsBusy = busySwitch("plots", "told");
const equilibriaAreBusy = busySwitch("verdict", "equilibria-card", "portrait");

const runs = new Lane("run", ({ answer, error }, newest, question) => {
  run = answer ? unpacked(answer, question) : null;
  if (found && found.changes === run?.changes) showOutcome();
  if (answer) retypeset($("told"), answer.told);
  else fill($("told"), explanation(error));
  runIsBusy(!newest, true);
  draw();
});

const equilibria = new Lane("equilibria", ({ answer, error }, newest, { changes }) => {
  found = answer && { ...answer, changes };
  points = answer?.points ?? [];
  if (answer) showOutcome();
  else fill($("outcome"), explanation(error));
  retypeset($("table"), answer?.table ?? "");
  $("longer").hidden = !answer?.hurried;
  equilibriaAreBusy(!newest, true);
  draw({ series: false });
});

/** A stable point must not pass for the outcome while the run at the same values does something else. */
function showOutcome() {
  const restless = run?.restless && run.changes === found.changes;
  retypeset($("outcome"), (restless && found.rivalled) || found.outcome);
}

function draw({ series = true } = {}) {
  const told = $("told").textContent;
  $("told").hidden = !run && told === $("outcome").textContent; // one error is said once
  // After an error of the run alone the plots stay, since the remedy may be their field `until`.
  $("plots").hidden = $("told").hidden && Boolean(told);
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
  runIsBusy(true);
  const { until, orbits } = state.work;
  if (model.current) runs.ask({ task: "run", ...subject(), until, orbits, window: flowWindow });
}

function askForEquilibria(patient = false) {
  equilibriaAreBusy(true);
  $("longer").hidden = true;
  if (model.current) equilibria.ask({ task: "equilibria", ...subject(), patient });
}

function update() {
  const lacking = empty().filter(({ acts }) => acts);
  if (lacking.length) {
    clear();
    runIsBusy(false);
    equilibriaAreBusy(false);
    $("plots").hidden = true;
    return fill($("outcome"), element("p", {}, say("web.values.lacking", { names: lacking.map(({ symbol }) => symbol).join(", ") })));
  }
  askForEquilibria();
  askForRun();
}

function clear() {
  runs.forget();
  equilibria.forget();
  [run, found, points, flowWindow] = [null, null, [], null];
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
  watchSizes([$("series"), $("portrait")], () => run && draw());
}
