// What each further opening, or each further sum spent, gains, and where that flattens.

import {
  COLOURS,
  DATA,
  GREY,
  INK,
  MOST_ROWS,
  ORDINARY_RUNS,
  RUST,
  aside,
  cards,
  figure,
  improvement,
  isChanged,
  isGiven,
  isPeriod,
  isStaged,
  isToday,
  likest,
  make,
  markers,
  remarked,
  runLink,
} from "./common.js";
import { gainScale, plot } from "./plots.js";
import { heldAt } from "./sweeps.js";
import { VALIDATION_KEY, validatedGain } from "./validation.js";
import { counted, fullName, listed, money, patients, period, sentences, signed, timely } from "./words.js";

/** A step is worth taking if it gains at least this share of what the best step does. */
const WORTHWHILE = { share: 1 / 3, words: "a third" };
/** The limits that a ladder of runs may raise. */
const LADDER_KEYS = DATA.sample ? [] : ["max_openings", "budget"];

/**
 * @typedef {object} Step
 * @property {Run} run
 * @property {number} x The openings allowed, or the cost added.
 * @property {number} total The gain over the ladder's start: on new patients if the ladder is validated, else in-sample.
 * @property {number} own That gain in-sample.
 * @property {number} gain The gain over the step before.
 * @property {number | null} rate That gain for each opening or unit of cost. It is null if the step takes no more.
 */
/**
 * Runs that differ only in one limit, from the tightest.
 * @typedef {object} Ladder
 * @property {string} key
 * @property {Step[]} steps
 * @property {boolean} isFromToday False if today has no score, and the first step is the start.
 * @property {boolean} isValidated Whether every step has a gain on new patients.
 * @property {Step | undefined} last The last step that is worth taking. There is none if no step gains.
 * @property {boolean} hasFlattened
 */

/** @param {string} key @param {Run[]} runs @returns {Ladder} */
function ladderOf(key, runs) {
  const today = runs[0].metrics.today_objective;
  const start = today ?? runs[0].objective ?? 0;
  const isValidated = today !== undefined && runs.every(validatedGain);
  let before = { x: 0, total: 0 };
  const steps = runs.map((run) => {
    const x = key === "budget" ? (run.metrics.added_cost ?? 0) : Number(run.params[key]);
    const own = improvement(run, start, run.objective ?? 0);
    const total = isValidated ? (validatedGain(run)?.value ?? 0) : own;
    const gain = Math.abs(total - before.total) > 1e-9 ? total - before.total : 0;
    const step = { run, x, total, own, gain, rate: x > before.x ? gain / (x - before.x) : null };
    before = step;
    return step;
  });
  const best = d3.max(steps, (step) => step.rate) ?? 0;
  const isWorthwhile = (/** @type {Step} */ { gain, rate }) =>
    gain > 0 && (rate === null || rate >= WORTHWHILE.share * best * (1 - 1e-9));
  const last = steps.filter(isWorthwhile).at(-1);
  return { key, steps, isFromToday: today !== undefined, isValidated, last, hasFlattened: last !== steps.at(-1) };
}

/** @type {Ladder[]} */
export const LADDERS = LADDER_KEYS.flatMap((key) => {
  const isRung = (/** @type {Run} */ run) =>
    !isGiven(run) &&
    !isPeriod(run) &&
    !isStaged(run) &&
    run.has_plan &&
    run.objective !== null &&
    typeof run.params[key] === "number" &&
    (key !== "budget" || run.metrics.added_cost !== undefined);
  // A case may set what `params` does not show, such as a speed. Today's score then tells the runs apart.
  const rest = (/** @type {Run} */ { area, model, method, params, metrics }) =>
    JSON.stringify([
      [area, model, method, (metrics.today_deaths ?? metrics.today_objective)?.toPrecision(6)],
      Object.entries(params).filter(([name]) => name !== key && !name.startsWith("solve.")),
    ]);
  return d3.groups(ORDINARY_RUNS.filter(isRung), rest).flatMap(([, runs]) => {
    const rungs = d3.sort(
      d3.groups(runs, (run) => Number(run.params[key])),
      ([limit]) => limit,
    );
    return rungs.length < 2
      ? []
      : [
          ladderOf(
            key,
            rungs.map(([, [first]]) => first),
          ),
        ];
  });
});

/** The ladders that a run is on. Today's network is at the foot of those most like it. @param {Run} run @returns {Ladder[]} */
export function laddersFor(run) {
  return LADDER_KEYS.flatMap((key) => {
    const ladders = LADDERS.filter((ladder) => ladder.key === key);
    const rungs = ladders.flatMap(({ steps }) => steps.map((step) => step.run));
    const rung = isGiven(run) && isToday(run) ? likest(run, rungs) : run;
    return ladders.filter(({ steps }) => steps.some((step) => step.run === rung));
  });
}

