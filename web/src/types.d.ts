// The page's data, as src/report/page writes it. The scripts are joined into one, and share their names.

declare const d3: typeof import("d3");
declare const Plot: typeof import("@observablehq/plot");

type LonLat = [number, number];
type Setting = string | number | boolean | null | object;

/** `today` is a hospital's kind, from 0 for plain to 2 for major, or a base's helicopters. */
type Site = [id: string, name: string, lon: number, lat: number, today: number];
/** A site's place in its list, its kind or helicopters, and its patients or flights. */
type Choice = [site: number, count: number, load: number | null];

interface Sheet {
  hospitals: Site[];
  bases: Site[];
  outlines: LonLat[][];
  cells: [west: number, south: number, east: number, north: number, patients: number][];
  /** The share of severe patients who are in no cell. */
  suppressed: number;
  regions: string[];
  missing: string[];
}

interface Served {
  /** A letter for each cell, in steps of 5% from `a`. */
  cells: string;
  regions: (number | null)[];
}

interface Detail {
  centres: Choice[];
  bases: Choice[];
  served: Served | null;
  today: { served: Served; loads: [site: number, load: number][]; breaks_limits: boolean } | null;
  trace: [seconds: number, objective: number | null, bound: number | null][];
  broken: string[];
  broken_count: number;
  /** Each base's place in its list, with its share of flights delayed and that share's interval. */
  delays: [number, number, number, number][];
}

type PackedDetail = [
  Choice[],
  Choice[],
  Served | null,
  Detail["today"],
  Detail["trace"],
  string[],
  number,
  Detail["delays"],
];

interface Run {
  run: number;
  area: number;
  case: string | null;
  model: string;
  method: string;
  status: "optimal" | "feasible" | "infeasible" | "no_plan";
  objective: number | null;
  bound: number | null;
  gap: number | null;
  reason: string | null;
  cut_off: boolean;
  has_plan: boolean;
  params: Record<string, Setting>;
  metrics: Record<string, number | undefined>;
  detail: Detail | null;
}

interface Model {
  minimises: boolean;
  measure: { name: string; meaning: string; is_share: boolean; served: string; unit: string };
  headlines: [metric: string, heading: string][];
}

interface Data {
  title: string;
  version: string;
  notes: string[];
  swept: string[];
  settings: Record<string, Setting>;
  total_runs: number;
  finished_runs: number;
  models: Record<string, Model>;
  areas: Sheet[];
  /** For each area: its designed plans, and how many choose each hospital as major and each base. */
  chosen: { plans: number; hospitals: number[]; bases: number[] }[];
  runs: Run[];
}

/** A site on a map or in a table. */
interface Marker {
  name: string;
  at: LonLat;
  is_base: boolean;
  before: number;
  after: number;
  load: number | null;
  load_today: number | null;
}
