// Numbers, sites and a job's settings, in a planner's words.

const KINDS = ["not a centre", "intermediate centre", "major centre"];
const LEVELS = ["Not a centre", "Level I", "Level II", "Level III", "Level IV", "Level V"];

/**
 * Each key of a job, under its heading among the assumptions. A unit of `%` marks a share.
 * @type {Record<string, Record<string, [words: string, unit?: string]>>}
 */
const KEY_GROUPS = {
  "What may change": {
    max_openings: ["Most openings"],
    max_closings: ["Most closings"],
    max_changes: ["Most hospitals changed"],
    min_beds: ["Smallest hospital that may become major", "beds"],
    min_beds_intermediate: ["Smallest hospital that may become intermediate", "beds"],
    keep_levels: ["Levels that must stay"],
    min_spacing_km: ["Least distance from a new major centre to another", "km"],
    keep: ["Sites that must be in the plan"],
    forbid: ["Sites that are ruled out"],
    max_centers: ["Most centres"],
    centers: ["Most major centres"],
    intermediate_share: ["What an intermediate centre counts towards the most centres"],
    min_intermediate_ratio: ["Fewest intermediate centres for each major one"],
    upgrade: ["Most upgrades to major"],
    depots: ["Most helicopter bases"],
    max_depot_changes: ["Most helicopter bases changed"],
    helicopters: ["Most helicopters"],
    per_base: ["Most helicopters at a base"],
    add: ["Most helicopters added"],
    relocate: ["Most helicopters moved"],
    budget: ["Yearly budget above today's cost"],
    cost_major: ["Yearly cost of a major centre"],
    cost_intermediate: ["Yearly cost of an intermediate centre"],
    cost_helicopter: ["Yearly cost of a helicopter"],
    "stages.names": ["Periods"],
    "stages.weights": ["Weight of each period"],
  },
  "Limits on care": {
    min_volume: ["Fewest severe patients at a major centre"],
    max_volume: ["Most severe patients at a major centre"],
    min_volume_intermediate: ["Fewest severe patients at an intermediate centre"],
    max_volume_intermediate: ["Most severe patients at an intermediate centre"],
    volume_rule: ["How volume limits hold today's centres"],
    volume_confidence: ["Least chance that a centre meets each volume limit", "%"],
    max_flights: ["Most patients flown"],
    max_flight_share: ["Largest share of severe patients flown", "%"],
    max_over_rate: ["Most over-triage", "%"],
    direct_share: ["Least share taken straight to a major centre", "%"],
    flights_per_day: ["Flights a day for one helicopter"],
    flights: ["Flights for one helicopter after the tornado"],
    capacity_per_day: ["Patients a day that a centre can take"],
    beds: ["Patients that a centre can take after the tornado"],
    emergency_beds: ["Emergency beds at a centre"],
    intensive_beds: ["Intensive care beds at a centre"],
    ward_beds: ["Ward beds at a centre"],
  },
  "How plans are scored": {
    case: ["Plan"],
    model: ["Model"],
    access_min: ["Time allowed to reach a centre", "minutes"],
    standard_min: ["Time standard", "minutes"],
    bypass_min: ["Time a centre must save to draw a milder case", "minutes"],
    under_weight: ["Weight on under-triage", "%"],
    equity_weight: ["Weight on the worst region", "%"],
    equity: ["How the worst region is found"],
    stabilized_weight: ["Under-triage counted for a stop at an intermediate centre", "%"],
    criterion_mix: ["Patients who go by protocol, by choice, and to the closest", "%"],
    attraction: ["Appeal of a major centre, an intermediate one, and neither"],
    attraction_weight: ["Weight that patients give to appeal"],
    time_weight: ["Weight that patients give to a minute's drive"],
    observed_under_rate: ["Observed under-triage", "%"],
    observed_over_rate: ["Observed over-triage", "%"],
    "plan.major": ["Major centres given"],
    "plan.intermediate": ["Intermediate centres given"],
    "plan.helicopters": ["Helicopters given"],
    "plan.from": ["Results that the plan comes from"],
    "plan.run": ["Run that the plan comes from"],
  },
  Patients: {
    "area.dir": ["Area"],
    "area.hospitals": ["Table of hospitals"],
    "area.demand": ["Table of patients"],
    "area.bases": ["Table of helicopter bases"],
    "area.columns": ["Column names"],
    "area.encoding": ["Encoding of the tables"],
    "area.sheets": ["Sheets of the workbook"],
    "area.decimal": ["Decimal mark"],
    "area.date_order": ["Order of dates"],
    "area.days": ["Period that the patients cover", "days"],
    demand_scale: ["Demand, against the table's", "%"],
    "area.demand_factor": ["Patients, against the table's", "%"],
    emergency_share: ["Patients who need only an emergency bed", "%"],
    intensive_share: ["Patients who need intensive care", "%"],
    ward_share: ["Patients who go from emergency to the ward", "%"],
    emergency_hours: ["Mean stay in an emergency bed", "hours"],
    intensive_days: ["Mean stay in intensive care", "days"],
    ward_days: ["Mean stay on the ward", "days"],
    recovery_days: ["Mean stay on the ward after intensive care", "days"],
    replay: ["Calls replayed at their recorded times"],
  },
  "Allowing for chance": {
    "validation.resamples": ["Resamples of the patients"],
    "validation.demand": ["Table of another period's patients"],
    "validation.days": ["Period that those patients cover", "days"],
    "solve.smoothing": ["Search on a smoothed map of patients"],
    "robust.criterion": ["Aim of one plan for all assumptions"],
  },
  Travel: {
    "travel.detour": ["Road distance over straight distance"],
    "travel.ground_kmh": ["Ambulance speed", "km/h"],
    "travel.air_kmh": ["Helicopter speed", "km/h"],
    "travel.ground_minutes": ["File of drive times"],
    "travel.osm": ["Map of roads"],
    "travel.road_kmh": ["Speeds on each class of road, in km/h"],
    "travel.trust_matrix": ["Take drive times that do not fit the positions"],
    "travel.max_snap_m": ["Furthest from a road that a point may be", "metres"],
    "travel.hospital_minutes": ["File of drives between hospitals"],
    "travel.ground_factor": ["Factor on every drive"],
    "travel.fit": ["Drives fitted to the recorded ones"],
    "travel.ground_units": ["Unit of a file of drive times"],
    ground_overhead_min: ["Time added to a drive", "minutes"],
    air_overhead_min: ["Time added to a flight", "minutes"],
    turnaround_min: ["Time to ready a helicopter again", "minutes"],
    scene_min: ["Time at the scene", "minutes"],
    response_min: ["Time for an ambulance to arrive", "minutes"],
    launch_min: ["Time for a helicopter to launch", "minutes"],
    ambulance_file: ["Table of ambulance depots"],
    chute_min: ["Time for an ambulance to leave its depot", "minutes"],
    flight_margin: ["Least gain in the chance of being on time for a flight", "%"],
    ground_sigma: ["Spread of ambulance times"],
    launch_sigma: ["Spread of launch times"],
    ground_transfer_km: ["Longest transfer by road", "km"],
    air_transfer_km: ["Longest transfer by air", "km"],
    base_transfer_km: ["Furthest base that may fly a transfer", "km"],
    always_wait: ["A flown patient always waits for the quickest base"],
    chain_flights: ["A helicopter flies straight on to a waiting patient"],
    diversion: ["Where a patient may go from a full centre"],
    air_hold_min: ["Time that helicopters are grounded", "minutes"],
    busy_min: ["Time that a pick-up keeps a helicopter", "minutes"],
  },
  "The tornado": {
    tornado: ["Tornado"],
    scenarios: ["Scenarios planned on"],
    scenario_file: ["File of scenarios"],
    fresh_scenarios: ["Fresh scenarios to judge the plan"],
    fresh_file: ["File of fresh scenarios"],
    track_lat: ["Latitude of the track's start", "degrees"],
    track_lon: ["Longitude of the track's start", "degrees"],
    track_bearing: ["Bearing of the track", "degrees"],
    track_length_km: ["Length of the track", "km"],
    track_width_km: ["Width of the track", "km"],
    mean_injuries: ["Mean number injured"],
    dispersion: ["Steadiness of the number injured"],
    severe_share: ["Injuries that are severe", "%"],
    first_call_min: ["Time from the tornado to the first call", "minutes"],
    last_call_min: ["Time from the tornado to the last call", "minutes"],
  },
  "The computation": {
    method: ["Method"],
    seed: ["Random draw"],
    replications: ["Repeats of the simulation"],
    warmup_days: ["Time simulated before counting", "days"],
    simulated_days: ["Time counted in each repeat", "days"],
    compare_today: ["Today's network simulated too"],
    "solve.max_rounds": ["Most rounds of search"],
    "solve.particles": ["Plans searched side by side"],
    "solve.evaluator": ["Scoring during the search"],
    "solve.restarts": ["Random starts in a round"],
    "solve.bound": ["A bound proved after the search"],
    "solve.gap": ["Distance from the best at which a proof stops", "%"],
    "solve.max_nodes": ["Most branches of a proof"],
    "stages.max_solves": ["Most solves for a plan in stages"],
    "solve.time_limit_s": ["Time limit for a run", "seconds"],
    "solve.subproblems": ["Parts that a proof is split into"],
    "solve.max_routes": ["Most routes before patients are grouped"],
    "travel.matrices": ["Travel times kept"],
    "travel.cache": ["File of stored travel times"],
  },
};
const KEY_WORDS = new Map(Object.values(KEY_GROUPS).flatMap((group) => Object.entries(group)));

