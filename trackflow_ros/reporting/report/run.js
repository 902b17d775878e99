// The run's data: tables of typed columns, as payload.py packed them.

const COLUMN_TYPES = { f4: Float32Array, f8: Float64Array, u1: Uint8Array, u2: Uint16Array, u4: Uint32Array };

const byId = (id) => document.getElementById(id);

async function loadRun() {
  const index = JSON.parse(byId("index").textContent);
  const text = atob(byId("data").textContent);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Run(index, await new Response(stream).arrayBuffer());
}

/** The index of the first value that is not below `value`. */
function lowerBound(sorted, value) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function range(start, end) {
  return Array.from({ length: end - start }, (_, offset) => start + offset);
}

/** The row numbers of one frame in a table that is sorted by frame. */
function rowsAt(table, frame) {
  return range(lowerBound(table.frame, frame), lowerBound(table.frame, frame + 1));
}

class Run {
  constructor({ columns, ...facts }, buffer) {
    Object.assign(this, facts);
    for (const [name, fields] of Object.entries(columns)) {
      this[name] = {};
      for (const [field, [type, offset, length]] of Object.entries(fields)) {
        this[name][field] = new COLUMN_TYPES[type](buffer, offset, length);
      }
    }
    this.times = this.frames.t;
    this.duration = this.times.at(-1) || 0;
    let rays = 0;
    this.sweeps.firstRay = this.sweeps.rays.map((count) => (rays += count) - count);
    this.trajectories = this.#splitPaths();
  }

  colour(id) {
    const count = this.palette.length;
    return this.palette[(((id - 1) % count) + count) % count];
  }

  frameNear(time) {
    const after = Math.min(lowerBound(this.times, time), this.times.length - 1);
    const earlierIsNearer = after > 0 && time - this.times[after - 1] < this.times[after] - time;
    return Math.max(0, earlierIsNearer ? after - 1 : after);
  }

  /** One entry a trajectory, with its first and last row of `paths`, in the order of their start. */
  #splitPaths() {
    const { id, t } = this.paths;
    const trajectories = [];
    for (let row = 0; row < id.length; row++) {
      if (row === 0 || id[row] !== id[row - 1]) trajectories.push({ id: id[row], first: row });
      trajectories.at(-1).last = row;
    }
    return trajectories.sort((a, b) => t[a.first] - t[b.first]);
  }
}
