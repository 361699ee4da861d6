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

const titles = async (page) => (await page.locator("figure h3").allInnerTexts()).join("\n");

test("every model's page gives the answer, and maps today beside the plan", async () => {
  const out = solve("every-model");
  const { runs } = JSON.parse(fs.readFileSync(join(cwd, out, "results.json")));
  await open(out, async (page) => {
    for (const { run, model, plan, metrics } of runs) {
      await pick(page, run, model);
      assert.match(
        await page.innerText("#answer"),
        /today\. That is (better|worse) by[^]*Make \d hospitals into major/,
      );
      for (const side of ["today", "plan"])
        assert.ok((await page.locator(`.map.${side} .cell`).count()) > 0, `${model} ${side}`);
      assert.equal(await page.locator(".plan .track[d^=M]").count(), Number(model === "surge"));
      assert.match(await page.locator(".plan .scale").textContent(), /\d+ km/);
      await page.focus(".map.plan");
      await page.keyboard.press("ArrowRight");
      assert.match(await page.innerText("#tip"), /Synthetic .*: .*\(today: /);
      assert.match(await page.innerText("#sites"), new RegExp(metrics.by_center[plan.major[0]].name));
    }
    assert.equal(await page.locator("#runs tbody tr").count(), 7);
    assert.match(await page.innerText("#notes"), /synthetic[^]*estimated/);
    assert.match(await titles(page), /How far chance could move it/);
  });
  await open(out, (page) => pick(page, 0, "phone"), { width: 375, height: 700 });
});

test("a sweep has its charts, a picker, and SVG to save", async () => {
  await open(solve("thresholds", "solve.max_rounds=1", "solve.particles=2"), async (page) => {
    await pick(page, 1, "sweep");
    assert.match(
      await titles(page),
      /Sensitivity to access_min[^]*access_min against bypass_min[^]*Regions compared[^]*How often each site/,
    );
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
      assert.ok((await page.innerText("#answer")).includes(`Make 1 hospital into a major centre (${name}).`));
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
