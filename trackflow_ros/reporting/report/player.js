// The player's state: the moment shown, whether it runs, and what is picked.

const PICK_PIXELS = 20;
const SWITCH_METRES = 10; // the height of the view at an id switch
const FOLLOW_METRES = 24; // and around a scanner that moves

class Player {
  time = 0;
  playing = false;
  picked = [];
  spot = null;
  #animation = 0;

  constructor(run) {
    this.run = run;
    this.plan = new Plan(byId("scene"), run);
    this.counts = new CountChart(byId("counts"), run);
    this.timeline = new Timeline(byId("timeline"), run);
    byId("follow").checked = run.scannersMove;
    if (run.scannersMove) this.plan.closeIn(FOLLOW_METRES);
    this.choose("final");
  }

  get frame() {
    return this.run.frameNear(this.time);
  }

  /** Shows the "final" or the "live" tracks. */
  choose(answer) {
    document.body.dataset.answer = answer;
    this.tracks = this.run[answer];
    const switches = document.querySelectorAll(`.switches[data-answer="${answer}"] button`);
    this.switchTimes = [...switches].map((button) => +button.dataset.time);
    this.pick([]);
  }

  seek(time) {
    this.time = Math.min(Math.max(time, 0), this.run.duration);
    this.draw();
  }

  step(frames) {
    this.play(false);
    this.seek(this.run.times[this.frame + frames] ?? this.time);
  }

  play(playing) {
    this.playing = playing;
    byId("play").textContent = playing ? "Pause" : "Play";
    cancelAnimationFrame(this.#animation);
    if (!playing) return;
    if (this.time >= this.run.duration) this.seek(0);
    let before = performance.now();
    const tick = () => {
      const [now, shown] = [performance.now(), this.frame];
      this.time = Math.min(this.time + ((now - before) / 1000) * byId("speed").value, this.run.duration);
      before = now;
      if (this.frame !== shown) this.draw();
      if (this.time < this.run.duration) this.#animation = requestAnimationFrame(tick);
      else this.play(false);
    };
    this.#animation = requestAnimationFrame(tick);
  }

  pick(ids, spot = null) {
    Object.assign(this, { picked: ids, spot });
    this.timeline.draw(ids);
    this.draw();
  }

  pickAt(x, y) {
    const distance = (row) => {
      const [trackX, trackY] = this.plan.place(this.tracks, row);
      return Math.hypot(trackX - x, trackY - y);
    };
    const near = rowsAt(this.tracks, this.frame).filter((row) => distance(row) < PICK_PIXELS);
    this.pick(near.sort((a, b) => distance(a) - distance(b)).slice(0, 1).map((row) => this.tracks.id[row]));
  }

  showSwitch({ time, ids, x, y }) {
    this.play(false);
    // The first frame at which the new id is there, also where frames were left out.
    this.time = this.run.times[lowerBound(this.run.times, time - 0.001)] ?? this.run.duration;
    this.plan.centre = [+x, +y];
    this.plan.closeIn(SWITCH_METRES);
    byId("follow").checked = false;
    this.pick(ids.split(",").map(Number), [+x, +y]);
  }

  draw() {
    const { run, tracks, frame, picked, spot } = this;
    const boxes = [...byId("layers").querySelectorAll("input")];
    const layers = Object.fromEntries(boxes.map((box) => [box.name, box.checked]));
    if (byId("follow").checked) this.#follow();
    drawScene(this.plan, { frame, tracks, layers, picked, spot });
    const time = run.times[frame] ?? 0;
    this.counts.draw(tracks, time, this.switchTimes);
    const rows = rowsAt(tracks, frame);
    const hidden = rows.filter((row) => !tracks.seen[row]).length;
    const stamp = (run.start + time).toFixed(2);
    byId("clock").textContent = `${rows.length - hidden} seen, ${hidden} hidden · t = ${stamp} · ${time.toFixed(1)} s`;
    const described = rows.filter((row) => picked.includes(tracks.id[row])).map((row) => this.#describe(row));
    byId("selection").textContent = described.join(" | ");
  }

  #follow() {
    const table = this.picked.length ? this.tracks : this.run.sweeps;
    const row = rowsAt(table, this.frame).find((each) => !table.id || this.picked.includes(table.id[each]));
    if (row !== undefined) this.plan.centre = [table.x[row], table.y[row]];
  }

  #describe(row) {
    const { id, x, y, vx, vy, group, seen, kind, length, width } = this.tracks;
    const [originX, originY] = this.run.origin;
    const facts = [
      `Track ${id[row]} at ${(x[row] + originX).toFixed(2)}, ${(y[row] + originY).toFixed(2)}`,
      this.run.classes[kind[row]],
      length[row] && `${length[row].toFixed(1)} × ${width[row].toFixed(1)} m`,
      `${Math.hypot(vx[row], vy[row]).toFixed(1)} m/s`,
      group[row] && `group ${group[row]}`,
      !seen[row] && "hidden",
    ];
    return facts.filter(Boolean).join(" · ");
  }
}
