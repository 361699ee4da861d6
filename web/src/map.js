// Today's map beside the plan's. Both pan and zoom together.

const EARTH_RADIUS_KM = 6371;
const RULER = make("canvas", {}).getContext("2d");
if (RULER) RULER.font = "11px system-ui, sans-serif";
const SERVED_STEPS = ["under 50%", "50 to 75%", "75 to 90%", "90 to 99%", "all"];
const SERVED_COLOURS = ["#e58f4d", "#f6b970", "#fcdca6", "#fff5dc", "#c4e0f2"];
const servedColour = d3.scaleThreshold(Array.of(10, 15, 18, 20), SERVED_COLOURS);

/** @typedef {{label: string, path: string, fill: string, stroke: string}} Look */
/** @typedef {import("d3").Selection<SVGSVGElement, undefined, null, undefined>} Canvas */

/** @param {string} label @param {import("d3").SymbolType} type @param {number} size @param {string} fill @param {string} stroke @returns {Look} */
function look(label, type, size, fill, stroke) {
  return { label, path: d3.symbol(type, size)() ?? "", fill, stroke };
}

const LOOKS = {
  major: look("Major centre", d3.symbolCircle, 80, INK, "white"),
  opens: look("Becomes major", d3.symbolStar, 85, COLOURS[0], "white"),
  intermediate: look("Intermediate", d3.symbolSquare, 48, "#4d5661", "white"),
  rises: look("Becomes intermediate", d3.symbolSquare, 56, COLOURS[5], INK),
  closes: look("Closes or steps down", d3.symbolCircle, 44, "white", "#9c2b00"),
  base: look("Helicopter", d3.symbolTriangle, 75, INK, "white"),
  gains: look("Gains a helicopter", d3.symbolTriangle, 110, COLOURS[2], "white"),
  loses: look("Loses a helicopter", d3.symbolTriangle, 60, "white", "#9c2b00"),
};

/** @param {Marker} site @param {boolean} isPlan @returns {Look} */
function lookOf({ is_base, before, after }, isPlan) {
  const change = isPlan ? Math.sign(after - before) : 0;
  if (is_base) return [LOOKS.loses, LOOKS.base, LOOKS.gains][change + 1];
  if (change) return change < 0 ? LOOKS.closes : after === 2 ? LOOKS.opens : LOOKS.rises;
  return before === 2 ? LOOKS.major : LOOKS.intermediate;
}

/** @param {Run} run @param {Marker} site @param {boolean} isPlan @returns {string} */
function siteText(run, site, isPlan) {
  const load = isPlan ? site.load : site.load_today;
  const was = isPlan && site.before !== site.after ? ` (today: ${role(site, site.before)})` : "";
  const carried =
    load === null
      ? ""
      : `; ${amount(load)} ${site.is_base ? "flights" : "severe patients"} ${DATA.models[run.model].measure.unit}`;
  return `${site.name}: ${role(site, isPlan ? site.after : site.before)}${was}${carried}`;
}

/** @param {string} text @param {Element | null} beside */
function showTip(text, beside) {
  const tip = part("tip");
  [tip.hidden, tip.textContent] = [!beside, text];
  if (!beside) return;
  const box = beside.getBoundingClientRect();
  const left = Math.min(box.left + box.width / 2 + 10, document.documentElement.clientWidth - tip.offsetWidth - 6);
  Object.assign(tip.style, {
    left: `${scrollX + Math.max(4, left)}px`,
    top: `${scrollY + box.top + box.height / 2 + 12}px`,
  });
}

/** Each helicopter that leaves a base, paired with the nearest place where one arrives. @param {Marker[]} sites @returns {LonLat[][]} */
function moves(sites) {
  const [from, to] = [-1, 1].map((sign) =>
    sites
      .filter((site) => site.is_base)
      .flatMap((site) => d3.range(sign * (site.after - site.before)).map(() => site.at)),
  );
  return from
    .slice(0, Math.min(to.length, 300))
    .map((start) => [
      start,
      to.splice(d3.leastIndex(to, (/** @type {LonLat} */ end) => d3.geoDistance(start, end)) ?? 0, 1)[0],
    ]);
}

