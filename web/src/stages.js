// A plan in stages: what changes in which period, and what keeping to one order costs.

import {
  COLOURS,
  DATA,
  GREY,
  KEYS,
  cards,
  figure,
  improvement,
  isPeriod,
  jump,
  make,
  placeFinder,
  remarked,
  runLink,
  setting,
  variety,
} from "./common.js";
import { gainFigure, gainUnit } from "./gains.js";
import { MOST_DOTS, dotPlot, figureWidth, labelledRows, objectiveScale, plot } from "./plots.js";
import { direction } from "./sweeps.js";
import { betterOrWorse } from "./validation.js";
import {
  amount,
  chance,
  difference,
  fullName,
  keyPhrase,
  listed,
  money,
  score,
  sentences,
  shortened,
  valueWords,
} from "./words.js";
/** @import { Pin } from "./map.js" */
/** @import { Key, Scale } from "./plots.js" */

/** @typedef {Period & {name: string}} NamedPeriod */

/** @param {Run} run @returns {NamedPeriod[]} */
function periodsOf(run) {
  const all = Object.entries(run.detail?.tables.by_period ?? {}).map(([name, period]) => ({ ...period, name }));
  return d3.sort(all, ({ period }) => period);
}

/** The sites that a period adds, or else those that it gives up. @param {Run} run @param {Period} period @param {boolean} isAdded @returns {Place[]} */
function periodSites(run, { opens, closes, bases, leaves }, isAdded) {
  return (isAdded ? [opens, bases] : [closes, leaves]).flatMap((ids, side) => {
    const find = placeFinder(run, side === 1);
    return ids.flatMap((id) => find(id) ?? []);
  });
}

/** The last period in which each site changes, by its place. @param {Run} run @returns {Map<number, NamedPeriod>} */
export function changePeriods(run) {
  const when = new Map();
  for (const period of periodsOf(run))
    for (const isAdded of [false, true])
      for (const site of periodSites(run, period, isAdded)) when.set(site.index, period);
  return when;
}

/** @param {number} period From 1. @param {number} count @returns {string} */
function periodColour(period, count) {
  return count < COLOURS.length ? COLOURS[period - 1] : d3.interpolateViridis((0.9 * (period - 1)) / (count - 1));
}

/** Marks a new site's pin with its period. @param {Run} run @returns {(pin: Pin, site: Marker) => Pin} */
export function datedPins(run) {
  const [when, count] = [changePeriods(run), periodsOf(run).length];
  const looks = new Map();
  return (pin, site) => {
    const period = when.get(site.index);
    if (!period || site.after <= site.before) return pin;
    const label = `${site.is_base ? "Helicopter" : "Major"} from ${shortened(period.name, 20)}`;
    if (!looks.has(label)) looks.set(label, { ...pin.look, label, fill: periodColour(period.period, count) });
    return {
      ...pin,
      look: looks.get(label),
      text: `${pin.text}; from ${period.name}`,
      label: pin.label && `${shortened(period.name, 12)}: ${pin.label}`,
    };
  };
}

/** What building in stages costs. A period that was planned alone points to its plan in stages. @param {Run} run @returns {HTMLElement[]} */
export function stageLead(run) {
  if (isPeriod(run)) {
    const own = DATA.runs.find((other) => other.run === run.purpose?.staged_run);
    const link = own ? [" ", runLink(own, run, "See the plan in stages"), "."] : [];
    return [
      make("p", { id: "stage-lead" }, "This period is planned as if there were no other, as a yardstick.", ...link),
    ];
  }
  const { staged_objective: total, staged_from_last: fromLast, staging_cost: cost } = run.metrics;
  if (total === undefined || cost === undefined) return [];
  const gain = fromLast === undefined ? undefined : improvement(run, fromLast, total);
  const first =
    cost > 1e-9
      ? `Building in stages costs ${difference(run, cost)} in the last period, against planning that period alone.`
      : "Building in stages costs nothing in the end: the last period scores as well as if it were planned alone.";
  const rest = sentences([
    `Over all the periods, by their weights, the score is ${score(run, total)}.`,
    gain !== undefined &&
      (Math.abs(gain) > 1e-9
        ? `That is ${betterOrWorse(run, gain)} than building up to the plan made for the last period alone.`
        : "Building up to the plan made for the last period alone scores the same."),
    "The volumes, scores and maps are those of the last period.",
  ]);
  const link = periodsOf(run).length ? [" ", jump("stages-section", "See the order"), "."] : [];
  return [make("p", { id: "stage-lead" }, make("strong", {}, first), " ", rest, ...link)];
}

/** @param {number} gap @returns {string} */
export function stagedSureness(gap) {
  return gap < 1e-8
    ? "It is proved that no plan in stages scores better in this model, under these rules."
    : `It is proved to be within ${d3.format(".2~p")(gap)} of the best plan in stages in this model, under these rules.`;
}

/** @param {NamedPeriod[]} periods @returns {Scale} */
function periodScale(periods) {
  const step = Math.ceil((periods.length * 110) / figureWidth() / 1.5);
  return {
    label: null,
    ticks: d3.range(1, periods.length + 1, step),
    tickFormat: (at) => shortened(periods[at - 1].name, 10),
  };
}

