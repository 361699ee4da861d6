// The charts that fit a job. Each function gives none, one or several figures.

/** @typedef {import("@observablehq/plot").PlotOptions} PlotOptions */
/** @typedef {{label: string, value: number, low?: number, high?: number, other?: number | null, isCurrent?: boolean}} Dot */
/** @typedef {[label: string, fill: string, stroke?: string][]} Key */

/** Rows in a chart of dots, at most. */
const MOST_DOTS = 30;

/** Figures stand two abreast where there is room. @returns {number} */
function figureWidth() {
  const width = part("answer").clientWidth;
  return Math.max(300, Math.round(width > 760 ? (width - 24) / 2 : width));
}

/** A plot whose key is part of its SVG. @param {PlotOptions} options @param {Key} key @returns {SVGSVGElement} */
function plot(options, key) {
  const [width, height] = [figureWidth(), options.height ?? 290];
  const style = { fontSize: "11px", color: INK, background: "white" };
  const svg = /** @type {SVGSVGElement} */ (
    Plot.plot({ width, height, marginLeft: 54, marginRight: 24, marginTop: 26, marginBottom: 38, style, ...options })
  );
  const looks = key.map(([label, fill, stroke = fill]) =>
    look(shortened(label, 44), d3.symbolCircle, 60, fill, stroke),
  );
  const canvas = /** @type {Canvas} */ (/** @type {unknown} */ (d3.select(svg)));
  const bottom = legend(canvas, [looks], height - 4, width);
  canvas.selectAll(":scope > g:not([aria-label]) > text").attr("text-anchor", "start");
  return /** @type {SVGSVGElement} */ (
    canvas.attr("viewBox", [0, 0, width, bottom]).attr("height", bottom).attr("role", "img").node()
  );
}

/** @param {Run} run @returns {import("@observablehq/plot").ScaleOptions} */
function objectiveScale(run) {
  const { name, is_share } = DATA.models[run.model].measure;
  return {
    label: shortened(capital(name), figureWidth() / 7),
    labelArrow: false,
    grid: true,
    nice: true,
    ticks: 5,
    tickFormat: is_share ? ".4~%" : "~r",
  };
}

/** An axis of differences between scores. @param {Run} run @param {string} label @returns {import("@observablehq/plot").ScaleOptions} */
function gainScale(run, label) {
  const { is_share } = DATA.models[run.model].measure;
  return {
    label: label + gainUnit(run),
    labelArrow: false,
    grid: true,
    nice: true,
    ticks: 5,
    tickFormat: (gain) => amount(is_share ? 100 * gain : gain),
  };
}

/** A row for each label, with its interval and a value to compare. @param {Dot[]} dots @param {import("@observablehq/plot").ScaleOptions} x @param {Key} key @param {import("@observablehq/plot").Markish[]} under @returns {SVGSVGElement} */
function dotPlot(dots, x, key, under = []) {
  const rows = dots
    .slice(0, MOST_DOTS)
    .map((dot, y) => ({ ...dot, y, lines: folded(dot.label, Math.round(figureWidth() / 14)) }));
  const pitch = rows.some((row) => row.lines.length > 1) ? 28 : 20;
  const marks = [
    Plot.ruleY(
      rows.filter((row) => row.isCurrent),
      { y: "y", stroke: "#dcedf8", strokeWidth: pitch - 2 },
    ),
    ...under,
    Plot.ruleY(
      rows.filter((row) => row.other != null),
      { y: "y", x1: "value", x2: "other", stroke: "#c5cad1" },
    ),
    Plot.ruleY(
      rows.filter((row) => row.low !== undefined),
      { y: "y", x1: "low", x2: "high", stroke: COLOURS[0], strokeWidth: 2, marker: "tick" },
    ),
    Plot.dot(rows, { y: "y", x: "other", stroke: GREY, fill: "white", r: 4.5 }),
    Plot.dot(rows, { y: "y", x: "value", fill: COLOURS[0], r: 3.5 }),
  ];
  const y = {
    type: /** @type {const} */ ("point"),
    label: null,
    tickSize: 0,
    padding: 0.6,
    tickFormat: (/** @type {number} */ at) => rows[at].lines.join("\n"),
  };
  const marginLeft =
    14 +
    6.2 *
      (d3.max(
        rows.flatMap((row) => row.lines),
        (line) => line.length,
      ) ?? 0);
  return plot(
    {
      height: 52 + pitch * rows.length,
      marginTop: 6,
      marginLeft,
      x: { ...x, inset: 8, ticks: 4, labelAnchor: "right" },
      y,
      marks,
    },
    key,
  );
}

