// The data, and the wording and elements that every part uses. Users' text only ever goes in as text.

/** @type {[Omit<Data, "runs">, [Omit<Run, "detail">, PackedDetail | null][]]} */
const PACKED = JSON.parse(part("data").textContent ?? "");
/** @type {Data} */
const DATA = { ...PACKED[0], runs: PACKED[1].map(([run, detail]) => ({ ...run, detail: detail && unpack(detail) })) };
/** Okabe and Ito's colours, which are safe for colour blindness. */
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"];
const INK = "#1b1f24";
const GREY = "#6b7480";
const KINDS = ["not a centre", "intermediate centre", "major centre"];

/** @param {PackedDetail} detail @returns {Detail} */
function unpack([centres, bases, served, today, trace, broken, broken_count, delays]) {
  return { centres, bases, served, today, trace, broken, broken_count, delays };
}

/** @param {string} id @returns {HTMLElement} */
function part(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Partial<HTMLElementTagNameMap[Tag]>} properties @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string[]} header @param {(Node | string)[][]} rows @returns {HTMLElement} */
function table(header, rows) {
  const used = header.map((_, at) => at).filter((at) => rows.some((row) => row[at] !== ""));
  const head = make("tr", {}, ...used.map((at) => make("th", { scope: "col" }, header[at])));
  const body = rows.map((row) => make("tr", {}, ...used.map((at) => make("td", {}, row[at]))));
  const whole = make("table", {}, make("thead", {}, head), make("tbody", {}, ...body));
  return make("div", { className: "scroll", tabIndex: 0 }, whole);
}

/** @param {number} value @returns {string} */
function amount(value) {
  return d3.format(Math.abs(value) >= 1000 ? ",.0f" : ",.4~r")(value);
}

/** @param {number} share @returns {string} */
function percent(share) {
  return d3.format(Math.abs(share) < 0.1 || share > 0.99 ? ".2~%" : ".1%")(share);
}

/** @param {Run} run @param {number | null | undefined} value @returns {string} */
function score(run, value) {
  return value == null ? "" : DATA.models[run.model].measure.is_share ? percent(value) : amount(value);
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

/** @param {Setting | undefined} value @returns {string} */
function shown(value) {
  return value == null ? "none" : typeof value === "object" ? JSON.stringify(value) : String(value);
}

/** @param {Run} run @param {string} key @returns {Setting | undefined} */
function setting(run, key) {
  return key === "case" ? run.case : key in run.params ? run.params[key] : DATA.settings[key];
}

/** The keys that tell runs apart. */
const KEYS = ["case", ...DATA.swept].filter((key) =>
  DATA.runs.some((run) => shown(setting(run, key)) !== shown(setting(DATA.runs[0], key))),
);

/** The runs that differ from one only in some keys. @param {Run} run @param {string[]} free @returns {Run[]} */
function peers(run, free) {
  const held = KEYS.filter((key) => !free.includes(key));
  return DATA.runs.filter((other) => held.every((key) => shown(setting(other, key)) === shown(setting(run, key))));
}

/** @param {Run} run @param {string[]} keys @returns {string} */
function describe(run, keys) {
  return keys.map((key) => (key === "case" ? (run.case ?? "") : `${key} ${shown(setting(run, key))}`)).join(", ");
}

/** @param {Run} run @returns {boolean} */
function isGiven(run) {
  return ["evaluate", "calibrate"].includes(run.method);
}

/** The sites that are in use today or in a run's plan. @param {Run} run @returns {Marker[]} */
function markers(run) {
  const { hospitals, bases } = DATA.areas[run.area];
  const detail = run.has_plan ? run.detail : null;
  const loads = new Map(detail?.today?.loads);
  return [hospitals, bases].flatMap((sites, side) => {
    const chosen = new Map((side ? detail?.bases : detail?.centres)?.map((choice) => [choice[0], choice]));
    const all = sites.map(([, name, lon, lat, before], at) => ({
      name,
      at: /** @type {LonLat} */ ([lon, lat]),
      is_base: side === 1,
      before,
      after: detail ? (chosen.get(at)?.[1] ?? 0) : before,
      load: chosen.get(at)?.[2] ?? null,
      load_today: loads.get(side * hospitals.length + at) ?? null,
    }));
    // Some models leave helicopters out.
    const matters = !side || all.some((site) => site.load !== null || site.before !== site.after);
    return all.filter((site) => matters && (site.before > 0 || site.after > 0));
  });
}

/** @param {Marker} site @param {number} count @returns {string} */
function role(site, count) {
  return site.is_base ? counted(count, "helicopter") : KINDS[count];
}

/** @param {SVGSVGElement} svg @param {string} title @returns {HTMLElement} */
function saveButton(svg, title) {
  const save = () => {
    const copy = /** @type {SVGSVGElement} */ (svg.cloneNode(true));
    copy.prepend(
      Object.assign(document.createElementNS(svg.namespaceURI, "desc"), {
        textContent: [title, ...DATA.notes].join(" "),
      }),
    );
    const href = URL.createObjectURL(
      new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" }),
    );
    make("a", {
      href,
      download: `${title
        .toLowerCase()
        .replace(/[^a-z0-9]+/g, "-")
        .slice(0, 60)}.svg`,
    }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  return make("button", { className: "save", onclick: save, ariaLabel: `Save as SVG: ${title}` }, "Save SVG");
}

/** @param {string} title @param {SVGSVGElement} svg @param {string} caption @returns {HTMLElement} */
function figure(title, svg, caption) {
  svg.setAttribute("aria-label", `${title}. ${caption}`);
  const heading = make("div", { className: "heading" }, make("h3", {}, title), saveButton(svg, title));
  return make("figure", {}, heading, svg, make("figcaption", {}, caption));
}