/** Whether a chart of some runs would only repeat one of a run's ladders. @param {Run} run @param {Run[]} runs @returns {boolean} */
export function repeatsSteps(run, runs) {
  return laddersFor(run).some(({ steps }) => {
    const [rungs, today] = [new Set(steps.map((step) => step.run)), steps[0].run.metrics.today_objective];
    return runs.every((other) => rungs.has(other) || (isGiven(other) && other.objective === today));
  });
}

/** @param {Ladder} ladder @param {Step} step @returns {string} */
function stepName({ key }, { run, x }) {
  return key === "budget" ? `a budget of ${money(Number(run.params.budget))}` : counted(x, "opening");
}

/** Where a ladder flattens, and by what rule. @param {Ladder} ladder @returns {string} */
function flattening(ladder) {
  const { key, steps, last, hasFlattened } = ladder;
  if (!last) return `No step gains anything${ladder.isValidated ? " on new patients" : ""}.`;
  const [step, measure] = key === "budget" ? ["step", " for its cost"] : ["opening", ""];
  const enough = `${WORTHWHILE.words} as much${measure} as the best one`;
  const isSpent = steps.slice(steps.indexOf(last) + 1).every(({ gain }) => gain <= 0);
  return hasFlattened
    ? `The gain flattens after ${stepName(ladder, last)}: no further ${step} gains ${isSpent ? "anything" : enough}.`
    : `The gain has not flattened by ${stepName(ladder, last)}, the most that was tried: the last ${step} still gains at least ${enough}.`;
}

/** The run that the page opens on, if the job has a ladder. @returns {{run: Run, why: string} | undefined} */
export function openingStep() {
  const ladder = LADDERS.find(({ last }) => last) ?? LADDERS.at(0);
  if (!ladder) return undefined;
  const { run } = ladder.last ?? ladder.steps[0];
  return { run, why: `Why this plan? ${flattening(ladder)}` };
}

/** A gain's size, as an axis or a column shows it beside its unit. @param {Run} run @param {number} size @returns {string} */
export function gainSize(run, size) {
  return DATA.models[run.model].measure.is_share
    ? d3.format(size >= 1e-4 || !size ? ".2f" : ".1~r")(100 * size)
    : d3.format(size >= 100 ? ",.0f" : ".3~r")(size);
}

/** The same with its sign. @param {Run} run @param {number} gain @returns {string} */
export function gainFigure(run, gain) {
  return signed(gain, (size) => gainSize(run, size));
}

/** @param {Run} run @returns {string} */
export function gainUnit(run) {
  return DATA.models[run.model].measure.is_share ? ", in points" : "";
}

/** @param {Run} run @param {Ladder} ladder @returns {HTMLElement} */
export function stepChart(run, ladder) {
  const { key, steps, last, hasFlattened, isFromToday, isValidated } = ladder;
  const { measure } = DATA.models[run.model];
  const points = [...(isFromToday ? [{ x: 0, total: 0, own: 0 }] : []), ...steps];
  const validated = steps.flatMap(({ run, x }) => {
    const gain = isFromToday && validatedGain(run);
    return gain ? [{ x, ...gain }] : [];
  });
  const assumed = steps.map(({ run: { metrics }, x }) => ({ x, low: metrics.averted_low, high: metrics.averted_high }));
  const ranges = (validated.length ? validated : assumed).filter(({ low }) => low !== undefined);
  const colour = validated.length && !isValidated ? GREY : COLOURS[0];
  const [place, isCost] = [{ x: "x", y: "total" }, key === "budget"];
  const knee = last && hasFlattened ? [last] : [];
  const [least = 0, most = 0] = d3.extent(points, (point) => point.x);
  const isLate = (last?.x ?? 0) > (least + most) / 2;
  const marks = [
    Plot.ruleY([0], { stroke: GREY }),
    Plot.ruleX(knee, { x: "x", y1: 0, y2: "total", stroke: COLOURS[1], strokeDasharray: "4 3" }),
    Plot.text(knee, {
      x: "x",
      y: 0,
      text: () => "Flattens here",
      fill: RUST,
      fontWeight: 600,
      textAnchor: isLate ? "end" : "start",
      dx: isLate ? -6 : 6,
      dy: -10,
    }),
    Plot.ruleX(ranges, {
      x: "x",
      y1: "low",
      y2: "high",
      stroke: COLOURS[0],
      strokeOpacity: 0.25,
      strokeWidth: 9,
      ariaLabel: () => "Range",
    }),
    isValidated ? Plot.line(points, { x: "x", y: "own", stroke: GREY, strokeDasharray: "3 3" }) : null,
    Plot.line(points, { ...place, stroke: colour, strokeWidth: 2 }),
    Plot.dot(
      points,
      validated.length ? { x: "x", y: "own", fill: "white", stroke: GREY, r: 3.5 } : { ...place, fill: colour, r: 4 },
    ),
    Plot.dot(validated, { x: "x", y: "value", fill: COLOURS[0], r: 4 }),
    Plot.dot(
      steps.filter((step) => step.run === run),
      { ...place, stroke: INK, r: 8 },
    ),
    Plot.text(steps.length <= 12 ? steps.filter((step) => step.gain) : [], {
      ...place,
      text: (step) => gainFigure(run, step.gain),
      ...(validated.length ? { textAnchor: "start", dx: 9, dy: 13 } : { dy: -17 }),
      fill: INK,
      stroke: "white",
    }),
  ];
  const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });
  const svg = plot(
    {
      height: 280,
      insetTop: 16,
      insetLeft: 12,
      insetRight: validated.length ? 24 : 12,
      x: isCost
        ? { label: "Yearly cost above today's", labelArrow: false, ticks: 5, tickFormat: compact.format }
        : {
            label: "Openings allowed",
            labelArrow: false,
            ticks: d3.ticks(least, most, 8).filter(Number.isInteger),
            tickFormat: (x) => (x ? String(x) : "Today"),
          },
      y: gainScale(run, `Gain over ${isFromToday ? "today" : "the first plan"}`),
      marks,
    },
    validated.length ? VALIDATION_KEY : [],
  );
  const caption = sentences([
    flattening(ladder),
    `The gain is in ${measure.name}, and each label is that step's own${isValidated ? ", on new patients" : validated.length ? ", in-sample" : ""}.`,
    ranges.length > 0 &&
      (validated.length
        ? "Bars hold the next period's gain over today nine times in ten."
        : "Bars hold the gain under nine in ten draws of the assumptions."),
    steps.some((step) => step.run === run) && "The ring is the plan on this page.",
    heldAt(steps[0].run, [key, "case"]),
  ]);
  return figure(isCost ? "The gain from each further sum spent" : "The gain from each further opening", svg, caption);
}

