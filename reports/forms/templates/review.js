"use strict";
// Names come from users' files. They reach the page only through textContent and fillText.
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const entries = data.entries;
const ROW_PX = 26, REPLAY_S = 8, MINIMUM_NM = 5;
const COLOURS = ["#1f5c99", "#b35a00"], INK = "#1c2733", GREY = "#8a96a3", RED = "#a3281c";

// Decisions

// The status and the note, by the number of the entry.
let decisions = new Map();
let isSaved = true;
const steps = [];

function remembering(action) {
  // A browser may refuse a local file its storage, and the page works without.
  try { action(localStorage, `airrisk review ${data.key}`); } catch { /* Not remembered. */ }
}

function changed() {
  isSaved = false;
  remembering((storage, key) => storage.setItem(key, JSON.stringify([...decisions])));
}

const statusOf = (n) => decisions.get(n)?.[0] ?? entries[n].status;

function decide(status) {
  if (!selected.size) return;
  steps.push(new Map(decisions));
  for (const n of selected) {
    if (status && status !== entries[n].status) decisions.set(n, [status, $("note").value.trim()]);
    else decisions.delete(n);
  }
  $("note").value = "";
  changed();
  const last = shown.findLastIndex((n) => selected.has(n));
  refilter(shown[status ? Math.min(last + 1, shown.length - 1) : cursor]);
}

function takeBack() {
  if (!steps.length) return;
  decisions = steps.pop();
  changed();
  refilter(shown[cursor]);
}

// The space keeps a spreadsheet from taking a cell for a formula, and airrisk strips it.
const cell = (text) => `"${text.replace(/^(?=[=+\-@\t\r])/, " ").replaceAll('"', '""')}"`;

function save() {
  if (!decisions.size) return;
  const lines = [...decisions].map(([n, [status, note]]) =>
    [entries[n].time, cell(entries[n].callsign), status, note && cell(note)].join(","));
  const text = ["time,callsign,status,note", ...lines.sort(), ""].join("\r\n");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  // A new name each time, since a file of the same name would replace the earlier reviews.
  const stamp = new Date().toISOString().replace(/[-:]|\..*/g, "");
  link.download = `reviews-${data.period}-saved-${stamp}.csv`;
  link.click();
  isSaved = true;
  drawList();
}

// The list. Only the rows in view are in the document.

let shown = [], selected = new Set(), cursor = 0, anchor = 0;
const searchable = entries.map((e) =>
  `${e.kind} ${e.flights} ${e.what} ${e.time.replace("T", " ")}`.toLowerCase());

function refilter(keep) {
  const words = $("filter").value.toLowerCase().split(/\s+/), show = $("show").value;
  const isOfKind = (n) =>
    !show || (show === "open" ? statusOf(n) === "unreviewed" : entries[n].kind === show);
  shown = [...entries.keys()].filter((n) => isOfKind(n) && words.every((w) => searchable[n].includes(w)));
  $("rows").style.height = `${shown.length * ROW_PX}px`;
  moveTo(Math.max(shown.indexOf(keep), 0));
}

function moveTo(place, { extend = false, toggle = false } = {}) {
  cursor = Math.max(0, Math.min(place, shown.length - 1));
  if (!extend) anchor = cursor;
  if (!toggle) selected = new Set(shown.slice(Math.min(anchor, cursor), Math.max(anchor, cursor) + 1));
  else if (!selected.delete(shown[cursor])) selected.add(shown[cursor]);
  const list = $("list"), top = cursor * ROW_PX;
  list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + ROW_PX - list.clientHeight));
  drawList();
  openEntry(entries[shown[cursor]]);
}

function percent(share) {
  if (share === null) return "-";
  return share > 0 && share < 0.001 ? "<0.1%" : `${(100 * share).toFixed(1)}%`;
}

function rowAt(place) {
  const n = shown[place], entry = entries[n], row = document.createElement("div");
  row.className = place === cursor ? "row current" : "row";
  row.id = `row-${place}`;
  row.style.top = `${place * ROW_PX}px`;
  row.setAttribute("role", "option");
  row.setAttribute("aria-selected", selected.has(n));
  const time = entry.time.slice(5, 16).replace("T", " ");
  for (const text of [percent(entry.share), time, entry.flights, entry.what, statusOf(n)]) {
    row.appendChild(document.createElement("span")).textContent = text;
  }
  row.lastChild.className = statusOf(n);
  row.onclick = (event) => moveTo(place, { extend: event.shiftKey, toggle: event.ctrlKey || event.metaKey });
  return row;
}