/** @param {Run} run @param {string[]} free @returns {Run[]} */
function scoredPeers(run, free) {
  return peers(run, free).filter(
    (other) => other.objective !== null && other.model === run.model && other.method !== "impact",
  );
}

/** @param {Run} run @param {string[]} free @returns {string} */
function heldAt(run, free) {
  const held = describe(
    run,
    KEYS.filter((key) => !free.includes(key)),
  );
  return held ? `For ${held}.` : "";
}

/** The swept keys that are amounts, and not names. */
const AMOUNTS = KEYS.filter(
  (key) =>
    !["seed", "tornado", "plan.run"].includes(key) && DATA.runs.some((run) => typeof setting(run, key) === "number"),
);

/** Lines through runs, one for each case. @param {Run} run @param {Run[]} runs @param {(run: Run) => number} x @param {(run: Run) => number} y @param {PlotOptions} options @returns {SVGSVGElement} */
function lines(run, runs, x, y, options) {
  const cases = [...new Set(runs.map((other) => other.case))];
  const drawn = d3.sort(
    cases.length > COLOURS.length ? runs.filter((other) => other.case === setting(run, "case")) : runs,
    x,
  );
  const colour = (/** @type {Run} */ other) => COLOURS[cases.indexOf(other.case) % COLOURS.length];
  const symbol = (/** @type {Run} */ other) => d3.symbolsFill[cases.indexOf(other.case) % COLOURS.length];
  const marks = [
    Plot.line(drawn, { x, y, z: colour, stroke: colour }),
    drawn.length <= 300
      ? Plot.dot(drawn, {
          x,
          y,
          fill: colour,
          symbol,
          r: 3.5,
          title: (other) => `Run ${other.run}: ${score(other, other.objective)}`,
        })
      : null,
    Plot.dot(
      drawn.filter((other) => other === run),
      { x, y, stroke: INK, r: 8 },
    ),
  ];
  const key =
    cases.length < 2 || cases.length > COLOURS.length
      ? []
      : cases.map((name, at) => /** @type {[string, string]} */ ([name ?? "", COLOURS[at]]));
  return plot({ inset: 10, marks, ...options }, key);
}

/** @param {Run} run @returns {HTMLElement[]} */
function sensitivities(run) {
  return AMOUNTS.filter((key) => key !== "direct_share").flatMap((key) => {
    const runs = scoredPeers(run, [key, "case"]).filter((other) => typeof other.params[key] === "number");
    if (runs.length < 2 || repeatsSteps(run, runs)) return [];
    const left =
      peers(run, [key, "case"]).filter((other) => other.model === run.model && other.method !== "impact").length -
      runs.length;
    const svg = lines(
      run,
      runs,
      (other) => Number(other.params[key]),
      (other) => other.objective ?? 0,
      {
        x: { label: keyAxis(key), labelArrow: false, ticks: 6, tickFormat: (value) => tickWords(key, value) },
        y: objectiveScale(run),
      },
    );
    return [
      figure(
        `${keyWords(key)}: how much it matters`,
        svg,
        `${heldAt(run, [key, "case"])}${runs.includes(run) ? " The ring is this run." : ""}${left ? ` Left out, for having no limit or no score: ${counted(left, "run")}.` : ""}`,
      ),
    ];
  });
}

/** @param {Run} run @returns {HTMLElement[]} */
function fronts(run) {
  const share = { tickFormat: ".3~%", ticks: 5, labelArrow: /** @type {const} */ (false), grid: true };
  const kinds = [
    {
      key: "direct_share",
      x: (/** @type {Run} */ other) => other.metrics.direct_share ?? 0,
      y: (/** @type {Run} */ other) => other.objective ?? 0,
      scales: { x: { ...share, label: "Taken straight to a major centre" }, y: objectiveScale(run) },
    },
    {
      key: "under_weight",
      x: (/** @type {Run} */ other) => other.metrics.over_rate ?? 0,
      y: (/** @type {Run} */ other) => other.metrics.under_rate ?? 0,
      scales: { x: { ...share, label: "Over-triage" }, y: { ...share, label: "Under-triage" } },
    },
  ];
  return kinds
    .filter(({ key }) => KEYS.includes(key))
    .flatMap(({ key, x, y, scales }) => {
      const runs = scoredPeers(run, [key, "case"]).filter((other) => other.status !== "infeasible");
      return runs.length < 2
        ? []
        : [
            figure(
              "The trade-off (Pareto front)",
              lines(run, runs, x, y, scales),
              `Each point is one value of the ${keyPhrase(key)}. ${heldAt(run, [key, "case"])}`,
            ),
          ];
    });
}

