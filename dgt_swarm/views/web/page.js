// Draws what views/page.py sends. A user's words go only into textContent and fillText.
"use strict";

const BLUE = "#0072B2", ORANGE = "#E69F00", GREY = "#808080", INK = "#1c2530", MUTED = "#5a6675";
const FONT = "11px system-ui, sans-serif";
const $ = (selector, within = document) => within.querySelector(selector);
const slider = $("#slider"), panels = document.querySelectorAll(".panel");
let run = null, chosen = "", playing = null;

function element(tag, content = [], kind = "", colour = "") {
  const node = document.createElement(tag);
  node.append(...[content].flat());
  node.className = kind;
  node.style.setProperty("--colour", colour);
  return node;
}

const bytesOf = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
const exponent = (value) => value === null ? "unknown" : value.toExponential(1);
const seconds = (value) => `${value.toFixed(value < 10 ? 2 : 1)} s`;
const shortened = (text) => text.length > 16 ? `${text.slice(0, 7)}\u2026${text.slice(-8)}` : text;

// Axes

function penOf(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight, pen = canvas.getContext("2d");
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: FONT, lineCap: "round", lineJoin: "round", textBaseline: "middle" });
  return { pen, width, height };
}

// Round numbers, written in full so that degrees and UTM metres can be read.
function ticks([low, high], most) {
  const rough = (high - low) / Math.max(most, 2), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((each) => each * power >= rough);
  const digits = Math.max(0, -Math.floor(Math.log10(step) + 1e-9)), first = Math.ceil(low / step);
  const plain = digits < 9 && Math.max(-low, high) < 1e9;
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    return [value, plain ? value.toFixed(digits) : value.toPrecision(3)];
  });
}

function stroke(pen, points, colour, width = 1, dash = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dash);
  pen.beginPath();
  points.forEach((at, index) => at && (points[index - 1] ? pen.lineTo(...at) : pen.moveTo(...at)));
  pen.stroke();
  pen.setLineDash([]);
}

function write(pen, text, x, y, align = "center", colour = MUTED) {
  Object.assign(pen, { textAlign: align, fillStyle: colour });
  pen.fillText(text, x, y);
}

// Draws a frame with its ticks and names, and returns where it lies and how values map into it.
function axes(canvas, spans, names, { aspect, log, top = 6 } = {}) {
  const { pen, width, height } = penOf(canvas);
  const widest = (marks) => Math.max(0, ...marks.map(([, text]) => pen.measureText(text).width));
  let ups = ticks(spans[1], height / (aspect ? 60 : 32));
  if (log) ups = ups.filter(([at]) => Number.isInteger(at)).map(([at]) => [at, at ? `1e${at}` : "1"]);
  const margin = widest(ups) + (names[1] ? 24 : 8);
  const box = { pen, left: margin, top, width: width - margin - 14, height: height - top - 34 };
  if (aspect) {
    const fitted = Math.min(box.width, box.height / aspect);
    box.left += (box.width - fitted) / 2;
    box.top += (box.height - fitted * aspect) / 2;
    Object.assign(box, { width: fitted, height: fitted * aspect });
  }
  const bottom = box.top + box.height, right = box.left + box.width;
  box.x = (value) => box.left + box.width * (value - spans[0][0]) / (spans[0][1] - spans[0][0]);
  box.y = (value) => bottom - box.height * (value - spans[1][0]) / (spans[1][1] - spans[1][0]);
  for (const [at, text] of ticks(spans[0], box.width / (widest(ticks(spans[0], 6)) + 30))) {
    stroke(pen, [[box.x(at), box.top], [box.x(at), bottom + 3]], "#e9ecf0");
    write(pen, text, box.x(at), bottom + 11);
  }
  for (const [at, text] of ups) {
    stroke(pen, [[box.left - 3, box.y(at)], [right, box.y(at)]], "#e9ecf0");
    write(pen, text, box.left - 6, box.y(at), "right");
  }
  write(pen, names[0], box.left + box.width / 2, bottom + 26);
  pen.save();
  pen.translate(box.left - margin + 7, box.top + box.height / 2);
  pen.rotate(-Math.PI / 2);
  write(pen, names[1] ?? "", 0, 0);
  pen.restore();
  pen.strokeStyle = "#cfd5dd";
  pen.strokeRect(box.left, box.top, box.width, box.height);
  return box;
}