/** @param {Run} run @param {NamedPeriod[]} periods @returns {HTMLElement[]} */
function timeline(run, periods) {
  const all = periods.flatMap((period) =>
    periodSites(run, period, true).map((site) => ({ site, from: period.period })),
  );
  const rows = all.slice(0, MOST_DOTS).map((row, y) => ({ ...row, y }));
  if (!rows.length) return [];
  const marks = [
    Plot.rect(rows, {
      x1: ({ from }) => from - 0.5,
      x2: periods.length + 0.5,
      y1: ({ y }) => y - 0.3,
      y2: ({ y }) => y + 0.3,
      fill: ({ from }) => periodColour(from, periods.length),
    }),
    Plot.ruleX(d3.range(0.5, periods.length + 1), { stroke: "#c5cad1" }),
  ];
  const labels = rows.map(({ site }) => (site.is_base ? `Helicopter at ${site.name}` : fullName(site)));
  const svg = plot(
    {
      ...labelledRows(labels),
      height: 48 + (rows.length < 8 ? 40 : 26) * rows.length,
      x: { ...periodScale(periods), domain: [0.5, periods.length + 0.5] },
      marks,
    },
    [],
  );
  const caption = sentences([
    "Each bar starts in the period when that site opens. Once open, it stays.",
    all.length > rows.length && `The first ${rows.length} of ${all.length} are shown.`,
  ]);
  return [figure("What opens when", svg, caption)];
}

/** @param {Run} run @param {NamedPeriod[]} periods @returns {HTMLElement} */
function periodScores(run, periods) {
  const known = periods.filter(({ today }) => today !== null);
  const marks = [
    Plot.line(known, { x: "period", y: "today", stroke: GREY, marker: "dot" }),
    Plot.line(periods, { x: "period", y: "objective", stroke: COLOURS[0], strokeWidth: 2 }),
    Plot.dot(periods, { x: "period", y: "alone", stroke: COLOURS[1], r: 6 }),
    Plot.dot(periods, { x: "period", y: "objective", fill: COLOURS[0], r: 3.5 }),
  ];
  /** @type {Key} */
  const key = [
    ["In stages", COLOURS[0]],
    ["That period planned alone", "white", COLOURS[1]],
    ["Today's network", GREY],
  ];
  const svg = plot(
    { inset: 14, x: periodScale(periods), y: objectiveScale(run), marks },
    key.slice(0, known.length ? 3 : 2),
  );
  return figure(
    "Each period's score, against planning it alone",
    svg,
    `${direction(run)} A period planned alone need not keep what earlier ones opened.`,
  );
}

/** @param {Run} run @param {NamedPeriod[]} periods @returns {HTMLElement} */
function periodTable(run, periods) {
  const changes = (/** @type {Period} */ period) => {
    const [added, dropped] = [true, false].map((isAdded) => periodSites(run, period, isAdded));
    /** @type {[string, Place[], boolean][]} */
    const sorts = [
      ["Opens", added, false],
      ["Closes", dropped, false],
      ["Adds a helicopter at", added, true],
      ["Takes the helicopter from", dropped, true],
    ];
    const lines = sorts.flatMap(([verb, sites, isBase]) => {
      const names = sites.filter((site) => site.is_base === isBase).map(fullName);
      return names.length ? [make("div", {}, `${verb} ${listed(names)}`)] : [];
    });
    return lines.length ? make("div", {}, ...lines) : "Nothing more";
  };
  const hasFleet = periods.some(({ bases, leaves }) => bases.length + leaves.length);
  const rows = periods.map((period) => [
    remarked(make("strong", {}, period.name), `weight ${chance(period.weight)}`),
    changes(period),
    amount(period.centers),
    hasFleet ? amount(period.helicopters) : "",
    period.added_cost === null ? "" : money(period.added_cost),
    score(run, period.objective),
    score(run, period.alone),
    period.regret > 1e-9 ? gainFigure(run, period.regret).slice(1) : "0",
  ]);
  const header = [
    "Period",
    "Change",
    "Major centres",
    "Helicopters",
    "Yearly cost above today's",
    "Score",
    "Planned alone",
    `Loss${gainUnit(run)}`,
  ];
  return cards(header, rows, d3.range(2, header.length));
}

/** @param {Run} run @returns {HTMLElement[]} */
export function stages(run) {
  const periods = periodsOf(run);
  if (!periods.length) return [];
  return [
    make("div", { className: "figures" }, ...timeline(run, periods), periodScores(run, periods)),
    periodTable(run, periods),
  ];
}

/** Several plans in stages, by their scores over all the periods. @param {Run} run @returns {HTMLElement[]} */
export function stagedRuns(run) {
  const runs = DATA.runs.filter((other) => other.model === run.model && other.metrics.staged_objective !== undefined);
  if (runs.length < 2) return [];
  const keys = KEYS.filter((key) => variety(runs, (other) => setting(other, key)) > 1);
  const dots = runs.map((other) => ({
    label: keys.map((key) => valueWords(other, key)).join(", "),
    value: other.metrics.staged_objective ?? 0,
    other: other.metrics.staged_bound,
    isCurrent: other === run,
  }));
  const caption = `Scores are over all the periods, by their weights. ${direction(run)} Open circles are proved bounds. Rows give the ${listed(keys.map(keyPhrase))}.`;
  return [figure("The plans in stages compared", dotPlot(dots, objectiveScale(run), []), caption)];
}
