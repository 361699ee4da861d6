// The answer in plain words: what changes, what that gains, and how sure it is.

/** @param {Marker[]} sites @returns {string} */
function named(sites) {
  const names = sites.slice(0, 3).map((site) => site.name);
  return names.join("; ") + (sites.length > 3 ? `; and ${sites.length - 3} more` : "");
}

/** @param {Run} run @returns {Node | string} */
function changes(run) {
  if (!run.detail) return "The page has no room for this run's plan. It is in results.json.";
  const sites = d3.sort(markers(run), (site) => -(site.load ?? site.load_today ?? 0));
  const [centres, bases] = [false, true].map((side) => sites.filter((site) => site.is_base === side));
  /** @type {[string, string, Marker[]][]} */
  const kinds = [
    ["Make {} into major centres", "hospital", centres.filter((site) => site.after === 2 && site.before < 2)],
    ["Withdraw the designation of {}", "major centre", centres.filter((site) => site.before === 2 && site.after === 0)],
    ["Step {} down to intermediate", "major centre", centres.filter((site) => site.before === 2 && site.after === 1)],
    ["Make {} into intermediate centres", "hospital", centres.filter((site) => site.before === 0 && site.after === 1)],
    [
      "Withdraw the designation of {}",
      "intermediate centre",
      centres.filter((site) => site.before === 1 && site.after === 0),
    ],
    ["Bring helicopters to {}", "base", bases.filter((site) => site.after > site.before)],
    ["Take helicopters from {}", "base", bases.filter((site) => site.after < site.before)],
  ];
  const steps = kinds
    .filter(([, , found]) => found.length > 0)
    .map(([words, noun, found]) => {
      const start =
        found.length === 1
          ? words.replace(/into (\w)(.*)s$/, (_, first, rest) => `into a${first === "i" ? "n" : ""} ${first}${rest}`)
          : words;
      return `${start.replace("{}", counted(found.length, noun))} (${named(found)}).`;
    });
  const size = (/** @type {"before" | "after"} */ when) => {
    const [majors, fleet] = [centres.filter((site) => site[when] === 2).length, d3.sum(bases, (site) => site[when])];
    return counted(majors, "major centre") + (bases.length ? ` and ${counted(fleet, "helicopter")}` : "");
  };
  if (!steps.length) return `Nothing. This is today's network, with ${size("after")}.`;
  const total = `That leaves ${size("after")}, ${size("after") === size("before") ? "as today" : `against ${size("before")} today`}.`;
  return make("ul", {}, ...[...steps, total].map((step) => make("li", {}, step)));
}

/** @param {Run} run @returns {string} */
function gains(run) {
  const { measure, minimises, headlines } = DATA.models[run.model];
  const [today, planned, name] = [run.metrics.today_objective, run.objective, capital(measure.name)];
  if (planned === null) return "This plan has no score, since it cannot carry every patient.";
  let text = `${name}: ${score(run, planned)}. ${minimises ? "Lower" : "Higher"} is better.`;
  const isCompared = today !== undefined && today !== planned;
  if (isCompared) {
    const verdict = planned < today === minimises ? "better" : "worse";
    text = `${name}: ${score(run, planned)}, against ${score(run, today)} today. That is ${verdict} by ${difference(run, Math.abs(planned - today))}.`;
  }
  const others = headlines.filter(([metric]) => run.metrics[metric] !== undefined && !metric.includes("objective"));
  const figures = others.map(
    ([metric, heading]) =>
      `${heading}: ${(/_(rate|share)$/.test(metric) ? percent : amount)(run.metrics[metric] ?? 0)}.`,
  );
  const isUnfair = isCompared && run.detail?.today?.breaks_limits;
  const caveat = isUnfair ? ["Today's network does not meet this run's limits."] : [];
  return [text, ...figures, ...caveat].join(" ");
}

/** @param {Run} run @returns {string} */
function sureness(run) {
  const { metrics, gap, detail } = run;
  const said = [];
  if (run.method === "calibrate")
    said.push("The thresholds were fitted to the observed rates, in minutes, and this score uses them.");
  else if (isGiven(run)) said.push("This plan was given and scored, so it may not be the best.");
  else if (gap === null) said.push("It is the best plan that the search found. There is no proof that none is better.");
  else if (gap < 1e-8) said.push("It is proved that no plan scores better in this model.");
  else
    said.push(
      `It is proved that no plan scores better than ${score(run, run.bound)} in this model, so this one is within ${d3.format(".2~p")(gap)} of the best.`,
    );
  /** @type {[string, string, (run: Run, value: number) => string][]} */
  const intervals = [
    ["in_time_share", "The simulated share", score],
    [
      metrics.fresh_gain === undefined ? "gain" : "fresh_gain",
      metrics.fresh_gain === undefined ? "The gain" : "On fresh scenarios, the gain",
      difference,
    ],
  ];
  for (const [metric, subject, format] of intervals) {
    const [low, high] = [metrics[`${metric}_low`], metrics[`${metric}_high`]];
    if (low === undefined || high === undefined || low === high) continue;
    said.push(
      `${subject} is between ${format(run, low)} and ${format(run, high)}, with 95% confidence${low < 0 && high > 0 ? ", so it may be chance" : ""}.`,
    );
  }
  if (metrics.fresh_left_out)
    said.push(
      `That leaves out ${counted(metrics.fresh_left_out, "fresh scenario")} in which not everyone could be carried, and so flatters the plan.`,
    );
  if (metrics.fresh_most_direct_share !== undefined)
    said.push(
      `On fresh scenarios only ${percent(metrics.fresh_most_direct_share)} could go straight to a major centre, so they are scored without that limit.`,
    );
  if (detail?.broken_count)
    said.push(
      `It breaks ${counted(detail.broken_count, "limit")}: ${detail.broken.join("; ")}${detail.broken_count > detail.broken.length ? "; and so on" : ""}.`,
    );
  if (run.cut_off) said.push("The clock cut this run short.");
  return said.join(" ");
}

/** @param {Run} run @returns {HTMLElement[]} */
function answer(run) {
  const failure = `${run.status === "infeasible" ? "None is possible" : "None was found"}: ${run.reason}.`;
  /** @type {[string, Node | string][]} */
  const parts = run.has_plan
    ? [
        ["What it gains", gains(run)],
        ["What changes", changes(run)],
        ["How sure it is", sureness(run)],
      ]
    : [["No plan", failure]];
  const boxes = parts.map(([heading, text]) => make("div", {}, make("h2", {}, heading), make("div", {}, text)));
  const { meaning } = DATA.models[run.model].measure;
  return run.has_plan && meaning ? [...boxes, make("p", { className: "aside" }, meaning)] : boxes;
}
