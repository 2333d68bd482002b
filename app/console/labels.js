// Names in a drawing: cut short, and put where they cover nothing else.

const LONGEST = 16, GAP = 3;

/** Cut in the middle, since names often start alike. East Asian letters are twice as wide. */
export function short(text, longest = LONGEST) {
  const letters = [...text];
  const half = Math.floor(/[\u2e80-\ud7ff]/.test(text) ? longest / 4 : longest / 2);
  if (letters.length <= 2 * half) return text;
  return `${letters.slice(0, Math.max(half - 2, 1)).join("").trim()}…${letters.slice(-half - 1).join("").trim()}`;
}

const overlap = (a, b) => [["x", "width"], ["y", "height"]].every(([at, size]) => a[at] < b[at] + b[size] + GAP && b[at] < a[at] + a[size] + GAP);

/** Whenever the drawing's size changes, give each {text, x, y} the first free place around its point, or hide it.
 * One that `isOnItsPoint` goes nowhere else. */
export function keepApart(drawing, labels, obstacles) {
  new ResizeObserver(() => {
    const [taken, frame] = [obstacles.map((shape) => shape.getBBox()), drawing.viewBox.baseVal];
    const isInside = (box) => box.x >= frame.x && box.x + box.width <= frame.x + frame.width && box.y >= frame.y && box.y + box.height <= frame.y + frame.height;
    for (const { text, x, y, isOnItsPoint } of labels) {
      text.removeAttribute("display");
      const { width, height } = text.getBBox();
      const [across, down] = [width / 2 + 14, (height / 2 + 13) * (y < 0 ? -1 : 1)];
      const places = isOnItsPoint ? [[0, 0]] : [[0, down], [0, -down], [across, 0], [-across, 0], [across - 18, down], [18 - across, down], [across - 18, -down], [18 - across, -down]];
      const isPlaced = places.some(([dx, dy]) => {
        text.setAttribute("x", x + dx);
        text.setAttribute("y", y + dy);
        const box = text.getBBox();
        return isInside(box) && !taken.some((other) => overlap(box, other)) && taken.push(box);
      });
      if (!isPlaced) text.setAttribute("display", "none");
    }
  }).observe(drawing);
}
