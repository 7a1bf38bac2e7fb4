// Colour scales for maps, and their legends.

import { element, swatch } from "./dom.js";

export const OTHER_WATER = [226, 238, 245];

// Each is ordered by lightness, so that it reads with any colour vision.
export const RAMPS = {
  suitability: [[253, 248, 205], [170, 217, 150], [62, 172, 155], [34, 108, 158], [34, 36, 104]],
  difference: [[66, 32, 122], [160, 148, 198], [250, 250, 250], [246, 172, 84], [150, 68, 6]],
  novel: [[252, 250, 245], [246, 176, 150], [212, 72, 92], [96, 10, 60]],
};

export function colourAt(ramp, share) {
  const position = Math.min(Math.max(share, 0), 1) * (ramp.length - 1);
  const below = Math.min(Math.floor(position), ramp.length - 2);
  return ramp[below].map((channel, index) => channel + (position - below) * (ramp[below + 1][index] - channel));
}

export function legend({ title, ramp, low, high, values, style }) {
  const bar = element("div", { className: "bar" });
  bar.style.background = `linear-gradient(to right, ${ramp.map((colour) => `rgb(${colour})`)})`;
  const ends = [
    (values.some((value) => value !== null && value < low) ? "≤ " : "") + style(low),
    style((low + high) / 2),
    (values.some((value) => value > high) ? "≥ " : "") + style(high),
  ];
  const labels = element("div", { className: "row" }, ends.map((text) => element("span", {}, text)));
  return [
    element("div", { className: "ramp" }, element("b", {}, title), bar, labels),
    swatch(`rgb(${OTHER_WATER})`, "Water, no estimate"),
    swatch("var(--land)", "Land, or beyond the grid"),
  ];
}
