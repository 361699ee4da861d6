// Puts the page together, for the run that the reader picks.

/** Rows in a table, at most. */
const MOST_ROWS = 200;

/** @param {string} id @param {HTMLElement[]} children */
function fill(id, children) {
  part(id).replaceChildren(...children);
  const section = part(id).closest("section");
  if (section) section.hidden = !children.length;
}

/** What the page lacks, and why. @param {Run | undefined} run @returns {string[]} */
function gaps(run) {
  const { total_runs, finished_runs, runs } = DATA;
  const planless = runs.filter((other) => !other.has_plan).length;
  const said = [
    finished_runs < total_runs &&
      `Only ${finished_runs} of ${counted(total_runs, "run")} had finished. Run the same command to finish the rest.`,
    runs.length < finished_runs && `The page has room for the first ${runs.length} runs. All are in results.csv.`,
    planless > 0 && runs.length > 1 && `No plan came of ${counted(planless, "run")}.`,
  ];
  return [...said.filter((text) => text !== false), ...(run ? DATA.areas[run.area].missing : [])];
}

/** @param {Run} run @returns {HTMLElement[]} */
function picker(run) {
  if (DATA.runs.length < 2) return [];
  const at = DATA.runs.indexOf(run);
  const step = (/** @type {string} */ text, /** @type {number} */ by) =>
    make(
      "button",
      { id: `step${by}`, onclick: () => pick(DATA.runs[(at + by + DATA.runs.length) % DATA.runs.length]) },
      text,
    );
  const number = make("input", { id: "number", type: "number", min: "0", value: String(run.run) });
  number.onchange = () => pick(d3.least(DATA.runs, (other) => Math.abs(other.run - Number(number.value))) ?? run);
  const selects = KEYS.map((key, index) => {
    const values = [...new Set(DATA.runs.map((other) => shown(setting(other, key))))];
    const select = make(
      "select",
      { id: `key${index}` },
      ...values.map((value) =>
        make("option", { value, selected: value === shown(setting(run, key)) }, shortened(value, 40)),
      ),
    );
    const unlike = (/** @type {Run} */ other) =>
      KEYS.filter((each) => shown(setting(other, each)) !== shown(setting(run, each))).length;
    select.onchange = () =>
      pick(
        d3.least(
          DATA.runs.filter((other) => shown(setting(other, key)) === select.value),
          unlike,
        ) ?? run,
      );
    return make("label", {}, `${key} `, select);
  });
  return [...selects, make("label", {}, "run ", number), step("Previous", -1), step("Next", 1)];
}

/** @param {number} all @param {string} file @returns {HTMLElement[]} */
function remainder(all, file) {
  return all > MOST_ROWS
    ? [make("p", { className: "aside" }, `${MOST_ROWS} of ${amount(all)} rows are shown. All are in ${file}.`)]
    : [];
}

/** @param {Run} run @returns {HTMLElement[]} */
function siteTable(run) {
  const listed = markers(run).filter((site) => site.before !== site.after || site.is_base || site.after === 2);
  const sites = d3.sort(
    listed,
    (site) => -Math.sign(Math.abs(site.after - site.before)),
    (site) => site.is_base,
    (site) => -site.after,
    (site) => -(site.load ?? 0),
  );
  const load = (/** @type {number | null} */ value) => (value === null ? "" : amount(value));
  const rows = sites.slice(0, MOST_ROWS).map((site) => {
    const planned = site.before === site.after ? "the same" : make("strong", {}, role(site, site.after));
    return [site.name, role(site, site.before), planned, load(site.load_today), load(site.load)];
  });
  const unit = make(
    "p",
    { className: "aside" },
    `A load is a centre's severe patients, or a base's flights, ${DATA.models[run.model].measure.unit}. Loads are exact, however small.`,
  );
  return run.has_plan && run.detail
    ? [
        table(["Site", "Today", "In the plan", "Load today", "Load in the plan"], rows),
        unit,
        ...remainder(sites.length, "plans.geojson"),
      ]
    : [];
}

