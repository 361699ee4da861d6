// How firm a plan is: which sampled assumptions move the score and the plan, and what the next best plans are.

import {
  COLOURS,
  DATA,
  GREY,
  ORDINARY_RUNS,
  PLACES,
  RUST,
  aside,
  figure,
  improvement,
  make,
  setting,
  spanned,
  table,
} from "./common.js";
import { dotPlot, objectiveScale, plainScale, plot, shareScale } from "./plots.js";
import {
  amount,
  chance,
  counted,
  difference,
  fullName,
  keyAxis,
  keyPhrase,
  keyWords,
  role,
  score,
  sentences,
  valueWords,
} from "./words.js";
/** @import { Key } from "./plots.js" */

/** Runs that a scatter shows, at most. */
const MOST_POINTS = 2000;

/** @param {Run} run @param {Flip} flip @returns {string} */
function flipWords(run, { key, at, below, above }) {
  const value = valueWords(run, key, Number(at.toPrecision(3)));
  return `${chance(below)} where the ${keyPhrase(key)} is under ${value}, and ${chance(above)} above`;
}

/** Each run's score along one key. Those that have no plan are ticks at the foot. @param {Run[]} runs @param {string} key @returns {HTMLElement} */
function scatter(runs, key) {
  const points = runs.slice(0, MOST_POINTS).map((run) => ({ x: Number(setting(run, key)), y: run.objective }));
  const planless = points.filter(({ y }) => y === null);
  const marks = [
    Plot.dot(points, { x: "x", y: "y", fill: COLOURS[0], fillOpacity: 0.45, r: 2 }),
    Plot.dot(planless, { x: "x", frameAnchor: "bottom", symbol: "times", stroke: RUST, r: 3 }),
  ];
  /** @type {Key} */
  const legend = planless.length
    ? [
        ["A run with a plan", COLOURS[0]],
        ["A run with none", RUST],
      ]
    : [];
  const svg = plot({ x: plainScale(keyAxis(key)), y: { ...objectiveScale(runs[0]), insetBottom: 14 }, marks }, legend);
  const title = planless.length
    ? "Where the runs with no plan lie"
    : "The score along the assumption that moves it most";
  return figure(
    title,
    svg,
    `Each mark is one of ${counted(points.length, "run")}, in which the other assumptions vary too.`,
  );
}

/** @param {Findings["effects"]} effects Strongest first. @returns {HTMLElement[]} */
function indexCharts(effects) {
  const scale = shareScale("Share of the variance", { zero: true });
  const dots = effects.map(({ key, first, total }) =>
    total
      ? {
          label: keyWords(key),
          value: total[0],
          low: total[1] ?? undefined,
          high: total[2] ?? undefined,
          other: first[0],
        }
      : { label: keyWords(key), value: first[0] },
  );
  /** @type {Key} */
  const legend = effects[0].total
    ? [
        ["With the other assumptions", COLOURS[0]],
        ["Alone", "white", GREY],
      ]
    : [];
  const method = legend.length
    ? "These are Sobol's total and first-order indices. A line is the total's 95% bootstrap interval."
    : "Each assumption's share alone. A Sobol design also gives what they do together.";
  const moves = d3.sort(
    effects.flatMap(({ key, plan }) => (plan === null ? [] : [{ label: keyWords(key), value: plan }])),
    (dot) => -dot.value,
  );
  const caption =
    "The same measure, for whether each site is chosen. An assumption can move the score and leave the plan alone.";
  return [
    figure("What moves the score", dotPlot(dots, scale, legend), method),
    ...(moves.length ? [figure("What moves the plan", dotPlot(moves, scale, []), caption)] : []),
  ];
}

/** What the design that a run belongs to shows. @param {Run} picked @returns {HTMLElement[]} */
export function sample(picked) {
  const [run, size] = [spanned(picked).at(0) ?? picked, DATA.sample?.runs ?? 0];
  const found = DATA.findings?.find(({ first_run }) => run.run >= first_run && run.run < first_run + size);
  if (!found) return [];
  const { first_run, finished, planless, planless_flip, sites } = found;
  const runs = ORDINARY_RUNS.filter((other) => other.run >= first_run && other.run < first_run + size);
  const effects = d3.sort(found.effects, ({ first, total }) => -(total ?? first)[0]);
  const mover = d3.greatest(effects, ({ plan }) => plan ?? 0);
  const lead = sentences([
    planless > 0 &&
      `The indices are withheld, since ${amount(planless)} of ${counted(finished, "run")} have no plan${planless_flip ? `: ${flipWords(run, planless_flip)}` : ""}.`,
    !planless &&
      !effects.length &&
      `The indices are withheld until the design is finished: it has ${amount(finished)} of ${counted(size, "run")}.`,
    effects.length > 0 && `Over ${counted(finished, "run")}, the ${keyPhrase(effects[0].key)} moves the score most.`,
    mover?.plan
      ? `The ${keyPhrase(mover.key)} moves the plan most.`
      : effects.length > 0 && run.role === "design" && "Every run chooses the same sites.",
  ]);
  const along = planless_flip?.key ?? effects.at(0)?.key;
  const charts = [...(effects.length ? indexCharts(effects) : []), ...(along ? [scatter(runs, along)] : [])];
  const rows = sites.map(({ site, chosen, flip }) => [
    fullName(PLACES[run.area][site]),
    chance(chosen),
    flip ? flipWords(run, flip) : "No one assumption decides",
  ]);
  return [
    make("p", { id: "sample-lead" }, make("strong", {}, lead)),
    make("div", { className: "figures" }, ...charts),
    ...(rows.length
      ? [
          table(["Site", "Chosen in", "Where the choice flips"], rows, [1]),
          aside("These are the sites that only some plans choose."),
        ]
      : []),
  ];
}

/** @param {Run} run @returns {HTMLElement[]} */
export function alternatives(run) {
  const rows = (run.detail?.alternatives ?? []).map(([objective, proved, differences], at) => {
    const named = (/** @type {number} */ way) =>
      differences
        .filter(([, own, its]) => Math.sign(its - own) === way)
        .map(([site, , its]) => `${PLACES[run.area][site].name}${its ? ` (${role(PLACES[run.area][site], its)})` : ""}`)
        .join("; ");
    const loss = Math.max(0, improvement(run, objective, run.objective ?? objective));
    return [
      String(at + 2),
      named(1),
      named(-1),
      score(run, objective),
      difference(run, loss),
      proved ? "Proved" : "The best found",
    ];
  });
  const header = ["Rank", "It adds", "It gives up", "Score", "Worse by", "Its rank"];
  return rows.length
    ? [table(header, rows, [0, 3, 4]), aside("Each is compared with the run's own plan, and meets every limit.")]
    : [];
}
