// Draws a serialised toolroute `Graph` as a column of tools, and lights a run's place in it.

/**
 * @typedef {object} Tool
 * @property {string} name
 * @property {string[] | "any" | "anytime"} next
 * @property {string[]} [requires]
 * @property {string[]} [max_calls]
 * @property {string[]} [max_sum]
 * @typedef {{tools: Tool[], entry: string[]}} Graph
 * @typedef {{position: string | null, waiting: string | null, legal: string[]}} Place
 */

const [LEFT, WIDTH, HEIGHT, PITCH] = [50, 220, 62, 92];

/** @type {(tag: string, attributes: object, ...children: (Node | string)[]) => SVGElement} */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** The next row is reached straight, later ones by the right side, and others by the left.
 * @type {(from: number, to: number) => string} */
function route(from, to) {
  const [a, b] = [from * PITCH + HEIGHT / 2, to * PITCH + HEIGHT / 2];
  if (to === from + 1) return `M${LEFT + WIDTH / 2} ${a + HEIGHT / 2} V${to * PITCH - 2}`;
  if (to === from) return `M${LEFT} ${a - 6} c-28 6 -28 -22 -2 -16`;
  const [x, bend] = to > from ? [LEFT + WIDTH, 26 * (to - from)] : [LEFT, -50];
  const end = b + (to > from ? 12 * (to - from - 3) : 16);
  return `M${x} ${a + 10} C${x + bend} ${a + 10} ${x + bend} ${end} ${x + Math.sign(bend) * 2} ${end}`;
}

/** @type {(tool: Tool) => string[]} */
function notes({ next, requires = [], max_calls = [], max_sum = [] }) {
  const rest = [
    ...max_calls,
    ...max_sum,
    next === "anytime" && "at any time",
    next.length === 0 && "ends the run",
  ];
  const needs = requires.map((rule) => `needs ${rule.replace(/\(.*/, "")}`);
  return [...needs, rest.filter(Boolean).join(" · ")].filter(Boolean);
}

/** @type {(into: Element, graph: Graph, place: Place) => void} */
export function drawGraph(into, graph, { position, waiting, legal }) {
  /** @type {Tool[]} */
  const rows = [{ name: "(start)", next: graph.entry }, ...graph.tools];
  const current = position ?? "(start)";
  const edges = rows.flatMap(({ name, next }, from) =>
    rows.flatMap((target, to) => {
      if (!Array.isArray(next) || !next.includes(target.name)) return [];
      const lit = name === current && legal.includes(target.name);
      return svg("path", { class: lit ? "edge legal" : "edge", d: route(from, to) });
    }),
  );
  const nodes = rows.map((tool, row) => {
    const lines = [tool.name, ...notes(tool)];
    const top = HEIGHT / 2 + 12 - lines.length * 7.5;
    const node = svg(
      "g",
      { class: "node", "data-tool": tool.name, transform: `translate(${LEFT} ${row * PITCH})` },
      svg("rect", { width: WIDTH, height: HEIGHT, rx: row ? 10 : HEIGHT / 2 }),
      ...lines.map((line, at) =>
        svg("text", { class: at ? "" : "name", x: WIDTH / 2, y: top + at * 15 }, line),
      ),
    );
    node.classList.toggle("legal", legal.includes(tool.name));
    node.classList.toggle("current", tool.name === current);
    node.classList.toggle("waiting", tool.name === waiting);
    return node;
  });
  const head = svg("path", { d: "M0 0 L6 3 L0 6 Z" });
  const size = { markerWidth: 6, markerHeight: 6, refX: 5, refY: 3, orient: "auto" };
  into.setAttribute("viewBox", `0 -4 356 ${rows.length * PITCH - 12}`);
  into.replaceChildren(svg("marker", { id: "arrow", ...size }, head), ...edges, ...nodes);
}
