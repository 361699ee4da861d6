// The order of a job's charts. It goes by the job's shape, so that the first answers the question that the job asks.

/** Whether the job only varies how many scenarios it plans on, and so asks which sites hold. @returns {boolean} */
function asksWhere() {
  return AMOUNTS.includes("scenarios") && KEYS.every((key) => ["case", "scenarios", "direct_share"].includes(key));
}

/** The charts that fit the job, from the most particular shape to the most general. @param {Run} run @returns {HTMLElement[]} */
function jobCharts(run) {
  // The periods of a plan in stages differ in everything at once, so they are no sweep.
  if (DATA.runs.some(isStaged)) return stagedRuns(run);
  const simulated = simulations(run);
  if (simulated.length) return [...simulated, ...comparisons(run)];
  const changes = oneAtATime(run);
  return [
    ...fits(run),
    ...acrossModels(run),
    ...samples(run),
    ...validatedRuns(run),
    ...validatedPlan(run),
    ...proof(run),
    ...acrossDraws(run),
    ...changes,
    ...(asksWhere() ? robustSites(run) : []),
    ...costFrontier(run),
    ...fronts(run, true),
    ...(KEYS.includes("method") ? hospitalAxis(run).flatMap((axis) => timeAlong(run, axis)) : []),
    ...sensitivities(run),
    ...shortfalls(run),
    ...boundRace(run),
    ...(changes.length ? [] : pathways(run)),
    ...comparisons(run),
    ...fronts(run, false),
    ...transferShares(run),
    ...heatMaps(run),
  ];
}

/** The charts that lead the page, and those that follow the answer. Steps, stages and regrets lead with their own. @param {Run} run @returns {HTMLElement[][]} */
function overview(run) {
  const charts = jobCharts(run);
  const hasOwnLead = LADDERS.length > 0 || DATA.runs.some((other) => isForAll(other) || isStaged(other));
  return [charts.splice(0, hasOwnLead ? 0 : 2), charts];
}
