// The tabs that are drawn from a run's tables. Each function gives the elements of one.

import { rowsOf, runPath } from "./api.js";
import { chart, groups, seriesOf } from "./chart.js";
import { element, list, NothingToShow, paragraph, table } from "./dom.js";
import { amount, hasMonths, interval, intervalKind, isClear, label, percent, signed, signedPercent } from "./wording.js";

const YEARLY = { whole: true, gap: 1 };
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const verdict = (clear, doubt) => (clear ? "yes" : `no: ${doubt || "the data cannot tell"}`);
const heading = (text) => element("h2", {}, text);
const charts = (figures, kind = "") => element("div", { className: `charts ${kind}` }, figures);
const section = (title, ...parts) => (parts.some((part) => part.querySelector("figure, td, li")) ? [heading(title), ...parts] : []);

export async function indexTab(run, species) {
  const [years, means] = await Promise.all(["annual_hsi", "mean_hsi"].map((name) => rowsOf(run, name, { species })));
  if (!run.scenarios.length) throw new NothingToShow("This run has no index: its study has no ocean-model grid.");
  if (!years.length) throw new NothingToShow(`There is no annual index, since ${hasMonths(run) ? "no year has every month of the season" : "no cell has a prediction"}.`);
  const levels = years[0].year === null ? [hasMonths(run) ? "Climatology" : "Any year"] : undefined;
  const options = { ...YEARLY, order: run.scenarios, levels };
  const by = { by: "scenario", x: (row) => row.year ?? 0 };
  const kind = intervalKind(years, "hsi_");
  const limits = capital(kind);
  const changed = years.filter((row) => row.scenario !== "baseline");
  return [
    charts([
      chart({ title: "Habitat suitability index", note: `Area (km²) times expected catch, summed over the ${hasMonths(run) ? "season" : "cells"}, with ${kind}s`, series: seriesOf(years, { ...by, y: "hsi", interval: "hsi_" }), ...options }),
      changed.length > 0 && chart({ title: `Change from the same year's baseline`, note: `In ${run.scenarios.slice(1).join(", ")}, with ${kind}s`, series: seriesOf(changed, { ...by, y: "change", interval: "change_" }), yStyle: signedPercent, zero: true, ...options }),
    ], "wide"),
    heading("Over all years"),
    table(["Scenario", "Index", limits, "Change", limits, "Clear", "Extrapolated"], means.map(overall)),
    years.some((row) => !row.complete) && paragraph("Some years lack days: see the column complete of annual_hsi.csv.", "caution"),
    paragraph("Intervals cover the niche model's uncertainty, not the ocean model's or that of extrapolation.", "aside"),
  ];
}

function overall(row) {
  const change = row.scenario === "baseline" ? ["", "", ""] : [signedPercent(row.change), interval(row, "change_", signedPercent), verdict(isClear(row), row.doubt)];
  return [row.scenario, amount(row.hsi), interval(row, "hsi_", amount), ...change, percent(row.novel_share)];
}

export async function curvesTab(run, species) {
  const [curves, checks] = await Promise.all(["response_curves", "model_checks"].map((name) => rowsOf(run, name, { species })));
  if (!curves.length) throw new NothingToShow("This run has no response curves: no niche model with a covariate was fitted.");
  const kinds = [curves.filter((row) => row.level === null), curves.filter((row) => row.level !== null)];
  const failed = checks.filter((row) => row.status === "fail");
  return [
    paragraph(`The expected catch at each value, averaged over the other conditions of the tows, with ${intervalKind(curves, "")}s.`),
    charts(kinds.flatMap((rows) => [...groups(rows, "covariate")].map(curve))),
    ...failed.map((row) => paragraph(`The ${row.check} check failed${row.term ? ` for ${row.term}` : ""}. ${row.finding} ${row.suggestion}`, "caution")),
  ];
}

function curve([covariate, rows]) {
  const levels = rows[0].level === null ? undefined : rows.map((row) => row.level);
  const x = levels ? (row) => rows.indexOf(row) : "value";
  // One wide band, where tows are few, would otherwise flatten the whole curve.
  const top = rows.every((row) => row.mean >= 0) ? 2.5 * Math.max(...rows.map((row) => row.mean)) : Infinity;
  const xName = (value) => String(Number(value.toPrecision(5)));
  return chart({ title: label(covariate), series: seriesOf(rows, { x, y: "mean", interval: "" }), levels, xName, zero: true, top });
}

export async function driversTab(run) {
  const names = ["covariates", "usage", "dfa_trends", "dfa_loadings", "dfa_effects"];
  const [covariates, usage, trends, loadings, effects] = await Promise.all(names.map((name) => rowsOf(run, name)));
  const parts = [
    ...section("Climate covariates", charts(Object.keys(covariates[0] ?? {}).filter((name) => name !== "year").map((name) =>
      chart({ title: name, series: seriesOf(covariates, { x: "year", y: name }), ...YEARLY })))),
    ...section("Relative estuarine usage", charts(nested(usage, "estuary", "species", (rows, estuary, species) =>
      chart({ title: `${species} in ${estuary}`, note: "With 95% intervals. Gears differ, so only a trend has meaning, and the findings say whether there is one.", series: seriesOf(rows, { x: "year", y: "usage", interval: "" }), ...YEARLY })))),
    ...section("Common trends", charts(nested(trends, "analysis", "trend", (rows, analysis, trend) =>
      chart({ title: `Trend ${trend} of ${analysis}`, note: "With 95% intervals. It is a result only if two of its loadings are clear.", series: seriesOf(rows, { x: "time", y: "estimate", interval: "" }), ...YEARLY }))),
    estimates("trend", "Trend", "Loading", loadings)),
    ...section("Effects of the covariates, in standard deviations", estimates("covariate", "Covariate", "Effect", effects)),
  ];
  if (!parts.length) throw new NothingToShow("This run's study has no [usage] or [drivers] section.");
  return parts;
}

function nested(rows, outer, inner, draw) {
  return [...groups(rows, outer)].flatMap(([first, some]) => [...groups(some, inner)].map(([second, few]) => draw(few, first, second)));
}

function estimates(column, name, quantity, rows) {
  const cells = rows.map((row) => [row.analysis, row[column], row.series, signed(row.estimate), interval(row, "", signed), "clear" in row ? verdict(row.clear) : "not tested"]);
  return table(["Analysis", name, "Series", quantity, capital(intervalKind(rows, "")), "Clear"], cells);
}

export async function filesTab(run) {
  const link = (name) => element("a", { href: runPath(run, `files/${name.split("/").map(encodeURIComponent).join("/")}`) }, name);
  const files = [...run.files].sort((a, b) => a.includes("/") - b.includes("/"));
  return [
    ...section("Cautions", list(run.cautions)),
    ...[run.species_findings, run.findings].flatMap(Object.entries).flatMap(([title, lines]) => section(title, list(lines))),
    ...section("Notes", list(run.notes.filter((note) => !run.cautions.includes(note)))),
    heading("Files"),
    element("p", {}, `Finished at ${run.finished}. For scripts, the API is described in `, element("a", { href: "openapi.json" }, "openapi.json"), "."),
    list(files.map(link), "files"),
  ];
}
