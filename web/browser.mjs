// Tests every model's report in headless Chromium.
// Usage: node web/browser.mjs GOLDENHOUR [FOLDER FOR SCREENSHOTS]. CHROMIUM names the browser, if it is not on the PATH.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [binary, shots] = process.argv.slice(2).map((path) => resolve(path));
const cwd = fs.mkdtempSync(join(tmpdir(), "goldenhour-"));
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
after(async () => {
  await browser.close();
  fs.rmSync(cwd, { recursive: true });
});

const goldenhour = (...args) => execFileSync(binary, ["--quiet", ...args], { cwd, stdio: "pipe" });
const write = (name, text) => fs.writeFileSync(join(cwd, name), text);

function solve(example, ...settings) {
  goldenhour("example", example);
  goldenhour("run", `${example}/job.toml`, "--out", `${example}/out`, ...settings.flatMap((one) => ["--set", one]));
  return `${example}/out`;
}

/** Opens a folder's report, reads it with `read`, and checks that it asked for nothing and logged nothing. */
async function open(out, read, viewport = { width: 1280, height: 900 }) {
  const page = await browser.newPage({ viewport });
  const [url, faults] = [pathToFileURL(join(cwd, out, "report.html")).href, []];
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on(
    "request",
    (request) => request.url() === url || /^(data|blob):/.test(request.url()) || faults.push(request.url()),
  );
  await page.goto(url);
  assert.deepEqual(faults, []);
  await read(page);
  assert.deepEqual(faults, []);
  assert.doesNotMatch(await page.innerText("main"), /NaN|undefined|\bnull\b/);
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
  await page.close();
}

async function pick(page, run, name) {
  await page.evaluate((run) => (location.hash = `run=${run}`), run);
  await page.waitForSelector(`body[data-run="${run}"]`);
  if (shots) await page.screenshot({ path: join(shots, `${name}.png`), fullPage: true });
}

const results = (out) => JSON.parse(fs.readFileSync(join(cwd, out, "results.json"))).runs;
const texts = (page, selector) => page.locator(selector).allTextContents();
const number = (text) => parseFloat(text.replace("−", "-").replaceAll(",", ""));
const titles = async (page) => (await page.locator("figure h3").allInnerTexts()).join("\n");

/** Checks that no control, heading, axis, caption or assumption speaks in a job's keys. */
async function assertWords(page) {
  const said = await texts(page, "#picker, #contents, h2, h3, th, figcaption, svg text, .aside, #runs td, dd");
  for (const text of said)
    assert.doesNotMatch(text, /[a-z]_[a-z]|\b(solve|travel|area|plan)\.[a-z]|\b(bpso|mistriage|infeasible)\b/);
  const unworded = await page.evaluate(() =>
    [...document.querySelectorAll("dt code")].map((code) => code.textContent).filter((key) => !KEY_WORDS.has(key)),
  );
  assert.deepEqual(unworded, []);
}

const ODD = `<img src=x onerror=alert(1)> & <b>Sons</b>`;

/**
 * Solves a job on towns that lie 111 km apart, so that each is served only by its own hospital. Opening those of
 * the second to the fifth serves 40, 30, 12 and 11 more of 200 patients. The last town's centre is beyond the border.
 */
function solveTowns(name, job) {
  const towns = [
    ["Capital General", "Capital", 1, 600, 87],
    [ODD, "<b>Ayr</b>", 3, 300, 40],
    ["Bray Memorial", "Bray", 0, 200, 30],
    ["Cobh Regional", "Cobh", 0, 180, 12],
    ["Deal County", "Deal", 4, 160, 11],
    ["Border Medical", "Over", 2, 500, 20],
  ];
  const hospitals = towns.map(
    ([hospital, city, level, beds], at) => `H${at},${hospital},${city},${40 + at},-100,${level},${beds},${at === 5}\n`,
  );
  const demand = towns.flatMap((town, at) =>
    Array.from({ length: town[4] }, (_, row) => `p${at}-${row},${40.01 + at},-100.01\n`),
  );
  fs.mkdirSync(join(cwd, name));
  write(
    `${name}/hospitals.csv`,
    `id,name,city,lat,lon,level,licensed_beds,outside\n${hospitals.join("")}H6,Far Away,Far,60,-100,1,900,true\nH7,Clinic,Capital,40,-100.5,0,10,false\n`,
  );
  write(`${name}/demand.csv`, `id,lat,lon\n${demand.join("")}`);
  write(
    `${name}/job.toml`,
    `model = "mistriage"\nmethod = "exact"\narea.dir = "."\n[params]\naccess_min = 30\nunder_weight = 1.0\n${job}`,
  );
  goldenhour("run", `${name}/job.toml`, "--out", `${name}/out`);
  return `${name}/out`;
}

