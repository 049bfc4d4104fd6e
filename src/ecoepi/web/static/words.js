// The catalogue's messages, and numbers as the language writes them.

import { state } from "./state.js";

export const catalogues = {};

export function say(key, facts = {}) {
  const message = catalogues[state.language].messages[key] ?? catalogues.en.messages[key];
  return message.replace(/\{(\w+)\}/g, (_, name) => facts[name]);
}

export const local = (text) => String(text).replace(/(?<=\d)\.(?=\d)/g, catalogues[state.language].decimal);

/** Where decimals are written with a comma, `1,250` has one reading. */
export const standard = (typed) =>
  catalogues[state.language].decimal === "," ? typed.trim().replace(/^(-?\d+),(\d+(e-?\d+)?)$/, "$1.$2") : typed.trim();

export const rounded = (number, digits = 12) => Number(number.toPrecision(digits));

export function numeral(number) {
  const size = Math.abs(number);
  if (!size || (size >= 1e-3 && size < 1e6)) return local(rounded(number)).replace("-", "−");
  const [mantissa, exponent] = rounded(number, 6).toExponential().split("e");
  const raised = [...String(Number(exponent))].map((c) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(c)]).join("");
  return (mantissa === "1" ? "" : `${local(mantissa).replace("-", "−")}×`) + `10${raised}`;
}

export const captioned = ({ label, symbol }) => (label ? `${label.split(";")[0]} (${symbol})` : symbol);

export function translate() {
  document.documentElement.lang = state.language;
  for (const node of document.querySelectorAll("[data-say]")) node.textContent = say(node.dataset.say);
  for (const node of document.querySelectorAll("[data-label]")) node.ariaLabel = say(node.dataset.label);
  for (const node of document.querySelectorAll("[data-placeholder]")) node.placeholder = say(node.dataset.placeholder);
}
