// A node in the middle of its neighbours, with the edges among them all.

import { svg } from "./dom.js";
import { keepApart, short } from "./labels.js";
import { nameOf, relation } from "./parts.js";

const RADIUS = 175;

/** Depth first, so that those who know each other sit side by side. */
function seated(nodes, edges) {
  const [left, order] = [new Map(nodes.map((node) => [node.id, node])), []];
  function seat(id) {
    if (!left.has(id)) return;
    order.push(left.get(id));
    left.delete(id);
    for (const { source, target } of edges) if (source === id || target === id) seat(source === id ? target : source);
  }
  nodes.forEach(({ id }) => seat(id));
  return order;
}

export function circle(centre, neighbours, edges, directed, onChoose) {
  const nodes = seated(neighbours, edges), names = new Map([centre, ...nodes].map((node) => [node.id, nameOf(node)]));
  const angle = (i) => (2 * Math.PI * (i + 0.5)) / nodes.length;
  const points = new Map([[centre.id, [0, 0]], ...nodes.map(({ id }, i) => [id, [RADIUS * Math.sin(angle(i)), -RADIUS * Math.cos(angle(i))]])]);
  const lines = edges.map((edge) => {
    const [[x1, y1], [x2, y2]] = [points.get(edge.source), points.get(edge.target)];
    const isSpoke = edge.source === centre.id || edge.target === centre.id;
    const bend = isSpoke ? [(x1 + x2) / 2, (y1 + y2) / 2] : [0.33 * (x1 + x2) + 0.06 * (y2 - y1), 0.33 * (y1 + y2) - 0.06 * (x2 - x1)];
    const title = `${names.get(edge.source)} ${directed ? "→" : "–"} ${names.get(edge.target)} ${relation(edge)}`.trim();
    return svg("path", { class: isSpoke ? "spoke" : "edge", d: `M${x1},${y1} Q${bend} ${x2},${y2}` }, svg("title", {}, title));
  });
  const middle = svg("circle", { class: "centre", r: 9 });
  const [circles, labels] = [[middle], [{ x: 0, y: 0, text: svg("text", { class: "name", "font-weight": 600 }, short(nameOf(centre))) }]];
  const dots = nodes.map((node) => {
    const [x, y] = points.get(node.id);
    circles.push(svg("circle", { cx: x, cy: y, r: 7 }));
    labels.push({ x, y, text: svg("text", { class: "name" }, short(nameOf(node))) });
    return svg("g", { class: "dot", onclick: () => onChoose(node.id) }, svg("title", {}, nameOf(node)), circles.at(-1), labels.at(-1).text);
  });
  const drawing = svg("svg", { class: "drawing circle", viewBox: "-290 -215 580 430", role: "img", "aria-label": "The neighbours, and the edges among them" },
    lines, middle, dots, labels[0].text);
  keepApart(drawing, labels, circles);
  return drawing;
}
