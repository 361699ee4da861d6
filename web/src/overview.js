// The order of a job's charts. It goes by the job's shape, so that the first answers the question that the job asks.

import { acrossDraws, acrossModels, comparisons, oneAtATime } from "./cases.js";
import { robustSites } from "./charts.js";
import { DATA, KEYS, isForAll, isStaged } from "./common.js";
import { fits } from "./fits.js";
import { pathways, transferShares } from "./flows.js";
import { costFrontier, fronts } from "./fronts.js";
import { LADDERS } from "./gains.js";
import { boundRace, proof, shortfalls } from "./methods.js";
import { simulations } from "./simulation.js";
import { stagedRuns } from "./stages.js";
import { AMOUNTS, heatMaps, hospitalAxis, samples, sensitivities, timeAlong } from "./sweeps.js";
import { validatedPlan, validatedRuns } from "./validation.js";

/** Whether the job only varies how many scenarios it plans on, and so asks which sites hold. @returns {boolean} */
export function asksWhere() {
  return AMOUNTS.includes("scenarios") && KEYS.every((key) => ["case", "scenarios", "direct_share"].includes(key));
}

/** The charts that fit the job, from the most particular shape to the most general. @param {Run} run @returns {HTMLElement[]} */
function jobCharts(run) {
  if (DATA.sample) return [];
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
export function overview(run) {
  const charts = jobCharts(run);
  const hasOwnLead = LADDERS.length > 0 || DATA.runs.some((other) => isForAll(other) || isStaged(other));
  return [charts.splice(0, hasOwnLead ? 0 : 2), charts];
}