/** @param {Run} run @returns {LonLat[][]} */
function track({ metrics: { track_lon, track_lat, track_end_lon = 0, track_end_lat = 0 } }) {
  return track_lon === undefined || track_lat === undefined
    ? []
    : [
        [
          [track_lon, track_lat],
          [track_end_lon, track_end_lat],
        ],
      ];
}

/** Draws the legend under a map, and gives its height. @param {Canvas} svg @param {Look[][]} rows @param {number} top @param {number} width @returns {number} */
function legend(svg, rows, top, width) {
  let y = top;
  for (const row of rows.filter((row) => row.length)) {
    let x = 0;
    y += 20;
    for (const { label, path, fill, stroke } of row) {
      const [indent, length] = [path ? 20 : 0, (RULER?.measureText(label).width ?? 6 * label.length) + 14];
      if (x > 0 && x + indent + length > width) [x, y] = [0, y + 18];
      const item = svg.append("g").attr("transform", `translate(${x + 2},${y})`);
      item
        .append("path")
        .attr("d", path)
        .attr("fill", fill)
        .attr("stroke", stroke)
        .attr("stroke-width", fill === "none" ? 2 : 1)
        .attr("transform", "translate(8,-4)");
      item.append("text").attr("x", indent).text(label);
      x += indent + length;
    }
  }
  return y + 8;
}

/** @param {Sheet} sheet @param {number} width @returns {[import("d3").GeoProjection, number]} */
function projectionOf(sheet, width) {
  const corners = sheet.outlines.length
    ? sheet.outlines.flat()
    : sheet.cells.flatMap(([west, south, east, north]) => [
        [west, south],
        [east, north],
      ]);
  const coordinates = [...sheet.hospitals.map((site) => [site[2], site[3]]), ...corners];
  const [lon, lat] = d3.geoCentroid({ type: "MultiPoint", coordinates });
  const all = {
    type: /** @type {const} */ ("MultiPoint"),
    coordinates: [...coordinates, [lon - 0.01, lat - 0.01], [lon + 0.01, lat + 0.01]],
  };
  const projection = d3.geoAzimuthalEqualArea().rotate([-lon, -lat]).fitWidth(width, all);
  const height = Math.round(Math.max(0.55 * width, Math.min(1.05 * width, d3.geoPath(projection).bounds(all)[1][1])));
  return [
    projection.fitExtent(
      [
        [12, 12],
        [width - 12, height - 26],
      ],
      all,
    ),
    height,
  ];
}

/**
 * One map, and the function that moves it.
 * @param {Run} run @param {Marker[]} all @param {boolean} isPlan @param {number} width @param {[import("d3").GeoProjection, number]} view
 * @returns {[Canvas, (by: import("d3").ZoomTransform) => void]}
 */
