// Charts over time: the head count, which is also the scrubber, and the timeline of fragments.

const AXIS_HEIGHT = 16;

class TimeChart {
  constructor(canvas, run) {
    Object.assign(this, { canvas, run });
  }

  x(time) {
    return 8 + ((this.canvas.clientWidth - 16) * time) / (this.run.duration || 1);
  }

  timeAt(x) {
    return ((x - 8) * this.run.duration) / (this.canvas.clientWidth - 16);
  }

  /** Starts a new picture with the time axis along its top, and returns the context. */
  begin() {
    const pen = freshContext(this.canvas);
    const step = roundStep((80 * (this.run.duration || 1)) / Math.max(this.canvas.clientWidth, 1));
    pen.fillStyle = FAINT;
    for (const time of multiples(step, 0, this.run.duration)) {
      stroke(pen, [[this.x(time), 0], [this.x(time), this.canvas.clientHeight]], GRID, 1);
      if (this.x(time) < this.canvas.clientWidth - 40) pen.fillText(`${time} s`, this.x(time) + 3, 11);
    }
    return pen;
  }
}

class CountChart extends TimeChart {
  #counts = new Map();

  draw(tracks, time, switchTimes) {
    const pen = this.begin();
    const { present, seen, most } = this.#countsOf(tracks);
    const height = this.canvas.clientHeight;
    const y = (count) => height - ((height - AXIS_HEIGHT - 2) * count) / most;
    for (const [counts, colour] of [[present, "#24466b"], [seen, "#2f78bf"]]) {
      pen.beginPath();
      pen.moveTo(this.x(0), height);
      counts.forEach((count, frame) => pen.lineTo(this.x(this.run.times[frame]), y(count)));
      pen.lineTo(this.x(this.run.duration), height);
      pen.fillStyle = colour;
      pen.fill();
    }
    pen.fillStyle = WARNING;
    for (const moment of switchTimes) pen.fillRect(this.x(moment) - 0.75, height - 9, 1.5, 9);
    stroke(pen, [[this.x(time), 0], [this.x(time), height]], "#fff", 2);
  }

  #countsOf(tracks) {
    if (!this.#counts.has(tracks)) {
      const [present, seen] = [0, 1].map(() => new Uint32Array(this.run.times.length));
      tracks.frame.forEach((frame, row) => {
        present[frame] += 1;
        seen[frame] += tracks.seen[row];
      });
      this.#counts.set(tracks, { present, seen, most: present.reduce((a, b) => Math.max(a, b), 1) });
    }
    return this.#counts.get(tracks);
  }
}

class Timeline extends TimeChart {
  /** Each trajectory takes the first lane that is free, so the height is about the head count. */
  constructor(canvas, run) {
    super(canvas, run);
    const { t } = run.paths;
    const gap = 0.025 * run.duration; // room for the id
    this.lanes = [];
    for (const trajectory of run.trajectories) {
      const lane = this.lanes.find((taken) => t[taken.at(-1).last] + gap < t[trajectory.first]);
      if (lane) lane.push(trajectory);
      else this.lanes.push([trajectory]);
    }
    this.laneHeight = Math.min(Math.max(Math.floor(410 / (this.lanes.length || 1)), 4), 18);
    canvas.style.height = `${AXIS_HEIGHT + 6 + this.lanes.length * this.laneHeight}px`;
  }

  draw(picked) {
    const pen = this.begin();
    const { paths } = this.run;
    const x = (row) => this.x(paths.t[row]);
    this.lanes.forEach((lane, number) => {
      const y = AXIS_HEIGHT + (number + 0.5) * this.laneHeight;
      for (const { id, first, last } of lane) {
        pen.globalAlpha = emphasis({ picked }, id);
        pen.fillStyle = this.run.colour(id);
        pen.fillRect(x(first), y - 0.5, x(last) - x(first), 1);
        for (const [from, to] of fragmentsOf(paths, first, last)) {
          pen.fillRect(x(from), y - 0.35 * this.laneHeight, Math.max(x(to) - x(from), 1), 0.7 * this.laneHeight);
        }
        if (this.laneHeight >= 10) pen.fillText(id, x(last) + 4, y + 4);
      }
    });
  }

  idAt(x, y) {
    const { t } = this.run.paths;
    const lane = this.lanes[Math.floor((y - AXIS_HEIGHT) / this.laneHeight)] ?? [];
    return lane.find(({ first, last }) => this.x(t[first]) - 2 <= x && x <= this.x(t[last]) + 2)?.id;
  }
}
