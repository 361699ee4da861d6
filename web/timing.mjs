// Times a report in headless Chromium: until it is first drawn, and to pick another run.
// Usage: node web/timing.mjs REPORT [SCREENSHOT]

import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";

const [report, path] = process.argv.slice(2);
const executablePath = process.env.CHROMIUM ?? execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const browser = await chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
const page = await browser.newPage({ viewport: { width: 1280, height: 1130 } });
page.on("pageerror", (error) => console.log(error.stack));

/** @param {() => Promise<unknown>} action @returns {Promise<string>} */
async function seconds(action) {
  const start = performance.now();
  await action();
  await page.evaluate(() => new Promise((painted) => requestAnimationFrame(() => setTimeout(painted))));
  return ((performance.now() - start) / 1000).toFixed(2);
}

const drawn = await seconds(() => page.goto(pathToFileURL(report).href));
if (path) await page.screenshot({ path });
const picked = await seconds(() => page.evaluate(() => document.getElementById("step1")?.click()));
console.log(`Drawn in ${drawn} s, and another run in ${picked} s.`);
await browser.close();