function drawMap(run, all, isPlan, width, [projection, height]) {
  const [sheet, id] = [DATA.areas[run.area], isPlan ? "plan" : "today"];
  const place = (/** @type {LonLat} */ point) => projection(point) ?? /** @type {LonLat} */ ([0, 0]);
  const line = (/** @type {LonLat[]} */ points) => d3.line().digits(2)(points.map(place)) ?? "";
  const svg = d3
    .create("svg")
    .attr("font-family", "system-ui, sans-serif")
    .attr("font-size", 11)
    .attr("fill", INK)
    .attr("tabindex", 0)
    .attr("class", `map ${id}`);
  svg.append("clipPath").attr("id", `frame-${id}`).append("rect").attr("width", width).attr("height", height);
  svg.append("rect").attr("width", width).attr("height", height).attr("fill", "white").attr("stroke", "#d5d9de");
  const frame = svg.append("g").attr("clip-path", `url(#frame-${id})`);
  const [ground, land] = [frame.append("g"), sheet.outlines.map(line).join("")];
  ground.append("clipPath").attr("id", `land-${id}`).append("path").attr("d", land);
  ground.append("path").attr("d", land).attr("fill", "#f1f1f1");

  const served = (isPlan ? run.detail?.served : run.detail?.today?.served)?.cells ?? "";
  const cells = sheet.cells
    .map((cell, at) => ({ cell, step: served.charCodeAt(at) - 97 }))
    .filter(({ step }) => step >= 0);
  const outline = (/** @type {number[]} */ [west, south, east, north]) => {
    const along = d3.range(5).map((step) => west + ((east - west) * step) / 4);
    return line([
      ...along.map((lon) => /** @type {LonLat} */ ([lon, south])),
      ...d3.reverse(along).map((lon) => /** @type {LonLat} */ ([lon, north])),
    ]);
  };
  const shaded = ground
    .append("g")
    .attr("clip-path", land ? `url(#land-${id})` : null)
    .selectAll("path")
    .data(cells)
    .join("path");
  shaded
    .attr("class", "cell")
    .attr("d", ({ cell }) => outline(cell))
    .attr("fill", ({ step }) => servedColour(step));
  shaded
    .append("title")
    .text(
      ({ cell, step }) =>
        `Served: ${step === 20 ? "all" : `${5 * step} to ${5 * step + 5}%`}${cell[4] ? `. The demand table has about ${amount(cell[4])} severe patients here.` : ""}`,
    );
  const stroked = (/** @type {string} */ d, /** @type {string} */ colour, /** @type {number} */ thickness) =>
    ground
      .append("path")
      .attr("d", d)
      .attr("fill", "none")
      .attr("stroke", colour)
      .attr("stroke-width", thickness)
      .attr("stroke-linecap", "round")
      .attr("vector-effect", "non-scaling-stroke")
      .attr("pointer-events", "none");
  stroked(land, "#9aa2ad", sheet.outlines.length > 600 ? 0.2 : 0.5);
  stroked(
    sheet.hospitals.map((site) => `M${place([site[2], site[3]]).map((x) => x.toFixed(2))}h0.01`).join(""),
    GREY,
    sheet.hospitals.length > 1000 ? 1 : 2.5,
  );
  const others = [...new Set(peers(run, ["tornado", "seed"]).slice(0, 500).flatMap(track).map(line))];
  stroked(others.join(""), COLOURS[3], 1.2);
  stroked(track(run).map(line).join(""), "#7b3294", 4).attr("class", "track");
  const moved = isPlan ? moves(all) : [];
  stroked(moved.map(line).join(""), COLOURS[2], 1.5).attr("stroke-dasharray", "4 4");

  const sites = d3.sort(
    all.filter((site) => isPlan || site.before > 0),
    (site) => (isPlan && site.after > site.before ? 3 : site.is_base ? 1.5 : isPlan ? site.after : site.before),
  );
  const marks = frame.append("g").selectAll("path").data(sites).join("path").attr("class", "site");
  marks
    .attr("d", (site) => lookOf(site, isPlan).path)
    .attr("fill", (site) => lookOf(site, isPlan).fill)
    .attr("stroke", (site) => lookOf(site, isPlan).stroke);
  marks.on("pointerenter click", (event, site) =>
    showTip(siteText(run, site, isPlan), /** @type {Element} */ (event.currentTarget)),
  );
  marks.on("pointerleave", (event) => event.pointerType === "mouse" && showTip("", null));
  let focused = sites.length;
  svg
    .on("blur", () => showTip("", null))
    .on("keydown", (/** @type {KeyboardEvent} */ event) => {
      const step = { ArrowRight: -1, ArrowDown: -1, ArrowLeft: 1, ArrowUp: 1 }[event.key];
      if (!step || !sites.length) return event.key === "Escape" && showTip("", null);
      event.preventDefault();
      focused = (focused + step + sites.length) % sites.length;
      showTip(siteText(run, sites[focused], isPlan), /** @type {Element} */ (marks.nodes()[focused]));
    });

  const bar = svg
    .append("g")
    .attr("class", "scale")
    .attr("transform", `translate(10,${height - 9})`);
  const [rule, distance] = [bar.append("path").attr("stroke", INK).attr("fill", "none"), bar.append("text")];
  const used = new Set(sites.map((site) => lookOf(site, isPlan)));
  /** @type {(label: string, stroke: string, path?: string) => Look} */
  const stripe = (label, stroke, path = "M-8,0h16") => ({ label, stroke, path, fill: "none" });
  const shades = SERVED_STEPS.map((label, at) => look(label, d3.symbolSquare, 130, SERVED_COLOURS[at], "#9aa2ad"));
  const bottom = legend(
    svg,
    [
      [
        ...Object.values(LOOKS).filter((one) => used.has(one)),
        look("Other hospital", d3.symbolCircle, 6, GREY, "none"),
        ...(moved.length ? [stripe("Move", COLOURS[2], "M-8,0h5m3,0h5")] : []),
        ...(others.length ? [stripe("Tornado", "#7b3294")] : []),
        ...(others.length > 1 ? [stripe("Other runs' tornadoes", COLOURS[3])] : []),
      ],
      cells.length
        ? [
            stripe("Served:", "none", ""),
            ...shades,
            look("too few to show", d3.symbolSquare, 130, land ? "#f1f1f1" : "white", "#9aa2ad"),
          ]
        : [],
    ],
    height,
    width,
  );
  svg.attr("viewBox", [0, 0, width, bottom]);
  return [
    svg,
    (by) => {
      ground.attr("transform", by.toString());
      const size = Math.min(1, Math.max(0.3, (16 * by.k) / Math.sqrt(all.length)) * Math.min(1, width / 480));
      marks.attr(
        "transform",
        (site) => `translate(${by.apply(place(site.at)).map((x) => x.toFixed(1))})scale(${size.toFixed(2)})`,
      );
      const kmAPixel = EARTH_RADIUS_KM / projection.scale() / by.k;
      const km = d3.tickStep(0, width * kmAPixel, 6);
      rule.attr("d", `M0,-5v5h${km / kmAPixel}v-5`);
      distance.attr("x", km / kmAPixel + 5).text(`${amount(km)} km`);
    },
  ];
}

