// Search results on rings around their source, one ring for each distance.

import { svg } from "./dom.js";
import { keepApart, short } from "./labels.js";
import { nameOf } from "./parts.js";

const OUTER = 200, MOST_RINGS = 8, MOST_LABELS = 30;

const point = (radius, angle) => [radius * Math.sin(angle), -radius * Math.cos(angle)];

/** The drawing, and a function that draws the path to one of the results. */
export function rings(source, results, isWeighted, onChoose) {
  const furthest = results.at(-1).distance || 1;
  const count = isWeighted || furthest > MOST_RINGS ? 4 : furthest;
  const radiusOf = (distance) => OUTER * (distance ? 0.12 + (0.88 * distance) / furthest : 0.12);
  // Each result has a direction of its own. Dealt out in turn, those of one ring spread all around it.
  let stride = Math.round(results.length * 0.382) || 1;
  const gcd = (a, b) => (b ? gcd(b, a % b) : a);
  while (gcd(stride, results.length) !== 1) stride += 1;
  const angleOf = (i) => 0.3 + ((2 * Math.PI - 0.6) * (((i * stride) % results.length) + 0.5)) / results.length;

  const guides = Array.from({ length: count }, (_, ring) => (furthest * (count - ring)) / count).map((distance) => [
    svg("circle", { class: "ring", r: radiusOf(distance) }),
    svg("text", { class: "scale", y: 4 - radiusOf(distance), "text-anchor": "middle" }, String(Number(distance.toPrecision(3)))),
  ]);
  const centre = svg("circle", { class: "centre", r: 9 });
  const [circles, labels] = [[], [{ x: 0, y: 0, text: svg("text", { class: "name", "font-weight": 600 }, short(nameOf(source))) }]];
  const dots = results.map((result, i) => {
    const [x, y] = point(radiusOf(result.distance), angleOf(i));
    const text = i < MOST_LABELS && svg("text", { class: "name" }, short(nameOf(result)));
    circles.push(svg("circle", { cx: x, cy: y, r: results.length > 100 ? 4 : 8 }));
    if (text) labels.push({ x, y, text });
    return svg("g", { class: "dot", onclick: () => onChoose(i) }, svg("title", {}, nameOf(result)), circles[i], text);
  });
  const trail = svg("g");
  const drawing = svg("svg", { class: "drawing rings", viewBox: "-270 -232 540 464", role: "img", "aria-label": "The results, on rings by distance" },
    guides, trail, centre, dots, labels[0].text);
  keepApart(drawing, labels, [centre, ...circles, ...guides.map(([, scale]) => scale)]);

  function drawPath(chosen, path) {
    const last = path.length - 1;
    const points = path.map((_, step) =>
      step ? point(radiusOf((results[chosen].distance * step) / last), angleOf(chosen) + 0.3 * Math.sin((Math.PI * step) / last)) : [0, 0]);
    const steps = points.slice(1, -1).map(([cx, cy], i) => svg("circle", { class: "step", cx, cy, r: last > 20 ? 1 : 5 }, svg("title", {}, nameOf(path[i + 1]))));
    trail.replaceChildren(svg("polyline", { class: "trail", points: points.join(" ") }), ...steps);
    dots.forEach((dot, i) => dot.classList.toggle("chosen", i === chosen));
  }
  return [drawing, drawPath];
}
