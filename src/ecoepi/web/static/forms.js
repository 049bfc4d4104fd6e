// The options of each view. A form keeps what was typed in `form`, and gives the options that it means.

import { element, option } from "./dom.js";
import { upload } from "./files.js";
import { isWide, rangeOf } from "./sliders.js";
import { kept, model, recalled, state } from "./state.js";
import { captioned, local, say, standard } from "./words.js";

const COUNTS = "ecoepi-counts";
let counts = recalled(COUNTS);

const labelled = (key, control) => element("label", {}, element("span", {}, say(key)), control);
const line = (...parts) => element("div", { class: "line" }, parts);

/** The controls of one form. `changed(true)` has them made again. */
class Controls {
  constructor(form, changed) {
    Object.assign(this, { form, changed });
  }

  put(name, value, remake = false) {
    this.form[name] = value;
    this.changed(remake);
  }

  text(name, key, { size = 8, example, numeric, usual = "" } = {}) {
    const typed = this.form[name] ?? usual;
    const oninput = ({ target }) => this.put(name, numeric ? standard(target.value) : target.value.trim());
    const attributes = { name, size, value: numeric ? local(typed) : typed, placeholder: example && say(example), oninput };
    return labelled(key, element("input", attributes));
  }

  select(name, key, options, usual, onchange = (value) => this.put(name, value)) {
    const select = element("select", { name, onchange: () => onchange(select.value) }, options);
    select.value = usual;
    return labelled(key, select);
  }

  choice(name, key, codes) {
    const options = codes.map((code) => option(code, say(`web.choice.${code || "automatic"}`)));
    return this.select(name, key, options, this.form[name] ?? codes[0]);
  }

  tick(name, text, checked, onchange = (value) => this.put(name, value)) {
    const box = element("input", { type: "checkbox", name, checked, onchange: () => onchange(box.checked) });
    return element("label", {}, box, text);
  }

  more(...parts) {
    const ontoggle = ({ target }) => (this.form.more = target.open);
    const limit = this.text("time_limit", "web.form.time-limit", { size: 4, numeric: true });
    const summary = element("summary", {}, say("web.form.more"));
    return element("details", { open: this.form.more, ontoggle }, summary, line(parts, limit));
  }

  /** One or two things to vary, each with its range. */
  vary(candidates, ...after) {
    return varied(this.form, candidates, true).map((chosen, k) => {
      const options = [k > 0 && option("", say("web.form.nothing")), candidates.map((v) => option(v.key, captioned(v)))];
      const choose = (key) => {
        for (const name of [`low${k}`, `high${k}`, "steps"]) delete this.form[name];
        this.put(`key${k}`, key, true);
      };
      const [key, ends] = chosen ?? [""];
      return line(
        this.select(`key${k}`, k ? "web.form.also" : "web.form.vary", options, key, choose),
        ends && this.text(`low${k}`, "web.form.from", { size: 6, numeric: true, usual: ends[0] }),
        ends && this.text(`high${k}`, "web.form.to", { size: 6, numeric: true, usual: ends[1] }),
        k > 0 && after,
      );
    });
  }
}

/** `[key, [low, high]]` for each thing that is varied, and with `gaps` null for each that is not. */
function varied(form, candidates, gaps = false) {
  const both = [0, 1].map((k) => {
    const named = candidates.find(({ key }) => key === form[`key${k}`]);
    const value = named ?? (k ? null : (candidates.find(({ range }) => range) ?? candidates[0]));
    if (!value) return null;
    const [low, high] = rangeOf(value);
    // Zero is often a value at which the model degenerates, so a range that was not given starts above it.
    const usual = [value.range || low ? low : high / 100, high].map(String);
    const typed = named || !form[`key${k}`] ? form : {};
    return [value.key, [typed[`low${k}`] || usual[0], typed[`high${k}`] || usual[1]]];
  });
  return gaps ? both : both.filter(Boolean);
}

const parameters = () => model.about.values.filter(({ start }) => !start);
const acting = () => parameters().filter(({ acts }) => acts);
const usualSteps = (form) => (form.key1 ? "40" : "100");
const picked = (form, ...names) => Object.fromEntries([...names, "time_limit"].map((name) => [name, form[name]]));

