// Shortest paths drawn together: a row for each step, with each node and edge once.

import { svg } from "./dom.js";
import { keepApart, short } from "./labels.js";
import { nameOf, relation } from "./parts.js";

const WIDTH = 540, STEP = 84, MARGIN = 38;

/** By weight, paths may differ in their steps. A node's row is then below all that lead to it. */
function rowsOf(paths) {
  const rowOf = new Map(paths.flat().map((node) => [node.id, 0]));
  for (let round = 0, hasMoved = true; hasMoved && round < rowOf.size; round += 1) {
    hasMoved = false;
    for (const path of paths) {
      path.slice(1).forEach(({ id }, before) => {
        const least = rowOf.get(path[before].id) + 1;
        if (rowOf.get(id) >= least) return;
        rowOf.set(id, least);
        hasMoved = true;
      });
    }
  }
  const rows = [];
  for (const node of new Map(paths.flat().map((own) => [own.id, own])).values()) (rows[rowOf.get(node.id)] ??= []).push(node);
  return rows.filter(Boolean);
}

/** Of an answer of /paths. */
export function braid({ paths, edges: steps }, onChoose) {
  const [rows, points] = [rowsOf(paths), new Map()];
  rows.forEach((row, step) => row.forEach((node, i) => points.set(node.id, [(WIDTH * (i + 0.5)) / row.length, MARGIN + STEP * step])));
  const curve = ([x1, y1], [x2, y2]) => `M${x1},${y1} C${x1},${(y1 + y2) / 2} ${x2},${(y1 + y2) / 2} ${x2},${y2}`;
  const edges = new Map(paths.flatMap((path, i) => path.slice(1).map((node, before) => {
    const ends = [points.get(path[before].id), points.get(node.id)];
    return [curve(...ends), { ends, own: steps?.[i][before] ?? [] }];
  })));
  const [circles, labels] = [[], []];
  const dots = rows.flatMap((row, step) => row.map((node) => {
    const [x, y] = points.get(node.id);
    circles.push(svg("circle", { cx: x, cy: y, r: 8 }));
    labels.push({ x, y, text: svg("text", { class: "name" }, short(nameOf(node), row.length > 2 ? 16 : 28)) });
    return svg("g", { class: step % (rows.length - 1) ? "dot" : "dot chosen", onclick: () => onChoose(node.id) },
      svg("title", {}, nameOf(node)), circles.at(-1), labels.at(-1).text);
  }));
  const lines = [...edges].map(([d, { ends: [[x1, y1], [x2, y2]], own }]) => {
    const types = own.map((edge) => edge.type || relation(edge)).filter(Boolean).join(", ");
    if (types) labels.push({ x: (x1 + x2) / 2, y: (y1 + y2) / 2, isOnItsPoint: true, text: svg("text", { class: "name relation" }, short(types, 20)) });
    return svg("g", {}, svg("title", {}, own.map(relation).join(", ")), svg("path", { class: "edge", d }), types ? labels.at(-1).text : null);
  });
  const viewBox = `0 0 ${WIDTH} ${2 * MARGIN + STEP * (rows.length - 1)}`;
  const drawing = svg("svg", { class: "drawing braid", viewBox, role: "img", "aria-label": paths.map((path) => path.map(nameOf).join(", ")).join("; or ") },
    lines, dots);
  keepApart(drawing, labels, circles);
  return drawing;
}