/** The values that are a job's own terms. @type {Record<string, Record<string, string>>} */
const VALUE_WORDS = {
  model: {
    mistriage: "Under- and over-triage",
    nested: "Major and intermediate centres, by region",
    coverage: "Cover by ground and air",
    congestion: "Busy helicopters and full centres",
    transfer: "Transfers between centres",
    surge: "Response to a tornado",
    simulation: "Simulation, call by call",
  },
  method: {
    evaluate: "Scoring a given network",
    calibrate: "Fitting to observed triage",
    impact: "Scoring each single change",
    exact: "Search with proof",
    lns: "Large neighbourhood search",
    bpso: "Large neighbourhood search",
    "bpso-published": "Swarm search, as published",
    "three-phase": "Three phases, as published",
    concentration: "Exchanges, then the best of their sites",
    interchange: "Exchanges from many starts",
    switching: "Exchanges from many starts",
    "switching-published": "Switching, as published",
    sqrt: "Proof by square-root bounds",
    sqe: "Proof by shifting envelopes",
    "sqe-published": "Proof by shifting envelopes, as published",
    gbd: "Proof by generalised Benders cuts",
    mccormick: "Proof by McCormick envelopes",
    "no-congestion": "Planning as if no one waited",
    decoupled: "Centres first, then helicopters",
    benders: "Proof, scenario by scenario",
    extensive: "Proof, all scenarios at once",
  },
  volume_rule: { all: "in full", "no-worse": "no worse than today" },
  equity: { counts: "by its count of under-triage", rates: "by its rate of under-triage" },
  diversion: { anywhere: "to any centre", "in-reach": "to a centre in reach", never: "nowhere" },
  "robust.criterion": { regret: "least regret at worst", mean: "best score on average" },
  "solve.evaluator": { tuned: "fast", plain: "by the reference" },
  "travel.matrices": { auto: "as size demands", dense: "to every hospital", near: "to near hospitals" },
};

