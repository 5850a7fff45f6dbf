// Draws /state.json. Whatever comes from the run goes in as text, never as markup.
"use strict";

const REFRESH_MS = 1500;
const PATIENCE_MS = 60000; // the first answer reads the whole run
const byId = (id) => document.getElementById(id);

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function ticks({ low, high, log }, most) {
  if (log) {
    const [first, last] = [Math.floor(Math.log10(low)), Math.ceil(Math.log10(high))];
    const decades = Math.log10(high / low);
    const multiples = decades * 3 <= most + 1 ? [1, 2, 5] : [1];
    const found = [];
    for (let power = first; power <= last; power += Math.ceil(decades / most)) {
      found.push(...multiples.map((multiple) => multiple * 10 ** power));
    }
    return found.filter((value) => value >= low && value <= high);
  }
  const rough = (high - low) / most;
  const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => (first + n) * step);
}

function tickText(value) {
  const short = Number(value.toPrecision(7));
  return short !== 0 && (Math.abs(short) < 1e-3 || Math.abs(short) >= 1e6) ? short.toExponential() : `${short}`;
}

function scale({ low, high, log }, from, to) {
  const warp = log ? (value) => Math.log(Math.max(value, 1e-300)) : (value) => value;
  return (value) => from + ((warp(value) - warp(low)) / (warp(high) - warp(low))) * (to - from);
}

// A framed plot. What is drawn into its `area` is clipped to the frame.
function plot(svg, box, xAxis, yAxis, xLabel, yLabel) {
  const x = scale(xAxis, 0, box.width);
  const y = scale(yAxis, box.height, 0);
  const group = add(svg, "g", { transform: `translate(${box.x} ${box.y})` });
  for (const tick of ticks(xAxis, box.width / 65)) {
    add(group, "line", { class: "grid", x1: x(tick), x2: x(tick), y2: box.height });
    if (xLabel) add(group, "text", { x: x(tick), y: box.height + 15, "text-anchor": "middle" }, tickText(tick));
  }
  for (const tick of ticks(yAxis, box.height / 22)) {
    add(group, "line", { class: "grid", y1: y(tick), y2: y(tick), x2: box.width });
    add(group, "text", { x: -5, y: y(tick) + 4, "text-anchor": "end" }, tickText(tick));
  }
  const middle = { "text-anchor": "middle" };
  add(group, "text", { ...middle, x: box.width / 2, y: box.height + 33 }, xLabel);
  add(group, "text", { ...middle, transform: `translate(${13 - box.x} ${box.height / 2}) rotate(-90)` }, yLabel);
  add(group, "rect", { class: "frame", width: box.width, height: box.height });
  return { x, y, group, area: add(group, "svg", { width: box.width, height: box.height }) };
}

function line({ area, x, y }, xs, ys, kind, longestGap = Infinity) {
  const moves = xs.map((value, n) => {
    if (ys[n] === null) return "";
    const joined = n > 0 && ys[n - 1] !== null && value - xs[n - 1] <= longestGap;
    return `${joined ? "L" : "M"}${x(value).toFixed(1)} ${y(ys[n]).toFixed(1)}${joined ? "" : "h0"}`;
  });
  add(area, "path", { class: kind, d: moves.join("") });
}