function drawList() {
  const list = $("list"), first = Math.floor(list.scrollTop / ROW_PX);
  const count = Math.min(shown.length - first, Math.ceil(list.clientHeight / ROW_PX) + 1);
  $("rows").replaceChildren(...Array.from({ length: Math.max(count, 0) }, (_, n) => rowAt(first + n)));
  list.setAttribute("aria-activedescendant", `row-${cursor}`);
  const open = entries.filter((_, n) => statusOf(n) === "unreviewed");
  const share = open.reduce((sum, entry) => sum + (entry.share ?? 0), 0);
  $("tally").textContent =
    `${open.length} of ${entries.length} undecided, with ${percent(Math.min(share, 1))} of the risk. ` +
    `${selected.size} selected. ${decisions.size} decided here${isSaved ? "" : ", not saved"}.`;
  $("save").disabled = !decisions.size;
}

// The replay. A point is [seconds, NM east, NM north, feet], around where the event began.

let scene = null, playing = 0;

function unpacked(text) {
  const numbers = text.split(",").map(Number), sum = [0, 0, 0, 0], points = [];
  for (let n = 0; n < numbers.length; n += 4) {
    sum.forEach((_, k) => { sum[k] += numbers[n + k]; });
    points.push([sum[0], sum[1] / 1e4, sum[2] / 1e4, sum[3] * 25]);
  }
  return points;
}

function projection(latitude0, longitude0) {
  const { sin, cos, atan2, hypot } = Math, rad = Math.PI / 180, a = latitude0 * rad;
  return (latitude, longitude) => {
    const b = latitude * rad, d = (longitude - longitude0) * rad;
    const x = cos(b) * sin(d), y = cos(a) * sin(b) - sin(a) * cos(b) * cos(d), chord = hypot(x, y);
    const scale = chord ? 3440.065 * atan2(chord, sin(a) * sin(b) + cos(a) * cos(b) * cos(d)) / chord : 0;
    return [x * scale, y * scale];
  };
}

function pointAt(points, time) {
  const next = points.findIndex((point) => point[0] >= time);
  if (next < 0 || time < points[0][0]) return null;
  const a = points[Math.max(next - 1, 0)], b = points[next], share = (time - a[0]) / (b[0] - a[0] || 1);
  return a.map((value, k) => value + share * (b[k] - value));
}

function fromLine([, x, y], fixes) {
  return Math.min(...fixes.slice(1).map(([, bx, by], n) => {
    const [, ax, ay] = fixes[n], dx = bx - ax, dy = by - ay;
    let share = ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy);
    if (n > 0) share = Math.max(share, 0);
    if (n < fixes.length - 2) share = Math.min(share, 1);
    return Math.hypot(x - ax - share * dx, y - ay - share * dy);
  }));
}

function sceneOf(entry) {
  const raw = entry.tracks.map(([, text]) => unpacked(text));
  const [, ...centre] = raw[0].find((point) => point[0] >= 0) ?? raw[0].at(-1), flat = projection(...centre);
  const tracks = raw.map((points) => points.map(([t, lat, lon, ft]) => [t, ...flat(lat, lon), ft]));
  const routes = data.routes.map(([name, fixes]) => [name, fixes.map(([fix, lat, lon]) => [fix, ...flat(lat, lon)])]);
  const own = routes.find(([name]) => name === entry.route)?.[1], [start, end] = entry.span;
  const times = Array.from({ length: 121 }, (_, n) => start + n * (end - start) / 120);
  const paths = tracks.map((points) => times.map((t) => pointAt(points, t)).filter(Boolean));
  const apart = (t) => {
    const [a, b] = tracks.map((points) => pointAt(points, t));
    return a && b ? Math.hypot(a[1] - b[1], a[2] - b[2]) : null;
  };
  return { entry, tracks, paths, routes, own, times, apart };
}

function cautionOf(entry) {
  const reviewed = entry.status === "error"
    ? "To clear it, correct that file: where reviews disagree, it is an error. " : "";
  const near = entry.near
    ? `This flight has ${entry.near} more within ten minutes, which a decision may also settle.` : "";
  return reviewed + near;
}