function clip({ pen, left, top, width, height }) {
  pen.beginPath();
  pen.rect(left, top, width, height);
  pen.clip();
}

// The scene

function paintField({ pen, left, top, width, height }, colours) {
  const cells = Math.sqrt(colours.length / 4);
  const image = Object.assign(document.createElement("canvas"), { width: cells, height: cells });
  image.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(colours), cells), 0, 0);
  pen.save();
  pen.scale(1, -1);
  pen.drawImage(image, left, -top - height, width, height);
  pen.restore();
}

function paint(box, shape, least = 0.7) {
  const { pen } = box, colours = bytesOf(shape.colours);
  if (shape.kind === "field") return paintField(box, colours);
  const flat = new Int16Array(bytesOf(shape.points).buffer);
  const points = Array.from({ length: flat.length / 2 }, (_, index) => [
    box.left + box.width * flat[2 * index] / run.steps,
    box.top + box.height * (1 - flat[2 * index + 1] / run.steps),
  ]);
  const size = Math.max(least, shape.size * box.width);
  const colour = (index) => {
    const [red, green, blue, opacity] = colours.subarray(colours.length > 4 ? 4 * index : 0);
    return `rgba(${red}, ${green}, ${blue}, ${opacity / 255})`;
  };
  if (shape.kind === "lines") {
    return stroke(pen, points.flatMap((at, index) => index % 2 ? [at, null] : [at]), colour(0), size);
  }
  points.forEach(([x, y], index) => {
    if (shape.kind === "text") return write(pen, shortened(shape.text), x, y - 2, "center", INK);
    pen.fillStyle = colour(index);
    pen.beginPath();
    if (shape.kind === "tiles") pen.rect(x - size / 2, y - size / 2, size, size);
    else pen.arc(x, y, size / 2, 0, 2 * Math.PI);
    pen.fill();
  });
}

const shapesOf = (numbers) => numbers.map((number) => run.shapes[number]);

function drawPanel(section, panel, shapes) {
  const box = axes($("canvas", section), panel.spans, panel.names, { aspect: panel.aspect });
  box.pen.save();
  clip(box);
  for (const shape of shapes) {
    if (shape.kind === "text") box.pen.restore(); // Names come last, and may overhang the frame.
    box.pen.globalAlpha = chosen && shape.robot && shape.robot !== chosen ? 0.1 : 1;
    paint(box, shape);
  }
}

function drawRobots(moment) {
  const models = shapesOf([...moment.fields, ...moment.panels[1]]);
  run.robots.forEach((robot, index) => {
    const row = $("#robots").children[index], state = moment.states[index];
    row.classList.toggle("down", state === "down");
    $(".state", row).replaceWith(element("span", state, "state", run.stateColours[state]));
    $("small", row).textContent = moment.x[index] && `x = ${moment.x[index]}`;
    if (!robot.modelled) return;
    const box = { ...penOf($("canvas", row)), left: 0, top: 0 };
    for (const shape of models.filter((each) => each.robot === robot.name)) {
      paint(box, shape, shape.kind === "lines" ? 1.3 : 4);
    }
  });
}

// Charts

