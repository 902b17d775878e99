// Canvases: sharp on any screen, and a floor plan in metres.

const INK = "#e4e9f1";
const FAINT = "#939fb2";
const GRID = "#1b222e";
const WARNING = "#e8c227";

/** Clears the canvas and returns its context, which counts in CSS pixels. */
function freshContext(canvas) {
  const ratio = window.devicePixelRatio;
  canvas.width = Math.round(canvas.clientWidth * ratio);
  canvas.height = Math.round(canvas.clientHeight * ratio);
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  pen.font = "11px system-ui, sans-serif";
  pen.lineJoin = "round";
  return pen;
}

/** The least of 1, 2, 5, 10, 20... that reaches `least`. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least * 0.999);
}

function multiples(step, from, to) {
  return range(Math.ceil(from / step), Math.floor(to / step) + 1).map((n) => +(n * step).toPrecision(12));
}

function stroke(pen, points, colour, width, dashes = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function circle([x, y], radius, corners = 24) {
  const angles = range(0, corners + 1).map((n) => (2 * Math.PI * n) / corners);
  return angles.map((angle) => [x + radius * Math.cos(angle), y + radius * Math.sin(angle)]);
}

class Plan {
  constructor(canvas, run) {
    Object.assign(this, { canvas, run });
    this.fit();
  }

  fit() {
    const [[left, bottom], [right, top]] = this.run.bounds;
    this.centre = [(left + right) / 2, (bottom + top) / 2];
    this.zoom = 1;
    this.#measure();
  }

  toScreen(x, y) {
    return [this.width / 2 + (x - this.centre[0]) * this.scale, this.height / 2 - (y - this.centre[1]) * this.scale];
  }

  toWorld(x, y) {
    return [this.centre[0] + (x - this.width / 2) / this.scale, this.centre[1] - (y - this.height / 2) / this.scale];
  }

  place(table, row) {
    return this.toScreen(table.x[row], table.y[row]);
  }

  pan(dx, dy) {
    this.centre = this.toWorld(this.width / 2 - dx, this.height / 2 - dy);
  }

  /** Zooms so that the point under (x, y) stays there. */
  zoomAt(x, y, factor) {
    const anchor = this.toWorld(x, y);
    this.zoom = Math.min(Math.max(this.zoom * factor, 0.2), 1000);
    this.#measure();
    const [movedX, movedY] = this.toScreen(...anchor);
    this.pan(x - movedX, y - movedY);
  }

  /** Zooms in, if need be, until the canvas is at most `metres` high. */
  closeIn(metres) {
    this.zoomAt(this.width / 2, this.height / 2, Math.max(this.height / metres / this.scale, 1));
  }

  /** Starts a new picture with the grid and the walls, and returns the context. */
  begin() {
    this.#measure();
    const pen = freshContext(this.canvas);
    const [left, top] = this.toWorld(0, 0);
    const [right, bottom] = this.toWorld(this.width, this.height);
    const [originX, originY] = this.run.origin;
    const step = roundStep(60 / this.scale);
    pen.fillStyle = FAINT;
    for (const metres of multiples(step, left + originX, right + originX)) {
      const [x] = this.toScreen(metres - originX, 0);
      stroke(pen, [[x, 0], [x, this.height]], GRID, 1);
      if (x > 30 && x < this.width - 40) pen.fillText(`${metres} m`, x + 3, this.height - 4);
    }
    for (const metres of multiples(step, bottom + originY, top + originY)) {
      const [, y] = this.toScreen(0, metres - originY);
      stroke(pen, [[0, y], [this.width, y]], GRID, 1);
      if (y < this.height - 16) pen.fillText(`${metres} m`, 3, y - 3);
    }
    pen.fillStyle = "#465166";
    for (const row of this.run.background.x.keys()) {
      const [x, y] = this.place(this.run.background, row);
      pen.fillRect(x - 1, y - 1, 2, 2);
    }
    return pen;
  }

  #measure() {
    const [[left, bottom], [right, top]] = this.run.bounds;
    this.width = Math.max(this.canvas.clientWidth, 1);
    this.height = Math.max(this.canvas.clientHeight, 1);
    this.scale = this.zoom * Math.min(this.width / (right - left), this.height / (top - bottom));
  }
}
