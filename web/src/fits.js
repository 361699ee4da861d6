// What a calibration fitted, and how well.

import { figure, setting } from "./common.js";
import { barPlot, plainScale, seriesKey, shareScale } from "./plots.js";
import { span } from "./validation.js";
import { amount, keyWords, metricWords, percent, sentences } from "./words.js";
/** @import { Bars } from "./plots.js" */

/** The further drive that a fitted weight on appeal is worth, for each kind of centre. @param {Run} run @returns {Bars[]} */
function headStarts(run) {
  const [weight, appeal, minute] = [
    run.metrics.fitted_attraction_weight,
    setting(run, "attraction"),
    Number(setting(run, "time_weight")),
  ];
  if (weight === undefined || !Array.isArray(appeal) || !(minute > 0)) return [];
  return ["a major", "an intermediate"].map((kind, at) => ({
    label: `Extra drive to ${kind} centre`,
    values: [(weight * (appeal[at] - appeal[2])) / minute],
  }));
}

/** @param {Run} run @returns {HTMLElement[]} */
export function fits(run) {
  const { metrics } = run;
  const fitted = ["access_min", "bypass_min", "attraction_weight"].filter(
    (key) => metrics[`fitted_${key}`] !== undefined,
  );
  const thresholds = fitted
    .filter((key) => key.endsWith("_min"))
    .map((key) => ({ label: keyWords(key), values: [metrics[`fitted_${key}`]] }));
  const bars = [...thresholds, ...headStarts(run)];
  if (!bars.length) return [];
  const said = fitted.map((key) => {
    const [value, low, high] = ["", "_low", "_high"].map((end) => metrics[`fitted_${key}${end}`]);
    const range = low === high ? "" : span(low, high, amount);
    return `${metricWords(run, `fitted_${key}`)}: ${amount(value ?? 0)}${range && ` (${range} fits as well)`}.`;
  });
  const caption = sentences([
    ...said,
    bars.length > thresholds.length &&
      "A patient who chooses will drive that much further than to a hospital that is no centre.",
  ]);
  const figures = [figure("The fitted values", barPlot(bars, plainScale("Minutes"), [], d3.format(".3~r")), caption)];
  const rates = [
    ["under_rate", "Under-triage"],
    ["over_rate", "Over-triage"],
  ].flatMap(([rate, label]) => {
    const observed = setting(run, `observed_${rate}`);
    return typeof observed === "number" ? [{ label, values: [observed, metrics[rate]] }] : [];
  });
  if (!rates.length) return figures;
  const svg = barPlot(rates, shareScale("Patients"), seriesKey(["Observed", "With the fitted values"]), percent);
  return [...figures, figure("Observed and modelled rates", svg, "")];
}