// `lines` are [values, colour, dash], over `across`. `now` is where the cursor stands.
function drawChart(section, across, lines, names, now, { log, timed, floor = [] }) {
  const scaled = (value) => value === null || (log && value <= 0) ? null : log ? Math.log10(value) : value;
  const known = lines.flatMap(([values]) => values.map(scaled)).filter((value) => value !== null);
  const high = Math.max(log ? 0 : 1e-3, ...known), sorted = known.sort((a, b) => a - b);
  // A brief dip to rounding level would flatten the rest.
  const low = Math.min(high - 2, sorted[Math.floor(sorted.length / 20)] ?? 0, ...floor.map(scaled).filter(Number.isFinite));
  const spans = [[0, Math.max(...across) || 1], log ? [low - 0.7, high + 0.4] : [0, 1.1 * high]];
  const canvas = $("canvas", section), box = axes(canvas, spans, names, { log, top: 15 });
  const { pen, x, y, top } = box, bottom = top + box.height;
  if (timed) {
    drawHappenings(box);
    canvas.onclick = (event) => seek((event.offsetX - box.left) / box.width * spans[0][1]);
  }
  clip(box);
  for (const [values, colour, dash] of lines) {
    const points = values.map(scaled).map((value, i) => value === null ? null : [x(across[i]), y(value)]);
    stroke(pen, points, colour, dash ? 1.2 : 1.7, dash);
  }
  stroke(pen, [[x(now), top], [x(now), bottom]], INK, 1.2);
}

function drawHappenings({ pen, x, top, height, left, width }) {
  const times = run.series.seconds, parts = new Path2D();
  times.slice(1).forEach((end, index) => {
    if (run.series.groups[index] > 1) parts.rect(x(times[index]), top, x(end) - x(times[index]), height);
  });
  pen.fillStyle = `${GREY}29`;
  pen.fill(parts);
  let free = 0;
  for (const [at, label, colour] of run.events) {
    stroke(pen, [[x(at), top - 2], [x(at), top + height]], colour);
    const length = pen.measureText(label).width;
    const start = Math.min(Math.max(x(at) - length / 2, left), left + width + 8 - length);
    if (start < free) continue;
    write(pen, label, start, top - 8, "left", colour);
    free = start + length + 4;
  }
}

function drawCharts(moment) {
  const { seconds: times, error, disagreement, bytes, traffic } = run.series;
  const tolerance = [times.map(() => run.tolerance), GREY, [1, 4]];
  const log = { log: true, floor: [run.tolerance, error.at(-1)] };
  const errors = [tolerance, [disagreement, ORANGE, [4, 3]], [error, BLUE]];
  drawChart($("#errors"), times, errors, ["time (s)"], moment.seconds, { ...log, timed: true });
  if ($("#traffic").hidden) return;
  drawChart($("#traffic"), times, [[traffic, BLUE]], ["time (s)", "kB/s"], moment.seconds, { timed: true });
  const sent = bytes.map((value) => value / 1e3);
  drawChart($("#cost"), sent, [tolerance, [error, BLUE]], ["kB sent by a robot"], moment.bytes / 1e3, log);
}

// The page

function draw() {
  if (!run) return;
  const moment = run.moments[slider.valueAsNumber];
  const figures = [
    ["time", seconds(moment.seconds)],
    ["error", exponent(moment.error)],
    ["robots up", `${moment.running} of ${run.count}`],
    ["links", String(moment.links)],
    ["groups", String(moment.groups)],
  ];
  if (moment.bytes !== null) figures.push(["sent by each", `${(moment.bytes / 1e3).toFixed(1)} kB`]);
  $("#figures").replaceChildren(
    ...figures.map(([name, value]) => element("div", [element("dt", name), element("dd", value)])),
  );
  $("#clock").textContent = slider.ariaValueText = seconds(moment.seconds);
  panels.forEach((section, side) => drawPanel(section, run.panels[side], shapesOf(moment.panels[side])));
  drawRobots(moment);
  drawCharts(moment);
}

function setKey(section, entries) {
  const entry = ([label, mark, colour]) => element("li", [element("i", [], mark, colour), label]);
  $(".key", section).replaceChildren(...entries.map(entry));
}

function setStatus(status) {
  const colour = { running: BLUE, timeout: ORANGE, failed: "#D55E00", ...run?.stateColours }[status];
  const when = run?.moments.length > 1 ? ` at ${seconds(run.moments.at(-1).seconds)}` : "";
  // A run can end before the robots, who do not know the optimum, have seen that they are there.
  const early = status === "converged" && run.moments.at(-1)?.states.includes("converging");
  const words = early ? "reached the optimum" : status === "timeout" ? "timed out" : status;
  $("#status").textContent = words + when;
  $("#status").style.setProperty("--colour", colour ?? GREY);
}