/** @param {Run} run @returns {HTMLElement[]} */
function heatMaps(run) {
  const pairs = AMOUNTS.flatMap((first, at) => AMOUNTS.slice(at + 1).map((second) => [first, second])).slice(0, 6);
  return pairs.flatMap((pair) => {
    const runs = scoredPeers(run, pair);
    const [xs, ys] = pair.map((key) =>
      d3
        .sort(new Set(runs.map((other) => other.params[key])), (value) =>
          typeof value === "number" ? value : Infinity,
        )
        .map((value) => tickWords(key, value)),
    );
    if (xs.length < 2 || ys.length < 2) return [];
    const [least = 0, most = 0] = d3.extent(runs, (other) => other.objective);
    const shade = d3.scaleLinear([least, most], [0, 1]);
    const [x, y] = pair.map((key) => (/** @type {Run} */ other) => tickWords(key, other.params[key]));
    const marks = [
      Plot.cell(runs, {
        x,
        y,
        fill: (other) => d3.interpolateCividis(shade(other.objective)),
        title: (other) => score(run, other.objective),
      }),
      xs.length * 42 < figureWidth() - 60 && ys.length <= 16
        ? Plot.text(runs, {
            x,
            y,
            text: (other) => score(run, other.objective),
            fill: (other) => (shade(other.objective) < 0.55 ? "white" : "black"),
          })
        : null,
      Plot.cell(
        runs.filter((other) => other === run),
        { x, y, stroke: COLOURS[1], strokeWidth: 3 },
      ),
    ];
    const axis = (/** @type {string} */ label, /** @type {string[]} */ domain) => ({
      label,
      domain,
      padding: 0,
      type: /** @type {const} */ ("band"),
      ticks: domain.filter((_, at) => at % Math.ceil(domain.length / 12) === 0),
    });
    const svg = plot(
      { x: axis(keyAxis(pair[0]), xs), y: { ...axis(keyAxis(pair[1]), ys), reverse: true }, marks },
      [0, 0.5, 1].map((at) => [score(run, shade.invert(at)), d3.interpolateCividis(at)]),
    );
    return [
      figure(
        `${keyWords(pair[0])}, against ${keyPhrase(pair[1])}`,
        svg,
        `${capital(DATA.models[run.model].measure.name)}. ${heldAt(run, pair)}`,
      ),
    ];
  });
}

/** Runs that differ in a name, such as their case or method. @param {Run} run @returns {HTMLElement[]} */
function comparisons(run) {
  const names = KEYS.filter((key) => !AMOUNTS.includes(key));
  return names.flatMap((key) => {
    const runs = scoredPeers(run, [key]);
    if (runs.length < 2 || repeatsSteps(run, runs)) return [];
    const dots = runs.map((other) => ({
      label: key === "case" ? (other.case ?? `Run ${other.run}`) : valueWords(other, key),
      value: other.objective ?? 0,
      low: other.metrics.in_time_share_low ?? other.metrics.objective_low,
      high: other.metrics.in_time_share_high ?? other.metrics.objective_high,
      other: other.bound,
    }));
    const notes = [
      runs.some((other) => other.validation) && "Scores are in-sample.",
      dots.some((dot) => dot.low !== undefined) && "Bars are 95% intervals.",
      dots.some((dot) => dot.other !== null) && "Open circles are proved bounds.",
      runs.length > MOST_DOTS && `The first ${MOST_DOTS} are shown.`,
    ];
    return [
      figure(
        `${keyWords(key)}: each one compared`,
        dotPlot(dots, objectiveScale(run), []),
        [...notes.filter(Boolean), heldAt(run, [key])].join(" "),
      ),
    ];
  });
}

/** @param {Run} run @returns {HTMLElement[]} */
function intervals(run) {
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
function driveTimes(run) {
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
function regions(run) {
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
function convergence(run) {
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
function robustSites(run) {
  const [sheet, { plans, hospitals, bases }] = [DATA.areas[run.area], DATA.chosen[run.area]];
  if (
    plans < 2 ||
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