/** @param {Run} run @returns {HTMLElement[]} */
function runTable(run) {
  if (DATA.runs.length < 2) return [];
  const isMixed = DATA.runs.some((other) => other.model !== run.model);
  const first = Math.floor(DATA.runs.indexOf(run) / MOST_ROWS) * MOST_ROWS;
  const rows = DATA.runs.slice(first, first + MOST_ROWS).map((other) => {
    const link = make(
      "a",
      { href: `#run=${other.run}`, ariaCurrent: String(other === run), onclick: () => scrollTo(0, 0) },
      `Run ${other.run}`,
    );
    const { measure, minimises } = DATA.models[other.model];
    const status = other.status === "infeasible" && other.has_plan ? "breaks limits" : other.status.replace("_", " ");
    const about = isMixed ? `${other.model}: ${measure.name} (${minimises ? "lower" : "higher"} is better)` : "";
    const scores = [other.metrics.today_objective, other.objective, other.bound].map((value) => score(other, value));
    return [link, ...KEYS.map((key) => shown(setting(other, key))), about, ...scores, status];
  });
  return [
    table(["Run", ...KEYS, "Measure", "Today", "Plan", "Bound", "Status"], rows),
    ...remainder(DATA.runs.length, "results.csv"),
  ];
}

/** @param {Run} run @returns {HTMLElement[]} */
function assumptions(run) {
  const fitted = Object.entries(run.metrics)
    .filter(([name]) => name.startsWith("fitted_"))
    .map(([name, value]) => [name.slice(7), `${amount(value ?? 0)}, fitted`]);
  const all = Object.entries({
    model: run.model,
    method: run.method,
    ...DATA.settings,
    ...run.params,
    ...Object.fromEntries(fitted),
  });
  const items = all
    .filter(([, value]) => value !== null)
    .map(([key, value]) => make("div", {}, make("dt", {}, key), make("dd", {}, shortened(shown(value), 200))));
  return [...DATA.notes.map((note) => make("p", {}, note)), make("dl", {}, ...items)];
}

/** @param {Run} run @returns {string} */
function mapCaption(run) {
  const { suppressed, cells } = DATA.areas[run.area];
  const shading = `Served means ${DATA.models[run.model].measure.served}. Cells with fewer than 11 severe patients on record are not shown${cells.length && suppressed ? `; they hold ${d3.format(".1~p")(suppressed)} of all` : ""}. `;
  return run.detail?.served ? shading : "";
}

/** @param {Run} run */
function show(run) {
  const focused = document.activeElement?.id;
  showTip("", null);
  fill("picker", picker(run));
  part("which").textContent = DATA.runs.length > 1 ? `Run ${run.run}: ${describe(run, KEYS)}` : "";
  fill(
    "gaps",
    gaps(run).map((text) => make("li", {}, text)),
  );
  fill("answer", answer(run));
  fill("maps", maps(run));
  part("shading").textContent = mapCaption(run);
  fill(
    "charts",
    [fronts, comparisons, intervals, sensitivities, heatMaps, regions, convergence].flatMap((chart) => chart(run)),
  );
  fill("robust", robustSites(run));
  // One plan under several models is best read as a table, so that comes first.
  if (DATA.runs.some((other) => other.model !== run.model)) part("answer").after(part("every"));
  fill("sites", siteTable(run));
  fill("runs", runTable(run));
  fill("assumptions", assumptions(run));
  if (focused) document.getElementById(focused)?.focus();
  document.body.dataset.run = String(run.run);
}

/** @param {Run} run */
function pick(run) {
  location.hash = `run=${run.run}`;
}

function draw() {
  const { runs } = DATA;
  const designed = runs
    .slice(0, MOST_ROWS)
    .find((run) => run.has_plan && markers(run).some((site) => site.before !== site.after));
  const run =
    runs.find((run) => location.hash === `#run=${run.run}`) ??
    designed ??
    runs.find((run) => run.has_plan) ??
    runs.at(0);
  if (run) return show(run);
  fill(
    "gaps",
    gaps(run).map((text) => make("li", {}, text)),
  );
  ["maps", "charts", "robust", "sites", "runs", "assumptions"].forEach((id) => fill(id, []));
}

document.title = part("title").textContent = DATA.title;
part("version").textContent = `Made by goldenhour ${DATA.version}, with D3 and Observable Plot.`;
fill(
  "notes",
  DATA.notes.map((note) => make("li", {}, note)),
);
draw();
addEventListener("hashchange", draw);
let drawnWidth = figureWidth();
addEventListener("resize", () => {
  if (Math.abs(figureWidth() - drawnWidth) > 40) [drawnWidth] = [figureWidth(), draw()];
});