function robotRow({ name, colour, modelled }) {
  const title = element("b", [element("i", [], "dot", colour), name]);
  const words = element("div", [element("span", [], "state"), title, element("small")]);
  const row = element("li", modelled ? [element("canvas"), words] : words);
  row.tabIndex = 0;
  row.onpointerenter = row.onfocus = () => { chosen = modelled ? name : ""; draw(); };
  row.onpointerleave = row.onblur = () => { chosen = ""; draw(); };
  return row;
}

function setScores({ title, bars }) {
  $("#scores h2").textContent = title;
  $("#scores dl").replaceChildren(...bars.flatMap(([name, share, figure, colour]) => {
    const bar = element("i", [], "", colour);
    bar.style.width = `calc((100% - 56px) * ${share})`;
    return [element("dt", name), element("dd", [bar, figure])];
  }));
}

function setPlans(png) {
  const picture = new Image();
  picture.src = `data:image/png;base64,${png}`;
  picture.alt = "The robots' stacked use of each resource against its supply, and the prices";
  $("#plans").append(picture);
  $("#plans").hidden = false;
}

function show(data) {
  const first = !run;
  run = data;
  document.title = `${run.name} \u00b7 dgt_swarm`;
  $("#name").textContent = run.name;
  $("#subject").textContent = run.subject;
  $("#notes").replaceChildren(...run.notes.map((note) => element("p", note)));
  setStatus(run.status);
  panels.forEach((section, side) => {
    $("h2", section).textContent = $("canvas", section).ariaLabel = run.panels[side].title;
    setKey(section, run.panels[side].key);
  });
  const key = [["error", "line", BLUE], ["disagreement", "line", ORANGE], ["tolerance", "dots", GREY]];
  if (run.series.groups.some((groups) => groups > 1)) key.push(["swarm in parts", "square", `${GREY}29`]);
  setKey($("#errors"), key);
  const all = run.robots.length === run.count;
  $("#fleet h2").textContent = all ? "Each robot's state and model" : `${run.robots.length} of the robots`;
  if (first) $("#robots").replaceChildren(...run.robots.map(robotRow));
  $("#scores").hidden = !run.scores;
  if (run.scores) setScores(run.scores);
  if (run.plans) setPlans(run.plans);
  $("#traffic").hidden = $("#cost").hidden = run.series.bytes.every((sent) => sent === null);
  $("#player").hidden = run.moments.length < 2;
  $("main").hidden = false;
  slider.max = run.moments.length - 1;
  slider.value = slider.max;
  draw();
}

function pause() {
  clearInterval(playing);
  playing = null;
  $("#play").textContent = "Play";
}

function seek(time) {
  const gaps = run.moments.map((moment) => Math.abs(moment.seconds - time));
  slider.value = gaps.indexOf(Math.min(...gaps));
  slider.oninput();
}

slider.oninput = () => { pause(); draw(); };
$("#play").onclick = () => {
  if (playing) return pause();
  if (slider.value === slider.max) slider.value = 0;
  $("#play").textContent = "Pause";
  draw();
  playing = setInterval(() => {
    slider.stepUp();
    draw();
    if (slider.value === slider.max) pause();
  }, 100);
};
addEventListener("resize", draw);

async function follow() {
  const began = performance.now();
  let data;
  try {
    if (!document.hidden) data = await (await fetch("run.json")).json();
  } catch {
    return setStatus("no longer served");
  }
  if (data) show(data);
  // Drawing takes the run's own processor, so a slow answer is followed by a longer wait.
  const wait = Math.min(2000, Math.max(100, 4 * (performance.now() - began)));
  if (!run || run.status === "running") setTimeout(follow, wait);
}

async function unpack(packed) {
  const stream = new Blob([bytesOf(packed)]).stream().pipeThrough(new DecompressionStream("gzip"));
  show(await new Response(stream).json());
}

if ($("#data").textContent) unpack($("#data").textContent);
else follow();
