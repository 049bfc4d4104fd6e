// The sliders' place on a figure of the report, and a click on that figure to move them.

import { fill, shape } from "./dom.js";
import { scale } from "./plot.js";
import { pointed, set } from "./sliders.js";
import { model, numberOf } from "./state.js";

/** `panels` says where the figure's axes lie, and what they measure. This gives the marker's redraw. */
export function mark(svg, panels) {
  const { width, height } = svg.viewBox.baseVal;
  const layer = shape("g", { class: "marker" });
  const placed = panels.map(({ box: [left, bottom, right, top], axes }) => {
    const sides = [[left * width, right * width], [(1 - bottom) * height, (1 - top) * height]];
    const scales = axes.map(({ ends, logarithmic }, k) => scale({ range: ends, logarithmic }, ...sides[k]));
    const onclick = ({ clientX, clientY }) => {
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(svg.getScreenCTM().inverse());
      const value = ({ ends, logarithmic }, k) => pointed(scales[k].value([x, y][k]), ends, logarithmic);
      const known = axes.every(({ key }) => model.about.values.some((each) => each.key === key));
      if (known) set(Object.fromEntries(axes.map((axis, k) => [axis.key, value(axis, k)])));
    };
    const [[x, farX], [farY, y]] = sides;
    svg.append(shape("rect", { class: "target", x, y, width: farX - x, height: farY - y, onclick }));
    return { axes, sides, scales };
  });
  svg.append(layer);

  return () => {
    const shapes = placed.map(({ axes, sides, scales }) => {
      const at = axes.map(({ key, ends: [low, high] }, k) => {
        const value = model.about.values.find((each) => each.key === key);
        const number = value ? numberOf(value) : null;
        return number !== null && low <= number && number <= high ? scales[k](number) : null;
      });
      if (at.includes(null)) return null;
      if (at.length === 1) return shape("path", { d: `M${at[0]} ${sides[1][0]}V${sides[1][1]}` });
      return shape("path", { d: `M${at}m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0m-5 0h19m-9.5-9.5v19` });
    });
    fill(layer, shapes);
  };
}
