// The whole run at a glance: trajectories, density and flow.

const DENSITY_CELLS = 70; // along the longer side
const FLOW_CELLS = 24;
const DIRECTIONS = 8;

function drawMaps(run) {
  const [[left, bottom], [right, top]] = run.bounds;
  const longest = Math.max(right - left, top - bottom);
  const plan = (id) => {
    byId(id).style.aspectRatio = Math.min(Math.max((right - left) / (top - bottom), 0.9), 2.5);
    return new Plan(byId(id), run);
  };
  drawTrajectories(plan("trajectories"));
  drawDensity(plan("density"), longest / DENSITY_CELLS);
  drawFlow(plan("flow"), longest / FLOW_CELLS);
}

function drawTrajectories(plan) {
  const pen = plan.begin();
  const { paths, trajectories } = plan.run;
  const width = trajectories.length > 40 ? 0.8 : 1.8;
  pen.globalAlpha = 0.8;
  for (const { id, first, last } of trajectories) {
    const line = (from, to) => range(from, to + 1).map((row) => plan.place(paths, row));
    stroke(pen, line(first, last), plan.run.colour(id), width, [1.5, 3]);
    for (const [from, to] of fragmentsOf(paths, first, last)) stroke(pen, line(from, to), plan.run.colour(id), width);
  }
}

/** The first and last row of each fragment of one trajectory. */
function fragmentsOf({ fragment }, first, last) {
  const fragments = [];
  for (let row = first; row <= last; row++) {
    if (!fragment[row]) continue;
    if (row === first || fragment[row] !== fragment[row - 1]) fragments.push([row, row]);
    fragments.at(-1)[1] = row;
  }
  return fragments;
}

/** For each cell passed: its middle, and the seconds spent and way made there in each direction. */
function gridOfVisits({ paths, trajectories }, size) {
  const cells = new Map();
  for (const { first, last } of trajectories) {
    for (let row = first; row < last; row++) {
      const [dx, dy, dt] = [paths.x, paths.y, paths.t].map((column) => column[row + 1] - column[row]);
      const pieces = 1 + Math.floor((2 * Math.hypot(dx, dy)) / size);
      const direction = (Math.round((Math.atan2(dy, dx) / (2 * Math.PI)) * DIRECTIONS) + DIRECTIONS) % DIRECTIONS;
      for (let piece = 0.5; piece < pieces; piece++) {
        const x = (Math.floor((paths.x[row] + (dx * piece) / pieces) / size) + 0.5) * size;
        const y = (Math.floor((paths.y[row] + (dy * piece) / pieces) / size) + 0.5) * size;
        const key = `${x} ${y}`;
        if (!cells.has(key)) cells.set(key, { x, y, seconds: 0, ways: range(0, DIRECTIONS).map(() => [0, 0]) });
        const cell = cells.get(key);
        cell.seconds += dt / pieces;
        cell.ways[direction][0] += dx / pieces;
        cell.ways[direction][1] += dy / pieces;
      }
    }
  }
  return [...cells.values()];
}

/** A high value of the list that ignores the few extremes. */
function nearTop(values) {
  return values.sort((a, b) => a - b)[Math.floor(0.97 * values.length)];
}

function drawDensity(plan, size) {
  const pen = plan.begin();
  const cells = gridOfVisits(plan.run, size);
  if (!cells.length) return;
  const top = nearTop(cells.map((cell) => cell.seconds));
  const side = size * plan.scale;
  for (const cell of cells) {
    const heat = Math.min(cell.seconds / top, 1);
    const [x, y] = plan.toScreen(cell.x, cell.y);
    pen.fillStyle = `hsl(${260 + 150 * heat} ${55 + 40 * heat}% ${18 + 48 * heat}%)`;
    pen.fillRect(x - side / 2, y - side / 2, side + 0.4, side + 0.4);
  }
  const density = top / plan.run.pathShare / plan.run.duration / size ** 2;
  byId("density-key").textContent = `yellow is ${density.toPrecision(2)} a square metre or more, on average`;
}

function drawFlow(plan, size) {
  const pen = plan.begin();
  const arrows = gridOfVisits(plan.run, size).flatMap(mainWays);
  const top = nearTop(arrows.map((arrow) => arrow.amount));
  for (const { x, y, angle, amount } of arrows) {
    const strength = Math.sqrt(Math.min(amount / top, 1));
    const half = 0.45 * size * plan.scale * (0.5 + 0.5 * strength);
    pen.save();
    pen.translate(...plan.toScreen(x, y));
    pen.rotate(-angle);
    pen.translate(0, 0.35 * half); // each way keeps to its right, so opposite ones both show
    const head = [[0.45 * half, -0.35 * half], [half, 0], [0.45 * half, 0.35 * half]];
    const colour = `hsl(${205 - (angle * 180) / Math.PI} 85% 64% / ${0.3 + 0.7 * strength})`;
    stroke(pen, [[-half, 0], [half, 0], ...head], colour, 1.4);
    pen.restore();
  }
}

/** Up to two directions that stand out from their neighbours. */
function mainWays({ x, y, ways }) {
  const at = (direction) => ways[(direction + DIRECTIONS) % DIRECTIONS];
  const length = (direction) => Math.hypot(...at(direction));
  return range(0, DIRECTIONS)
    .filter((direction) => length(direction) > length(direction - 1) && length(direction) >= length(direction + 1))
    .map((direction) => {
      const [dx, dy] = [0, 1].map((axis) => at(direction - 1)[axis] + at(direction)[axis] + at(direction + 1)[axis]);
      return { x, y, angle: Math.atan2(dy, dx), amount: Math.hypot(dx, dy) };
    })
    .sort((a, b) => b.amount - a.amount)
    .filter((way, rank, sorted) => rank < 2 && way.amount > 0.3 * sorted[0].amount);
}
