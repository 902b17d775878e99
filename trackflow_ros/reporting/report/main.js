// Loads the run and connects the controls.

const CLICK_PIXELS = 4; // a pointer that moves less has clicked, not dragged

function connectButtons(player) {
  const { run } = player;
  byId("play").onclick = () => player.play(!player.playing);
  byId("back").onclick = () => player.step(-1);
  byId("forward").onclick = () => player.step(1);
  byId("fit").onclick = () => {
    byId("follow").checked = false;
    player.plan.fit();
    player.pick([]);
  };
  for (const [id, factor] of [["in", 1.5], ["out", 1 / 1.5]]) {
    byId(id).onclick = () => {
      player.plan.zoomAt(player.plan.width / 2, player.plan.height / 2, factor);
      player.draw();
    };
  }
  byId("layers").onchange = byId("follow").onchange = () => player.draw();
  for (const [layer, table] of [["truth", run.truth], ["scans", run.sweeps]]) {
    byId("layers").querySelector(`[name=${layer}]`).parentElement.hidden = !table.frame.length;
  }
  for (const radio of document.getElementsByName("answer")) radio.onchange = () => player.choose(radio.value);
  for (const button of document.querySelectorAll(".switches button")) {
    button.onclick = () => {
      document.querySelector(".chosen")?.classList.remove("chosen");
      button.classList.add("chosen");
      player.showSwitch(button.dataset);
    };
  }
  document.onkeydown = (event) => {
    const action = { " ": "play", ArrowLeft: "back", ArrowRight: "forward" }[event.key];
    if (!action || event.altKey || event.target.closest("input, select, summary")) return;
    event.preventDefault();
    byId(action).click();
  };
}

function connectCanvases(player) {
  const scene = byId("scene");
  let dragged = 0;
  scene.onpointerdown = () => (dragged = 0);
  scene.onpointermove = (event) => {
    if (!event.buttons) return;
    dragged += Math.hypot(event.movementX, event.movementY);
    if (dragged >= CLICK_PIXELS) byId("follow").checked = false;
    player.plan.pan(event.movementX, event.movementY);
    player.draw();
  };
  scene.onclick = (event) => {
    if (dragged < CLICK_PIXELS) player.pickAt(event.offsetX, event.offsetY);
  };
  scene.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    player.plan.zoomAt(event.offsetX, event.offsetY, Math.exp(-event.deltaY / 400));
    player.draw();
  };

  const scrub = (event) => player.seek(player.counts.timeAt(event.offsetX));
  byId("counts").onpointerdown = scrub;
  byId("counts").onpointermove = (event) => {
    if (event.buttons) scrub(event);
  };

  byId("timeline").onclick = (event) => {
    const id = player.timeline.idAt(event.offsetX, event.offsetY);
    player.seek(player.timeline.timeAt(event.offsetX));
    player.pick(id === undefined ? [] : [id]);
    scene.scrollIntoView({ behavior: "smooth", block: "nearest" });
  };
}

/** The middle of the first stretch with the most tracks: a better first sight than an empty room. */
function busiestTime(run) {
  const counts = Array.from(run.times, (_, frame) => rowsAt(run.final, frame).length);
  const most = counts.reduce((a, b) => Math.max(a, b), 0);
  const first = counts.indexOf(most);
  let last = first;
  while (counts[last + 1] === most) last++;
  return run.times[(first + last) >> 1] ?? 0;
}

try {
  const run = await loadRun();
  const player = new Player(run);
  connectButtons(player);
  connectCanvases(player);
  player.seek(busiestTime(run));
  drawMaps(run);
  window.onresize = () => {
    player.pick(player.picked, player.spot);
    drawMaps(run);
  };
  document.body.dataset.ready = "yes";
} catch (error) {
  byId("failure").hidden = false;
  byId("failure").textContent = `The pictures cannot be drawn in this browser: ${error.message}`;
  throw error;
}
