// One frame of the player.

const TRAIL_SECONDS = 4;
const BODY_METRES = 0.24;
const MOST_DISTANT_IDS = 100; // a larger crowd shows its ids once zoomed in

/** `view` holds the frame, the table of tracks, the layers shown, and the picked ids and place. */
function drawScene(plan, view) {
  const pen = plan.begin();
  const { run } = plan;
  const { layers } = view;
  const radius = Math.min(Math.max(BODY_METRES * plan.scale, 3.5), 40);
  if (run.region.length) {
    const corners = [...run.region, run.region[0]].map(([x, y]) => plan.toScreen(x, y));
    stroke(pen, corners, FAINT, 1, [6, 4]);
  }
  if (layers.groups) drawGroups(pen, plan, view, radius);
  if (layers.trails) drawTrails(pen, plan, view);
  drawTracks(pen, plan, view, radius);
  if (layers.scans) drawScans(pen, plan, view.frame);
  if (layers.detections) drawDetections(pen, plan, view.frame);
  if (layers.truth) drawTruth(pen, plan, view.frame, radius);
  if (layers.ids) drawIds(pen, plan, view, radius);
  if (view.spot) stroke(pen, circle(plan.toScreen(...view.spot), 3.5 * radius, 48), WARNING, 2);
}

function emphasis({ picked }, id) {
  return picked.length && !picked.includes(id) ? 0.35 : 1;
}

function drawScans(pen, plan, frame) {
  const { sweeps, rays } = plan.run;
  pen.fillStyle = "#c3ccdb";
  for (const row of rowsAt(sweeps, frame)) {
    for (let ray = 0; ray < sweeps.rays[row]; ray++) {
      const metres = rays.range[sweeps.firstRay[row] + ray] * sweeps.unit[row];
      if (!metres) continue;
      const angle = sweeps.angle[row] + ray * sweeps.step[row];
      const [x, y] = plan.toScreen(sweeps.x[row] + metres * Math.cos(angle), sweeps.y[row] + metres * Math.sin(angle));
      pen.fillRect(x - 0.9, y - 0.9, 1.8, 1.8);
    }
    const [x, y] = plan.place(sweeps, row);
    stroke(pen, [[x, y - 6], [x + 6, y + 4], [x - 6, y + 4], [x, y - 6]], INK, 2);
  }
}

function drawDetections(pen, plan, frame) {
  for (const row of rowsAt(plan.run.detections, frame)) {
    const [x, y] = plan.place(plan.run.detections, row);
    stroke(pen, [[x - 3, y - 3], [x + 3, y + 3], [x, y], [x - 3, y + 3], [x + 3, y - 3]], "#fff", 1.2);
  }
}

function drawTruth(pen, plan, frame, radius) {
  for (const row of rowsAt(plan.run.truth, frame)) {
    stroke(pen, circle(plan.place(plan.run.truth, row), 1.5 * radius, 4), "#ffffff70", 1);
  }
}

/** A soft band from each member to the middle of its group. */
function drawGroups(pen, plan, { tracks, frame }, radius) {
  const groups = new Map();
  for (const row of rowsAt(tracks, frame)) {
    const group = tracks.group[row];
    if (group) groups.set(group, [...(groups.get(group) ?? []), plan.place(tracks, row)]);
  }
  pen.lineCap = "round";
  for (const members of groups.values()) {
    if (members.length < 2) continue;
    const middle = [0, 1].map((axis) => members.reduce((sum, place) => sum + place[axis], 0) / members.length);
    stroke(pen, members.flatMap((place) => [middle, place]), "#8fa8d838", 3.6 * radius);
  }
  pen.lineCap = "butt";
}

function drawTrails(pen, plan, view) {
  const { run } = plan;
  const { tracks, frame } = view;
  const trails = new Map(rowsAt(tracks, frame).map((row) => [tracks.id[row], []]));
  const seconds = view.picked.length ? 3 * TRAIL_SECONDS : TRAIL_SECONDS;
  for (const id of view.picked) trails.set(id, []);
  const first = lowerBound(tracks.frame, run.frameNear(run.times[frame] - seconds));
  for (const row of range(first, lowerBound(tracks.frame, frame + 1))) {
    const age = run.times[frame] - run.times[tracks.frame[row]];
    if (age <= TRAIL_SECONDS || view.picked.includes(tracks.id[row])) {
      trails.get(tracks.id[row])?.push(plan.place(tracks, row));
    }
  }
  for (const [id, points] of trails) {
    pen.globalAlpha = 0.65 * emphasis(view, id);
    stroke(pen, points, run.colour(id), 2);
  }
  pen.globalAlpha = 1;
}

/** A track's box with a point at its front, unless it has none or would be too small to see. */
function outline(plan, { x, y, yaw, length, width }, row) {
  if (length[row] * plan.scale < 7) return undefined;
  const [cos, sin] = [Math.cos(yaw[row]), Math.sin(yaw[row])];
  return [[0.5, 0], [0.4, 0.5], [-0.5, 0.5], [-0.5, -0.5], [0.4, -0.5], [0.5, 0]]
    .map(([along, across]) => [along * length[row], across * width[row]])
    .map(([along, across]) => plan.toScreen(x[row] + along * cos - across * sin, y[row] + along * sin + across * cos));
}

function drawTracks(pen, plan, view, radius) {
  const { tracks } = view;
  for (const row of rowsAt(tracks, view.frame)) {
    const colour = plan.run.colour(tracks.id[row]);
    const place = plan.place(tracks, row);
    const ahead = plan.toScreen(tracks.x[row] + 0.5 * tracks.vx[row], tracks.y[row] + 0.5 * tracks.vy[row]);
    pen.globalAlpha = emphasis(view, tracks.id[row]);
    stroke(pen, [place, ahead], colour, 2);
    stroke(pen, outline(plan, tracks, row) ?? circle(place, radius), colour, 2, tracks.seen[row] ? [] : [3, 3]);
    pen.fillStyle = `${colour}90`;
    if (tracks.seen[row]) pen.fill();
  }
  pen.globalAlpha = 1;
}

function drawIds(pen, plan, view, radius) {
  const { tracks } = view;
  pen.font = `600 ${radius < 6 ? 10 : 12}px system-ui, sans-serif`;
  const rows = rowsAt(tracks, view.frame);
  const legible = rows.length < MOST_DISTANT_IDS || radius > 5;
  for (const row of rows.filter((each) => legible || view.picked.includes(tracks.id[each]))) {
    const [x, y] = plan.place(tracks, row);
    pen.globalAlpha = emphasis(view, tracks.id[row]);
    pen.fillStyle = plan.run.colour(tracks.id[row]);
    const name = plan.run.classes.length > 2 || tracks.length[row] ? plan.run.classes[tracks.kind[row]] : "";
    const top = Math.min(y - 0.8 * radius, ...(outline(plan, tracks, row) ?? []).map((corner) => corner[1] - 2));
    pen.fillText(`${tracks.id[row]} ${name}`, x + 0.8 * radius + 2, top - 2);
  }
  pen.globalAlpha = 1;
}