test("every model's page gives the answer, and maps today beside the plan", async () => {
  const out = solve("every-model");
  const runs = results(out);
  await open(out, async (page) => {
    for (const { run, model, plan, metrics } of runs) {
      await pick(page, run, model);
      assert.match(await page.innerText("#score"), /today\. That is (better|worse) by/);
      assert.match(
        await page.innerText("#advice h2"),
        run ? /^The given plan: make \d hosp/ : /^Recommendation: make \d hosp/,
      );
      assert.equal(await page.locator(".map.over").count(), Number(["mistriage", "nested"].includes(model)));
      const warnings = await page.innerText("#warnings");
      assert.match(warnings, /far smaller[^]*Level I centre/);
      if (model === "mistriage") assert.match(warnings, /no limit.*“largest share of severe patients flown”/);
      await assertWords(page);
      for (const side of ["today", "plan"])
        assert.ok((await page.locator(`.map.${side} .cell`).count()) > 0, `${model} ${side}`);
      assert.equal(await page.locator(".plan [data-name=Tornado][d^=M]").count(), Number(model === "surge"));
      assert.match(await page.locator(".plan .scale").textContent(), /\d+ km/);
      await page.focus(".map.plan");
      await page.keyboard.press("ArrowRight");
      assert.match(await page.innerText("#tip"), /Synthetic .*: .*\(today: /);
      assert.match(await page.innerText("#sites"), new RegExp(metrics.by_center[plan.major[0]].name));
    }
    assert.equal(await page.locator("#runs tbody tr").count(), 7);
    assert.match(await page.innerText("#notes"), /synthetic/);
    assert.doesNotMatch(await page.innerText("#notes"), /straight-line/);
    assert.match(await page.innerText("#warnings"), /straight-line/);
    assert.match(await titles(page), /How far chance could move it/);
  });
  await open(out, (page) => pick(page, 0, "phone"), { width: 375, height: 700 });
});

test("a sweep has its charts, a picker, and SVG to save", async () => {
  await open(solve("thresholds", "solve.max_rounds=1", "solve.particles=2"), async (page) => {
    await pick(page, 1, "sweep");
    assert.match(
      await titles(page),
      /Regions compared[^]*Time allowed to reach a centre: how much[^]*a centre, against time a[^]*How often each site/,
    );
    await assertWords(page);
    assert.deepEqual(await texts(page, "#key0 option"), ["15 minutes", "30 minutes", "45 minutes"]);
    await page.selectOption("#key0", { index: 1 });
    await page.waitForSelector('body:not([data-run="1"])');
    const scale = await page.locator(".plan .scale").textContent();
    await page.getByLabel("Zoom in").first().click();
    assert.notEqual(await page.locator(".plan .scale").textContent(), scale);
    for (const button of await page.locator(".save").all()) {
      const [download] = await Promise.all([page.waitForEvent("download"), button.press("Enter")]);
      assert.match(
        fs.readFileSync(await download.path(), "utf8"),
        /^<svg [^>]*xmlns=[^]*<desc>.*synthetic[^]*<\/svg>$/,
      );
      await page.waitForTimeout(120);
    }
    if (shots) await page.pdf({ path: join(shots, "sweep.pdf") });
  });
});

test("fronts and bounds are drawn", async () => {
  await open(solve("transfer-fronts", "sweep.direct_share=[0.0, 0.9, 1.0]", "solve.max_rounds=4"), async (page) => {
    await pick(page, 5, "fronts");
    assert.match(await titles(page), /Pareto front[^]*The bounds closing/);
    assert.match(await page.innerText("#answer"), /It is proved that no plan scores better/);
    await assertWords(page);
  });
});

test("names stay text, and a page says what it lacks", async () => {
  const name = `=</script><img src=x onerror=alert(1)> "O'Hara" /*SCRIPTS*/ $& {}`;
  fs.mkdirSync(join(cwd, "odd"));
  write("odd/hospitals.csv", `id,name,lat,lon,level\nA,"${name.replaceAll('"', '""')}",52,179.9,0\nB,,52.4,-179.6,1\n`);
  write("odd/demand.csv", "id,lat,lon\np,52.01234,179.85432\n");
  write(
    "odd/job.toml",
    `# <b>Title</b>\nmodel = "mistriage"\narea.dir = "."\n[params]\naccess_min = 9\n[sweep]\nmax_centers = [1, 0, 2, 3]`,
  );
  goldenhour("run", "odd/job.toml", "--out", "odd/out", "--shard", "0/4");
  goldenhour("run", "odd/job.toml", "--out", "odd/out", "--shard", "1/4");
  for (const gap of [/no outlines/, /no atlas\.json/]) {
    await open("odd/out", async (page) => {
      assert.equal(await page.innerText("h1"), "<b>Title</b>");
      assert.match(
        await page.innerText("#advice h2"),
        /^Recommendation: make 1 hospital into a major centre and withdraw/,
      );
      assert.equal(await page.innerText("#changes strong"), name);
      await page.locator(".plan .site").last().hover();
      assert.ok(
        (await page.innerText("#tip")).startsWith(`${name}: major centre (today: not a centre); 1 severe patients`),
      );
      assert.equal(await page.locator("img, b, .cell").count(), 0);
      assert.match(await page.innerText("#gaps"), /Only 2 of 4 runs[^]*No plan came of 1 run/);
      assert.match(await page.innerText("#gaps"), gap);
      await pick(page, 1, "no-plan");
      assert.match(await page.innerText("#answer"), /None is possible: .*max_centers is 0/);
    });
    fs.rmSync(join(cwd, "odd/out/atlas.json"), { force: true });
    goldenhour("report", "odd/out");
  }
  fs.rmSync(join(cwd, "odd/out/results.json"));
  goldenhour("report", "odd/out");
  await open("odd/out", async (page) => assert.match(await page.innerText("#gaps"), /Only 0 of 4 runs/));
});

test("the first job opens on a recommendation, with its steps, its maps and its regions", async () => {
  const out = solve("openings");
  const runs = results(out);
  await open(out, async (page) => {
    const { plan, metrics, run } = runs[await page.getAttribute("body", "data-run")];
    const opened = plan.major.filter((id) => !runs[0].plan.major.includes(id));
    assert.match(await page.innerText("#advice h2"), new RegExp(`^Recommendation: make ${opened.length} hospital`));
    assert.match(await page.innerText("#why"), new RegExp(`(flattens after|not flattened by) ${run} opening`));
    assert.deepEqual(
      (await texts(page, "#changes strong")).sort(),
      opened.map((id) => metrics.by_center[id].name).sort(),
    );
    assert.equal(await page.locator(".plan .label").count(), opened.length);
    assert.match(await page.innerText("#who"), new RegExp(`${metrics.gained} severe patients a year[^]*No one loses`));
    assert.equal(await page.locator(".ladder tbody tr").count(), 5);
    assert.match(
      await titles(page),
      /each further opening[^]*better and worse off[^]*Over-triage in the plan[^]*Within a drive/,
    );
    assert.doesNotMatch(await titles(page), /each one compared|How often each site/);
    for (const map of ["shift", "over"]) assert.ok((await page.locator(`.map.${map} .cell`).count()) > 0, map);
    const shares = [15, 30, 45, 60].flatMap((minutes) =>
      ["today_", ""].map((side) => metrics[`${side}within_${minutes}_share`]),
    );
    const bars = await texts(page, "#access figure:first-child [aria-label=text] text");
    assert.equal(bars.length, 8);
    bars.forEach((bar, at) => assert.ok(Math.abs(number(bar) - 100 * shares[at]) < 0.051, bar));
    assert.match(await page.innerText("#gap"), new RegExp(`is ${(100 * metrics.region_gap).toFixed(1)} points`));
    assert.match(await page.innerText("#regions table"), /Major centres[^]*Within 60 minutes[^]*today \d/);
    await assertWords(page);

    await page.click("#contents >> text=What if one hospital changed?");
    assert.ok(Math.abs((await page.locator("#impact-section").boundingBox()).y) < 2);
    assert.equal(await page.evaluate(() => location.hash), "");
    await pick(page, 0, "today");
    assert.equal(await page.innerText("#advice h2"), "Today's network");
    assert.equal(await page.locator("#why, #who, .map.shift").count(), 0);
    assert.equal(await page.locator(".ladder, #singles").count(), 2);
    await pick(page, 6, "impact");
    assert.equal(await page.locator("#answer + #impact-section").count(), 1);
    await assertWords(page);
  });
  await open(out, (page) => pick(page, 3, "openings-phone"), { width: 375, height: 700 });
});

test("a sweep of openings flattens by the stated rule, and leaves out what is beyond the border", async () => {
  await open(solveTowns("ladder", "max_closings = 0\n[sweep]\nmax_openings = [4, 3, 2, 1]"), async (page) => {
    assert.equal(await page.getAttribute("body", "data-run"), "2");
    assert.match(await page.innerText("#why"), /flattens after 2 openings: no further opening gains a third/);
    assert.match(await page.textContent("#steps figure"), /Flattens here/);
    assert.deepEqual(await texts(page, "#changes tbody td"), [
      ...["Bray Memorial", "Bray", "200", "Not a centre", "42"],
      ...[ODD, "<b>Ayr</b>", "300", "Level III", "40"],
    ]);
    assert.match(
      await page.innerText("#advice"),
      /leaves 3 major centres, against 1 today.* 2 major centres beyond the border/,
    );
    assert.match(await page.innerText("#who"), /70 severe patients a year \(35.0%\) are brought within 30 minutes/);
    assert.deepEqual(await texts(page, ".ladder td:nth-child(3)"), ["+20.00", "+15.00", "+6.00", "+5.50"]);
    assert.equal((await texts(page, ".ladder td:nth-child(2)"))[2], "Opens Cobh Regional (Cobh)");
    assert.deepEqual((await texts(page, ".plan .label")).sort(), ["<b>Ayr</b>", "Bray"]);
    assert.match(await page.textContent(".map.plan"), /Major centre beyond the border/);
    assert.ok(number(await page.textContent(".plan .scale")) <= 100, "the far centre widens the map");
    assert.doesNotMatch(await titles(page), /how much it matters|How often each site/);
    assert.equal(await page.locator("img, b").count(), 0);
    assert.deepEqual(await page.evaluate(() => ["max_wait_min", "solve.new_thing"].map(keyWords)), [
      "Most wait (minutes)",
      "Solve: new thing",
    ]);
  });
  await open(solveTowns("rising", "max_closings = 0\n[sweep]\nmax_openings = [1, 2]"), async (page) => {
    assert.equal(await page.getAttribute("body", "data-run"), "1");
    assert.match(await page.innerText("#steps figcaption"), /has not flattened by 2 openings/);
    assert.doesNotMatch(await page.textContent("#steps figure"), /Flattens here/);
  });
});

test("a sweep of budgets shows the gain for the money spent", async () => {
  const job = "max_closings = 0\ncost_major = 5e6\ncost_intermediate = 0\n[sweep]\nbudget = [0, 6e6, 11e6, 12e6, 16e6]";
  await open(solveTowns("budget", job), async (page) => {
    assert.equal(await page.getAttribute("body", "data-run"), "2");
    assert.match(await page.innerText("#steps figcaption"), /flattens after a budget of 11 million/);
    assert.match(await page.innerText("#advice"), /It adds 10 million a year/);
    assert.deepEqual(
      (await texts(page, ".ladder small")).map((text) => number(text.slice(7))),
      [0, 5, 10, 10, 15],
    );
    assert.equal((await texts(page, ".ladder td:nth-child(2)"))[3], "Nothing more");
    await assertWords(page);
    await pick(page, 0, "no-budget");
    assert.match(
      await page.innerText("#advice"),
      /change nothing\s+No change that the rules and the budget allow gains/,
    );
  });
});

test("a plan that changes nothing says that no hospital qualifies", async () => {
  await open(solveTowns("small", "max_closings = 0\nmin_beds = 400\n[sweep]\nmax_openings = [1, 2]"), async (page) => {
    assert.match(await page.innerText("#advice"), /No change to recommend[^]*400[^]*300/);
    assert.equal(await page.locator("#steps figure, #why, img, b").count(), 0);
  });
});

test("the single changes sort, and a picked one shows what its neighbours lose", async () => {
  const job = `min_beds = 150\n[[case]]\nname = "one"\nmax_openings = 1\nmax_closings = 0\n[[case]]\nname = "each"\nmethod = "impact"`;
  await open(solveTowns("singles", job), async (page) => {
    const names = () => texts(page, "#singles td button");
    const sorted = async () => [
      await page.innerText("th[aria-sort]"),
      await page.getAttribute("th[aria-sort]", "aria-sort"),
    ];
    assert.deepEqual(await names(), [ODD, "Bray Memorial", "Cobh Regional", "Deal County", "Capital General"]);
    assert.deepEqual(await sorted(), ["Gain, in points", "descending"]);
    const beds = page.getByRole("button", { name: "Beds" });
    await beds.press("Enter");
    assert.equal((await names())[0], "Capital General");
    await page.keyboard.press("Space");
    assert.deepEqual(await sorted(), ["Beds", "ascending"]);
    assert.deepEqual(await names(), ["Deal County", "Cobh Regional", "Bray Memorial", ODD, "Capital General"]);

    await page.getByRole("button", { name: "Bray Memorial" }).press("Enter");
    assert.deepEqual(await texts(page, "#singles [aria-pressed=true]"), ["Bray Memorial"]);
    assert.match(
      await page.innerText("#neighbours"),
      /If Bray Memorial \(Bray\) became a major centre\s+It would see 82 /,
    );
    assert.deepEqual(await texts(page, "#neighbours td"), [
      ...["Capital General Capital", "157", "−70", "−45%"],
      ...["Border Medical Over, beyond the border", "43", "−12", "−28%"],
    ]);
    assert.deepEqual(await texts(page, ".single .label"), ["Bray", "Capital: −70 (−45%)", "Over: −12 (−28%)"]);

    await page.selectOption("#sort", "closings");
    await page.click("#singles td:nth-child(2)");
    assert.match(
      await page.innerText("#neighbours"),
      /lost its designation[^]*87 severe patients.* no longer[^]*\+157/,
    );
    await page.selectOption("#sort", "");
    await page.fill("#find", "ayr");
    assert.deepEqual(await names(), [ODD]);
    await page.click("#singles td button");
    await pick(page, 1, "singles");
    assert.ok((await page.innerText("#neighbours h3")).includes(ODD));
    assert.doesNotMatch(await page.innerText("#answer"), /Recommendation/);
    assert.equal(await page.locator("img, b").count(), 0);
  });
});

test("many changes fold away, and the results of an earlier release still show", async () => {
  const out = solve("design", "solve.max_rounds=1", "solve.particles=2");
  await open(out, async (page) => {
    assert.equal(await page.locator("#changes tbody tr:visible").count(), 8);
    assert.match(await page.innerText("#changes"), /Becomes major[^]*Loses designation/);
    const all = Number((await page.innerText("#more")).match(/\d+/));
    await page.click("#more");
    assert.equal(await page.locator("#changes tbody tr:visible").count(), all);
    assert.match(await page.innerText("#who"), /[1-9]\d* \(.*\) are over 5 minutes further/);
    assert.match(await page.textContent(".map.shift"), /longer for most/);
  });
  const stored = (file) => join(cwd, out, file);
  const later = /^(profiles|warnings|over|faster|slower|gained|lost|(today_)?(within_.*|region_gap))$/;
  const html = fs.readFileSync(stored("report.html"), "utf8").replace(/(?<=id="data"[^>]*>)[^<]*/, (text) => {
    const [head, runs] = JSON.parse(text, (key, value) => (later.test(key) ? undefined : value));
    return JSON.stringify([head, runs.map(([run, detail]) => [run, detail.slice(0, 8)])]);
  });
  fs.writeFileSync(stored("report.html"), html);
  await open(out, async (page) => {
    assert.match(await page.innerText("#changes"), /Major centre\s+Loses designation/);
    assert.equal(await page.locator("#who, #regions, .map.shift, .map.over").count(), 0);
  });
});
