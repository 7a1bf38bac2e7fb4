// The index of the month on the map: how it changes, and how far to trust it.

import { rowsOf } from "./api.js";
import { byId, element, NothingToShow, paragraph, Panel } from "./dom.js";
import * as whatIf from "./what-if.js";
import { amount, hasMonths, interval, intervalKind, isClear, percent, signedPercent, yearAndMonth } from "./wording.js";

const MUCH_EXTRAPOLATED = 0.1;
const content = byId("month-figures");
const panel = new Panel(byId("month-status"), content);

export function showFigures(view) {
  const { run, species, scenario, month, isWhatIf } = view;
  panel.show(
    [run.key, species, month, isWhatIf ? whatIf.scenario() : scenario],
    () => (isWhatIf ? whatIf.ask(view) : storedRow(view)),
    (row) => content.replaceChildren(...sentences(run, row, isWhatIf ? "this what-if" : scenario, isWhatIf)),
  );
}

async function storedRow({ run, species, scenario, month }) {
  const [year, number] = yearAndMonth(month);
  const rows = await rowsOf(run, "monthly_hsi", { species });
  const found = rows.find((row) => row.scenario === scenario && row.month === number && (row.year ?? year) === year);
  if (!found) throw new NothingToShow(`The model of ${species} does not cover ${month}.`);
  return found;
}

function sentences(run, row, name, isWhatIf) {
  const limits = `${intervalKind([row], "change_")} ${interval(row, "change_", signedPercent)}`;
  const change = isClear(row) || (row.change === 0 && !row.doubt)
    ? element("p", { className: "lead" }, element("b", {}, signedPercent(row.change)), ` in ${name} `, element("small", {}, `(${limits})`))
    : element("p", { className: "lead" }, `The data cannot tell whether ${name} raises or lowers the index${row.doubt ? `: ${row.doubt}` : ""} `,
      element("small", {}, `(at face value ${signedPercent(row.change)}, ${limits})`));
  const novel = `${percent(row.novel_share)} of it is extrapolated: from conditions beyond any tow's`;
  const before = isWhatIf ? ` (${percent(row.baseline_novel_share)} in the baseline).` : ".";
  return [
    (isWhatIf || name !== "baseline") && change,
    paragraph(`The ${hasMonths(run) ? "month's " : ""}index in ${name} is ${amount(row.hsi)} (${intervalKind([row], "hsi_")} ${interval(row, "hsi_", amount)}).`),
    paragraph(novel + before, row.novel_share > MUCH_EXTRAPOLATED ? "caution" : ""),
    row.masked_cell_days > 0 && paragraph(`${row.masked_cell_days.toLocaleString("en")} ${hasMonths(run) ? "cell-days" : "cells"} are beyond the tows' range, and are left out.`, "caution"),
    row.complete === false && paragraph("Some days of this month have no record.", "caution"),
    ...(row.notes ?? []).map((note) => paragraph(note, "aside")),
    paragraph("Intervals cover the niche model's uncertainty only.", "aside"),
  ].filter(Boolean);
}