/** What one plan does that the one before does not. @param {Run | undefined} before @param {Run} run @returns {HTMLElement | string} */
export function stepChanges(before, run) {
  const most = run.metrics.averted === undefined ? 3 : 10;
  if (!run.detail || before?.detail === null) return "The page has no room for this plan.";
  const [old, now] = [before ? markers(before) : [], markers(run)].map((sites) => sites.filter(isChanged));
  const fresh = now.filter((site) => !old.some((other) => other.index === site.index && other.after === site.after));
  const undone = old.filter((site) => !now.some((other) => other.index === site.index));
  /** @type {[string, Marker[]][]} */
  const sorts = [
    ["Opens", fresh.filter((site) => !site.is_base && site.after === 2)],
    ["Opens as intermediate", fresh.filter((site) => !site.is_base && site.after === 1 && site.before === 0)],
    ["Closes or steps down", fresh.filter((site) => !site.is_base && site.after < site.before)],
    ["Changes the helicopters at", fresh.filter((site) => site.is_base)],
    ["No longer opens", undone.filter((site) => !site.is_base && site.after > site.before)],
    ["No longer changes", undone.filter((site) => site.is_base || site.after < site.before)],
  ];
  const lines = sorts
    .filter(([, sites]) => sites.length)
    .map(([verb, sites]) => {
      const names =
        sites.length > most
          ? [...sites.slice(0, most - 1).map(fullName), `${sites.length - most + 1} more`]
          : sites.map(fullName);
      return make("div", {}, `${verb} ${listed(names)}`);
    });
  return lines.length ? make("div", {}, ...lines) : "Nothing more";
}

/** @param {Run} run @param {Ladder} ladder @returns {HTMLElement} */
function stepTable(run, ladder) {
  const { key, steps, isFromToday, isValidated } = ladder;
  const rows = steps
    .slice(0, MOST_ROWS)
    .map((step, at) => [
      remarked(
        runLink(step.run, run, key === "budget" ? money(Number(step.run.params.budget)) : stepName(ladder, step)),
        key === "budget" ? `${step.x < 0 ? "saves" : "spends"} ${money(Math.abs(step.x))}` : "",
      ),
      stepChanges(steps[at - 1]?.run, step.run),
      at || isFromToday ? gainFigure(run, step.gain) : "",
      step.run.metrics.gained === undefined ? "" : patients(step.run.metrics.gained),
    ]);
  const header = [
    key === "budget" ? "Budget" : "Plan",
    "Change",
    `Gain${isValidated ? " on new patients" : ""}${gainUnit(run)}`,
    `Newly within ${timely(steps[0].run)}, in all`,
  ];
  return make(
    "div",
    { className: "ladder" },
    make("div", { className: "heading" }, make("h3", {}, "Which hospitals each step opens")),
    cards(header, rows, [2, 3]),
    aside(
      `Each plan is chosen afresh, so a larger one may drop a hospital of a smaller one. Counts are of severe patients ${period(run)}.`,
    ),
  );
}

/** @param {Run} run @returns {HTMLElement[]} */
export function stepFigures(run) {
  return laddersFor(run)
    .filter(({ steps }) => steps.some((step) => step.gain || step.own))
    .filter(({ key }) => key !== "budget" || run.metrics.averted_low === undefined)
    .flatMap((ladder) => [stepChart(run, ladder), stepTable(run, ladder)]);
}