function openEntry(entry) {
  if (entry && entry === scene?.entry) return;
  scene = entry?.tracks.length ? sceneOf(entry) : null;
  const nothing = entries.length ? "Nothing matches the filter." : "There is nothing to review in this period.";
  $("title").textContent = entry ? `${entry.flights}, ${entry.time.replace("T", " ").replace("Z", " UTC")}` : nothing;
  $("about").textContent = !entry ? "" :
    `${entry.what}.${entry.review && ` Reviewed as ${entry.status} in ${entry.review}.`}${scene ? "" : " It has no track."}`;
  $("caution").textContent = entry ? cautionOf(entry) : "";
  [$("clock").min, $("clock").max] = entry?.span ?? [0, 0];
  $("clock").value = 0;
  pause();
  drawScene();
}

function surface(id) {
  const canvas = $(id), width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "11px system-ui, sans-serif";
  const line = (points, colour, thickness = 1, dashes = []) => {
    Object.assign(pen, { strokeStyle: colour, lineWidth: thickness }).setLineDash(dashes);
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...point));
    pen.stroke();
  };
  const text = (words, x, y, colour = INK, textAlign = "left") =>
    Object.assign(pen, { fillStyle: colour, textAlign }).fillText(words, x, y);
  const ring = (x, y, radius) => Array.from({ length: 41 }, (_, n) =>
    [x + radius * Math.cos(n * Math.PI / 20), y + radius * Math.sin(n * Math.PI / 20)]);
  return { width, height, line, text, ring };
}

const range = (values) => [Math.min(...values), Math.max(...values)];
const dashesOf = (n) => (n ? [6, 3] : []);

function drawMap({ width, height, line, text, ring }, time) {
  const points = scene.paths.flat().length ? scene.paths.flat() : scene.tracks.flat();
  const [[west, east], [south, north]] = [1, 2].map((k) => range(points.map((point) => point[k])));
  const scale = 0.8 * Math.min(width / Math.max(east - west, 20), height / Math.max(north - south, 20));
  const at = ([, x, y]) => [width / 2 + (x - (west + east) / 2) * scale, height / 2 - (y - (south + north) / 2) * scale];
  const isInView = ([x, y]) => x > 0 && x < width && y > 0 && y < height;
  for (const [name, fixes] of scene.routes) {
    // The far side of the globe is smeared around the edge of this projection.
    if (fixes.every(([, x, y]) => Math.hypot(x, y) > 3000)) continue;
    line(fixes.map(at), GREY, fixes === scene.own ? 2 : 1);
    fixes.filter((fix) => isInView(at(fix))).forEach((fix, n) => {
      line(ring(...at(fix), 2), GREY, 2);
      text(n ? fix[0] : `${fix[0]} (${name})`, at(fix)[0] + 6, at(fix)[1] + 4, "#4a5866");
    });
  }
  scene.paths.forEach((path, n) => {
    line(path.map(at), COLOURS[n], 1, dashesOf(n));
    line(path.filter((point) => point[0] <= time).map(at), COLOURS[n], 3, dashesOf(n));
    const point = pointAt(scene.tracks[n], time);
    if (!point) return;
    const [x, y] = at(point);
    line(ring(x, y, 3), COLOURS[n], 6);
    if (!n) line(ring(x, y, MINIMUM_NM * scale), RED, 1, [3, 3]);
    text(`${scene.entry.tracks[n][0]} FL${Math.round(point[3] / 100)}`, x + 10, y + (n ? 16 : -8), COLOURS[n]);
  });
  text(`North is up. The ring has a radius of ${MINIMUM_NM} NM.`, 8, height - 8, "#4a5866");
}

function drawPlot({ width, height, line, text }, title, curves, [low, high], time) {
  const [start, end] = scene.entry.span;
  const at = ([t, value]) => [34 + (width - 44) * (t - start) / (end - start), height - 20 - (height - 40) * (value - low) / (high - low)];
  text(title, 0, 11);
  for (const value of [low, (low + high) / 2, high]) {
    line([at([start, value]), at([end, value])], "#e3e7eb");
    text(Math.round(value), 29, at([start, value])[1] + 4, INK, "right");
  }
  text(`${Math.round(start / 60)} min`, 34, height - 5);
  text(`+${Math.round(end / 60)} min`, width - 10, height - 5, INK, "right");
  for (const [points, ...style] of curves) line(points.filter(([, value]) => value !== null && value <= high).map(at), ...style);
  line([at([time, low]), at([time, high])], GREY);
}

