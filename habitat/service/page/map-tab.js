// The map, its controls, and the panels beside it.

import { cached } from "./api.js";
import { CellMap } from "./cell-map.js";
import { showCell } from "./cell.js";
import { legend, RAMPS } from "./colours.js";
import { byId, fillSelect, Panel } from "./dom.js";
import { showFigures } from "./month-figures.js";
import * as state from "./state.js";
import * as whatIf from "./what-if.js";
import { amount, hasMonths, monthName, percent, signed, yearAndMonth } from "./wording.js";

const WHAT_IF = "";
const panel = new Panel(byId("map-status"), byId("legend"), () => {
  map?.clear();
  byId("legend").replaceChildren();
});
let map, mappedRun, months, days;

export function showMap(run, species) {
  const view = currentView(run, species);
  ({ months, days } = run);
  showControls(view);
  whatIf.showControls(view);
  showFigures(view);
  showCell(view);
  if (mappedRun === run) map.resize();
  map?.mark(state.numbers("cell", 2));
  const question = { ...view, run: run.key, whatIf: view.isWhatIf && whatIf.scenario() };
  panel.show(question, () => load(view), (layer) => {
    map.paint(layer);
    byId("legend").replaceChildren(...legend(layer));
  });
}

function currentView(run, species) {
  const isWhatIf = whatIf.isAsked();
  const scenario = state.choice("scenario", [...run.scenarios.slice(1), "baseline"]);
  const others = isWhatIf || scenario !== "baseline" ? ["scenario", "difference"] : [];
  const views = ["baseline", ...others, ...(isWhatIf ? ["novel"] : [])];
  const month = run.months.includes(state.get("month")) ? state.get("month") : defaultMonth(run.months);
  const offered = isWhatIf ? [] : (run.days[month] ?? []);
  const day = state.choice("day", ["", ...offered]);
  return { run, species, scenario, isWhatIf, views, shown: state.choice("view", views), month, offered, day };
}

// The middle of the last season.
function defaultMonth(all) {
  const season = all.filter((month) => yearAndMonth(month)[0] === yearAndMonth(all.at(-1))[0]);
  return season[Math.floor(season.length / 2)];
}

function showControls({ run, scenario, isWhatIf, views, shown, month, offered, day }) {
  const scenarios = run.scenarios.map((name) => [name, name]);
  fillSelect(byId("scenario"), [...scenarios, [WHAT_IF, "What if…"]], isWhatIf ? WHAT_IF : scenario);
  for (const radio of document.getElementsByName("view")) {
    Object.assign(radio, { disabled: !views.includes(radio.value), checked: radio.value === shown });
  }
  byId("novel-view").hidden = !isWhatIf;
  const name = monthName(run, month);
  Object.assign(byId("month"), { max: months.length - 1, value: months.indexOf(month), ariaValueText: name });
  Object.assign(byId("month"), { ariaLabel: hasMonths(run) ? "Month" : "Year" });
  byId("month").parentElement.hidden = month === "static";
  byId("month-name").value = byId("month-heading").textContent = name;
  byId("day-field").hidden = !offered.length;
  fillSelect(byId("day"), [["", "Mean of the month"], ...offered.map((each) => [each, Number(each)])], day);
}

async function load(view) {
  await prepareMap(view.run);
  const { run, species, scenario, isWhatIf, shown, month, day } = view;
  const when = month === "static" ? "" : `, ${day && `${Number(day)} `}${monthName(run, month)}`;
  const name = shown === "baseline" ? "baseline" : isWhatIf ? "what-if" : scenario;
  const layer = await cached(run, "layer", {
    species,
    time: day ? `${month}-${day}` : month,
    scenario: isWhatIf ? "baseline" : name,
    difference: shown === "difference" && !isWhatIf,
  });
  const changed = isWhatIf && shown !== "baseline" ? whatIfLayer(await whatIf.ask(view), shown) : {};
  return { ...layer, ...changed, ...legendStyle(shown, name, when) };
}

function whatIfLayer({ suitability, difference, novel }, shown) {
  if (shown === "scenario") return { values: suitability };
  if (shown === "novel") return { values: novel.map((share, cell) => (suitability[cell] === null ? null : share)), low: 0, high: 1 };
  const sizes = Float64Array.from(difference.filter(Boolean), Math.abs).sort();
  const limit = sizes[Math.floor(0.99 * sizes.length)] ?? 1;
  return { values: difference, low: -limit, high: limit };
}

function legendStyle(shown, name, when) {
  if (shown === "difference") return { title: `Expected catch, ${name} less baseline${when}`, ramp: RAMPS.difference, style: signed };
  if (shown === "novel") return { title: `Share of suitability that is extrapolated${when}`, ramp: RAMPS.novel, style: percent };
  return { title: `Expected catch, ${name}${when}`, ramp: RAMPS.suitability, style: amount };
}

async function prepareMap(run) {
  if (mappedRun === run) return;
  const grid = await cached(run, "grid");
  // Leaflet measures its container, which has no size while another tab is shown.
  while (!byId("map").clientWidth) await new Promise(requestAnimationFrame);
  map?.remove();
  mappedRun = run;
  map = new CellMap(byId("map"), grid, state.numbers("centre", 3), {
    onPick: (place) => state.set({ cell: place && place.map((each) => each.toFixed(6)).join() }),
    onMove: ({ lng, lat }, zoom) => state.set({ centre: [lng.toFixed(5), lat.toFixed(5), zoom.toFixed(2)].join() }, { quietly: true }),
  });
  map.mark(state.numbers("cell", 2));
}

byId("scenario").addEventListener("change", ({ target: { value } }) => {
  const view = ["scenario", "difference"].includes(state.get("view")) ? state.get("view") : "scenario";
  state.set(value === WHAT_IF ? { what_if: "on", view } : { ...whatIf.NEUTRAL, scenario: value, what_if: null, view });
});
byId("views").addEventListener("change", ({ target }) => state.set({ view: target.value }));
byId("month").addEventListener("input", ({ target }) => {
  const month = months[target.value];
  state.set({ month, day: days[month]?.includes(state.get("day")) ? state.get("day") : null });
});
byId("day").addEventListener("change", ({ target }) => state.set({ day: target.value || null }));