function fitControls(controls) {
  const { form } = controls;
  const chooser = element("input", { type: "file", name: "counts", hidden: true });
  chooser.onchange = async () => {
    counts = (chooser.files[0] && (await upload(chooser.files[0]))) ?? counts;
    kept(COUNTS, counts, ["sessionStorage"]);
    controls.changed(true);
  };
  const free = model.about.values.map(({ key, symbol }) =>
    controls.tick(key, symbol, form.free?.includes(key), (ticked) =>
      controls.put("free", [...(form.free ?? []).filter((other) => other !== key), ...(ticked ? [key] : [])]),
    ),
  );
  const choose = element("button", { type: "button", name: "choose", onclick: () => chooser.click() }, counts?.name ?? say("web.form.choose"));
  return [
    line(
      labelled("web.form.counts", choose),
      chooser,
      controls.choice("noise", "web.form.noise", ["normal", "lognormal", "poisson", "negbin"]),
      controls.text("observe", "web.form.observe", { size: 24, example: "web.form.observe-example" }),
    ),
    element("div", { class: "line", role: "group", "aria-label": say("web.form.free") }, say("web.form.free"), free),
    controls.more(
      controls.text("time", "web.form.time"),
      controls.text("value", "web.form.value"),
      controls.text("where", "web.form.where", { size: 12, example: "web.form.where-example" }),
      controls.text("missing", "web.form.missing", { size: 4 }),
      controls.text("sheet", "web.form.sheet"),
      controls.text("offset", "web.form.offset", { size: 4, numeric: true }),
      controls.choice("dates", "web.form.dates", ["", "day-first", "month-first", "year-first"]),
      controls.choice("decimal", "web.form.decimal", ["", "point", "comma"]),
    ),
  ];
}

function fitOptions(form) {
  const free = model.about.values.map(({ key }) => key).filter((key) => form.free?.includes(key));
  const names = ["noise", "observe", "time", "value", "where", "missing", "sheet", "offset", "dates", "decimal"];
  return counts && free.length ? { ...picked(form, ...names), free, counts } : null;
}

/**
 * For each verb: its `controls`, the `options` that they give (null while something is lacking), and whether
 * it runs `unasked` when its view is opened.
 */
const VERBS = {
  bifurcate: {
    controls: (c) => c.vary(acting(), !c.form.key1 && c.tick("cycles", say("web.form.cycles"), c.form.cycles ?? true)),
    options(form) {
      const vary = varied(form, acting());
      return { vary, cycles: form.cycles ?? true, log: vary.length === 1 && isWide(vary[0][1].map(Number)) };
    },
    unasked: ({ equilibria }) => equilibria,
  },
  sweep: {
    controls: (c) => c.vary(model.about.values, c.text("steps", "web.form.steps", { size: 4, usual: usualSteps(c.form) })),
    options: (form) => ({ vary: varied(form, model.about.values), steps: form.steps || usualSteps(form) }),
  },
  basins: {},
  formulas: { unasked: () => true },
  check: { unasked: ({ claims }) => claims },
  advise: {
    controls: (c) => [
      c.vary(parameters()),
      line(c.text("goal", "web.form.goal", { size: 20, example: model.about.has.goal ? "web.form.own" : "web.form.goal-example" })),
    ],
    options: (form) => ({ vary: varied(form, parameters()), goal: form.goal }),
    unasked: ({ goal }) => goal,
  },
  control: {
    controls: (c) => line(c.text("pests", "web.form.pests", { size: 14, example: "web.choice.automatic" })),
    options: (form) => picked(form, "pests"),
    unasked: ({ objective }) => objective,
  },
  fit: { controls: fitControls, options: fitOptions },
  sensitivity: {
    controls: (c) => line(c.text("of", "web.form.output", { size: 20, example: "web.form.output-example" })),
    options: (form) => picked(form, "of"),
  },
  analyze: { unasked: () => true },
};

export const verbs = Object.keys(VERBS);
const formOf = (verb) => (state.work.forms[verb] ??= {});
export const runsUnasked = (verb) => Boolean(VERBS[verb].unasked?.(model.about.has));

export function optionsOf(verb) {
  const options = (VERBS[verb].options ?? picked)(formOf(verb));
  return options && { ...options, ...picked(formOf(verb)) };
}

export function controlsOf(verb, changed) {
  const controls = new Controls(formOf(verb), changed);
  return [VERBS[verb].controls?.(controls), verb !== "fit" && controls.more()];
}
