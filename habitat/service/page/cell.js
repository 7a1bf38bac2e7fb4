// The panel for one cell: its series, its conditions, and what limits the species there.

import { runPath, send } from "./api.js";
import { chart } from "./chart.js";
import { byId, element, NothingToShow, paragraph, Panel, table } from "./dom.js";
import * as state from "./state.js";
import { amount, calendarMonth, degrees, hasMonths, label, monthName, signed, yearAndMonth } from "./wording.js";

const NOT_CONDITIONS = ["time", "suitability", "novel"];
const content = byId("cell");
const panel = new Panel(byId("cell-status"), content);

export function showCell(view) {
  const { run, species, month } = view;
  const scenario = view.isWhatIf || view.shown === "baseline" ? "baseline" : view.scenario;
  const place = state.numbers("cell", 2);
  async function load() {
    if (!place) throw new NothingToShow("Pick a water cell on the map.");
    const [longitude, latitude] = place;
    return send(runPath(run, "point", { species, scenario, month, longitude, latitude }));
  }
  panel.show([run.key, species, scenario, month, place], load, (point) => content.replaceChildren(
    paragraph(degrees(point.longitude, point.latitude)),
    hasMonths(run) ? seriesChart(run, point, month) : yearsChart(run, point, month),
    element("h3", {}, `${monthName(run, month)}, ${scenario}`),
    ...(point.unavailable ? [paragraph(point.unavailable, "caution")] : conditions(point)),
  ));
}

function seriesChart(run, { months, series }, chosen) {
  const inYears = yearAndMonth(months.at(-1))[0] - yearAndMonth(months[0])[0] > 1;
  const position = (month) => {
    const [year, number] = yearAndMonth(month);
    return inYears ? year + (number - 6.5) / 12 : 12 * (year - yearAndMonth(months[0])[0]) + number - 1;
  };
  const names = new Map(months.map((month) => [position(month), monthName(run, month)]));
  return chart({
    title: "Monthly mean suitability",
    series: run.scenarios.map((name) => ({
      name,
      points: series[name].map((y, index) => ({ x: position(months[index]), y })),
    })),
    xStyle: inYears ? String : (x) => calendarMonth((((x % 12) + 12) % 12) + 1).slice(0, 3),
    xName: (x) => names.get(x),
    gap: inYears ? 1.5 / 12 : 1.5,
    marked: position(chosen),
    whole: true,
    zero: true,
  });
}

function yearsChart(run, { months, series }, chosen) {
  if (months.length === 1) return table(["", "Suitability"], run.scenarios.map((name) => [name, amount(series[name][0])]));
  const points = (name) => series[name].map((y, index) => ({ x: Number(months[index]), y }));
  const lines = run.scenarios.map((name) => ({ name, points: points(name) }));
  return chart({ title: "Suitability by year", series: lines, gap: 1, marked: Number(chosen), whole: true, zero: true });
}

function conditions({ days, gains, limiting }) {
  const rows = Object.keys(days[0]).filter((name) => !NOT_CONDITIONS.includes(name)).map((name) => {
    const values = days.map((day) => day[name]).filter((value) => value !== null);
    if (typeof values[0] === "string") return [label(name), values[0], "", ""];
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    const [least, most] = [Math.min(...values), Math.max(...values)];
    const gain = Object.hasOwn(gains, name) ? signed(gains[name]) : "";
    return [label(name), amount(mean), least < most ? `${amount(least)} to ${amount(most)}` : "", gain];
  });
  const novel = days.filter((day) => day.novel).length;
  const beyond = days.length === 1 ? "These conditions are" : `${novel} of ${days.length} records ${novel > 1 ? "are" : "is"}`;
  return [
    limiting
      ? element("p", {}, "The limiting factor is ", element("b", { id: "limiting" }, limiting),
        ": suitability would gain most if it alone were at its best.")
      : paragraph("No one covariate would raise suitability here."),
    days.length > 1
      ? table(["", "Mean", "Range", "Gain at best"], rows)
      : table(["", "Value", "Gain at best"], rows.map(([name, value, , gain]) => [name, value, gain])),
    novel > 0 && paragraph(`${beyond} beyond the range of the tows.`, "caution"),
  ].filter(Boolean);
}
