// The charts of one run, and of how often each site is chosen. Each function gives none, one or several figures.

import { COLOURS, DATA, GREY, MINUTES, ORDINARY_RUNS, PLACES, figure, isGiven, isStaged, isToday } from "./common.js";
import { repeatsSteps } from "./gains.js";
import { MOST_DOTS, dotPlot, figureWidth, objectiveScale, plot } from "./plots.js";
import { counted, percent, shortened } from "./words.js";

/** @param {Run} run @returns {HTMLElement[]} */
export function intervals(run) {
  const labels = [
    ["today_objective", "Today"],
    ["in_time_share", "The plan"],
    ["objective", "The plan"],
    ["fresh_today_objective", "Today, fresh scenarios"],
    ["fresh_objective", "The plan, fresh scenarios"],
  ];
  const metrics = /** @type {Run["metrics"]} */ ({ ...run.metrics, objective: run.objective ?? undefined });
  const dots = labels
    .map(([metric, label]) => ({
      label,
      value: metrics[metric] ?? 0,
      low: metrics[`${metric}_low`],
      high: metrics[`${metric}_high`],
    }))
    .filter((dot) => dot.low !== undefined);
  const delays = (run.detail?.delays ?? []).map(([base, value, low, high]) => ({
    label: DATA.areas[run.area].bases[base][1],
    value,
    low: Math.max(0, low),
    high,
  }));
  const share = {
    label: "Flights delayed",
    labelArrow: /** @type {const} */ (false),
    tickFormat: ".3~%",
    grid: true,
    zero: true,
  };
  return [
    ...(dots.length
      ? [figure("How far chance could move it", dotPlot(dots, objectiveScale(run), []), "Bars are 95% intervals.")]
      : []),
    ...(delays.length
      ? [
          figure(
            "Busy helicopters",
            dotPlot(
              d3.sort(delays, (dot) => -dot.value),
              share,
              [],
            ),
            "Bars are 95% intervals.",
          ),
        ]
      : []),
  ];
}

/** The shares of severe patients within each drive of a major centre. @param {Run} run @returns {HTMLElement[]} */
export function driveTimes(run) {
  const sides = isToday(run)
    ? [["Today", "", GREY]]
    : [
        ["Today", "today_", GREY],
        ["The plan", "", COLOURS[0]],
      ];
  const bars = d3
    .cross(MINUTES, sides, (minutes, [side, prefix, colour]) => ({
      minutes,
      side,
      colour,
      share: run.metrics[`${prefix}within_${minutes}_share`],
    }))
    .filter((bar) => bar.share !== undefined);
  if (!bars.length) return [];
  const drawn = sides.filter(([side]) => bars.some((bar) => bar.side === side));
  const place = { fy: "minutes", y: "side", x: "share" };
  const svg = plot(
    {
      height: 60 + 4 * (14 + 20 * drawn.length),
      marginTop: 6,
      marginLeft: 78,
      marginRight: 50,
      fy: { axis: "left", label: null, padding: 0.22, tickFormat: (minutes) => `${minutes} minutes` },
      y: { axis: null, domain: drawn.map(([side]) => side), padding: 0.08 },
      x: { label: "Severe patients", labelArrow: false, domain: [0, 1], tickFormat: "%", ticks: 4, grid: true },
      marks: [
        Plot.barX(bars, { ...place, fill: (bar) => bar.colour }),
        Plot.text(bars, { ...place, text: (bar) => percent(bar.share), textAnchor: "start", dx: 5 }),
      ],
    },
    drawn.map(([side, , colour]) => [side, colour]),
  );
  return [figure("Within a drive of a major centre", svg, "By road to the nearest one. Flights are not counted.")];
}

/** @param {Run} run @returns {HTMLElement[]} */
export function regions(run) {
  const [planned, today] = [run.detail?.served?.regions ?? [], run.detail?.today?.served.regions ?? []];
  const dots = DATA.areas[run.area].regions.flatMap((label, at) =>
    planned[at] == null ? [] : [{ label, value: planned[at], other: today[at] }],
  );
  if (dots.length < 2) return [];
  const x = {
    label: "Severe patients served",
    labelArrow: /** @type {const} */ (false),
    tickFormat: ".3~%",
    grid: true,
    nice: true,
  };
  const caption = `${today.length ? "Filled circles are the plan, and open ones today. " : ""}The ${dots.length > MOST_DOTS ? `${MOST_DOTS} worst served are shown` : "worst served come first"}.`;
  return [
    figure(
      "Regions compared",
      dotPlot(
        d3.sort(dots, (dot) => dot.value),
        x,
        [],
      ),
      caption,
    ),
  ];
}