/** Metrics in words, where the terminal has no heading for them or too short a one. @type {Record<string, string>} */
const METRIC_WORDS = {
  fitted_access_min: "Fitted minutes allowed to reach a centre",
  fitted_bypass_min: "Fitted minutes a centre must save to draw a milder case",
  fitted_attraction_weight: "Fitted weight on a centre's appeal",
  worst_region: "Under-triaged in the worst region",
  intermediate_centers: "Intermediate centres",
  ground_share: "Covered by ground",
  air_share: "Covered by air",
  depots: "Helicopter bases",
  direct_share: "Taken straight to a major centre",
  moved: "Upgrades and helicopter moves",
  ground_direct_share: "Direct by ground",
  air_direct_share: "Direct by air",
  ground_transfer_share: "Transferred by ground",
  air_transfer_share: "Transferred by air",
};

/** @param {number} value @returns {string} */
function amount(value) {
  return d3.format(Math.abs(value) >= 1000 ? ",.0f" : ",.4~r")(value);
}

/** @param {number} share @returns {string} */
function percent(share) {
  return d3.format(Math.abs(share) < 0.001 || share > 0.999 ? ".2~%" : ".1%")(share);
}

/** A chance, or a share of resamples, to a whole point. Only none and all are shown as such. @param {number} share @returns {string} */
function chance(share) {
  return d3.format(".0%")(share > 0 && share < 1 ? Math.min(0.99, Math.max(0.01, share)) : share);
}