function drawScene() {
  const [map, distance, height] = ["map", "distance", "height"].map(surface), time = Number($("clock").value);
  $("now").textContent = "";
  if (!scene) return;
  drawMap(map, time);
  const off = scene.own ? scene.paths[0].map((point) => [point[0], fromLine(point, scene.own)]) : [];
  const apart = scene.tracks.length > 1 ? scene.times.map((t) => [t, scene.apart(t)]).filter(([, nm]) => nm !== null) : [];
  const least = apart.length ? 1.5 * Math.min(...apart.map(([, nm]) => nm)) : 0;
  const top = 10 * Math.ceil(Math.max(11, least, ...off.map(([, nm]) => nm)) / 10);
  const names = [off.length && "from its route (thick)", apart.length && "apart"].filter(Boolean);
  drawPlot(distance, `NM ${names.join(", and ")}`, [[off, COLOURS[0], 2.5], [apart, INK]], [0, top], time);
  const levels = scene.paths.map((path) => path.map((point) => [point[0], point[3] / 100]));
  const [low, high] = range(scene.tracks.flat().map((point) => 10 * Math.round(point[3] / 1000)));
  drawPlot(height, "Flight level", levels.map((points, n) => [points, COLOURS[n], 2, dashesOf(n)]), [low - 10, high + 10], time);
  const nm = scene.apart(time), clock = new Date(Date.parse(scene.entry.time) + 1000 * time).toISOString();
  $("now").textContent = clock.slice(11, 19) + (nm === null ? "" : `, ${nm.toFixed(1)} NM apart`);
}

function pause() {
  cancelAnimationFrame(playing);
  playing = 0;
  $("play").textContent = "Play";
}

function play() {
  if (playing || !scene) return pause();
  const [start, end] = scene.entry.span, now = Number($("clock").value), began = performance.now();
  const from = now && now < end ? now : start;
  $("play").textContent = "Pause";
  const frame = () => {
    const time = from + (end - start) * (performance.now() - began) / (1000 * REPLAY_S);
    $("clock").value = time;
    drawScene();
    if (time < end) playing = requestAnimationFrame(frame);
    else pause();
  };
  frame();
}

// The keyboard and the buttons

function selectAll() {
  selected = new Set(shown);
  drawList();
}

const MOVES = { arrowdown: 1, j: 1, arrowup: -1, k: -1, pagedown: 20, pageup: -20, end: Infinity, home: -Infinity };
const KEYS = {
  c: () => decide("cleared"),
  e: () => decide("error"),
  u: () => decide(null),
  z: takeBack,
  s: save,
  a: selectAll,
  n: () => $("note").focus(),
  "/": () => $("filter").focus(),
  " ": play,
};

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (event.target.matches("#filter, #note, select")) {
    if (key === "enter" || key === "escape") $("list").focus();
    return;
  }
  // Ctrl+C copies, and must never clear a departure.
  if (event.altKey || ((event.ctrlKey || event.metaKey) && !["a", "s", "z"].includes(key))) return;
  if (key === " " && event.target.matches("button")) return;
  if (Object.hasOwn(MOVES, key)) moveTo(cursor + MOVES[key], { extend: event.shiftKey });
  else if (Object.hasOwn(KEYS, key)) KEYS[key]();
  else return;
  event.preventDefault();
});

for (const [id, action] of Object.entries({ cleared: KEYS.c, error: KEYS.e, undecided: KEYS.u, save, play })) {
  $(id).onclick = () => { action(); $("list").focus(); };
}
$("filter").oninput = () => refilter(shown[cursor]);
$("show").onchange = () => { refilter(shown[cursor]); $("list").focus(); };
$("list").onscroll = drawList;
$("clock").oninput = () => { pause(); drawScene(); };
window.onresize = () => { drawList(); drawScene(); };
window.onbeforeunload = (event) => { if (!isSaved && decisions.size) event.preventDefault(); };

remembering((storage, key) => { decisions = new Map(JSON.parse(storage.getItem(key)) ?? []); });
refilter();
$("list").focus();
