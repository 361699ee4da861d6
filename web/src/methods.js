// Methods against each other, and a plan against its proof.

import { COLOURS, DATA, INK, KEYS, figure, improvement, seconds } from "./common.js";
import { gainFigure } from "./gains.js";
import { barPlot, gainScale, objectiveScale, plainScale, plot, seriesKey, unmagnified } from "./plots.js";
import { direction, heldAt, scoredPeers } from "./sweeps.js";
import { counted, difference, score, sentences, valueWords } from "./words.js";

/** Each method's bound as its search goes on. @param {Run} run @returns {HTMLElement[]} */
export function boundRace(run) {
  const runs = KEYS.includes("method") ? scoredPeers(run, ["method"]) : [];
  const traces = runs
    .map((other) => ({
      name: valueWords(other, "method"),
      points: (other.detail?.trace ?? []).filter(([, , bound]) => bound !== null),
    }))
    .filter(({ points }) => points.length)
    .slice(0, COLOURS.length);
  if (traces.length < 2) return [];
  const best = d3.greatest(runs, (other) => improvement(run, 0, other.objective ?? 0))?.objective;
  const marks = [
    Plot.ruleY([best], { stroke: INK, strokeDasharray: "5 3" }),
    ...traces.map(({ points }, at) =>
      Plot.line(points, {
        x: (point) => point[0],
        y: (point) => point[2],
        stroke: COLOURS[at],
        curve: "step-after",
        marker: "dot",
        ariaLabel: () => "Bound",
      }),
    ),
  ];
  const svg = plot(
    {
      inset: 8,
      x: plainScale("Seconds", { zero: true, grid: false }),
      y: unmagnified(objectiveScale(run), [best, ...traces.flatMap(({ points }) => points.map((point) => point[2]))]),
      marks,
    },
    seriesKey(traces.map(({ name }) => name)),
  );
  const caption = sentences([
    "No plan can beat a proved bound. The dashed line is the best plan that any method found.",
    traces.length < runs.length && `Left out: ${counted(runs.length - traces.length, "method")} with no bound to show.`,
    heldAt(run, ["method"]),
  ]);
  return [figure("Each method's bound, against time", svg, caption)];
}

/** How far each method falls short of the best of them, in each case. @param {Run} run @returns {HTMLElement[]} */
export function shortfalls(run) {
  if (!KEYS.includes("method") || !KEYS.includes("case")) return [];
  const runs = scoredPeers(run, ["case", "method"]);
  const methods = [...new Set(runs.map((other) => other.method))].slice(0, COLOURS.length);
  const cases = d3.groups(runs, (other) => other.case ?? "");
  if (methods.length < 2 || cases.length < 2) return [];
  const row = (/** @type {(all: Run[], own: Run) => number | undefined} */ value) =>
    cases.map(([label, all]) => ({
      label,
      isCurrent: label === run.case,
      values: methods.map((method) => all.filter((other) => other.method === method).map((own) => value(all, own))[0]),
    }));
  const behind = row((all, own) => d3.max(all, (other) => improvement(run, own.objective ?? 0, other.objective ?? 0)));
  const key = seriesKey(methods.map((method) => valueWords(run, "method", method)));
  const held = heldAt(run, ["case", "method"]);
  const record = methods.map(
    (method, at) =>
      `${valueWords(run, "method", method)}: ${behind.filter(({ values }) => (values[at] ?? 1) < 1e-9).length}`,
  );
  const most = d3.max(behind, ({ values }) => d3.max(values, (value) => value)) || 0.01;
  return [
    figure(
      "How far each method falls short of the best",
      barPlot(behind, { ...gainScale(run, "Shortfall"), domain: [0, most] }, key, (value) =>
        value < 1e-9 ? "0" : gainFigure(run, value).slice(1),
      ),
      sentences([`Cases of ${cases.length} in which each is best or equal. ${record.join(". ")}.`, held]),
    ),
    figure(
      "The time that each method takes",
      barPlot(
        row((_, own) => seconds(own)),
        plainScale("Seconds"),
        key,
        d3.format(".2~r"),
      ),
      sentences(["Times depend on the computer.", held]),
    ),
  ];
}

/** A job's one plan, between today and what a proof leaves possible. @param {Run} run @returns {HTMLElement[]} */
export function proof(run) {
  if (DATA.runs.length > 1 || !run.is_exact || run.bound === null || run.objective === null) return [];
  const bars = [
    { label: "Today", values: [run.metrics.today_objective] },
    { label: "This plan", values: [run.objective], isCurrent: true },
    { label: "Proved bound", values: [run.bound] },
  ].filter(({ values }) => values[0] !== undefined);
  const room = Math.abs(run.objective - run.bound);
  const caption = `${direction(run)} Under these rules, no plan beats this one${room > 1e-8 ? ` by more than ${difference(run, room)}` : ""}.`;
  return [
    figure(
      "How much better any plan could be",
      barPlot(bars, objectiveScale(run), [], (value) => score(run, value)),
      caption,
    ),
  ];
}