/** @param {Run} run @returns {HTMLElement[]} */
function maps(run) {
  const [sheet, all, width] = [DATA.areas[run.area], markers(run), figureWidth()];
  if (!sheet.hospitals.length) return [];
  const sides =
    !run.has_plan || !run.detail ? [false] : all.some((site) => site.before !== site.after) ? [false, true] : [true];
  const view = projectionOf(sheet, width);
  const drawn = sides.map((isPlan) => drawMap(run, all, isPlan, width, view));
  /** @type {import("d3").ZoomBehavior<SVGSVGElement, undefined>} */
  const zoom = d3.zoom();
  /** @type {[LonLat, LonLat]} */
  const extent = [
    [0, 0],
    [width, view[1]],
  ];
  // The wheel and one finger still scroll the page.
  zoom
    .scaleExtent([1, 200])
    .extent(extent)
    .translateExtent(extent)
    .filter((event) => (event.type === "wheel" ? event.ctrlKey : (event.touches?.length ?? 2) > 1 && !event.button));
  zoom.on("zoom", ({ transform }) =>
    drawn.forEach(([svg, move]) => [svg.property("__zoom", transform), move(transform)]),
  );
  return drawn.map(([svg, move], at) => {
    move(d3.zoomIdentity);
    svg.call(zoom);
    const value = score(run, sides[at] ? run.objective : run.metrics.today_objective);
    const title = (sides.length > at + 1 || sides.length === 1 ? "Today" : "The plan") + (value && `: ${value}`);
    const whole = figure(title, /** @type {SVGSVGElement} */ (svg.node()), "");
    const button = (/** @type {string} */ sign, /** @type {string} */ ariaLabel, /** @type {number} */ factor) =>
      make("button", { ariaLabel, onclick: () => zoom.scaleBy(svg, factor) }, sign);
    whole.querySelector(".save")?.before(button("+", "Zoom in", 2), button("−", "Zoom out", 0.5));
    return whole;
  });
}