/** @param {Run} run @returns {HTMLElement[]} */
export function convergence(run) {
  const trace = run.detail?.trace ?? [];
  const [least = 0, most = 0] = d3.extent(
    trace.flatMap((point) => point.slice(1)),
    (y) => y,
  );
  // A search that starts within a whisker of its end has nothing to show.
  if (most - least <= 0.002 * Math.abs(most) || isGiven(run)) return [];
  const series = ["Best plan", "Proved bound"].map((name, at) => ({
    name,
    colour: COLOURS[at],
    points: trace.map((point) => [point[0], point[at + 1]]).filter(([, y]) => y !== null),
  }));
  const drawn = series.filter(({ points }) => points.length);
  const marks = drawn.map(({ points, colour }, at) =>
    Plot.line(points, { stroke: colour, curve: "step-after", marker: "dot", strokeDasharray: at ? "5 3" : undefined }),
  );
  const svg = plot(
    { inset: 8, x: { label: "Seconds", labelArrow: false, zero: true, ticks: 6 }, y: objectiveScale(run), marks },
    drawn.map(({ name, colour }) => [name, colour]),
  );
  return [
    figure(
      drawn.length > 1 ? "The bounds closing" : "The search improving",
      svg,
      drawn.length > 1 ? "The best possible score lies between the lines." : "",
    ),
  ];
}

/** @param {Run} run @returns {HTMLElement[]} */
export function robustSites(run) {
  const [sheet, { plans, hospitals, bases }] = [DATA.areas[run.area], DATA.chosen[run.area]];
  if (
    plans < 2 ||
    DATA.runs.some(isStaged) ||
    (DATA.runs.length === DATA.finished_runs &&
      repeatsSteps(
        run,
        ORDINARY_RUNS.filter((other) => other.area === run.area && other.has_plan),
      ))
  )
    return [];
  return [
    { sites: PLACES[run.area].slice(0, sheet.hospitals.length), counts: hospitals, used: 2, what: "a major centre" },
    { sites: PLACES[run.area].slice(sheet.hospitals.length), counts: bases, used: 1, what: "a helicopter base" },
  ].flatMap(({ sites, counts, used, what }) => {
    const all = sites
      .map((site, at) => ({ ...site, label: site.name, value: counts[at] / plans, is_today: site.before >= used }))
      .filter((site) => !site.is_outside && (site.value > 0 || site.is_today));
    if (all.every((site) => site.value === Number(site.is_today))) return [];
    // Where no plan gives up a site of today's, listing those says nothing.
    const contested = all.every((site) => !site.is_today || site.value === 1)
      ? all.filter((site) => !site.is_today)
      : all;
    const rows = d3
      .sort(contested, (site) => -site.value)
      .slice(0, MOST_DOTS)
      .map((site, y) => ({ ...site, y, label: shortened(site.label, Math.round(figureWidth() / 14)) }));
    const marks = [
      Plot.barX(rows, {
        x: "value",
        y: "y",
        fill: (site) => (site.is_today ? GREY : COLOURS[0]),
        title: (site) => percent(site.value),
      }),
    ];
    const x = {
      label: `Share of ${counted(plans, "plan")}`,
      labelArrow: /** @type {const} */ (false),
      domain: [0, 1],
      tickFormat: "%",
      ticks: 4,
      grid: true,
    };
    const y = { label: null, tickSize: 0, tickFormat: (/** @type {number} */ at) => rows[at].label };
    const svg = plot(
      {
        height: 48 + 16 * rows.length,
        marginTop: 6,
        marginLeft: 14 + 6.2 * (d3.max(rows, (row) => row.label.length) ?? 0),
        x,
        y,
        marks,
      },
      [
        ["In use today", GREY],
        ["New", COLOURS[0]],
      ],
    );
    const [always, never] = [
      all.filter((site) => site.value === 1).length,
      all.filter((site) => site.value === 0).length,
    ];
    return [
      figure(
        `How often each site is ${what}`,
        svg,
        `In every plan: ${counted(always, "site")}. In use today and in no plan: ${counted(never, "site")}.${contested.length > rows.length ? ` The first ${rows.length} of ${contested.length} are shown.` : ""}`,
      ),
    ];
  });
}