function drawTimeline({ seconds, panels, points }) {
  const svg = byId("timeline");
  svg.replaceChildren();
  if (!panels.length) return;
  const [unit, size] = seconds.at(-1) > 7200 ? ["h", 3600] : ["min", 60];
  const time = seconds.map((value) => value / size);
  const xAxis = { low: 0, high: Math.max(time.at(-1) * 1.01, 1) };
  const spacings = time.slice(1).map((value, n) => value - time[n]).sort((a, b) => a - b);
  const box = { x: 72, y: 18, width: svg.clientWidth - 84 };
  panels.forEach((panel, number) => {
    box.height = number ? 100 : 170;
    const xLabel = number === panels.length - 1 ? `Time since the start (${unit})` : "";
    const axes = plot(svg, box, xAxis, panel, xLabel, panel.label);
    const shade = (start, end, kind) => {
      const [left, right] = [axes.x(start / size), axes.x(end / size)];
      add(axes.area, "rect", { class: `span ${kind}`, x: left, width: Math.max(right - left, 1), height: box.height });
      return (left + right) / 2;
    };
    points.forEach((point, index) => {
      const centre = shade(point.elapsed_start, point.elapsed_end, point.status);
      for (const [start, end] of point.masked) shade(start, end, "masked");
      if (!number && points.length <= 30) add(axes.group, "text", { x: centre, y: -5, "text-anchor": "middle" }, index + 1);
    });
    line(axes, time, panel.values, "line", 5 * spacings[spacings.length >> 1]);
    box.y += box.height + 12;
  });
  svg.setAttribute("height", box.y + 30);
}

function drawCurve({ points, model, pressure_unit: unit, specimen }) {
  const svg = byId("curve");
  svg.replaceChildren();
  const shown = points.filter((point) => point.pressure > 0 && point.k_eff > 0);
  const logAxis = (key) => {
    const values = [...shown.map((point) => point[key]), ...(model?.[key] ?? [])].filter((value) => value > 0);
    return { low: Math.min(...values) / 1.6, high: Math.max(...values) * 1.6, log: true };
  };
  const empty = !shown.length && !model;
  svg.setAttribute("height", empty ? 0 : 270);
  byId("curve-note").textContent = model ? `Line: the model of ${specimen}, not fitted to these points.` : "";
  if (empty) return;
  const box = { x: 56, y: 6, width: svg.clientWidth - 70, height: 225 };
  const axes = plot(svg, box, logAxis("pressure"), logAxis("k_eff"), `Pressure (${unit})`, "k_eff (mW/m/K)");
  if (model) line(axes, model.pressure, model.k_eff, "model");
  for (const { pressure, k_eff: k, u_k_eff: u, status } of shown) {
    const [kind, x] = [`point ${status}`, axes.x(pressure)];
    add(axes.area, "line", { class: kind, x1: x, x2: x, y1: axes.y(k - u), y2: axes.y(k + u) });
    add(axes.area, "circle", { class: kind, cx: x, cy: axes.y(k), r: 4 });
  }
}

function fillTable(id, rows) {
  byId(id).replaceChildren();
  for (const cells of rows) {
    const row = add(byId(id), "tr");
    for (const cell of cells) add(row, "td", {}, cell);
  }
}

function show(state) {
  byId("title").textContent = [state.file, state.rig, state.specimen].filter(Boolean).join(" · ");
  document.title = `${state.status} · ${state.file}`;
  byId("simulated").hidden = !state.simulated;
  byId("state").textContent = state.state;
  byId("state").className = state.status;
  byId("last-time").textContent = state.last_time ? `last row ${state.last_time}` : "no rows yet";
  byId("last-status").textContent = state.last_status;
  byId("pressure-heading").textContent = state.pressure_unit;
  fillTable("points", state.points.map((p, n) => [n + 1, p.status, p.pressure_text, p.value_text]));
  fillTable("readings", state.readings);
  byId("warnings").replaceChildren();
  for (const warning of state.warnings) add(byId("warnings"), "li", {}, warning);
  drawTimeline(state);
  drawCurve(state);
}

async function refresh() {
  let alarm;
  try {
    const answer = await fetch("/state.json", { signal: AbortSignal.timeout(PATIENCE_MS) });
    const state = await answer.json();
    if (state.panels) show(state);
    alarm = state.alarm;
  } catch (error) {
    console.error(error);
    alarm = "This page has lost touch with boiloff watch. What it shows is old.";
  }
  byId("alarm").textContent = alarm ?? "";
  byId("alarm").hidden = !alarm;
  document.body.classList.toggle("stale", Boolean(alarm));
  if (alarm) document.title = "NO DATA · boiloff";
  setTimeout(refresh, REFRESH_MS);
}

refresh();
