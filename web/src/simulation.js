// Simulated plans against each other: their patients, their flights and their waits.

import { COLOURS, DATA, ORDINARY_RUNS, figure, setting, variety } from "./common.js";
import { linePlot, objectiveScale, plainScale, shareScale } from "./plots.js";
import { DRAWS, axisPhrase, keyedAxis } from "./sweeps.js";
import { capital, counted, keyPhrase, sentences, valueWords } from "./words.js";
/** @import { Scale } from "./plots.js" */

export const SIMULATED = ORDINARY_RUNS.filter((run) => run.metrics.in_time_share !== undefined);
const RUNS_BY_NUMBER = new Map(DATA.runs.map((run) => [run.run, run]));

/** The run of this job that made the plan which a run scores. @param {Run} run @returns {Run | undefined} */
function designOf(run) {
  const from = setting(run, "plan.run");
  return typeof from === "number" && setting(run, "plan.from") == null ? RUNS_BY_NUMBER.get(from) : undefined;
}

/** A simulated run's value of a key, or else its design's. The method is always the design's. @param {Run} run @param {string} key @returns {Setting | undefined} */
function simulatedSetting(run, key) {
  const design = designOf(run);
  if (key === "method") return design?.method ?? run.method;
  return (
    setting(run, key) ?? (design ? setting(design, key) : key === "helicopters" ? run.metrics.helicopters : undefined)
  );
}

/** The words that the cases of some runs' designs all start with, such as "integrated" of "integrated, 5". @param {Run[]} runs @returns {string} */
function caseStem(runs) {
  const names = runs.map((run) => (designOf(run)?.case ?? "").split(" "));
  const end = names[0].findIndex((word, at) => names.some((words) => words[at] !== word));
  return names[0]
    .slice(0, end < 0 ? undefined : end)
    .join(" ")
    .replace(/[,;:]$/, "");
}

/** The simulated runs along the amount that they most differ in, in a series for each method and other setting. @param {Run} run @returns {HTMLElement[]} */
export function simulations(run) {
  const named = SIMULATED.flatMap((other) => Object.keys({ ...other.params, ...designOf(other)?.params }));
  const count = (/** @type {string} */ key) => variety(SIMULATED, (other) => simulatedSetting(other, key));
  // A fleet that only follows from a plan is no setting.
  const isSet = (/** @type {string} */ key) =>
    SIMULATED.some((other) => setting(designOf(other) ?? other, key) != null || setting(other, key) != null);
  const keys = [...new Set(["method", "helicopters", ...named])].filter(
    (key) => key !== "plan.run" && count(key) > 1 && (key === "method" || isSet(key)),
  );
  const amounts = keys.filter(
    (key) => !DRAWS.includes(key) && SIMULATED.every((other) => typeof simulatedSetting(other, key) === "number"),
  );
  const key = amounts.includes("helicopters") ? "helicopters" : d3.greatest(amounts, count);
  // Swept settings of one plan are a sweep like any other.
  if (!key || !SIMULATED.some(designOf)) return [];
  const axis = keyedAxis(key, (other) => (SIMULATED.includes(other) ? simulatedSetting(other, key) : undefined));
  const rest = keys.filter((other) => other !== key);
  const name = (/** @type {Run} */ other) =>
    designOf(other)
      ? rest.map((each) => valueWords(other, each, simulatedSetting(other, each))).join("; ")
      : "A given plan";
  const series = d3.groups(SIMULATED, name);
  const stems = new Map(series.map(([label, all]) => [label, caseStem(all)]));
  const isStemmed = new Set([...stems.values()].filter(Boolean)).size === series.length;
  const label = (/** @type {Run} */ other) => (isStemmed && stems.get(name(other))) || name(other);
  const runs = series.slice(0, COLOURS.length).flatMap(([, all]) => all);
  const current = runs.includes(run) ? run : (runs.find((other) => designOf(other) === run) ?? run);
  const days = variety(runs, (other) => other.metrics.days) === 1 ? runs[0].metrics.days : undefined;
  const span = days ? `in ${counted(days, "day")}` : "a day";
  /** @type {[metric: string, title: string, scale: Scale, remark: string][]} */
  const charts = [
    ["in_time_share", "Patients admitted in time", objectiveScale(runs[0]), ""],
    [
      "flights_in_time",
      "Successful flights",
      plainScale(`Flights ${span}`),
      "A flight succeeds if its patient arrives in time.",
    ],
    [
      "flights_late",
      "Unsuccessful flights",
      plainScale(`Flights ${span}`, { zero: true }),
      "These patients arrive late.",
    ],
    [
      "delayed_share",
      "Flights delayed",
      shareScale("Share of flights", { zero: true }),
      "These wait for a busy helicopter.",
    ],
    ["delay_min", "The mean wait of a delayed flight", plainScale("Minutes", { zero: true }), ""],
  ];
  return charts.flatMap(([metric, title, scale, remark]) => {
    const points = runs.flatMap((other) => {
      const per = metric.startsWith("flights_") && !days ? (other.metrics.days ?? NaN) : 1;
      const [y, low, high] = ["", "_low", "_high"].map((end) => (other.metrics[metric + end] ?? NaN) / per);
      return isNaN(y)
        ? []
        : [{ run: other, x: axis.of(other) ?? 0, y, series: label(other), ...(isNaN(low) ? {} : { low, high }) }];
    });
    if (points.length < 2) return [];
    const heading = isStemmed || rest.join() === "method" ? "Design" : capital(rest.map(keyPhrase).join("; "));
    const caption = sentences([
      remark,
      "Simulated call by call, with 95% intervals.",
      runs.includes(current) && "The ring is this run's plan.",
      series.length > COLOURS.length && `The first ${COLOURS.length} of ${series.length} series are shown.`,
    ]);
    return [
      figure(
        `${title}, ${key === "helicopters" ? "as the fleet grows" : `against ${axisPhrase(axis)}`}`,
        linePlot(current, points, axis.scale, scale, heading),
        caption,
      ),
    ];
  });
}