/** A score. A share near either end gets a further digit, since plans differ by little there. @param {Run} run @param {number | null | undefined} value @returns {string} */
function score(run, value) {
  if (value == null) return "";
  if (!DATA.models[run.model].measure.is_share) return amount(value);
  return d3.format(value === 0 || value === 1 ? ".0%" : Math.abs(value) < 0.1 || value > 0.99 ? ".2%" : ".1%")(value);
}

/** A difference between two scores. @param {Run} run @param {number} value @returns {string} */
function difference(run, value) {
  return DATA.models[run.model].measure.is_share ? `${d3.format(".3~r")(100 * value)} points` : amount(value);
}

/** @param {number} count @param {string} noun @returns {string} */
function counted(count, noun) {
  return `${d3.format(",")(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string} text @returns {string} */
function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {string} text @param {number} most @returns {string} */
function shortened(text, most) {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

/** Some text in one line, or else two, of at most so many letters. @param {string} text @param {number} most @returns {string[]} */
function folded(text, most) {
  const at = text.length > most ? text.lastIndexOf(" ", most) : -1;
  return at > 0 ? [text.slice(0, at), shortened(text.slice(at + 1), most)] : [shortened(text, most)];
}

/** Patients, to the nearest one unless they are few. @param {number} count @returns {string} */
function patients(count) {
  return d3.format(Math.abs(count) >= 10 ? ",.0f" : ".2~r")(count);
}

/** @param {number} value @param {(value: number) => string} format @returns {string} */
function signed(value, format) {
  return `${value > 0 ? "+" : value < 0 ? "−" : ""}${format(Math.abs(value))}`;
}

/** A cost, which is in whatever unit the job uses. @param {number} value @returns {string} */
function money(value) {
  const format = new Intl.NumberFormat("en-US", {
    notation: "compact",
    compactDisplay: "long",
    maximumSignificantDigits: 4,
  });
  return Math.abs(value) >= 1e6 ? format.format(value) : amount(value);
}

/** @param {string[]} items @returns {string} */
function listed(items) {
  return new Intl.ListFormat("en-GB").format(items);
}

/** The sentences that apply, as a paragraph. @param {(string | false | null | undefined)[]} said @returns {string} */
function sentences(said) {
  return said.filter(Boolean).join(" ");
}

/** The time that the table of patients covers. @param {Run} run @returns {string} */
function period(run) {
  const days = setting(run, "area.days");
  if (typeof days !== "number") return "over the period of the table";
  return days >= 365 && days <= 366 ? "a year" : `in ${counted(days, "day")}`;
}

/** The time that a site's load is for. @param {Run} run @returns {string} */
function loadPeriod(run) {
  const { unit } = DATA.models[run.model].measure;
  return unit === "over the period of the table" ? period(run) : unit;
}

/** The drive within which a patient has timely access. @param {Run} run @returns {string} */
function timely(run) {
  return run.metrics.timely_min === undefined ? "the time allowed" : counted(run.metrics.timely_min, "minute");
}

/** @param {Place} site @param {number} count @returns {string} */
function role(site, count) {
  return site.is_base ? counted(count, "helicopter") : KINDS[count];
}

/** What a site is today. @param {Place} site @returns {string} */
function standing(site) {
  return site.level === null ? capital(role(site, site.before)) : LEVELS[site.level];
}

/** @param {Place} site @returns {string} */
function whereabouts(site) {
  return [site.city, site.is_outside && "beyond the border"].filter(Boolean).join(", ");
}

/** @param {Place} site @returns {string} */
function fullName(site) {
  return whereabouts(site) ? `${site.name} (${whereabouts(site)})` : site.name;
}

/** A key in words. One that is not known is spelt out, with the unit that its ending names. @param {string} key @returns {string} */
function keyWords(key) {
  const spelt = key
    .replace(/(^|\.)max_/, "$1most_")
    .replace(/(^|\.)min_/, "$1least_")
    .replace(/_min$/, " (minutes)")
    .replace(/_km$/, " (km)")
    .replaceAll(".", ": ")
    .replaceAll("_", " ");
  return KEY_WORDS.get(key)?.[0] ?? capital(spelt);
}

/** A key's words within a sentence. @param {string} key @returns {string} */
function keyPhrase(key) {
  return keyWords(key).replace(/^./, (first) => first.toLowerCase());
}

/** A message, with each key that it quotes put in words. @param {string} text @returns {(Node | string)[]} */
function worded(text) {
  return text.split(/(`[a-z_.]+(?: = [\w.]+)?`)/).flatMap((piece, at) => {
    if (at % 2 === 0) return [piece];
    const code = make("code", {}, piece.slice(1, -1));
    const [key, value] = piece.slice(1, -1).split(" = ");
    return KEY_WORDS.has(key) && !value ? [`“${keyPhrase(key)}” (`, code, ")"] : [code];
  });
}

/** @param {string} key @returns {string} */
function keyAxis(key) {
  const unit = KEY_WORDS.get(key)?.[1];
  return keyWords(key) + (unit && unit !== "%" ? ` (${unit})` : "");
}

/** A value without its unit, as an axis shows it. @param {string} key @param {Setting | undefined} value @returns {string} */
function tickWords(key, value) {
  if (value == null) return /^(solve\.)?max_|^(budget|centers|depots|helicopters)$/.test(key) ? "no limit" : "not set";
  if (typeof value !== "number") return shown(value);
  if (KEY_WORDS.get(key)?.[1] === "%") return d3.format(".6~%")(value);
  return ["seed", "tornado", "plan.run"].includes(key) ? String(value) : d3.format(",.12~r")(value);
}

/** A run's value of a key. @param {Run} run @param {string} key @param {Setting | undefined} value @returns {string} */
function valueWords(run, key, value = setting(run, key)) {
  if (Array.isArray(value)) return value.map((item) => valueWords(run, key, item)).join(", ") || "none";
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (typeof value === "object" && value !== null)
    return (
      Object.entries(value)
        .map(([name, item]) => `${valueWords(run, key, name)}: ${shown(item)}`)
        .join(", ") || "none"
    );
  if (key === "case" && run.role === "survey" && value === "impact") return "impact of each single change";
  if (typeof value === "string") {
    if (["keep", "forbid", "plan.major", "plan.intermediate", "plan.helicopters"].includes(key))
      return siteName(run, key, value);
    return Object.hasOwn(VALUE_WORDS[key] ?? {}, value) ? VALUE_WORDS[key][value] : value;
  }
  if (key === "keep_levels" && value) return LEVELS[value] ?? shown(value);
  const unit = KEY_WORDS.get(key)?.[1];
  if (value == null || !unit || unit === "%") return tickWords(key, value);
  return `${tickWords(key, value)} ${value === 1 ? unit.replace(/s$/, "") : unit}`;
}

/** The name of the site that a key gives by its id. @param {Run} run @param {string} key @param {string} id @returns {string} */
function siteName(run, key, id) {
  const { hospitals, bases } = DATA.areas[run.area];
  const among = (/** @type {Site[]} */ sites, /** @type {string} */ kind) =>
    sites.find((site) => site[0] === id || `${kind}:${site[0]}` === id)?.[1];
  return (key !== "plan.helicopters" && among(hospitals, "hospital")) || among(bases, "base") || id;
}

/** @param {Run} run @param {string[]} keys @returns {string} */
function describe(run, keys) {
  return keys
    .map((key) => (key === "case" ? `“${setting(run, key) ?? ""}”` : `${keyPhrase(key)}: ${valueWords(run, key)}`))
    .join("; ");
}

/** @param {Run} run @returns {string} */
function statusWords(run) {
  if (run.status === "infeasible") return run.has_plan ? "Breaks limits" : "No plan is possible";
  if (run.status === "no_plan") return "No plan was found";
  return isGiven(run) ? "Scored" : run.status === "optimal" ? "Proved best" : "Best found";
}
